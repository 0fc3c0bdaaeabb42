"""AVIF and HEIC, as their encoders write them, and in boxes made by hand."""

import struct
import sys
from functools import cache
from importlib.util import find_spec
from types import ModuleType

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.errors import MactError
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.formats.heif import sizes
from mact_cli.files.image.formats.heif.decoders import heif_binding
from tests.files.containers import (
    XMP,
    auxiliary,
    box,
    by_tool,
    case,
    coded_item,
    dated_exif,
    heif,
    nclx,
)
from tests.files.pictures import P3_RED, converted, headers, noise, pixels, png
from tests.support import CASES

both_codecs = pytest.mark.parametrize("codec", ["avif", "heic"])

# HEVC pads smaller pictures.
SHAPE = (64, 80)
NOISE = noise((*SHAPE, 3))
P3 = (b"colr", b"prof" + profile_bytes(ENCODINGS["display-p3"]))


ALPHA = auxiliary(b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")


def needs_heic():
    if not (find_spec("pillow_heif") or find_spec("pi_heif")):
        pytest.skip("needs the heif extra")


def encoded(codec, samples, cicp=(1, 13, 0), bits=8, is_full_range=True, more=""):
    """Grey, RGB or YCbCr with no loss, as an item that has no colr property."""
    planes = np.moveaxis(np.atleast_3d(samples), -1, 0)
    if cicp[2] == 0:
        planes = planes[[1, 2, 0]]
    layout = ("mono" if len(planes) == 1 else "444") + (f"p{bits}" if bits > 8 else "")
    source = (
        f"YUV4MPEG2 W80 H64 F1:1 C{layout.replace('monop', 'mono')} "
        f"XCOLORRANGE={'FULL' if is_full_range else 'LIMITED'}\nFRAME\n"
    ).encode() + planes.astype("<u2" if bits > 8 else "u1").tobytes()
    primaries, transfer, matrix = cicp
    if codec == "avif":
        command = f"avifenc -s 10 --min 0 --max 0 --cicp {primaries}/{transfer}/{matrix} IN OUT"
        return coded_item(by_tool(command, source, ("y4m", "avif")))
    needs_heic()
    settings = f"lossless=1:colorprim={primaries}:transfer={transfer}:colormatrix={matrix}{more}"
    command = f"ffmpeg -i IN -preset ultrafast -x265-params {settings}:pools=none OUT"
    return hevc_item(by_tool(command, source, ("y4m", "hevc")), len(planes), bits)


def hevc_item(stream, channels, bits):
    """A raw stream's three parameter sets go in the hvcC property, and the rest in the item."""
    units = [unit.rstrip(b"\0") for unit in stream.split(b"\0\0\1")[1:]]
    form = [0xFF if channels == 3 else 0xFC, 0xF0 + bits, 0xF0 + bits]
    configuration = bytes([1, 4, *bytes(10), 255, 0xF0, 0, 0xFC, *form, 0, 0, 15, 3])
    for unit in units[:3]:
        configuration += struct.pack(">B2H", unit[0] >> 1, 1, len(unit)) + unit
    return {
        "kind": b"hvc1",
        "content": b"".join(struct.pack(">I", len(unit)) + unit for unit in units[3:]),
        "properties": [(b"hvcC", configuration), (b"ispe", struct.pack(">4x2I", 80, 64))],
    }


def changed(coded, *properties, **more):
    return {**coded, "properties": [*coded["properties"], *properties], **more}


@cache
def plain(codec):
    return encoded(codec, NOISE)


def item(codec, *properties, **more):
    """`NOISE`, with these properties."""
    if not any(content.startswith(b"nclx") for _, content in properties):
        properties = (nclx(2, 2, 0), *properties)
    return changed(plain(codec), *properties, **more)


@pytest.mark.parametrize(
    ("command", "suffix"),
    [("avifenc -s 10 -l IN OUT", "avif"), ("heif-enc -L -p chroma=444 -t 32 IN -o OUT", "heic")],
)
def test_an_ordinary_picture_draws_no_message(command, suffix):
    needs_heic()
    original = noise((*SHAPE, 4))
    data = by_tool(command, png(original, 6), ("png", suffix))
    assert_allclose(pixels(data), original, atol=0 if suffix == "avif" else 1)
    picture = headers(data)
    assert (picture.colors.name, picture.notes, picture.warnings) == ("srgb", [], [])


@both_codecs
@pytest.mark.parametrize("bits", [10, 12])
def test_the_full_depth_is_read(codec, bits):
    codes = noise((*SHAPE, 4), np.uint16, 2**bits - 1)
    colors = changed(encoded(codec, codes[..., :3], bits=bits), nclx(1, 13, 0))
    alpha = encoded(codec, codes[..., [3, 3, 3]], (2, 2, 2), bits)
    data = heif(colors, changed(alpha, ALPHA, references={b"auxl": [1]}))
    assert_allclose(converted(data, "srgb"), codes / (2**bits - 1), atol=1e-6)


@both_codecs
@pytest.mark.parametrize(("matrix", "bits"), [(1, 8), (6, 8), (9, 10)])
@pytest.mark.parametrize("is_full_range", [True, False])
@pytest.mark.parametrize("has_box", [True, False])
@pytest.mark.slow
def test_any_matrix_and_either_range(codec, matrix, bits, is_full_range, has_box):
    """Against the formulas of H.273."""
    full, step = 2**bits - 1, 2 ** (bits - 8)
    samples = (NOISE * 0.8 + 25).astype(np.uint16) * step
    coded = cached_ycbcr(codec, matrix, bits, is_full_range)
    data = heif(changed(coded, nclx(1, 13, matrix, is_full_range)) if has_box else coded)
    black, *spans = (0, full, full) if is_full_range else (16 * step, 219 * step, 224 * step)
    luma = (samples[..., 0] - float(black)) / spans[0]
    to_blue, to_red = np.moveaxis(samples[..., 1:] - 128.0 * step, -1, 0) / spans[1]
    red_share, blue_share = {1: (0.2126, 0.0722), 6: (0.299, 0.114), 9: (0.2627, 0.0593)}[matrix]
    red, blue = luma + 2 * (1 - red_share) * to_red, luma + 2 * (1 - blue_share) * to_blue
    green = (luma - red_share * red - blue_share * blue) / (1 - red_share - blue_share)
    expected = full * np.dstack([red, green, blue])
    is_possible = ((expected >= 0) & (expected <= full)).all(axis=-1)
    # The decoders round their factors. With no box to alter, libavif's cap on one of them stays.
    is_capped = codec == "avif" and bits == 8 and not is_full_range
    tolerance = (12 if matrix == 1 and not has_box else 2.2) if is_capped else 1.5
    assert_allclose(pixels(data)[is_possible], expected[is_possible], atol=tolerance)


@cache
def cached_ycbcr(codec, matrix, bits, is_full_range):
    samples = (NOISE * 0.8 + 25).astype(np.uint16) << bits - 8
    return encoded(codec, samples, (1, 13, matrix), bits, is_full_range)


@both_codecs
@pytest.mark.parametrize("is_full_range", [True, False])
@pytest.mark.slow
def test_grey(codec, is_full_range):
    grey = NOISE[..., 0]
    data = heif(changed(encoded(codec, grey, (1, 13, 6)), nclx(1, 13, 6, is_full_range)))
    if not is_full_range:
        grey = (grey - 16.0) * 255 / 219
    assert_allclose(converted(data, "srgb")[..., 1].clip(0, 1) * 255, grey.clip(0, 255), atol=0.51)


@both_codecs
def test_premultiplied_alpha_is_divided_out(codec):
    colors = encoded(codec, np.full((*SHAPE, 3), (100, 50, 0)))
    alpha = encoded(codec, np.full(SHAPE, 102), (2, 2, 2))
    data = heif(
        changed(colors, nclx(1, 13, 0), references={b"prem": [2]}),
        changed(alpha, ALPHA, references={b"auxl": [1]}),
    )
    assert_allclose(converted(data, "srgb")[0, 0] * 255, (250, 125, 0, 102), atol=1.01)
    assert headers(data).notes == []


@both_codecs
@pytest.mark.parametrize(
    ("properties", "name"),
    [
        ([nclx(12, 13, 0)], "display-p3"),
        ([nclx(9, 16, 0)], "rec2100-pq"),
        ([nclx(9, 18, 0)], "rec2100-hlg"),
        ([nclx(12, 2, 0)], "display-p3"),
        ([nclx(12, 16, 0)], "cICP 12/16"),
        ([nclx(2, 2, 0)], "srgb"),
        ([P3], "display-p3"),
        ([P3, nclx(1, 13, 0)], "display-p3"),
        ([P3, nclx(9, 16, 0)], "rec2100-pq"),
    ],
)
def test_the_profile_and_the_codes(codec, properties, name):
    assert headers(heif(item(codec, *properties))).colors.name == name


@both_codecs
def test_colours_by_profile(codec):
    red = changed(encoded(codec, np.full((*SHAPE, 3), (255, 0, 0))), nclx(2, 2, 0), P3)
    assert_allclose(converted(heif(red))[0, 0], P3_RED, atol=0.01)


@pytest.mark.parametrize(
    ("codec", "more"), [("avif", ""), ("heic", ""), ("heic", ":scaling-list=default:sar=7\\:5")]
)
@pytest.mark.slow
def test_without_an_nclx_box_the_codec_is_asked(codec, more):
    picture = headers(heif(encoded(codec, NOISE, (9, 16, 9), 10, more=more)))
    assert picture.colors.name == "rec2100-pq"
    assert "header (primaries 9, transfer 16)" in picture.conversions[0].reason


@both_codecs
def test_what_cannot_be_honoured_is_refused_by_name(codec):
    with pytest.raises(MactError, match="ICtCp"):
        headers(heif(item(codec, nclx(9, 16, 14))))
    with pytest.raises(MactError, match=r"primaries 3, transfer 13|not support.*primaries"):
        headers(heif(item(codec, nclx(3, 13, 0))))
    with pytest.raises(MactError, match="holds VVC"):
        headers(heif(item(codec, kind=b"vvc1")))


@both_codecs
@pytest.mark.parametrize(
    ("properties", "turn"),
    [
        ([(b"irot", b"\1")], Image.Transpose.ROTATE_90),
        ([(b"irot", b"\3")], Image.Transpose.ROTATE_270),
        ([(b"imir", b"\0")], Image.Transpose.FLIP_TOP_BOTTOM),
        ([(b"imir", b"\1")], Image.Transpose.FLIP_LEFT_RIGHT),
        ([(b"irot", b"\1"), (b"imir", b"\0")], Image.Transpose.TRANSPOSE),
    ],
)
def test_it_is_cropped_and_turned_upright(codec, properties, turn):
    # 30 × 20 pixels, with their centre 5 to the left of the picture's and 2 below it.
    crop = (b"clap", struct.pack(">8i", 30, 1, 20, 1, -10, 2, 2, 1))
    expected = Image.fromarray(NOISE).crop((20, 24, 50, 44)).transpose(turn)
    assert_array_equal(pixels(heif(item(codec, crop, *properties))), expected)


@both_codecs
def test_a_grid_takes_its_tiles_colours(codec):
    grid = {
        "kind": b"grid",
        "content": struct.pack(">4B2H", 0, 0, 0, 1, 150, 64),
        "properties": [(b"ispe", struct.pack(">4x2I", 150, 64))],
        "references": {b"dimg": [2, 3]},
    }
    data = heif(grid, *[item(codec, nclx(12, 13, 0))] * 2)
    assert_array_equal(pixels(data), np.hstack([NOISE, NOISE])[:, :150])
    assert (headers(data).colors.name, headers(data).notes) == ("display-p3", [])


@both_codecs
def test_what_is_left_out_is_named(codec):
    def beside(urn):
        return item(codec, auxiliary(urn), references={b"auxl": [1]})

    tone_map = {"kind": b"tmap", "content": bytes(62), "references": {b"dimg": [1, 3]}}
    for others, name in [
        ([beside(b"urn:com:apple:photo:2020:aux:hdrgainmap")], "HDR gain map"),
        ([tone_map, item(codec)], "HDR gain map"),
        ([beside(b"urn:mpeg:hevc:2015:auxid:2")], "depth map"),
        ([item(codec), item(codec, references={b"thmb": [1]})], "1 more picture"),
    ]:
        data = heif(item(codec), *others)
        assert [note.rpartition(": ")[2] for note in headers(data).notes] == [name]
        assert_array_equal(pixels(data), NOISE)


def test_an_animation_gives_its_still_picture():
    frames = {"in.png": png(NOISE), "later.png": png(NOISE[::-1])}
    data = by_tool("avifenc -s 10 -l IN later.png OUT", b"", ("png", "avif"), **frames)
    assert "animation" in headers(data).notes[0]
    assert_array_equal(pixels(data)[..., :3], NOISE)
    assert headers(data.replace(b"colr", b"free")).conversions[0].reason.startswith("AV1 header")


@both_codecs
def test_exif_and_xmp_reach_a_jpeg_and_exif_turns_nothing(mact, tmp_path, codec):
    about = {"references": {b"cdsc": [1]}}
    exif = {"kind": b"Exif", "content": b"\0\0\0\6Exif\0\0" + dated_exif(6), **about}
    xmp = {"kind": b"mime", "content": XMP, "content_type": b"application/rdf+xml", **about}
    # Phones append a video, or data in no box at all.
    data = heif(item(codec), exif, xmp, after=box(b"mpvd", bytes(9)) + b"SEFH trailer")
    (tmp_path / "in").mkdir()
    (tmp_path / f"in/a.{codec}").write_bytes(data)
    mact("convert", "in", "--to", "srgb", "--format", "jpeg", "-o", "out")
    with Image.open(next((tmp_path / "out").iterdir())) as result:
        assert (result.size, result.info["xmp"]) == (SHAPE[::-1], XMP)
        assert (result.getexif()[306], result.getexif().get(274)) == ("2024:05:06 07:08:09", None)


@both_codecs
def test_pixels_that_are_not_square(codec):
    (page,) = headers(heif(item(codec, (b"pasp", struct.pack(">2I", 4, 3))))).pages
    assert page.declared.placement.resolution == (3, 4, 1)


@both_codecs
def test_the_size_is_checked_first(codec):
    size = (b"ispe", struct.pack(">4x2I", 60000, 60000))
    with pytest.raises(MactError, match="--max-pixels 3600000000"):
        headers(heif({**plain(codec), "properties": [size]}))


def test_a_limit_of_the_decoder_is_not_called_damage():
    data = heif(item("heic"), *[{"kind": b"uri ", "content": b"x"}] * 2000)
    with pytest.raises(MactError, match="libheif does not support it"):
        headers(data)


@pytest.mark.parametrize("name", ["pi_heif", "pillow_heif"])
def test_either_binding_serves_alone(monkeypatch, name):
    data, binding = heif(item("heic")), heif_binding()
    for each in ("pi_heif", "pillow_heif"):
        monkeypatch.setitem(sys.modules, each, binding if each == name else None)
    assert_array_equal(pixels(data), NOISE)


@pytest.mark.parametrize("is_stub", [True, False])
def test_what_a_library_lacks_is_not_called_damage(monkeypatch, is_stub):
    def stub(*_, **__):
        raise imagecodecs.DelayedImportError("avif_decode")

    data, library = heif(item("avif")), ModuleType("imagecodecs")
    library.AvifError = imagecodecs.AvifError
    if is_stub:
        library.avif_decode = stub
    monkeypatch.setitem(sys.modules, "imagecodecs", library)
    with pytest.raises(MactError, match=r"a library lacks .*imagecodecs") as caught:
        pixels(data)
    assert "damaged" not in str(caught.value)


def test_a_missing_extra_is_named(monkeypatch):
    data = heif(item("heic"))
    monkeypatch.setitem(sys.modules, "pi_heif", None)
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(MactError, match=r'pip install "\.\[heif\]"'):
        headers(data)


@both_codecs
@pytest.mark.parametrize(("cicp", "is_unspecified"), [((2, 2, 0), True), ((1, 13, 0), False)])
def test_exif_and_xmp_speak_where_the_codes_do_not(codec, cicp, is_unspecified):
    picture, about = item(codec, nclx(*cicp)), {"references": {b"cdsc": [1]}}
    packet = b'<x photoshop:ICCProfile="ProPhoto RGB"/>'
    xmp = {"kind": b"mime", "content": packet, "content_type": b"application/rdf+xml", **about}
    assert any("ProPhoto" in note for note in headers(heif(picture, xmp)).notes) == is_unspecified

    adobe = Image.Exif()
    adobe[0x8769] = {0xA001: 0xFFFF, 0xA005: {1: "R03"}}
    exif = {"kind": b"Exif", "content": b"\0\0\0\6" + adobe.tobytes(), **about}
    assert headers(heif(picture, exif)).colors.name == ("adobe-rgb" if is_unspecified else "srgb")


def test_an_android_photograph_is_srgb():
    data = case("phone.heic")
    assert_allclose(converted(data)[0, 0], (27.093, 0, 0), atol=0.01)
    picture = headers(data)
    assert (picture.notes, picture.warnings) == ([], [])
    assert "(primaries 5, transfer 6)" in picture.conversions[0].reason
    assert "--from bt709" in picture.conversions[0].reason
    light = ((64 / 255 + 0.099) / 1.099) ** (1 / 0.45)
    assert_allclose(converted(data, "linear", "bt709")[0, 0], light, atol=2e-4)


@pytest.mark.parametrize("transfer", [1, 6, 14, 15])
def test_a_camera_curve_is_read_as_srgbs(transfer):
    for primaries, name in [(1, "srgb"), (12, "display-p3"), (9, "cICP 9/13"), (5, "cICP 5/13")]:
        picture = headers(heif(item("avif", nclx(primaries, transfer, 0))))
        assert (picture.colors.name, picture.notes) == (name, [])


@pytest.mark.parametrize(
    ("codes", "exif_space", "name"),
    [
        ((6, 1), None, "srgb"),
        ((12, 1), None, "display-p3"),
        ((12, 13), 0xFFFF, "display-p3"),
        ((12, 13), 1, "srgb"),
        ((5, 6), 2, "adobe-rgb"),
        ((9, 16), 1, "rec2100-pq"),
        ((9, 18), 2, "rec2100-hlg"),
    ],
)
def test_codes_in_the_codecs_header_rank_below_exif(codes, exif_space, name):
    tags = Image.Exif()
    tags[0x8769] = {0xA001: exif_space} if exif_space else {}
    exif = {"kind": b"Exif", "content": b"\0\0\0\6" + tags.tobytes(), "references": {b"cdsc": [1]}}
    assert headers(heif(encoded("avif", NOISE, (*codes, 6)), exif)).colors.name == name


def resized(coded, width, height):
    others = [each for each in coded["properties"] if each[0] != b"ispe"]
    return {**coded, "properties": [*others, (b"ispe", struct.pack(">4x2I", width, height))]}


def grid_of(columns, rows, width, height, parts):
    content = struct.pack(">4B2H", 0, 0, rows - 1, columns - 1, width, height)
    grid = {"kind": b"grid", "content": content, "properties": [], "references": {b"dimg": parts}}
    return resized(grid, width, height)


def test_a_size_that_the_codec_does_not_hold_is_refused_from_the_header():
    with pytest.raises(MactError, match="claims 16000 × 16000 pixels, and holds 64 × 48"):
        headers(case("claims_huge.avif"))


@both_codecs
def test_so_is_that_of_a_tile_or_of_alpha(codec):
    vast = resized(item(codec), 2000, 2000)
    for items in [
        [vast],
        [grid_of(2, 1, 160, 64, [2, 3]), item(codec), vast],
        [item(codec), changed(vast, ALPHA, references={b"auxl": [1]})],
    ]:
        with pytest.raises(MactError, match="claims 2000 × 2000 pixels, and holds 80 × 64"):
            headers(heif(*items))


def test_a_tile_counts_as_often_as_it_is_used():
    inner = grid_of(16, 16, 80, 64, [3] * 256)
    with pytest.raises(MactError, match="over the limit for so small a file"):
        headers(heif(grid_of(16, 16, 80, 64, [2] * 256), inner, item("avif")))


def test_hevc_data_that_is_too_short_for_its_size_is_refused(monkeypatch):
    monkeypatch.setattr(sizes, "hevc_size", lambda _: (5760, 5760))
    with pytest.raises(MactError, match="bytes cannot hold 5760 × 5760"):
        headers(case("phone.heic"))


def test_an_item_type_that_is_no_text_never_reaches_libheif():
    """The fuzzer found it: pi-heif ends the process with a segmentation fault."""
    with pytest.raises(MactError, match="type of one of its items is not text"):
        pixels((CASES / "item_type_not_text.heic").read_bytes())
