import numpy as np
import pytest
import tifffile
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.files.documents.gamut import write_gamut
from mact_cli.files.image.writer import write_image
from mact_cli.gamut.model import fit_gamut
from mact_cli.notices import collected
from mact_cli.pipeline.gamut_sources import open_device
from tests.gamut.support import (
    LAB_D65,
    cube_surface,
    distance_to_srgb_surface,
    hue_change,
    in_srgb,
    lab_of,
    random_lab,
)
from tests.support import CORPUS, ROOT, needs_corpus

WHEEL = ROOT / "sample_images" / "wheel.png"


@pytest.fixture(scope="module")
def printer(tmp_path_factory):
    path = tmp_path_factory.mktemp("gamut") / "printer.json"
    with collected():
        device = open_device(str(ROOT / "sample_images" / "printer.ti3"))
    write_gamut(path, fit_gamut(device, device.samples(), 4))
    return path


def test_no_8_bit_colour_on_srgbs_surface_is_outside(mact, tmp_path):
    pixels = np.rint(255 * cube_surface(256)).astype(np.uint8).reshape(-1, 512, 3)
    write_image(tmp_path / "in.tif", pixels)
    assert "none of 393,216 pixels" in mact("gamut", "check", "srgb", "in.tif").out


def test_mask_and_figures_of_a_tagged_picture(mact, tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (600, 500, 3), np.uint8)
    write_image(tmp_path / "p3.tif", pixels, Representation(encoding=ENCODINGS["display-p3"]))
    command = ["gamut", "check", "srgb", "p3.tif", "--json", "--threads", 2]
    result = mact(*command, "--mask", "m.png").json
    mask, lab = np.array(Image.open(tmp_path / "m.png")), lab_of(pixels / 255, "display-p3")
    assert set(np.unique(mask)) == {0, 255}
    assert result["outside"] == (mask == 255).mean() > 0.3
    assert distance_to_srgb_surface(lab[(mask == 0) != in_srgb(lab)]).max() < 1
    beyond_five = next(row for row in result["rows"] if row["distance"] == 5)
    assert mact(*command, "--tolerance", 5).json["outside"] == beyond_five["share"]


def test_lab_is_mapped_at_constant_hue_and_the_rest_is_untouched(mact, tmp_path):
    lab = random_lab(40_000).reshape(200, 200, 3)
    write_image(tmp_path / "in.tif", lab, LAB_D65)
    result = mact("gamut", "map", "srgb", "in.tif", "-o", "out.tif", "--json").json
    mapped = tifffile.imread(tmp_path / "out.tif")
    moves = np.linalg.norm(mapped - lab, axis=-1)
    assert not moves[in_srgb(lab)].any()
    assert hue_change(lab, mapped).max() < 0.01
    assert distance_to_srgb_surface(mapped[~in_srgb(lab)]).max() < 1
    assert result["max_distance"] == pytest.approx(moves.max(), rel=1e-4)
    assert result["mean_distance"] == pytest.approx(moves[moves > 0].mean(), rel=1e-4)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_rgb_keeps_its_depth_alpha_and_inside_samples(mact, printer, tmp_path, dtype):
    pixels = np.random.default_rng(1).random((120, 100, 4))
    pixels = (pixels * {"uint8": 256, "uint16": 65536}.get(dtype, 1)).astype(dtype)
    write_image(tmp_path / "in.tif", pixels)
    mact("gamut", "check", printer, "in.tif", "-o", "mask.npy")
    assert "warning" not in mact("gamut", "map", printer, "in.tif", "-o", "out.tif").err
    mapped, is_inside = tifffile.imread(tmp_path / "out.tif"), np.load("mask.npy").squeeze() == 0
    assert mapped.dtype == dtype
    assert 0.2 < is_inside.mean() < 0.6
    assert (mapped[is_inside] == pixels[is_inside]).all()
    assert (mapped[..., 3] == pixels[..., 3]).all()
    assert mact("gamut", "check", printer, "out.tif", "--json").json["outside"] == 0


