import io
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image import rows
from mact_cli.files.image.picture import ReadSettings
from mact_cli.files.image.reading import open_picture
from mact_cli.files.record import describe
from tests.files.pictures import (
    CMYK_PROFILE,
    P3_RED,
    bare_tiff,
    by_pillow,
    converted,
    headers,
    noise,
    pages,
    pixels,
    tiff,
)
from tests.support import RED

PLAIN = noise((37, 53, 3))
LAYOUTS = [
    {},
    {"rowsperstrip": 4},
    {"tile": (16, 32)},
    {"byteorder": ">"},
    {"bigtiff": True},
    {"compression": "lzw", "predictor": True, "rowsperstrip": 2, "byteorder": ">"},
    {"compression": "zlib", "tile": (16, 16)},
    {"compression": "zstd"},
    {"compression": "packbits", "rowsperstrip": 9},
    {"compression": "lzma"},
]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 53 * 7)
    monkeypatch.setattr(rows, "_TURNED_COLUMNS", 16)


@pytest.mark.parametrize("is_planar", [False, True])
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32", "float64"])
def test_every_layout_gives_the_plain_samples(small_blocks, dtype, is_planar):
    plain = noise(PLAIN.shape, dtype)
    stored = np.moveaxis(plain, -1, 0) if is_planar else plain
    for layout in LAYOUTS:
        data = tiff(stored, planarconfig=1 + is_planar, **layout)
        for threads in (1, 3):
            assert_array_equal(pixels(data, threads=threads), plain, strict=True)


def test_strips_may_lie_in_any_order(small_blocks):
    strips = [PLAIN[top : top + 10].tobytes() for top in range(0, 37, 10)]
    offsets = [8 + sum(map(len, strips[index + 1 :])) for index in range(4)]
    data = bare_tiff(
        b"".join(strips[::-1]),
        53,
        37,
        BitsPerSample=[8] * 3,
        SamplesPerPixel=3,
        PhotometricInterpretation=2,
        RowsPerStrip=10,
        StripOffsets=offsets,
        StripByteCounts=list(map(len, strips)),
    )
    assert_array_equal(pixels(data), PLAIN)


@pytest.mark.parametrize("bits", [1, 2, 4, 6, 10, 12, 14])
def test_packed_samples_keep_their_scale(small_blocks, bits):
    plain = noise(PLAIN.shape, np.uint16, highest=2**bits - 1)
    plain[0, 0] = (2**bits - 1, 0, 0)
    digits = (plain[..., None] >> np.arange(bits)[::-1]) & 1
    packed = np.packbits(digits.reshape(37, -1), axis=-1).tobytes()
    tags = {"BitsPerSample": [bits] * 3, "SamplesPerPixel": 3, "PhotometricInterpretation": 2}
    data = bare_tiff(packed, 53, 37, **tags)
    assert_array_equal(pixels(data), plain)
    assert_allclose(converted(data)[0, 0], RED, atol=2e-3)


def test_grey_min_is_white_and_fax():
    grey = PLAIN[..., 0]
    assert_array_equal(pixels(tiff(grey)), np.dstack([grey] * 3))
    assert_array_equal(pixels(tiff(255 - grey, photometric="miniswhite")), np.dstack([grey] * 3))
    fax = by_pillow(grey > 127, "TIFF", compression="group4")
    assert_allclose(converted(fax)[..., 0], 100 * (grey > 127), atol=2e-3)


@pytest.mark.parametrize("factor", [1, 256, 257])
def test_palettes_of_8_bit_colours_however_they_are_widened(factor):
    palette = noise((3, 256))
    data = tiff(PLAIN[..., 0], photometric="palette", colormap=palette.astype(np.uint16) * factor)
    assert_array_equal(pixels(data), palette.T[PLAIN[..., 0]], strict=True)


def test_a_palette_keeps_16_bits():
    palette = noise((3, 256), np.uint16)
    data = tiff(PLAIN[..., 0], photometric="palette", colormap=palette)
    assert_array_equal(pixels(data), palette.T[PLAIN[..., 0]], strict=True)


