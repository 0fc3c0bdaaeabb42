"""Sampled curves, and the curve and primaries of every named encoding."""

from functools import partial

import numpy as np
import pytest

from mact_cli.color.curves import SRGB_CURVE, PowerCurve, SampledCurve
from mact_cli.color.encodings import SDR_ENCODINGS, SRGB, Encoding


def published(name):
    """colour-science's decoding function and colour space."""
    import colour

    models = colour.models
    decode, space = {
        "srgb": (models.eotf_sRGB, "sRGB"),
        "bt709": (models.oetf_inverse_BT709, "ITU-R BT.709"),
        "linear": (models.linear_function, "sRGB"),
        "gamma2.2": (partial(models.gamma_function, exponent=2.2), "sRGB"),
        "bt1886": (models.eotf_BT1886, "ITU-R BT.709"),
        "display-p3": (models.eotf_sRGB, "Display P3"),
        "adobe-rgb": (
            colour.RGB_COLOURSPACES["Adobe RGB (1998)"].cctf_decoding,
            "Adobe RGB (1998)",
        ),
        "prophoto": (models.cctf_decoding_ProPhotoRGB, "ProPhoto RGB"),
        "rec2020": (partial(models.oetf_inverse_BT2020, is_12_bits_system=True), "ITU-R BT.2020"),
    }[name]
    return decode, colour.RGB_COLOURSPACES[space]


def chromaticity(xyz):
    return xyz[..., :2] / xyz.sum(axis=-1, keepdims=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SDR_ENCODINGS)
def test_a_named_encoding_is_the_published_one(name):
    encoding = SDR_ENCODINGS[name]
    decode, space = published(name)
    stored = np.linspace(0, 1, 256)[:, None] * np.ones(3)
    # It has BT.2020's constants, and ProPhoto's primaries, to four decimals.
    curve_tolerance = 1e-5 if name == "rec2020" else 1e-12
    primary_tolerance = 1e-5 if name == "prophoto" else 1e-12

    np.testing.assert_allclose(encoding.decode(stored), decode(stored), atol=curve_tolerance)
    np.testing.assert_allclose(encoding.encode(decode(stored)), stored, atol=curve_tolerance)
    primaries = chromaticity(encoding.matrix.T)
    np.testing.assert_allclose(primaries, space.primaries, atol=primary_tolerance)
    np.testing.assert_allclose(chromaticity(encoding.white), space.whitepoint, atol=1e-12)


def test_a_sampled_curve_encodes_what_it_decoded_even_beyond_its_ends():
    curve = SampledCurve(np.array([0.02, 0.1, 0.3, 0.6, 1.0]))
    stored = np.linspace(-0.5, 1.5, 201)
    np.testing.assert_allclose(curve.encode(curve.decode(stored)), stored, atol=1e-14)
    assert np.isnan(curve.encode(np.array([np.nan])))


def test_level_ends_keep_black_and_white_and_a_dip_never_turns_the_inverse_back():
    curve = SampledCurve(np.array([0, 0, 0.3, 0.29, 0.6, 1, 1]))
    assert curve.encode(np.array([0, 0.15, 0.3, 1])) == pytest.approx([0, 1.5 / 6, 2 / 6, 1])
    assert (np.diff(curve.encode(np.linspace(-0.5, 1.5, 2001))) > 0).all()


def test_each_channel_is_encoded_by_its_own_curve():
    curves = (PowerCurve(2.0), SampledCurve(np.array([0, 0.25, 1])), SRGB_CURVE)
    stored = Encoding("measured", curves, SRGB.rows).encode(np.array([0.09, 0.625, 0.001]))
    assert stored == pytest.approx([0.3, 0.75, 0.01292])
