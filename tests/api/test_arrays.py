"""The arrays and keywords that users bring."""

import math
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import mact_cli as mact
from mact_cli.color.registry import SPACES
from tests.platforms import not_on_windows
from tests.support import RED, planned

IMAGE = np.random.default_rng(5).integers(0, 256, (37, 53, 3), dtype=np.uint8)
LARGE = np.random.default_rng(6).integers(0, 256, (2, 400, 401, 3), dtype=np.uint8)


def assert_near(actual, wanted, tolerance=1e-3):
    np.testing.assert_allclose(actual, wanted, atol=tolerance, rtol=0)


@pytest.mark.parametrize("space", ["lab", "hsi", "sct"])
def test_floats_in_0_to_255_are_warned_of(kernel, space):
    with pytest.warns(mact.MactWarning, match="--max-value 255.*max_value"):
        mact.convert(IMAGE.astype(np.float32), space)
    scaled = mact.convert(IMAGE.astype(np.float32), space, max_value=255)
    assert_near(scaled, mact.convert(IMAGE, space), 1e-4)


def test_float_grey_near_black(kernel):
    assert_near(mact.convert([0.001] * 3), (0.0699, 0, 0), 5e-5)


def test_red_in_every_guise(kernel):
    assert_near(mact.convert(np.uint16([65535, 0, 0])), RED)
    assert_near(mact.convert(np.uint16([4095, 0, 0]), max_value=4095), RED)
    assert_near(mact.convert(np.uint8([0, 0, 255]), order="bgr"), RED)
    assert_near(mact.convert(np.float16([1, 0, 0])), RED)
    assert_near(mact.convert([True, False, False]), RED)
    assert_near(mact.convert([255, 0, 0], max_value=255), RED)
    assert_near(mact.convert(np.uint8([255, 0, 0, 128])), (*RED, 0.502))
    assert_near(mact.convert(np.uint8([255, 0, 0]), white="D50"), (54.291, 80.805, 69.891))


