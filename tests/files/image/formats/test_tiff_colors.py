"""What a TIFF's tags, codecs and our own record say of its colours."""

import json
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.record import describe
from tests.files.pictures import (
    ADOBE_GREEN,
    CMYK_PROFILE,
    bare_tiff,
    converted,
    gdal_tags,
    headers,
    noise,
    pixels,
    rationals,
    tiff,
)
from tests.support import CASES, RED

PINK, PINK_LAB = (200, 80, 160), (52.461, 56.448, -19.591)
PINK_YCBCR = (125, 148, 182)
GREEN = np.uint8([[[0, 255, 0]]])
D65 = rationals(318, 0.3127, 0.329)
ADOBE = rationals(319, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
RGB_TAGS = {"BitsPerSample": [8] * 3, "SamplesPerPixel": 3, "PhotometricInterpretation": 2}


def flat(color):
    return np.full((16, 16, len(color)), color, np.uint8)


@pytest.mark.parametrize(
    ("name", "lab", "within", "says"),
    [
        ("vips_jp2k.tif", PINK_LAB, 1.5, ""),
        ("planar_jpeg.tif", PINK_LAB, 1, ""),
        ("colorimetry_tags.tif", (67.539, -108.016, 59.301), 0.1, ""),
        ("video_levels.tif", (100, 0, 0), 0.01, ""),
        ("first_pixel.tif", (32.828, -12.406, 16.905), 0.01, ""),
        ("stale_record.tif", PINK_LAB, 1, "--from prophoto"),
        ("magick_lab.tif", PINK_LAB, 0.1, ""),
        ("vips_lab.tif", (32.301, 79.195, -107.855), 0.1, "--from lab:d50"),
        ("lab_under_a.tif", (47.773, 41.513, 35.16), 0.1, ""),
    ],
)
def test_files_from_other_programs(name, lab, within, says):
    data = (CASES / name).read_bytes()
    assert np.linalg.norm(converted(data)[0, 0] - lab) < within
    picture = headers(data)
    said = " ".join(picture.notes + picture.warnings)
    assert says in said if says else not said


def test_primaries_have_gamma_2_2_and_those_of_srgb_say_nothing():
    assert_allclose(converted(tiff(GREEN, extratags=[D65, ADOBE]))[0, 0], ADOBE_GREEN, atol=0.01)
    srgb = rationals(319, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
    assert headers(tiff(GREEN, extratags=[D65, srgb])).colors == Representation()
    profile = profile_bytes(ENCODINGS["display-p3"])
    assert headers(tiff(GREEN, extratags=[ADOBE], iccprofile=profile)).colors.name == "display-p3"


@pytest.mark.parametrize("gammas", [(1.0,), (1.5,), (1.2, 1.7, 2.6)], ids=str)
def test_a_transfer_function_gives_each_channel_its_light(gammas):
    tables = np.rint(65535 * np.linspace(0, 1, 256) ** np.array(gammas)[:, None]).astype(int)
    stored = noise((4, 5, 3))
    data = tiff(stored, extratags=[(301, "H", tables.size, tables.ravel().tolist())])
    assert_allclose(converted(data, "linear"), (stored / 255) ** np.array(gammas), atol=2e-5)


@pytest.mark.parametrize(
    ("tag", "says"),
    [
        (rationals(318, 0.4476, 0.4074), "WhitePoint"),
        (rationals(319, *[0.3] * 6), "impossible"),
        ((301, "H", 256, [0] * 256), "impossible"),
        ((291, "H", 256, list(range(256))), "GrayResponseCurve"),
        ((342, "H", 6, [0, 255] * 3), "TransferRange"),
    ],
    ids=lambda each: str(each)[:12],
)
def test_colorimetry_that_is_not_applied_is_named(tag, says):
    data = tiff(GREEN, extratags=[tag])
    assert says in headers(data).warnings[0]
    assert not headers(data, source="srgb").warnings


@pytest.mark.parametrize(("space", "name"), [(1, "srgb"), (2, "adobe-rgb"), (65535, "adobe-rgb")])
def test_exif_may_name_adobe_rgb(space, name):
    exif = struct.pack("<H2H2I2H2I4x", 2, 0xA001, 3, 1, space, 0xA005, 4, 1, 42)
    interoperability = struct.pack("<H2HI4s4x", 1, 1, 2, 4, b"R03")
    body = GREEN.tobytes() + b"\0" + exif + interoperability
    assert headers(bare_tiff(body, 1, 1, **RGB_TAGS, ExifTag=12)).colors.name == name


def test_a_profile_that_only_xmp_names_is_mentioned():
    xmp = b'<x photoshop:ICCProfile="ProPhoto RGB"/>'
    assert "ProPhoto RGB" in headers(tiff(GREEN, extratags=[(700, "B", len(xmp), xmp)])).notes[0]


def test_big_endian_24_bit_samples_are_refused():
    data = tiff(np.uint32([[1]]), byteorder=">")
    with pytest.raises(MactError, match="byte order"):
        headers(data.replace(b"\1\2\0\3\0\0\0\1\0\x20", b"\1\2\0\3\0\0\0\1\0\x18"))


def test_reference_black_and_white_keep_what_lies_beyond_them():
    data = tiff(np.uint8([[[235, 16, 255]]]), extratags=[rationals(532, *[16, 235] * 3)])
    assert_allclose(converted(data, "srgb")[0, 0], (1, 0, 239 / 219), atol=1e-5)


@pytest.mark.parametrize(
    "levels", [(0, 255, 128, 255, 128, 255), (0, 255) * 3, (0, 1) * 3], ids=str
)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_levels_left_over_from_another_file_are_ignored(levels, dtype):
    stored = noise((2, 2, 3), dtype)
    assert_array_equal(pixels(tiff(stored, extratags=[rationals(532, *levels)])), stored)


def test_a_dot_range_is_stretched():
    keywords = {"photometric": "separated", "iccprofile": CMYK_PROFILE}
    data = tiff(np.uint8([[[10, 245, 10, 10]]]), extratags=[(336, "B", 2, (10, 245))], **keywords)
    assert_allclose(converted(data, white="d50")[0, 0], (75, 60, 0), atol=0.02)


def test_inks_other_than_cmyk_are_refused():
    with pytest.raises(MactError, match="not CMYK"):
        headers(tiff(flat((0,) * 4), photometric="separated", extratags=[(332, "H", 1, 2)]))


def test_a_max_sample_value_that_looks_like_a_depth_is_named():
    stored = np.uint16([[[4095, 0, 0]]])
    data = tiff(stored, extratags=[(281, "H", 3, (4095,) * 3)])
    assert "--max-value 4095" in headers(data).warnings[0]
    assert not headers(data, max_value=4095).warnings
    assert not headers(tiff(stored, extratags=[(281, "H", 1, 4000)])).warnings


def test_float_alpha_to_255_is_named(mact):
    Path("a.tif").write_bytes(tiff(np.float32([[[1, 0, 0, 128]]]), extrasamples=[2]))
    assert "float alpha" in mact("convert", "a.tif").err


def jpeg_2000(color, **keywords):
    return imagecodecs.jpeg2k_encode(
        flat(color), **{"codecformat": "j2k", "mct": False, **keywords}
    )


def with_strip(strip, compression, **keywords):
    """tifffile writes it as it is."""
    layout = {"shape": (16, 16, 3), "dtype": "uint8", "compression": compression, "metadata": None}
    tifffile.imwrite("a.tif", iter([strip]), **{"photometric": "rgb", **layout, **keywords})
    return Path("a.tif").read_bytes()


@pytest.mark.parametrize(
    ("stored", "compression", "keywords"),
    [
        (PINK_YCBCR, 33003, {"description": "Aperio Image Library"}),
        (PINK, 33005, {"description": "Aperio Image Library"}),
        (PINK, 33003, {"software": "OME Bio-Formats"}),
        (PINK_YCBCR, 33004, {"software": False}),
        (PINK, 33004, {}),
        (PINK_YCBCR, 34712, {"photometric": "ycbcr", "subsampling": (1, 1)}),
    ],
)
def test_jpeg_2000_holds_ycbcr_or_rgb_by_its_writer(mact, stored, compression, keywords):
    data = with_strip(jpeg_2000(stored), compression, **keywords)
    assert_allclose(pixels(data)[0, 0].astype(int), PINK, atol=1.5)


def test_ycbcr_that_the_jpeg_2000_decoder_converts_is_converted_once():
    strip = jpeg_2000(PINK_YCBCR, codecformat="jp2", colorspace=3)
    tags = RGB_TAGS | {"PhotometricInterpretation": 6, "YCbCrSubSampling": (2, 2)}
    data = bare_tiff(strip, 16, 16, Compression=34712, **tags)
    assert_allclose(pixels(data)[0, 0].astype(int), PINK, atol=1.5)


def test_subsampled_jpeg_is_ycbcr_though_it_is_tagged_rgb():
    jpeg = imagecodecs.jpeg8_encode(flat(PINK), 100, subsampling="420")
    without_jfif = jpeg[:2] + jpeg[20:]
    data = bare_tiff(without_jfif, 16, 16, Compression=7, **RGB_TAGS)
    assert_allclose(pixels(data)[0, 0].astype(int), PINK, atol=2)


def test_ycbcr_tags_hold_inside_jpeg(mact):
    # Red in BT.709 at video levels.
    strip = imagecodecs.jpeg8_encode(flat((63, 102, 240)), 100, colorspace=3, outcolorspace=3)
    tags = [rationals(529, 0.2126, 0.7152, 0.0722), rationals(532, 16, 235, 128, 240, 128, 240)]
    data = with_strip(strip, 7, photometric="ycbcr", extratags=tags)
    # tifffile puts levels of its own before ours.
    own = struct.pack("<12I", 0, 1, 255, 1, 128, 1, 255, 1, 128, 1, 255, 1)
    data = data.replace(own, struct.pack("<12I", *tags[1][3]))
    assert_allclose(pixels(data)[0, 0].astype(int), (255, 0, 0), atol=3)


def test_lerc_keeps_alpha_in_its_mask():
    is_opaque = noise((16, 16)) > 127
    strip = imagecodecs.lerc_encode(flat(PINK), masks=is_opaque)
    tags = RGB_TAGS | {"BitsPerSample": [8] * 4, "SamplesPerPixel": 4, "ExtraSamples": [2]}
    read = pixels(bare_tiff(strip, 16, 16, Compression=34887, **tags))
    assert_array_equal(read[..., 3], 255 * is_opaque)
    assert (read[is_opaque, :3] == PINK).all()


@pytest.mark.parametrize(
    "tags",
    [
        {"Compression": 6},
        {"Compression": 34676},
        {"Predictor": 9, "Compression": 32773},
        {"PhotometricInterpretation": 32845},
        {"BitsPerSample": [24] * 3, "SampleFormat": [3] * 3, "Predictor": 3, "Compression": 32773},
    ],
    ids=str,
)
def test_what_cannot_be_decoded_is_not_called_damaged(tags):
    with pytest.raises(MactError, match=r"^(?!.*damaged).*mact (cannot decode|does not read)"):
        pixels(bare_tiff(bytes(64), 2, 2, **RGB_TAGS | tags))


def test_camera_raw_is_known_by_its_structure():
    mosaic = (noise((4, 4), np.uint16), {"photometric": 32803})
    preview = noise((2, 2, 3))
    for data in [tiff(preview, mosaic), tiff((preview, {"subifds": 1}), mosaic)]:
        with pytest.raises(MactError, match="camera raw"):
            headers(data)

    canon = bytearray(tiff(preview, preview))
    first = int.from_bytes(canon[4:8], "little")
    entries = canon[first : first + 6 + 12 * canon[first]]
    canon[4:16] = struct.pack("<I4s4s", len(canon), b"CR\2\0", entries[-4:])
    with pytest.raises(MactError, match="camera raw"):
        headers(bytes(canon + entries))

    developed = tiff(preview, extratags=[(50706, "B", 4, (1, 4, 0, 0))])
    assert_array_equal(pixels(developed), preview)
    assert pixels(bare_tiff(b"CR\2\0\0\0\0\0\0", 3, 1, **RGB_TAGS))[0, 0].tolist() == [67, 82, 2]


def test_a_page_with_no_profile_has_the_first_pages_only_in_a_stack(mact):
    outcome = mact("convert", CASES / "two_pages.tif", "-o", "o.npy")
    assert "page 2 has none" in outcome.err
    assert_allclose(np.load("o.npy")[1, 0, 0], (70.808, -67.156, 55.954), atol=0.01)

    profile = profile_bytes(ENCODINGS["adobe-rgb"])
    tifffile.imwrite("s.tif", np.array([GREEN] * 2), photometric="rgb", iccprofile=profile)
    assert "warning" not in mact("convert", "s.tif", "-o", "o.npy").err
    assert_allclose(np.load("o.npy")[1, 0, 0], ADOBE_GREEN, atol=0.01)


def test_the_white_of_untagged_lab_is_named_unless_photoshop_wrote_it():
    stored = np.uint8([[[51, 0, 0]]])
    assert "--from lab:d65" in headers(tiff(stored, photometric="cielab")).notes[0]
    assert not headers(tiff(stored, photometric="cielab", software="Adobe Photoshop 25")).notes


def test_libvips_16_bit_lab_has_alpha_to_255():
    data = tiff(
        np.int16([[[-1, 0, 0, 51]]]), photometric="cielab", planarconfig=1, extrasamples=[2]
    )
    assert_allclose(pixels(data)[0, 0], (100, 0, 0, 0.2))


def test_a_white_with_no_name_survives_our_own_file(mact):
    mact("gamut", "map", "prophoto", CASES / "lab_under_a.tif", "-o", "mapped.tif")
    mact("convert", "mapped.tif", "-o", "o.npy")
    assert_allclose(np.load("o.npy")[0, 0], (47.773, 41.513, 35.16), atol=0.1)


def test_a_white_point_outranks_a_copied_record():
    record = describe(Representation(SPACES["lab"], white="d50"), None)
    data = tiff(noise((1, 1, 3), "f4"), photometric="cielab", description=record, extratags=[D65])
    assert headers(data).colors.white == "d65"


def test_our_channels_are_found_by_name_after_gdal_has_moved_them():
    record = describe(Representation(SPACES["lab"]), None)
    keywords = {"photometric": "minisblack", "planarconfig": 1, "description": record}
    moved = tiff(np.float32([[RED[::-1]]]), extratags=gdal_tags(description="baL"), **keywords)
    assert_allclose(converted(moved)[0, 0], RED, atol=1e-3)
    with pytest.raises(MactError, match="lacks some of L, a, b"):
        headers(tiff(np.float32([[RED]]), extratags=gdal_tags(description="LLa"), **keywords))
    assert "--from lab" in headers(tiff(np.float32([[RED]]), description=record)).warnings[0]


def test_the_record_has_the_degree_and_coefficients(mact):
    def record(*options):
        mact("convert", CASES / "pink.png", *options, "-o", "o.tif")
        with tifffile.TiffFile("o.tif") as file:
            said = json.loads(file.pages[0].description)
        return said["degree"], said["coefficients"]

    assert record() == ("tuned", "own")
    assert record("--method", "exact") == (None, None)
    assert record("--degree", "3,3", "--coefficients", "paper") == ("3,3", "paper")
    fit = CASES.parent / "released/fit_v1.json"
    _, spelt_out = record("--coefficients", fit)
    assert spelt_out["numerator"] == json.loads(fit.read_text())["numerator"]
