"""Measurement files as instruments and spreadsheets write them, each with its right value."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.errors import MactError
from mact_cli.files.documents.measurements.reader import read_measurements
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.notices import collected
from tests.files.documents.test_measurements import (
    CMY,
    DEVICE,
    DISPLAY,
    LAB,
    PRINT,
    PRINT_LAB,
    cgats,
    csv,
    rows,
)
from tests.lut.helpers import damage, distance
from tests.support import CASES


def read(path, **stated):
    with collected() as told:
        found, account = read_measurements(path, Stated.parse(**stated))
    return found, account, " ".join(each.text for each in told)


@pytest.fixture
def load(tmp_path):
    def read_text(content, **stated):
        path = tmp_path / "chart.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **stated)

    return read_text


def lab_of(found):
    white = found.illuminant or "d65"
    xyz, lab = (Representation(SPACES[name], white=white) for name in ("xyz", "lab"))
    return transform(found.xyz, xyz, lab)


@pytest.mark.parametrize(
    ("name", "clean", "stated"),
    [
        *((name, "clean.csv", {}) for name in ("xyzY.csv", "xyY.csv", "percent.csv")),
        *((name, "clean.csv", {}) for name in ("thousands.csv", "commented.csv", "two_sets.csv")),
        ("two_line_cell.csv", "clean.csv", {}),
        ("video_levels.csv", "clean.csv", {"device_range": "16,235"}),
        ("Key.csv", "black.csv", {}),
        ("weighting.txt", "d65.txt", {}),
    ],
)
def test_a_case_reads_as_its_clean_file(name, clean, stated):
    found, expected = read(CASES / name, **stated)[0], read(CASES / clean)[0]
    assert (found.kind, found.illuminant) == (expected.kind, expected.illuminant)
    assert_allclose(found.device, expected.device, atol=1e-4)
    assert distance(lab_of(found), lab_of(expected)).max() < 0.05


@pytest.mark.parametrize("name", ["video_levels.csv", "chart_dark.txt"])
def test_a_range_that_the_values_do_not_prove_is_asked_for(name):
    with pytest.raises(MactError, match="--device-range"):
        read(CASES / name)


def test_illuminant_a_and_argylls_white_point_are_honoured():
    found, account, _ = read(CASES / "illuminant_a.txt")
    assert (account.illuminant, found.illuminant) == (
        "A",
        pytest.approx((0.4476, 0.4074), abs=1e-4),
    )
    found = read(CASES / "argyll_d65.ti3")[0]
    assert found.illuminant == "d65"
    assert_allclose(lab_of(found)[found.device.sum(axis=1).argmin()], (95.16, 0, 0), atol=0.3)


@pytest.mark.parametrize(
    "keyword",
    [
        'ILLUMINANT "D65"',
        'ILLUMINATION_NAME "D65"',
        'WEIGHTING_FUNCTION "OBSERVER, 2 degree"\nWEIGHTING_FUNCTION "ILLUMINANT, D65"',
        'MEASUREMENT_SOURCE "Illumination=D65\tObserverAngle=2°\tWhiteBase=Abs"',
        'ILLUMINANT "CIE Standard Illuminant D65"',
        'illuminant "d6500"',
    ],
)
def test_each_way_to_name_an_illuminant(load, keyword):
    found, account, _ = load(cgats(f"{CMY} {LAB}", rows(100 * DEVICE, PRINT_LAB), keyword))
    assert (found.illuminant, account.illuminant) == ("d65", "D65")
    assert_allclose(lab_of(found), PRINT_LAB, atol=1e-4)


def test_two_illuminants_are_refused_until_one_is_named(load):
    both = 'ILLUMINANT "D65"\nWEIGHTING_FUNCTION "ILLUMINANT, D50"'
    content = cgats(f"{CMY} {LAB}", rows(100 * DEVICE, PRINT_LAB), both)
    with pytest.raises(MactError, match="--illuminant"):
        load(content)
    assert load(content, illuminant="d50")[0].illuminant == "d50"


def test_columns_settles_what_is_ambiguous_or_unnamed(load):
    twice = csv("R,G,B,X,Y,Z,X,Y,Z", DEVICE, 0 * DISPLAY + 1, DISPLAY)
    with pytest.raises(MactError, match="choose with --columns"):
        load(twice)
    found, account, _ = load(twice, columns="7,8,9")
    assert_allclose(found.xyz, DISPLAY, atol=1e-6)
    assert account.ignored_columns == ["X", "Y", "Z"]
    bare = "\n".join(rows(DISPLAY, DEVICE, separator=";"))
    assert_allclose(load(bare, columns="X=1,Y=2,Z=3,R=4,G=5,B=6")[0].xyz, DISPLAY, atol=1e-6)


def test_repeats_that_disagree_are_told(load):
    device, xyz = np.vstack([DEVICE, DEVICE[5]]), np.vstack([PRINT, PRINT[20]])
    assert re.search("repeats on lines 7 and 29", load(csv("C,M,Y,X,Y,Z", device, xyz))[2])


def test_a_header_beyond_the_limit_is_refused(load):
    with pytest.raises(MactError, match="more than 2,000 columns"):
        load("R,G,B,X,Y,Z," + ",".join(f"c{index}" for index in range(20_000)) + "\n1,2,3\n")


def spectra(wavelengths):
    """Of three inks with smooth absorption bands, on grey paper."""
    centres = np.array([[640], [535], [440]])
    return 0.02 + 0.85 * 10 ** -(1.4 * DEVICE @ np.exp(-0.5 * ((wavelengths - centres) / 42) ** 2))


@pytest.mark.filterwarnings("ignore:Aligning|Trimming|Interpolating|.*shape could not be honoured")
@pytest.mark.parametrize("illuminant", ["D50", "D65", "A"])
@pytest.mark.parametrize(
    ("bands", "name", "scale"),
    [
        ((380, 731, 10), "SPECTRAL_NM{}", 1),
        ((400, 701, 20), "SPEC_{}", 100),
        ((360, 781, 5), "nm{}", 100),
        ((380, 781, 1), "R{}", 1),
    ],
)
def test_spectra_agree_with_colour_science(load, illuminant, bands, name, scale):
    colour = pytest.importorskip("colour")
    wavelengths = np.arange(*bands)
    fields = " ".join([CMY, *map(name.format, wavelengths)])
    found = load(
        cgats(fields, rows(100 * DEVICE, scale * spectra(wavelengths))), illuminant=illuminant
    )[0]

    def xyz(values):
        spectrum = colour.SpectralDistribution(values, wavelengths)
        return colour.sd_to_XYZ(spectrum, illuminant=colour.SDS_ILLUMINANTS[illuminant]) / 100

    white = colour.XYZ_to_xy(xyz(np.ones(len(wavelengths))))
    expected = colour.XYZ_to_Lab([xyz(each) for each in spectra(wavelengths)[::2]], white)
    assert distance(lab_of(found)[::2], expected).max() < 0.1


def test_the_spectral_case_agrees_with_argylls_integration():
    found, expected = (read(CASES / name)[0] for name in ("spectra.txt", "argyll_d50.ti3"))
    assert distance(lab_of(found), lab_of(expected)).max() < 0.5


@pytest.mark.skipif(not shutil.which("spec2cie"), reason="it needs Argyll")
@pytest.mark.parametrize("illuminant", ["D50", "D65", "A"])
def test_spectra_agree_with_spec2cie(tmp_path, illuminant):
    wavelengths = np.arange(380, 731, 10)
    fields = " ".join(["SAMPLE_ID", CMY, *(f"SPEC_{each}" for each in wavelengths)])
    lines = [
        f"{n} {row}" for n, row in enumerate(rows(100 * DEVICE, 100 * spectra(wavelengths)), 1)
    ]
    keywords = (
        'DEVICE_CLASS "OUTPUT"\nCOLOR_REP "CMY_XYZ"\n'
        'SPECTRAL_BANDS "36"\nSPECTRAL_START_NM "380"\nSPECTRAL_END_NM "730"'
    )
    source, result = tmp_path / "a.ti3", tmp_path / "b.ti3"
    source.write_text(cgats(fields, lines, keywords).replace("CGATS.17", "CTI3"))
    subprocess.run(["spec2cie", "-n", "-i", illuminant, source, result], check=True)
    ours, argylls = read(source, illuminant=illuminant)[0], read(result)[0]
    assert distance(lab_of(ours), lab_of(argylls)).max() < 0.5


def test_a_spreadsheets_forms_in_any_mix_give_the_clean_result(load):
    random = np.random.default_rng(16)
    total = DISPLAY.sum(axis=1, keepdims=True) + 1e-30
    color_forms = [
        (["X", "Y", "Z"], 1800 * DISPLAY),
        (["x", "y", "Lv"], np.hstack([DISPLAY[:, :2] / total, 1800 * DISPLAY[:, 1:2]])),
    ]
    for _ in range(150):
        names, colors = color_forms[random.integers(2)]
        separator, point = [(",", "."), (";", ","), ("\t", "."), ("\t", ",")][random.integers(4)]
        percent = str(random.choice(["", "%", " %"]))
        device = str(random.choice(["R G B", "Red Green Blue", "RGB_R RGB_G RGB_B"])).split()
        lines = [separator.join([*device, *names, "Note"])]
        lines[0] = [str, str.lower, str.upper][random.integers(3)](lines[0])
        for values, color in zip(100 * DEVICE, colors, strict=True):
            cells = [f"{value:g}{percent}" for value in values] + [f"{each:.7f}" for each in color]
            note = str(random.choice(["", "ok", '"two\nlines"', f'"a{separator}b"']))
            lines.append(separator.join([*(cell.replace(".", point) for cell in cells), note]))
        lines.insert(random.integers(2, len(lines)), "#" + lines[3].replace("\n", ""))
        title = ["Display check" + separator * 6, ""][: random.integers(3)]
        text = str(random.choice(["\n", "\r\n"])).join([*title, *lines, ""])
        found = load(text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))[0]
        assert_allclose(found.device, DEVICE)
        assert_allclose(found.xyz, DISPLAY, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["xyY.csv", "thousands.csv", "two_line_cell.csv", "spectra.txt", "argyll_d65.ti3"]
)
def test_a_damaged_case_is_refused_or_still_sound(load, name):
    random, content, refused = np.random.default_rng(1), (CASES / name).read_bytes(), 0
    for _ in range(150):
        try:
            found = load(damage(content, random))[0]
        except MactError:
            refused += 1
        else:
            assert ((found.device >= 0) & (found.device <= 1)).all()
            assert np.isfinite(found.xyz).all()
    assert 20 < refused < 150
