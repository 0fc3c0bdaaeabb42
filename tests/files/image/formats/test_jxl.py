"""JPEG XL, as cjxl and imagecodecs write it."""

import io
import struct
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

import mact_cli as mact
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.errors import MactError, MactNote
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.formats.jxl import library
from tests.files.containers import XMP, box, by_tool, case, dated_exif
from tests.files.pictures import by_pillow, converted, headers, iccp, noise, pixels, png, tiff
from tests.platforms import not_on_windows

pytestmark = not_on_windows("imagecodecs does not share its libjxl there")

NOISE = noise((5, 7, 3))
GREEN = np.full((16, 16, 3), (30, 200, 40), np.uint8)
# No colour encoding of JPEG XL can say this, so it stays a profile.
ODD_CURVES = Encoding(
    "odd", (PowerCurve(1.8), PowerCurve(2.0), PowerCurve(2.4)), ENCODINGS["rec2020"].rows
)


def ppm(picture):
    return b"P6 %d %d 255\n" % picture.shape[1::-1] + picture.tobytes()


def cjxl(source, options="-d 0"):
    suffix = {b"P": "ppm", b"\x89": "png", b"\xff": "jpg", b"G": "gif"}[source[:1]]
    return by_tool(f"cjxl IN OUT -e 3 {options}", source, (suffix, "jxl"))


def contained(codestream, *boxes):
    start = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl ", bytes(4), b"jxl ")
    return start + b"".join(boxes) + box(b"jxlc", codestream)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(("samples", "color_type"), [(1, 0), (2, 4), (3, 2), (4, 6)])
def test_lossless_is_the_png_and_draws_no_message(dtype, samples, color_type):
    picture = noise((5, 7, samples), dtype)
    if dtype == np.uint16 and samples in (2, 4):
        # cjxl 0.7 keeps 8 bits of alpha.
        picture[..., -1] = (picture[..., -1] >> 8) * 257
    source = png(picture, color_type, 8 * picture.itemsize)
    data = cjxl(source, "-d 0 --keep_invisible=1")
    assert_array_equal(pixels(data), pixels(source))
    picture = headers(data)
    assert (picture.colors.name, picture.notes, picture.warnings) == ("srgb", [], [])


def test_ten_bits_and_floats():
    codes = noise((5, 7, 3), np.uint16, 1023)
    data = imagecodecs.jpegxl_encode(codes, lossless=True, bitspersample=10)
    assert_allclose(converted(data, "linear"), codes / 1023, atol=1e-5)
    light = noise((5, 7, 3), np.float32) * 9
    data = imagecodecs.jpegxl_encode(light, lossless=True)
    assert_array_equal(pixels(data), light)
    assert headers(data).colors.name == "linear"


@pytest.mark.parametrize(
    ("description", "name"),
    [
        ("RGB_D65_DCI_Rel_SRG", "display-p3"),
        ("RGB_D65_202_Rel_PeQ", "rec2100-pq"),
        ("RGB_D65_202_Rel_HLG", "rec2100-hlg"),
        ("RGB_D65_SRG_Rel_709", "bt709"),
        ("RGB_D65_SRG_Rel_g0.4545455", "gamma2.2"),
        ("RGB_DCI_DCI_Rel_DCI", "gamma 2.6"),
    ],
)
@pytest.mark.parametrize("distance", [0, 0.3])
def test_the_colour_encoding(description, name, distance):
    data = cjxl(ppm(GREEN), f"-d {distance} -x color_space={description}")
    picture = headers(data)
    assert picture.colors.name == name
    assert all(("camera" if name == "bt709" else "it is HDR") in note for note in picture.notes)
    assert_allclose(pixels(data), GREEN, atol=8 if distance else 0)


def test_primaries_and_a_gamma_in_numbers():
    chromaticities = struct.pack(">8I", 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)
    data = cjxl(png(GREEN, gAMA=struct.pack(">I", 45471), cHRM=chromaticities))
    assert headers(data).colors.name == "adobe-rgb"


@pytest.mark.parametrize("distance", [0, 0.3])
def test_a_profile_keeps_its_gamut_even_when_lossy(distance):
    source = png(GREEN, iCCP=iccp(profile_bytes(ODD_CURVES)))
    data = cjxl(source, f"-d {distance}")
    assert "odd" in headers(data).conversions[0].reason
    assert_allclose(pixels(data), GREEN, atol=2 if distance else 0)
    assert_allclose(converted(data)[8, 8], mact.convert(GREEN[0, 0], source=ODD_CURVES), atol=1)


