"""--channels, and spaces in integers, as files that other programs open."""

import shutil
import subprocess

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mact_cli
from tests.files.pictures import noise

RGB = noise((12, 20, 3))
LAB = mact_cli.convert(RGB, white="d50", method="exact")
HALF_STEPS = {8: 0.55, 16: 0.005}


@pytest.fixture(autouse=True)
def picture(mact):
    Image.fromarray(RGB).save("a.png")


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("options", [[], ["--compress"], ["--tile", "16"]])
def test_integer_lab_is_a_standard_cielab_tiff(mact, depth, options):
    assert mact("convert", "a.png", "--depth", depth, "--white", "d50", "-q", *options).err == ""
    with tifffile.TiffFile("a.lab.tif") as file:
        assert (file.pages[0].photometric, file.pages[0].sampleformat) == (8, 1)
        stored = file.asarray()
    # TIFF 6.0, section 23, and Adobe's note on 16 bits.
    assert_allclose(stored[..., 0] / (2**depth - 1) * 100, LAB[..., 0], atol=HALF_STEPS[depth])
    opponents = stored.view(f"int{depth}")[..., 1:] / 2 ** (depth - 8)
    assert_allclose(opponents, LAB[..., 1:], atol=HALF_STEPS[depth])
    assert_allclose(mact_cli.read("a.lab.tif", white="d50"), LAB, atol=HALF_STEPS[depth])


def test_photoshops_white_is_mentioned_unless_a_white_is_chosen(mact):
    assert "Photoshop" in mact("convert", "a.png", "--depth", "8").err
    assert_allclose(mact_cli.read("a.lab.tif"), mact_cli.convert(RGB), atol=0.55)
    assert "Photoshop" not in mact("convert", "a.png", "--depth", "8", "--white", "d65").err
    assert "Photoshop" not in mact("convert", "a.png", "--depth", "8", "-o", "a.npy").err


def test_pillow_opens_it(mact):
    mact("convert", "a.png", "--depth", "8", "--white", "d50")
    with Image.open("a.lab.tif") as image:
        assert image.mode == "LAB"
        codes = np.dstack(image.split())
    assert_allclose(codes, LAB * (2.55, 1, 1) + (0, 128, 128), atol=0.55)


@pytest.mark.skipif(not shutil.which("vips"), reason="it needs libvips")
@pytest.mark.parametrize("depth", [8, 16])
def test_libvips_opens_it(mact, depth):
    mact("convert", "a.png", "--depth", depth, "--white", "d50")
    subprocess.run(["vips", "colourspace", "a.lab.tif", "b.tif", "lab"], check=True)
    assert_allclose(tifffile.imread("b.tif"), LAB, atol=2 * HALF_STEPS[depth])


@pytest.mark.skipif(not shutil.which("identify"), reason="it needs ImageMagick")
@pytest.mark.parametrize("depth", [8, 16])
def test_imagemagick_opens_it(mact, depth):
    mact("convert", "a.png", "--depth", depth, "--white", "d65")
    shown = subprocess.check_output(
        ["convert", "-quiet", "a.lab.tif", "-colorspace", "sRGB", "-depth", "8", "rgb:-"]
    )
    errors = np.abs(np.frombuffer(shown, np.uint8).reshape(RGB.shape) - RGB.astype(int))
    assert errors.mean() < (2.5 if depth == 8 else 0.8)


@pytest.mark.parametrize("space", ["luv", "hsv", "hsl"])
def test_other_spaces_in_8_bits_come_back(mact, space):
    mact("convert", "a.png", "--to", space, "--depth", "8", "-o", "b.tif")
    codes = mact_cli.convert(RGB, space, dtype="uint8")
    assert_array_equal(tifffile.imread("b.tif"), codes)
    assert "note" not in mact("convert", "b.tif", "--to", "srgb", "-o", "c.npy").err
    assert_array_equal(np.load("c.npy"), mact_cli.convert(codes, "srgb", source=space))


def test_opencvs_lab_in_a_png_is_read_when_named(mact):
    codes = mact_cli.convert(RGB, dtype="uint8")
    Image.fromarray(codes).save("b.png")
    assert "scale of OpenCV" in mact("convert", "b.png", "--from", "lab", "-o", "c.npy").err
    assert_allclose(np.load("c.npy"), mact_cli.convert(RGB), atol=0.55)


@pytest.mark.parametrize(("names", "places"), [("L", 0), ("b,a", [2, 1]), ("b,L,a", [2, 0, 1])])
@pytest.mark.parametrize("name", ["b.tif", "b.npy"])
def test_only_the_chosen_channels_are_written(mact, names, places, name):
    mact("convert", "a.png", "--channels", names, "--white", "d50", "-o", name)
    written = tifffile.imread(name) if name.endswith("tif") else np.load(name)
    assert_allclose(written, LAB[..., places], atol=1e-3)


@pytest.mark.parametrize(("to", "names"), [("lab", "b,L,a"), ("srgb", "B,G,R")])
@pytest.mark.parametrize("depth", ["8", "float"])
def test_a_tiff_in_another_order_is_read_by_its_names(mact, to, names, depth):
    mact("convert", "a.png", "--to", to, "--channels", names, "--depth", depth, "-o", "b.tif")
    mact("convert", "b.tif", "--white", "d50", "-o", "c.npy")
    assert_allclose(np.load("c.npy"), LAB, atol=0.7)


def test_a_tiff_that_lacks_a_channel_is_not_taken_for_a_colour(mact):
    mact("convert", "a.png", "--channels", "a,b", "-o", "b.tif")
    assert "lacks some of L, a, b" in mact("convert", "b.tif", "--to", "rgb", code=1).err


def test_one_channel_makes_a_grey_png_and_names_a_split_file(mact):
    mact("convert", "a.png", "--channels", "L", "--white", "d50", "-o", "L.png")
    assert_allclose(np.asarray(Image.open("L.png")), LAB[..., 0] * 2.55, atol=0.55)
    assert (
        "write a TIFF" in mact("convert", "a.png", "--channels", "a,b", "-o", "b.png", code=2).err
    )
    assert "a.lab.a.tif, a.lab.b.tif:" in mact("convert", "a.png", "--channels=ab", "--split").err
