import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from imagecodecs import png_decode
from PIL import Image

from mact_cli.pipeline.comparing import highlight
from tests.files.pictures import noise
from tests.platforms import needs_a_cluster
from tests.support import CASES

SCENE, CHANGED = CASES / "scene.png", CASES / "changed.png"
PIXELS = [np.asarray(Image.open(path).convert("RGB")) for path in (SCENE, CHANGED)]
IS_CHANGED = (PIXELS[0] != PIXELS[1]).any(axis=-1)


def read(name):
    """libpng checks every checksum."""
    return png_decode(Path(name).read_bytes()).astype(int)


def is_hot(rgb):
    return rgb[..., 0] > rgb[..., 1] + 50


def test_the_changed_pixels_are_coloured_on_a_pale_grey_picture(mact, blocks):
    mact("diff", SCENE, CHANGED, "--highlight", "h.png")
    found = read("h.png")
    assert (is_hot(found) == IS_CHANGED).all()
    rest = found[~IS_CHANGED]
    assert (np.ptp(rest, axis=-1) == 0).all()
    assert rest.min() >= 150
    luma = np.asarray(Image.open(SCENE).convert("L"))[~IS_CHANGED]
    assert np.corrcoef(luma, rest[:, 0])[0, 1] > 0.9


def test_whatever_fails_the_check_shows(mact):
    limits = ["--threshold", "500", "--fail-above", "1"]
    mact("diff", SCENE, CHANGED, *limits, "--highlight", "h.png", code=1)
    assert (is_hot(read("h.png")) == IS_CHANGED).all()


def test_a_colour_on_one_side_only_is_blue(mact, blocks):
    np.save("b.npy", np.where(IS_CHANGED[..., None], np.nan, PIXELS[0] / 255))
    mact("diff", SCENE, "b.npy", "--highlight", "h.png")
    assert ((read("h.png") == (0, 70, 255)).all(axis=-1) == IS_CHANGED).all()


@pytest.mark.parametrize(
    "cluster", [[], pytest.param(["--cluster=local"], marks=[pytest.mark.slow, needs_a_cluster])]
)
def test_each_pair_that_differs_gets_one(mact, cluster):
    pytest.importorskip("distributed" if cluster else "os")
    for name in ("a/same", "b/same", "a/in/other", "b/in/other"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHANGED if name == "b/in/other" else SCENE, f"{name}.png")
    rows = mact("diff", "a", "b", "-r", "--highlight", "h/", "--json", *cluster).json["rows"]
    assert list(Path("h").rglob("*.png")) == [Path("h/in/other.diff.png")]
    assert [row["highlight"] for row in rows] == [str(Path("h/in/other.diff.png")), None]
    assert (is_hot(read("h/in/other.diff.png")) == IS_CHANGED).all()


@pytest.mark.parametrize("order", [1, -1])
def test_sizes_that_differ_fail_and_the_rest_is_marked(mact, blocks, order):
    Image.fromarray(np.pad(PIXELS[1][:, :60], ((0, 9), (0, 0), (0, 0)))).save("b.png")
    outputs = ["--highlight", "h.png", "-o", "map.tif"]
    assert "60 × 57" in mact("diff", *[SCENE, "b.png"][::order], *outputs, code=1).err
    found = read("h.png")
    assert found.shape == (57, 64, 3)
    assert (is_hot(found[:48]) == IS_CHANGED).all()
    is_green = found[..., 1] > found[..., 0] + 50
    assert is_green[48:].all()
    assert is_green[:, 60:].all()
    assert not is_green[:48, :60].any()
    assert not Path("map.tif").exists()


def test_it_replaces_no_input(mact):
    shutil.copy(SCENE, "a.png")
    assert "would overwrite" in mact("diff", "a.png", CHANGED, "--highlight", "a.png", code=1).err


@pytest.fixture
def stacks(mact):
    slightly = PIXELS[0].copy()
    slightly[0, 0] ^= 8
    np.save("a.npy", np.stack([PIXELS[0]] * 3))
    np.save("b.npy", np.stack([slightly, PIXELS[1], slightly]))


def test_of_a_stack_the_worst_page_is_drawn(mact, blocks, stacks):
    mact("diff", "a.npy", "b.npy", "--highlight", "h.png")
    assert (is_hot(read("h.png")) == IS_CHANGED).all()


@pytest.mark.slow
def test_the_plot_keeps_a_tall_shape_and_draws_the_worst_page(mact, monkeypatch, stacks):
    figures = []
    monkeypatch.setattr(
        "mact_cli.commands.diff.plot.save_figure", lambda *all: figures.append(all[0])
    )
    for name in ("a.npy", "b.npy"):
        np.save(name, np.tile(np.load(name), (1, 8, 1, 1)))
    mact("diff", "a.npy", "b.npy", "--plot", "p.png")
    chart = figures[0].axes[2]
    assert chart.get_box_aspect() == 6
    assert "page 1" in chart.get_title()
    assert ((chart.images[0].get_array() > 1) == np.tile(IS_CHANGED, (8, 1))).all()


def test_a_large_one_waits_on_disk_and_can_be_pickled(tmp_path, monkeypatch):
    monkeypatch.setattr(highlight, "_MOST_BYTES_HELD", 500)
    indices = noise((90, 70)) % highlight.ONE_SIDED
    whole, *rest = (highlight.Highlight(rows, False) for rows in np.split(indices, 18))
    for piece in rest:
        whole.add(piece)
    for each in (whole, pickle.loads(pickle.dumps(whole))):
        each.save(tmp_path / "h.png")
        assert read(tmp_path / "h.png").shape == (90, 70, 3)
        with Image.open(tmp_path / "h.png") as image:
            assert (np.asarray(image) == indices).all()
