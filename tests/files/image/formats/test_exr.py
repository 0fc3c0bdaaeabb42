"""OpenEXR, as its own library and ffmpeg write it."""

import io
import os
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.errors import MactError
from mact_cli.files.image.formats.muting import muted
from tests.files.containers import by_tool, case
from tests.files.pictures import P3_RED, converted, headers, noise, pixels

OpenEXR = pytest.importorskip("OpenEXR")

LIGHT = noise((6, 8, 3), np.float32) * 20 - 1
PLANE = np.ascontiguousarray(LIGHT[..., 0])
RED = np.float32([[(1, 0, 0)]])
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)


def written(file):
    stream = io.BytesIO()
    file.write(stream)
    return stream.getvalue()


def exr(channels, **header):
    return written(OpenEXR.File(header, channels))


def window(left, top, right, bottom):
    return np.int32([left, top]), np.int32([right, bottom])


@pytest.mark.parametrize("dtype", [np.float16, np.float32])
@pytest.mark.parametrize("compression", ["NO", "ZIP", "PIZ"])
def test_an_ordinary_picture_is_linear_and_draws_no_message(mact, tmp_path, dtype, compression):
    light = LIGHT.astype(dtype)
    data = exr({"RGB": light}, compression=getattr(OpenEXR, f"{compression}_COMPRESSION"))
    (tmp_path / "a.exr").write_bytes(data)
    outcome = mact("convert", "a.exr", "--to", "linear", "--json", "-o", "a.npy")
    assert_array_equal(np.load("a.npy"), light)
    assert "note" not in outcome.err
    assert "warning" not in outcome.err


def test_another_writer():
    source = b"PF\n8 6\n-1\n" + LIGHT[::-1].tobytes()
    data = by_tool("ffmpeg -i IN -compression zip16 OUT", source, ("pfm", "exr"))
    assert_array_equal(np.sort(pixels(data), axis=0), np.sort(LIGHT, axis=0))


def test_tiles_and_their_smaller_levels():
    data = by_tool("exrmaketiled -m -t 4 4 IN OUT", exr({"RGB": LIGHT}), ("exr", "exr"))
    assert_array_equal(pixels(data), LIGHT)


@pytest.mark.parametrize("header", [{"chromaticities": P3}, {"colorInteropID": "lin_p3d65_scene"}])
def test_primaries(header):
    assert_allclose(converted(exr({"RGB": RED}, **header))[0, 0], P3_RED, atol=0.01)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_aces_agrees_with_colour_science():
    import colour

    space = colour.RGB_COLOURSPACES["ACES2065-1"]
    data = exr({"RGB": LIGHT}, chromaticities=(*space.primaries.flat, *space.whitepoint))
    expected = colour.RGB_to_XYZ(LIGHT, space, (0.3127, 0.3290), "Bradford")
    assert headers(data).colors.name == "ACES2065-1"
    assert_allclose(converted(data, "xyz"), expected, atol=1e-5)


def test_what_is_not_honoured_is_named():
    assert "impossible" in headers(exr({"RGB": RED}, chromaticities=(0.0,) * 8)).warnings[0]
    assert "adoptedNeutral" in headers(exr({"RGB": RED}, adoptedNeutral=(0.35, 0.36))).warnings[0]
    assert not headers(exr({"RGB": RED}, adoptedNeutral=(0.3127, 0.329))).warnings
    assert "100 cd/m²" in headers(exr({"RGB": RED}, whiteLuminance=100.0)).notes[0]
    with pytest.raises(MactError, match=r"ocio:acescct.*--from"):
        headers(exr({"RGB": RED}, colorInteropID="ocio:acescct_ap1_scene"))


def test_alpha_is_divided_out_and_pure_glow_is_kept():
    data = exr({"RGBA": np.float32([[(1, 0.25, 0, 0.5), (2, 0, 0, 0)]])})
    assert_array_equal(pixels(data), [[(2, 0.5, 0, 0.5), (2, 0, 0, 0)]])


def test_the_display_window_is_the_picture():
    windows = {"dataWindow": window(2, -1, 9, 4), "displayWindow": window(0, 0, 6, 6)}
    data = exr({"RGB": LIGHT}, **windows)
    expected = np.zeros((7, 7, 3))
    expected[:5, 2:] = LIGHT[1:, :5]
    assert_array_equal(pixels(data), expected)
    assert "outside its display window" in headers(data).notes[0]


def test_grey_and_luminance_with_chroma():
    assert_array_equal(pixels(exr({"Y": PLANE}))[..., 2], PLANE)
    color = np.array([0.8, 0.3, 0.1])
    luminance = color @ (0.2126, 0.7152, 0.0722)
    source = exr({"RGB": np.full((32, 32, 3), color, np.float16)})
    file = OpenEXR.File({}, {"Y": np.full((32, 32), luminance, np.float16)})
    for name, value in (("RY", color[0]), ("BY", color[2])):
        chroma = np.full((16, 16), value / luminance - 1, np.float16)
        # Added afterwards, since the constructor wants channels of one shape.
        file.channels()[name] = OpenEXR.Channel(name, chroma, 2, 2)
    assert_allclose(pixels(written(file)), pixels(source), atol=1e-3)


