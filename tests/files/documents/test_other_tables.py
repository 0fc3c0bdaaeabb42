"""Tables from other programs: Hald pictures, .3dl, and .cube files with a vendor's extras."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli
from mact_cli.errors import MactError
from mact_cli.files.documents.table import read_table
from mact_cli.notices import collected
from tests.files.documents.test_cube import COLORS, opencolorio
from tests.files.pictures import noise
from tests.lut.helpers import cube_lattice, damage
from tests.support import CASES

INSIDE = COLORS[:3000]


def look(rgb):
    """Smooth, and different for each channel, so that a wrong order of the axes shows."""
    red, green, blue = np.moveaxis(rgb, -1, 0)
    return np.stack([0.8 * red + 0.2 * blue, green**2, 1 - 0.5 * blue - 0.3 * red], axis=-1)


@pytest.mark.parametrize(
    "name", ["vendor_title.cube", "nul_end.cube", "hald.png", "strip.png", "identity.3dl"]
)
def test_an_identity_table_changes_nothing(mact, name):
    mact("convert", CASES / "pink.png", "--lut", CASES / name, "-o", "out.npy")
    assert_allclose(np.load("out.npy")[0, 0], np.array([200, 80, 160]) / 255, atol=0.004)


def three_dl(bits=12, head=""):
    levels = " ".join(str(min(64 * index, 1023)) for index in range(17))
    codes = np.rint(look(cube_lattice(17)) * (2**bits - 1)).astype(int)
    return "\n".join([head, levels, *(" ".join(map(str, row)) for row in codes), ""])


@pytest.mark.parametrize(
    ("bits", "head"), [(10, ""), (12, "# Flame"), (16, ""), (12, "3DMESH\nMesh 4 12")]
)
def test_a_3dl_gives_opencolorios_result(tmp_path, bits, head):
    path = tmp_path / "look.3dl"
    path.write_text(three_dl(bits, head))
    ours = mact_cli.convert(INSIDE, lut=path)
    assert_allclose(ours, look(INSIDE), atol=3e-3)
    assert_allclose(ours, opencolorio(path)[:3000], atol=1e-5)


def test_a_3dl_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "a.3dl").write_text("\n".join(three_dl().splitlines()[: 2 + 16**3]))
    with pytest.raises(MactError, match="cut short"):
        read_table(tmp_path / "a.3dl")


@pytest.mark.skipif(not shutil.which("convert"), reason="it needs ImageMagick")
def test_a_hald_picture_gives_imagemagicks_result(mact):
    Image.fromarray(noise((20, 20, 3))).save("a.png")
    edit = ["-gamma", "1.2,0.8,1", "-color-matrix", "0.8 0 0.2 0 1 0 0 0.3 0.7", "-depth", "16"]
    subprocess.run(["convert", "hald:6", *edit, "PNG48:look.png"], check=True)
    subprocess.run(["convert", "a.png", "look.png", "-hald-clut", "PNG24:b.png"], check=True)
    mact("convert", "a.png", "--lut", "look.png", "--method", "trilinear", "-o", "b.npy")
    assert_allclose(255 * np.load("b.npy"), np.asarray(Image.open("b.png")), atol=1.01)


def test_a_square_of_tiles_is_told_from_a_hald_picture(mact):
    nodes = look(cube_lattice(16)).reshape(16, 16, 4, 4, 3).transpose(2, 1, 3, 0, 4)
    Image.fromarray(np.rint(255 * nodes).astype(np.uint8).reshape(64, 64, 3)).save("tiles.png")
    with collected() as told:
        assert_allclose(mact_cli.convert(INSIDE, lut="tiles.png"), look(INSIDE), atol=4e-3)
    assert "4 × 4 tiles" in told[0].text


@pytest.mark.parametrize("is_negative", [False, True])
@pytest.mark.parametrize("layout", ["row", "column", "Unity's row"])
def test_a_game_engines_strip_of_tiles(mact, layout, is_negative):
    def effect(colors):
        return 1 - look(colors) if is_negative else look(colors)

    tiles = effect(cube_lattice(16)).reshape(16, 16, 16, 3).transpose(2, 1, 0, 3)
    strip = np.vstack(tiles) if layout == "column" else np.hstack(tiles)
    strip = strip[::-1] if "Unity" in layout else strip
    Image.fromarray(np.rint(255 * strip).astype(np.uint8)).save("strip.png")
    with collected() as told:
        assert_allclose(mact_cli.convert(INSIDE, lut="strip.png"), effect(INSIDE), atol=4e-3)
    assert len(told) == ("Unity" in layout)


def test_an_ordinary_picture_is_no_table(mact):
    Image.fromarray(noise((64, 64, 3))).save("noise.png")
    assert "not a picture" in mact("convert", "noise.png", "--lut", "noise.png", "-o", "a.npy").err
    Image.new("RGB", (60, 60)).save("resized.png")
    assert "60 × 60" in mact("convert", "noise.png", "--lut", "resized.png", code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["identity.3dl", "vendor_title.cube", "hald.png"])
def test_a_damaged_table_is_refused_or_still_finite(tmp_path, name):
    random, content, refused = np.random.default_rng(2), (CASES / name).read_bytes(), 0
    for _ in range(100):
        (tmp_path / name).write_bytes(damage(content, random))
        try:
            with collected():
                table = read_table(tmp_path / name)
        except MactError:
            refused += 1
        else:
            assert np.isfinite(table(INSIDE[:50].astype(float))).all()
    assert refused > 20
