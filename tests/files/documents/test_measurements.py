import re
import warnings

import numpy as np
import pytest

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.route import transform
from mact_cli.errors import MactError, MactWarning
from mact_cli.files.documents.measurements import sheets
from mact_cli.files.documents.measurements.reader import read_measurements
from tests.lut.helpers import NEUGEBAUER, cube_lattice, damage
from tests.support import CORPUS, needs_corpus

DEVICE = cube_lattice(3)
XYZ_D50 = Representation(SPACES["xyz"], white="d50")
LAB_D50 = Representation(SPACES["lab"], white="d50")
PRINT_LAB = NEUGEBAUER["printed_lab"](DEVICE)
PRINT = transform(PRINT_LAB, LAB_D50, XYZ_D50)
DISPLAY = transform(DEVICE, Representation(), XYZ_D50)
CMY, RGB, XYZ = "CMY_C CMY_M CMY_Y", "RGB_R RGB_G RGB_B", "XYZ_X XYZ_Y XYZ_Z"
LAB = "LAB_L LAB_A LAB_B"


def rows(*columns, separator=" "):
    return [separator.join(f"{value:.7f}" for value in row) for row in np.hstack(columns)]


def cgats(fields, lines, keywords=""):
    head = f"CGATS.17\n{keywords}\nBEGIN_DATA_FORMAT\n{fields}\nEND_DATA_FORMAT\n"
    return head + "\n".join([f"NUMBER_OF_SETS {len(lines)}", "BEGIN_DATA", *lines, "END_DATA\n"])


def csv(header, *columns):
    return "\n".join([header, *rows(*columns, separator=","), ""])


CLEAN = cgats(f"{CMY} {XYZ}", rows(100 * DEVICE, 100 * PRINT))
CLEAN_CSV = csv("C,M,Y,X,Y,Z", 100 * DEVICE, 100 * PRINT)
NAMED = [f'"patch #{i} b" {row}' for i, row in enumerate(rows(DEVICE, PRINT))]
BLACKS = np.repeat([[0], [40]], len(DEVICE), axis=0)


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "chart.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurements(path)[0]

    return read


SAME_PRINT = {
    "clean": CLEAN,
    "quoted names": cgats(f"SAMPLE_NAME {CMY} {XYZ}", NAMED),
    "bare names between tabs": cgats(
        f"SAMPLE_NAME {CMY} {XYZ}", ["A 1\t" + row for row in rows(DEVICE, PRINT, separator="\t")]
    ),
    "wrapped rows": CLEAN.replace(".0000000 ", ".0000000\n"),
    "second table": CLEAN + cgats(f"{CMY} {XYZ}", rows(DEVICE, DEVICE)),
    "repeats": cgats(f"{CMY} {XYZ}", rows(DEVICE, 0.98 * PRINT) + rows(DEVICE, 1.02 * PRINT)[::-1]),
    "latin-1": CLEAN.replace("\n\n", '\nORIGINATOR "Müller"\n# 2°\n').encode("latin-1"),
    "0-255": cgats(f"{CMY} {XYZ}", rows(255 * DEVICE, PRINT)),
    "lab": cgats(f"{LAB} {CMY}", rows(PRINT_LAB, DEVICE)),
    "cmyk": cgats(
        f"CMYK_C CMYK_M CMYK_Y CMYK_K {XYZ}",
        rows(np.tile(100 * DEVICE, (2, 1)), BLACKS, np.vstack([PRINT, PRINT / 2])),
    ),
    "csv": CLEAN_CSV,
    "csv, colour first": csv("X,Y,Z,C,M,Y", PRINT, DEVICE),
    "csv in words": csv("Cyan (%),Magenta (%),Yellow (%),L*,a*,b*", 100 * DEVICE, PRINT_LAB),
    "semicolons and commas": CLEAN_CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN_CSV),
    "utf-16 and tabs": CLEAN_CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "title and empty rows": "\ufeffPress run 4,,,,,\n,,,,,\n" + CLEAN_CSV + ",,,,,\n",
}


@pytest.mark.parametrize("name", SAME_PRINT)
def test_one_print_in_many_spellings(load, name):
    found = load(SAME_PRINT[name])
    assert (found.kind, found.illuminant) == ("cmy", "d50")
    assert found.device == pytest.approx(DEVICE)
    assert found.xyz == pytest.approx(PRINT, abs=1e-6)
    assert found.white == pytest.approx(PRINT[0], abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        cgats(f"{RGB} {XYZ}", rows(100 * DEVICE, 100 * DISPLAY)),
        cgats(f"{RGB} {XYZ}", rows(255 * DEVICE, 87.3 * DISPLAY)),
        csv("r,g,b,x,y,z", DEVICE, DISPLAY),
        csv("R,G,B,x,y,X,Y,Z", 1023 * DEVICE, DEVICE[:, :2], 450 * DISPLAY),
        csv("R,G,B,L,a,b", DEVICE, transform(DISPLAY, XYZ_D50, LAB_D50)),
        csv("B,G,R,L,A,B", DEVICE[:, ::-1], transform(DISPLAY, XYZ_D50, LAB_D50)),
        csv("L,A,B,R,G,B", transform(DISPLAY, XYZ_D50, LAB_D50), DEVICE),
    ],
    ids=["relative", "absolute", "0-1", "with chromaticity", "lab", "bgr", "lab first"],
)
def test_one_display_on_any_scale(load, content):
    found = load(content)
    assert (found.kind, found.illuminant) == ("rgb", None)
    assert found.device == pytest.approx(DEVICE)
    assert found.xyz == pytest.approx(DISPLAY, abs=1e-6)


