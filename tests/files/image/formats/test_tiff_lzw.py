import pytest
import tifffile
from numpy.testing import assert_array_equal

from mact_cli.kernels import codec_loops
from tests.files.pictures import noise, pixels, tiff


@pytest.mark.skipif(not codec_loops.IS_NATIVE, reason="it needs the C core")
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("predictor", [False, True])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 7}, {"tile": (16, 32)}])
@pytest.mark.parametrize("is_planar", [False, True])
def test_the_usual_kinds_do_not_need_tifffiles_decoder(
    dtype, predictor, layout, is_planar, monkeypatch
):
    picture = noise((37, 45, 3), dtype, highest=9)
    stored, planes = (picture.transpose(2, 0, 1), "separate") if is_planar else (picture, "contig")
    data = tiff(stored, compression="lzw", predictor=predictor, planarconfig=planes, **layout)
    monkeypatch.setattr(tifffile.TiffPage, "decode", None)
    assert_array_equal(pixels(data), picture)
