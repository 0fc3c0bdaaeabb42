"""Pixels with no colour, and the choice of bands, through every command that reads pictures."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mact_cli
from tests.files.pictures import noise, tiff
from tests.support import CASES, RED

PINK = (52.461, 56.448, -19.591)
ZERO, FLOAT = CASES / "nodata_zero.tif", CASES / "nodata_float.tif"


def with_nodata(pixels, value, dtype="uint8", **keywords):
    tags = [(42113, "s", 0, value)]
    Path("in.tif").write_bytes(tiff(np.array([pixels], dtype), extratags=tags, **keywords))
    return "in.tif"


def nodata_of(path):
    with tifffile.TiffFile(path) as file:
        return file.pages[0].tags.valueof("GDAL_NODATA")


@pytest.mark.parametrize("path", [ZERO, FLOAT])
def test_nodata_is_nan_in_float_and_the_output_says_so(mact, path):
    assert "warning" not in mact("convert", path, "-o", "o.tif").err
    lab = tifffile.imread("o.tif")
    assert np.isnan(lab[:, :8]).all()
    assert_allclose(lab[0, 12], PINK, atol=2e-3)
    assert nodata_of("o.tif") == "nan"

    assert "clipped" not in mact("convert", "o.tif", "--to", "rgb", "-o", "back.png").err
    back = np.asarray(Image.open("back.png"))
    assert back[0, [0, 12]].tolist() == [[0, 0, 0, 0], [200, 80, 160, 255]]


@pytest.mark.parametrize(
    ("dtype", "value", "pixels", "flags"),
    [
        ("uint8", "0", [(0, 0, 0), (255, 0, 0)], []),
        ("uint8", "255", [(255, 255, 255), (255, 0, 0)], []),
        ("float32", "-9999", [(0.5, -9999, 0.5), (1, 0, 0)], []),
        ("float32", "nan", [(0.5, np.nan, 0.5), (1, 0, 0)], []),
        ("float32", "0.1", [(0.1, 0.1, 0.1), (1, 0, 0)], []),
        ("float32", "-3.40282e+38", [(np.finfo("f4").min, 0, 0), (1, 0, 0)], []),
        ("uint16", "65535", [(65535, 9, 9), (10000, 0, 0)], ["--max-value", 10000]),
        ("int16", "-32768", [(7, 7, -32768), (10000, 0, 0)], ["--max-value", 10000]),
    ],
)
def test_a_value_that_a_colour_can_have_must_fill_the_pixel(mact, dtype, value, pixels, flags):
    mact("convert", with_nodata(pixels, value, dtype), *flags, "-o", "o.npy")
    assert_allclose(np.load("o.npy")[0], [(np.nan,) * 3, RED], atol=2e-3)


def test_an_integer_tiff_keeps_its_nodata_and_no_colour_lands_on_it(mact):
    source = with_nodata([(0, 0, 0), (1, 1, 1), (255, 0, 0)], "0")
    mact("convert", source, "--to", "linear", "--depth", "8", "-o", "o.tif")
    assert tifffile.imread("o.tif")[0].tolist() == [[0, 0, 0], [1, 1, 1], [255, 0, 0]]
    assert nodata_of("o.tif") == "0"

    mact("convert", source, "--to", "srgb", "--depth", "16", "-o", "o.tif")
    assert tifffile.imread("o.tif")[0, :, 3].tolist() == [0, 65535, 65535]
    assert nodata_of("o.tif") is None
    assert "written as 0" in mact("convert", source, "--to", "srgb", "-o", "o.jpg").err


def test_alpha_is_zero_in_a_gap(mact):
    source = with_nodata([(9, 9, 9, 255), (255, 0, 0, 51)], "9", extrasamples=[2])
    mact("convert", source, "-o", "o.npy")
    assert_allclose(np.load("o.npy")[0], [(np.nan, np.nan, np.nan, 0), (*RED, 0.2)], atol=2e-3)


def test_the_option_overrides_the_file(mact):
    source = with_nodata([(0, 0, 0), (7, 7, 7)], "0")
    for said, expected in [("none", [False, False]), ("7", [False, True])]:
        mact("convert", source, "--nodata", said, "-o", "o.npy")
        assert np.isnan(np.load("o.npy")[0, :, 0]).tolist() == expected
    assert "none can be -1" in mact("convert", source, "--nodata", "-1", code=1).err
    assert "a number, nan or none" in mact("convert", source, "--nodata", "x", code=2).err
    Image.new("RGB", (2, 2), "white").save("white.png")
    assert np.isnan(np.load(mact_cli.convert_file("white.png", "o.npy", nodata=255))).all()


@pytest.mark.parametrize("path", [ZERO, FLOAT])
def test_gaps_are_in_no_statistic(mact, path):
    for source in [[], ["--from", "lab"]][: 1 + (path == ZERO)]:
        assert mact("evaluate", path, *source, "--json").json["rows"][0]["pixels"] == 128
    assert mact("gamut", "check", "srgb", path, "--json").json["pixels"] == 128
    rows = mact("bench", path, "--to", "lab", "--rounds", "1", "--json").json["rows"]
    assert rows[0]["max_error"] < 0.01


def test_gamut_map_keeps_the_gaps(mact):
    mact("gamut", "map", "srgb", ZERO, "-o", "o.tif")
    assert_array_equal(tifffile.imread("o.tif"), tifffile.imread(ZERO))
    assert nodata_of("o.tif") == "0"


def test_info_shows_bands_and_nodata(mact):
    assert "bands 3,2,1, nodata 0" in mact("info", ZERO, "--bands", "3,2,1").out


@pytest.mark.parametrize("dtype", ["float32", "uint8"])
def test_a_masked_array_gives_a_masked_array(dtype):
    mask = [[False, True, False], [False] * 3]
    pixels = np.ma.MaskedArray([[9999.0, 9999, 0], [1, 0, 0]], mask)
    result = mact_cli.convert(pixels, "srgb", dtype=dtype)
    assert result.mask.tolist() == [[True] * 3, [False] * 3]
    expected = [[0, 0, 0], [255, 0, 0]] if dtype == "uint8" else [[np.nan] * 3, [1, 0, 0]]
    assert_allclose(result.data, expected, atol=1e-6)
    assert pixels.data[0, 0] == 9999

    out = np.ones((2, 3), dtype)
    mact_cli.convert(pixels, "srgb", dtype=dtype, out=out)
    assert_allclose(out, expected, atol=1e-6)


@pytest.mark.parametrize("bands", [(3, 2, 1), (5, 5, 2), (4,), (2, 3, 4, 1)], ids=str)
def test_bands_are_picked_in_the_order_given(tmp_path, bands):
    stored = noise((4, 5, 5))
    (tmp_path / "a.tif").write_bytes(tiff(stored, photometric="minisblack", planarconfig=1))
    path = mact_cli.convert_file(tmp_path / "a.tif", tmp_path / "o.npy", bands=bands)
    picked = stored[..., [band - 1 for band in (bands * 3 if len(bands) == 1 else bands)]]
    assert_array_equal(np.load(path), mact_cli.convert(picked))


def test_bands_that_cannot_be_obeyed_are_refused(mact):
    assert "it has 3 bands" in mact("convert", ZERO, "--bands", "1,2,4", "-o", "o.tif", code=1).err
    for bands in ("0,1,2", "1,2", "r,g,b", ""):
        assert "counts from 1" in mact("convert", ZERO, "--bands", bands, code=2).err
    mact("convert", ZERO, "-o", "lab.tif")
    assert "one band of lab" in mact("convert", "lab.tif", "--bands", "1", code=1).err


def test_an_alpha_that_bands_leaves_out_is_named(mact):
    Image.new("RGBA", (1, 1), (0, 0, 255, 9)).save("a.png")
    assert "band 4" in mact("convert", "a.png", "--bands", "3,2,1", "-o", "o.npy").err
    assert_allclose(np.load("o.npy")[0, 0], RED, atol=2e-3)


def test_signed_integers_need_a_full_scale(mact):
    assert "--max-value" in mact("convert", CASES / "int16.tif", "-o", "o.npy", code=1).err
    mact("convert", CASES / "int16.tif", "--max-value", 10000, "-o", "o.npy")
    assert_allclose(np.load("o.npy")[0, 0], RED, atol=2e-3)
