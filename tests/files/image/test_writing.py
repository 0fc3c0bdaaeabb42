"""Each writer against an independent reader."""

import csv
import io
import os
import threading

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.declared import Placement
from mact_cli.errors import MactError, UsageError
from mact_cli.files.image.catalog import OUTPUT_FORMATS, output_format
from mact_cli.files.image.formats.png import writer as png_writer
from mact_cli.files.image.formats.tiff import writer as tiff_writer
from mact_cli.files.image.writer import OutputPage, Storage, open_writer, write_image
from tests.platforms import not_on_windows

LAB = Representation(SPACES["lab"])


def noise(shape, dtype, seed=0):
    values = np.random.default_rng(seed).random(shape)
    return (values * (200 if dtype == "float32" else np.iinfo(dtype).max)).astype(dtype)


def layout(pixels, colors=LAB, **fields):
    height, width, channels = pixels.shape
    names = (*colors.channel_names, "alpha")[:channels]
    return OutputPage(width, height, pixels.dtype, names, colors, Placement(**fields))


def write_in_pieces(path, pages, storage, seed=0, colors=LAB, repeats=False):
    """Through one buffer that is spoilt after each block, as a caller may."""
    random = np.random.default_rng(seed)
    layouts = [layout(page, colors) for page in (pages[:1] if repeats else pages)]
    with open_writer(path, layouts, storage, repeats) as writer:
        for page in pages:
            for block in np.split(page, np.unique(random.integers(0, len(page), 4))):
                if len(block):
                    writer.write(buffer := block.copy())
                    buffer[:] = 0


@pytest.mark.parametrize("compression", [None, *tiff_writer.COMPRESSIONS])
@pytest.mark.parametrize("is_big", [False, True])
def test_tiff_pages_of_any_shape_read_back(tmp_path, monkeypatch, compression, is_big):
    monkeypatch.setattr(tiff_writer, "_STRIP_BYTES", 500)
    monkeypatch.setattr(tiff_writer, "CLASSIC_LIMIT", 0 if is_big else 2**32)
    random = np.random.default_rng(1)
    for seed in range(12):
        dtype = ("float32", "uint8", "uint16")[seed % 3]
        shapes = [(*random.integers(1, 30, 2), random.choice([1, 3, 4])) for _ in range(3)]
        pages = [noise(shape, dtype, seed) for shape in shapes]
        storage = Storage(OUTPUT_FORMATS["tiff"], compression, threads=1 + seed % 2)
        write_in_pieces(tmp_path / "a.tif", pages, storage, seed, Representation(SPACES["hsi"]))
        with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
            assert tiff.is_bigtiff == is_big
            for page, expected in zip(tiff.pages, pages, strict=True):
                assert np.array_equal(page.asarray().reshape(expected.shape), expected)
        by_libtiff = imagecodecs.tiff_decode((tmp_path / "a.tif").read_bytes(), index=2)
        assert np.array_equal(by_libtiff.reshape(pages[2].shape), pages[2])


@pytest.mark.parametrize("compression", [None, "deflate", "lzw"])
@pytest.mark.parametrize("channels", [3, 4])
def test_libvips_reads_lab_as_lab(tmp_path, compression, channels):
    pyvips = pytest.importorskip("pyvips")
    pixels = noise((9, 7, channels), "float32") - 50
    write_in_pieces(tmp_path / "a.tif", [pixels], Storage(OUTPUT_FORMATS["tiff"], compression))
    image = pyvips.Image.new_from_file(str(tmp_path / "a.tif"))
    assert image.interpretation == "lab"
    assert np.array_equal(image.numpy(), pixels)


