import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import (
    ADOBE_GREEN,
    P3_RED,
    by_pillow,
    chunk,
    converted,
    headers,
    iccp,
    noise,
    pages,
    pixels,
    png,
)
from tests.support import CASES, RED

ONE_RED = [[(255, 0, 0)]]
SRGB_CHRM = struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
ADOBE_CHRM = struct.pack(">8I", 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)


def gamma(value):
    return struct.pack(">I", round(value * 100_000))


def encoding_name(**chunks):
    return headers(png(ONE_RED, **chunks)).colors.name


def test_all_16_bits_are_read():
    assert_allclose(converted(png([[(1000,) * 3]], bits=16))[0, 0], (1.0668, 0, 0), atol=1e-3)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(
    ("color_type", "order"), [(0, [0, 0, 0]), (2, [0, 1, 2]), (4, [0, 0, 0, 1]), (6, [0, 1, 2, 3])]
)
def test_every_type(bits, color_type, order):
    stored = noise((5, 3, max(order) + 1), f"uint{bits}")
    assert_array_equal(pixels(png(stored, color_type, bits)), stored[..., order], strict=True)


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_low_depths(bits):
    stored, palette = noise((5, 7), highest=2**bits - 1), noise((2**bits, 3))
    assert_array_equal(pixels(png(stored, 0, bits))[..., 1], stored * (255 // (2**bits - 1)))
    assert_array_equal(pixels(png(stored, 3, bits, PLTE=palette.tobytes())), palette[stored])


def test_a_transparent_palette_entry_keeps_its_colour():
    data = png([[0, 1]], 3, PLTE=bytes([255, 0, 0, 0, 0, 0]), tRNS=b"\0")
    assert_allclose(converted(data)[0], [(*RED, 0), (0, 0, 0, 1)], atol=2e-3)


@pytest.mark.parametrize("bits", [8, 16])
def test_a_transparent_colour(bits):
    color = png([[(1, 2, 3), (1, 2, 4)]], 2, bits, tRNS=struct.pack(">3H", 1, 2, 3))
    grey = png([[5, 6]], 0, bits, tRNS=struct.pack(">H", 5))
    for data in (color, grey):
        assert pixels(data)[0, :, 3].tolist() == [0, 2**bits - 1]


def test_a_transparency_chunk_that_is_invalid_is_ignored():
    assert pixels(png([[(1, 2, 3, 4)]], 6, tRNS=bytes(6))).tolist() == [[[1, 2, 3, 4]]]
    assert pixels(png(ONE_RED, tRNS=bytes(2))).tolist() == [[[255, 0, 0, 255]]]


def test_display_p3_by_profile_or_code_points():
    profile = iccp(profile_bytes(ENCODINGS["display-p3"]))
    for data in (png(ONE_RED, iCCP=profile), png(ONE_RED, cICP=bytes([12, 13, 0, 1]))):
        assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)


def test_the_first_colour_chunk_by_rank_wins():
    chunks = {
        "gAMA": gamma(1),
        "sRGB": b"\0",
        "iCCP": iccp(profile_bytes(ENCODINGS["prophoto"])),
        "cICP": bytes([9, 14, 0, 1]),
    }
    for expected in ("rec2020", "prophoto", "srgb", "linear"):
        assert encoding_name(**chunks) == expected
        chunks.popitem()


def test_gamma_and_chromaticities():
    assert encoding_name(gAMA=gamma(0.45455)) == "srgb"
    assert encoding_name(gAMA=gamma(0.45455), cHRM=SRGB_CHRM) == "srgb"
    assert encoding_name(gAMA=gamma(256 / 563), cHRM=ADOBE_CHRM) == "adobe-rgb"
    grey = converted(png([[51]], 0, gAMA=gamma(0.5)), "xyz")
    assert_allclose(grey[0, 0, 1], 0.2**2, atol=1e-5)


@pytest.mark.parametrize(("transfer", "name"), [(16, "rec2100-pq"), (18, "rec2100-hlg")])
def test_hdr_is_read_as_hdr(transfer, name):
    for primaries in (9, 2):
        assert encoding_name(cICP=bytes([primaries, transfer, 0, 1])) == name


def test_video_levels_are_stretched():
    data = png([[(235, 16, 16, 255)]], 6, cICP=bytes([1, 13, 0, 0]))
    assert_allclose(converted(data)[0, 0], (*RED, 1), atol=2e-3)


@pytest.mark.parametrize("damaged", [b"name\0\0not deflate", iccp(b"not a profile" * 20)])
def test_a_damaged_profile_says_what_was_assumed(damaged):
    (warning,) = headers(png(ONE_RED, iCCP=damaged)).warnings
    assert "ICC profile is damaged, so srgb is assumed" in warning
    assert "linear is assumed" in headers(png(ONE_RED, iCCP=damaged, gAMA=gamma(1))).warnings[0]


@pytest.mark.parametrize("chunks", [{"gAMA": gamma(0)}, {"gAMA": b"\1"}, {"cHRM": bytes(32)}])
def test_impossible_chunks_are_ignored_with_a_warning(chunks):
    picture = headers(png(ONE_RED, **chunks))
    assert picture.colors.name == "srgb"
    assert "ignored" in picture.warnings[0]


def test_a_flipped_bit_in_the_pixels_is_caught():
    stored = noise((8, 8, 3))
    for bits in (8, 16):
        data = bytearray(png(stored, bits=bits))
        data[100] ^= 1
        with pytest.raises(MactError, match="damaged"):
            pixels(bytes(data))


def test_orientation_and_resolution():
    exif, stored = Image.Exif(), noise((2, 3, 3))
    exif[274] = 6
    data = by_pillow(stored, "PNG", exif=exif, dpi=(254, 508))
    assert_array_equal(pixels(data), np.rot90(stored, -1))
    assert headers(data).pages[0].declared.placement.resolution == (200, 100, 3)


def exif_of(first=(), camera=None):
    exif = Image.Exif()
    exif.update(dict(first))
    if camera:
        exif[0x8769] = camera
    return exif.tobytes()


def raw_profile(kind, content):
    digits = content.hex()
    lines = "\n".join(digits[start : start + 72] for start in range(0, len(digits), 72))
    text = f"\n{kind}\n{len(content):8}\n{lines}\n"
    return f"Raw profile type {kind}\0\0".encode() + zlib.compress(text.encode())


def test_adobe_rgb_in_exif_ranks_below_the_colour_chunks():
    exif = exif_of(camera={0xA001: 0xFFFF, 0xA005: {1: "R03"}})[6:]
    assert_allclose(converted(png([[(0, 255, 0)]], eXIf=exif))[0, 0], ADOBE_GREEN, atol=0.01)
    assert encoding_name(eXIf=exif, sRGB=b"\0") == "srgb"


def test_orientation_wherever_it_stands():
    stored, exif = noise((2, 3, 3)), exif_of({274: 6})
    plain = png(stored)
    for data in [
        plain[:-12] + chunk(b"eXIf", exif[6:]) + plain[-12:],
        png(stored, zTXt=raw_profile("exif", exif)),
        png(stored, zTXt=raw_profile("APP1", exif)),
        png(stored, orNT=b"\6"),
    ]:
        assert_array_equal(pixels(data), np.rot90(stored, -1))


def test_a_profile_in_a_text_chunk():
    profile = profile_bytes(ENCODINGS["display-p3"])
    assert encoding_name(zTXt=raw_profile("icc", profile)) == "display-p3"


@pytest.mark.parametrize("is_compressed", [False, True])
def test_xmp_is_kept_and_a_profile_that_it_names_is_missed(is_compressed):
    packet, texts = '<x photoshop:ICCProfile="Adobe RGB (1998)"/>', PngImagePlugin.PngInfo()
    texts.add_itxt("XML:com.adobe.xmp", packet, "en", "XMP", zip=is_compressed)
    picture = headers(by_pillow(noise((2, 3, 3)), "PNG", pnginfo=texts))
    assert picture.pages[0].declared.metadata.xmp == packet.encode()
    assert "Adobe RGB (1998)" in picture.notes[0]


def test_significant_bits_are_named_with_the_way_to_apply_them():
    data = png([[(4095, 0, 0)]], bits=16, sBIT=bytes([12] * 3))
    assert "4095 or 65520, say so with --max-value" in headers(data).notes[0]
    assert headers(data, max_value=4095).notes == []
    assert_allclose(converted(data, max_value=4095)[0, 0], RED, atol=2e-3)
    assert headers(png(ONE_RED, sBIT=bytes([8] * 3))).notes == []


@pytest.mark.parametrize(
    ("chunks", "said"),
    [
        ({"pCAL": b"height\0" + bytes(10)}, "pCAL"),
        ({"gmAP": bytes(4)}, "gain map"),
        ({"NEWc": b""}, "NEWc"),
        ({"cICP": bytes([1, 13, 1, 1])}, "matrix 1"),
    ],
)
def test_what_is_not_applied_is_named(chunks, said):
    picture = headers(png(ONE_RED, **chunks))
    (message,) = picture.notes + picture.warnings
    assert said in message


def test_chunks_that_change_no_pixel_are_passed_over():
    names = ["bKGD", "mDCV", "cLLI", "oFFs", "sTER", "sPLT", "hIST", "iDOT", "tIME", "PLTE"]
    picture = headers(png(ONE_RED, **dict.fromkeys(names, bytes(6))))
    assert picture.pixels().tolist() == [[[255, 0, 0]]]
    assert picture.notes + picture.warnings == []


def test_the_size_of_a_pixel_on_the_subject():
    page = headers(png(ONE_RED, sCAL=b"\x011e-6\x002e-6")).pages[0]
    assert page.declared.placement.resolution == pytest.approx((10_000, 5000, 3))


def test_apples_variant():
    assert_allclose(converted((CASES / "apple.png").read_bytes())[0, 0, :3], RED, atol=2e-3)
    deflater = zlib.compressobj(wbits=-15)
    parts = {
        b"CgBI": b"\x50\0\x20\x06",
        b"IHDR": struct.pack(">2I2B3x", 2, 1, 8, 6),
        b"IDAT": deflater.compress(bytes([0, 0, 17, 51, 51, 0, 0, 0, 0])) + deflater.flush(),
        b"IEND": b"",
    }
    data = png(ONE_RED)[:8] + b"".join(chunk(*part) for part in parts.items())
    assert pixels(data).tolist() == [[[255, 85, 0, 51], [0, 0, 0, 0]]]


def test_frames_one_after_another_are_pages(mact):
    assert mact("convert", CASES / "frames.png", "-o", "out.npy", "-q").err == ""
    assert np.load("out.npy").shape == (6, 24, 32, 3)
    frames = noise((3, 2, 2, 3))
    assert_array_equal(pages(b"".join(map(png, frames))), frames)
    assert "more images follow" in headers(png(frames[0]) + png(ONE_RED)).notes[0]
    assert headers(png(ONE_RED) + b"anything else").notes == []


def test_compressed_chunks_share_one_allowance(monkeypatch):
    monkeypatch.setattr("mact_cli.files.image.formats.png.reader._MOST_METADATA", 1_000_000)
    packed = zlib.compress(b" " * 600_000)
    comment = b"Comment\0\0" + packed
    assert len(pages(png(ONE_RED, zTXt=comment))) == 1
    with pytest.raises(MactError, match="texts and profiles unpack to over 1 MB"):
        pages(png(ONE_RED, zTXt=comment, iCCP=b"profile\0\0" + packed))
