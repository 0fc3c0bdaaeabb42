import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import ENCODINGS, Encoding
from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import running
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.reading import open_picture
from tests.pipeline.images import assert_converted, names, save_noise
from tests.platforms import native, not_on_windows
from tests.support import CORPUS, RED, needs_corpus


@pytest.fixture
def pixels(tmp_path):
    return save_noise(tmp_path / "a.png", (12, 10, 3))


def read_png(name):
    return imagecodecs.png_decode(Path(name).read_bytes())


def test_by_default_lab_is_written_beside_the_input(mact):
    Path("[in] é").mkdir()
    Image.new("RGBA", (3, 2), (255, 0, 0, 128)).save("[in] é/red.PNG")
    result = mact("convert", "[in] é/red.PNG")
    assert result.out == ""
    assert result.err.startswith(native("wrote [in] é/red.lab.tif: 3x2, srgb to lab"))
    assert tifffile.imread("[in] é/red.lab.tif")[1, 2] == pytest.approx([*RED, 0.502], abs=1e-3)


def test_names_are_case_insensitive_and_quiet_is_silent(mact, pixels):
    result = mact("convert", "a.png", "--to", "SCT", "--format", "NPY", "--quiet")
    assert (result.out, result.err) == ("", "")
    assert_converted(np.load("a.sct.npy"), pixels, "sct")


def test_the_record_says_how_the_file_was_made(mact, pixels):
    options = ["--to", "lch", "--white", "d50", "--angles", "turns", "--method", "exact"]
    mact("convert", "a.png", "--from", "bt709", *options)
    assert json.loads(tifffile.tiffcomment("a.lch.tif")) == {
        "software": "mact",
        "format_version": 1,
        "space": "lch",
        "channels": ["L", "C", "h"],
        "angles": "turns",
        "white": "d50",
        "encoding": "bt709",
        "method": "exact",
        "degree": None,
        "coefficients": None,
    }


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "options", [[], ["--from", "adobe-rgb", "--white", "d50", "--angles", "turns", "--compress"]]
)
def test_our_tiffs_come_back_with_no_flags(mact, space, options):
    pixels = save_noise(Path("a.png"), (12, 10, 4))
    mact("convert", "a.png", "--to", space, "--undefined", "nan", *options)
    assert "warning" not in mact("convert", f"a.{space}.tif", "--to", "rgb", "-o", "back.png").err
    assert np.array_equal(read_png("back.png"), pixels)
    with open_picture(Path("back.png")) as picture:
        assert picture.pages[0].declared.meaning.colors.name == ("adobe-rgb" if options else "srgb")


@pytest.mark.parametrize(("name", "size"), [("a.npy", []), ("a.raw", ["--raw", "10x12"])])
def test_npy_and_raw_come_back_with_from(mact, pixels, name, size):
    mact("convert", "a.png", "--to", "oklab", "-o", name)
    mact("convert", name, *size, "--from", "oklab", "--to", "rgb", "-o", "back.png")
    assert np.array_equal(read_png("back.png"), pixels)


@pytest.mark.parametrize("space", ["hsi", "sct"])
def test_stored_values_come_back_with_their_unnamed_profile(mact, pixels, space):
    primaries = ((0.66, 0.32), (0.25, 0.65), (0.14, 0.07))
    profile = profile_bytes(Encoding.from_primaries("monitor", PowerCurve(2.0), primaries))
    Image.fromarray(pixels).save("a.png", icc_profile=profile)
    mact("convert", "a.png", "--to", space, "-o", "shaped.tif")
    mact("convert", "shaped.tif", "--to", "rgb", "-o", "back.png")
    with Image.open("back.png") as back:
        assert np.array_equal(back, pixels)
        assert back.info["icc_profile"] == profile
    for name in ("a.png", "shaped.tif"):
        mact("convert", name, "-o", f"{name}.npy")
    np.testing.assert_allclose(np.load("shaped.tif.npy"), np.load("a.png.npy"), atol=5e-3)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["b.png", "b.tif"])
