from itertools import pairwise, product

import numpy as np
import pytest
from scipy.stats.qmc import Sobol

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.color.spaces.lab import LAB
from mact_cli.gamut import cube
from mact_cli.gamut.boundary import coverage
from mact_cli.gamut.model import fit_gamut
from mact_cli.pipeline.gamut_sources import open_device
from tests.gamut.support import (
    LAB_D65,
    distance_to_srgb_surface,
    in_srgb,
    lab_of,
    named_gamut,
)
from tests.support import ROOT


def assert_closed(outline):
    segments = outline.segments
    assert segments[0].points[0, 1] < 1e-4
    assert np.allclose(segments[-1].points[-1], [100, 0], atol=1e-3)
    for lower, upper in pairwise(segments):
        assert (lower.points[-1] == upper.points[0]).all()
    assert np.linalg.norm(np.diff(outline.points, axis=0), axis=1).max() < 8


def test_srgb_slices_close_on_the_true_surface_at_every_whole_hue():
    outlines = named_gamut("srgb").slices(np.arange(360.0))
    for outline in outlines:
        assert_closed(outline)
        assert abs(outline.points[0, 0]) < 1e-3
    assert {len(outline.segments) for outline in outlines} <= {2, 3, 4}
    points = np.concatenate([outline.lab(outline.points) for outline in outlines])
    assert distance_to_srgb_surface(points).max() < 0.7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*read as Argyll")
def test_slices_close_where_black_is_not_neutral():
    device = open_device(str(ROOT / "sample_images" / "printer.ti3"))
    for outline in fit_gamut(device, device.samples(), 3).slices(np.arange(360.0)):
        assert_closed(outline)


@pytest.mark.parametrize("corner", [(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (1, 0, 1)])
def test_the_cusp_at_a_corners_hue_is_that_corner(corner):
    lightness, a, b = lab_of(corner)
    (outline,) = named_gamut("srgb").slices(np.degrees([np.arctan2(b, a)]))
    assert np.allclose(outline.cusp, [lightness, np.hypot(a, b)], atol=0.01)


@pytest.mark.slow
def test_volume_and_coverage_agree_with_counting_random_colours():

    lab = Sobol(3, seed=0).random_base2(19) * [100, 240, 250] - [0, 135, 120]
    d50 = Representation(LAB, white="d50")
    in_small = in_srgb(transform(lab, d50, LAB_D65))
    assert named_gamut("srgb").volume == pytest.approx(in_small.mean() * 100 * 240 * 250, rel=0.002)

    inside = []
    for name in ("adobe-rgb", "display-p3"):
        rgb = transform(lab, d50, Representation(encoding=ENCODINGS[name]))
        inside.append(((rgb >= 0) & (rgb <= 1)).all(axis=1))
    both = (inside[0] & inside[1]).sum()
    shares = coverage(named_gamut("adobe-rgb").mesh, named_gamut("display-p3").mesh)
    assert shares == pytest.approx([both / each.sum() for each in inside], abs=0.002)


def test_edges_are_named_by_their_corners():
    corners = dict(zip("KBGCRMYW", product((0, 1), repeat=3), strict=True))
    for kind in ("rgb", "cmy"):
        edges = dict(cube.edges(cube.surface(np.array([0.0, 1.0])), kind))
        assert len({frozenset(name) for name in edges}) == 12
        for name, ends in edges.items():
            light = ends if kind == "rgb" else 1 - ends
            assert light.tolist() == [list(corners[letter]) for letter in name]
