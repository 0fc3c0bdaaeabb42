"""The float64 definitions, against textbook forms and two other libraries."""

import itertools
import math

import numpy as np
import pytest
from coloraide.everything import ColorAll as Color

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform

SRGB = Representation()
RGB = np.random.default_rng(1).random((200, 3))
CODES = np.array(list(itertools.product([0, 1, 2, 90, 128, 254, 255], repeat=3))) / 255


def space(name, **fields):
    return Representation(SPACES[name], **fields)


def by_coloraide(colors, source, target):
    return np.array([Color(source, list(color)).convert(target).coords() for color in colors])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (space("lab"), "lab-d65"),
        (space("lab", white="d50"), "lab"),
        (space("lch"), "lch-d65"),
        (space("luv"), "luv"),
        (space("oklab"), "oklab"),
        (space("oklch"), "oklch"),
        (space("xyz"), "xyz-d65"),
        (space("xyz", white="d50"), "xyz-d50"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_spaces_agree_with_coloraide(ours, theirs):
    colors = np.vstack([RGB, RGB[:40] * 0.03, RGB[:40] * 3 - 0.02])
    expected = by_coloraide(colors, "srgb", theirs)
    np.testing.assert_allclose(transform(colors, SRGB, ours), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("linear", "srgb-linear"),
        ("display-p3", "display-p3"),
        ("adobe-rgb", "a98-rgb"),
        ("prophoto", "prophoto-rgb"),
    ],
)
def test_encodings_agree_with_coloraide(ours, theirs):
    xyz = transform(RGB, Representation(encoding=ENCODINGS[ours]), space("xyz"))
    # It has ProPhoto's primaries to four decimals, and we have them to six.
    tolerance = 1e-5 if ours == "prophoto" else 1e-12
    np.testing.assert_allclose(xyz, by_coloraide(RGB, theirs, "xyz-d65"), atol=tolerance)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_video_encodings_agree_with_colour_science():
    import colour

    light = {
        "bt709": (colour.models.oetf_inverse_BT709, "ITU-R BT.709", 1e-9),
        # It has the constants of the 10-bit system, which are rounded.
        "rec2020": (colour.models.oetf_inverse_BT2020, "ITU-R BT.2020", 2e-4),
    }
    colors = RGB[(np.abs(RGB - 0.081) > 1e-3).all(axis=1)]
    for name, (decode, primaries, tolerance) in light.items():
        model = colour.RGB_COLOURSPACES[primaries]
        matrix = colour.normalised_primary_matrix(model.primaries, model.whitepoint)
        xyz = transform(colors, Representation(encoding=ENCODINGS[name]), space("xyz"))
        np.testing.assert_allclose(xyz, decode(colors) @ matrix.T, atol=tolerance)


def test_kenders_hue_is_the_arccos_hue():
    colors = np.vstack([RGB, CODES[np.ptp(CODES, axis=1) > 0]])
    r, g, b = colors.T
    cosine = 0.5 * (r - g + r - b) / np.sqrt((r - g) ** 2 + (r - b) * (g - b))
    hue = np.arccos(np.clip(cosine, -1, 1))
    hue = np.where(b > g, math.tau - hue, hue)
    expected = np.c_[hue, 1 - 3 * colors.min(axis=1) / (r + g + b), (r + g + b) / 3]
    np.testing.assert_allclose(transform(colors, SRGB, space("hsi")), expected, atol=1e-7)


def test_sct_is_its_arccos_form():
    length = np.linalg.norm(RGB, axis=1)
    from_blue = np.arccos(RGB[:, 2] / length)
    from_red = np.arccos(RGB[:, 0] / (length * np.sin(from_blue)))
    expected = np.c_[length, from_blue, from_red]
    np.testing.assert_allclose(transform(RGB, SRGB, space("sct")), expected, atol=1e-10)


def test_every_pair_of_representations_is_a_round_trip():
    everything = [space(name) for name in SPACES] + [space("lab", white="d50")]
    everything += [Representation(encoding=encoding) for encoding in ENCODINGS.values()]
    colors = 0.1 + 0.8 * RGB
    for first, second in itertools.product(everything, repeat=2):
        there = transform(transform(colors, SRGB, first), first, second)
        # BT.709's two pieces miss each other by 6e-5, so a few values have no way back.
        tolerance = 1e-3 if "bt709" in (first.name, second.name) else 1e-9
        np.testing.assert_allclose(transform(there, second, SRGB), colors, atol=tolerance)
