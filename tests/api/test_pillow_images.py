import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageCms, ImageOps

import mact_cli as mact
from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactWarning
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import P3_RED, by_pillow
from tests.support import RED

P3 = profile_bytes(ENCODINGS["display-p3"])


def opened(format="PNG", orientation=1, **keywords):
    exif = Image.Exif()
    exif[274] = orientation
    red = np.full((2, 3, 3), (255, 0, 0), np.uint8)
    return Image.open(io.BytesIO(by_pillow(red, format, exif=exif, **keywords)))


def test_an_ignored_profile_is_named_and_the_result_stays():
    with pytest.warns(MactWarning, match=r"ICC profile .*mact\.read"):
        lab = mact.convert(opened(icc_profile=P3))
    assert_allclose(lab[0, 0], RED, atol=2e-3)


def test_an_ignored_orientation_is_named_and_the_result_stays():
    with pytest.warns(MactWarning, match=r"orientation 6.*mact\.read"):
        assert mact.convert(opened("JPEG", orientation=6)).shape == (2, 3, 3)


@pytest.mark.filterwarnings("error")
def test_nothing_is_said_when_nothing_is_lost():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    assert_allclose(mact.convert(opened(icc_profile=srgb))[0, 0], RED, atol=2e-3)
    lab = mact.convert(opened(icc_profile=P3), source="display-p3")
    assert_allclose(lab[0, 0], P3_RED, atol=0.01)
    assert mact.convert(ImageOps.exif_transpose(opened(orientation=6))).shape == (3, 2, 3)
    assert mact.convert(opened("TIFF", orientation=3)).shape == (2, 3, 3)
