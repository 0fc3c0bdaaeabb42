import csv
import io
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.stats import circmean, circstd

import mact_cli
from tests.files.pictures import noise

RGB = noise((40, 60, 3))
LAB = mact_cli.convert(RGB, method="exact", dtype="float64")
FIGURES = {"mean": np.mean, "std": np.std, "median": np.median, "min": np.min, "max": np.max}


@pytest.fixture(autouse=True)
def picture(mact):
    Image.fromarray(RGB).save("a.png")


def rows_of(mact, *arguments):
    return mact("stats", *arguments, "--json").json["rows"]


def assert_describes(row, lab):
    lab = lab.reshape(-1, 3)
    assert row["pixels"] == len(lab)
    for name, figure in FIGURES.items():
        found = np.array([row[f"{channel}_{name}"] for channel in "Lab"])
        allowed = np.maximum(0.01, 0.005 * np.abs(found)) if name == "median" else 1e-3
        assert (np.abs(found - figure(lab, axis=0)) <= allowed).all(), name


def test_the_whole_picture_and_its_regions(mact, kernel, blocks):
    (whole,) = rows_of(mact, "a.png")
    assert (whole["input"], whole["region"]) == ("a.png", "all")
    assert_describes(whole, LAB)
    first, second = rows_of(mact, "a.png", "--region", "3,5,20,9", "--region", "10,0,1,1")
    assert_describes(first, LAB[5:14, 3:23])
    assert_describes(second, LAB[0, 10])


def test_a_label_image_gives_a_row_for_each_label(mact, blocks):
    labels = np.random.default_rng(2).choice(np.uint16([0, 3, 700]), RGB.shape[:2])
    Image.fromarray(labels).save("labels.png")
    low, high = rows_of(mact, "a.png", "--mask", "labels.png")
    assert_describes(low, LAB[labels == 3])
    assert_describes(high, LAB[labels == 700])
    assert "700" in str(high["region"])


def test_labels_that_lie_in_different_rows_meet_each_region(mact, blocks):
    labels = np.zeros(RGB.shape[:2], np.uint8)
    labels[:4], labels[10:25, 5:], labels[33:, :20] = 9, 2, 5
    Image.fromarray(labels).save("labels.png")
    rows = rows_of(mact, "a.png", "--mask", "labels.png", "--region", "2,1,30,37")
    assert [row["region"] for row in rows] == ["2,1,30,37 2", "2,1,30,37 5", "2,1,30,37 9"]
    box = np.s_[1:38, 2:32]
    for row, label in zip(rows, (2, 5, 9), strict=True):
        assert_describes(row, LAB[box][labels[box] == label])


def test_a_painted_mask_is_named_by_its_colours_and_selects_only_where_it_shows(mact, blocks):
    paint = np.zeros((*RGB.shape[:2], 4), np.uint8)
    paint[:10], paint[10:20], paint[20:30] = (255, 128, 0, 255), (0, 0, 200, 1), (0, 99, 0, 0)
    paint[:5, :, 3] = 0
    Image.fromarray(paint).save("paint.png")
    rows = rows_of(mact, "a.png", "--mask", "paint.png")
    assert [row["region"] for row in rows] == ["#0000c8", "#ff8000"]
    assert_describes(rows[0], LAB[10:20])
    assert_describes(rows[1], LAB[5:10])


def test_masks_in_a_folder_go_by_name(mact, blocks):
    for folder in ("photos", "masks"):
        Path(folder).mkdir()
    for name, rows in (("one", 4), ("two", 9)):
        Image.fromarray(RGB).save(f"photos/{name}.bmp")
        Image.fromarray(np.indices(RGB.shape[:2])[0] < rows).save(f"masks/{name}.png")
    one, two = rows_of(mact, "photos", "--mask", "masks")
    assert_describes(one, LAB[:4])
    assert_describes(two, LAB[:9])


