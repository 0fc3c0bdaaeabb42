from pathlib import Path

import numpy as np
import pytest

from mact_cli.color.route import transform
from mact_cli.color.typed import hex_codes
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.swatches import swatches

SPACES = ["lab", "lch", "luv", "oklab", "oklch", "xyz", "hsi", "hsv", "hsl", "sct"]


@pytest.mark.parametrize(
    "options",
    [
        *({"to": name} for name in [*SPACES, "srgb", "prophoto", "rec2100-pq", "rec2100-hlg"]),
        {"to": "lch", "white": "d50", "angles": "turns"},
        {"to": "hsv", "source": "adobe-rgb"},
        {"to": Path(__file__).parents[2] / "sample_images" / "press.icc"},
    ],
    ids=lambda options: " ".join(getattr(each, "name", each) for each in options.values()),
)
def test_they_are_the_float64_references(kernel, options):
    job = Job.parse(**options)
    colors = job.expected.target
    values = transform(np.random.default_rng(0).random((60, 3)), job.expected.origin, colors)
    # Beyond the gamut, with no hue or no value in one channel, and with no colour at all.
    values[:10] *= 1.3
    if not colors.device:
        values[[10, 11, 12], [0, 1, 2]] = np.nan
    values[-1] = np.nan
    found = swatches(values, colors, Planner(job))
    assert found == [*hex_codes(values[:-1], colors), None]
    assert swatches(values[:0], colors, Planner(job)) == []
