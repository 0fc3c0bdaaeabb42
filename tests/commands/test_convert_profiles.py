"""`mact convert --to FILE.icc`, with --intent and --bpc."""

import pickle
import shutil
import subprocess

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mact_cli
from mact_cli.color.encodings import ENCODINGS, SRGB
from mact_cli.color.rendering import INTENTS
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.files.icc.profile import profile_bytes, read_destination
from mact_cli.files.icc.tags import ProfileTags
from tests.files.icc.builders import PRESS, largest_distance, little_cms, profile, sampled_curve
from tests.files.icc.builders import xyz_tag as xyz
from tests.files.pictures import CMYK_PROFILE, noise
from tests.support import CASES, CORPUS, ROOT, resolved

RAMP = np.linspace(0, 1, 256)
OUR_SRGB = profile_bytes(SRGB)
# A grey press on cream paper, and a display whose black is not quite dark.
GREY = profile(
    1, b"XYZ ", {"kTRC": sampled_curve(0.03 + 0.97 * RAMP**1.8), "wtpt": xyz([0.84, 0.87, 0.68])}
)
GLOWING = imagecodecs.cms_profile(
    "rgb",
    whitepoint=(0.31, 0.33),
    primaries=(0.66, 0.32, 0.25, 0.66, 0.14, 0.07),
    transferfunction=np.rint((0.01 + 0.99 * RAMP**2) * 65535).astype(np.uint16),
)
PROFILES = {
    "cmyk": PRESS.read_bytes(),
    "grey": GREY,
    "matrix": profile_bytes(ENCODINGS["adobe-rgb"]),
    "glowing": GLOWING,
    "table": (CASES / "table.icc").read_bytes(),
}
RENDERINGS = [*((intent, False) for intent in INTENTS), ("relative", True), ("perceptual", True)]
PIXELS = noise((16, 20, 3))
DESTINATIONS = [
    path
    for path in (sorted((CORPUS / "icc").glob("*.ic[cm]")) if CORPUS else [])
    if any(tag in ProfileTags(path.read_bytes()) for tag in (b"B2A0", b"rTRC", b"kTRC"))
]


@pytest.fixture(autouse=True)
def files(mact, tmp_path):
    Image.fromarray(PIXELS).save("in.png")
    for name, data in PROFILES.items():
        (tmp_path / f"{name}.icc").write_bytes(data)


def flags(intent, bpc):
    return ["--intent", intent, *(["--bpc"] if bpc else [])]


def expected_in(name, *rendering):
    return little_cms(PIXELS.reshape(-1, 3) / 255, OUR_SRGB, PROFILES[name], *rendering)


@pytest.mark.slow
@pytest.mark.parametrize(("intent", "bpc"), RENDERINGS)
@pytest.mark.parametrize("name", PROFILES)
def test_output_and_input_are_those_of_little_cms(mact, name, intent, bpc):
    mact(
        "convert",
        "in.png",
        "--to",
        f"{name}.icc",
        *flags(intent, bpc),
        "--depth",
        16,
        "-o",
        "a.tif",
    )
    device = tifffile.imread("a.tif").reshape(320, -1) / 65535
    assert_allclose(device, expected_in(name, intent, bpc), atol=0.004)

    mact("convert", "a.tif", "--to", "srgb", *flags(intent, bpc), "--depth", 16, "-o", "b.tif")
    shown = little_cms(device, PROFILES[name], OUR_SRGB, intent, bpc)
    assert_allclose(tifffile.imread("b.tif").reshape(-1, 3) / 65535, shown, atol=0.003)


@pytest.mark.parametrize(
    ("name", "suffix", "mode"),
    [
        *(
            (name, suffix, "RGB")
            for name in ("matrix", "table")
            for suffix in ("tif", "png", "jpg")
        ),
        *(("grey", suffix, "L") for suffix in ("tif", "png", "jpg")),
        *(("cmyk", suffix, "CMYK") for suffix in ("tif", "jpg")),
    ],
)
def test_another_program_finds_the_pixels_and_the_profile(mact, name, suffix, mode):
    options = ["--quality", 100] if suffix == "jpg" else ["--depth", 8]
    told = mact("convert", "in.png", "--to", f"{name}.icc", *options, "-o", f"out.{suffix}").err
    assert "warning" not in told
    with Image.open(f"out.{suffix}") as image:
        assert (image.mode, image.info["icc_profile"]) == (mode, PROFILES[name])
        found = np.asarray(image).reshape(320, -1)
    assert_allclose(found, expected_in(name) * 255, atol=4 if suffix == "jpg" else 1)
    mact("convert", f"out.{suffix}", "--white", "d50", "-o", "lab.npy")
    lab = little_cms(found / 255, PROFILES[name], None)
    assert largest_distance(np.load("lab.npy").reshape(-1, 3), lab) < 0.1