def test_a_grid_reads_the_patch_centres_and_not_their_frames(mact, blocks):
    patches = noise((4, 6, 3))
    cells = np.zeros((4, 20, 6, 20, 3), np.uint8)
    cells[:, 3:-3, :, 3:-3] = patches[:, None, :, None]
    Image.fromarray(np.pad(cells.reshape(80, 120, 3), [(7, 2), (11, 5), (0, 0)])).save("chart.png")
    rows = rows_of(mact, "chart.png", "--grid", "6x4", "--region", "11,7,120,80", "--to", "srgb")
    assert [row["region"] for row in rows[5:7]] == ["A6", "B1"]
    means = [[row[f"{channel}_mean"] for channel in "RGB"] for row in rows]
    assert_allclose(means, patches.reshape(-1, 3) / 255, atol=1e-5)


def test_hues_on_both_sides_of_zero_average_to_red(blocks):
    hues = np.random.default_rng(3).normal(-2, 9, (30, 30)) % 360
    hsv = np.dstack([hues, np.full((30, 30, 2), 0.7)])
    (row,) = mact_cli.stats(mact_cli.convert(hsv, "srgb", source="hsv"), to="hsv")
    assert row["H_mean"] == pytest.approx(circmean(hues, 360), abs=0.01)
    assert row["H_std"] == pytest.approx(circstd(hues, 360), abs=0.01)
    assert row["H_median"] == pytest.approx(np.median((hues + 180) % 360) + 180, abs=0.5)


def test_transparent_and_invalid_pixels_are_left_out(mact, blocks):
    pixels = np.dstack([RGB / 255, np.ones(RGB.shape[:2])]).astype(np.float32)
    pixels[:10, :, 3], pixels[10:20, :, 1] = 0, np.nan
    np.save("b.npy", pixels)
    assert_describes(rows_of(mact, "b.npy")[0], LAB[20:])


def test_python_gives_the_commands_rows(mact, blocks):
    assert mact_cli.stats("a.png") == rows_of(mact, "a.png")
    mask = np.indices(RGB.shape[:2])[1] > 50
    assert_describes(mact_cli.stats(RGB, mask=mask)[0], LAB[mask])


def test_the_table_has_a_swatch_and_the_csv_keeps_text(mact):
    Image.new("RGB", (3, 2), "#ff8800").save("=x.png")
    assert mact("stats", "=x.png").out.splitlines()[-1].split()[-1] == "#ff8800"
    (row,) = csv.DictReader(io.StringIO(mact("stats", "=x.png", "--csv").out))
    assert (row["input"], row["pixels"], float(row["L_std"])) == ("'=x.png", "6", 0)


def test_one_bad_file_does_not_cost_the_others_rows(mact):
    Path("bad.png").write_bytes(b"no picture")
    result = mact("stats", "bad.png", "a.png", "--json", code=1).json
    assert [each["input"] for each in result["failed"] + result["rows"]] == ["bad.png", "a.png"]


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ("--region 1,2,3", 2, "--region"),
        ("--region 50,0,20,5", 1, "60 × 40"),
        ("--grid 6", 2, "6x4"),
        ("--grid 100x4", 1, "a.png"),
        ("--patch 0.5", 2, "--grid"),
        ("--mask small.png", 1, "small.png is 3 × 2"),
        ("--csv --json", 2, "choose one"),
    ],
)
def test_refusals(mact, options, code, cause):
    Image.new("L", (3, 2)).save("small.png")
    assert cause in mact("stats", "a.png", *options.split(), code=code).err


@pytest.mark.parametrize("parts", ["--objects=1", "--palette=2"])
@pytest.mark.parametrize("paging", [[], ["--per-page"]])
def test_a_csv_with_no_row_has_the_usual_heading(mact, parts, paging):
    line = ["stats", "a.png", parts, *paging, "--csv", "--where"]
    heading, *rows = mact(*line, "L > 50").out.splitlines()
    assert rows
    assert mact(*line, "L > 50 and L < 40").out.splitlines() == [heading]
