import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from mact_cli.color.distance import euclidean
from mact_cli.color.route import transform
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import TABLE_METHODS, Request
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.engine.run.lookup import TableRoute
from mact_cli.errors import UsageError
from mact_cli.kernels.binding import PixelFormat, build_program, kernel_name
from mact_cli.lut.sequential import SequentialGrid
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table
from mact_cli.lut.uniform import Shaper, UniformGrid
from mact_cli.measure.samples import all_colors
from tests.lut.helpers import SRGB_TO_LAB, cube_lattice
from tests.support import resolved

# Table 12 of Celebi, Kingravi and Celiker: mean and largest ΔE at 9³, 17³ and 33³.
TABLE_12 = {
    "trilinear": [(0.359677, 5.409771), (0.100026, 1.987040), (0.025089, 0.653506)],
    "prism": [(0.349128, 5.409771), (0.095150, 2.343905), (0.024172, 0.826651)],
    "pyramidal": [(0.319163, 5.872591), (0.088116, 2.909481), (0.022466, 1.042665)],
    "tetrahedral": [(0.284339, 5.783921), (0.077870, 2.702448), (0.020253, 1.185788)],
}
PIXELS = np.random.default_rng(0).integers(0, 256, (3001, 3), dtype=np.uint8)
# Every way for shares to tie, or to fall on a node.
PIXELS[:216] = np.array([0, 3, 51, 100, 254, 255])[np.indices((6, 6, 6)).reshape(3, -1).T]


def converter(to=None, caching=False, **keywords):
    return ArrayConverter(resolve(replace(Request.parse(to, **keywords), lut_caching=caching)))


def random_grid(random, channels):
    """Knots that crowd, so that a bucket may hold many."""
    knots, counts, runs = [], [], 1
    for _ in range(3):
        counts.append(random.integers(2, 9, runs))
        steps = [np.cumsum(random.random(count) ** 6 + 1e-3) for count in counts[-1]]
        places = np.concatenate([(each - each[0]) / (each[-1] - each[0]) for each in steps])
        knots.append(places.astype(np.float32).astype(np.float64))
        runs = len(places)
    axes = tuple(random.permutation(3).tolist())
    return SequentialGrid(axes, tuple(knots), tuple(counts), random.random((runs, channels)))


def random_tables():
    random = np.random.default_rng(2)
    grid = UniformGrid(random.random((4, 4, 4, 3)), (-0.1, 0.0, 0.2), (0.9, 2.0, 1.0))
    shaper = Shaper(random.uniform(-0.5, 1.5, (7, 3)), (0.1, -1.0, 0.0), (1.0, 1.0, 0.7))
    return {
        "uniform": Table(grid),
        "curves": Table(shaper=shaper),
        "shaped": Table(grid, shaper=shaper),
        "joint": Table(sequential=(random_grid(random, 3),)),
        "per-channel": Table(sequential=tuple(random_grid(random, 1) for _ in range(3))),
    }


TABLES = random_tables()


@pytest.mark.skipif(kernel_name() == "numpy", reason="200 million lookups need the compiled core")
@pytest.mark.slow
def test_table_12():
    exact = converter(source="bt709", method="exact")
    tables = [
        converter(source="bt709", method=method, lut_size=size)
        for method in TABLE_12
        for size in (9, 17, 33)
    ]
    found = np.zeros((len(tables), 2))
    for block in all_colors(1 << 14):
        truth = exact(block)
        for row, table in zip(found, tables, strict=True):
            errors = euclidean(table(block), truth)
            row[:] = row[0] + float(errors.sum()) / 2**24, max(row[1], errors.max())
    for (method, printed), ours in zip(TABLE_12.items(), found.reshape(4, 3, 2), strict=True):
        assert ours == pytest.approx(
            np.array(printed), rel=0.04 if method == "pyramidal" else 0.005
        )