@pytest.mark.parametrize("orientation", [2, 6, 7])
@pytest.mark.slow
def test_a_recompressed_jpeg_is_upright_with_its_exif(orientation):
    ramp = Image.linear_gradient("L").resize((24, 16)).rotate(30).convert("RGB")
    source = by_pillow(ramp, "JPEG", exif=b"Exif\0\0" + dated_exif(orientation), quality=98)
    data = cjxl(source, "-j 1")
    assert_allclose(pixels(data), ImageOps.exif_transpose(Image.open(io.BytesIO(source))), atol=2)
    assert b"2024:05:06" in headers(data).pages[0].declared.metadata.exif


def test_compressed_metadata_and_a_gain_map():
    exif = box(b"brob", b"Exif", imagecodecs.brotli_encode(bytes(4) + dated_exif(6)))
    data = contained(cjxl(ppm(NOISE)), exif, box(b"xml ", XMP), box(b"jhgm", bytes(20)))
    picture = headers(data)
    metadata = picture.pages[0].declared.metadata
    assert (metadata.exif, metadata.xmp) == (dated_exif(6), XMP)
    assert picture.notes[0].endswith("left out: HDR gain map")
    assert_array_equal(pixels(data), NOISE)


def test_premultiplied_alpha_is_divided_out():
    """No encoder at hand sets the flag, which is one of the header's bits."""
    data = imagecodecs.jpegxl_encode(np.full((4, 4, 4), (100, 50, 0, 13107), "u2"), lossless=True)
    found = []
    start = 8 * data.index(b"\xff\x0a")
    for bit in range(start + 24, start + 72):
        altered = (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
        with suppress(MactError):
            found.append(pixels(altered, max_pixels=16)[0, 0].tolist())
    assert [500, 250, 0, 13107] in found


def test_what_is_left_out_or_not_applied_is_named():
    frames = imagecodecs.jpegxl_encode(np.stack([GREEN, GREEN // 2]), lossless=True)
    assert "animation" in headers(frames).notes[0]
    assert_array_equal(pixels(frames), GREEN)
    bands = imagecodecs.jpegxl_encode(noise((3, 8, 8)), lossless=True, planar=True, photometric=1)
    assert "extra channels" in headers(bands).notes[0]
    assert "4000 cd/m²" in headers(cjxl(ppm(NOISE), "-d 0 --intensity_target=4000")).notes[0]
    hlg = cjxl(ppm(NOISE), "-d 0 --intensity_target=400 -x color_space=RGB_D65_202_Rel_HLG")
    assert "400 cd/m² display" in headers(hlg).notes[0]


def test_cmyk_is_refused_by_name(monkeypatch):
    data = imagecodecs.jpegxl_encode(noise((8, 8, 4)), lossless=True)
    # No encoder at hand writes a black channel.
    monkeypatch.setattr(library.JxlDecoder, "extra_channel_type", lambda *_: 4)
    with pytest.raises(MactError, match="CMYK"):
        headers(data)


def test_the_size_is_checked_first():
    with pytest.raises(MactError, match="--max-pixels 256"):
        headers(imagecodecs.jpegxl_encode(GREEN), max_pixels=255)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(library, "_library", library._library.__wrapped__)
    monkeypatch.setattr(library, "_library_paths", lambda: ["no such library"])
    with pytest.raises(MactError, match="install libjxl"):
        headers(imagecodecs.jpegxl_encode(GREEN))


def test_a_flat_colour_is_not_dithered():
    assert len(np.unique(pixels(case("from_jpeg.jxl")).reshape(-1, 3), axis=0)) == 1


def test_lossy_codes_are_the_nearest_to_the_decoders_floats():
    data = bytes(imagecodecs.jpegxl_encode(noise((24, 24, 3)), distance=1.0))
    with library.decoding(data, library.FULL_IMAGE) as decoder:
        floats = decoder.first_frame((24, 24, 3), np.dtype(np.float32))
    assert_allclose(pixels(data), floats.clip(0, 1) * 255, atol=0.501)


def test_nor_are_the_tiles_of_a_tiff_dithered(monkeypatch):
    flat = np.full((40, 40, 3), (200, 80, 160), np.uint8)
    options = {"photometric": "rgb", "compression": "jpegxl"}
    data = tiff(flat, compressionargs={"distance": 2.0}, **options)
    assert_array_equal(pixels(data), pixels(imagecodecs.jpegxl_encode(flat, distance=2.0)))
    picture = noise((40, 40, 4))
    exact = tiff(picture, compressionargs={"lossless": True}, tile=(16, 16), **options)
    assert_array_equal(pixels(exact), picture)

    monkeypatch.setattr(library, "_library", library._library.__wrapped__)
    monkeypatch.setattr(library, "_library_paths", lambda: [])
    with pytest.warns(MactNote, match="dithered"):
        assert_allclose(headers(data).pixels(), flat, atol=4)
