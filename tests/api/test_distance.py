"""What `mact.delta_e` takes, and how it says no."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mact_cli as mact
from mact_cli.color.distance import ciede2000
from tests.files.pictures import noise

FIRST, SECOND = noise((2, 30, 40, 3))


def expected(first=FIRST, second=SECOND):
    return ciede2000(
        *(mact.convert(each, method="exact", dtype="float64") for each in (first, second))
    )


def test_unsigned_integers_are_srgb_and_floats_are_lab():
    assert mact.delta_e(FIRST, SECOND).dtype == np.float32
    assert_allclose(mact.delta_e(FIRST, SECOND), expected(), atol=1e-3)
    assert_allclose(
        mact.delta_e(mact.convert(FIRST), SECOND * np.uint16(257)), expected(), atol=1e-3
    )
    assert_allclose(mact.delta_e(FIRST / 255, SECOND / 255, source="srgb"), expected(), atol=1e-3)


@pytest.mark.parametrize(
    "orange", ["#ff8800", "255,136,0", [255, 136, 0], np.uint8([[255, 136, 0]])]
)
def test_one_colour_against_a_picture(orange):
    assert_allclose(
        mact.delta_e(FIRST, orange), expected(FIRST, np.uint8([255, 136, 0])), atol=1e-3
    )


def test_every_pair_of_two_lists_by_broadcasting():
    first, second = FIRST[0, :, None], SECOND[None, :, 0]
    assert mact.delta_e(first, second).shape == (40, 30)
    assert_allclose(mact.delta_e(first, second), expected(first, second), atol=1e-3)
    assert mact.delta_e(FIRST[:0], SECOND[:0]).shape == (0, 40)


def test_out_and_threads_change_nothing():
    first, second = noise((2, 500, 700, 3))
    out = np.empty((700, 500), np.float32).T
    assert mact.delta_e(first, second, out=out, threads=3) is out
    assert_array_equal(out, mact.delta_e(first, second, threads=1))


def test_8_bit_lab_is_taken_when_named():
    codes = [mact.convert(each, dtype="uint8") for each in (FIRST, SECOND)]
    labs = [each / (2.55, 1, 1) - (0, 128, 128) for each in codes]
    assert_allclose(mact.delta_e(*codes, source="lab"), ciede2000(*labs), atol=1e-3)


def test_floats_that_look_like_rgb_draw_a_warning():
    with pytest.warns(mact.MactWarning, match='look like RGB in 0-1; say source="srgb"'):
        mact.delta_e(FIRST / 255, SECOND / 255)
    assert mact.delta_e(FIRST / 255, SECOND / 255, source="lab").max() < 3


def test_a_masked_pixel_stays_masked():
    first = np.ma.masked_array(FIRST, np.zeros(FIRST.shape, bool))
    first[2, 3, 1] = np.ma.masked
    assert np.argwhere(mact.delta_e(first, SECOND).mask).tolist() == [[2, 3]]


def test_dask_arrays_stay_lazy():
    dask = pytest.importorskip("dask.array")
    calls = []
    first = dask.from_array(FIRST, (7, 40, 2)).map_blocks(
        lambda x: calls.append(x.size) or x, meta=FIRST
    )
    lazy = mact.delta_e(first, SECOND)
    assert (lazy.shape, lazy.dtype, calls) == ((30, 40), np.float32, [])
    assert_array_equal(lazy.compute(), mact.delta_e(FIRST, SECOND))
    assert_array_equal(mact.delta_e(first, "teal").compute(), mact.delta_e(FIRST, "teal"))


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        ((FIRST, SECOND[:5]), {}, "do not broadcast"),
        ((FIRST, SECOND[..., :2]), {}, "must have shape"),
        ((FIRST, "photo.png"), {}, "mact.read"),
        ((FIRST.astype(int), SECOND.astype(int)), {}, "could be Lab or RGB"),
        ((FIRST, SECOND, "de3000"), {}, "choose from de2000"),
        ((FIRST, SECOND, "de76"), {"kL": 2}, "has no weights"),
        ((FIRST, SECOND), {"kH": 0}, "must lie from"),
        ((FIRST, SECOND), {"out": np.empty((30, 40))}, "out must be float32"),
    ],
)
def test_refusals(arguments, keywords, cause):
    with pytest.raises(mact.MactError, match=cause):
        mact.delta_e(*arguments, **keywords)