@pytest.mark.parametrize("names", ["R G B L* a* b*", "R G B L a b", "r g b L* a* b*"])
def test_blue_and_b_are_told_apart_in_any_order(load, names):
    values = np.hstack([255 * DEVICE, transform(DEVICE, Representation(), LAB_D50)])
    random = np.random.default_rng(0)
    for order in (range(5, -1, -1), *(random.permutation(6) for _ in range(40))):
        found = load(csv(",".join(names.split()[i] for i in order), values[:, order]))
        assert found.device == pytest.approx(DEVICE)
        assert found.xyz == pytest.approx(DISPLAY, abs=1e-6)


def test_a_missing_white_is_estimated_with_a_warning(load):
    device = cube_lattice(6)[1:]
    with pytest.warns(MactWarning, match="no patch is white"):
        found = load(csv("C,M,Y,L,a,b", device, NEUGEBAUER["printed_lab"](device)))
    assert found.white == pytest.approx(PRINT[0], rel=0.1)


def with_line(text, number, line):
    lines = text.split("\n")
    return "\n".join([*lines[: number - 1], line, *lines[number:]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(CLEAN, 9, "0 0 50 1 nan 1"), "line 9: 'nan' is not a finite number"),
        (with_line(CLEAN, 9, "0 0 50 1 1"), "line 9: 5 values stand under 6 fields"),
        (with_line(CLEAN, 9, "0 0 -50 1 1 1"), "line 9: a device value lies outside"),
        (with_line(CLEAN, 9, "0 0 500 1 1 1"), "line 9: its largest device value, 500"),
        (with_line(CLEAN, 9, ""), "line 35: the data ends after 26 rows, but NUMBER_OF_SETS is 27"),
        (CLEAN.replace("END_DATA\n", ""), "line 35: the file ends before END_DATA"),
        (CLEAN.replace("XYZ_", "SPEC_"), "line 3: no XYZ or Lab columns"),
        (with_line(CLEAN_CSV, 4, "0,0,100,1,,1"), "line 4: an empty cell"),
        (CLEAN_CSV.replace(".", ","), "line 2: 12 values stand under 6 fields"),
        (CLEAN_CSV.partition("\n")[2], "no line is a CSV header"),
        (csv("R,G,B,X,Y,Z", DEVICE[:4], PRINT[:4]), "4 distinct patches"),
        (csv("R,G,B,X,Y,Z", DEVICE, 0 * PRINT), "measures as black"),
        ("", "empty"),
    ],
    ids=lambda value: value[:24],
)
def test_errors_give_the_file_and_the_line(load, content, message):
    with pytest.raises(MactError, match=rf"chart\.txt: .*{message}"):
        load(content)


def test_the_size_limit(load, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_BYTES", 1 << 20)
    with pytest.raises(MactError, match="larger than 1 MB"):
        load(CLEAN + "#" * (1 << 20))


@pytest.mark.parametrize("content", [CLEAN, CLEAN_CSV], ids=["cgats", "csv"])
@pytest.mark.slow
def test_a_damaged_file_is_refused_or_still_sound(load, content):
    random, refused = np.random.default_rng(0), 0
    warnings.simplefilter("ignore", MactWarning)
    for _ in range(300):
        try:
            found = load(damage(content.encode(), random))
        except MactError:
            refused += 1
        else:
            assert ((found.device >= 0) & (found.device <= 1)).all()
            assert np.isfinite(found.xyz).all()
            assert found.white.min() > 0
    assert 100 < refused < 300


@needs_corpus
@pytest.mark.parametrize(
    ("name", "kind", "patches"),
    [
        ("cmyk_FOGRA29L.ti3", "cmy", 794),
        ("cmyk_FOGRA39L.ti3", "cmy", 795),
        ("cmyk_TR002.ti3", "cmy", 250),
        ("display_dell_u2713hm.ti3", "rgb", 909),
        ("display_dell_up2516d.ti3", "rgb", 172),
        ("display_oled.csv", "rgb", 1538),
        ("display_rgbw_lcd.txt", "rgb", 602),
        ("example_reflective_display.txt", "rgb", 602),
        ("printer_selphy_cp730.ti3", "rgb", 104),
        ("synthetic_srgb.txt", "rgb", 602),
    ],
)
def test_the_corpus_loads(name, kind, patches):
    found = read_measurements(CORPUS / "measurements" / name)[0]
    assert (found.kind, len(found.device)) == (kind, patches)
    assert 0.5 < found.white[1] <= 1