def test_samples_above_max_value_are_brighter_than_white(kernel):
    pixels = np.random.default_rng(7).integers(0, 4096, (200, 3)).astype(np.uint16)
    pixels[100] = 65535, 9000, 0
    wanted = mact.convert(pixels / 4095, max_value=1, method="exact")
    np.testing.assert_allclose(mact.convert(pixels, max_value=4095), wanted, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("pixels", [np.int64([255, 0, 0]), [255, 0, 0], np.uint32([[9, 9, 9]])])
def test_plain_integers_ask_for_max_value(pixels):
    with pytest.raises(mact.MactError, match="max_value"):
        mact.convert(pixels)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("undefined", [0, "nan"])
def test_black_goes_and_returns(kernel, space, undefined):
    there = mact.convert(np.zeros((2, 3), np.uint8), space, undefined=undefined)
    is_nan = [undefined == "nan" and channel.is_angular for channel in SPACES[space].channels]
    np.testing.assert_array_equal(there[0], np.where(is_nan, np.nan, 0))
    assert not mact.convert(there, "srgb", source=space).any()


def test_float_output_is_not_clipped_and_integer_output_is_counted(kernel):
    assert_near(mact.convert([50, -12, 85], "linear", source="lab")[2], -0.028)
    lab = np.tile(np.float32([[50, -12, 85], [50, 0, 0], [101, 0, 0], [100, 0, 0]]), (25, 1))
    outcome = planned("srgb", source="lab", dtype="uint8").run(lab[:-1])
    assert outcome.clipped == 50
    assert outcome.pixels[:3, 2].tolist() == [0, 119, 255]


@pytest.mark.parametrize(
    ("space", "hue", "color"), [("hsi", 0, [0, 0.5, 0.4]), ("lch", 2, [50, 40, 0])]
)
def test_hues_wrap_on_the_way_back(kernel, space, hue, color):
    colors = np.tile(np.float64(color), (5, 1))
    colors[:, hue] = np.array([0, 1, -1e-9, -3, 1000]) * (math.tau if space == "hsi" else 360)
    back = mact.convert(colors, "srgb", source=space)
    assert_near(back, np.tile(back[0], (5, 1)), 1e-6)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_broken_sample_spoils_its_own_pixel_only(kernel, space, bad):
    pixels = IMAGE.reshape(-1, 3) / np.float32(255)
    wanted = mact.convert(pixels, space)
    for channel, place in enumerate([0, 700, len(pixels) - 1]):
        pixels[place, channel], wanted[place] = bad, np.nan
    actual = mact.convert(pixels, space)
    np.testing.assert_array_equal(actual, wanted)
    is_spoiled = np.isnan(mact.convert(actual, "srgb", source=space))
    np.testing.assert_array_equal(is_spoiled, np.isnan(wanted))


@pytest.mark.parametrize("space", ["lab", "hsi", "sct"])
def test_layout_does_not_matter(kernel, space):
    deep = IMAGE.astype(np.uint16) * 201
    wanted = mact.convert(deep, space)
    read_only = deep.copy()
    read_only.flags.writeable = False
    for same in (np.asfortranarray(deep), read_only, deep.astype(">u2")):
        assert np.array_equal(mact.convert(same, space), wanted)
    assert np.array_equal(mact.convert(deep[::-2, 1::3], space), wanted[::-2, 1::3])
    assert np.array_equal(mact.convert(deep[..., ::-1].copy(), space, order="bgr"), wanted)
    assert np.array_equal(mact.convert(deep[3, 4], space), wanted[3, 4])
    for shape in [(0, 3), (5, 0, 4)]:
        assert mact.convert(np.empty(shape, ">u2"), space).shape == shape
        assert mact.convert(np.empty(shape, np.uint8), space).shape == shape


@pytest.mark.parametrize("given", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("asked", ["uint8", "uint16", "float32"])
def test_alpha_and_order_survive_both_ways(kernel, given, asked):
    def as_type(dtype):
        codes = np.dstack([IMAGE, IMAGE[::-1, :, 0]])
        return (codes / 255 if "float" in dtype else codes * (np.iinfo(dtype).max / 255)).astype(
            dtype
        )

    hsi = mact.convert(as_type(given), "hsi", order="bgr")
    assert_near(hsi[..., 3], as_type("float64")[..., 3], 1e-7)
    back = mact.convert(hsi, "rgb", source="hsi", order="bgr", dtype=asked)
    assert back.dtype == asked
    assert_near(back, as_type(asked), 2e-6)


def test_angle_units(kernel):
    green = np.uint8([0, 255, 0])
    for unit, hue in [("radians", math.tau / 3), ("degrees", 120), ("turns", 1 / 3)]:
        hsi = mact.convert(green, "hsi", angles=unit)
        assert hsi[0] == pytest.approx(hue, rel=1e-6)
        assert (mact.convert(hsi, "srgb", source="hsi", angles=unit, dtype="uint8") == green).all()


def test_out_is_filled_wherever_it_lies():
    wanted = mact.convert(LARGE, threads=1)
    canvas = np.zeros((2, 400, 500, 3), np.float32)
    window = canvas[:, :, 9:410]
    assert mact.convert(LARGE, out=window, threads=3) is window
    assert np.array_equal(window, wanted)
    assert not canvas[:, :, 410:].any()

    floats = LARGE / np.float32(255) - np.float32(0.1)
    wanted = mact.convert(floats, "sct")
    assert np.array_equal(mact.convert(floats, "sct", out=floats), wanted)


@pytest.mark.parametrize(
    ("out", "message"),
    [
        (np.zeros((37, 53, 4), np.float32), "shape"),
        (np.zeros((37, 53, 3)), "float32"),
        (np.zeros((37, 53, 3), ">f4"), "float32"),
        (np.broadcast_to(np.float32(0), (37, 53, 3)), "read-only"),
        ([0.0], "NumPy array"),
    ],
)
def test_a_bad_out_is_refused_untouched(out, message):
    with pytest.raises(mact.MactError, match=message):
        mact.convert(IMAGE, out=out)
    assert not np.any(out)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"to": "labs"}, "unknown space 'labs'; choose from lab"),
        ({"source": "srbg"}, "unknown source"),
        ({"source": "missing.icc"}, "missing.icc"),
        ({"degree": "4,x"}, "whole numbers"),
        ({"degree": -1}, "whole numbers"),
        ({"degree": (4, 4, 4)}, "n,m or n"),
        ({"degree": (99, 1)}, "up to 8"),
        ({"degree": (5, 5), "coefficients": "paper"}, "prints no"),
        ({"to": "sct", "degree": 5}, "n,m,r"),
        ({"to": "oklab", "degree": 5}, "only the tuned kernel"),
        ({"method": "exact", "degree": 5}, "minimax"),
        ({"to": "xyz", "dtype": "uint8"}, "xyz has no uint8 form"),
        ({"dtype": "nonsense"}, "dtype"),
        ({"max_value": 0}, "max_value"),
        ({"max_value": math.nan}, "max_value"),
        ({"threads": 0}, "threads"),
        ({"order": "grb"}, "order"),
        ({"undefined": 1}, "undefined"),
        ({"source": "oklab"}, "cannot be uint8"),
        ({"colour": "lab"}, "colour"),
    ],
)
def test_bad_keywords_name_the_cause(keywords, message):
    with pytest.raises(mact.MactError, match=message):
        mact.convert(IMAGE, **keywords)


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (np.zeros((5, 5)), "grey"),
        (np.zeros((3, 8, 8)), "channel_axis=0"),
        (1.0, "shape"),
        (["red"], "real numbers"),
        ("a.png", "call convert_file"),
        (np.zeros(3, complex), "real numbers"),
        ([[1.0], [1.0, 2.0]], "not an array"),
    ],
)
def test_bad_pixels_name_the_cause(pixels, message):
    with pytest.raises(mact.MactError, match=message):
        mact.convert(pixels)


def test_a_converter_is_picklable_and_thread_safe():
    converter = mact.Converter("lch", degree=(4, 4), source="prophoto", angles="turns")
    wanted = converter(LARGE)
    copy = pickle.loads(pickle.dumps(converter))
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(result, wanted) for result in pool.map(copy, [LARGE] * 8))


@pytest.mark.filterwarnings("ignore:.*fork")
@not_on_windows("it cannot fork")
def test_threads_still_work_after_a_fork():
    converter = mact.Converter(threads=2)
    wanted = converter(LARGE)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(converter, [LARGE]).get(60), wanted)


@pytest.mark.parametrize("space", ["hsi", "sct"])
@pytest.mark.parametrize("encoding", ["linear", "display-p3", "prophoto"])
def test_reshaped_values_return_to_any_encoding_as_they_were(kernel, space, encoding):
    reshaped = mact.convert(IMAGE, to=space, source=encoding)
    assert (mact.convert(reshaped, to=encoding, source=space, dtype="uint8") == IMAGE).all()


@pytest.mark.parametrize("mode", ["CMYK", "HSV", "YCbCr", "P"])
def test_a_pillow_image_must_be_rgb(mode):
    image = Image.fromarray(IMAGE)
    assert (mact.convert(image.convert("RGBA"))[..., :3] == mact.convert(IMAGE)).all()
    with pytest.raises(mact.MactError, match=f"mode {mode}"):
        mact.convert(image.convert(mode))
