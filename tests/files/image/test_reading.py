"""What holds for every format: content decides, limits come first, damage is an error."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.catalog import is_image_name
from mact_cli.files.image.reading import open_picture
from mact_cli.files.image.rows import read_pixels
from mact_cli.notices import collected
from tests.files.pictures import (
    CMYK_PROFILE,
    bare_tiff,
    by_pillow,
    converted,
    headers,
    iccp,
    noise,
    npy,
    pages,
    png,
    tiff,
)

CASES = Path(__file__).parents[2] / "cases"
RGB = noise((20, 24, 3))
PROFILE = profile_bytes(ENCODINGS["adobe-rgb"])
FILES = {
    "tiff": tiff(RGB, iccprofile=PROFILE),
    "tiff stack": tiff(RGB, RGB, RGB, compression="lzw", rowsperstrip=8),
    "tiff tiles": tiff(RGB, tile=(16, 16), compression="zlib", bigtiff=True),
    "tiff jpeg": tiff(RGB, compression="jpeg"),
    "tiff cmyk": tiff(noise((4, 4, 4)), photometric="separated", iccprofile=CMYK_PROFILE),
    "tiff lab": tiff(RGB[:4], photometric="cielab"),
    "png": png(RGB, iCCP=iccp(PROFILE)),
    "png palette": png(RGB[..., 0], 3, PLTE=noise((256, 3)).tobytes(), tRNS=b"\1\2"),
    "jpeg": by_pillow(RGB, "JPEG", icc_profile=PROFILE),
    "webp": by_pillow(RGB, "WEBP"),
    "bmp": by_pillow(RGB, "BMP"),
    "gif": by_pillow(RGB, "GIF"),
    "ppm": by_pillow(RGB, "PPM"),
    "npy": npy(RGB[:4]),
}


def test_content_decides_not_the_name(tmp_path):
    path = tmp_path / "été [1] (b).JPG"
    path.write_bytes(FILES["png"])
    with open_picture(path) as picture:
        assert (picture.name, picture.format) == (str(path), "PNG")
        assert_array_equal(read_pixels(picture.pages[0]), RGB)


def test_names_that_a_folder_scan_takes():
    assert all(is_image_name(Path(name)) for name in ["a.TIF", "a.b.jpeg", "a b.npy", "x/a.pgm"])
    assert not any(is_image_name(Path(name)) for name in ["a.txt", "._a.jpg", "png", "a.png.bak"])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "is empty"),
        (b"<html>404</html>", "not an image"),
        (b"#?RADIANCE\n", "Radiance image.*export it"),
    ],
)
def test_other_content_is_refused(content, reason):
    with pytest.raises(MactError, match=f"a file: .*{reason}"):
        headers(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(MactError, match=r"a\.png: No such file"), open_picture(tmp_path / "a.png"):
        pass


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_is_an_error_or_whole(kind):
    data = FILES[kind]
    whole, refused = pages(data), 0
    for length in np.linspace(0, len(data) - 1, 40).astype(int):
        try:
            assert_array_equal(pages(data[:length]), whole)
        except MactError:
            refused += 1
    # Only the very end of a file may hold nothing that matters.
    assert refused >= 39


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", FILES)
def test_an_altered_file_gives_a_result_or_a_named_error(kind, capfd):
    generator, messages = np.random.default_rng(5), []
    for _ in range(40):
        data = np.frombuffer(FILES[kind], np.uint8).copy()
        reach = generator.choice([min(250, len(data)), len(data)])
        data[generator.integers(0, reach, 3)] = generator.integers(0, 256, 3)
        try:
            assert converted(data.tobytes(), max_value=255).shape[-1] in (3, 4)
        except MactError as error:
            messages.append(str(error))
    assert all(text.startswith("a file: ") and "\n" not in text for text in messages)
    assert capfd.readouterr() == ("", "")


def huge_claims(side):
    grey = {"BitsPerSample": 8, "PhotometricInterpretation": 1}
    jpeg, bmp = FILES["jpeg"], FILES["bmp"]
    frame = jpeg.rindex(b"\xff\xc0\0\x11") + 5
    return [
        png(RGB, size=(side, side)),
        bare_tiff(bytes(9), side, side, **grey),
        bare_tiff(zlib.compress(bytes(9)), side, side, Compression=8, RowsPerStrip=1, **grey),
        bare_tiff(zlib.compress(bytes(9)), side, side, Compression=8, **grey),
        jpeg[:frame] + struct.pack(">2H", side, side) + jpeg[frame + 4 :],
        bmp[:18] + struct.pack("<2I", side, side) + bmp[26:],
        b"P6 %d %d 255 abc" % (side, side),
        npy(RGB).replace(b"(20, 24, 3), }      ", b"(%d, %d, 3), }" % (side, side)),
    ]


@pytest.mark.parametrize("side", [20_000, 60_000])
def test_a_tiny_file_that_claims_a_huge_size_is_refused_from_its_header(side):
    for data in huge_claims(side):
        with pytest.raises(MactError, match=r"damaged|--max-pixels"):
            headers(data)


@pytest.mark.parametrize("kind", ["png", "jpeg", "tiff jpeg"])
def test_the_limit_on_whole_images_can_be_raised(kind):
    with pytest.raises(MactError, match="raise it with --max-pixels 480"):
        headers(FILES[kind], max_pixels=479)
    assert pages(FILES[kind], max_pixels=480)[0].shape == RGB.shape


@pytest.mark.slow
def test_a_220_megapixel_panorama_is_read():
    data = by_pillow(np.full((5500, 40_000), 77, np.uint8), "JPEG")
    with open_picture(io.BytesIO(data)) as picture:
        blocks = [(len(block), block[-1, -1, 0]) for block in picture.pages[0].blocks()]
    heights, corners = zip(*blocks, strict=True)
    assert (sum(heights), set(corners)) == (5500, {77})


def test_one_huge_row_is_refused_in_any_format(mact, tmp_path):
    width = 600_000_000
    array = npy(RGB[:1]).replace(b"(1, 24, 3), }       ", b"(1, %d, 3), }" % width)
    for name, header in [("a.npy", array), ("a.ppm", b"P6 %d 1 255 " % width), ("a.raw", b"")]:
        with (tmp_path / name).open("wb") as sparse:
            sparse.write(header)
            sparse.truncate(200 + 3 * width)
        options = ["--raw", f"{width}x1"] if name == "a.raw" else []
        error = mact("convert", name, *options, "-o", "out.tif", code=1).err
        assert "a row of 600,000,000 pixels is over the limit" in error
    assert "600000000" in mact("info", "a.npy", "--max-pixels", 5 * width, "--json").out
    for path in tmp_path.iterdir():
        path.unlink()


def told_of(data):
    with collected() as told, open_picture(io.BytesIO(data)) as picture:
        read_pixels(picture.pages[0])
    return [notice.text for notice in told]


@pytest.mark.parametrize("write", [tiff, lambda array: png(array, 6, 16)], ids=["TIFF", "PNG"])
def test_16_bit_alpha_that_ends_at_255_is_named(write, monkeypatch):
    monkeypatch.setattr("mact_cli.files.image.rows.BLOCK_PIXELS", 8)
    picture = noise((6, 4, 4), np.uint16)
    picture[..., 3] = [0, 9, 255, 255]
    assert "alpha ends at 255" in told_of(write(picture))[0]
    assert not told_of(write(picture % 256))
    picture[-1, -1, 3] = 65535
    assert not told_of(write(picture))


def test_the_way_out_of_faint_alpha(mact):
    line = ["convert", CASES / "faint_alpha.tif", "--to", "srgb", "--depth", 8, "-o", "a.npy"]
    assert "--bands 1,2,3 leaves the alpha out" in mact(*line).err
    assert "warning" not in mact(*line, "--bands", "1,2,3").err
    assert np.load("a.npy").shape == (48, 64, 3)


def test_overviews_need_no_message_but_a_label_does():
    assert not told_of((CASES / "overviews.tif").read_bytes())
    slide = RGB, {"description": "Aperio Image Library", "tile": (16, 16)}
    assert not told_of(tiff(slide, RGB[::2, ::2]))
    assert "labels" in told_of(tiff(slide, (RGB[:4], {"subfiletype": 1})))[0]
