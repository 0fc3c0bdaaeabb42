import csv
import io
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli
from mact_cli.color.distance import ciede2000
from tests.files.pictures import noise
from tests.platforms import needs_a_cluster

A = noise((40, 50, 3))
B = (A + np.random.default_rng(1).integers(-6, 7, A.shape)).clip(0, 255).astype(np.uint8)
DISTANCES = ciede2000(*(mact_cli.convert(each, method="exact", dtype="float64") for each in (A, B)))


def save(name, pixels, **keywords):
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(name, **keywords)


@pytest.fixture(autouse=True)
def pictures(mact):
    save("a.png", A)
    save("b.png", B)


def row_of(mact, *arguments):
    (row,) = mact("diff", *arguments, "--json").json["rows"]
    return row


def test_the_figures_and_the_map(mact, kernel, blocks):
    row = row_of(mact, "a.png", "b.png", "--threshold", "2", "-o", "map.tif")
    y, x = np.unravel_index(DISTANCES.argmax(), DISTANCES.shape)
    assert (row["pixels"], row["worst"]) == (2000, [x, y])
    assert row["above"] == pytest.approx((DISTANCES > 2).mean(), abs=1e-3)
    expected = [DISTANCES.mean(), np.sqrt((DISTANCES**2).mean())]
    expected += list(np.percentile(DISTANCES, [50, 95, 99, 100]))
    names = ("mean", "rms", "median", "p95", "p99", "max")
    assert_allclose([row[name] for name in names], expected, atol=0.01)
    assert_allclose(tifffile.imread("map.tif"), DISTANCES, atol=1e-3)


def test_the_table(mact):
    title, heading, _, row = mact("diff", "a.png", "a.png").out.splitlines()
    assert title == "ΔE00 between a.png and a.png"
    assert heading.split()[:3] == ["pixels", "mean", "rms"]
    assert row.split() == ["2,000", *["0.00"] * 6, "0.00%"]


def test_each_side_has_its_own_profile_depth_orientation_and_layout(mact, blocks):
    mact("convert", "a.png", "--to", "prophoto", "--depth", "16", "--tile", "16", "-o", "wide.tif")
    mact("convert", "a.png", "--to", "oklch", "-o", "oklch.tif")
    exif = Image.Exif()
    exif[274] = 6
    save("turned.png", np.rot90(A), exif=exif)
    assert row_of(mact, "wide.tif", "turned.png")["max"] < 0.02
    assert row_of(mact, "turned.png", "oklch.tif")["max"] < 0.002


@pytest.mark.parametrize("color", ["#ff8800", "255,136,0", "lab:68.658,38.839,74.985"])
def test_against_a_typed_colour(mact, color, blocks):
    expected = mact_cli.delta_e(A, np.uint8([255, 136, 0]), "cmc", kL=1).mean()
    row = row_of(mact, "a.png", color, "--metric", "cmc", "--kl", "1")
    assert row["mean"] == pytest.approx(expected, abs=0.01)


def test_a_mask_chooses_the_pixels(mact, blocks):
    mask = np.zeros(A.shape[:2], np.uint8)
    mask[5:9, 10:30] = 7
    save("mask.png", mask)
    row = row_of(mact, "a.png", "b.png", "--mask", "mask.png", "-o", "map.npy")
    assert (row["pixels"], row["mean"]) == (80, pytest.approx(DISTANCES[mask > 0].mean(), abs=1e-3))
    assert (np.isnan(np.load("map.npy")) == (mask == 0)).all()


def test_alpha_that_differs_is_counted_and_fails_a_check(mact, blocks):
    alpha = np.full(A.shape[:2], 255, np.uint8)
    alpha[0, :5], alpha[1, :3] = 0, 128
    save("alpha.png", np.dstack([A, alpha]))
    (row,) = mact("diff", "a.png", "alpha.png", "--fail-above=1", "--json", code=1).json["rows"]
    assert (row["pixels"], row["alpha_differs"], row["exceeding"]) == (2000, 8, 8)


@pytest.mark.parametrize(("x", "y"), [(0, 0), (7, 22), (49, 39)])
def test_the_worst_pixel_is_the_first_of_its_equals(mact, blocks, x, y):
    flat = np.zeros_like(A)
    save("flat.png", flat)
    flat[y, x] = flat[39, 49] = 200
    save("spots.png", flat)
    row = row_of(mact, "flat.png", "spots.png")
    assert (row["worst"], row["above_pixels"]) == ([x, y], 1 if y == 39 else 2)


def test_invalid_pixels_are_counted_and_left_out(mact, blocks):
    is_invalid = np.random.default_rng(4).random(A.shape[:2]) < 0.1
    np.save("holes.npy", np.where(is_invalid[..., None], np.nan, B / 255).astype(np.float32))
    row = row_of(mact, "a.png", "holes.npy")
    assert (row["invalid"], row["pixels"]) == (is_invalid.sum(), (~is_invalid).sum())
    assert row["mean"] == pytest.approx(DISTANCES[~is_invalid].mean(), abs=1e-3)
    known = np.where(is_invalid, 0, DISTANCES)
    assert row["worst"][::-1] == list(np.unravel_index(known.argmax(), known.shape))


