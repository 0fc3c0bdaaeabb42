from functools import cache

import numpy as np
import pytest
from scipy.spatial import KDTree

from mact_cli.color.distance import difference_named
from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.gamut.mapping import Mapper
from mact_cli.gamut.nearest import IN_OKLAB
from mact_cli.kernels.binding import available_kernels
from mact_cli.notices import collected
from tests.gamut.support import (
    LAB_D65,
    cube_surface,
    distance_to_srgb_surface,
    hue_change,
    lab_of,
    named_gamut,
    random_lab,
)
from tests.support import ROOT

PRESS = str(ROOT / "sample_images" / "press.icc")
delta_e = difference_named("de2000").between


def mappings(name):
    with collected():
        gamut = named_gamut(name)
    mapper = Mapper(gamut.boundary)
    return gamut.mesh.colors, mapper, mapper.to_nearest(gamut.nearest)


def oklab_of(lab, colors=LAB_D65):
    return transform(lab, colors, IN_OKLAB)


@cache
def rgb_colours():
    return np.vstack([np.random.default_rng(1).random((10_000, 3)), cube_surface(40)])


@pytest.mark.parametrize(
    ("source", "name"), [("display-p3", "srgb"), ("rec2020", "srgb"), ("srgb", PRESS)]
)
def test_it_moves_less_than_mid_grey_and_keeps_hue(source, name):
    colors, mapper, nearest = mappings(name)
    lab = transform(rgb_colours(), Representation(encoding=ENCODINGS[source]), colors)
    lab = lab[mapper.distances(lab) > 0]
    ends = nearest(lab)
    assert not mapper.distances(ends).any()
    assert delta_e(lab, ends).mean() < 0.9 * delta_e(lab, mapper.pulled_in(lab)).mean()
    before, after = oklab_of(lab, colors), oklab_of(ends, colors)
    has_hue = np.hypot(*before.T[1:]) > 0.05
    assert hue_change(before[has_hue], after[has_hue]).max() < 4.5


def test_it_ends_on_the_surface_and_about_as_near_as_a_search_finds():
    _, mapper, nearest = mappings("srgb")
    lab = lab_of(rgb_colours()[:2000], "display-p3")
    lab = lab[mapper.distances(lab) > 0]
    ends = nearest(lab)
    # The blur of the table leaves a few inside, at the edges. The search below bounds those.
    assert (distance_to_srgb_surface(ends) < 1).mean() > 0.95
    starts, ends, surface = (
        oklab_of(each) * [1, 1.4, 1.4] for each in (lab, ends, lab_of(cube_surface(128)))
    )
    shortest, _ = KDTree(surface).query(starts)
    moves = np.linalg.norm(ends - starts, axis=1)
    # The search is free to change the hue.
    assert moves.mean() < 1.25 * shortest.mean()
    assert (moves - shortest).max() < 0.03 * 1.4


@pytest.mark.parametrize("name", ["srgb", PRESS])
def test_a_circle_of_hues_has_no_jump_even_near_blue(name):
    colors, _, nearest = mappings(name)
    hues = np.exp(1j * np.radians(np.arange(0, 360.1, 0.1)))
    for lightness, chroma in [(0.3, 0.2), (0.45, 0.3), (0.45, 0.38), (0.7, 0.25), (0.95, 0.24)]:
        circle = np.stack([np.full(len(hues), lightness), chroma * hues.real, chroma * hues.imag])
        ends = oklab_of(nearest(transform(circle.T, IN_OKLAB, colors)), colors)
        steps = np.linalg.norm(np.diff(ends, axis=0), axis=1)
        assert steps.max() < 7 * chroma * np.radians(0.1)


def test_a_colour_just_outside_hardly_moves():
    _, mapper, nearest = mappings("srgb")
    surface = mapper.pulled_in(random_lab(5000) * np.float32(4))
    lab = surface + (surface - [50, 0, 0]) * 1e-4
    moves = delta_e(lab, nearest(lab))
    assert np.quantile(moves, 0.9) < 0.05
    assert moves.max() < 1


def test_greys_stay_grey_and_the_noise_of_a_shadow_gains_no_colour():
    _, _, nearest = mappings(PRESS)
    assert np.abs(nearest(np.float32([[-5, 0, 0], [0, 0, 0], [130, 0, 0]]))[:, 1:]).max() < 1e-2
    noise = np.random.default_rng(2).normal([3, 0, 0], 0.3, (500, 3))
    assert np.abs(nearest(noise)[:, 1:]).max() < 5


@pytest.mark.parametrize("name", ["srgb", "prophoto", PRESS])
def test_every_kernel_agrees_with_numpy(name, monkeypatch):
    lab = np.hstack([random_lab(3001) * [1.3, 1.5, 1.5], np.full((3001, 1), 0.25)])
    lab[:4, :3] = [[np.nan, 0, 0], [50, np.inf, 0], [3e38, 0, 0], [1e15, 1e14, 0]]
    results = {}
    for kernel in available_kernels():
        monkeypatch.setenv("MACT_KERNEL", kernel)
        _, mapper, nearest = mappings(name)
        ends = results[kernel] = nearest(lab)
        assert np.isnan(ends[:3, 0]).all()
        assert not mapper.distances(ends[3:]).any()
        assert (ends[3:, 3] == 0.25).all()
    for ends in results.values():
        assert np.abs(ends[3:] - results["numpy"][3:]).max() < 0.05


def test_the_hue_test_follows_oklab(kernel):
    colors, mapper, _ = mappings(PRESS)
    lab = transform(rgb_colours(), Representation(), colors)
    before, after = oklab_of(lab, colors), oklab_of(mapper.pulled_in(lab), colors)
    chroma = np.minimum(np.hypot(*before.T[1:]), np.hypot(*after.T[1:]))
    with np.errstate(all="ignore"):
        turns = hue_change(before, after)
    has_turned = mapper.hue_test(colors)
    assert not has_turned(lab[(turns < 5.9) | (chroma < 0.049)])
    visible = lab[(turns > 6.1) & (turns < 7) & (chroma > 0.051)]
    assert len(visible) > 20
    assert all(has_turned(color[None]) for color in visible[:20])
