import io
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image import rows
from mact_cli.files.image.rows import read_pixels
from mact_cli.notices import collected
from tests.files.pictures import P3_RED, by_pillow, converted, headers, noise, pixels
from tests.support import CASES, RED

RGB = noise((5, 3, 3))
RED_PIXEL = bytes([0, 0, 255, 0])
P3 = profile_bytes(ENCODINGS["display-p3"])
PALETTE = bytes([0, 0, 0, 0, 0, 0, 255, 0, 0, 255, 0, 0, 255, 0, 0, 0])
PALETTE_RGB = np.uint8([(0, 0, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)])


def bmp(data, width=1, height=1, bits=24, compression=0, size=40, more=b"", table=b"", **fields):
    """`more` continues the header after its 40th byte, and `table` follows it."""
    header = struct.pack(
        "<I2i2HI4x2iI4x",
        *(size, width, height, 1, bits, compression),
        *fields.get("density", (0, 0)),
        len(table) // 4 if bits <= 8 else 0,
    )
    header = (header + more).ljust(size, b"\0")[:size] + table
    return b"BM" + struct.pack("<I4xI", 0, 14 + len(header)) + header + data


def in_space(kind, primaries=(0,) * 9, gammas=(0, 0, 0), profile=b"", pixel=RED_PIXEL):
    fields = struct.pack(
        "<16x4s9i3I4x2I",
        kind[::-1],
        *(round(value * 2**30) for value in primaries),
        *(round(value * 2**16) for value in gammas),
        *(128, len(profile)),
    )
    return bmp(pixel + profile, size=124, more=fields)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB"])
def test_what_pillow_writes(monkeypatch, mode):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 30)
    image = Image.fromarray(noise((7, 13, 3))).convert(mode)
    data = by_pillow(image, "BMP")
    assert_array_equal(pixels(data), image.convert("RGB"))
    assert not headers(data).notes


def test_rows_from_the_top_and_a_last_row_without_padding():
    stored = np.pad(RGB[..., ::-1].reshape(5, -1), ((0, 0), (0, 3))).tobytes()
    assert_array_equal(pixels(bmp(stored, 3, -5)), RGB)
    assert_array_equal(pixels(bmp(stored[:-3], 3, 5)), RGB[::-1])
    with pytest.raises(MactError, match="truncated"):
        pixels(bmp(stored[:-4], 3, 5))


@pytest.mark.parametrize(("bits", "row"), [(2, "1b000000"), (4, "01230000"), (8, "00010203")])
def test_every_depth_of_palette(bits, row):
    assert_array_equal(pixels(bmp(bytes.fromhex(row), 4, 1, bits, table=PALETTE))[0], PALETTE_RGB)


def test_eight_bits_with_two_colours_are_not_one_bit():
    lab = converted((CASES / "two_colours.bmp").read_bytes())
    assert_allclose(lab[0, [0, 7]], [(100, 0, 0), (0, 0, 0)], atol=1e-3)


def test_an_index_beyond_the_palette_is_damage():
    with pytest.raises(MactError, match="entry 4 of a palette of 4"):
        pixels(bmp(b"\4\0\0\0", bits=8, table=PALETTE))


def test_headers_of_os2():
    core = struct.pack("<I4H", 12, 2, 1, 1, 1) + bytes([0, 0, 255, 255, 0, 0])
    first = b"BM" + struct.pack("<8xI", 32) + core + b"\x40\0\0\0"
    assert pixels(first).tolist() == [[[255, 0, 0], [0, 0, 255]]]
    for size in (16, 64):
        assert pixels(bmp(RED_PIXEL, size=size)).tolist() == [[[255, 0, 0]]]


@pytest.mark.parametrize(
    ("bits", "masks", "word", "expected"),
    [
        (16, None, 0x7C10, (1, 0, 16 / 31)),
        (16, (0xF800, 0x7E0, 0x1F, 0), 0x041F, (0, 32 / 63, 1)),
        (16, (0xF00, 0xF0, 0xF, 0xF000), 0x5F03, (1, 0, 3 / 15, 5 / 15)),
        (32, (0xFF, 0xFF00, 0xFF0000, 0xFF000000), 0x33FF0066, (0.4, 0, 1, 0.2)),
        (32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000), 0x7FF00001, (1, 0, 1 / 1023, 1 / 3)),
    ],
)
def test_any_bit_fields(bits, masks, word, expected):
    more = struct.pack("<4I", *masks) if masks else b""
    (pixel,) = pixels(bmp(struct.pack("<I", word), 1, 1, bits, 3 if masks else 0, 56, more))[0]
    assert_allclose(pixel, np.multiply(expected, np.iinfo(pixel.dtype).max), atol=0.5)


