"""A profile's cicp tag, in each container."""

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.files.icc.profile import profile_bytes
from tests.files.icc.builders import with_tag
from tests.files.pictures import P3_RED, by_pillow, converted, headers, iccp, png, tiff
from tests.support import CASES, RED

CONTAINERS = {
    "tiff": lambda pixels, profile: tiff(pixels, iccprofile=profile),
    "png": lambda pixels, profile: png(pixels, iCCP=iccp(profile)),
    "jpeg": lambda pixels, profile: by_pillow(Image.fromarray(pixels), "JPEG", icc_profile=profile),
    "webp": lambda pixels, profile: by_pillow(
        Image.fromarray(pixels), "WEBP", icc_profile=profile, lossless=True
    ),
}
REDS = np.full((2, 2, 3), (255, 0, 0), np.uint8)


def tagged(*codes, curves=SRGB):
    return with_tag(profile_bytes(curves), "cicp", b"cicp" + bytes([0, 0, 0, 0, *codes]))


# BT.2408 puts the reference white at 58% of PQ's range and 75% of HLG's.
@pytest.mark.parametrize(("transfer", "white"), [(16, 148), (18, 191)], ids=["pq", "hlg"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_hdr_is_read_by_the_tag(container, transfer, white):
    data = CONTAINERS[container](np.full((8, 8, 3), white, np.uint8), tagged(9, transfer, 0, 1))
    assert_allclose(converted(data)[0, 0], (100, 0, 0), atol=0.3)
    picture = headers(data)
    assert not picture.warnings
    assert f"cicp tag (primaries 9, transfer {transfer})" in picture.conversions[0].reason


def test_the_reported_jpeg(mact):
    mact("convert", CASES / "pq_by_profile.jpg", "-o", "out.npy")
    assert_allclose(np.load("out.npy")[0, 0], (100, 0, 0), atol=0.3)


def test_hdr_needs_no_curves_at_all():
    header = bytearray(imagecodecs.cms_profile("srgb")[:128] + bytes(4))
    profile = with_tag(bytes(header), "cicp", b"cicp" + bytes([0, 0, 0, 0, 9, 16, 0, 1]))
    assert headers(tiff(REDS, iccprofile=profile)).colors.name == "rec2100-pq"


@pytest.mark.parametrize("codes", [(12, 13, 0, 1), (2, 2, 0, 1)], ids=["same", "unspecified"])
def test_a_tag_that_adds_nothing_draws_no_message(codes):
    data = tiff(REDS, iccprofile=tagged(*codes, curves=ENCODINGS["display-p3"]))
    assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)
    assert not headers(data).warnings


@pytest.mark.parametrize(
    ("codes", "red", "said"),
    [
        ((12, 13, 0, 1), P3_RED, "differ from its cicp tag"),
        ((1, 99, 0, 1), RED, "does not know (primaries 1, transfer 99)"),
        ((1, 13, 0, 0), RED, "narrow range"),
    ],
    ids=["differs", "unknown", "narrow"],
)
def test_a_doubtful_tag_is_named(codes, red, said):
    data = tiff(REDS, iccprofile=tagged(*codes))
    assert_allclose(converted(data)[0, 0], red, atol=0.01)
    (warning,) = headers(data).warnings
    assert said in warning
    assert not headers(data, source="srgb").warnings


def test_it_holds_in_from_and_to(mact, tmp_path):
    (tmp_path / "hdr.icc").write_bytes(tagged(9, 16, 0, 1))
    np.save("in.npy", np.arange(48, dtype=np.uint8).reshape(4, 4, 3) * 5)
    for option in ("--from", "--to"):
        mact("convert", "in.npy", option, "hdr.icc", "-o", "file.npy")
        mact("convert", "in.npy", option, "rec2100-pq", "-o", "name.npy")
        assert_array_equal(np.load("file.npy"), np.load("name.npy"))
