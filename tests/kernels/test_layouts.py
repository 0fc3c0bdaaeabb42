"""Every layout, sample type and choice of channels gives what the plain call gives."""

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.color.registry import SPACES
from tests.support import planned

TYPES = ["uint8", "uint16", "float16", "float32", "float64"]
FLOATS = TYPES[2:]
# Each with the result types that it has.
ROUTES = [
    ({"to": "lab"}, TYPES),
    ({"to": "lab", "source": "display-p3"}, TYPES),
    ({"to": "luv"}, ["uint8", *FLOATS]),
    ({"to": "hsv"}, ["uint8", *FLOATS]),
    ({"to": "hsl"}, ["uint8", *FLOATS]),
    ({"to": "hsi"}, FLOATS),
    ({"to": "sct"}, FLOATS),
    ({"to": "lch"}, FLOATS),
    ({"to": "oklch"}, FLOATS),
    ({"to": "linear"}, TYPES),
    ({"to": "lab", "degree": "4,4"}, TYPES),
    ({"to": "lab", "method": "exact"}, TYPES),
    ({"to": "lab", "method": "tetrahedral", "lut_size": 5}, TYPES),
    ({"to": "srgb", "source": "lab"}, TYPES),
    ({"to": "srgb", "source": "hsv"}, TYPES),
    ({"to": "srgb", "source": "hsl"}, TYPES),
]
WIDTHS = [1, 3, 7, 17, 33, 63, 64, 65, 79, 127, 257, 300, 531]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def samples_for(route, rng):
    """A batch of small images, channels last, with some pixels that the fast loops pass on."""
    shape = (rng.integers(1, 3), rng.integers(1, 4), pick(rng, WIDTHS), pick(rng, [3, 3, 4]))
    source = route.get("source")
    dtype = pick(rng, [each for each in TYPES if each != "uint16" or source not in ("hsv", "hsl")])
    if dtype.startswith("uint"):
        return rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    values = rng.random(shape) ** 2
    if source in SPACES:
        values = mact.convert(values, source, dtype="float64")
    for odd in (np.nan, 1.5):
        values.flat[rng.integers(values.size)] = odd
    return values.astype(dtype)


def stored_anyhow(values, rng):
    """An equal array whose axes lie in any order in memory, some reversed or with gaps between.

    It is unaligned, and ends with its allocation, so that a sanitizer sees one byte too many.
    """
    order = pick(rng, [(0, 1, 2, 3), (0, 3, 1, 2), (3, 0, 1, 2), (0, 1, 3, 2), rng.permutation(4)])
    margins = [pick(rng, [0, 0, 0, 1]) for _ in order]
    shape = [values.shape[axis] + margin for axis, margin in zip(order, margins, strict=True)]
    memory = np.zeros(1 + int(np.prod(shape)) * values.itemsize, np.uint8)
    whole = np.ndarray(shape, values.dtype, memory, 1)
    view = whole[tuple(slice(margin, None) for margin in margins)]
    view = view[tuple(slice(None, None, pick(rng, [1, 1, 1, -1])) for _ in order)]
    view = view.transpose(np.argsort(order))
    view[...] = values
    return view, memory


@pytest.mark.parametrize("seed", range(4))
def test_any_layout_gives_the_plain_result(kernel, seed):
    rng = np.random.default_rng(seed)
    for route, dtypes in ROUTES * 3:
        values, dtype = samples_for(route, rng), pick(rng, dtypes)
        route = route | {"dtype": dtype, "order": pick(rng, ["rgb", "bgr"])}
        # Pixels with alpha never take a fused loop, so those are held to the stages too.
        with_alpha = np.concatenate([values, np.ones_like(values[..., :1])], axis=-1)[..., :4]
        if values.shape[-1] == 3 and values.dtype.kind == "u":
            with_alpha[..., 3] = np.iinfo(values.dtype).max
        plain = planned(**route)
        expected, clipped, _ = plain.run(with_alpha)

        names = [*plain.conversion.target.channel_names, "alpha"]
        if route["to"] not in SPACES and route["order"] == "bgr":
            names[:3] = names[2::-1]
        chosen, channels = list(range(values.shape[-1])), None
        if rng.random() < 0.5:
            chosen = [*rng.permutation(3)[: rng.integers(1, 4)], *pick(rng, [[], [], [3]])]
            channels = [names[index] for index in chosen]

        axis = pick(rng, [-1, 0, 1, 1, 2, -3])
        pixels, _ = stored_anyhow(values, rng)
        out, memory = stored_anyhow(np.zeros_like(expected[..., chosen]), rng)
        converter = planned(**route, channels=channels, channel_axis=axis)
        outcome = converter.run(np.moveaxis(pixels, -1, axis), np.moveaxis(out, -1, axis))
        case = str((route, values.dtype, channels, axis, pixels.strides, out.strides))
        np.testing.assert_array_equal(out, expected[..., chosen], case)
        assert channels or outcome.clipped == clipped, case
        out[...] = 0
        assert not memory.any(), case


def test_float_results_are_the_float32_ones_rounded_or_widened(kernel):
    pixels = np.random.default_rng(1).integers(0, 256, (999, 3), np.uint8)
    single = mact.convert(pixels, "lab")
    half, double = (mact.convert(pixels, "lab", dtype=dtype) for dtype in ("float16", "float64"))
    assert (half.dtype, double.dtype) == (np.float16, np.float64)
    assert (double.astype(np.float32) == single).all()
    assert (half == double.astype(np.float16)).all()


def test_every_float16_is_read_and_written_as_numpy_does(kernel):
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    # Alpha passes through as it is, even where it is not finite.
    pixels = np.zeros((len(halves), 4), np.float16)
    pixels[:, 3] = halves
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(mact.convert(pixels, "linear")[:, 3], halves.astype("f4"))
        ties = (halves[:-1].astype("f4") + halves[1:]) / 2
        singles = np.concatenate([halves, ties, np.nextafter(ties, 0), [65519, 65520, 1e9, 1e-30]])
        pixels = np.zeros((len(singles), 4), np.float32)
        pixels[:, 3] = singles
        found = mact.convert(pixels, "linear", dtype="float16")[:, 3]
        np.testing.assert_array_equal(found, pixels[:, 3].astype(np.float16))


@pytest.mark.parametrize(
    ("to", "angles", "turn"), [("hsv", None, 360), ("hsi", None, 2 * np.pi), ("hsl", "turns", 1)]
)
def test_a_float16_hue_stays_below_a_turn(kernel, to, angles, turn):
    nearly_red = np.zeros((4000, 3), np.float32)
    nearly_red[:, 0], nearly_red[:, 2] = 1, np.linspace(0, 0.01, 4000)
    hues = mact.convert(nearly_red, to, angles=angles, dtype="float16")[:, 0].astype(float)
    assert 0.999 * turn < hues.max() < turn