@pytest.mark.parametrize("caching", [False, True])
@pytest.mark.parametrize("method", TABLE_METHODS)
def test_every_kernel_and_variant_agrees_with_float64(kernel, method, caching):
    table = Table(UniformGrid(np.random.default_rng(1).random((9, 9, 9, 3), np.float32)))
    found = converter(lut=table, method=method, caching=caching)(PIXELS)
    assert np.abs(found - table(PIXELS / 255, method)).max() < 5e-6


@pytest.mark.parametrize("method", TABLE_METHODS)
def test_an_affine_map_is_reproduced(kernel, method):
    def affine(colors):
        return colors @ np.array([[1, 2, -3], [0.5, 0, 1], [-2, 1, 1]]) + 0.25

    table = Table(UniformGrid.sample(affine, 5))
    assert np.abs(converter(lut=table, method=method)(PIXELS) - affine(PIXELS / 255)).max() < 2e-6


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("full_scale", [255, 65535, 1.0])
def test_every_kind_of_table_agrees_with_float64(kernel, name, full_scale):
    dtype = {255: np.uint8, 65535: np.uint16, 1.0: np.float32}[full_scale]
    pixels = (PIXELS * (full_scale / 255)).astype(dtype)
    found = pickle.loads(pickle.dumps(converter(lut=TABLES[name])))(pixels)
    assert np.abs(found - TABLES[name](pixels / np.float64(full_scale))).max() < 3e-4


@pytest.mark.parametrize("name", TABLES)
def test_wild_pixels_are_clamped_or_become_nan_alone(kernel, name):
    pixels = np.float32([[np.nan, 0, 0], [0, np.inf, 0], [3e38, -3e38, 0.5], [0.2, 0.4, 0.6]])
    found = converter(lut=TABLES[name], max_value=1)(np.tile(pixels, (9, 1)))[-4:]
    assert np.isnan(found[:2]).all()
    assert found[2:] == pytest.approx(TABLES[name](np.array([[9, -9, 0.5], pixels[3]])), abs=3e-4)


@pytest.mark.parametrize("caching", [False, True])
@pytest.mark.parametrize("name", TABLES)
def test_the_stages_stay_in_bounds_even_with_no_guard_before_them(kernel, name, caching):
    if kernel == "numpy":
        pytest.skip("it has no stages")
    bits = np.random.default_rng(4).integers(0, 2**32, (5000, 3), dtype=np.uint32)
    pixels, out = bits.view(np.float32), np.empty(bits.shape, np.float32)
    pixels[:3] = [[np.nan] * 3, [np.inf] * 3, [-np.inf] * 3]
    for method in TABLE_METHODS if TABLES[name].uniform else ["tetrahedral"]:
        options = replace(resolved(lut=TABLES[name], method=method), lut_caching=caching)
        build_program(kernel, PixelFormat(), PixelFormat(), TableRoute(options).stages(1.0))(
            pixels, out
        )
        assert np.abs(out).max() < 2


def test_a_search_never_leaves_its_run():
    """The kernel trusts these arrays, so this is what keeps it in bounds."""
    random = np.random.default_rng(3)
    for _ in range(30):
        grid = random_grid(random, 3)
        (stage,) = TableRoute(resolved(lut=Table(sequential=(grid,)))).stages(255)
        counts = np.concatenate(grid.counts)
        lasts = np.cumsum(counts) - 1
        firsts = lasts - counts + 1
        rows = stage.table[stage.constants["rows"] : stage.constants["values"]]
        pivots, places, _, per_width = rows.reshape(len(counts), -1, 4).T
        assert len(pivots) == stage.constants["buckets"] + 1
        assert ((firsts <= pivots) & (pivots < lasts)).all()
        # No place lies before a pivot that starts its run, or beyond the run's last interval.
        assert not places[pivots == firsts].any()
        assert ((1 - places[-1]) * per_width[-1] <= np.float32(1.000001)).all()
        assert len(stage.table) - stage.constants["values"] == lasts[-1] + 1