@pytest.mark.parametrize("space", SPACES)
def test_no_space_is_tagged_as_rgb(tmp_path, space):
    write_image(tmp_path / "a.tif", noise((2, 2, 4), "float32"), Representation(SPACES[space]))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        page = tiff.pages[0]
        assert page.photometric.name == ("CIELAB" if space == "lab" else "MINISBLACK")
        assert page.extrasamples[-1] == tifffile.EXTRASAMPLE.UNASSALPHA


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_png_reads_back_in_libpng(tmp_path, monkeypatch, dtype, channels):
    monkeypatch.setattr(png_writer, "_PIECE_BYTES", 100)
    for seed, shape in enumerate([(1, 1), (1, 40), (40, 1), (23, 17)]):
        # Few levels make ties, on which the filter's order of preference matters.
        pixels = noise((*shape, channels), dtype, seed) % (4 if seed % 2 else 251) * 37
        storage = Storage(OUTPUT_FORMATS["png"], threads=2)
        write_in_pieces(tmp_path / "a.png", [pixels], storage, seed, Representation())
        decoded = imagecodecs.png_decode((tmp_path / "a.png").read_bytes())
        assert np.array_equal(decoded.reshape(pixels.shape), pixels)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_rgb_carries_a_profile_that_little_cms_applies(tmp_path, name):
    colors = Representation(encoding=ENCODINGS["linear"])
    write_image(tmp_path / name, np.full((1, 1, 3), 55, np.uint8), colors)
    with Image.open(tmp_path / name) as image:
        profile = io.BytesIO(image.info["icc_profile"])
        shown = ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB"))
    assert shown.getpixel((0, 0)) == pytest.approx((128, 128, 128), abs=1)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_a_mask_is_a_grey_image(tmp_path, name):
    mask = noise((5, 3), "uint8")
    write_image(tmp_path / name, mask)
    with Image.open(tmp_path / name) as image:
        assert image.mode == "L"
        assert np.array_equal(image, mask)


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("count", [1, 3])
def test_npy_and_raw(tmp_path, count, repeats):
    pages = noise((count, 4, 5, 3), "float32")
    for name in ("npy", "raw"):
        write_in_pieces(
            tmp_path / f"a.{name}", list(pages), Storage(OUTPUT_FORMATS[name]), repeats=repeats
        )
    assert np.array_equal(np.load(tmp_path / "a.npy"), pages if count > 1 else pages[0])
    assert (tmp_path / "a.raw").read_bytes() == pages.astype("<f4").tobytes()


@pytest.mark.parametrize("count", [1, 2])
def test_csv_keeps_every_bit(tmp_path, count):
    pages = noise((count, 70, 130, 4), "float32")
    pages[0, 0, 0, 1] = np.nan
    write_in_pieces(tmp_path / "a.csv", list(pages), Storage(OUTPUT_FORMATS["csv"]))
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert list(rows[0]) == ["page"] * (count > 1) + ["x", "y", "L", "a", "b", "alpha"]
    found = np.zeros_like(pages)
    for row in rows:
        found[int(row.get("page", 0)), int(row["y"]), int(row["x"])] = list(row.values())[-4:]
    assert np.array_equal(found, pages, equal_nan=True)


@pytest.mark.parametrize("compression", [None, "zstd"])
@not_on_windows("it has no FIFOs")
def test_a_fifo_gets_the_same_tiff_as_a_file(tmp_path, compression):
    pages = list(noise((2, 5, 3, 3), "float32"))
    os.mkfifo(tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append((tmp_path / "pipe").read_bytes()))
    reader.start()
    for name in ("pipe", "a.tif"):
        write_in_pieces(tmp_path / name, pages, Storage(OUTPUT_FORMATS["tiff"], compression))
    reader.join()
    assert received == [(tmp_path / "a.tif").read_bytes()]


@pytest.mark.parametrize(
    ("name", "shapes", "dtype", "cause"),
    [
        ("npy", [(2, 2, 3), (3, 2, 3)], "float32", "different sizes"),
        ("csv", [(2, 2, 3), (2, 2, 4)], "float32", "different channels"),
        ("png", [(2, 2, 3), (2, 2, 3)], "uint8", "one page, not 2"),
        ("png", [(2, 2, 3)], "float32", "8- or 16-bit"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, shapes, dtype, cause):
    with pytest.raises(MactError, match=f"out: .*{cause}"):
        write_in_pieces(
            tmp_path / "out",
            [noise(shape, dtype) for shape in shapes],
            Storage(OUTPUT_FORMATS[name]),
        )
    assert not list(tmp_path.iterdir())


def test_missing_rows_leave_no_file(tmp_path):
    pixels = noise((4, 4, 3), "float32")
    with (
        pytest.raises(MactError, match="rows"),
        open_writer(tmp_path / "a.tif", [layout(pixels)], Storage()) as writer,
    ):
        writer.write(pixels[:3])
    assert not list(tmp_path.iterdir())


def test_free_space_is_checked_before_any_row(tmp_path):
    petabytes = OutputPage(2**24, 2**24, np.dtype("float32"), ("L", "a", "b"), LAB)
    with pytest.raises(MactError, match=r"a\.tif: it needs 3,377,699,720\.5 MB and the disk has"):
        open_writer(tmp_path / "a.tif", [petabytes], Storage()).__enter__()


def test_the_format_follows_the_name(tmp_path):
    names = ["a.TIFF", "a.NPY", "a.csv", "a", "a.lab"]
    assert [output_format(tmp_path / name).name.lower() for name in names] == [
        "tiff",
        "npy",
        "csv",
        *["tiff"] * 2,
    ]
    assert output_format(tmp_path / "a.gif", "RAW").name == "raw"
    with pytest.raises(UsageError, match=r"does not write \.gif"):
        output_format(tmp_path / "a.gif")
