import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, JpegImagePlugin

from mact_cli import convert_file
from mact_cli.errors import MactError, MactWarning
from mact_cli.files.image.formats.jpeg import writer
from tests.files.pictures import P3_RED, by_pillow, converted, headers, noise
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("in_folder")


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(array, **keywords):
    np.save("in.npy", array)
    convert_file("in.npy", "out.jpg", **{"to": "srgb", **keywords})
    return Path("out.jpg").read_bytes()


@pytest.mark.parametrize(("quality", "subsampling"), [(95, 0), (90, 0), (75, 2)])
@pytest.mark.parametrize("shape", [(1, 1), (16, 16), (17, 33), (163, 21)])
def test_joined_strips_decode_as_pillows_own_jpeg_does(monkeypatch, quality, subsampling, shape):
    monkeypatch.setattr(writer, "_STRIP_PIXELS", 1)
    stored = noise((*shape, 3))
    ours = Image.open(io.BytesIO(written(stored, quality=quality, threads=2)))
    theirs = by_pillow(stored, "JPEG", quality=quality, subsampling=subsampling)
    assert JpegImagePlugin.get_sampling(ours) == subsampling
    assert_array_equal(ours, Image.open(io.BytesIO(theirs)))


def test_the_bytes_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(writer, "_STRIP_PIXELS", 1)
    stored = noise((100, 9, 3))
    assert written(stored, threads=1) == written(stored, threads=3)


def test_it_carries_its_profile():
    red = np.full((8, 8, 3), (255, 0, 0), np.uint8)
    data = written(red, source="display-p3", to="display-p3", quality=100)
    profile = io.BytesIO(Image.open(io.BytesIO(data)).info["icc_profile"])
    assert "p3" in ImageCms.getProfileDescription(ImageCms.ImageCmsProfile(profile)).lower()
    assert_allclose(converted(data)[0, 0], P3_RED, atol=0.5)


def test_deeper_input_is_rounded_to_eight_bits():
    grey = np.full((8, 8, 3), 128 * 257, np.uint16)
    assert_array_equal(Image.open(io.BytesIO(written(grey))), 128)


def test_alpha_is_named():
    with pytest.warns(MactWarning, match="JPEG has no alpha"):
        assert Image.open(io.BytesIO(written(noise((8, 8, 4))))).mode == "RGB"


@pytest.mark.parametrize(
    ("shape", "keywords", "reason"),
    [
        ((2, 4, 4, 3), {}, "one page, not 2"),
        ((1, 65501, 3), {}, "at most 65,500 pixels a side"),
        ((4, 4, 3), {"to": "lab"}, "JPEG holds 8-bit RGB, not lab"),
        ((4, 4, 3), {"depth": 16}, "not 16-bit"),
        ((4, 4, 3), {"quality": 0}, "from 1 to 100"),
        ((4, 4, 3), {"quality": 90, "format": "png"}, "is for JPEG"),
    ],
)
def test_what_it_cannot_hold_leaves_no_file(tmp_path, shape, keywords, reason):
    with pytest.raises(MactError, match=reason):
        written(np.zeros(shape, np.uint8), **keywords)
    assert [path.name for path in tmp_path.iterdir()] == ["in.npy"]


@pytest.mark.parametrize(("down", "density"), [(1.5, (2, 3)), (4 / 3, (3, 4)), (0.5, (2, 1))])
def test_pixels_keep_their_shape(mact, down, density):
    pixels = np.zeros((8, 8, 3), np.uint8)
    tifffile.imwrite("wide.tif", pixels, resolution=(1, down), resolutionunit="NONE")
    mact("convert", "wide.tif", "--to", "rgb", "-o", "wide.jpg")
    with Image.open("wide.jpg") as image:
        assert (image.info["jfif_unit"], image.info["jfif_density"]) == (0, density)


@pytest.mark.parametrize(
    ("resolution", "unit", "expected"),
    [
        ((0.5, 0.75), "CENTIMETER", (0, (2, 3))),
        ((100_000, 150_000), "INCH", (0, (2, 3))),
        ((72, 256 / 3), "INCH", (1, (72, 85))),
    ],
)
def test_the_unit_goes_only_to_save_the_shape(mact, resolution, unit, expected):
    pixels = np.zeros((8, 8, 3), np.uint8)
    tifffile.imwrite("wide.tif", pixels, resolution=resolution, resolutionunit=unit)
    mact("convert", "wide.tif", "--to", "rgb", "-o", "wide.jpg")
    with Image.open("wide.jpg") as image:
        assert (image.info["jfif_unit"], image.info["jfif_density"]) == expected


@pytest.mark.parametrize("strip", [False, True])
def test_cmyk_keeps_its_resolution(tmp_path, strip):
    source, output = tmp_path / "in.tif", tmp_path / "out.jpg"
    press = ROOT / "sample_images/press.icc"
    Image.new("CMYK", (8, 8)).save(source, dpi=(300, 150), icc_profile=press.read_bytes())
    convert_file(source, output, to=press, strip=strip)
    with Image.open(output) as result:
        photoshop, exif = result.info["photoshop"][0x03ED], result.getexif()
        assert (photoshop["XResolution"], photoshop["YResolution"]) == (300, 150)
        assert (result.mode, exif[282], exif[283], exif[296]) == ("CMYK", 300, 150, 2)
    assert headers(output.read_bytes()).pages[0].declared.placement.resolution == (300, 150, 2)


@pytest.mark.parametrize("last_alpha", [255, 254])
def test_only_alpha_that_hides_something_is_mentioned(mact, tmp_path, blocks, last_alpha):
    picture = np.full((48, 64, 4), 255, np.uint8)
    picture[-1, -1, 3] = last_alpha
    Image.fromarray(picture).save(tmp_path / "in.png")
    said = mact("convert", "in.png", "--to", "srgb", "-o", "out.jpg").err
    assert said.count("warning") == said.count("--background") == (last_alpha < 255)
