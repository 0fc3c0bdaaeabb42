"""`mact convert --background`, against Pillow's composite and the plain formula."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mact_cli
from tests.support import CASES

RGBA = np.random.default_rng(0).integers(0, 256, (20, 30, 4), np.uint8)
RGBA[:5, :, 3], RGBA[5:10, :, 3] = 255, 0
ALPHA = RGBA[..., 3:] / 255
OVER_ORANGE = RGBA[..., :3] / 255 * ALPHA + np.array([1, 136 / 255, 0]) * (1 - ALPHA)


@pytest.fixture(autouse=True)
def picture(mact):
    Image.fromarray(RGBA).save("a.png")


def test_a_black_logo_on_white(mact):
    outcome = mact("convert", CASES / "logo.png", "--to=srgb", "--background=white", "-o", "o.jpg")
    assert "alpha" not in outcome.err
    lab = mact_cli.read("o.jpg")
    assert_allclose([lab[40, 50], lab[12, 12]], [[100, 0, 0], [0, 0, 0]], atol=1)


def test_it_is_what_pillow_makes(mact, kernel, blocks):
    mact("convert", "a.png", "--to", "srgb", "--background", "#ff8800", "-o", "o.png")
    expected = Image.alpha_composite(Image.new("RGBA", (30, 20), "#ff8800"), Image.open("a.png"))
    assert_allclose(np.asarray(Image.open("o.png")), np.asarray(expected)[..., :3], atol=0.5)


@pytest.mark.parametrize("form", [["prophoto", "--depth", "16"], ["lab"], ["linear"]])
def test_the_encoding_changes_nothing(mact, form):
    mact("convert", "a.png", "--to", *form, "-o", "other.tif")
    found = mact_cli.read("other.tif", background=(255, 136, 0))
    assert_allclose(found, mact_cli.convert(OVER_ORANGE, method="exact"), atol=0.03)


def test_opaque_pixels_keep_their_values():
    assert_array_equal(
        mact_cli.read("a.png", background="red")[:5], mact_cli.read("a.png")[:5, :, :3]
    )


def test_grey_with_alpha_and_chosen_channels():
    Image.fromarray(RGBA[..., 2:]).save("grey.png")
    found = mact_cli.read("grey.png", "srgb", background="white", channels="R,alpha")
    assert_allclose(found[..., :1], RGBA[..., 2:3] / 255 * ALPHA + 1 - ALPHA, atol=1e-5)
    assert (found[..., 1] == 1).all()


@pytest.mark.slow
def test_a_table_gets_the_mixed_values(mact):
    mact("lut", "build", "--to", "linear", "--size", "33", "-o", "t.cube")
    found = mact_cli.read("a.png", lut="t.cube", background="#ff8800")
    assert_allclose(found, mact_cli.convert(OVER_ORANGE, "linear"), atol=0.002)


def test_nodata_takes_the_colour(mact):
    tifffile.imwrite("gaps.tif", np.uint8([[[0, 0, 0], [9, 0, 0]]]), photometric="rgb")
    mact_cli.convert_file("gaps.tif", "o.png", to="srgb", nodata=0, background="white")
    assert np.asarray(Image.open("o.png")).tolist() == [[[255, 255, 255], [9, 0, 0]]]


def test_it_must_be_a_colour(mact):
    assert "is a colour such as" in mact("convert", "a.png", "--background", "whit", code=2).err
