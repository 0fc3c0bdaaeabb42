"""PQ and HLG against colour-science and the levels of ITU-R BT.2408."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mact_cli.color.encodings import ENCODINGS

PQ, HLG = ENCODINGS["rec2100-pq"], ENCODINGS["rec2100-hlg"]
STORED = np.random.default_rng(1).random((500, 3))


@pytest.mark.filterwarnings("ignore")
def test_they_are_the_published_curves():
    from colour import models

    assert_allclose(203 * PQ.decode(STORED), models.eotf_BT2100_PQ(STORED), rtol=1e-12)
    assert_allclose(203 * HLG.decode(STORED), models.eotf_BT2100_HLG(STORED), rtol=1e-7)


@pytest.mark.parametrize(("encoding", "level"), [(PQ, 0.5807), (HLG, 0.7499)])
def test_white_has_its_published_level(encoding, level):
    assert_allclose(encoding.encode(np.ones(3)), level, atol=1e-4)
    assert_allclose(encoding.curves[0].encode(np.ones(1)), level, atol=1e-4)


@pytest.mark.parametrize("encoding", [PQ, HLG], ids=["pq", "hlg"])
def test_any_value_returns(encoding):
    stored = np.vstack([4 * STORED - 2, np.eye(3), np.zeros(3)])
    assert_allclose(encoding.encode(encoding.decode(stored)), stored, atol=1e-12)


def test_reference_white_only_scales_the_light():
    dimmer = HLG.with_reference_white(100)
    assert dimmer.is_named
    assert_allclose(100 * dimmer.decode(STORED), 203 * HLG.decode(STORED))
