"""Each row of the tables in docs/formats/jpeg.md."""

import io
import shutil
import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image import rows
from mact_cli.files.image.formats.jpeg import decoding
from mact_cli.files.image.formats.jpeg.decoding import Scanlines, can_stream
from mact_cli.files.image.formats.jpeg.segments import segment
from mact_cli.notices import collected
from tests.files.containers import by_tool
from tests.files.pictures import (
    ADOBE_GREEN,
    CMYK_PROFILE,
    P3_RED,
    by_pillow,
    converted,
    headers,
    noise,
    pages,
    pixels,
)
from tests.support import CASES

RGB = noise((2, 3, 3))
SCENE = noise((40, 56, 3))
PLAIN = by_pillow(SCENE, "JPEG")
P3 = profile_bytes(ENCODINGS["display-p3"])
ADOBE_MARK = b"Adobe\0\x64\0\0\0\0"
XMP_MARK = b"http://ns.adobe.com/xap/1.0/\0"

needs_cjpeg = pytest.mark.skipif(not shutil.which("cjpeg"), reason="it needs libjpeg-turbo-progs")


def flat(color, **keywords):
    picture = np.full((8, 8, 3), color, np.uint8)
    return by_pillow(picture, "JPEG", quality=100, **keywords)


def with_segments(data, *segments):
    return data[:2] + b"".join(segment(*each) for each in segments) + data[2:]


def without(data, marker):
    start = data.index(bytes([0xFF, marker]))
    return data[:start] + data[start + 2 + int.from_bytes(data[start + 2 : start + 4]) :]


def as_pillow_reads(data):
    with Image.open(io.BytesIO(data)) as image:
        return np.asarray(image if image.mode == "CMYK" else image.convert("RGB"))


def cjpeg(*options):
    ppm = by_pillow(SCENE, "PPM")
    return subprocess.run(["cjpeg", *options], input=ppm, capture_output=True, check=True).stdout


def exif_of(first=(), camera=None):
    exif = Image.Exif()
    exif.update(dict(first))
    if camera:
        exif[0x8769] = camera
    return exif.tobytes()


def messages(data):
    picture = headers(data)
    with collected() as told:
        picture.pixels()
    return [*picture.notes, *picture.warnings, *(notice.text for notice in told)]


def camera_exif(color_space, interop_index):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: color_space, 0xA005: {1: interop_index}}
    return exif.tobytes()


def test_a_turned_jpeg_is_upright():
    exif = Image.Exif()
    exif[274] = 6
    upright = pixels(by_pillow(RGB, "JPEG", exif=exif))
    assert upright.shape == (3, 2, 3)
    assert_array_equal(upright, np.rot90(pixels(by_pillow(RGB, "JPEG")), -1))


def test_adobe_rgb_declared_only_in_exif():
    green = np.full((8, 8, 3), (0, 255, 0), np.uint8)
    lossless = {"quality": 100, "keep_rgb": True}
    data = by_pillow(green, "JPEG", exif=camera_exif(0xFFFF, "R03"), **lossless)
    assert_allclose(converted(data)[0, 0], ADOBE_GREEN, atol=0.01)
    for keywords, name in [
        ({"exif": camera_exif(1, "R98")}, "srgb"),
        ({"exif": camera_exif(0xFFFF, "R98")}, "srgb"),
        ({"exif": camera_exif(0xFFFF, "R03"), "icc_profile": P3}, "display-p3"),
    ]:
        assert headers(by_pillow(green, "JPEG", **keywords)).colors.name == name


def test_a_cmyk_jpeg_is_not_inverted():
    magenta = Image.new("CMYK", (8, 8), (0, 255, 0, 0))
    data = by_pillow(magenta, "JPEG", quality=100, icc_profile=CMYK_PROFILE)
    assert_allclose(converted(data, white="d50")[0, 0], (75, 60, 0), atol=0.02)
    with pytest.raises(MactError, match=r"--from FILE\.icc"):
        headers(by_pillow(magenta, "JPEG"))


def test_a_profile_for_other_channels_is_set_aside():
    (warning,) = headers(by_pillow(RGB, "JPEG", icc_profile=CMYK_PROFILE)).warnings
    assert "is for CMYK, not RGB, so srgb is assumed" in warning


@pytest.mark.filterwarnings("error")
def test_pillows_own_limit_on_size_is_not_ours(monkeypatch):
    data = by_pillow(np.zeros((1500, 1500), np.uint8), "JPEG")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1_000_000)
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))
    assert pixels(data).shape == (1500, 1500, 3)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_blocks": 3}])
