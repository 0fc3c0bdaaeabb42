import numpy as np
import pytest

from mact_cli.color.spaces.lab import to_lab
from mact_cli.color.whites import adaptation, white_xyz
from mact_cli.files.icc.profile import read_profile
from mact_cli.gamut.mapping import Mapper
from mact_cli.pipeline.gamut_sources import open_gamut
from tests.gamut.support import cube_surface, lattice, srgb_xyz, write_patches
from tests.support import CORPUS, ROOT, needs_corpus

# gamut-volume-m's published figure, from 11 × 11 flat cells a face.
SRGB_VOLUME = 830_732


@pytest.fixture
def display(tmp_path):
    return write_patches(tmp_path / "display.ti3", lattice(np.linspace(0, 1, 5)))


def test_table_of_an_encoding(mact):
    result = mact("gamut", "fit", "sRGB", "--order", 6, "--json").json
    faces = ["R=0", "R=255", "G=0", "G=255", "B=0", "B=255", "all"]
    assert [row["face"] for row in result["rows"]] == faces
    total = result["rows"][-1]
    assert total["min"] < total["mean"] < 0.05
    assert total["max"] == max(row["max"] for row in result["rows"][:-1])
    assert total["held_out_max"] > 1.5 * total["max"]
    assert result["volume"] == pytest.approx(SRGB_VOLUME, rel=0.005)
    assert result["warnings"] == []
    text = mact("gamut", "fit", "srgb").out
    assert "x 0.3127, y 0.3290" in text
    assert max(map(len, text.splitlines())) <= 80


def test_minimax_trades_the_mean_for_the_largest_error(mact):
    squares, minimax = (
        mact("gamut", "fit", "srgb", "--json", *extra).json["rows"][-1]
        for extra in ([], ["--minimax"])
    )
    assert minimax["max"] < 0.7 * squares["max"]
    assert minimax["mean"] > squares["mean"]


def test_sweep_stops_where_the_samples_do(mact, display):
    outcome = mact("gamut", "fit", display, "--sweep", "--json")
    assert [row["order"] for row in outcome.json["rows"]] == [2, 3, 4, 5]
    assert "stops at order 5" in outcome.err


def test_samples_that_cannot_support_the_order(mact, display, tmp_path):
    assert "--order 5 or less" in mact("gamut", "fit", display, "--order", 6, "-o", "g", code=1).err
    assert not (tmp_path / "g").exists()
    assert "do not support order 5" in mact("gamut", "fit", display, "--order", 5).err
    assert "has 5 levels" in mact("gamut", "fit", display, "--samples", 6, code=1).err


def test_fewer_samples_hold_out_real_patches(mact, display):
    result = mact("gamut", "fit", display, "--samples", 3, "--json").json
    assert (result["order"], result["held_out"]) == (3, "measured")
    assert result["rows"][-1]["max"] < 1e-6 < result["rows"][-1]["held_out_max"]


def test_ramps_beside_the_grid_do_not_hide_it(mact, tmp_path):
    corners = lattice(np.arange(2.0))
    ramps = np.concatenate([corners * share for share in np.linspace(0, 1, 12)])
    on_edges = lattice(np.array([0, 0.1, 1]))
    on_edges = on_edges[(on_edges == 0.1).sum(axis=1) == 1]
    path = write_patches(tmp_path / "d.ti3", np.concatenate([cube_surface(6), ramps, on_edges]))
    assert mact("gamut", "fit", path, "--json").json["samples"] == 6


def test_scattered_patches_go_through_a_model(mact, tmp_path):
    scattered = np.random.default_rng(0).uniform(-0.2, 1.2, (150, 3)).clip(0, 1)
    path = write_patches(tmp_path / "d.ti3", np.concatenate([scattered, lattice(np.arange(2.0))]))
    outcome = mact("gamut", "fit", path, "--json")
    assert "smooth model" in outcome.err
    assert outcome.json["volume"] == pytest.approx(SRGB_VOLUME, rel=0.02)
    write_patches(path, np.concatenate([0.2 + 0.6 * scattered, [[1, 1, 1]]]))
    assert "all eight corners" in mact("gamut", "fit", path, code=1).err


def test_the_model_has_the_devices_white_and_the_volume_has_d50(mact, display, tmp_path):
    rgb, warm = lattice(np.linspace(0, 1, 5)), white_xyz((0.38, 0.37))
    xyz = srgb_xyz(rgb) @ adaptation(white_xyz("d65"), warm).T
    path = write_patches(tmp_path / "warm.ti3", rgb, xyz)
    result = mact("gamut", "fit", path, "--json", "-o", "warm.json").json
    assert result["white"] == pytest.approx(warm, abs=1e-6)
    plain = mact("gamut", "fit", display, "--json").json
    assert result["volume"] == pytest.approx(plain["volume"], rel=1e-3)
    wheel = ROOT / "sample_images" / "wheel.png"
    assert mact("gamut", "check", "warm.json", wheel, "--json").json["outside"] == 0


