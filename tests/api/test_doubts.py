"""Values that no such input has get a warning. In these tests any other warning is an error."""

import numpy as np
import pytest

import mact_cli as mact

RGB = np.random.default_rng(8).random((90, 80, 3), np.float32)
CORNERS = np.indices((2, 2, 2), np.float32).reshape(3, -1).T
CALLS = {
    "convert": mact.convert,
    "stats": mact.stats,
    "delta_e": lambda pixels, **said: mact.delta_e(pixels, "red", **said),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@each_call
def test_rgb_from_minus_one_to_one(call):
    with pytest.warns(mact.MactWarning, match=r"pass \(pixels \+ 1\) / 2") as caught:
        call(RGB * 2 - 1, source="srgb")
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(mact.MactWarning, match="0 is black"):
        call(np.moveaxis(RGB, -1, 0) * 2 - 1, source="linear", channel_axis=0)
    call(RGB * 2 - 1, source="srgb", max_value=1)


@each_call
@pytest.mark.parametrize("order", ["rgb", "bgr"])
@pytest.mark.parametrize("narrow", ["srgb", "linear"])
def test_colours_out_of_gamut_are_not_doubted(call, narrow, order):
    for colors in (RGB, *CORNERS[:, None]):
        values = mact.convert(colors, narrow, source="rec2020", order=order)
        call(values, source=narrow, order=order)


@each_call
def test_nor_are_ringing_gaps_or_what_is_masked(call):
    call(RGB * 1.2 - 0.15, source="srgb")
    for gap in (np.nan, -9999):
        call(np.where(RGB[..., :1] < 0.5, gap, RGB), source="srgb")
    call(np.ma.masked_less(np.where(RGB < 0.5, -1, RGB), 0), source="srgb")


@each_call
def test_codes_that_are_called_lab(call):
    with pytest.warns(mact.MactWarning, match="their L reaches 2"):
        call(mact.convert(RGB, dtype="uint8").astype(float), source="lab")


@pytest.mark.parametrize("pixels", [[200.0, 80, 160], [255.0, 0, 0], RGB * 255])
def test_rgb_to_255_that_is_taken_for_lab(pixels):
    with pytest.warns(mact.MactWarning, match='source="srgb", max_value=255'):
        mact.delta_e([40.0, 160, 60], pixels)


def test_the_lab_of_hdr_is_not_doubted():
    warm = RGB * 0.1 + [0.7, 0.6, 0.4]
    for stored in (RGB, warm, warm[0, 0], np.full(3, 0.75)):
        lab = mact.convert(stored, source="pq")
        assert lab[..., 0].max() > 105
        mact.delta_e(lab, lab)
        mact.convert(lab, "pq", source="lab")
    mact.convert([200.0, 0, 0], "pq", source="lab")


@pytest.mark.parametrize("call", [mact.stats, mact.convert])
def test_lab_that_is_taken_for_rgb(call):
    with pytest.warns(mact.MactWarning, match='say source="lab"') as caught:
        call(mact.convert(RGB))
    assert len(caught) == 1


def test_a_converter_looks_at_its_first_array_alone():
    converter = mact.Converter()
    with pytest.warns(mact.MactWarning, match="0 is black"):
        converter(RGB - 1)
    converter(RGB - 1)
