from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.color.registry import SPACES
from mact_cli.commands.convert import preview
from mact_cli.engine.resolve.request import Request
from mact_cli.measure.samples import chart
from mact_cli.pipeline.job import Job
from tests.support import ROOT, planned

pytest.importorskip("matplotlib")
CHART = ROOT / "sample_images/chart.png"


@pytest.fixture
def panels(monkeypatch):
    """The four images of a preview, as they would be drawn."""

    def draw(path, *arguments, **keywords):
        figures = []
        monkeypatch.setattr(preview, "save_figure", lambda figure, _: figures.append(figure))
        preview.save_preview(path, Job(Request.parse(*arguments, **keywords)), Path("x.png"))
        return [axes.images[0] for axes in figures[0].axes]

    return draw


@pytest.mark.parametrize("space", [*SPACES, "linear"])
def test_the_picture_stands_beside_its_channels(panels, space):
    picture, *channels = panels(CHART, space)
    assert np.array_equal(picture.get_array(), chart())
    expected = planned(space, undefined="nan")(chart())
    for image, values in zip(channels, np.moveaxis(expected, -1, 0), strict=True):
        assert np.array_equal(image.get_array().filled(np.nan), values, equal_nan=True)
        assert image.norm.vmin <= np.nanmin(values) <= np.nanmax(values) <= image.norm.vmax


def test_hue_is_cyclic_and_signed_channels_diverge(panels):
    hue = panels(CHART, "hsi", angles="degrees")[1]
    assert hue.get_clim() == pytest.approx((0, 360))
    assert hue.to_rgba(0.0) == pytest.approx(hue.to_rgba(360.0))
    assert np.argmax(hue.to_rgba(120.0)[:3]) == 1

    a = panels(CHART, "lab")[2]
    assert a.norm.vmin == -a.norm.vmax
    green, grey, red = (a.to_rgba(value)[:3] for value in (-70.0, 0.0, 70.0))
    assert (np.argmax(green), np.argmax(red)) == (1, 0)
    assert np.ptp(grey) < 0.01


def test_a_large_picture_is_thinned_evenly_across_its_blocks(panels, tmp_path):
    pixels = np.random.default_rng(2).integers(0, 256, (2500, 701, 3), np.uint8)
    np.save(tmp_path / "tall.npy", pixels)
    assert np.array_equal(panels(tmp_path / "tall.npy")[0].get_array(), pixels[::3, ::3])


def test_convert_saves_it_from_a_lab_file_with_an_odd_name(mact):
    Image.fromarray(np.full((1, 3, 4), 200, np.uint8)).save("a.png")
    mact("convert", "a.png", "-o", "$色_{$.tif")
    outcome = mact("convert", "$色_{$.tif", "--to", "rgb", "-o", "b.png", "--preview", "seen.png")
    assert "warning" not in outcome.err
    assert Image.open("seen.png").width > 800
