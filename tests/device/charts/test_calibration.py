"""What is read of a chart, what is fitted to it, and what that does to other colours."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mact_cli as mact
from mact_cli.color.distance import ciede2000
from mact_cli.color.spaces.lab import from_lab
from mact_cli.device.camera_fit import fit_camera
from mact_cli.device.charts.reference import built_in_chart
from tests.device.charts.scenes import CHART, OTHER_BOXES, OTHERS, disc, light, scene
from tests.support import CORPUS

pytestmark = pytest.mark.filterwarnings("ignore::mact_cli.errors.MactNote")
PHOTOGRAPHS = CORPUS and CORPUS.parent / "charts"


def others_in(pixels, **chart):
    rows = mact.stats(pixels, region=OTHER_BOXES, white="d50", **chart)
    return np.array([[row[f"{name}_mean"] for name in "Lab"] for row in rows])


@pytest.mark.parametrize(
    ("name", "theirs"), [("colorchecker", "After"), ("colorchecker-2005", "Before")]
)
@pytest.mark.slow
def test_the_built_in_values_are_the_published_ones(name, theirs):
    with warnings.catch_warnings(action="ignore"):
        colour = pytest.importorskip("colour")
    chart = colour.CCS_COLOURCHECKERS[f"ColorChecker24 - {theirs} November 2014"]
    lab = colour.XYZ_to_Lab(colour.xyY_to_XYZ(list(chart.data.values())), chart.illuminant)
    assert_allclose(built_in_chart(name).lab, lab, atol=1e-9)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 16))]
)
def test_colours_that_are_not_on_the_chart_come_back(seed):
    pytest.importorskip("cv2")
    pixels = scene(seed).pixels
    assert ciede2000(others_in(pixels), OTHERS).mean() > 4
    assert ciede2000(others_in(pixels, chart="colorchecker"), OTHERS).max() < 2


def test_no_patch_has_a_say_in_its_own_prediction():
    device = np.clip(light(CHART.lab) * (0.9, 0.7, 0.5) + 0.03, 0, 1) ** 0.45
    device += np.random.default_rng(0).normal(0, 0.01, device.shape)
    misses = []

    def spy(first, second):
        misses.append(second)
        return np.linalg.norm(first - second, axis=-1)

    predicted = []
    for shift in (0, 25):
        lab = CHART.lab.copy()
        lab[8, 1] += shift
        misses.clear()
        errors = fit_camera(device, from_lab(lab), 24, spy)[1]
        folds = np.vstack(misses[-24:])
        predicted.append(folds[np.isclose(np.linalg.norm(folds - lab[8], axis=1), errors[8])])
    assert predicted[0].shape == (1, 3)
    assert_allclose(*predicted, atol=1e-9)


@pytest.mark.parametrize("flare", [0.08, -0.015])
def test_shadows_below_the_black_patch_stay_distinct(flare):
    device = np.clip(light(CHART.lab) * 0.8 + 0.1 * light([50, 0, 0]) + flare, 0.002, 1) ** 0.45
    response, _ = fit_camera(device, from_lab(CHART.lab), 4)
    lightness = response(np.outer(np.linspace(0, 1, 5), device[23]))[:, 0]
    assert lightness[0] == 0
    # Flare is taken off what is darker than the chart too.
    deeper = np.clip(light([14, 0, 0]) * 0.8 + 0.1 * light([50, 0, 0]) + flare, 0, 1) ** 0.45
    assert response(deeper)[0] == pytest.approx(14, abs=2)
    assert lightness[-1] == pytest.approx(CHART.lab[23, 0], abs=2)
    assert np.diff(lightness).min() > 0.1


def test_spoilt_patches_are_named_and_left_out():
    def spoil(linear, centres):
        linear[disc((centres[1] + centres[2]) / 2, 29)] = light([45, -25, 30])
        linear[disc(centres[11] + 4, 6)] = 0.02
        linear[disc(centres[21], 19)] += 0.25

    photo = scene(0, spoil=spoil, gains=(1.3, 0.9, 0.7), flare=0.01)
    row = mact.find_chart(photo.pixels, corners=photo.corners)
    assert row["left_out"] == {
        "light skin": "covered",
        "blue sky": "covered",
        "orange yellow": "uneven",
        "yellow": "clipped",
        "white": "clipped",
        "neutral 5": "glaring",
    }
    assert row["used"] == 18
    assert ciede2000(others_in(photo.pixels, chart=row), OTHERS).max() < 2


def test_a_wrong_patch_that_looks_sound_counts_in_the_error_but_hardly_bends_the_fit():
    lab = CHART.lab.copy()
    lab[3] = (70, 30, -20)
    photo = scene(0, lab)
    with pytest.warns(mact.MactWarning, match="stained or hidden: foliage"):
        row = mact.find_chart(photo.pixels, corners=photo.corners)
    assert (row["used"], row["max"] > 30) == (24, True)
    assert ciede2000(others_in(photo.pixels, chart=row), OTHERS).max() < 2


@pytest.fixture(scope="module")
def fitted():
    """By a camera that takes every term of the model."""
    photo = scene(4)
    pixels = photo.pixels / 255
    pixels = np.clip(pixels + 0.25 * (pixels - pixels.mean(axis=-1, keepdims=True)), 0.01, 0.98)
    row = mact.find_chart(pixels, corners=photo.corners)
    assert "root-polynomial" in row["form"]
    return row


@pytest.mark.parametrize(("dtype", "top"), [("uint8", 255), ("uint16", 65535), ("float32", 1.5)])
def test_every_kernel_follows_the_model(fitted, kernel, dtype, top, tmp_path):
    samples = (np.random.default_rng(0).uniform(0, 1, (20, 50, 4)) ** 2 * top).astype(dtype)
    np.save(tmp_path / "a.npy", samples)
    scale = 1 if dtype == "float32" else top
    lab = mact.read(tmp_path / "a.npy", chart=fitted, white="d50", source="srgb")
    assert_allclose(lab[..., :3], fitted.fit.response(samples[..., :3] / scale), atol=0.01)
    assert_allclose(lab[..., 3], samples[..., 3] / scale, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.skipif(
    not (PHOTOGRAPHS and PHOTOGRAPHS.is_dir()), reason="no charts beside the corpus"
)
@pytest.mark.filterwarnings("ignore::mact_cli.errors.MactWarning")
def test_real_photographs():
    ratios = []
    for name, known in json.loads((PHOTOGRAPHS / "expected.json").read_text()).items():
        row = mact.find_chart(PHOTOGRAPHS / name)
        if centres := known["centres"]:
            pitch = np.median(np.linalg.norm(np.diff(centres, axis=0), axis=1))
            assert np.linalg.norm(np.subtract(row["centres"], centres), axis=1).max() < pitch / 4
        if errors := known.get("errors"):
            best = min(errors[form] for form in ("affine", "matrix", "root_polynomial"))
            ratios.append(row["mean"] / best)
    assert np.median(ratios) <= 0.95
    for path in (CORPUS / "photos").glob("*.??g"):
        with pytest.raises(mact.MactError, match="no chart"):
            mact.find_chart(np.asarray(Image.open(path).convert("RGB")))