def test_layers_and_other_channels():
    planes = {name: PLANE + offset for offset, name in enumerate("RGB")}
    channels = {f"View.Albedo.{name}": plane * 0 for name, plane in planes.items()}
    channels |= {f"View.Combined.{name}": plane for name, plane in planes.items()}
    data = exr({**channels, "View.Depth.Z": PLANE * 2})
    assert_array_equal(pixels(data), np.dstack(list(planes.values())))
    assert "'View.Combined'" in headers(data).notes[0]
    assert_array_equal(pixels(data, bands="7")[..., 0], PLANE * 2)
    with pytest.raises(MactError, match=r"1 U, 2 V.*--bands"):
        headers(exr({"U": PLANE, "V": PLANE}))


def test_the_first_part_with_colours_is_read():
    parts = [OpenEXR.Part({}, {"Z": PLANE}, "depth"), OpenEXR.Part({}, {"RGB": LIGHT}, "beauty")]
    data = written(OpenEXR.File(parts))
    assert_array_equal(pixels(data), LIGHT)
    assert "'beauty' is read; left out: 1 more" in headers(data).notes[0]


def test_deep_data_is_refused_by_name():
    samples = np.empty((1, 1), object)
    samples[0, 0] = np.float32([1, 2])
    data = exr({"Z": samples}, type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION)
    with pytest.raises(MactError, match="deep"):
        headers(data)


def test_pixels_that_are_not_square():
    (page,) = headers(exr({"RGB": RED}, pixelAspectRatio=2.0)).pages
    assert page.declared.placement.resolution == (1, 2, 1)


def test_both_windows_are_checked_first():
    with pytest.raises(MactError, match="--max-pixels 48"):
        headers(exr({"RGB": LIGHT}), max_pixels=47)
    with pytest.raises(MactError, match="--max-pixels 10000000000"):
        headers(exr({"RGB": RED}, displayWindow=window(0, 0, 99999, 99999)))


def test_the_library_prints_nothing_to_stdout_and_nothing_at_all_for_a_cut_file(capfd):
    data = exr({"RGB": np.zeros((8, 8, 3), np.float32)}, compression=OpenEXR.ZIP_COMPRESSION)
    with pytest.raises(MactError, match="truncated"):
        pixels(data[:-3])
    assert capfd.readouterr() == ("", "")
    with pytest.raises(MactError, match="cannot be decoded"):
        pixels(data[:-9] + bytes(9))
    assert capfd.readouterr().out == ""


def test_a_missing_extra_is_named(monkeypatch):
    data = exr({"RGB": RED})
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(MactError, match=r'pip install "\.\[exr\]"'):
        headers(data)


XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)


def test_xyz_stands_as_it_is_stored():
    assert_allclose(converted(case("xyz.exr"))[0, 0], (100, 0, 0), atol=0.1)
    for header in ({"chromaticities": XYZ}, {"colorInteropID": "lin_ciexyzd65_scene"}):
        data = exr({"RGB": LIGHT}, **header)
        assert_allclose(converted(data, "xyz"), LIGHT, atol=1e-5)
        assert (headers(data).notes, headers(data).warnings) == ([], [])


def test_xyz_as_luminance_and_chroma_or_as_luminance_alone():
    x, y, z = (np.full((2, 2), value, np.float32) for value in (0.4, 0.25, 0.1))
    data = exr({"Y": y, "RY": x / y - 1, "BY": z / y - 1}, chromaticities=XYZ)
    assert_allclose(converted(data, "xyz")[0, 0], (0.4, 0.25, 0.1), atol=1e-5)
    assert_allclose(converted(exr({"Y": y}, chromaticities=XYZ))[0, 0], (57.075, 0, 0), atol=0.01)


def test_the_first_part_names_the_colours_of_all():
    assert_allclose(converted(case("two_parts.exr"))[0, 0], (52.461, 56.448, -19.591), atol=0.3)
    for first, second, name in [
        ({"colorInteropID": "data"}, {}, "linear"),
        ({"colorInteropID": "data"}, {"colorInteropID": "lin_ap1_scene"}, "ACEScg"),
        ({"acesImageContainerFlag": 1}, {}, "ACES2065-1"),
    ]:
        parts = [OpenEXR.Part(first, {"Z": PLANE}, "z"), OpenEXR.Part(second, {"RGB": LIGHT}, "c")]
        assert headers(written(OpenEXR.File(parts))).colors.name == name


def test_the_aces_flag_outranks_the_other_attributes():
    others = {"chromaticities": P3, "colorInteropID": "lin_ap1_scene"}
    for flag, name in [(1, "ACES2065-1"), (0, "ACEScg")]:
        assert headers(exr({"RGB": RED}, acesImageContainerFlag=flag, **others)).colors.name == name


def test_a_small_file_may_not_claim_a_vast_window():
    data = exr({"RGB": RED}, displayWindow=window(0, 0, 15999, 15999))
    with pytest.raises(MactError, match=r"so small a file.* --max-pixels 3814697266"):
        headers(data)
    assert headers(data, max_pixels=3814697266).pages[0].width == 16000


def test_the_librarys_own_errors_are_held_back(capfd):
    data = bytearray(exr({"RGB": np.ones((8, 8, 3), np.float16)}))
    data[-20:-4] = bytes(16)
    with pytest.raises(MactError, match="damaged"):
        pixels(bytes(data))
    assert capfd.readouterr() == ("", "")


def test_what_others_write_meanwhile_is_passed_on(capfd):
    with muted(rb"noise.*\n"):
        os.write(2, b"first\nnoise here\nsecond\n")
    os.write(2, b"noise later\n")
    assert capfd.readouterr().err == "first\nsecond\nnoise later\n"


def test_its_owner_becomes_the_copyright():
    (page,) = headers(exr({"RGB": RED}, owner="A studio")).pages
    assert page.declared.metadata.texts == (("Copyright", "A studio"),)
