"""Every code point of ITU-T H.273 against colour-science's tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mact_cli.color.cicp import CodePoints, code_points_of, encoding_of, transfer_curve
from mact_cli.color.encodings import ENCODINGS

pytestmark = pytest.mark.filterwarnings("ignore")


def test_primaries():
    from colour.models.rgb import itut_h_273 as published

    for code in (1, 4, 5, 6, 7, 8, 9, 10, 11, 12, 22):
        matrix = encoding_of(CodePoints(code, 8)).matrix
        primaries = (matrix / matrix.sum(axis=0)).T[:, :2]
        assert_allclose(primaries, published.COLOUR_PRIMARIES_ITUTH273[code], atol=1e-9)
        white = matrix.sum(axis=1)[:2] / matrix.sum()
        assert_allclose(white, published.CCS_WHITEPOINTS_ITUTH273[code], atol=2e-4)


@pytest.mark.parametrize("code", [1, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 17])
def test_sdr_curves(code):
    from colour.models.rgb.itut_h_273 import TRANSFER_CHARACTERISTICS_ITUTH273 as published

    light = np.linspace(0.011, 1, 50)
    stored = published[code](light)
    if code == 11:
        # H.273 gives xvYCC the formula of BT.709, where colour-science has that of sRGB.
        stored = published[1](light)
    if code in (4, 5):
        # H.273 names only the display's gamma for these two.
        stored = light ** (1 / {4: 2.2, 5: 2.8}[code])
    assert_allclose(transfer_curve(code).decode(stored), light, atol=2e-4)


def test_named_encodings_keep_their_names():
    for name, encoding in ENCODINGS.items():
        points = code_points_of(encoding)
        assert (points is None) == (name in ("adobe-rgb", "prophoto", "bt1886"))
        assert points is None or encoding_of(points) is encoding
    assert bytes(code_points_of(ENCODINGS["rec2100-pq"].with_reference_white(80))) == b"\t\x10\0\1"


@pytest.mark.parametrize("codes", [(0, 1), (2, 1), (3, 13), (1, 0), (1, 2), (1, 19)])
def test_other_codes_name_nothing(codes):
    assert encoding_of(CodePoints(*codes)) is None
