"""Lab, LUV, HSV and HSL as integers, against the float64 definitions and against OpenCV."""

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.kernels.binding import available_kernels
from mact_cli.measure.samples import rgb16million
from tests.support import planned

# A code is value * scale + offset.
FORMS = {
    ("lab", "uint8"): ((2.55, 1, 1), (0, 128, 128)),
    ("lab", "uint16"): ((655.35, 257, 257), (0, 128 * 257, 128 * 257)),
    ("luv", "uint8"): ((2.55, 255 / 354, 255 / 262), (0, 134 * 255 / 354, 140 * 255 / 262)),
    ("hsv", "uint8"): ((0.5, 255, 255), (0, 0, 0)),
    ("hsl", "uint8"): ((0.5, 255, 255), (0, 0, 0)),
}
each_form = pytest.mark.parametrize(("space", "dtype"), FORMS)
ALL = rgb16million().reshape(-1, 3)
SOME = ALL[::1021].copy()
GREYS = np.arange(256, dtype=np.uint8).repeat(3).reshape(-1, 3)


def exact(values, to, **options):
    return mact.convert(values, to, method="exact", dtype="float64", **options)


def error_in_codes(codes, values, space):
    scale, offset = FORMS[space, codes.dtype.name]
    error = np.abs(codes - (values * scale + offset).clip(0, np.iinfo(codes.dtype).max))
    if space in ("hsv", "hsl"):
        error[:, 0] = np.minimum(error[:, 0], np.abs(180 - error[:, 0]))
    return error.max()


def decoded(codes, space):
    scale, offset = FORMS[space, codes.dtype.name]
    return (codes - np.array(offset, float)) / scale


@each_form
def test_codes_are_the_exact_values_rounded(kernel, space, dtype):
    values = exact(SOME, space)
    for pixels in (SOME, SOME * np.uint16(257), SOME / 255):
        outcome = planned(space, dtype=dtype).run(pixels)
        assert error_in_codes(outcome.pixels, values, space) < (0.55 if dtype == "uint8" else 0.6)
        assert outcome.clipped == 0


@each_form
def test_any_codes_come_back_as_the_exact_values_do(kernel, space, dtype):
    codes = SOME if dtype == "uint8" else SOME * np.uint16(251)
    if space == "luv":
        # Far outside the gamut LUV has poles, where no result means anything.
        codes = mact.convert(SOME, space, dtype=dtype)
    expected = exact(decoded(codes, space), "srgb", source=space)
    assert np.abs(mact.convert(codes, "srgb", source=space) - expected).max() < 1e-4
    back = planned("srgb", source=space, dtype="uint8").run(codes)
    assert np.abs(back.pixels - 255 * expected.clip(0, 1)).max() < 0.55
    light = exact(decoded(codes, space), "linear", source=space)
    assert back.clipped == pytest.approx((np.abs(light - 0.5) > 0.5001).any(axis=1).sum(), abs=3)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["srgb", "display-p3"])
def test_8_bit_lab_of_all_colours_and_back(encoding, monkeypatch):
    kernels = [name for name in available_kernels() if name != "numpy"]
    for part in np.split(ALL, 256)[:: 1 if encoding == "srgb" else 5]:
        lab = exact(part, "lab", source=encoding)
        rgb = 255 * exact(part, encoding, source="lab").clip(0, 1)
        for name in kernels:
            monkeypatch.setenv("MACT_KERNEL", name)
            codes = mact.convert(part, "lab", source=encoding, dtype="uint8")
            assert error_in_codes(codes, lab, "lab") < 0.55
            back = mact.convert(part, encoding, source="lab", dtype="uint8")
            assert np.abs(back - rgb).max() < 0.55


def test_greys_are_neutral_both_ways(kernel):
    for dtype, neutral, top in [("uint8", 128, 255), ("uint16", 128 * 257, 65535)]:
        lab = mact.convert(GREYS, "lab", dtype=dtype)
        assert (lab[:, 1:] == neutral).all()
        assert (lab[0, 0], lab[-1, 0]) == (0, top)
        assert mact.convert(lab[-1], "lab", source="lab").tolist() == [100, 0, 0]
    ramp = np.column_stack([GREYS[:, 0], np.full((256, 2), 128, np.uint8)])
    back = mact.convert(ramp, "srgb", source="lab", dtype="uint8")
    assert (back == back[:, :1]).all()
    assert (back[0, 0], back[-1, 0]) == (0, 255)


def test_8_bit_colours_survive_16_bit_lab(kernel):
    lab = mact.convert(SOME, "lab", dtype="uint16")
    assert np.array_equal(mact.convert(lab, "srgb", source="lab", dtype="uint8"), SOME)


@pytest.mark.parametrize("space", ["hsv", "hsl"])
def test_a_hue_never_reaches_code_180(kernel, space):
    nearly_red = np.stack(np.broadcast_arrays(GREYS[:, :1], 0, np.arange(8)), -1).astype(np.uint8)
    assert mact.convert(nearly_red, space, dtype="uint8")[..., 0].max() == 179


@pytest.mark.parametrize(
    ("space", "code", "channels", "most"),
    [
        ("lab", "Lab", None, 3),
        ("luv", "Luv", None, 3),
        ("hsv", "HSV", None, 1),
        ("hsl", "HLS", "HLS", 1),
    ],
)
def test_the_scales_are_opencvs(space, code, channels, most):
    cv2 = pytest.importorskip("cv2")
    theirs = cv2.cvtColor(SOME[None], getattr(cv2, f"COLOR_BGR2{code}"))
    ours = mact.convert(SOME[None], space, order="bgr", dtype="uint8", channels=channels)
    apart = np.abs(ours.astype(int) - theirs)
    if space.startswith("hs"):
        apart[..., 0] = np.minimum(apart[..., 0], 180 - apart[..., 0])
    assert apart.max() <= most


def test_what_the_codes_cannot_hold_is_clipped_and_counted(kernel):
    greens = np.array([[0, 255, 0], [90, 120, 90]] * 50, np.uint8)
    for source in ("display-p3", "prophoto"):
        found = planned("lab", source=source, white="d65", dtype="uint8").run(greens)
        is_beyond = exact(greens, "lab", source=source)[:, 1] < -128.5
        assert found.clipped == is_beyond.sum()
        assert not found.pixels[is_beyond, 1].any()
    assert found.clipped == 50
    assert planned("lab", source="prophoto", dtype="uint8", channels="L").run(greens).clipped == 0


def test_nan_becomes_black(kernel):
    assert mact.convert([np.nan, 0, 0], "lab", dtype="uint8").tolist() == [0, 128, 128]


def test_alpha_keeps_its_own_scale(kernel):
    lab = mact.convert(np.array([255, 0, 0, 51], np.uint8), "lab", dtype="uint16")
    assert lab[3] == 51 * 257
    assert mact.convert(lab, "srgb", source="lab", dtype="uint8").tolist() == [255, 0, 0, 51]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"to": "oklab", "dtype": "uint8"}, "oklab has no uint8 form"),
        ({"to": "hsv", "dtype": "uint16"}, "hsv has no uint16 form"),
        ({"to": "hsv", "dtype": "uint8", "angles": "turns"}, "drop --angles"),
        ({"to": "hsl", "dtype": "uint8", "undefined": "nan"}, "cannot hold NaN"),
        ({"source": "hsi"}, "hsi values cannot be uint8"),
        ({"source": "lab", "max_value": 100}, "takes no max_value"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(mact.MactError, match=words):
        mact.convert(GREYS, **options)
