"""What may stand for a gamut."""

import shutil

import numpy as np
import pytest
from PIL import ImageCms

from mact_cli import notices
from mact_cli.errors import MactError
from mact_cli.files.documents.gamut import write_gamut
from mact_cli.pipeline.gamut_sources import files_among, names_gamut, open_gamut
from tests.gamut.support import cube_surface, named_gamut, srgb_xyz, write_patches
from tests.support import ROOT

WHEEL = ROOT / "sample_images" / "wheel.png"


def write_profile(path):
    path.write_bytes(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())


def write_cgats(path):
    write_patches(path, cube_surface(5))


def write_csv(path):
    rgb = cube_surface(5)
    rows = [";".join(map(str, row)) for row in np.hstack([rgb, srgb_xyz(rgb)])]
    path.write_text("\n".join(["My display", "R;G;B;X;Y;Z", *rows]), encoding="utf-16")


def write_fitted(path):
    write_gamut(path, named_gamut("srgb"))


@pytest.mark.parametrize("write", [write_profile, write_cgats, write_csv, write_fitted])
def test_a_file_is_known_by_its_content(tmp_path, write):
    path = tmp_path / "device.dat"
    write(path)
    assert names_gamut(str(path))
    with notices.collected():
        gamut = open_gamut(str(path))
    assert gamut.volume == pytest.approx(named_gamut("srgb").volume, rel=0.02)


def test_pictures_and_folders_are_no_gamuts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(WHEEL, "picture")
    (tmp_path / "frame.raw").write_bytes(b"{" * 300)
    (tmp_path / "shots.icc").mkdir()
    (tmp_path / "2020").mkdir()
    for source in ("picture", "frame.raw", "shots.icc", "2020", "-", "lost.png"):
        assert not names_gamut(source), source
    assert names_gamut("lost.ti3")
    with pytest.raises(MactError, match="is a folder"):
        open_gamut("shots.icc")


def test_another_spelling_of_an_encoding_yields_to_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert names_gamut("AdobeRGB")
    assert (open_gamut("p3").name, files_among("p3")) == ("display-p3", [])
    write_fitted(tmp_path / "p3")
    assert open_gamut("p3").name == "srgb"
    assert [path.name for path in files_among("p3", "sRGB")] == ["p3"]


def test_a_fault_of_shape_is_told(tmp_path):
    rgb = cube_surface(7)
    shown = np.where((rgb[:, :1] == 0) & (rgb == 0.5) & (rgb[:, 2:] % 1 > 0), 0.8, rgb)
    source = str(write_patches(tmp_path / "d.ti3", rgb, srgb_xyz(shown)))
    with notices.collected() as told:
        open_gamut(source)
    assert (told[-1].level, told[-1].subject) == ("warning", source)
    assert "folds over" in told[-1].text


def test_a_small_chart_lowers_the_order(tmp_path):
    with notices.collected():
        assert open_gamut(str(write_patches(tmp_path / "d.ti3", cube_surface(3)))).order == 3


def test_the_commands_take_profiles_and_measurements(mact, tmp_path):
    write_profile(tmp_path / "d.icc")
    write_cgats(tmp_path / "d.txt")
    for pair in [("d.icc", "d.txt"), ("d.txt", "d.icc")]:
        assert mact("gamut", "check", *pair, "--json").json["coverage"] > 0.97
    np.save("red.npy", np.uint8([[[255, 0, 0], [128, 128, 128]]]))
    mapped = mact("gamut", "map", "d.icc", "red.npy", "--from", "rec2020", "-o", "o.npy", "--json")
    assert mapped.json["outside"] == 0.5
    direct = mact("gamut", "slice", "d.txt", "--hue", 45, "--json").json
    mact("gamut", "fit", "d.txt", "-o", "d.json")
    saved = mact("gamut", "slice", "d.json", "--hue", 45, "--json").json
    assert direct["cusp"] == pytest.approx(saved["cusp"], abs=1e-3)


def test_a_corner_that_was_not_measured_and_unused_patches_are_told(tmp_path):
    def told_of(rgb):
        with notices.collected() as told:
            open_gamut(str(write_patches(tmp_path / "d.ti3", rgb, srgb_xyz(rgb))))
        return " ".join(each.text for each in told if each.level == "warning")

    lattice = np.indices((9, 9, 9)).reshape(3, -1).T / 8
    without_red = np.where((lattice == (1, 0, 0)).all(axis=1)[:, None], (0.95, 0, 0), lattice)
    assert "corner (100%, 0%, 0%) was not measured" in told_of(without_red)
    scattered = np.random.default_rng(0).random((400, 3))
    assert "only 26 of its 427 patches" in told_of(
        np.vstack([lattice[(lattice % 0.5 == 0).all(axis=1)], scattered])
    )
