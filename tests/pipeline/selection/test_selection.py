"""Conditions, objects and palettes, against NumPy and SciPy."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import mact_cli
from mact_cli.kernels.nearest import nearest
from tests.files.pictures import noise
from tests.support import CASES, CORPUS, needs_corpus

pytestmark = pytest.mark.filterwarnings("ignore:.*(no object|no pixel)")

SCENE = CASES / "scene.png"
GREEN, PINK = pytest.approx(57.959, abs=0.01), pytest.approx(52.461, abs=0.01)
# Each as it is typed, in float64, and its likely values.
QUANTITIES = {
    "a": (lambda to: to("lab")[..., 1], -30, 30),
    "L": (lambda to: to("lab")[..., 0], 30, 80),
    "hsv.H": (lambda to: to("hsv")[..., 0], 40, 300),
    "lch.C": (lambda to: to("lch")[..., 1], 20, 70),
    "display-p3.G": (lambda to: to("display-p3")[..., 1], 0.2, 0.8),
    "2*srgb.G - srgb.R - srgb.B": (lambda to: to("srgb") @ [-1, 2, -1], -0.5, 0.5),
    "de(#4a6a45)": (lambda to: mact_cli.delta_e(to("lab"), "#4a6a45", dtype="float64"), 20, 50),
}


def condition(chance, to, depth=2):
    """Its text, and its truth for each pixel. No pixel lies within rounding of a number in it."""
    kind = chance.choice(["<", ">=", "between", "and", "or", "not"][: 6 if depth else 3])
    if kind in ("and", "or", "not"):
        (first, one), (second, other) = (condition(chance, to, depth - 1) for _ in range(2))
        if kind == "not":
            return f"not ({first})", ~one
        return f"({first}) {kind} ({second})", one & other if kind == "and" else one | other
    name = chance.choice(list(QUANTITIES))
    quantity, low, high = QUANTITIES[name]
    values = quantity(to)
    likely = np.unique(values[(low < values) & (values < high)])
    gaps = np.flatnonzero(np.diff(likely) > 2e-3 * (high - low))
    low, high = sorted((likely[gap] + likely[gap + 1]) / 2 for gap in chance.choice(gaps, 2))
    if kind == "between":
        return f"{low} < {name} <= {high}", (low < values) & (values <= high)
    return f"{name} {kind} {low}", values < low if kind == "<" else values >= low


@pytest.mark.parametrize("seed", range(12))
def test_conditions_and_objects_agree_with_numpy_and_scipy(seed, tiny_blocks):
    chance = np.random.default_rng(seed)
    height, width = chance.integers(24, 40, 2)
    rgb = chance.integers(0, 256, (20, 14, 3), np.uint8).repeat(2, 0).repeat(3, 1)[:height, :width]
    rgb[:2, :6] = 90
    is_shown = chance.random((height, width)) > (0.1 if seed % 2 else 0)
    picture = np.dstack([rgb, is_shown * np.uint8(255)]) if seed % 2 else rgb
    options = {"to": ("lab", "lch", "srgb")[seed % 3]}
    offered = is_shown.copy()
    if seed % 4 > 1:
        options |= {"mask": chance.random((height, width)) > 0.2, "region": (3, 2, 20, 21)}
        offered &= (
            options["mask"] & np.pad(np.ones((21, 20), bool), [(2, 40), (3, 40)])[:height, :width]
        )

    def to(space):
        return mact_cli.convert(rgb, space, method="exact", dtype="float64", undefined="nan")

    text, truth = condition(chance, to)
    truth &= offered
    first = "R_mean" if options["to"] == "srgb" else "L_mean"
    values = to(options["to"])[..., 0]
    assert_array_equal(mact_cli.select(picture, text, **options), truth)
    (row,) = mact_cli.stats(picture, where=text, **options)
    assert (row["pixels"], row["share"]) == (truth.sum(), truth.sum() / offered.sum())

    labels, _ = ndimage.label(truth, np.ones((3, 3)))
    pieces = [(labels == n, box) for n, box in enumerate(ndimage.find_objects(labels), 1)]
    pieces = [(piece, box) for piece, box in pieces if piece.sum() >= 7]
    rows = mact_cli.stats(picture, where=text, objects=7, **options)
    for number, (row, (piece, box)) in enumerate(zip(rows, pieces, strict=True), 1):
        assert np.s_[row["y"] : row["y"] + row["height"], row["x"] : row["x"] + row["width"]] == box
        assert (row["label"], row["pixels"]) == (number, piece.sum())
        assert row["share"] == piece.sum() / offered.sum()
        assert row[first] == pytest.approx(values[piece].mean(), abs=1e-3)


def rows_of(mact, *arguments):
    return mact("stats", *arguments, "--json").json["rows"]


def test_the_share_of_green(mact):
    (row,) = rows_of(mact, SCENE, "--where", "a < -5")
    assert (row["pixels"], row["L_mean"], row["share"]) == (256, GREEN, 1 / 12)


def test_each_label_has_its_own_share(mact):
    rows = rows_of(mact, SCENE, "--mask", CASES / "white_background.png", "--where", "a < -5")
    assert [(row["label"], row["share"]) for row in rows] == [(1, 1), (2, 0)]


def test_a_turned_photograph_and_its_mask_draw_a_warning(mact):
    said = mact("stats", CASES / "turned.jpg", "--mask", CASES / "mask.png").err
    assert "warning" in said
    assert "-Orientation#=3" in said


def test_objects_come_in_reading_order(mact):
    rows = rows_of(mact, SCENE, "--where", "b > -50", "--objects", 20)
    assert [(row["L_mean"], row["x"], row["y"]) for row in rows] == [(GREEN, 5, 5), (PINK, 20, 30)]
    outcome = mact("stats", SCENE, "--where", "b > -50", "--objects", 257, "--json")
    assert outcome.json["rows"] == []
    assert "no object" in outcome.err


def test_the_pages_of_a_stack_have_their_own_objects_and_one_palette(mact, blocks):
    scene = np.array(Image.open(SCENE))
    tifffile.imwrite("two.tif", np.stack([scene, scene[::-1]]), photometric="rgb")
    rows = rows_of(mact, "two.tif", "--where", "a < -5", "--objects", 1)
    assert [(row["label"], row["page"], row["y"]) for row in rows] == [(1, 0, 5), (2, 1, 27)]
    assert [row["pixels"] for row in rows_of(mact, "two.tif", "--palette", 3)] == [5376, 512, 256]
    assert mact_cli.select("two.tif", "a < -5").sum(axis=(1, 2)).tolist() == [256, 256]


@pytest.mark.parametrize(
    "options",
    [
        ["--where", "100 < hsv.H < 140 or de(#c850a0) < 2"],
        ["--where", "b > -50", "--objects", 20],
        ["--palette", 3],
        ["--grid", "20x15"],
        ["--mask", SCENE, "--where", "b > -50", "--region", "0,0,30,40"],
    ],
    ids=lambda options: options[-2],
)
@pytest.mark.parametrize("name", ["m.png", "m.tif"])
def test_a_saved_mask_selects_the_same(mact, options, name, tiny_blocks):
    first = rows_of(mact, SCENE, *options, "--save-mask", name)
    again = rows_of(mact, SCENE, "--mask", name)
    first = [(row["pixels"], round(row["L_mean"], 3)) for row in first if row["pixels"]]
    assert [(row["pixels"], round(row["L_mean"], 3)) for row in again] == first
    assert first


def test_saved_masks_keep_the_place_on_earth_and_are_found_by_name(mact):
    scale = [(33550, "d", 3, (0.5, 0.5, 0)), (33922, "d", 6, (0, 0, 0, 7e5, 5e6, 0))]
    tifffile.imwrite("a.tif", np.array(Image.open(SCENE)), extratags=scale)
    mact("stats", "a.tif", SCENE, "--where", "a < -5", "--save-mask", "masks")
    with tifffile.TiffFile("masks/a.mask.tif") as saved:
        assert saved.pages[0].tags[33922].value == scale[1][3]
    assert [row["pixels"] for row in rows_of(mact, "a.tif", SCENE, "--mask", "masks")] == [256] * 2


@pytest.mark.parametrize("to", ["lab", "lch", "hsv", "srgb"])
def test_a_palette_of_few_colours_is_those_colours(mact, to, blocks):
    rows = rows_of(mact, SCENE, "--palette", 5, "--to", to)
    assert [row["swatch"] for row in rows] == ["#283cc8", "#28a03c", "#c850a0"]
    assert [row["share"] for row in rows] == [2688 / 3072, 256 / 3072, 128 / 3072]


def test_a_palette_is_of_the_selection(mact, blocks):
    rows = rows_of(mact, SCENE, "--palette", 2, "--where", "b > -50")
    assert [(row["L_mean"], row["share"]) for row in rows] == [(GREEN, 1 / 12), (PINK, 1 / 24)]


def test_reds_on_both_sides_of_zero_are_one_colour():
    lch = np.repeat([[50, 40, 359], [50, 40, 1], [50, 40, 60]], [5, 5, 4], axis=0).astype(float)
    rows = mact_cli.stats(lch, "lch", source="lch", palette=2)
    assert [row["pixels"] for row in rows] == [10, 4]


def test_a_palette_is_numbered_by_size_in_its_rows_and_in_its_mask(mact):
    np.save("a.npy", noise((400, 500, 3)))
    rows = rows_of(mact, "a.npy", "--palette", 12)
    sizes = [row["pixels"] for row in rows]
    assert [row["label"] for row in rows] == list(range(1, 13))
    assert sizes == sorted(sizes, reverse=True)
    assert rows_of(mact, "a.npy", "--palette", 12, "--save-mask", "m.npy") == rows
    assert np.bincount(np.load("m.npy").ravel())[1:].tolist() == sizes


def squared_error(rows):
    return sum(row["pixels"] * row[f"{channel}_std"] ** 2 for row in rows for channel in "Lab")


@pytest.mark.slow
def test_a_palette_finds_planted_clusters_whatever_the_threads():
    chance = np.random.default_rng(5)
    centres = chance.uniform([20, -60, -60], [90, 60, 60], (7, 3))
    planted = chance.choice(7, (700, 800), p=np.arange(7, 0, -1) / 28)
    lab = (centres[planted] + chance.normal(0, 2, (700, 800, 3))).astype(np.float32)
    rows = mact_cli.stats(lab, source="lab", palette=7, threads=1)
    assert_allclose([[row[f"{each}_mean"] for each in "Lab"] for row in rows], centres, atol=0.1)
    assert rows == mact_cli.stats(lab, source="lab", palette=7, threads=3)


@pytest.mark.slow
@needs_corpus
def test_a_palette_is_as_good_as_scikit_learns():
    cluster = pytest.importorskip("sklearn.cluster")
    path = CORPUS / "photos/chelsea.png"
    theirs = cluster.KMeans(5, n_init=10, random_state=0).fit(mact_cli.read(path).reshape(-1, 3))
    assert squared_error(mact_cli.stats(path, palette=5)) < 1.02 * theirs.inertia_


@pytest.mark.parametrize("count", [1, 511, 1030])
def test_the_nearest_centre(kernel, count):
    planes, centres = noise((3, count)).astype(float), noise((9, 3))[::-1].astype(float)
    distances = np.square(planes.T[:, None] - centres).sum(axis=-1)
    planes[1, 0], distances[0] = np.nan, 0
    assert_array_equal(nearest(planes, centres), distances.argmin(axis=1) + 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--objects", 0], "fewest pixels"),
        (["--palette", 257], "from 1 to 256"),
        (["--palette", 2, "--objects", 2], "choose one"),
        (["--where", " "], "is a condition"),
        (["--save-mask", "m.jpg"], "do not survive"),
        (["--save-mask", "-"], "writes a file"),
        (["--plot", "p.png", CASES / "mask.png"], "one picture"),
    ],
)
def test_refusals(mact, options, cause):
    assert cause in mact("stats", SCENE, *options, code=2).err


def test_the_whole_selection_is_held_within_the_limit_on_pixels(mact):
    np.save("a.npy", noise((40, 60, 3)))
    mact("stats", "a.npy", "--max-pixels", 2000, "--where", "a < 0", "--palette", 2)
    assert (
        "--max-pixels 2400"
        in mact("stats", "a.npy", "--max-pixels", 2000, "--objects", 2, code=1).err
    )


def test_a_saved_mask_does_not_replace_its_picture(mact):
    Image.open(SCENE).save("a.png")
    assert mact("stats", "a.png", "--save-mask", "a.png", code=None).code
    assert Image.open("a.png").mode == "RGB"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "texts"),
    [
        (["--where", "b > -50", "--objects", 20], ["1   #28a03c   8.3%", "2   #c850a0   4.2%"]),
        (["--palette", 2, "--where", "a < 0"], ["1   #28a03c   8.3%"]),
        (["--grid", "2x2"], ["<!-- B2 -->"]),
        (["--where", "L > 99", "--objects", 1], ["0 of 0 rows"]),
        (["--where", "L > 99"], ["0 px"]),
    ],
)
def test_the_plot_names_what_was_measured(mact, tmp_path, tiny_blocks, options, texts):
    pytest.importorskip("matplotlib")
    mact("stats", SCENE, *options, "--plot", "p.svg")
    assert all(text in (tmp_path / "p.svg").read_text() for text in texts)


@pytest.mark.slow
def test_a_cluster_gives_the_same_rows(mact):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster:
        for options in (["--palette", 2], ["--objects", 20, "--save-mask", "masks"]):
            line = [SCENE, CASES / "turned.jpg", "--where", "b > -50 and de(red) > 1", *options]
            there = rows_of(mact, *line, "--cluster", cluster.scheduler_address)
            assert there == rows_of(mact, *line)
            assert len(there) == 4
