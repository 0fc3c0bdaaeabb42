"""A chart is found where it is, or not at all."""

import numpy as np
import pytest
from PIL import Image

from mact_cli.device.charts import search
from mact_cli.device.charts.patches import Photograph
from mact_cli.device.charts.place import ChartPlace, homography, projected
from tests.device.charts.scenes import CHART, disc, light, scene
from tests.support import ROOT

cv2 = pytest.importorskip("cv2")
PITCH = 30


def found_in(pixels, full_scale=255):
    return search.search_chart(Photograph(pixels, full_scale), CHART)


def assert_at(place, centres, pitch=PITCH):
    assert np.linalg.norm(place.centres - centres, axis=1).max() < 0.1 * pitch


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 9))]
)
def test_it_is_found_at_any_angle(seed):
    pixels, centres = scene(seed)
    assert_at(found_in(pixels), centres)


def test_a_wrong_guess_of_the_detector_is_put_right(monkeypatch):
    pixels, centres = scene(1)
    cells = CHART.layouts[0]
    # One row off, and upside down.
    guess = ChartPlace(homography(np.add(cells[::-1], (0, 1)), centres), cells)
    monkeypatch.setattr(search, "_guesses", lambda *_: iter([guess]))
    assert_at(found_in(pixels), centres)


@pytest.mark.slow
def test_an_opencv_without_the_detector_still_finds_it(monkeypatch):
    monkeypatch.delattr(cv2, "mcc", raising=False)
    pixels, centres = scene(2)
    threads = cv2.getNumThreads()
    assert_at(found_in(pixels), centres)
    assert cv2.getNumThreads() == threads


@pytest.mark.slow
def test_it_is_found_mirrored_dark_linear_tiny_covered_and_cut_off():
    pixels, centres = scene(3)
    assert_at(found_in(pixels[:, ::-1]), centres * (-1, 1) + (pixels.shape[1] - 1, 0))
    assert_at(found_in(pixels // 5), centres)
    assert_at(found_in(((pixels / 255) ** 2.2 * 4095).astype(np.uint16), 65535), centres)
    assert_at(found_in((pixels / 255) ** 2.2 * 3, 1), centres)
    assert_at(found_in(pixels[:, : int(np.sort(centres[:, 0])[-4])]), centres, 2 * PITCH)

    wide = np.full((2400, 3200, 3), 90, np.uint8)
    wide[1700:1860, 300:492] = Image.fromarray(pixels).reduce(2)
    assert_at(found_in(wide), (centres - 0.5) / 2 + (300, 1700), PITCH / 2)

    def leaf(linear, centres):
        linear[disc(centres[0], 1.7 * PITCH)] = light([45, -25, 30])

    assert_at(found_in(scene(3, spoil=leaf).pixels), centres, 2 * PITCH)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_grid_of_the_same_colours_in_another_order_is_no_chart(seed):
    assert found_in(scene(seed, np.random.default_rng(seed).permutation(CHART.lab)).pixels) is None


@pytest.mark.slow
def test_pictures_with_no_chart_yield_none():
    random = np.random.default_rng(0)
    tiles = random.integers(0, 256, (12, 16, 3), np.uint8).repeat(24, 0).repeat(24, 1)
    tiles[np.arange(288) % 24 < 4] = tiles[:, np.arange(384) % 24 < 4] = 20
    wheel = np.asarray(Image.open(ROOT / "sample_images/wheel.png").convert("RGB"))
    blanks = [np.zeros(shape, np.uint8) for shape in [(1, 1, 3), (9, 3000, 3), (40, 40, 3)]]
    for pixels in (tiles, wheel, np.full((40, 40, 3), np.nan), *blanks):
        assert found_in(pixels) is None


@pytest.mark.parametrize("seed", range(4))
def test_the_card_covers_the_pixels_within_its_outline(seed):
    random, cells = np.random.default_rng(seed), CHART.layouts[0]
    corners = np.array([[20, 20], [70, 20], [70, 50], [20, 50]]) + seed * random.normal(size=(4, 2))
    place = ChartPlace(homography(cells[[0, 5, 23, 18]], corners[:: (-1) ** seed] + 0.3), cells)
    points = np.moveaxis(np.indices((70, 90))[::-1], 0, -1)
    inside = (
        np.abs(projected(np.linalg.inv(place.matrix), points) - (2.5, 1.5)) <= (3.5, 2.5)
    ).all(-1)
    assert np.array_equal(np.vstack([place.covers(0, 33, 90), place.covers(33, 37, 90)]), inside)
