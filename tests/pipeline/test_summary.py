"""The tally, on every kernel, against plain float64 NumPy and against its own NumPy form."""

import pickle

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.errors import MactError, UsageError
from mact_cli.pipeline import summary as summary_module
from mact_cli.pipeline.selection.contract import Choice
from mact_cli.pipeline.summary import Binning, GroupSummary, Summary

BINNINGS = (Binning(64, 13), Binning(1 / 16, 4), Binning(64, 13, 360))
SHARES = (0, 0.3, 0.5, 0.99, 1)


def random_plane(random, shape):
    """Each kind takes another way through a histogram: a window, a list, or both."""
    kind = random.integers(6)
    values = random.normal(random.uniform(-50, 50), 10.0 ** random.uniform(-3, 1.5), shape)
    if kind == 0:
        values[:] = values.flat[0]
    elif kind == 1:
        values[:] = np.round(values[:, :1])
    elif kind == 2:
        values[random.random(shape) < 0.01] *= 10.0 ** random.integers(2, 30)
    elif kind == 3:
        values = np.round(values)
    return values


def random_picture(random):
    shape = random.integers(1, 40), random.choice([1, 7, 33, 130, 1031])
    hue = random.normal(random.choice([0, 180, 300]), random.choice([0.01, 30]), shape) % 360
    planes = [random_plane(random, shape), random_plane(random, shape), hue]
    if random.random() < 0.4:
        planes.append(random.choice([0, 0.5, 1, np.nan], shape))
    planes = np.array(planes, np.float32)
    for plane in planes[:3]:
        gaps = random.random(shape) < random.choice([0, 0, 0, 0.02, 0.6])
        plane[gaps] = random.choice([np.nan, np.inf, -np.inf], gaps.sum())

    labels = None
    if (dtype := random.choice([None, bool, np.uint8, np.uint16, np.uint32])) is not None:
        top = 1 if dtype is bool else np.iinfo(dtype).max
        names = np.append([0, top], random.integers(0, top, 7, endpoint=True))
        cell = random.choice([1, 5, 64])
        labels = random.choice(names, shape)[:, np.arange(shape[1]) // cell].astype(dtype)
    kept = random.random(shape) < 0.7 if random.random() < 0.4 else None
    boxes = [(0, 0, 0, shape[1], shape[0])]
    for region in range(1, random.integers(1, 3)):
        top, left = random.integers(0, shape)
        bottom, right = random.integers([top, left], shape) + 1
        boxes.append((region * 9000, left, top, right, bottom))
    return planes, Choice(np.array(boxes), labels, kept)


def in_blocks(planes, choice, rows):
    whole = GroupSummary(BINNINGS)
    for top in range(0, planes.shape[1], rows):
        block, boxes = planes[:, top : top + rows], choice.boxes.copy()
        boxes[:, 2::2] = (boxes[:, 2::2] - top).clip(0, block.shape[1])
        arrays = (each if each is None else each[top : top + rows] for each in choice[1:])
        part = GroupSummary(BINNINGS)
        part.enter(block, Choice(boxes[boxes[:, 2] < boxes[:, 4]], *arrays))
        whole.add(part)
    return whole


def expected_groups(planes, choice):
    """Each group's region, label, pixels with a colour, and float64 values of each channel."""
    shows = np.isfinite(planes[0]) & (planes[3] > 0 if len(planes) == 4 else True)
    labels = np.ones(shows.shape, int) if choice.labels is None else choice.labels.astype(int)
    for region, left, top, right, bottom in choice.boxes:
        inside = np.zeros_like(shows)
        inside[top:bottom, left:right] = True
        for label in np.unique(labels[inside]):
            offered = inside & shows & (labels == label)
            taken = offered & (label > 0) & (True if choice.kept is None else choice.kept)
            values = [plane[taken & np.isfinite(plane)].astype(float) for plane in planes[:3]]
            yield region, label, offered.sum(), values


def check_line(values, binning, mean, std, quantiles):
    size = np.abs(values).max()
    assert abs(mean - values.mean()) <= 1e-13 * size
    assert abs(std**2 - values.var()) <= 1e-13 * size**2
    assert (quantiles[0], quantiles[-1]) == (values.min(), values.max())
    ends = [np.abs(np.quantile(values, SHARES, method=end)) for end in ("lower", "higher")]
    half_bin = (binning.span + np.maximum(*ends)) / 2 ** (binning.bits + 1)
    assert (np.abs(quantiles - np.quantile(values, SHARES)) <= 1.01 * half_bin).all()


def check_angle(values, mean, std, quantiles):
    def apart(first, second):
        return np.abs((first - second + 180) % 360 - 180)

    centre = np.exp(1j * np.radians(values)).mean()
    assert apart(mean, np.degrees(np.angle(centre))) < 1e-9
    assert abs(np.radians(std) ** 2 + 2 * np.log(abs(centre))) < 1e-12
    unrolled = (values - mean + 180) % 360 + mean - 180
    assert apart(quantiles, np.quantile(unrolled, SHARES)).max() < 0.016


@pytest.mark.parametrize(
    "seeds",
    [pytest.param(range(12), id="few"), pytest.param(range(12, 120), marks=pytest.mark.slow)],
)
def test_random_groups_have_the_figures_of_float64(kernel, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        planes, choice = random_picture(random)
        figures = in_blocks(planes, choice, random.choice([1, 3, 100])).figures(*SHARES)
        expected = list(expected_groups(planes, choice))
        found = zip(figures.regions, figures.labels, figures.offered, strict=True)
        assert list(found) == [each[:3] for each in expected], seed
        for group, (*_, channels) in enumerate(expected):
            assert list(figures.counts[group]) == list(map(len, channels)), seed
            for channel, (values, binning) in enumerate(zip(channels, BINNINGS, strict=True)):
                own = [each[group, channel] for each in (figures.mean, figures.std)]
                own.append(figures.quantiles[group, channel])
                if not len(values):
                    assert np.isnan(np.hstack(own)).all()
                elif binning.turn:
                    check_angle(values, *own)
                else:
                    check_line(values, binning, *own)


@pytest.mark.parametrize("oddity", [0, np.nan, -3e4, 900])
def test_a_large_group_has_them_too(kernel, oddity):
    """It is counted in a single pass, unless it holds a value that the pass cannot take."""
    random = np.random.default_rng(3)
    planes = random.normal([[[-1]], [[9]], [[100]]], 3, (3, 101, 1031)).astype(np.float32)
    planes[:2, 20:30] = 1.5
    planes[:2, 40, 7] = oddity
    choice = Choice(np.array([(0, 0, 0, 1031, 101)]))
    figures = in_blocks(planes, choice, 51).figures(*SHARES)
    ((*_, channels),) = expected_groups(planes, choice)
    assert list(figures.counts[0]) == list(map(len, channels))
    for channel in (0, 1):
        own = (each[0, channel] for each in (figures.mean, figures.std, figures.quantiles))
        check_line(channels[channel], BINNINGS[channel], *own)


def test_a_long_stream_of_small_blocks_keeps_every_value(kernel):
    """Its counts are packed, run over, grow wider, are added to others, and at last are many."""
    random = np.random.default_rng(4)
    spreads = np.geomspace(0.01, 0.1, 80)[:, None]
    values = (np.round(random.normal(size=(80, 1001)), 1) * spreads).astype(np.float32)
    values[:, :600] = 0
    whole, seen = Summary(BINNINGS[0]), []
    for lap in range(3):
        half = Summary(BINNINGS[0])
        for row in values:
            part = Summary(BINNINGS[0])
            part.enter(row)
            half.add(part)
        whole.add(half)
        seen += [values.ravel()]
        bins = np.round(np.concatenate(seen).astype(float) * 128)
        centres, counts = whole.histogram()
        assert counts.sum() == len(bins), lap
        assert np.abs(np.repeat(centres * 128, counts) - np.sort(bins)).mean() < 0.01
        found = np.ravel(whole.quantiles(0.1, 0.5, 0.9))
        assert found == pytest.approx(np.quantile(values, (0.1, 0.5, 0.9)), abs=0.004)


def test_quantiles_are_those_of_the_other_form_and_survive_a_pickle(kernel, monkeypatch):
    pictures = [random_picture(np.random.default_rng(seed)) for seed in range(1000, 1006)]
    own = [in_blocks(*picture, 5) for picture in pictures]
    monkeypatch.setenv("MACT_KERNEL", "numpy")
    for summary, picture in zip(own, pictures, strict=True):
        expected = in_blocks(*picture, 100).figures(*SHARES)
        for each in (summary, pickle.loads(pickle.dumps(summary))):
            figures = each.figures(*SHARES)
            np.testing.assert_array_equal(figures.offered, expected.offered)
            np.testing.assert_allclose(figures.quantiles, expected.quantiles, rtol=1e-12)


def test_a_summary_takes_flat_runs_outliers_and_a_pickled_part(kernel):
    parts = [np.zeros(5000), np.linspace(0, 3, 70_001), [1e20, np.nan], np.full(3000, 7.0)]
    summary = Summary(Binning(1 / 16, 10))
    assert not len(summary.counts)
    for index, values in enumerate(parts):
        part = Summary(Binning(1 / 16, 10))
        part.enter(np.array(values, np.float32))
        summary.add(pickle.loads(pickle.dumps(part)) if index == 3 else part)
    values = np.delete(np.concatenate(parts), 75_002).astype(np.float32).astype(float)
    assert summary.counts.tolist() == [len(values)]
    assert summary.rms == pytest.approx(np.sqrt(np.mean(values**2)))
    assert np.ravel(summary.quantiles(*SHARES)) == pytest.approx(np.quantile(values, SHARES), 6e-4)
    centres, counts = summary.histogram()
    assert (np.diff(centres) > 0).all()
    assert counts[centres > 6.9].tolist() == [3000, 1]


def test_rows_do_not_depend_on_the_threads(kernel, tiny_blocks):
    random = np.random.default_rng(5)
    pixels = random.integers(0, 256, (41, 61, 4), np.uint8)
    labels = random.integers(0, 4, (41, 61))
    rows = [mact.stats(pixels, "lch", mask=labels, threads=threads) for threads in (1, 3)]
    assert rows[0] == rows[1]
    lightness = mact.convert(pixels, "lch")[..., 0][(labels == 2) & (pixels[..., 3] > 0)]
    assert rows[0][1]["L_mean"] == pytest.approx(lightness.mean(dtype=float), abs=1e-9)


def test_too_many_groups_are_refused(kernel, monkeypatch):
    monkeypatch.setattr(summary_module, "MOST_GROUPS", 50)
    labels = np.arange(1, 52).reshape(3, 17)
    with pytest.raises(MactError, match="more than 50 rows"):
        mact.stats(np.zeros((3, 17, 3), np.uint8), mask=labels)


def test_the_limit_on_patches_counts_all_regions():
    regions = [(x, 0, 200, 200) for x in range(1, 101)]
    with pytest.raises(UsageError, match="1,000,000 patches, and at most 100,000"):
        mact.stats(np.zeros((200, 300, 3), np.uint8), region=regions, grid="100x100")