def test_masks_behind_a_short_header():
    # The first two words of its bottom row are 0xC5A and 0xD4A.
    data = (CASES / "twelve_bit.bmp").read_bytes()
    read = pixels(data)
    assert "4-4-4-bit samples are stretched" in headers(data).notes[0]
    assert read[-1, :2].tolist() == [[0xCC, 0x55, 0xAA], [0xDD, 0x44, 0xAA]]
    masks = struct.pack("<4I", 0xF00, 0xF0, 0xF, 0xF000)
    assert pixels(bmp(b"\0\x3f\0\0", 1, 1, 16, 6, table=masks)).tolist() == [[[255, 0, 0, 51]]]


def test_a_fourth_byte_that_is_in_use_is_named():
    data = bmp(bytes([0, 0, 255, 51]), bits=32)
    assert pixels(data).tolist() == [[[255, 0, 0]]]
    assert "--bands" in headers(data).notes[0]
    assert pixels(data, bands="1,2,3,4").tolist() == [[[255, 0, 0, 51]]]
    for spare in (0, 255):
        assert not headers(bmp(bytes([0, 0, 255, spare]), bits=32)).notes


def test_64_bits_are_linear_light():
    lab = converted(bmp(struct.pack("<4h", 1509, 1509, 1509, 4096), bits=64))
    assert_allclose(lab[0, 0], (50, 0, 0, 0.5), atol=0.01)


@pytest.mark.parametrize(
    ("bits", "coded"),
    [(8, "0201 0003 02030100 0000 0502 0001"), (4, "0211 0003 2310 0000 0522 0001")],
)
def test_runs_agree_with_pillow(bits, coded):
    data = bmp(bytes.fromhex(coded), 5, 2, bits, 1 if bits == 8 else 2, table=PALETTE)
    assert_array_equal(pixels(data), PALETTE_RGB[[[2, 2, 2, 2, 2], [1, 1, 2, 3, 1]]])
    assert_array_equal(pixels(data), Image.open(io.BytesIO(data)).convert("RGB"))
    with pytest.raises(MactError, match="ends early"):
        pixels(data[:-4])


def test_pixels_that_runs_skip_are_named():
    data = bmp(bytes.fromhex("0101 00020101 0103 0001"), 3, 2, 8, 1, table=PALETTE)
    with collected() as told:
        read = read_pixels(headers(data).pages[0])
    assert_array_equal(read, PALETTE_RGB[[[0, 0, 3], [1, 0, 0]]])
    assert "skip 4 pixels" in told[0].text


def test_a_png_behind_the_header_is_read():
    assert_array_equal(pixels(bmp(by_pillow(RGB, "PNG"), 3, 5, 0, 5)), RGB)


@pytest.mark.parametrize(
    ("keywords", "name"),
    [({"compression": 11}, "CMYK"), ({"compression": 3, "size": 64, "bits": 1}, "Huffman")],
)
def test_sound_kinds_that_are_not_read_are_not_called_damaged(keywords, name):
    with pytest.raises(MactError, match=f"does not read a BMP in .*{name}"):
        headers(bmp(RED_PIXEL, **keywords))


def test_calibrated_by_xyz():
    data = (CASES / "calibrated.bmp").read_bytes()
    assert_allclose(converted(data)[0, 0], (67.539, -108.016, 59.301), atol=0.01)
    assert "calibrated" in headers(data).conversions[0].reason


def test_calibrated_by_chromaticities_and_three_gammas():
    p3 = (0.68, 0.32, 0, 0.265, 0.69, 0.045, 0.15, 0.06, 0.79)
    assert_allclose(converted(in_space(bytes(4), p3))[0, 0], P3_RED, atol=0.01)
    data = in_space(bytes(4), gammas=(1, 2, 1 / 3), pixel=bytes([51, 51, 51, 0]))
    assert_allclose(converted(data, "linear")[0, 0], (0.2, 0.04, 0.008), atol=1e-5)


@pytest.mark.parametrize("kind", [bytes(4), b"sRGB", b"Win "])
def test_srgb_and_empty_fields_draw_no_message(kind):
    assert_allclose(converted(in_space(kind))[0, 0], RED, atol=2e-3)
    assert not headers(in_space(kind)).warnings


def test_an_embedded_profile():
    assert_allclose(converted(in_space(b"MBED", profile=P3))[0, 0], P3_RED, atol=0.01)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (in_space(b"LINK", profile=b"C:\\wide.icc\0"), "wide.icc"),
        (in_space(b"Hue?"), "is unknown"),
        (in_space(bytes(4), (0.5,) * 9), "impossible"),
        (in_space(b"MBED", profile=P3)[:-9], "profile is damaged"),
    ],
    ids=["linked", "unknown", "impossible", "cut"],
)
def test_colours_that_cannot_be_honoured_are_named(data, words):
    (warning,) = headers(data).warnings
    assert words in warning
    assert "--from" in warning
    assert not headers(data, source="srgb").warnings


def test_the_resolution_is_kept():
    (page,) = headers(bmp(RED_PIXEL, density=(11811, 5906))).pages
    assert_allclose(page.declared.placement.resolution, (300, 150, 2), atol=0.02)
