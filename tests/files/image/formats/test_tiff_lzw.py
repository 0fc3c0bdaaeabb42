import io
import shutil
from pathlib import Path

import imagecodecs
import pytest
import tifffile
from numpy.testing import assert_array_equal

from mact_cli.errors import MactError
from mact_cli.kernels import codec_loops
from tests.files.pictures import bare_tiff, noise, pixels, tiff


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


RGB = noise((20, 24, 3), highest=9)
LAYOUTS = {
    "strips": (RGB, {"rowsperstrip": 7}),
    "tiles": (RGB, {"tile": (16, 16), "predictor": True}),
    "big-endian": (RGB.astype("uint16"), {"byteorder": ">", "predictor": True, "tile": (16, 16)}),
    "floats": (RGB.astype("float32"), {"predictor": True, "rowsperstrip": 7}),
}
ONE_STRIP = {"Compression": 5, "PhotometricInterpretation": 1}
BYTES = imagecodecs.lzw_encode(bytes([0xF0, 0x0F, 0xF0, 0x0F, 128, 128]))


def files_of_every_layout():
    yield from (tiff(array, compression="lzw", **layout) for array, layout in LAYOUTS.values())
    yield bare_tiff(BYTES, 13, 3, BitsPerSample=1, **ONE_STRIP)
    yield bare_tiff(BYTES, 2, 2, BitsPerSample=12, **ONE_STRIP)
    reversed_bits = imagecodecs.bitorder_encode(BYTES)
    yield bare_tiff(reversed_bits, 3, 2, BitsPerSample=8, FillOrder=2, **ONE_STRIP)
    ycbcr = {"PhotometricInterpretation": 6, "SamplesPerPixel": 3, "YCbCrSubSampling": (2, 2)}
    yield bare_tiff(BYTES, 2, 2, BitsPerSample=(8, 8, 8), **ONE_STRIP | ycbcr)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_its_samples(layout):
    array, keywords = LAYOUTS[layout]
    assert_array_equal(pixels(tiff(array, compression="lzw", **keywords)), array)


@pytest.mark.parametrize("is_native", {False, codec_loops.IS_NATIVE})
def test_an_invalid_first_code_is_damage_in_every_layout(is_native, monkeypatch):
    monkeypatch.setattr(codec_loops, "IS_NATIVE", is_native)
    for data in files_of_every_layout():
        assert pixels(data).size
        image = tifffile.TiffFile(io.BytesIO(data)).pages[0]
        altered = bytearray(data)
        altered[image.dataoffsets[-1] + 1] |= 0x60 if image.fillorder == 1 else 0x06
        with pytest.raises(MactError, match=r"damaged \(a strip or tile is not valid LZW"):
            pixels(bytes(altered))


def test_an_edge_tile_may_end_with_the_picture():
    tile = {"TileWidth": 16, "TileLength": 16, "TileOffsets": 8, "BitsPerSample": 8}
    grey = noise((3, 5))
    data = imagecodecs.lzw_encode(grey)
    file = bare_tiff(data, 5, 3, TileByteCounts=len(data), **tile, **ONE_STRIP)
    assert_array_equal(pixels(file)[..., 0], grey)


def test_one_flipped_bit_does_not_end_a_batch(mact, tmp_path):
    (tmp_path / "in").mkdir()
    shutil.copy(Path(__file__).parents[3] / "cases/lzw_bit.tif", tmp_path / "in/a.tif")
    (tmp_path / "in/b.tif").write_bytes(tiff(RGB))
    assert "not valid LZW" in mact("convert", "in", "-o", "out/", "--threads", 1, code=1).err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["b.lab.tif"]
