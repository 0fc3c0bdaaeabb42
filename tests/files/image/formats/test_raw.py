import io
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mact_cli.errors import MactError
from mact_cli.files.image import rows
from mact_cli.files.image.formats.raw import read_frames
from mact_cli.files.image.picture import ReadSettings
from mact_cli.files.image.pix_fmts import PIX_FMTS
from mact_cli.files.image.rows import read_pixels
from tests.files.pictures import noise


class EndlessTrickle(io.RawIOBase):
    """Counts upwards for ever, five bytes at a time at most."""

    position = 0

    def readinto(self, buffer):
        count = min(len(buffer), 5)
        buffer[:count] = bytes((self.position + index) % 256 for index in range(count))
        self.position += count
        return count


def frames(data, **keywords):
    return [
        read_pixels(page)
        for page in read_frames(io.BytesIO(data), ReadSettings(frame_size=(4, 3), **keywords), "x")
    ]


def test_an_endless_stream_is_read_no_further_than_needed(monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 8)
    stream = EndlessTrickle()
    first = [
        read_pixels(page)
        for page in islice(read_frames(stream, ReadSettings(frame_size=(4, 3)), "x"), 2)
    ]
    assert_array_equal(first, np.arange(72).reshape(2, 3, 4, 3))
    assert stream.position == 72


def test_a_space_comes_as_floats():
    values = noise((2, 3, 4, 3), "<f4")
    assert_array_equal(frames(values.tobytes(), pix_fmt=PIX_FMTS["rgbf32le"]), values, strict=True)


def test_a_partial_frame_or_none_is_an_error():
    with pytest.raises(MactError, match="x: frame 2 ends after 4 of 36 bytes; check --raw 4x3"):
        frames(bytes(40))
    with pytest.raises(MactError, match="x: it is empty"):
        frames(b"")
