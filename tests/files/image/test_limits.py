"""Small files that ask for much time or memory."""

import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest

from mact_cli.errors import MactError
from tests.files.containers import dated_exif
from tests.files.pictures import bare_tiff, by_pillow, chunk, headers, noise, png, tiff
from tests.support import MACT

LONG = 400_000
WORLD = "1\n0\n0\n-1\n0\n0\n"
SIDECARS = {
    "digits.pgw": "7" * LONG + "x\n" + WORLD,
    "spaces.prj": "GEOGCS[" + " " * LONG + "x]",
    "brackets.rpb": "a=(\n" * LONG,
    "spaces.png.aux.xml": f"<a><SRS>GEOGCS[{' ' * LONG}x]</SRS></a>",
}


@pytest.mark.slow
def test_long_texts_take_linear_time(tmp_path):
    """In quadratic time, each of these would take many minutes."""
    dot = noise((1, 1, 3))
    for index, (name, text) in enumerate(SIDECARS.items()):
        ending = name.partition(".")[2]
        (tmp_path / f"{index}.png").write_bytes(png(dot))
        (tmp_path / f"{index}.pgw").write_text(WORLD)
        (tmp_path / f"{index}.{ending}").write_text(text)
    (tmp_path / "aperio.tif").write_bytes(tiff(dot, description="Aperio " + "7" * LONG))
    leica = "<scn>" + '<dimension r="0" ' * (LONG // 8) + "</scn>"
    (tmp_path / "leica.tif").write_bytes(tiff(dot, description=leica))
    frame = b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 1\nMAXVAL 255\n" + b"\n" * 65_000 + b"ENDHDR\n\0"
    (tmp_path / "lines.pam").write_bytes(frame * 40)
    line = [*MACT, "stats", tmp_path, "--csv"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60, check=True)
    assert len(done.stdout.splitlines()) == 1 + len(SIDECARS) + 3
    assert "a world file begins with six numbers" in done.stderr


def test_a_sidecar_is_parsed_once_for_all_pages(mact, tmp_path, monkeypatch):
    from mact_cli.files.image.marks import geotags

    calls = []
    monkeypatch.setattr(geotags, "parse_world_file", lambda text: calls.append(text))
    (tmp_path / "a.tif").write_bytes(tiff(*noise((5, 2, 2, 3))))
    (tmp_path / "a.tfw").write_text(WORLD)
    mact("info", "a.tif")
    assert len(calls) == 1


def blank_png(width, height, chunks=b""):
    header = chunk(b"IHDR", struct.pack(">2I2B3x", width, height, 1, 3)) + chunk(b"PLTE", b"abc")
    rows = chunk(b"IDAT", zlib.compress(bytes(height * (1 + width // 8))))
    return b"\x89PNG\r\n\x1a\n" + header + chunks + rows + chunk(b"IEND", b"")


def gif_on_a_screen(side):
    data = by_pillow(noise((8, 8, 3)), "GIF")
    return data[:6] + struct.pack("<2H", side, side) + data[10:] + bytes(12_000)


def zstd_tiff(width, height, samples=1, **tags):
    tags |= {"BitsPerSample": 8, "PhotometricInterpretation": 1, "SamplesPerPixel": samples}
    return bare_tiff(imagecodecs.zstd_encode(bytes(9)), width, height, Compression=50000, **tags)


def pages_on_one_strip(count):
    data = zstd_tiff(4000, 4000)
    directory = data[int.from_bytes(data[4:8], "little") : -4]
    for _ in range(count - 1):
        data = data[:-4] + struct.pack("<I", len(data)) + directory + bytes(4)
    return data


def flat_webp(side):
    data = by_pillow(np.zeros((8, 8, 3), np.uint8), "WEBP", lossless=True)
    return data[:21] + struct.pack("<I", (side - 1) * (1 + (1 << 14))) + data[25:]


def tiles(side, count):
    places = {"TileOffsets": [8] * count, "TileByteCounts": [9] * count}
    return {"TileWidth": side, "TileLength": side, **places}


TURNED = chunk(b"eXIf", dated_exif(6))
CLAIMS = {
    "a PNG of one row": lambda: blank_png(96_000_000, 1),
    "a PNG to be turned": lambda: blank_png(10_000, 10_000, chunk(b"tRNS", b"a") + TURNED),
    "a GIF's screen": lambda: gif_on_a_screen(7000),
    "a flat WebP": lambda: flat_webp(16_000),
    "one vast strip": lambda: zstd_tiff(20_000, 20_000),
    "one vast tile": lambda: zstd_tiff(1, 1, **tiles(20_000, 1)),
    "many bands": lambda: zstd_tiff(200, 200, samples=60_000),
    "tiles that share their bytes": lambda: zstd_tiff(22_000, 22_000, **tiles(1000, 22 * 22)),
    "pages that share their bytes": lambda: pages_on_one_strip(100),
}


@pytest.mark.parametrize("kind", CLAIMS)
def test_a_small_file_that_claims_too_much_is_refused_from_its_header(kind):
    data = CLAIMS[kind]()
    assert len(data) < 13_000
    with pytest.raises(MactError, match=r"so small a file.* --max-pixels \d+$") as caught:
        headers(data)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("kind", ["a PNG of one row", "a flat WebP", "one vast strip"])
def test_the_option_that_the_error_names_lifts_the_limit(kind):
    data = CLAIMS[kind]()
    with pytest.raises(MactError) as caught:
        headers(data)
    assert headers(data, max_pixels=int(str(caught.value).split()[-1])).pages


def test_an_npy_header_reserves_no_more_than_the_file_has():
    with pytest.raises(MactError, match="needs at least 4,025,479,151"):
        headers(b"\x93NUMPY" + b"\xef" * 99)


@pytest.mark.filterwarnings("error")
def test_tifffiles_arithmetic_on_a_tag_draws_no_raw_warning():
    metamorph = (33628, "2I", 1, (1, 0))
    assert headers(tiff(noise((2, 2, 3)), extratags=[metamorph])).pages


def test_a_long_row_of_real_colours_is_read():
    assert headers(png(noise((1, 5_000_000), highest=1), 0, 1)).pages[0].width == 5_000_000
