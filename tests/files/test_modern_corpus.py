"""Real phone and HDR files, from the folder `modern` beside MACT_CORPUS.

Samples are checked against another decoder, and their colours against colour-science or Little CMS.
`pytest -s` prints the differences.
"""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.heif.items import Items, stored_size
from mact_cli.files.image.picture import ReadSettings
from tests.files.containers import by_tool
from tests.files.pictures import converted, pixels
from tests.support import CORPUS

FOLDER = CORPUS.parent / "modern" if CORPUS else None
D65 = np.array([0.3127, 0.3290])

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not (FOLDER and FOLDER.is_dir()), reason="there is no folder `modern`"),
    pytest.mark.filterwarnings("ignore"),
]


def by_ffmpeg(data, suffix, pixel_format, dtype):
    command = f"ffmpeg -i IN -pix_fmt {pixel_format} -f rawvideo OUT"
    return np.frombuffer(by_tool(command, data, (suffix, "raw")), dtype)


def lab_of(light, primaries):
    import colour

    space = colour.RGB_COLOURSPACES[primaries]
    matrix = colour.normalised_primary_matrix(space.primaries, space.whitepoint)
    return colour.XYZ_to_Lab(light @ matrix.T, D65)


def by_profile(rgb, profile):
    """Lab under D50."""
    import colour

    xyz = imagecodecs.cms_transform(
        np.ascontiguousarray(rgb / np.float32(255)),
        profile,
        imagecodecs.cms_profile("xyz"),
        colorspace="rgb",
        outcolorspace="xyz",
        outdtype=np.float32,
        intent=1,
    )
    return colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy([0.9642, 1, 0.8249]))


def assert_agree(samples, others, most_codes, lab, expected):
    codes = np.abs(samples.astype(float) - others).max()
    distance = np.linalg.norm(lab[..., :3] - expected, axis=-1).max()
    print(f"samples within {codes:.2f}, ΔE {distance:.4f}")
    assert codes <= most_codes
    assert distance < 0.1


def hevc_tiles(data, bits):
    """Each tile as RGB, through ffmpeg's own decoder. Both files are 4:2:0, BT.601, full range."""
    import colour

    items = Items(ImageFile(io.BytesIO(data), ReadSettings()))
    numbers = items.primary.references.get(b"dimg", [items.primary_number])
    tiles, units = [items.by_number[number] for number in numbers], []
    for tile in tiles:
        for rest, lead in ((tile.find(b"hvcC")[23:], "3xH"), (items.content(tile), "I")):
            while rest:
                start = struct.calcsize(f">{lead}")
                end = start + struct.unpack_from(f">{lead}", rest)[0]
                units.append(b"\0\0\0\1" + rest[start:end])
                rest = rest[end:]
    form = ("yuvj420p", "u1") if bits == 8 else ("yuv420p10le", "<u2")
    side = stored_size(tiles[0])[0]
    for frame in by_ffmpeg(b"".join(units), "hevc", *form).reshape(len(tiles), -1):
        chroma = frame[side**2 :].reshape(2, side // 2, side // 2).repeat(2, 1).repeat(2, 2)
        ycc = np.dstack([frame[: side**2].reshape(side, side), *(chroma - 2.0 ** (bits - 1))])
        matrix = colour.matrix_YCbCr(colour.WEIGHTS_YCBCR["ITU-R BT.601"])
        yield (ycc @ matrix.T).clip(0, 2**bits - 1)


def test_an_iphone_photograph():
    data = (FOLDER / "arrow.heic").read_bytes()
    tiles = np.array(list(hevc_tiles(data, 8)), np.float32).reshape(6, 8, 512, 512, 3)
    upright = np.rot90(tiles.swapaxes(1, 2).reshape(3072, 4096, 3)[:3024, :4032], -1)
    profile = by_tool("exiftool -o OUT IN", data, ("heic", "icc"))
    some = np.s_[::7, ::7]
    ours = pixels(data)[some]
    lab = converted(data, white="d50")[some]
    assert_agree(ours, upright[some], 1.1, lab, by_profile(ours, profile))


def test_ten_bit_heif():
    import colour

    data = (FOLDER / "RGB_10__128x128.heif").read_bytes()
    ours = pixels(data)
    expected = lab_of(colour.models.eotf_sRGB(ours / 1023), "sRGB")
    assert_agree(ours, next(hevc_tiles(data, 10)), 1, converted(data), expected)


def test_pq_avif():
    import colour

    data = (FOLDER / "colors_hdr_rec2020.avif").read_bytes()
    planes = by_ffmpeg(data, "avif", "yuv444p10le", "<u2").reshape(3, 200, 200)
    matrix = colour.matrix_YCbCr(colour.WEIGHTS_YCBCR["ITU-R BT.2020"])
    others = ((np.dstack(planes) - np.array([0, 512, 512])) @ matrix.T).clip(0, 1023)
    ours = pixels(data)
    expected = lab_of(colour.models.eotf_BT2100_PQ(ours / 1023) / 203, "ITU-R BT.2020")
    assert_agree(ours, others, 0.51, converted(data), expected)


def test_a_recompressed_jpeg():
    """libjpeg, given the JPEG back, dequantises in another way. djxl is an older libjxl."""
    data = (FOLDER / "bench_oriented_brg.jxl").read_bytes()
    original = Image.open(io.BytesIO(by_tool("djxl IN OUT", data, ("jxl", "jpg"))))
    ours = pixels(data)
    expected = by_profile(ours, original.info["icc_profile"])
    assert np.abs(ours - np.asarray(ImageOps.exif_transpose(original), float)).mean() < 1.5
    others = imagecodecs.png_decode(by_tool("djxl IN OUT", data, ("jxl", "png")))
    assert_agree(ours, others, 1, converted(data, white="d50"), expected)


def test_pq_jpeg_xl():
    """djxl is another version of libjxl, so the samples have no independent check."""
    import colour

    data = (FOLDER / "pq_gradient.jxl").read_bytes()
    grey = imagecodecs.png_decode(by_tool("djxl IN OUT", data, ("jxl", "png")))
    others = np.dstack([grey] * 3)
    expected = lab_of(colour.models.eotf_BT2100_PQ(others / 65535) / 203, "ITU-R BT.2020")
    assert_agree(pixels(data), others, 0, converted(data), expected)


def test_hlg_png():
    import colour

    data = (FOLDER / "hdr_room.png").read_bytes()
    ours = pixels(data)
    others = by_ffmpeg(data, "png", "rgb48le", "<u2").reshape(ours.shape)
    expected = lab_of(colour.models.eotf_BT2100_HLG(others / 65535) / 203, "ITU-R BT.2020")
    assert_agree(ours, others, 0, converted(data), expected)


def test_p3_png():
    import colour

    data = (FOLDER / "cicp-display-p3_reencoded.png").read_bytes()
    ours = pixels(data)[..., :3]
    others = by_ffmpeg(data, "png", "rgb24", "u1").reshape(ours.shape)
    expected = lab_of(colour.models.eotf_sRGB(others / 255), "Display P3")
    assert_agree(ours, others, 0, converted(data), expected)


def test_exr():
    data = (FOLDER / "Rec709.exr").read_bytes()
    green, blue, red = by_ffmpeg(data, "exr", "gbrpf32le", "<f4").reshape(3, 406, 610)
    others = np.dstack([red, green, blue])
    assert_agree(pixels(data), others, 0, converted(data), lab_of(others, "sRGB"))