def test_nan_and_transparent_pixels_are_not_counted(mact, tmp_path):
    lab = np.float32([[[50, 0, 0, 1], [50, 0, 120, 1], [50, 0, 120, 0], [np.nan, 0, 0, 1]]])
    write_image(tmp_path / "in.tif", lab, LAB_D65)
    result = mact("gamut", "map", "srgb", "in.tif", "-o", "out.npy", "--json").json
    assert (result["pixels"], result["outside"]) == (2, 0.5)
    np.testing.assert_array_equal(np.load("out.npy")[0, 2:], lab[0, 2:])


def test_every_page_of_a_stack_is_mapped(mact, printer, tmp_path):
    pages = np.full((3, 8, 8, 3), 128, np.uint8)
    pages[2] = 0, 0, 255
    tifffile.imwrite(tmp_path / "in.tif", pages, photometric="rgb")
    result = mact("gamut", "map", printer, "in.tif", "-o", "out.tif", "--json").json
    assert result["outside"] == pytest.approx(1 / 3)
    mapped = tifffile.imread(tmp_path / "out.tif", key=range(3))
    assert (mapped != pages).any(axis=(1, 2, 3)).tolist() == [False, False, True]


def test_only_an_encoding_smaller_than_the_gamut_warns_of_clipping(mact):
    rest = [WHEEL, "--from", "rec2020", "--to", "srgb", "-o", "out.png"]
    assert "clipped" not in mact("gamut", "map", "srgb", *rest).err
    assert "clipped" in mact("gamut", "map", "display-p3", *rest).err


def test_coverage(mact):
    result = mact("gamut", "check", "srgb", "rec2020", "--json").json
    small, large = result["rows"]
    assert small["covered"] == pytest.approx(1, abs=1e-4)
    assert result["coverage"] == pytest.approx(small["volume"] / large["volume"], rel=1e-3)


def test_mistakes_leave_no_output_and_harm_no_input(mact, printer, tmp_path):
    (tmp_path / "cut.png").write_bytes(WHEEL.read_bytes()[:3000])
    assert "cut.png" in mact("gamut", "map", printer, "cut.png", "-o", "out.png", code=1).err
    assert not (tmp_path / "out.png").exists()
    for output in ("cut.png", printer):
        assert "overwrite" in mact("gamut", "map", printer, "cut.png", "-o", output, code=1).err
    assert "is an image" in mact("gamut", "check", WHEEL, printer, code=2).err
    assert "only an image" in mact("gamut", "check", printer, "srgb", "-o", "m.png", code=2).err
    mact("gamut", "check", printer, WHEEL, "--tolerance", "nan", code=2)
    mact("gamut", "map", printer, WHEEL, "-o", "-", "--json", code=2)


@needs_corpus
@pytest.mark.parametrize("name", ["astronaut.png", "coffee.png", "hubble_deep_field.jpg"])
def test_a_photograph_lies_inside_srgb(mact, name):
    assert mact("gamut", "check", "srgb", CORPUS / "photos" / name, "--json").json["outside"] == 0


@needs_corpus
@pytest.mark.parametrize(
    "name", ["cmyk_swop_icc.jpg", "adobe_rgb_a98.jpg", "prophoto.jpg", "grey_icc_concert.jpg"]
)
def test_pictures_with_profiles_come_out_inside(mact, printer, name):
    mact("gamut", "map", printer, CORPUS / "jpeg" / name, "-o", "out.tif")
    # Another encoding rounds the colours that were left just within the tolerance.
    assert mact("gamut", "check", printer, "out.tif", "--json").json["max_distance"] < 0.51


def test_coverage_mentions_the_options_that_are_for_images(mact):
    assert not mact("gamut", "check", "srgb", "display-p3").err
    result = mact("gamut", "check", "srgb", "display-p3", "--tolerance", "2")
    assert "--tolerance is not applied" in result.err
