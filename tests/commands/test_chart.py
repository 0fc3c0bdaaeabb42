"""`mact chart`, and `--chart` in the other commands."""

import csv
import io
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli
from mact_cli.color.distance import ciede2000
from mact_cli.pipeline import charts
from tests.device.charts.scenes import CHART, LEAVES, MAKER, OTHER_BOXES, OTHERS, scene

slow = pytest.mark.slow
PHOTO = scene(0)
CORNERS = ["--corners", ",".join(f"{number:.0f}" for number in PHOTO.corners[[2, 0, 1, 3]].ravel())]
BY_CORNERS = ["--chart", "colorchecker", *CORNERS]
REGIONS = [f"--region={','.join(map(str, box))}" for box in OTHER_BOXES]


@pytest.fixture(autouse=True)
def photo(tmp_path):
    Image.fromarray(PHOTO.pixels).save(tmp_path / "a.png", compress_level=1)


@pytest.fixture
def opencv():
    pytest.importorskip("cv2")


def worst_miss(mact, *arguments):
    rows = mact("stats", *arguments, *REGIONS, "--white=d50", "--json").json["rows"]
    return ciede2000(np.array([[row[f"{c}_mean"] for c in "Lab"] for row in rows]), OTHERS).max()


def test_each_leaf_of_a_folder_gets_its_true_colour(mact, opencv):
    Path("leaves").mkdir()
    shutil.copy(LEAVES, "leaves")
    line = ["--chart", "colorchecker", "--where", "a < -5", "--objects", "200", "--to", "lch"]
    rows = list(csv.DictReader(io.StringIO(mact("stats", "leaves/", *line, "--csv").out)))
    # The chart's green patches are not among them.
    assert len(rows) == len(MAKER["LEAVES"])
    assert {row["white"] for row in rows} == {"d65"}
    assert 0 < float(rows[0]["chart_error"]) < 1
    drawn = np.array([np.add(leaf[-2], leaf[-1]) / 2 for leaf in MAKER["LEAVES"]])
    expected = mact_cli.convert(drawn, source="lab:d50", to="lch")
    found = np.array([[float(row[f"{name}_median"]) for name in "LCh"] for row in rows])
    assert_allclose(found[found[:, 0].argsort()], expected[expected[:, 0].argsort()], atol=3.5)