@pytest.mark.parametrize("steps", [(1, 1), (2, 1), (2, 2), (4, 2)])
def test_ycbcr_agrees_with_libtiff(steps):
    units = noise((-(-37 // steps[1]), -(-53 // steps[0]), steps[0] * steps[1] + 2))
    data = bare_tiff(
        zlib.compress(units.tobytes()),
        53,
        37,
        BitsPerSample=[8] * 3,
        SamplesPerPixel=3,
        PhotometricInterpretation=6,
        Compression=8,
        YCbCrSubSampling=steps,
    )
    expected = np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))
    assert_allclose(pixels(data), expected.astype(int), atol=1)


def test_jpeg_ycbcr_is_converted_once():
    flat = np.full((32, 32, 3), (200, 30, 90), np.uint8)
    assert_allclose(pixels(tiff(flat, compression="jpeg", tile=(16, 16))), flat.astype(int), atol=2)


def test_premultiplied_alpha_is_divided_out():
    stored = np.array([[[128, 0, 0, 128], [0, 0, 0, 0]]], np.uint8)
    lab = converted(tiff(stored, extrasamples=["assocalpha"]))
    assert_allclose(lab[0], [(*RED, 0.502), (0, 0, 0, 0)], atol=2e-3)
    assert_array_equal(pixels(tiff(stored, extrasamples=["unassalpha"])), stored)


def test_extra_bands_are_not_taken_for_alpha():
    stored = noise((4, 5, 5))
    data = tiff(stored, planarconfig=1, extrasamples=["unspecified", "unassalpha"])
    assert_array_equal(pixels(data), stored[..., [0, 1, 2, 4]])
    assert "extra bands left out: 1" in headers(data).notes[0]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_agrees_with_pillow(small_blocks, orientation):
    data = tiff(PLAIN, extratags=[(274, "H", 1, orientation)], resolution=(100, 200))
    image = Image.fromarray(PLAIN)
    image.getexif()[274] = orientation
    assert_array_equal(pixels(data), ImageOps.exif_transpose(image))
    assert headers(data).pages[0].declared.placement.resolution == (
        (200, 100, 2) if orientation > 4 else (100, 200, 2)
    )


def test_a_stack_is_read_page_by_page():
    stack = [PLAIN, 255 - PLAIN, PLAIN[:18, :26]]
    for actual, expected in zip(pages(tiff(*stack)), stack, strict=True):
        assert_array_equal(actual, expected)


def test_an_imagej_stack_with_one_directory():
    stack, stream = noise((5, 6, 7), np.uint16), io.BytesIO()
    tifffile.imwrite(stream, stack, imagej=True, truncate=True)
    assert_array_equal(np.array(pages(stream.getvalue()))[..., 0], stack)


def test_pyramids_and_slides_give_their_full_resolution():
    half, label = PLAIN[::2, ::2], PLAIN[:9, :20]
    for data in [
        tiff(PLAIN, (half, {"subfiletype": 1})),
        tiff((half, {"subfiletype": 1}), PLAIN),
        tiff(PLAIN, half, half[::2, ::2], tile=(16, 16)),
        tiff((PLAIN, {"subifds": 1}), (half, {"subfiletype": 1})),
        tiff((PLAIN, {"description": "Aperio Image Library", "tile": (16, 16)}), half, label),
    ]:
        assert_array_equal(pixels(data), PLAIN)


def test_sparse_tiles_are_blank():
    tile, stream = PLAIN[:16, :16], io.BytesIO()
    layout = {"shape": (16, 32, 3), "dtype": "uint8", "tile": (16, 16), "compression": "zlib"}
    tifffile.imwrite(stream, iter([tile, None]), **layout)
    assert_array_equal(pixels(stream.getvalue()), np.hstack([tile, 0 * tile]))


@pytest.mark.parametrize(
    ("photometric", "dtype", "stored"),
    [
        ("cielab", "uint8", (51, 256 - 20, 70)),
        ("cielab", "uint16", (13107, 65536 - 20 * 256, 70 * 256)),
        ("icclab", "uint8", (51, 108, 198)),
        ("icclab", "uint16", (13056, 108 * 256, 198 * 256)),
    ],
)
def test_integer_lab_is_d50_in_native_units(photometric, dtype, stored):
    data = tiff(np.array([[stored]], dtype), photometric=photometric)
    assert_array_equal(pixels(data), np.float32([[(20, -20, 70)]]), strict=True)
    assert_allclose(converted(data, white="d50")[0, 0], (20, -20, 70), atol=1e-3)
    assert_allclose(converted(data, source="lab")[0, 0], (20, -20, 70), atol=1e-3)
    assert np.abs(converted(data)[0, 0] - (20, -20, 70)).max() > 1
    with pytest.raises(MactError, match="it is CIELAB, not srgb"):
        headers(data, source="srgb")


def test_float_lab_from_libvips_is_d65_with_alpha_to_255():
    pyvips = pytest.importorskip("pyvips")
    red = pyvips.Image.new_from_memory(bytes([255, 0, 0, 128]), 1, 1, 4, "uchar")
    data = red.copy(interpretation="srgb").colourspace("lab").tiffsave_buffer()
    assert_allclose(converted(data, "srgb")[0, 0], (1, 0, 0, 128 / 255), atol=0.005)


def test_a_white_point_tag_is_honoured():
    tags = [(318, "2I", 2, (3127, 10000, 3290, 10000))]
    assert headers(tiff(PLAIN, photometric="cielab", extratags=tags)).colors.white == "d65"


@pytest.mark.parametrize("space", SPACES.values(), ids=list(SPACES))
def test_our_own_record_says_what_the_channels_are(space):
    white, angles = "d50" if space.has_white else "d65", space.angles and "turns"
    colors = Representation(space, ENCODINGS["display-p3"], white, angles)
    values = noise((4, 5, 3), np.float32)
    photometric = "cielab" if space.name == "lab" else "minisblack"
    data = tiff(
        values, photometric=photometric, planarconfig=1, description=describe(colors, "exact")
    )
    assert headers(data).colors == colors
    assert_array_equal(pixels(data), values)


def test_a_record_copied_to_an_rgb_file_is_ignored():
    data = tiff(PLAIN, description=describe(Representation(SPACES["lab"]), "minimax"))
    assert headers(data).colors == Representation()


def test_an_embedded_profile_is_used():
    data = tiff(np.uint8([[[255, 0, 0]]]), iccprofile=profile_bytes(ENCODINGS["display-p3"]))
    assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)
    assert_allclose(converted(data, source="srgb")[0, 0], RED, atol=2e-3)


