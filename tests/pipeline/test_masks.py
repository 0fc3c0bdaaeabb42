"""A mask's file selects what its array does, whoever wrote it."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import mact_cli
from tests.files.pictures import noise
from tests.support import CASES

pytestmark = pytest.mark.filterwarnings("ignore:.*index 0 is left out")

RGB = noise((40, 60, 3))
LABELS = np.zeros((40, 60), np.uint8)
LABELS[:9, :17], LABELS[20:30, 30:], LABELS[35:, 4:9] = 2, 1, 3
WHITE = (LABELS > 0) * np.uint8(255)
# The background is white, one label is black, and two share a colour.
PALETTE = [255, 255, 255, 0, 0, 0, 200, 0, 0, 200, 0, 0]
DISC = np.hypot(*(np.indices((40, 60)) - 20)) < 13


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def figures(mask):
    return [(row["pixels"], row["L_mean"]) for row in mact_cli.stats(RGB, mask=mask)]


def assert_selects(path, array):
    lightness = mact_cli.convert(RGB)[..., 0]
    labels = np.unique(array[array > 0])
    right = [((array == each).sum(), lightness[array == each].mean()) for each in labels]
    np.testing.assert_allclose(sorted(figures(path)), sorted(right), atol=1e-3)


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    subprocess.run([program, *arguments], check=True, capture_output=True)


@pytest.mark.parametrize("dtype", ["bool", "u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("photometric", [None, "miniswhite"])
def test_tifffile(dtype, photometric):
    tifffile.imwrite("m.tif", LABELS.astype(dtype), photometric=photometric)
    assert_selects("m.tif", LABELS.astype(dtype))


@pytest.mark.parametrize("suffix", ["png", "tif", "gif", "bmp", "pnm"])
@pytest.mark.parametrize("array", [LABELS > 0, WHITE, LABELS * 40], ids=["bits", "white", "greys"])
def test_pillow(suffix, array):
    Image.fromarray(array).save(f"m.{suffix}")
    assert_selects(f"m.{suffix}", array)


@pytest.mark.parametrize("suffix", ["png", "tif", "gif", "bmp"])
def test_a_palettes_indices_are_the_labels(suffix):
    image = Image.fromarray(LABELS)
    image.putpalette(PALETTE)
    image.save(f"m.{suffix}")
    with pytest.warns(mact_cli.MactWarning, match="index 0 is left out"):
        assert_selects(f"m.{suffix}", LABELS)


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm"])
@pytest.mark.parametrize("array", [WHITE, LABELS * np.uint16(700)], ids=["8", "16"])
def test_opencv(suffix, array):
    pytest.importorskip("cv2").imwrite(f"m.{suffix}", array)
    assert_selects(f"m.{suffix}", array)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("array", "options"),
    [
        *((WHITE, f"-monochrome m.{suffix}") for suffix in ("png", "tif", "gif", "bmp", "pbm")),
        (WHITE, "-compress group4 m.tif"),
        (WHITE, "-depth 1 m.tif"),
        *((LABELS * 85, f"-depth {n} m.{end}") for n in (2, 4, 8, 16) for end in ("png", "tif")),
        *((LABELS * 40, f"-type palette m.{suffix}") for suffix in ("png", "tif", "gif", "bmp")),
        (LABELS * 40, "-fill red -opaque #505050 m.png"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_imagemagick(array, options):
    Image.fromarray(array).save("in.png")
    run("convert", "in.png", *options.split())
    assert_selects(options.split()[-1], array)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        *(f"-co NBITS={bits} m.{suffix}" for bits in (1, 2, 4) for suffix in ("tif", "png")),
        *(f"-ot {kind} m.tif" for kind in ("Byte", "UInt16", "Int16", "UInt32", "Float32")),
        "-co NBITS=1 -co COMPRESS=CCITTFAX4 m.tif",
        "-co PHOTOMETRIC=MINISWHITE m.tif",
        "-a_nodata 0 m.png",
        "-ot UInt16 m.png",
    ],
)
def test_gdal(options):
    array = np.minimum(LABELS, 1) if "NBITS=1" in options else LABELS
    Image.fromarray(array).save("in.png")
    run("gdal_translate", "in.png", *options.split())
    assert_selects(options.split()[-1], array)


@pytest.mark.parametrize("name", ["bool.tif", "lossy.jpg", "logo.png"])
def test_masks_as_people_have_them(mact, name):
    outcome = mact("stats", CASES / "scene.png", "--mask", CASES / name, "--json")
    (row,) = outcome.json["rows"]
    assert (row["pixels"], row["L_mean"]) == (256, pytest.approx(57.959, abs=0.01))
    assert ("JPEG noise" in outcome.err) == (name == "lossy.jpg")


@pytest.mark.parametrize("quality", [30, 75, 95, 100])
@pytest.mark.parametrize("color", [255, (255, 255, 255)])
def test_jpeg_noise_makes_no_labels(quality, color, blocks):
    Image.fromarray(np.multiply.outer(DISC, color).astype(np.uint8)).save("m.jpg", quality=quality)
    with pytest.warns(mact_cli.MactWarning, match="JPEG noise"):
        assert_selects("m.jpg", DISC)


def test_thin_lines_in_a_jpeg_are_one_region_and_labels_in_one_draw_a_warning():
    lines = np.indices((40, 60))[1] % 8 < 2
    Image.fromarray(lines * np.uint8(255)).save("m.jpg")
    with pytest.warns(mact_cli.MactWarning, match="one region"):
        assert_selects("m.jpg", lines)
    Image.fromarray(LABELS * 60).save("m.jpg")
    with pytest.warns(mact_cli.MactWarning, match="false labels"):
        figures("m.jpg")


@pytest.mark.parametrize("full", [np.uint8(255), np.uint16(65535), np.float32(1)])
@pytest.mark.parametrize("blur", [0.5, 3])
def test_soft_edges_are_cut_at_half(full, blur):
    soft = ndimage.gaussian_filter(DISC * float(full), blur).astype(full.dtype)
    with pytest.warns(mact_cli.MactWarning, match="soft edges"):
        assert_selects(soft, soft > full / 2)


def test_labels_up_to_white_stay_labels():
    tiles = np.arange(600).reshape(20, 30).repeat(2, 0).repeat(2, 1) % 256
    few = np.uint8([0, 1, 254, 255])[LABELS]
    for labels in (tiles.astype(np.uint8), noise((40, 60)), few, LABELS * 85):
        assert_selects(labels, labels)


def photograph():
    smooth = ndimage.gaussian_filter(noise((40, 60, 3)).astype(float), (4, 4, 0))
    return ((smooth - smooth.min()) / np.ptp(smooth) * 255).astype(np.uint8)


@pytest.mark.parametrize("mode", ["RGB", "L"])
def test_a_photograph_is_no_mask(mode):
    Image.fromarray(photograph() if mode == "RGB" else photograph()[..., 0]).save("m.png")
    with pytest.raises(mact_cli.MactError, match=r"m\.png looks like a photograph"):
        figures("m.png")


def test_a_cut_out_photograph_is_its_outline():
    Image.fromarray(np.dstack([photograph(), ~DISC * np.uint8(255)])).save("m.png")
    assert_selects("m.png", ~DISC)
    assert_selects(np.array(Image.open("m.png")), ~DISC)


def test_a_mask_that_fits_the_photograph_as_it_is_stored(mact):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(RGB).save("a.jpg", exif=exif)
    Image.fromarray(WHITE).save("m.png")
    assert "-Orientation#=6" in mact("stats", "a.jpg", "--mask", "m.png", code=1).err
    Image.fromarray(WHITE).save("m.png", exif=exif)
    assert not mact("stats", "a.jpg", "--mask", "m.png").err


@pytest.mark.parametrize(
    "names",
    [
        ["a_cp_masks.png", "a_seg.npy"],
        ["a_Simple Segmentation.png"],
        ["a.png.png"],
        ["a_mask.png", "a_pred.png"],
    ],
)
def test_the_usual_endings_are_known_and_listed(mact, names):
    for name in ("p", "m"):
        Path(name).mkdir()
    for name in "ab":
        Image.fromarray(RGB).save(f"p/{name}.png")
    Image.fromarray(WHITE).save(f"m/{names[0]}")
    for name in names[1:]:
        Path("m", name).write_text("not this one")
    outcome = mact("stats", "p", "--mask", "m", "--json", code=1)
    assert [row["pixels"] for row in outcome.json["rows"]] == [np.count_nonzero(WHITE)]
    assert "b.png: m has no mask" in outcome.err
    assert "cp_masks" in outcome.err
