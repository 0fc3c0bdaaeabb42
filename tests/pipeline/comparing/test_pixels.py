"""The figures of `mact diff`, against a plain composite and scikit-image."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose

from mact_cli.pipeline.comparing.tally import FIGURES

color = pytest.importorskip("skimage.color")

SHAPE = (23, 31)
SCALES = {"uint8": 255, "uint16": 65535, "float32": 1}
PEERS = {"de2000": color.deltaE_ciede2000, "de76": color.deltaE_cie76}


def random_pair(random):
    """RGBA in 0-1. Anything from no pixel to all differ, in colour or in alpha."""
    first = random.random((*SHAPE, 4))
    first[..., 3] = random.choice([0, 1, 0.02, 0.5], SHAPE, p=random.dirichlet([1, 6, 1, 1]))
    other = (first + random.normal(0, random.choice([0.01, 0.3]), first.shape)).clip(0, 1)
    is_changed = random.random((*SHAPE, 1)) < random.choice([0, 0.004, 0.06, 0.5, 1])
    return first, np.where(is_changed, other, first)


def saved(name, rgba, dtype, channels):
    """Gives what the file holds, as RGBA in 0-1."""
    scaled = rgba[..., :channels] * SCALES[dtype]
    samples = (scaled if dtype == "float32" else np.rint(scaled)).astype(dtype)
    tifffile.imwrite(name, samples, photometric="rgb", extrasamples=[2] * (channels - 3))
    return np.dstack([samples / np.float64(SCALES[dtype]), np.ones(SHAPE)])[..., :4]


def seen(rgba, background):
    return color.rgb2lab(rgba[..., :3] * rgba[..., 3:] + np.array(background) * (1 - rgba[..., 3:]))


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 120))]
)
def test_the_figures_are_those_of_a_plain_composite(mact, blocks, seed):
    random = np.random.default_rng(seed)
    forms = [(random.choice(list(SCALES)), random.choice([3, 4, 4])) for _ in range(2)]
    forms[1] = forms[random.choice([0, 0, 1])]
    pair = zip(("a.tif", "b.tif"), random_pair(random), forms, strict=True)
    first, second = (saved(name, rgba, *form) for name, rgba, form in pair)
    metric = random.choice(list(PEERS))
    options, backgrounds = ["--metric", metric], [(1, 1, 1), (0, 0, 0)]
    is_compared = (first[..., 3] > 0) | (second[..., 3] > 0)
    if random.random() < 0.3:
        options, backgrounds = [*options, "--background", "#3366cc"], [(0.2, 0.4, 0.8)]
        is_compared[:] = True
    if random.random() < 0.4:
        x, y, width, height = random.integers(1, 25, 4)
        options += ["--ignore", f"{x},{y},{width},{height}"]
        is_compared[y : y + height, x : x + width] = False
    distances = np.max([PEERS[metric](seen(first, b), seen(second, b)) for b in backgrounds], 0)
    values = distances[is_compared]
    # scikit-image rounds the sRGB matrix and the white.
    close = {"atol": 0.02, "rtol": 1e-3}

    options += ["--fail-above", "2", "--allow", "1", "--json"]
    (row,) = mact("diff", "a.tif", "b.tif", *options, "-o", "map.npy", code=None).json["rows"]
    assert_allclose(np.load("map.npy"), np.where(is_compared, distances, np.nan), **close)
    expected = [
        values.mean(),
        np.sqrt((values**2).mean()),
        *np.percentile(values, [50, 95, 99, 100]),
    ]
    assert_allclose([row[name] for name in FIGURES], expected, **close)
    assert row["pixels"] == len(values)
    assert (values > 2.02).sum() <= row["exceeding"] <= (values > 1.98).sum()
    y, x = np.unravel_index(np.nanargmax(np.load("map.npy")), SHAPE)
    assert row["worst"] == [x, y]

    swapped = mact("diff", "b.tif", "a.tif", *options, code=int(row["exceeding"] > 1))
    assert swapped.json["rows"][0]["passed"] == row["passed"]
