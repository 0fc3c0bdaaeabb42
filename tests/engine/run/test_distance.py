"""The colour differences on every kernel, against float64, colour-science and Sharma's table."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mact_cli as mact
from mact_cli.color.distance import DIFFERENCES, METRICS
from mact_cli.measure.differences import (
    PAIR_KINDS,
    by_definition,
    lab_meter,
    lies_on_jump,
    seeded_pairs,
)
from tests.files.pictures import noise
from tests.support import CORPUS, needs_corpus


@pytest.mark.parametrize("kind", PAIR_KINDS)
@pytest.mark.parametrize("name", DIFFERENCES)
def test_each_metric_is_close_to_float64(kernel, name, kind):
    first, second = seeded_pairs(kind, 5003)
    kept = ~lies_on_jump(METRICS[name], first.astype(float), second.astype(float))
    errors = mact.delta_e(first, second, name, source="lab") - by_definition(
        METRICS[name], first, second
    )
    assert kept.mean() > 0.5
    assert np.abs(errors[kept]).max() < (5e-3 if name == "deuv" else 2e-4)


@pytest.mark.parametrize("name", DIFFERENCES)
def test_equal_colours_give_exactly_zero(kernel, name):
    assert not mact.delta_e(*seeded_pairs("equal", 3001), name).any()
    assert not mact.delta_e(noise((999, 3)), noise((999, 3)), name).any()


@pytest.mark.parametrize("name", ["de2000", "de76", "deok"])
def test_swapping_the_two_changes_no_bit(kernel, name):
    first, second = np.hstack([seeded_pairs(kind, 2001) for kind in PAIR_KINDS])
    assert_array_equal(mact.delta_e(first, second, name), mact.delta_e(second, first, name))


@needs_corpus
@pytest.mark.parametrize("method", ["minimax", "exact"])
def test_sharmas_34_pairs(kernel, method):
    table = np.loadtxt(CORPUS / "reference/ciede2000_pairs.csv", delimiter=",", skiprows=1)
    first, second, published = table[:, 1:4], table[:, 4:7], table[:, 7]
    assert_allclose(mact.delta_e(first, second, method=method), published, atol=2e-4)
    assert_allclose(mact.delta_e(second, first, method=method), published, atol=2e-4)


@pytest.mark.parametrize(
    ("name", "keywords", "method", "theirs"),
    [
        ("de2000", {}, "CIE 2000", {}),
        ("de2000", {"kL": 2}, "CIE 2000", {"textiles": True}),
        ("de94", {}, "CIE 1994", {}),
        ("de94-textiles", {}, "CIE 1994", {"textiles": True}),
        ("cmc", {}, "CMC", {}),
        ("cmc", {"kL": 1, "kC": 1.5}, "CMC", {"l": 1, "c": 1.5}),
        ("de76", {}, "CIE 1976", {}),
    ],
)
def test_the_metrics_agree_with_colour_science(kernel, name, keywords, method, theirs):
    colour = pytest.importorskip("colour")
    first, second = np.hstack([seeded_pairs(kind, 1000) for kind in ("near", "far")])
    expected = colour.delta_E(first.astype(float), second.astype(float), method, **theirs)
    assert_allclose(mact.delta_e(first, second, name, **keywords), expected, atol=2e-4)


def test_oklabs_distance_agrees_with_colour_science(kernel):
    colour = pytest.importorskip("colour")
    sides = noise((2, 500, 3))
    first, second = colour.XYZ_to_Oklab(colour.sRGB_to_XYZ(sides / 255))
    assert_allclose(
        mact.delta_e(*sides, "deok"), np.linalg.norm(first - second, axis=-1), atol=3e-4
    )


def test_the_three_weights_agree_with_scikit_image(kernel):
    peer = pytest.importorskip("skimage.color")
    first, second = seeded_pairs("far", 1000)
    expected = peer.deltaE_ciede2000(first.astype(float), second.astype(float), 1.5, 0.7, 3)
    assert_allclose(mact.delta_e(first, second, kL=1.5, kC=0.7, kH=3), expected, atol=2e-4)


@pytest.mark.parametrize("length", [1, 7, 8, 255, 257, 1025, 2100])
def test_any_two_sides_give_the_distance_of_their_lab(kernel, length):
    """Each side has its own type, alpha, order and encoding, and a pair's place does not matter."""
    random = np.random.default_rng(length)
    for _ in range(6):
        sides, sources = [], []
        for dtype in random.choice(["uint8", "uint16", "float32", "float64", "float16"], 2):
            samples = random.random((length, random.integers(3, 5)))
            top = np.iinfo(dtype).max if dtype.startswith("u") else 1
            sides.append((samples * top).astype(dtype))
            sources.append(str(random.choice(["srgb", "display-p3", "linear"])))
        order = str(random.choice(["rgb", "bgr"]))
        labs = [
            mact.convert(side[:, :3], source=source, order=order)
            for side, source in zip(sides, sources, strict=True)
        ]
        actual = mact.delta_e(*sides, source=sources, order=order)
        assert_allclose(actual, mact.delta_e(*labs, source="lab"), atol=1e-4)


def test_nan_and_infinity_spoil_their_own_pair_alone(kernel):
    first, second = seeded_pairs("far", 40)
    expected = mact.delta_e(first, second)
    first[3, 1], second[17, 0], first[39, 2] = np.nan, np.inf, -np.inf
    expected[[3, 17, 39]] = np.nan
    assert_array_equal(mact.delta_e(first, second), expected)


def test_a_meter_survives_pickling():
    first, second = seeded_pairs("far", 9)
    out = np.empty(9, np.float32)
    pickle.loads(pickle.dumps(lab_meter(METRICS["cmc"]))).run(first, second, out)
    assert_array_equal(out, mact.delta_e(first, second, "cmc"))