@pytest.mark.parametrize("is_streamed", [True, False])
def test_pixels_are_pillows(mode, options, is_streamed, monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 2000)
    monkeypatch.setattr(decoding, "can_stream", lambda: is_streamed)
    picture = noise((203, 181, 3))
    picture[50:120] = 0
    data = by_pillow(Image.fromarray(picture).convert(mode), "JPEG", quality=95, **options)
    page = headers(with_segments(data, (0xE2, b"ICC_PROFILE\0\1\1" + CMYK_PROFILE)))
    assert_array_equal(page.pixels(), as_pillow_reads(data), strict=True)


def test_rows_come_before_the_file_has_been_read():
    assert can_stream()
    data = by_pillow(np.tile(noise((64, 1024, 3)), (32, 1, 1)), "JPEG")
    scanlines = Scanlines(1024, 2048, 3)
    early = list(scanlines.feed([data[: len(data) * 3 // 5]]))
    assert sum(map(len, early)) == 1024
    late = scanlines.feed([data[len(data) * 3 // 5 :]])
    assert_array_equal(np.concatenate([*early, *late]), as_pillow_reads(data))


@needs_cjpeg
@pytest.mark.parametrize(
    "options",
    ["-arithmetic", "-arithmetic -progressive", "-rgb", "-sample 4x1", "-sample 1x2 -restart 1"],
)
def test_what_cjpeg_writes_is_read_as_djpeg_reads_it(options):
    data = cjpeg(*options.split())
    ppm = subprocess.run(["djpeg"], input=data, capture_output=True, check=True).stdout
    assert_array_equal(pixels(data), as_pillow_reads(ppm))
    assert messages(data) == []


@needs_cjpeg
def test_a_scan_for_each_component(tmp_path):
    (tmp_path / "scans").write_text("0; 1; 2;")
    data = cjpeg("-scans", tmp_path / "scans")
    assert_array_equal(pixels(data[:-2]), as_pillow_reads(data))
    with pytest.raises(MactError, match="last scans are missing"):
        pixels(data[: data.rindex(b"\xff\xda")])


def test_12_bits():
    grey = np.full((8, 8, 3), 2048, np.uint16)
    data = imagecodecs.jpeg_encode(grey, 100, bitspersample=12)
    assert_allclose(converted(data, "srgb")[0, 0], [2048 / 4095] * 3, atol=1e-5)


@pytest.mark.parametrize("bits", [6, 8, 12, 16])
def test_lossless(bits):
    stored = noise((5, 7, 3), np.uint8 if bits <= 8 else np.uint16, 2**bits - 1)
    data = imagecodecs.jpeg_encode(stored, lossless=True, bitspersample=bits, outcolorspace="RGB")
    assert_allclose(converted(data, "srgb"), stored / (2**bits - 1), atol=1e-5)


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (b"\xc5\0\x11\x08\0\x28\0\x38\x03\x01\x22", "hierarchical"),
        (b"\xcb\0\x11\x08\0\x28\0\x38\x03\x01\x22", "lossless JPEG with arithmetic"),
        (b"\xf7\0\x11\x08\0\x28\0\x38\x03\x01\x22", "JPEG-LS"),
        (b"\xc0\0\x11\x08\0\x28\xff\xff\x03\x01\x22", "over 65,500"),
        (b"\xc0\0\x11\x08\0\x28\0\x38\x03\x01\x31\0\x02\x21", "by a fraction"),
    ],
)
def test_what_no_decoder_here_takes_is_not_called_damaged(frame, name):
    start = PLAIN.index(b"\xff\xc0") + 1
    with pytest.raises(MactError, match=f"does not decode .*{name}"):
        headers(PLAIN[:start] + frame + PLAIN[start + len(frame) :])


def test_two_components_are_refused():
    with pytest.raises(MactError, match="2 components"):
        headers(imagecodecs.jpeg_encode(noise((8, 8, 2))))


def test_a_height_that_comes_after_the_scan():
    start = PLAIN.index(b"\xff\xc0") + 5
    data = PLAIN[:start] + bytes(2) + PLAIN[start + 2 : -2] + segment(0xDC, b"\0\x28") + PLAIN[-2:]
    assert_array_equal(pixels(data), as_pillow_reads(PLAIN))


def test_a_motion_jpeg_frame_has_no_huffman_tables():
    data = PLAIN
    while b"\xff\xc4" in data:
        data = without(data, 0xC4)
    assert_array_equal(pixels(data), as_pillow_reads(PLAIN))


def test_rgb_by_adobe_marker_or_by_the_components_names():
    rgb = by_pillow(SCENE, "JPEG", keep_rgb=True)
    numbered = rgb.replace(b"R\x11\0G\x11\0B", b"\1\x11\0\2\x11\0\3")
    numbered = numbered.replace(b"\x03R\0G\0B", b"\x03\1\0\2\0\3")
    assert numbered.count(b"R\0G\0B") == 0
    jfif = (0xE0, b"JFIF\0\1\1\0\0\1\0\1\0\0")
    for data in (rgb, numbered, without(rgb, 0xEE), with_segments(rgb, jfif)):
        assert_array_equal(pixels(data), as_pillow_reads(rgb))
        assert messages(data) == []
    assert "JFIF marker says YCbCr" in messages(with_segments(numbered, jfif))[0]


def test_ycck_and_cmyk_with_no_adobe_marker():
    inks = np.full((8, 8, 4), (0, 255, 0, 30), np.uint8)
    profile = (0xE2, b"ICC_PROFILE\0\1\1" + CMYK_PROFILE)
    ycck, cmyk = (
        with_segments(
            imagecodecs.jpeg_encode(~inks, 100, colorspace="CMYK", outcolorspace=kind), profile
        )
        for kind in ("YCCK", "CMYK")
    )
    for data in (ycck, cmyk, without(cmyk, 0xEE)):
        assert_allclose(pixels(data).astype(int), inks, atol=1)
    assert messages(ycck) == messages(cmyk) == []
    assert "no Adobe marker" in messages(without(cmyk, 0xEE))[0]


def ycbcr(*stored):
    picture = np.full((8, 8, 3), stored, np.uint8)
    return imagecodecs.jpeg_encode(picture, 100, colorspace="YCbCr", outcolorspace="YCbCr")


def spiff(space):
    return 0xE8, b"SPIFF\0\2\0\0\3" + struct.pack(">2IB", 8, 8, space) + bytes(11)


@pytest.mark.parametrize(
    ("stored", "mark"),
    [
        # Red, as BT.601's and BT.709's colour bars have it, and in BT.709's full range.
        ((81, 90, 240), (0xFE, b"CS=ITU601\0")),
        ((81, 90, 240), spiff(4)),
        ((63, 102, 240), spiff(1)),
        ((54, 99, 255), (0xE1, exif_of({529: (0.2126, 0.7152, 0.0722)}))),
        ((76, 85, 255), (0xE1, exif_of({529: (0.299, 0.587, 0.114)}))),
    ],
)
def test_video_levels_and_other_luma_weights(stored, mark):
    rgb = converted(with_segments(ycbcr(*stored), mark), "srgb")
    assert_allclose(rgb[0, 0], (1, 0, 0), atol=0.005)


def test_reference_black_white_in_exif_is_not_applied():
    exif = exif_of({532: (16.0, 235.0, 128.0, 240.0, 128.0, 240.0)})
    data = with_segments(PLAIN, (0xE1, exif))
    assert_array_equal(pixels(data), as_pillow_reads(PLAIN))
    assert "ReferenceBlackWhite" in messages(data)[0]
    for usual in [(0.0, 255.0, 128.0, 255.0, 128.0, 255.0), (0.0, 255.0) * 3]:
        assert messages(with_segments(PLAIN, (0xE1, exif_of({532: usual})))) == []


def test_components_that_are_another_colour_space_are_refused():
    nine_bits = {"lossless": True, "bitspersample": 9, "outcolorspace": "RGB"}
    wide = PLAIN.replace(b"JFIF\0\1", b"JFIF\0\2").replace(b"\2\x11\1\3\x11", b"\x22\x11\1\x23\x11")
    for data, name in [
        (with_segments(PLAIN, spiff(14)), "CIELAB"),
        (with_segments(PLAIN, (0xE1, b"G3FAX\0\x07\xca\0\xc8")), "colour fax"),
        (wide, "bg-sYCC"),
        (
            without(imagecodecs.jpeg_encode(RGB.astype(np.uint16), **nine_bits), 0xEE),
            "differences",
        ),
    ]:
        with pytest.raises(MactError, match=f"it stores .*{name}"):
            headers(data)


def test_a_profile_in_pieces():
    red = flat((255, 0, 0), keep_rgb=True)
    first, second = (
        (0xE2, b"ICC_PROFILE\0" + bytes([number, 2]) + piece)
        for number, piece in [(1, P3[:200]), (2, P3[200:])]
    )
    scan = red.index(b"\xff\xda")
    for data in [
        with_segments(red, second, first),
        with_segments(red, first, second, first, second),
        red[:scan] + segment(*first) + segment(*second) + red[scan:],
        with_segments(red, (0xE1, exif_of({34675: P3}))),
    ]:
        assert_allclose(converted(data)[0, 0], P3_RED, atol=0.01)
    assert "ICC profile is damaged" in messages(with_segments(red, first))[0]


def test_primaries_and_gamma_in_exif():
    numbers = {318: (0.3127, 0.329), 319: (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)}
    for space, name in [(0xFFFF, "adobe-rgb"), (1, "srgb")]:
        exif = exif_of(numbers, {0xA001: space, 0xA500: 563 / 256})
        assert headers(flat(9, exif=exif)).colors.name == name


def test_signs_of_a_lost_profile_are_named():
    uncalibrated = exif_of(camera={0xA001: 0xFFFF})
    assert "uncalibrated" in headers(flat(9, exif=uncalibrated)).pages[0].declared.meaning.reason
    assert messages(flat(9, exif=uncalibrated)) == []
    xmp = b'<rdf:Description photoshop:ICCProfile="%s"/>'
    assert '"ProPhoto RGB"' in messages(flat(9, xmp=xmp % b"ProPhoto RGB"))[0]
    assert messages(flat(9, xmp=xmp % b"sRGB IEC61966-2.1")) == []


def test_an_orientation_in_xmp_alone_is_named():
    data = by_pillow(RGB, "JPEG", xmp=b"<tiff:Orientation>6</tiff:Orientation>")
    assert pixels(data).shape == RGB.shape
    assert "orientation 6" in messages(data)[0]


def test_resolution():
    def resolution(data):
        return headers(data).pages[0].declared.placement.resolution

    assert resolution(flat(9, dpi=(300, 150))) == (300, 150, 2)
    assert resolution(flat(9, exif=exif_of({282: 100.0, 283: 50.0, 296: 3}))) == (254, 127, 2)
    assert resolution(PLAIN.replace(b"JFIF\0\1\1\0\0\1", b"JFIF\0\1\1\0\0\2")) == (2, 1, 1)
    assert resolution(PLAIN) is None


def test_exif_and_xmp_reach_the_output(mact, tmp_path):
    xmp = b"<dc:creator>a model</dc:creator>"
    (tmp_path / "a.jpg").write_bytes(flat(9, exif=exif_of({271: "Maker"}), xmp=xmp))
    mact("convert", "a.jpg", "--to", "srgb", "-o", "b.png")
    mact("convert", "b.png", "--to", "srgb", "-o", "c.jpg")
    with Image.open("c.jpg") as image:
        assert (image.getexif()[271], image.info["xmp"]) == ("Maker", xmp)


def test_the_case_with_no_end_marker():
    data = (CASES / "no_end_marker.jpg").read_bytes()
    assert_allclose(converted(data)[47, 63], (52.461, 56.448, -19.591), atol=1)
    assert messages(data) == []


def test_the_case_with_pq_in_its_profile():
    data = (CASES / "pq_by_profile.jpg").read_bytes()
    assert_allclose(converted(data)[0, 0], (100, 0, 0), atol=0.5)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("restarts", [0, 1])
@pytest.mark.parametrize("optimize", [False, True])
def test_a_cut_is_forgiven_only_in_the_end_marker(progressive, restarts, optimize):
    options = {"progressive": progressive, "restart_marker_blocks": restarts, "optimize": optimize}
    data = by_pillow(SCENE[:16, :32], "JPEG", quality=60, **options)
    for missing in (1, 2):
        assert_array_equal(pixels(data[:-missing]), as_pillow_reads(data))
    at_markers = [at for at in range(len(data) - 2) if data[at] == 0xFF and data[at + 1]]
    for length in [*at_markers[2:], *range(len(data) - 12, len(data) - 2)]:
        with pytest.raises(MactError, match="truncated"):
            pixels(data[:length])


def test_data_that_ends_before_the_end_marker_is_named():
    assert "the rest is grey" in messages(PLAIN[:-300] + PLAIN[-2:])[0]


def test_frames_one_after_another_are_pages():
    other = by_pillow(255 - SCENE, "JPEG")
    expected = [as_pillow_reads(each) for each in (PLAIN, other, PLAIN)]
    assert_array_equal(pages(PLAIN + other + PLAIN), expected)
    assert messages(PLAIN + other) == []
    assert "more images follow" in messages(PLAIN + flat(9))[0]
    assert "frame 2 and any after it are left out" in messages(PLAIN + other[:100])[0]
    with pytest.raises(MactError, match="truncated"):
        pages(PLAIN + other[:-100])


def multi_picture(second, kind):
    """By the layout of CIPA DC-007, in big-endian order."""
    length = len(with_segments(PLAIN, (0xE2, bytes(4 + 26 + 32))))
    entries = struct.pack(">3I4x3I4x", 0x030000, length, 0, kind, len(second), length - 10)
    index = b"MPF\0MM\0*" + struct.pack(">IH2H2II", 8, 1, 0xB002, 7, 32, 26, 0) + entries
    return with_segments(PLAIN, (0xE2, index)) + second


def test_attached_images_are_no_pages():
    gain_map = with_segments(PLAIN, (0xE2, b"urn:iso:std:iso:ts:21496:-1\0"))
    announced = (0xE1, XMP_MARK + b'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"')
    camera = with_segments(PLAIN, (0xE1, exif_of({271: "Maker"})))
    stereo = by_pillow(SCENE, "MPO", save_all=True, append_images=[Image.fromarray(SCENE)])
    for data, said in [
        (multi_picture(PLAIN, 0x010002), ""),
        (multi_picture(b"", 0x020002), ""),
        (camera + flat(9), ""),
        (PLAIN + b"\0\0\0\x18ftypmp42 and a video", ""),
        (with_segments(PLAIN, announced), ""),
        (with_segments(PLAIN, announced) + PLAIN, "gain map is not applied"),
        (multi_picture(gain_map, 0), "gain map is not applied"),
        (multi_picture(PLAIN, 0x020002), "only the first of 2 images"),
        (stereo, "only the first of 2 images"),
    ]:
        assert_array_equal(pixels(data), as_pillow_reads(PLAIN))
        assert [said in text for text in messages(data)] == [True] * bool(said)


def test_extension_layers_and_masks_are_named():
    def box(name):
        return with_segments(PLAIN, (0xEB, b"JP" + bytes(10) + name))

    assert "JPEG XT" in messages(box(b"RESI"))[0]
    assert "alpha" in messages(box(b"ALFA"))[0]
    assert messages(box(b"jumb")) == []
    masked = PLAIN + zlib.compress(bytes(280)) + struct.pack("<I", len(PLAIN))
    assert "GDAL mask" in messages(masked)[0]


@pytest.mark.parametrize("layout", ["yuvj420p", "yuvj444p", "yuv444p"])
def test_ffmpegs_lossless_ycbcr(layout):
    source = by_pillow(np.full((16, 16, 3), (200, 80, 160), np.uint8), "PNG")
    command = f"ffmpeg -i IN -c:v ljpeg -strict -1 -pix_fmt {layout} OUT"
    data = by_tool(command, source, ("png", "jpg"))
    assert_allclose(pixels(data)[8, 8], (200, 80, 160), atol=2)
    assert headers(data).notes == []
    # With no comment, only subsampling tells.
    bare = headers(data.replace(b"Lavc", b"none").replace(b"CS=ITU", b"nobody"))
    assert any("RGB or YCbCr" in note for note in bare.notes) == ("444" in layout)


def test_a_small_file_may_not_claim_much_work():
    frame = PLAIN.index(b"\xff\xc0")

    def claiming(marker, side):
        size = struct.pack(">2H", side, side)
        return (
            PLAIN[: frame + 1] + marker + PLAIN[frame + 2 : frame + 5] + size + PLAIN[frame + 9 :]
        )

    tiny_scan = b"\xff\xda\0\x08\1\1\0\1\x3f\0"
    for data, cause in [
        (claiming(b"\xc9", 16000), "so small a file"),
        (claiming(b"\xc0", 4000) * 50, "4000 × 4000 pixels 50 times|cannot hold"),
        (claiming(b"\xc2", 4000)[:-2] + tiny_scan * 999 + b"\xff\xd9", "1,000 scans"),
    ]:
        with pytest.raises(MactError, match=cause):
            headers(data)


@pytest.mark.parametrize(("by_exif", "expected"), [((200, 2), 200), ((72, 2), 300), ((1, 1), 300)])
def test_photoshops_resolution_counts_where_exif_gives_none(by_exif, expected):
    tags = Image.Exif()
    tags[282], tags[296] = by_exif
    content = b"Photoshop 3.0\08BIM\3\xed\0\0\0\0\0\x10" + struct.pack(">I2H", 300 << 16, 1, 1) * 2
    data = with_segments(PLAIN, (0xE1, tags.tobytes()), (0xED, content))
    assert headers(data).pages[0].declared.placement.resolution == (expected, expected, 2)