def test_fail_above_judges_the_named_figure(mact):
    assert "the max ΔE00 is" in mact("diff", "a.png", "b.png", "--fail-above", "3", code=1).err
    mact("diff", "a.png", "b.png", "--fail-above", "3", "--fail-on", "mean")
    mact("diff", "a.png", "a.png", "--fail-above", "0")


def make_folders():
    for name, pixels in {"x/=1.png": A, "y/=1.png": B, "x/2.png": A, "y/2.bmp": A}.items():
        save(name, pixels)
    save("y/lone.png", A)


def test_folders_are_paired_by_name(mact):
    make_folders()
    result = mact("diff", "x", "y", "--json", "-o", "maps").json
    assert [Path(row["other"]).name for row in result["rows"]] == ["2.bmp", "=1.png"]
    assert [row["max"] > 0 for row in result["rows"]] == [False, True]
    assert result["unpaired"] == [str(Path("y/lone.png"))]
    assert sorted(path.name for path in Path("maps").iterdir()) == ["2.diff.tif", "=1.diff.tif"]
    assert "lone.png" in mact("diff", "x", "y").out
    assert "has no partner" in mact("diff", "x", "y", "--fail-above", "100", code=1).err


def test_a_name_like_a_formula_stays_text(mact):
    save("=SUM(1).png", B)
    (row,) = csv.DictReader(io.StringIO(mact("diff", "=SUM(1).png", "a.png", "--csv").out))
    assert row["input"] == "'=SUM(1).png"


@pytest.mark.slow
@pytest.mark.parametrize("command", [["diff", "x", "y"], ["stats", "x", "y", "--grid", "2x2"]])
@needs_a_cluster
def test_a_cluster_gives_the_same_rows(mact, command):
    pytest.importorskip("distributed")
    make_folders()
    rows = mact(*command, "--json").json["rows"]
    assert mact(*command, "--json", "--cluster", "local").json["rows"] == rows


@pytest.mark.slow
@needs_a_cluster
def test_a_worker_in_another_folder_finds_both_pictures_and_the_mask(mact):
    distributed = pytest.importorskip("distributed")
    save("mask.png", np.indices(A.shape[:2])[0] < 9)
    Path("elsewhere").mkdir()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.run(os.chdir, Path("elsewhere").absolute())
        options = ["--mask", "mask.png", "-o", "map.npy", "--cluster", cluster.scheduler_address]
        row = row_of(mact, "a.png", "b.png", *options)
    assert row["mean"] == pytest.approx(DISTANCES[:9].mean(), abs=1e-3)
    assert_allclose(np.load("map.npy")[:9], DISTANCES[:9], atol=1e-3)


def test_threads_change_nothing(mact):
    for name, pixels in zip(("c.tif", "d.tif"), noise((2, 900, 1000, 3)), strict=True):
        tifffile.imwrite(name, pixels, tile=(64, 64) if name == "c.tif" else None)
    for command in (["diff", "c.tif", "d.tif"], ["stats", "c.tif", "--to", "lch"]):
        one, many = (mact(*command, "--json", "--threads", count).out for count in (1, 5))
        assert one == many


def test_the_plot(mact):
    assert "wrote diff.png" in mact("diff", "a.png", "b.png", "--plot", "diff.png").err
    assert len(Image.open("diff.png").getcolors(1 << 20)) > 2000


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("a.png small.png", 1, "a.png is 50 × 40 and small.png is 50 × 9"),
        ("a.png gone.png", 1, "gone.png: No such file"),
        ("#ff8800 a.png", 2, "put the colour"),
        ("a.png #ff888", 2, "neither a file nor a colour"),
        ("a.png b.png -o map.png", 2, "write a TIFF or npy"),
        ("a.png b.png -o b.png --format tiff", 1, "would overwrite"),
        ("a.png b.png --plot a.png", 1, "would overwrite"),
        ("a.png b.png --fail-on p95", 2, "give that too"),
        ("a.png b.png --threshold -1", 2, "0 or more"),
    ],
)
def test_refusals(mact, arguments, code, cause):
    save("small.png", A[:9])
    assert cause in mact("diff", *arguments.split(), code=code).err


def test_evaluate_of_two_images_points_here(mact):
    assert "mact diff a.png b.png" in mact("evaluate", "a.png", "b.png", "--to", "lab").err


def test_evaluate_and_bench_cover_the_distances(mact):
    rows = mact("evaluate", "--distances", "--pairs", "5000", "--json").json["rows"]
    assert 0 < max(row["max"] for row in rows if row["metric"] == "de2000") < 1e-3
    assert (
        "de94"
        in mact(
            "evaluate", "--distances", "--pairs=50", "--fail-above=0", "--metric=de94", code=1
        ).err
    )
    timed = mact("bench", "--distances", "--metric=de2000", "--pairs=500", "--rounds=1", "--json")
    assert [row["method"] for row in timed.json["rows"]] == ["minimax", "exact"]
    assert "drop the images" in mact("bench", "a.png", "--distances", code=2).err
