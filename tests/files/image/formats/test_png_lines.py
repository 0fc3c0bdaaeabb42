"""PNG's filters, interlacing and compression, against libpng and the specification's formulas."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from mact_cli.errors import MactError
from mact_cli.files.image import rows
from mact_cli.files.image.formats.png import chunks, lines
from mact_cli.files.image.writer import write_image
from mact_cli.kernels import codec_loops
from mact_cli.notices import collected
from tests.files.pictures import chunk, headers, noise, pixels, png

KINDS = [(0, 1, 1), (0, 1, 2), (0, 1, 4), (0, 1, 8), (0, 1, 16)] + [
    (kind, samples, bits) for kind, samples in [(2, 3), (4, 2), (6, 4)] for bits in (8, 16)
]
ADAM7 = [
    (0, 0, 8, 8),
    (4, 0, 8, 8),
    (0, 4, 4, 8),
    (2, 0, 4, 4),
    (0, 2, 2, 4),
    (1, 0, 2, 2),
    (0, 1, 1, 2),
]
SMALL = noise((8, 8, 3))
LINES = b"".join(b"\0" + row.tobytes() for row in SMALL)


@pytest.fixture(params=["native", "stand-ins"])
def loops(request, monkeypatch):
    if request.param == "stand-ins":
        monkeypatch.setattr(codec_loops, "IS_NATIVE", False)
        monkeypatch.setattr(chunks, "fast_zlib", zlib)
        monkeypatch.setattr(lines, "fast_zlib", zlib)


def assembled(*pieces, size=(8, 8), bits=8, kind=2, interlace=0):
    header = chunk(b"IHDR", struct.pack(">2I2B2xB", *size, bits, kind, interlace))
    data = b"".join(chunk(b"IDAT", piece) for piece in pieces)
    return b"\x89PNG\r\n\x1a\n" + header + data + chunk(b"IEND", b"")


@pytest.mark.parametrize(("kind", "samples", "bits"), KINDS)
@pytest.mark.parametrize("interlace", [0, 1])
def test_random_lines_under_every_filter(kind, samples, bits, interlace, loops, monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 100)
    generator = np.random.default_rng(bits + kind)
    for width, height in [(1, 1), (2, 5), (9, 2), (37, 41)]:
        stream = b""
        for left, top, across, down in ADAM7 if interlace else [(0, 0, 1, 1)]:
            if count := len(range(left, width, across)):
                shape = (len(range(top, height, down)), 1 + (count * samples * bits + 7) // 8)
                filtered = generator.integers(0, generator.choice([3, 256]), shape, np.uint8)
                filtered[:, 0] = generator.integers(0, 5, shape[0])
                stream += filtered.tobytes()
        packed = zlib.compress(stream)
        pieces = [packed[start : start + 50] for start in range(0, len(packed), 50)]
        data = assembled(
            b"", *pieces, size=(width, height), bits=bits, kind=kind, interlace=interlace
        )
        expected = imagecodecs.png_decode(data).reshape(height, width, -1)
        assert_array_equal(rows.read_pixels(headers(data).pages[0]), expected, strict=True)


@pytest.mark.skipif(not codec_loops.IS_NATIVE, reason="it needs the C core")
def test_paeth_for_every_three_neighbours():
    left, up = (each.ravel() for each in np.indices((256, 256), np.int16))
    for corner in range(256):
        guess = left + up - corner
        far = [abs(guess - each) for each in (left, up, corner)]
        other = np.where(far[1] <= far[2], up, corner)
        expected = np.where((far[0] <= far[1]) & (far[0] <= far[2]), left, other)
        above = np.stack([np.full_like(up, corner), up]).reshape(2, -1, 8).swapaxes(0, 1)
        row = np.stack([left, expected]).reshape(2, -1, 8).swapaxes(0, 1)
        above, row = (np.ascontiguousarray(each, np.uint8).ravel() for each in (above, row))
        filtered = codec_loops.filter_paeth(row[None], above, 8)
        assert not filtered[0, 1:].reshape(-1, 2, 8)[:, 1].any()
        assert np.array_equal(codec_loops.unfilter(filtered.tobytes(), above, 8)[0], row)


@pytest.mark.parametrize("shape", [(1, 1_000_001), (1_000_001, 1)])
def test_more_than_a_million_pixels_long(shape):
    if not codec_loops.IS_NATIVE:
        pytest.skip("it needs the C core")
    stored = noise(shape)
    stream = np.pad(stored, ((0, 0), (1, 0))).tobytes()
    data = assembled(zlib.compress(stream, 0), size=shape[::-1], kind=0)
    assert_array_equal(pixels(data)[..., 0], stored)


def test_harmless_faults(loops):
    packed = zlib.compress(LINES)
    whole = assembled(packed)
    surplus = assembled(zlib.compress(LINES + bytes(1 << 20)))
    for data in (
        whole[:-12],
        whole[:-5],
        surplus,
        assembled(packed + b"junk"),
        assembled(packed[:-4]),
    ):
        assert_array_equal(pixels(data), SMALL)


def test_damage(loops):
    packed = zlib.compress(LINES)
    wrong_sum = packed[:-1] + bytes([packed[-1] ^ 1])
    for data, said in [
        (assembled(wrong_sum), "does not decompress"),
        (assembled(wrong_sum[:-4], wrong_sum[-4:]), "does not decompress"),
        (assembled(zlib.compress(LINES[:-1])), "ends early"),
        (assembled(packed[:-4])[:-12], "ends early"),
        (assembled(), "ends early"),
        (assembled(zlib.compress(b"\5" + LINES[1:])), "filter"),
        (png([[0]], 3), "no sound palette"),
    ]:
        with pytest.raises(MactError, match=f"damaged .*{said}"):
            pixels(data)


def test_a_wrong_checksum_around_sound_pixels():
    def spoilt(data):
        return data[:-13] + bytes([data[-13] ^ 1]) + data[-12:]

    with collected() as told:
        assert_array_equal(headers(spoilt(png(SMALL))).pixels(), SMALL)
    assert "fails its checksum" in told[0].text
    with pytest.raises(MactError, match="fails its checksum"):
        pixels(spoilt(png(SMALL, bits=16)))


def test_what_is_written_is_read_by_libpng_and_is_small(loops, tmp_path):
    ramp = np.add.outer(np.arange(600), np.arange(400))[..., None] * [0.1, 0.2, 0.24]
    drawing = np.tile(noise((6, 4, 3)).repeat(25, 0).repeat(25, 1), (4, 4, 1))
    photo = (ramp + noise(ramp.shape, highest=6)).astype(np.uint8)
    for picture in (photo, drawing, noise((3, 1, 4), np.uint16)):
        write_image(tmp_path / "a.png", picture)
        data = (tmp_path / "a.png").read_bytes()
        assert_array_equal(imagecodecs.png_decode(data), picture, strict=True)
        if picture.dtype == np.uint8:
            by_pillow = io.BytesIO()
            Image.fromarray(picture).save(by_pillow, "PNG")
            assert len(data) < 1.15 * by_pillow.tell() + 5000
