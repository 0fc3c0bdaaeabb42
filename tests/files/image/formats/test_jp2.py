"""JPEG 2000: codestreams from imagecodecs in boxes made by hand, and files from other writers."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from tests.files.containers import XMP, box, by_tool, case, dated_exif, jp2
from tests.files.pictures import (
    P3_RED,
    by_pillow,
    converted,
    headers,
    inks,
    noise,
    pixels,
    png,
    table_profile,
    tiff,
)

NOISE = noise((32, 40, 3))


def codestream(picture, **keywords):
    return imagecodecs.jpeg2k_encode(picture, codecformat="j2k", reversible=True, **keywords)


def space(number):
    return box(b"colr", struct.pack(">B2xI", 1, number))


def roles(*channels):
    """Each is a kind (0 colour, 1 alpha, 2 premultiplied alpha) and the number of a colour."""
    entries = (struct.pack(">3H", index, *role) for index, role in enumerate(channels))
    return box(b"cdef", struct.pack(">H", len(channels)), *entries)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_an_ordinary_picture_is_exact_and_draws_no_message(mode):
    image = Image.fromarray(noise((32, 40, 4))).convert(mode)
    data = by_pillow(image, "JPEG2000")
    assert_array_equal(pixels(data), image.convert("RGBA" if "A" in mode else "RGB"))
    picture = headers(data)
    assert (picture.colors.name, picture.notes, picture.warnings) == ("srgb", [], [])


@pytest.mark.parametrize("bits", [5, 12, 16, 20])
def test_any_depth_in_a_bare_codestream(bits):
    codes = noise((32, 40, 3), np.min_scalar_type(2**bits - 1), 2**bits - 1)
    data = codestream(codes, bitspersample=bits)
    assert_allclose(converted(data, "srgb"), codes / (2**bits - 1), atol=1e-6)


def test_tiles_and_an_offset():
    command = "opj_compress -i IN -o OUT -n 2 -t 16,16 -d 7,3"
    assert_array_equal(pixels(by_tool(command, png(NOISE), ("png", "jp2"))), NOISE)


def test_a_profile_keeps_its_gamut():
    profile = box(b"colr", b"\2\0\0", profile_bytes(ENCODINGS["display-p3"]))
    data = jp2(codestream(np.full((8, 8, 3), (255, 0, 0), np.uint8)), profile)
    assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)


def test_cmyk_needs_its_profile():
    samples, profile = noise((8, 8, 4)), table_profile(4, inks)
    data = jp2(codestream(samples), box(b"colr", b"\3\0\0", profile))
    expected = converted(tiff(samples, photometric="separated", iccprofile=profile))
    assert_array_equal(converted(data), expected)
    with pytest.raises(MactError, match=r"CMYK.*--from"):
        headers(jp2(codestream(samples), space(12)))


def test_named_spaces_and_code_points():
    stream = codestream(np.full((8, 8, 3), (235, 16, 16), np.uint8))
    assert headers(jp2(stream, space(21))).colors.name == "prophoto"
    narrow_p3 = box(b"colr", struct.pack(">B2x3HB", 5, 12, 13, 0, 0))
    assert_allclose(converted(jp2(stream, narrow_p3))[0, 0], P3_RED, atol=0.01)
    with pytest.raises(MactError, match="CIELAB"):
        headers(jp2(stream, space(14)))
    assert headers(jp2(stream, space(20), space(21))).colors.name == "prophoto"


def test_sycc_whole_and_subsampled():
    ycc = Image.fromarray(NOISE).convert("YCbCr")
    data = jp2(codestream(np.asarray(ycc)), space(18))
    assert_allclose(pixels(data), ycc.convert("RGB"), atol=1)

    planes = bytes([124] * 64 + [100] * 16 + [182] * 16)
    command = "opj_compress -i IN -o OUT -n 1 -mct 0 -F 8,8,3,8,u@1x1:2x2:2x2"
    data = jp2(by_tool(command, planes, ("raw", "j2k")), space(18))
    expected = Image.new("YCbCr", (8, 8), (124, 100, 182)).convert("RGB")
    assert_allclose(pixels(data), expected, atol=1)
    thinner = by_tool(command.replace("2x2", "4x1"), planes, ("raw", "j2k"))
    with pytest.raises(MactError, match="only as 4:2:2 or 4:2:0"):
        headers(thinner)


def test_a_palette():
    colors, indices = noise((16, 3)), noise((8, 8), highest=15)
    palette = box(b"pclr", struct.pack(">H4B", 16, 3, 7, 7, 7), colors.tobytes())
    mapping = box(b"cmap", *(struct.pack(">H2B", 0, 1, column) for column in range(3)))
    data = jp2(codestream(indices, bitspersample=4), space(16), palette, mapping)
    assert_array_equal(pixels(data), colors[indices])


@pytest.mark.parametrize(("kind", "expected"), [(1, (0, 50, 100, 102)), (2, (0, 125, 250, 102))])
def test_channels_in_any_order_and_either_alpha(kind, expected):
    stream = codestream(np.full((8, 8, 4), (102, 100, 50, 0), np.uint8))
    data = jp2(stream, space(16), roles((kind, 0), (0, 3), (0, 2), (0, 1)))
    assert_allclose(converted(data, "srgb")[0, 0] * 255, expected, atol=1e-3)


def test_many_bands_and_signed_samples_ask_for_their_options():
    bands = noise((8, 8, 6))
    data = jp2(codestream(bands, planar=False), space(17))
    with pytest.raises(MactError, match="--bands"):
        headers(data)
    assert_array_equal(pixels(data, bands="5,3,1"), bands[..., [4, 2, 0]])
    signed = codestream(np.full((8, 8), 500, np.int16))
    with pytest.raises(MactError, match="--max-value"):
        converted(signed)
    assert_allclose(converted(signed, "srgb", max_value=1000), 0.5)


def test_resolution_exif_xmp_and_further_pictures():
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 1, 2, 1, 1, 4, 4)))
    after = (
        box(b"uuid", b"JpgTiffExif->JP2", dated_exif())
        + box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), XMP)
        + box(b"jp2c", codestream(NOISE))
    )
    picture = headers(jp2(codestream(NOISE), space(16), resolution, after=after))
    declared = picture.pages[0].declared
    assert declared.placement.resolution == (100, 50, 3)
    assert (declared.metadata.exif, declared.metadata.xmp) == (dated_exif(), XMP)
    assert picture.notes[0].endswith("left out: 1 more")


@pytest.mark.slow
def test_georeferencing_is_kept_or_named(mact, tmp_path):
    command = "gdal_translate -of JP2OpenJPEG -a_srs EPSG:32633 -a_ullr 500 900 540 868 IN OUT"
    (tmp_path / "a.jp2").write_bytes(by_tool(command, png(NOISE), ("png", "jp2")))
    mact("convert", "a.jp2", "-o", "a.tif")
    command_back = "gdal_translate -of VRT IN OUT"
    said = by_tool(command_back, (tmp_path / "a.tif").read_bytes(), ("tif", "vrt"))
    assert b"32633" in said
    assert b"5.0000000000000000e+02" in said
    only_gml = by_tool(f"{command} -co GeoJP2=NO", png(NOISE), ("png", "jp2"))
    assert "GMLJP2" in headers(only_gml).warnings[0]


def test_the_size_and_the_depths_are_checked_first():
    stream = codestream(NOISE)
    with pytest.raises(MactError, match="--max-pixels 1280"):
        headers(stream, max_pixels=1000)
    # The last component's depth, in the size marker.
    with pytest.raises(MactError, match="one depth"):
        headers(stream[:48] + b"\0" + stream[49:])


def cinema_frame(codes, profile=3):
    picture = np.full((16, 16, 3), codes, np.uint16)
    stream = bytes(imagecodecs.jpeg2k_encode(picture, codecformat="j2k", bitspersample=12))
    return stream[:6] + struct.pack(">H", profile) + stream[8:]


def test_a_cinema_frame_is_xyz():
    """SMPTE ST 428-1 has a power of 2.6, with 52.37 cd/m² at full scale and 48 at white."""
    data = case("cinema.j2c")
    assert_allclose(converted(data, "xyz"), 52.37 / 48 * (pixels(data) / 4095) ** 2.6, atol=1e-4)
    assert "digital cinema" in headers(data).notes[0]
    white = cinema_frame((3883, 3960, 4092), 4)
    for data in (white, jp2(white, box(b"colr", struct.pack(">B2xI", 1, 16)))):
        assert_allclose(converted(data)[0, 0], (100, 0, 0), atol=0.1)
    assert headers(cinema_frame((1, 2, 3), 0)).colors.name == "srgb"
    assert headers(white, source="srgb").notes == []


def test_a_small_file_may_not_claim_a_vast_tile():
    stream = cinema_frame((1, 2, 3), 0)
    sizes = struct.pack(">6I", 16000, 16000, 0, 0, 16000, 16000)
    with pytest.raises(MactError, match="over the limit for so small a file"):
        headers(stream[:8] + sizes + stream[32:])


@pytest.mark.parametrize("in_tile", [False, True])
@pytest.mark.parametrize(("block", "precincts"), [(0, b""), (4, b"\x11\x11")])
def test_nor_tiny_blocks_or_precincts(block, precincts, in_tile):
    stream = cinema_frame((1, 2, 3), 0)
    stream = stream[:8] + struct.pack(">6I", 3500, 3500, 0, 0, 3500, 3500) + stream[32:]
    assert headers(stream).pages[0].width == 3500
    style = bytes([0, bool(precincts), 1, block, block, 0, 1]) + precincts
    at = stream.index(b"\xff\x93" if in_tile else b"\xff\x90")
    with pytest.raises(MactError, match="over the limit for so small a file"):
        headers(stream[:at] + struct.pack(">2H", 0xFF53, 2 + len(style)) + style + stream[at:])


def test_nor_may_a_tile_of_a_tiff():
    stream = cinema_frame((1, 2, 3), 0)
    stream = stream[:8] + struct.pack(">6I", 1024, 1024, 0, 0, 1024, 1024) + stream[32:]
    style, at = b"\xff\x53\0\x0b\0\1\1\4\4\0\1\x11\x11", stream.index(b"\xff\x90")
    tiles = iter([stream[:at] + style + stream[at:]])
    layout = {"shape": (1024, 1024, 3), "dtype": np.uint16, "tile": (1024, 1024)}
    written = io.BytesIO()
    tifffile.imwrite(written, tiles, compression="jpeg2000", photometric="rgb", **layout)
    with pytest.raises(MactError, match="code blocks are too small"):
        pixels(written.getvalue())