@pytest.mark.parametrize(
    ("name", "suffix"), [("cmyk", "tif"), ("grey", "tif"), ("grey", "png"), ("table", "png")]
)
def test_alpha_is_kept(mact, kernel, name, suffix):
    alpha = PIXELS[..., :1]
    Image.fromarray(np.dstack([PIXELS, alpha])).save("in.png")
    mact("convert", "in.png", "--to", f"{name}.icc", "--depth", 8, "-o", f"out.{suffix}")
    written = tifffile.imread("out.tif") if suffix == "tif" else imagecodecs.imread("out.png")
    assert_allclose(written[..., :-1].reshape(320, -1), expected_in(name) * 255, atol=1)
    assert_array_equal(written[..., -1:], alpha)
    mact("convert", f"out.{suffix}", "-o", "lab.npy")
    assert_allclose(np.load("lab.npy")[..., 3:], alpha / 255, atol=1e-6)


def test_cmyk_has_the_inputs_depth_and_the_profiles_name(mact):
    tifffile.imwrite("deep.tif", PIXELS * np.uint16(257))
    mact("convert", "in.png", "deep.tif", "--to", "cmyk.icc")
    assert tifffile.imread("in.cmyk.tif").dtype == np.uint8
    assert tifffile.imread("deep.cmyk.tif").dtype == np.uint16
    mact("convert", "in.png", "--to", "cmyk.icc", "--split", "-o", "plate.tif")
    assert_array_equal(tifffile.imread("plate.K.tif"), tifffile.imread("in.cmyk.tif")[..., 3])


def test_a_matrix_profile_is_an_encoding_and_reports_clipping(mact):
    assert resolved(read_destination(CASES / "curves.icc")).target.profile is None
    told = mact("convert", "in.png", "--from", "prophoto", "--to", "matrix.icc", "-o", "a.png").err
    assert "out of gamut" in told


def test_the_absolute_intent_shows_the_paper(mact):
    tifffile.imwrite("paper.tif", np.zeros((2, 2, 4), np.uint8), photometric="separated")
    options = [
        "--from",
        PRESS,
        "--intent",
        "Absolute Colorimetric",
        "--to",
        "xyz",
        "--white",
        "d50",
    ]
    mact("convert", "paper.tif", *options, "-o", "paper.npy")
    assert_allclose(np.load("paper.npy")[0, 0], (0.84, 0.87, 0.68), atol=0.005)


def test_an_intent_that_changes_nothing_is_named(mact):
    options = ["--to", "matrix.icc", "--intent", "perceptual", "-o", "a.png"]
    assert "gives the same as relative" in mact("convert", "in.png", *options).err


@pytest.mark.slow
def test_a_table_and_gamut_map_can_come_first(mact):
    mact("convert", "in.png", "--to", "cmyk.icc", "-o", "plain.tif")
    mact("lut", "build", "--to", "srgb", "--size", 2, "-o", "same.cube")
    mact("convert", "in.png", "--lut", "same.cube", "--to", "cmyk.icc", "-o", "table.tif")
    mact("gamut", "map", "rec2020", "in.png", "--to", "cmyk.icc", "-o", "mapped.tif")
    for other in ("table.tif", "mapped.tif"):
        assert_allclose(tifffile.imread(other), tifffile.imread("plain.tif"), atol=1)


