"""`mact gamut map --mapping`, and the names and figures of a monitor's data sheet."""

import numpy as np
import pytest
from PIL import Image

from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB_PRIMARIES, Encoding
from mact_cli.files.icc.profile import profile_bytes
from tests.support import ROOT

PRESS = ROOT / "sample_images" / "press.icc"


def save(color):
    Image.new("RGB", (8, 8), color).save("in.png")


@pytest.mark.parametrize(("color", "by_css"), [("yellow", "#feff00"), ("blue", "#0000ff")])
def test_p3_primaries_go_where_css_takes_them(mact, color, by_css):
    save(color)
    options = ["--from", "display-p3", "--mapping", "nearest", "--to", "srgb", "--json"]
    assert (
        mact("gamut", "map", "srgb", "in.png", *options, "-o", "m.png").json["mapping"] == "nearest"
    )
    mact("diff", "m.png", by_css, "--fail-above", 2.5)


def test_blue_stays_blue_in_print(mact):
    save("blue")
    result = mact(
        "gamut", "map", PRESS, "in.png", "--mapping", "nearest", "--to", "oklch", "-o", "m.tif"
    )
    (row,) = mact("stats", "m.tif", "--to", "oklch", "--json").json["rows"]
    assert row["h_mean"] == pytest.approx(264, abs=3)
    assert "--mapping" not in result.err


@pytest.mark.parametrize(
    ("color", "options", "is_noted"),
    [("blue", [], True), ("blue", ["--mapping", "mid-grey"], False), ("black", [], False)],
)
def test_the_default_names_nearest_if_a_hue_changed(mact, tiny_blocks, color, options, is_noted):
    pixels = Image.new("RGB", (60, 20), "grey")
    pixels.paste(color, (30, 10, 31, 11))
    pixels.save("in.png")
    result = mact("gamut", "map", PRESS, "in.png", *options, "-o", "m.png")
    assert "1 of 1,200 pixels" in result.out
    assert result.err.count("--mapping nearest") == is_noted


def test_a_released_gamut_maps_and_what_is_inside_keeps_its_samples(mact, tiny_blocks):
    gamut = ROOT / "tests" / "released" / "version1.gamut.json"
    pixels = np.random.default_rng(0).integers(1, 256, (40, 60, 4), np.uint8)
    Image.fromarray(pixels).save("in.png")
    mact("gamut", "check", gamut, "in.png", "--from", "rec2020", "-o", "mask.png")
    mact(
        "gamut", "map", gamut, "in.png", "--from", "rec2020", "--mapping", "nearest", "-o", "m.png"
    )
    mapped, is_outside = np.array(Image.open("m.png")), np.array(Image.open("mask.png")) > 0
    assert 0.2 < is_outside.mean() < 0.9
    assert np.array_equal((mapped != pixels).any(axis=-1), is_outside)
    assert np.array_equal(mapped[..., 3], pixels[..., 3])
    assert mact("gamut", "check", gamut, "m.png", "--json").json["outside"] == 0


@pytest.mark.parametrize("name", ["DCI-P3", "P3 D65"])
def test_srgb_lies_within_p3_so_its_coverage_is_a_ratio_of_areas(mact, name):
    result = mact("gamut", "check", "srgb", name, "--json").json
    # The triangles' areas, from the standards' primaries.
    assert result["coverage_xy"] == pytest.approx(0.11205 / 0.15200, abs=1e-4)
    assert result["coverage_uv"] == pytest.approx(0.06489 / 0.08148, abs=1e-3)
    assert result["rows"][0]["covered_xy"] == pytest.approx(1)


def test_coverage_of_ntsc_agrees_with_counting_points(mact):
    points = np.random.default_rng(0).dirichlet([1, 1, 1], 200_000)
    ntsc = np.array([[0.67, 0.33, 1], [0.21, 0.71, 1], [0.14, 0.08, 1]])
    srgb = np.hstack([SRGB_PRIMARIES, np.ones((3, 1))])
    share = (points @ ntsc @ np.linalg.inv(srgb) >= 0).all(axis=1).mean()
    result = mact("gamut", "check", "srgb", "ntsc", "--json").json
    assert result["coverage_xy"] == pytest.approx(share, abs=4e-3)


def test_a_profiles_primaries_are_taken_under_its_own_white(mact, tmp_path):
    monitor = Encoding.from_primaries("monitor", PowerCurve(2.0), SRGB_PRIMARIES, (0.29, 0.31))
    (tmp_path / "m.icc").write_bytes(profile_bytes(monitor))
    assert "100.0% in xy and 100.0% in u′v′" in mact("gamut", "check", "m.icc", "srgb").out
    mact("gamut", "fit", "m.icc", "-o", "m.json")
    result = mact("gamut", "check", "m.json", "srgb", "--json")
    assert (result.json["coverage_xy"], "name the ICC profile" in result.err) == (None, True)


def test_a_printer_has_no_triangle(mact):
    printer = ROOT / "sample_images" / "printer.ti3"
    assert mact("gamut", "check", printer, "srgb", "--json").json["coverage_uv"] is None


@pytest.mark.parametrize(("names", "code"), [(("srgb", "dcip4"), 1), (("dcip4", "srgb"), 2)])
def test_an_unknown_name_lists_the_known_ones(mact, names, code):
    assert "dci-p3, p3-d65, ntsc" in mact("gamut", "check", *names, code=code).err