def test_corners_need_no_opencv(mact, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    assert worst_miss(mact, "a.png", *BY_CORNERS) < 2
    assert 'pip install ".[chart]"' in mact("stats", "a.png", "--chart=colorchecker", code=1).err


@slow
@pytest.mark.parametrize("to", ["srgb", "rgb", "display-p3", "hsv", "hsi", "oklch", "xyz"])
def test_every_target_comes_after_the_calibration(mact, to, blocks):
    mact("convert", "a.png", *BY_CORNERS, "--to", to, "-o", "out.tif")
    lab = mact_cli.read("out.tif", white="d50")
    means = [lab[y : y + h, x : x + w].mean(axis=(0, 1)) for x, y, w, h in OTHER_BOXES]
    assert ciede2000(np.array(means), OTHERS).max() < 2


def test_a_jpeg_is_written_calibrated(mact):
    (row,) = mact("convert", "a.png", *BY_CORNERS, "--to=srgb", "-o", "b.jpg", "--json").json[
        "rows"
    ]
    assert row["chart_error"] < 1.5
    assert worst_miss(mact, "b.jpg") < 2


@slow
def test_chart_from_serves_pictures_without_a_chart(mact):
    bare = PHOTO.pixels.copy()
    bare[:-48] = PHOTO.pixels[-20, 20]
    Image.fromarray(bare).save("b.png", compress_level=1)
    line = ["--chart-from", "a.png", *CORNERS]
    assert worst_miss(mact, "b.png", *line) < 2
    # The chart is left out only of a picture that has it.
    rows = mact("stats", "a.png", "b.png", *line, "--where", "L > -1", "--json").json["rows"]
    assert rows[0]["pixels"] < 0.8 * rows[1]["pixels"]
    assert rows[1]["pixels"] == bare.size // 3
    assert "a.png" in mact("convert", "b.png", *line, "--to=srgb", "-o", "a.png", code=None).err
    assert np.array_equal(Image.open("a.png"), PHOTO.pixels)


@slow
def test_diff_calibrates_each_side_by_its_own_chart(mact, opencv):
    for name, gains in (("warm.png", (0.9, 0.7, 0.4)), ("cold.png", (0.4, 0.5, 0.7))):
        Image.fromarray(scene(0, is_jpeg=False, gains=gains, noise=0).pixels).save(name)
    plain, calibrated = (
        mact("diff", "warm.png", "cold.png", "--json", *chart).json["rows"][0]
        for chart in ([], ["--chart", "colorchecker"])
    )
    assert plain["median"] > 10
    assert calibrated["median"] < 1.5
    assert calibrated["chart_error"] < 1.5


@slow
def test_a_very_large_picture_is_thinned_for_the_search(mact, opencv, monkeypatch, tiny_blocks):
    monkeypatch.setattr(charts, "_MOST_BYTES", PHOTO.pixels.size // 3)
    assert_allclose(
        mact("chart", "a.png", "--json").json["rows"][0]["centres"], PHOTO.centres, atol=2
    )
    assert worst_miss(mact, "a.png", *BY_CORNERS) < 2


@slow
@pytest.mark.parametrize("cluster", [[], ["--cluster", "local", "--threads", "1"]])
def test_a_batch_goes_on_after_a_refusal(mact, opencv, cluster):
    if cluster:
        pytest.importorskip("distributed")
    Image.new("RGB", (60, 40)).save("blank.png")
    Image.fromarray(scene(0, gains=(5, 5, 5)).pixels).save("burnt.png")
    names = ["blank.png", "burnt.png", "a.png"]
    result = mact("stats", *names, "--chart=colorchecker", *cluster, "--json", code=1).json
    assert [row["input"] for row in result["rows"]] == ["a.png"]
    assert "no chart" in result["failed"][0]["error"]
    assert "burnt.png" in result["failed"][1]["error"]


def test_a_refused_fit_keeps_its_centres_and_writes_no_table(mact):
    outcome = mact(
        "chart", "a.png", *CORNERS, "--chart-limit=0.01", "-o", "t.npz", "--json", code=1
    )
    (row,) = outcome.json["rows"]
    assert_allclose(row["centres"], PHOTO.centres, atol=1)
    assert row["mean"] < row["max"] < row["before"]
    assert "fits badly" in row["error"]
    assert not Path("t.npz").exists()


def test_corners_beside_the_chart_fail(mact):
    wrong = ",".join(f"{number:.0f}" for number in (PHOTO.corners + 15).ravel())
    assert (
        "uneven" in mact("stats", "a.png", "--chart=colorchecker", "--corners", wrong, code=1).err
    )


@slow
@pytest.mark.parametrize("table", ["t.npz", "t.cube"])
def test_the_table_and_the_plot_are_saved(mact, table):
    pytest.importorskip("matplotlib")
    assert "accepted" in mact("chart", "a.png", *CORNERS, "-o", table, "--plot", "plots/").out
    assert Image.open("plots/a.chart.png").width > 1000
    assert worst_miss(mact, "a.png", "--lut", table, "--to", "lab") < 2


@pytest.mark.parametrize("is_named", [True, pytest.param(False, marks=slow)])
def test_any_grid_with_a_file_of_its_colours(mact, is_named):
    lab = CHART.lab[[*range(13), *range(17, 24)]]
    photo = scene(5, lab, columns=5)
    Image.fromarray(photo.pixels).save("b.png", compress_level=1)
    # Letters are columns here, and the file runs down them.
    order = np.arange(20).reshape(4, 5).T.ravel()
    names = [f"{'ABCDE'[i % 5]}{i // 5 + 1:02}" if is_named else f"patch {i}" for i in order]
    lines = [f"{name},{L},{a},{b}" for name, (L, a, b) in zip(names, lab[order], strict=True)]
    Path("card.csv").write_text("\n".join(["name,L,a,b", *lines]))
    corners = ",".join(map(str, photo.centres[[0, 4, 19, 15]].ravel()))
    assert worst_miss(mact, "b.png", "--chart", "card.csv", "--corners", corners) < 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--corners 1,2,3,4,5,6,7,8", "name it"),
        ("--chart-limit 3", "name it"),
        ("--chart colourchequer", "colorchecker"),
        ("--chart colorchecker --corners 1,2,3", "four corner patches"),
        ("--chart colorchecker --corners 0,0,10,10,20,20,30,30", "four corners"),
        ("--chart colorchecker --chart-limit nan", "above 0"),
        ("--chart colorchecker --intent absolute", "only for an ICC file"),
        ("--chart colorchecker --method prism", "place of a table"),
    ],
)
def test_wrong_usage(mact, arguments, message):
    assert message in mact("convert", "a.png", *arguments.split(), code=2).err


def test_only_rgb_is_calibrated(mact):
    Image.open("a.png").convert("L").save("grey.png")
    assert "it is grey" in mact("stats", "grey.png", *BY_CORNERS, code=1).err


def test_a_chart_too_large_to_search_for_is_refused_at_once(mact):
    outcome = mact("chart", "a.png", "--chart", LEAVES.with_name("printer.ti3"), code=2)
    assert "give --corners" in outcome.err


@pytest.mark.parametrize(
    ("heading", "row", "cause"),
    [
        ("name,L,a", "A,50,2", "no line is a CSV header"),
        ("L*,a*,b*", "0.5,0,0", "stays below 1.5"),
        ("L*,a*,b*,L*,a*,b*", "50,0,0,4,4,4", "could be meant"),
    ],
)
def test_a_faulty_reference_gets_advice_that_can_be_followed(mact, heading, row, cause):
    Path("card.csv").write_text("\n".join([heading, *[row] * 24]))
    message = " ".join(mact("chart", "a.png", "--chart", "card.csv", code=1).err.split())
    assert cause in message
    assert "one set of columns" in message
    assert "--columns" not in message


def test_a_selection_says_that_it_keeps_the_chart_of_raw_frames(mact):
    PHOTO.pixels.tofile("a.raw")
    height, width = PHOTO.pixels.shape[:2]
    line = ["stats", "a.raw", f"--raw={width}x{height}", *BY_CORNERS, "--chart-from=a.png"]
    assert "not searched" in mact(*line, "--where", "a < -5").err
    assert "not searched" not in mact(*line).err
