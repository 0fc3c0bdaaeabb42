"""HDR through whole commands: what is written says what it is, and is read back."""

import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mact_cli
from tests.files.pictures import png

# Black, 203 cd/m² and 1000 cd/m², and a red at 203 cd/m², from ITU-R BT.2408's levels.
PQ_CODES = [[(0, 0, 0), (38055,) * 3, (49271,) * 3, (38055, 0, 0)]]
# 116 (1000 / 203)^(1/3) - 16, and BT.2020's red.
LAB = [[(0, 0, 0), (100, 0, 0), (181.38, 0, 0), (58.29, 117.33, 100.50)]]


@pytest.fixture
def photo(mact):
    Path("pq.png").write_bytes(png(PQ_CODES, 2, 16, cICP=bytes([9, 16, 0, 1])))
    return "pq.png"


def lab_of(mact, name, *options):
    mact("convert", name, "-o", "lab.npy", *options)
    return np.load("lab.npy")


def test_highlights_lie_above_100_and_a_note_says_so(mact, photo):
    assert "above L = 100" in " ".join(mact("convert", photo, "-o", "a.npy").err.split())
    assert_allclose(np.load("a.npy"), LAB, atol=0.03)


def test_reference_white(mact, photo):
    assert mact("convert", photo, "--reference-white", 1000, "-o", "a.tif").err.startswith("wrote")
    assert_allclose(lab_of(mact, "a.tif")[0, 2], (100, 0, 0), atol=0.01)
    # The TIFF records it, so the way back needs no flag.
    mact("convert", "a.tif", "--to", "rgb", "--depth", 16, "-o", "back.npy")
    assert_allclose(np.load("back.npy")[0, :3], PQ_CODES[0][:3], atol=0)
    codes = np.uint16(PQ_CODES)
    lab = mact_cli.convert(codes, source="PQ", reference_white=1000)
    assert_allclose(lab[0, 2], (100, 0, 0), atol=0.01)


@pytest.mark.slow
def test_reference_white_is_obeyed_by_tables_and_never_ignored(mact, photo):
    mact("lut", "build", "--to", "pq", "--reference-white", 1000, "--size", 2, "-o", "t.cube")
    assert_allclose(float(Path("t.cube").read_text().split()[-1]), 49271 / 65535, atol=2e-5)
    outcome = mact("convert", photo, "--from", "srgb", "--reference-white", 100, "-o", "a.npy")
    assert "--reference-white is not applied" in outcome.err
    assert "from 1 to 10000" in mact("convert", photo, "--reference-white", 0, code=2).err


@pytest.mark.parametrize(("name", "transfer"), [("rec2100-pq", 16), ("rec2100-hlg", 18)])
@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_output_says_what_it_is(mact, photo, name, transfer, suffix):
    mact("convert", photo, "--to", name, "-o", f"out.{suffix}")
    data, codes = Path(f"out.{suffix}").read_bytes(), bytes([9, transfer, 0, 1])
    assert (b"cICP" if suffix == "png" else b"cicp\0\0\0\0") + codes in data
    assert_allclose(lab_of(mact, f"out.{suffix}"), LAB, atol=0.03)


@pytest.mark.parametrize("name", ["rec2100-pq", "rec2100-hlg"])
def test_a_jpeg_says_it_in_its_profile(mact, name):
    Path("a.png").write_bytes(png([[(49271,) * 3]], 2, 16, cICP=bytes([9, 16, 0, 1])))
    assert "bands" in mact("convert", "a.png", "--to", name, "-o", "a.jpg").err
    assert_allclose(lab_of(mact, "a.jpg")[0, 0], LAB[0][2], atol=1.5)


def test_other_primaries_return_from_hsi(mact):
    Path("a.png").write_bytes(png(PQ_CODES, 2, 16, cICP=bytes([12, 16, 0, 1])))
    mact("convert", "a.png", "--to", "hsi", "-o", "a.tif")
    mact("convert", "a.tif", "--to", "rgb", "-o", "b.png")
    assert b"cICP\x0c\x10" in Path("b.png").read_bytes()
    assert_allclose(lab_of(mact, "b.png"), lab_of(mact, "a.png"), atol=0.01)


def test_an_sdr_picture_gets_16_bits_and_8_draw_a_warning(mact):
    Path("a.png").write_bytes(png([[(255, 255, 255)]]))
    mact("convert", "a.png", "--to", "pq", "-o", "b.png")
    assert struct.unpack_from("B", Path("b.png").read_bytes(), 24) == (16,)
    assert "bands" in mact("convert", "a.png", "--to", "pq", "--depth", 8, "-o", "c.png").err


def test_sdr_output_clips_and_says_so(mact, photo):
    assert "2 of 4 pixels" in mact("convert", photo, "--to", "srgb", "-o", "a.png").err


def test_an_hdr_encoding_is_no_gamut(mact, photo):
    assert "rec2020" in mact("gamut", "check", "rec2100-pq", photo, code=2).err