def test_rgb_output_is_read_as_its_encoding(mact, pixels, encoding, name):
    mact("convert", "a.png", "--to", encoding, "--depth", "16", "-o", name)
    assert mact("convert", name, "--json").json["rows"][0]["from"] == encoding


@pytest.mark.parametrize(
    ("source", "options", "dtype"),
    [
        ("uint8", ["-o", "b.png"], "uint8"),
        ("uint16", ["-o", "b.png"], "uint16"),
        ("uint16", ["-o", "b.png", "--depth", "8"], "uint8"),
        ("uint8", ["-o", "b.tif", "--depth", "16"], "uint16"),
        ("uint8", ["-o", "b.tif"], "float32"),
    ],
)
def test_depth(mact, source, options, dtype):
    pixels = save_noise(Path("a.png"), dtype=source)
    mact("convert", "a.png", "--to", "rgb", *options)
    found = imagecodecs.imread(options[1])
    scale = 1 if dtype == "float32" else np.iinfo(dtype).max
    assert found.dtype == dtype
    np.testing.assert_allclose(found / scale, pixels / np.iinfo(source).max, atol=0.5 / 255)


def test_integers_clip_and_count_while_floats_do_not(mact):
    np.save("a.npy", np.array([[[50, -12, 85], [50, 0, 0], [120, 0, 0]]], np.float32))
    arguments = ["convert", "a.npy", "--from", "lab", "--to", "linear", "--json"]
    result = mact(*arguments, "-o", "b.png")
    assert result.json["rows"][0]["clipped"] == 2
    assert "a.npy: 2 of 3 pixels were out of gamut" in result.err
    assert mact(*arguments, "-o", "b.tif").json["rows"][0]["clipped"] == 0
    assert tifffile.imread("b.tif")[0, 0, 2] == pytest.approx(-0.028, abs=1e-3)


def test_floats_in_0_255_get_a_warning_even_when_quiet(mact, pixels):
    np.save("a.npy", pixels.astype(np.float32))
    assert "--max-value 255" in mact("convert", "a.npy", "-q").err
    assert mact("convert", "a.npy", "-q", "--max-value", "255").err == ""
    assert_converted(tifffile.imread("a.lab.tif"), pixels)


def test_split_files_are_plain_float_images(mact):
    pixels = save_noise(Path("a.png"), (12, 10, 4))
    outputs = mact("convert", "a.png", "--split", "--json").json["rows"][0]["outputs"]
    assert outputs == [f"a.lab.{channel}.tif" for channel in ("L", "a", "b", "alpha")]
    planes = []
    for name in outputs:
        with Image.open(name) as image:
            assert image.mode == "F"
            planes.append(np.array(image))
    assert_converted(np.dstack(planes), pixels)
    assert "one channel" in mact("convert", outputs[0], code=1).err


def test_a_stack_converts_page_by_page(mact):
    pixels = save_noise(Path("a.tif"), (3, 4, 5, 3))
    for name, read in (("b.tif", tifffile.imread), ("b.npy", np.load)):
        assert "3 pages" in mact("convert", "a.tif", "-o", name).err
        assert_converted(read(name), pixels)