def test_a_reflective_displays_volume_is_relative_to_its_diffuser(mact, tmp_path):
    rgb = cube_surface(5)
    xyz = 0.9 * srgb_xyz(rgb) + 0.1 * white_xyz("d65")
    keyword = "ILLUMINATION_PERFECT_DIFFUSE_REFLECTOR_XYZ "
    volumes = []
    for line in ("", keyword + " ".join(map(str, 200 * white_xyz("d65")))):
        path = write_patches(tmp_path / "d.txt", rgb, xyz, line)
        volumes.append(mact("gamut", "fit", path, "--json", "-o", "g.json").json["volume"])
    # Above its dark end, Lab goes with the cube root, so a volume goes with the light.
    assert volumes[1] == pytest.approx(volumes[0] / 2, rel=1e-6)
    assert open_gamut("g.json").volume == pytest.approx(volumes[1], rel=1e-5)
    write_patches(path, rgb, xyz, keyword + "1 two")
    assert "correct that line" in mact("gamut", "fit", path, code=1).err


def test_a_fold_is_reported(mact, tmp_path):
    rgb = cube_surface(7)
    shown = np.where((rgb[:, :1] == 0) & (rgb == 0.5) & (rgb[:, 2:] % 1 > 0), 0.8, rgb)
    path = write_patches(tmp_path / "d.ti3", rgb, srgb_xyz(shown))
    assert "folds over in a*b*" in mact("gamut", "fit", path).err


def test_wrong_sources(mact, display, tmp_path):
    assert "display-p3" in mact("gamut", "fit", "sgrb", code=2).err
    assert "No such file" in mact("gamut", "fit", "lost.ti3", code=1).err
    assert "overwrite the input" in mact("gamut", "fit", display, "-o", display, code=1).err
    (tmp_path / "notes.txt").write_text("a shopping list")
    assert "mact gamut fit" in mact("gamut", "slice", "notes.txt", "--hue", 1, code=1).err
    rgb = cube_surface(4)
    grey = write_patches(tmp_path / "g.ti3", rgb, srgb_xyz(rgb.mean(1, keepdims=True) * [1, 1, 1]))
    assert "g.ti3: " in mact("gamut", "fit", grey, code=1).err


def test_slice_has_the_papers_two_cases(mact):
    for hue, faces in [(45, ["B=0", "R=255"]), (390, ["B=0", "G=0", "R=255"])]:
        result = mact("gamut", "slice", "srgb", "--hue", hue, "--json").json
        assert [row["face"] for row in result["rows"]] == faces
        top = result["rows"][-1]
        assert result["cusp"] == {
            "lightness": top["start_lightness"],
            "chroma": top["start_chroma"],
        }
        assert np.allclose(top["polynomial_lightness"], top["lightness"], atol=0.3)
    assert "cusp: L* 53.52" in mact("gamut", "slice", "srgb", "--hue", 30).out
    mact("gamut", "slice", "srgb", "--hue", "nan", code=2)


@pytest.mark.parametrize(
    "second",
    [
        [],
        pytest.param(["display-p3"], marks=pytest.mark.slow),
        pytest.param([ROOT / "sample_images" / "printer.ti3"], marks=pytest.mark.slow),
    ],
)
def test_plot(mact, display, tmp_path, second):
    pytest.importorskip("matplotlib")
    mact("gamut", "fit", display.rename(tmp_path / "$_{odd$.ti3"), "-o", "g.json")
    mact("gamut", "plot", "g.json", *second, "--hue", 77, "-o", "g.svg")
    drawn = (tmp_path / "g.svg").read_text("utf-8")
    assert "Hue 77°" in drawn
    assert "$_{odd$.ti3: volume" in drawn


@needs_corpus
def test_a_measured_display_is_fitted_as_closely_as_the_papers(mact):
    command = ["gamut", "fit", CORPUS / "measurements/display_dell_u2713hm.ti3", "--order", 6]
    total = mact(*command, "--json").json["rows"][-1]
    assert total["mean"] <= 0.04
    assert total["max"] <= 0.45
    assert mact(*command, "--json", "--minimax").json["rows"][-1]["max"] < 0.3


@pytest.mark.slow
@needs_corpus
@pytest.mark.parametrize(
    ("name", "volume", "tolerance"),
    [
        # From cielab-gamut-tools 0.5.
        ("synthetic_srgb.txt", 830_839, 0.01),
        ("display_rgbw_lcd.txt", 486_436, 0.01),
        ("example_reflective_display.txt", 110_874, 0.01),
        # From the profiles that DisplayCAL made of the same patches.
        ("display_dell_up2516d.ti3", 1_411_800, 0.02),
        ("display_dell_u2713hm.ti3", 985_200, 0.02),
    ],
)
def test_reference_volumes(mact, name, volume, tolerance):
    result = mact("gamut", "fit", CORPUS / "measurements" / name, "--json").json
    assert result["volume"] == pytest.approx(volume, rel=tolerance)


@pytest.mark.slow
@needs_corpus
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("measurements/display_oled.csv", "folds over"),
        ("measurements/printer_selphy_cp730.ti3", "smooth model"),
        ("measurements/cmyk_TR002.ti3", "without black ink"),
        ("icc/sGrey-v4.icc", "grey profile"),
    ],
)
def test_odd_devices_are_explained(mact, name, message):
    assert message in mact("gamut", "fit", CORPUS / name, code=None).err


@needs_corpus
@pytest.mark.slow
def test_a_cmyk_profiles_gamut_holds_any_mix_of_its_inks(mact):
    path = CORPUS / "icc/argyll_cmyk.icm"
    mact("gamut", "fit", path, "-o", "g.json")
    inks = np.random.default_rng(0).uniform(-0.2, 1.2, (20_000, 4)).clip(0, 1)
    lab = to_lab(read_profile(path).to_xyz(inks) / white_xyz("d50"))
    assert np.mean(Mapper(open_gamut("g.json").boundary, 1).distances(lab) > 0) < 0.01