@pytest.mark.parametrize(
    ("options", "code", "said"),
    [
        (["--to", "cmyk.icc", "-o", "out.png"], 2, "PNG cannot hold CMYK"),
        (["--to", "cmyk.icc", "--intent", "absolute", "--bpc"], 2, "takes no bpc"),
        (["--to", "cmyk.icc", "--method", "tetrahedral"], 2, "drop --method"),
        (["--to", "scanner.icc"], 2, "no usable table for output"),
        (["--to", "missing.icc"], 1, "No such file"),
        (["--to", "in.png"], 1, "not an ICC profile; --to takes"),
        (["--to", "cmky"], 2, "unknown space"),
        (["--to", "cmyk.icc", "--format", "tiff", "-o", "cmyk.icc"], 1, "would overwrite"),
    ],
)
def test_refusals(mact, tmp_path, options, code, said):
    (tmp_path / "scanner.icc").write_bytes(CMYK_PROFILE)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert said in mact("convert", "in.png", *options, code=code).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_keywords_in_python(kernel, tmp_path):
    expected = expected_in("cmyk", "perceptual", True).reshape(16, 20, 4)
    keywords = {"intent": "perceptual", "bpc": True}
    converter = pickle.loads(pickle.dumps(mact_cli.Converter(PRESS, **keywords)))
    assert_allclose(converter(PIXELS), expected, atol=0.002)
    path = mact_cli.convert_file("in.png", to=PRESS, **keywords)
    assert path.name == "in.press.tif"
    assert_allclose(tifffile.imread(path), expected * 255, atol=1)
    assert mact_cli.convert(PIXELS, "grey.icc", dtype="uint8").shape == (16, 20, 1)


def test_a_pixel_with_no_colour_has_no_inks(kernel):
    pixels = np.float32([[np.nan, 0, 0], [0, 0, 0], [9e9, 9e9, 9e9]] * 7)
    inks = ArrayConverter(resolved(read_destination(PRESS), max_value=1))(pixels)
    assert np.isnan(inks[::3]).all()
    assert (inks[1::3, 3] > 0.9).all()
    assert np.isfinite(inks[2::3]).all()


@pytest.mark.parametrize(
    ("name", "lab"),
    [
        ("press.tif", (53.02, -0.53, -1.18)),
        ("press.jpg", (53.02, -0.53, -1.18)),
        ("grey.png", (53.64, 0, 0)),
    ],
)
def test_files_that_were_written_through_a_profile_still_open(mact, name, lab):
    mact("convert", ROOT / f"tests/released/version1.{name}", "--white", "d50", "-o", "lab.npy")
    assert_allclose(np.load("lab.npy")[0, 0], lab, atol=0.02)


def transicc(values, source, target, intent="relative", bpc=False):
    """The command's own units are 0-255, but percent for ink. None is Lab."""
    command = [
        "transicc",
        "-n",
        f"-i{source}",
        f"-o{target or '*Lab'}",
        f"-t{INTENTS.index(intent)}",
    ]
    lines = "".join(" ".join(f"{value:.6f}" for value in row) + "\n" for row in values)
    done = subprocess.run(
        [*command, *(["-b"] if bpc else [])],
        input=lines,
        capture_output=True,
        text=True,
        check=True,
    )
    return np.array(done.stdout.split(), float).reshape(len(values), -1)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("transicc"), reason="it needs liblcms2-utils")
@pytest.mark.parametrize("path", [PRESS, *DESTINATIONS], ids=lambda path: path.name)
def test_output_agrees_with_transicc(path):
    pixels = noise((600, 3))
    pixels[:100] //= 8
    pixels[100:126] = np.arange(0, 256, 10)[:, None]
    data = path.read_bytes()
    for intent, bpc in RENDERINGS:
        conversion = resolved(read_destination(path), dtype="uint16", intent=intent, bpc=bpc)
        found = ArrayConverter(conversion)(pixels) / 65535
        expected = transicc(pixels, "*sRGB", path, intent, bpc)
        if found.shape[1] == 4:
            assert_allclose(100 * found, expected, atol=0.1)
            continue
        expected = (expected / 255).clip(0, 1)
        # In its shadows the two versions of Little CMS may differ, and we follow the linked one.
        linked = little_cms(pixels / 255, imagecodecs.cms_profile("srgb"), data, intent, bpc)
        # Reading values back rounds XYZ, so even the same values may be ΔE 0.13 apart.
        is_same = np.minimum(abs(found - expected), abs(found - linked)).max(axis=1) < 1e-4
        shown = [little_cms(each, data, None) for each in (found, expected)]
        distances = np.linalg.norm(shown[0] - shown[1], axis=1)
        assert distances[~is_same].max(initial=0) < 0.1, (intent, bpc)
        assert distances.max() < 0.25
