"""Every frame of an animation, as it is shown."""

import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.errors import MactError
from mact_cli.files.image.formats.png.chunks import SIGNATURE, chunk
from mact_cli.files.image.picture import ReadSettings
from mact_cli.files.image.reading import open_picture
from mact_cli.files.image.rows import read_pixels
from tests.files.pictures import noise


def frames_of(path, order=None):
    with open_picture(path, ReadSettings(all_frames=True)) as picture:
        return [read_pixels(picture.pages[i]) for i in order or range(len(picture.pages))]


def write_apng(path, frames, still=None):
    """Each frame is RGBA pixels, left, top, its disposal and its blending."""

    def packed(pixels):
        stored = pixels.astype(pixels.dtype.newbyteorder(">"))
        return zlib.compress(b"".join(b"\0" + row.tobytes() for row in stored))

    first = frames[0][0] if still is None else still
    parts = [chunk(b"IHDR", struct.pack(">2I2B3x", *first.shape[1::-1], 8 * first.itemsize, 6))]
    parts.append(chunk(b"acTL", struct.pack(">2I", len(frames), 0)))
    parts += [] if still is None else [chunk(b"IDAT", packed(still))]
    for index, (pixels, left, top, *ways) in enumerate(frames):
        control = (2 * index, *pixels.shape[1::-1], left, top, 1, 10, *ways)
        parts.append(chunk(b"fcTL", struct.pack(">5I2H2B", *control)))
        sequence = b"" if pixels is first else struct.pack(">I", 2 * index + 1)
        parts.append(chunk(b"fdAT" if sequence else b"IDAT", sequence + packed(pixels)))
    path.write_bytes(b"".join([SIGNATURE, *parts, chunk(b"IEND", b"")]))


@pytest.mark.parametrize("seed", range(8))
def test_an_apng_is_blended_and_disposed_of(tmp_path, seed):
    random = np.random.default_rng(seed)
    frames = [(random.integers(0, 256, (9, 12, 4), np.uint8), 0, 0, random.integers(3), 0)]
    frames += [
        (random.integers(0, 256, (4, 5, 4), np.uint8), *random.integers([6, 6, 3, 2]))
        for index in range(1, 6)
    ]
    still = random.integers(0, 256, (9, 12, 4), np.uint8) if seed % 2 else None
    write_apng(tmp_path / "a.png", frames, still)

    canvas, expected = Image.new("RGBA", (12, 9)), [] if still is None else [still]
    for pixels, left, top, disposal, is_blended in frames:
        before, place = canvas.copy(), (int(left), int(top))
        (canvas.alpha_composite if is_blended else canvas.paste)(Image.fromarray(pixels), place)
        expected.append(np.array(canvas))
        if disposal == 1:
            canvas.paste(Image.new("RGBA", pixels.shape[1::-1]), place)
        canvas = before if disposal == 2 else canvas
    found, expected = np.array(frames_of(tmp_path / "a.png")), np.array(expected)
    shows = expected[..., 3] > 0
    assert_allclose(found[..., 3], expected[..., 3].astype(int), atol=1)
    assert_allclose(found[shows], expected[shows].astype(int), atol=2)


def test_an_apng_keeps_16_bits(tmp_path):
    clip = np.random.default_rng(0).integers(0, 65536, (2, 4, 5, 4), np.uint16)
    write_apng(tmp_path / "a.png", [(frame, 0, 0, 0, 0) for frame in clip])
    assert_array_equal(frames_of(tmp_path / "a.png"), clip)


def test_a_frame_outside_the_picture_is_damage(tmp_path):
    write_apng(tmp_path / "a.png", [(noise((4, 5, 4)), left, 0, 0, 0) for left in (0, 1)])
    with pytest.raises(MactError, match="outside the picture"):
        frames_of(tmp_path / "a.png")


@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_frames_can_be_read_in_any_order(tmp_path, suffix):
    clip = np.repeat(noise((1, 8, 9, 3)), 4, axis=0)
    for index in range(4):
        clip[index:, index, :3] = 60 * index
    first, *rest = map(Image.fromarray, clip)
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=rest, lossless=True)
    order = [2, 3, 1, 1, 0]
    found = frames_of(tmp_path / f"a.{suffix}", order)
    assert_array_equal([frame[..., :3] for frame in found], clip[order])
