"""A head start changes neither a pixel nor a message."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import mact_cli
from mact_cli.errors import MactError
from mact_cli.files.image import head_start
from mact_cli.notices import collected
from tests.platforms import IS_WINDOWS

pytest.importorskip("mact_cli.kernels._core")
pytestmark = pytest.mark.skipif(IS_WINDOWS, reason="the command gives no head start on Windows")

PIXELS = np.random.default_rng(0).integers(0, 200, (70, 90, 3), np.uint8)


def by_pillow(format, mode="RGB", **options):
    stream = io.BytesIO()
    Image.fromarray(PIXELS).convert(mode).save(stream, format, **options)
    return stream.getvalue()


def by_tifffile(pixels=PIXELS, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, pixels, photometric="rgb", compression="lzw", **options)
    return stream.getvalue()


USUAL = {
    "jpeg": by_pillow("JPEG"),
    "lzw": by_tifffile(rowsperstrip=16),
    "16-bit lzw": by_tifffile(PIXELS * np.uint16(257), predictor=True, rowsperstrip=9),
}
OTHERS = {
    "rgb jpeg": by_pillow("JPEG", keep_rgb=True),
    "progressive jpeg": by_pillow("JPEG", progressive=True),
    "tiles": by_tifffile(tile=(16, 16)),
    "planes": by_tifffile(PIXELS.transpose(2, 0, 1), planarconfig="separate"),
    "png": by_pillow("PNG"),
    "bmp": by_pillow("BMP"),
}


@pytest.fixture(autouse=True)
def taken(monkeypatch):
    """Whether each result of `take` held pixels."""
    results, take = [], head_start.take

    def watched(file, recipe):
        pixels = take(file, recipe)
        results.append(pixels is not None)
        return pixels

    monkeypatch.setattr(head_start, "take", watched)
    monkeypatch.setattr(head_start, "_LEAST_FILE_BYTES", 1)
    monkeypatch.setattr(head_start, "_begun", {})
    return results


def outcome(path):
    with collected() as notices:
        try:
            result = mact_cli.read(path, to="linear", max_pixels=100_000).tobytes()
        except MactError as error:
            result = str(error)
    return result, notices


def check_same_outcome(path, data):
    path.write_bytes(data)
    plain = outcome(path)
    head_start.begin([str(path)])
    assert outcome(path) == plain


@pytest.mark.parametrize("kind", [*USUAL, *OTHERS])
def test_only_the_usual_kinds_take_it(tmp_path, taken, kind):
    check_same_outcome(tmp_path / "picture", (USUAL | OTHERS)[kind])
    assert any(taken) == (kind in USUAL)


@pytest.mark.parametrize("kind", ["jpeg", "lzw"])
def test_an_altered_file_reads_the_same(tmp_path, kind):
    generator = np.random.default_rng(1)
    for index in range(60):
        data = bytearray(USUAL[kind])
        reach = 300 if index % 2 else len(data)
        data[generator.integers(reach)] = generator.integers(256)
        check_same_outcome(tmp_path / str(index), data[: None if index % 5 else -index // 5])


def test_a_file_that_has_changed_since_is_read_afresh(tmp_path, taken):
    path = tmp_path / "picture"
    path.write_bytes(USUAL["jpeg"])
    head_start.begin([str(path)])
    for pending in head_start._begun.values():
        assert pending.result()
    path.write_bytes(by_pillow("JPEG", quality=50))
    outcome(path)
    assert taken == [False]


def test_a_picture_over_the_allowance_gets_none(tmp_path, taken, monkeypatch):
    monkeypatch.setattr(head_start, "_MOST_BYTES", PIXELS.nbytes)
    check_same_outcome(tmp_path / "picture", USUAL["jpeg"])
    assert not any(taken)


def test_it_needs_no_numpy():
    modules = ", ".join(f"mact_cli.files.image.formats.{name}.early" for name in ("jpeg", "tiff"))
    code = f"import sys, mact_cli.__main__, {modules}; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_command_gives_the_same_file_with_it_as_without(tmp_path):
    noise = np.random.default_rng(2).integers(0, 256, (700, 700, 3), np.uint8)
    Image.fromarray(noise).save(tmp_path / "noise.jpg", quality=100)
    command = [sys.executable, "-m", "mact_cli", "convert", "noise.jpg", "-o"]
    subprocess.run([*command, "with.tif"], cwd=tmp_path, check=True)
    subprocess.run([*command, "without.tif", "--threads", "1"], cwd=tmp_path, check=True)
    assert Path(tmp_path, "with.tif").read_bytes() == Path(tmp_path, "without.tif").read_bytes()