@pytest.mark.parametrize("max_value", [255, 100, 1000])
def test_a_grid_that_is_searched_beforehand_gives_the_same(kernel, max_value):
    table = TABLES["joint"]
    route = TableRoute(resolved(lut=table))
    assert [stage.name for stage in route.stages(max_value, "uint8")] == ["sequential_by_code"]
    found = converter(lut=table, max_value=max_value)(PIXELS)
    assert np.abs(found - table(PIXELS / max_value)).max() < 1e-6


@pytest.mark.parametrize("caching", [False, True])
@pytest.mark.parametrize("space", ["hsi", "sct", "lch", "oklab", "display-p3"])
def test_at_the_nodes_a_table_is_the_formula(kernel, space, caching):
    table = converter(space, caching, method="tetrahedral", lut_size=6, undefined="nan")
    pixels = np.round(cube_lattice(6) * 255).astype(np.uint8)
    target = table.conversion.target
    expected = transform(pixels / 255, table.conversion.origin, target, undefined=math.nan)
    found = table(pixels)
    if space == "hsi":
        found[:, 0] = np.where(found[:, 0] > 6.283, 0, found[:, 0])
    is_colorful = np.ptp(pixels, axis=1) > 0
    assert found[is_colorful] == pytest.approx(expected[is_colorful], abs=2e-4, nan_ok=True)


@pytest.mark.parametrize("method", TABLE_METHODS)
def test_hue_goes_the_short_way_round_by_equation_25(kernel, method):
    # With two nodes an axis, this edge runs from red, at 0°, to magenta, at 300°.
    edge = np.array([(255, 0, blue) for blue in range(1, 256)], np.uint8)
    share, magenta = edge[:, 2] / 255, math.radians(300)
    hue = np.arctan2(share * math.sin(magenta), 1 - share + share * math.cos(magenta))
    found = converter("hsi", method=method, lut_size=2, angles="degrees")(edge)
    assert found[:, 0] == pytest.approx(np.degrees(hue) + 360, abs=1e-3)


def test_greys_have_no_hue_and_no_chroma(kernel):
    greys = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
    assert not converter("lab", method="tetrahedral")(greys)[:, 1:].any()
    assert not converter("hsi", method="tetrahedral")(greys)[:, :2].any()
    assert np.isnan(converter("hsi", method="tetrahedral", undefined="nan")(greys)[:, 0]).all()


def test_a_saved_table_of_angles_yields_the_unit_asked_for(kernel):
    table = TableSource.from_formula(resolved().origin, resolved("hsi").target).uniform_table(5)
    assert converter(lut=table, angles="turns")(np.uint8([0, 255, 0]))[0] == pytest.approx(1 / 3)


def test_alpha_bgr_and_integer_output(kernel):
    swap = Table(UniformGrid.sample(lambda rgb: rgb[..., [1, 2, 0]] * [1, 1, 2], 2))
    outcome = converter(lut=swap, order="bgr", dtype="uint8").run(np.uint8([[10, 20, 200, 77]]))
    assert (outcome.pixels.tolist(), outcome.clipped) == ([[255, 10, 20, 77]], 1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"to": "srgb", "source": "lab", "method": "prism"}, "device values such as RGB, not lab"),
        ({"lut": TABLES["joint"], "method": "prism"}, "its own interpolation"),
        ({"method": "prism", "lut_size": 130, "caching": True}, "at most 129"),
    ],
)
def test_what_a_table_cannot_serve_is_refused(keywords, message):
    with pytest.raises(UsageError, match=message):
        converter(**keywords)(PIXELS)


def test_pixels_of_another_encoding_draw_a_warning():
    (notice,) = resolved(lut=SRGB_TO_LAB.uniform_table(2), source="display-p3").notices
    assert notice.level == "warning"
    assert "built for srgb values, but the pixels are display-p3" in notice.text