def test_untagged_float_is_srgb_with_a_note():
    data = tiff(np.full((1, 1, 3), 0.5, np.float32))
    assert_allclose(converted(data)[0, 0], (53.389, 0, 0), atol=2e-3)
    assert "--from linear" in headers(data).notes[0]
    assert not headers(data, source="linear").notes


def test_cmyk_goes_through_its_profile_or_the_users(tmp_path):
    magenta = np.uint8([[[0, 255, 0, 0]]])
    tagged = tiff(magenta, photometric="separated", iccprofile=CMYK_PROFILE)
    assert_allclose(converted(tagged, white="d50")[0, 0], (75, 60, 0), atol=0.02)
    untagged, profile = tiff(magenta, photometric="separated"), tmp_path / "press.icc"
    profile.write_bytes(CMYK_PROFILE)
    assert_array_equal(converted(untagged, source=profile), converted(tagged))
    with pytest.raises(MactError, match=r"a file: it is CMYK.*--from FILE\.icc"):
        headers(untagged)
    with pytest.raises(MactError, match="it is CMYK, but --from srgb is for RGB"):
        headers(untagged, source="srgb")
    with pytest.raises(MactError, match=r"it is RGB, but .* is for CMYK"):
        headers(tiff(magenta, extrasamples=["unassalpha"]), source=profile)


def test_data_that_is_no_colour_picture_is_refused():
    bands = {"photometric": "minisblack", "planarconfig": 1}
    for data in [
        tiff(noise((4, 5, 7)), **bands),
        tiff(PLAIN, **bands),
    ]:
        with pytest.raises(MactError, match=r"no(t a)? colour picture"):
            headers(data)
    assert_array_equal(pixels(tiff(PLAIN, **bands), source="srgb"), PLAIN)


def test_the_preview_of_a_camera_raw_file_is_not_taken_for_the_picture():
    with pytest.raises(MactError, match="camera raw"):
        headers(tiff(PLAIN, subfiletype=1, extratags=[(50706, "B", 4, (1, 4, 0, 0))]))


def test_geotiff_tags_are_kept_byte_for_byte():
    tags = [(33550, 12, 3, (0.5, 0.5, 0.0), True), (34737, 2, 10, b" WGS 84 |\0", True)]
    assert list(headers(tiff(PLAIN, extratags=tags)).pages[0].declared.placement.geo_tags) == tags


@pytest.mark.parametrize(
    "layout",
    [
        {"rowsperstrip": 3000},
        {"planarconfig": 2},
        {"tile": (128, 128)},
        {"compression": "zstd", "rowsperstrip": 16},
    ],
    ids=str,
)
def test_large_files_stream_whatever_the_pixel_limit(tmp_path, layout):
    shape = (3, 3000, 3000) if "planarconfig" in layout else (3000, 3000, 3)
    tifffile.imwrite(tmp_path / "a.tif", np.ones(shape, np.uint8), photometric="rgb", **layout)
    tracemalloc.start()
    with open_picture(tmp_path / "a.tif", ReadSettings(1_000_000)) as picture:
        count = sum(np.count_nonzero(block) for block in picture.pages[0].blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 27_000_000
    assert peak < 8_000_000


def test_a_plain_tiff_needs_no_pillow_rich_or_codec(tmp_path):
    (tmp_path / "a.tif").write_bytes(tiff(PLAIN))
    script = """
import pathlib, sys
from mact_cli.files.image.reading import open_picture
from mact_cli.files.image.rows import read_pixels
with open_picture(pathlib.Path("a.tif")) as picture:
    read_pixels(picture.pages[0])
print(*sys.modules)
"""
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not {"PIL", "rich", "scipy", "imagecodecs._shared"} & set(modules.split())
