import io

import numpy as np
from numpy.testing import assert_allclose

from mact_cli.files.image.catalog import TIFF
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.picture import ReadSettings
from mact_cli.files.image.rows import read_pixels
from tests.files.pictures import tiff


def test_decoding_never_moves_the_file_without_the_lock(monkeypatch):
    """Another thread may be between its seek and its read."""
    monkeypatch.setattr("mact_cli.files.image.file_bytes._HELD_BYTES", 0)
    inks = np.full((32, 16, 4), 90, np.uint8)
    stream = io.BytesIO(tiff(inks, photometric="separated", compression="jpeg", rowsperstrip=8))
    file = ImageFile(stream, ReadSettings())
    (page,) = TIFF.read_pages(file)
    was_locked, seek = [], stream.seek
    stream.seek = lambda *place: was_locked.append(file.lock.locked()) or seek(*place)
    assert_allclose(read_pixels(page), inks, atol=1)
    assert set(was_locked) == {True}
