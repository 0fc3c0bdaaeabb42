"""An adapter with the wrong units or channel order would be off by far more than its peer is."""

import numpy as np
import pytest

from mact_cli.color.distance import METRICS
from mact_cli.color.route import transform
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.measure.contender import Buffers, copy_floor
from mact_cli.measure.peers import PEERS, load_peer, peer_contenders
from mact_cli.measure.samples import color_range
from tests.support import resolved

COLORS = color_range(0, 1 << 24, 4099)
# Each peer's spaces, and a bound on its mean ΔE76.
OFFERS = {
    "OpenCV": ("lab luv", 1.0),
    "libvips": ("lab lch oklab oklch xyz", 0.1),
    "OpenColorIO": ("lab luv oklab xyz", 0.1),
    "scikit-image": ("lab lch luv xyz", 0.05),
    "colour-science": ("lab lch luv oklab oklch xyz", 0.1),
}


def mean_errors(name, options, pixels, values):
    library = load_peer(name) or pytest.skip(f"{name} is not installed")
    lab = METRICS["de76"].coordinates(options.target)
    expected = transform(values, options.origin, lab)
    results = [each.convert(pixels, options) for each in PEERS[name][1](library, options)]
    assert results
    return [
        np.linalg.norm(transform(result, options.target, lab) - expected, axis=-1).mean()
        for result in results
    ]


@pytest.mark.parametrize(
    ("name", "space"), [(name, space) for name in PEERS for space in OFFERS[name][0].split()]
)
@pytest.mark.slow
def test_a_peer_is_read_in_our_units(name, space):
    forward, bound = resolved(space), OFFERS[name][1]
    assert max(mean_errors(name, forward, COLORS, COLORS / 255)) < bound
    assert max(mean_errors(name, forward, COLORS * np.uint16(257), COLORS / 255)) < bound
    if name != "OpenColorIO":
        values = ArrayConverter(forward)(COLORS)
        assert max(mean_errors(name, resolved("srgb", source=space), values, values)) < bound


@pytest.mark.parametrize("keywords", [{"white": "d50"}, {"source": "display-p3"}])
def test_only_a_table_runs_a_conversion_that_peers_lack(keywords):
    offered = peer_contenders(resolved("lab", **keywords))
    assert {contender.method for contender in offered} <= {"OpenColorIO"}


def test_the_floor_writes_every_pixel():
    buffers = Buffers(color_range(0, 300_001)[None], resolved())
    assert np.array_equal(copy_floor(threads=2).prepare(buffers)(), buffers.pixels)