def test_resolution_and_geotiff_tags_carry_over(mact):
    geo_tags = [
        (33550, "d", 3, (30.0, 30.0, 0.0), True),
        (33922, "d", 6, (0, 0, 0, 440720.5, 3751320.25, 0), True),
        (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 7, 0, 3072, 0, 1, 26711), True),
        (34737, "s", 0, "UTM 11|", True),
    ]
    save_noise(Path("a.tif"), resolution=(118.11, 50), resolutionunit=3, extratags=geo_tags)
    mact("convert", "a.tif")
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("a.lab.tif") as after:
        assert after.geotiff_metadata["GTCitationGeoKey"] == "UTM 11"
        assert after.geotiff_metadata == before.geotiff_metadata
        assert (after.pages[0].resolution, after.pages[0].resolutionunit) == ((118.11, 50), 3)
    mact("convert", "a.lab.tif", "--to", "rgb", "-o", "back.png")
    with Image.open("back.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 127), abs=0.01)


def test_the_lack_of_a_compiled_core_is_noted(mact, pixels, monkeypatch):
    monkeypatch.setattr(running, "fallback_note", lambda: "NumPy does the work")
    assert mact("convert", "a.png").err.startswith("note: NumPy does the work\n")


def test_a_preview_is_drawn_beside_the_output(mact, pixels):
    pytest.importorskip("matplotlib")
    mact("convert", "a.png", "--to", "hsi", "--preview", "look.png")
    assert names(Path()) == ["a.hsi.tif", "a.png", "look.png"]
    assert read_png("look.png").std() > 10


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("a.png --to lba", 2, "unknown space 'lba'"),
        ("a.png --degree 4,x", 2, "degree"),
        ("a.png --degree 999", 2, "degree"),
        ("a.png --to hsi --degree 4,4", 2, "degree"),
        ("a.png --to hsi --depth 8", 2, "hsi has no uint8 form"),
        ("a.png -o b.png", 2, "PNG holds 8- or 16-bit RGB, not lab"),
        ("a.png -o b.png --to rgb --depth float", 2, "not float"),
        ("a.png -o b.gif --to rgb", 2, "does not write .gif"),
        ("a.png -o b.npy --compress lzw", 2, "is for TIFF"),
        ("a.png --format exr", 2, "unknown format"),
        ("a.png --raw 0x4", 2, "such as 1920x1080"),
        ("a.png --max-pixels nan", 2, "--max-pixels"),
        ("a.png -o - --json", 2, "both go to stdout"),
        ("a.png -o - --split", 2, "several files"),
        ("a.png -o - --cluster local", 2, "not on pipes"),
        ("a.png --cluster tcp://127.0.0.1:port", 2, "an address such as"),
        ("a.png --preview look.txt", 2, "look.txt"),
        ("a.png --preview a.png", 1, "would overwrite the input"),
        ("a.png --to rgb -o b.png --preview b.png", 1, "would both be written"),
        ("a.png --from p.icc -o p.icc", 1, "would overwrite the input p.icc"),
        ("a.png --max-pixels 100", 1, "--max-pixels 120"),
        ("a.png --raw 1000x1000", 1, "no whole number of frames"),
        ("a.png --from lch", 1, "a.png: "),
        ("a.png -o no/b.tif", 1, native("no/b.tif: there is no folder")),
        ("a.png -o a.png/x/", 1, "error: a.png"),
        pytest.param(
            f"a.png -o {'x' * 300}",
            1,
            "name too long",
            marks=not_on_windows("it words this otherwise"),
        ),
        ("gone.png -o out/", 1, "gone.png: No such file"),
        ("gone.raw --raw 2x2", 1, "gone.raw: No such file"),
        ("p.icc", 1, "p.icc: it is not an image"),
    ],
)
def test_a_mistake_gets_a_short_error_and_leaves_no_file(mact, pixels, arguments, code, cause):
    Path("p.icc").write_bytes(profile_bytes(ENCODINGS["prophoto"]))
    result = mact("convert", *arguments.split(), code=code)
    assert result.err.startswith("error: ")
    assert cause in result.err
    assert len(result.err.splitlines()) <= 2
    assert sorted(path.name for path in Path().iterdir()) == ["a.png", "p.icc"]


@needs_corpus
def test_a_real_photograph_at_degree_4_4(mact):
    photo = min(path for path in (CORPUS / "photos").iterdir() if path.suffix in (".png", ".tif"))
    mact("convert", photo, "--to", "lab", "--degree", "4,4", "-o", "fast.npy")
    mact("convert", photo, "--method", "exact", "-o", "exact.npy")
    distance = np.linalg.norm(np.load("fast.npy") - np.load("exact.npy"), axis=-1)
    assert 1e-4 < distance.max() <= 0.0125
