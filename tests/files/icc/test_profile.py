import io
import pickle

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ImageCms

from mact_cli.color.curves import PowerCurve, SampledCurve
from mact_cli.color.encodings import ENCODINGS, SDR_ENCODINGS, SRGB, Encoding, TableProfile
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import parse_profile, profile_bytes, read_profile
from tests.files.pictures import (
    CMYK_PROFILE,
    converted,
    headers,
    iccp,
    noise,
    png,
    table_profile,
    tiff,
)

COLORS = noise((40, 50, 3))
MONITOR = {"whitepoint": (0.31, 0.33), "primaries": (0.66, 0.32, 0.25, 0.66, 0.14, 0.07)}
RAMP = np.linspace(0, 1, 256)


def sampled(curve, kind="rgb"):
    entries = np.rint(curve * 65535).astype(np.uint16)
    colors = MONITOR if kind == "rgb" else {"whitepoint": MONITOR["whitepoint"]}
    return imagecodecs.cms_profile(kind, transferfunction=entries, **colors)


def distance_from_little_cms(profile, colors=COLORS, kind="rgb"):
    expected = imagecodecs.cms_transform(
        colors / 255,
        profile,
        imagecodecs.cms_profile("lab4"),
        colorspace=kind,
        outcolorspace="lab",
        intent=1,
    )
    actual = converted(tiff(colors, iccprofile=profile), white="d50")
    return np.linalg.norm(actual - expected, axis=-1).max()


@pytest.mark.parametrize("encoding", SDR_ENCODINGS.values(), ids=list(SDR_ENCODINGS))
def test_our_profiles_mean_their_encoding(encoding):
    profile = profile_bytes(encoding)
    assert parse_profile(profile).source is encoding
    assert distance_from_little_cms(profile) < 0.05
    assert (
        ImageCms.ImageCmsProfile(io.BytesIO(profile)).profile.profile_description == encoding.name
    )


def test_srgb_profiles_give_the_untagged_result_bit_for_bit():
    untagged = converted(png(COLORS))
    version_2 = imagecodecs.cms_profile(
        "rgb",
        whitepoint=(0.3127, 0.3290),
        primaries=(0.64, 0.33, 0.30, 0.60, 0.15, 0.06),
        transferfunction=np.uint16(SRGB.curves[0].decode(np.linspace(0, 1, 1024)) * 65535 + 0.5),
    )
    for profile in (imagecodecs.cms_profile("srgb"), version_2):
        assert_array_equal(converted(png(COLORS, iCCP=iccp(profile))), untagged)


def test_a_gamma_becomes_a_formula_that_holds_above_one():
    profile = imagecodecs.cms_profile("rgb", gamma=2.35, **MONITOR)
    assert parse_profile(profile).source.shared_curve == PowerCurve(2.35)
    assert distance_from_little_cms(profile) < 0.02
    bright = tiff(np.full((1, 1, 3), 4, np.float32), iccprofile=profile)
    assert_allclose(converted(bright, "xyz")[0, 0, 1], 4**2.35, rtol=1e-4)


@pytest.mark.parametrize("black", [0, 0.01])
def test_other_curves_are_sampled(black):
    profile = sampled(black + (1 - black) * (3 * RAMP**2 - 2 * RAMP**3))
    encoding = parse_profile(profile).source
    assert all(isinstance(curve, SampledCurve) for curve in encoding.curves)
    assert distance_from_little_cms(profile) < 0.03
    assert parse_profile(profile_bytes(encoding)).source is encoding
    assert profile_bytes(pickle.loads(pickle.dumps(encoding))) == profile


def test_an_encoding_with_no_profile_gets_one():
    curves = (PowerCurve(1.9), PowerCurve(2.1), SampledCurve(RAMP**2 / 2 + RAMP / 2))
    encoding = Encoding.from_matrix("mine", curves, ENCODINGS["display-p3"].matrix)
    again = parse_profile(profile_bytes(encoding)).source
    assert_allclose(again.decode(COLORS / 255), encoding.decode(COLORS / 255), atol=1e-4)


def test_a_table_profile_goes_through_little_cms():
    profile = table_profile(
        3, lambda r, g, b: (30 * r + 60 * g + 10 * b, 70 * (r - g), 50 * (g - b))
    )
    assert isinstance(parse_profile(profile).source, TableProfile)
    assert distance_from_little_cms(profile) < 0.02


def test_a_table_profile_survives_pickling_and_odd_blocks():
    profile = pickle.loads(pickle.dumps(parse_profile(CMYK_PROFILE).source))
    for count in (0, 1, 3, 4):
        paper = profile.to_xyz(np.zeros((count, 4), np.float32))
        assert_allclose(paper, np.tile([0.9643, 1, 0.8251], (count, 1)), atol=1e-4)


def test_a_grey_profile_suits_grey_pictures_only(tmp_path):
    profile, path = sampled(RAMP**2 / 2 + RAMP / 2, "gray"), tmp_path / "grey.icc"
    assert distance_from_little_cms(profile, COLORS[..., 0], "gray") < 0.02
    path.write_bytes(profile)
    grey = COLORS[..., 0]
    assert_array_equal(
        converted(tiff(grey), source=path), converted(tiff(grey, iccprofile=profile))
    )
    with pytest.raises(MactError, match=r"it is RGB, but .* is for grey"):
        headers(tiff(COLORS), source=path)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "not an ICC profile"),
        (profile_bytes(SRGB)[:300], "is damaged"),
        (imagecodecs.cms_profile("lab4"), "does not describe a grey, RGB or CMYK device"),
        (None, "No such file"),
    ],
    ids=["empty", "cut", "lab", "missing"],
)
def test_a_bad_profile_file_is_named(tmp_path, content, reason):
    if content is not None:
        (tmp_path / "a.icc").write_bytes(content)
    with pytest.raises(MactError, match=rf"a\.icc: .*{reason}"):
        read_profile(tmp_path / "a.icc")
