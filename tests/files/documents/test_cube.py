import re

import numpy as np
import pytest

from mact_cli.errors import MactError
from mact_cli.files.documents import table as table_files
from mact_cli.files.documents.table import read_table, write_table
from tests.lut.helpers import SRGB_TO_LAB, damage
from tests.support import CORPUS, needs_corpus, planned

# Red varies fastest. It halves green, and takes blue from -1 to 2.
ROWS = [f"{r} {g / 2} {3 * b - 1}" for b in (0, 1) for g in (0, 1) for r in (0, 1)]
CLEAN = "\n".join(["LUT_3D_SIZE 2", *ROWS, ""])
COLOR = np.array([0.2, 0.5, 0.9])
COLORS = np.random.default_rng(0).uniform(-0.3, 3.2, (4000, 3)).astype(np.float32)
COLORS[:3000] = np.random.default_rng(1).random((3000, 3))


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "look.cube"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read


def opencolorio(path, method="tetrahedral"):
    ocio = pytest.importorskip("PyOpenColorIO")
    ocio.ClearAllCaches()
    way = ocio.INTERP_TETRAHEDRAL if method == "tetrahedral" else ocio.INTERP_LINEAR
    processor = ocio.Config.CreateRaw().getProcessor(
        ocio.FileTransform(str(path), interpolation=way)
    )
    colors = COLORS.copy()
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(colors)
    return colors


def ours(path, method="tetrahedral"):
    return planned(lut=read_table(path), method=method, max_value=1)(COLORS)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\ufeff" + CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(".", ","),
        CLEAN.lower().rstrip(),
        "TITLE My look 2\n" + CLEAN,
        'TITLE "Café #3"\n'.encode("latin-1") + CLEAN.encode(),
        CLEAN.replace("\n", "  # remark\n\n# LUT_3D_SIZE 9\n  "),
    ],
)
def test_spellings_load_alike_and_keep_values_outside_0_to_1(load, content):
    table = load(content)
    assert table(COLOR) == pytest.approx((0.2, 0.25, 1.7))
    assert table.output is None


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("DOMAIN_MIN -0.2 0 0.9\nDOMAIN_MAX 0.6 2 1\n", (0.5, 0.125, -1)),
        ("LUT_3D_INPUT_RANGE 0 2\n", (0.1, 0.125, 0.35)),
        ("LUT_3D_INPUT_RANGE 0 2\nDOMAIN_MAX 2 2 2\n", (0.1, 0.125, 0.35)),
    ],
)
def test_domains_are_honoured(load, header, expected):
    assert load(header + CLEAN)(COLOR) == pytest.approx(expected, abs=1e-6)


def test_a_shaper_comes_before_the_grid(load):
    header = ["LUT_1D_SIZE 3", "LUT_1D_INPUT_RANGE 0 2", "LUT_3D_SIZE 2", "LUT_3D_INPUT_RANGE 0 4"]
    table = load("\n".join([*header, "0 0 0", "1 2 4", "4 4 4", *ROWS]))
    assert table(COLOR) == pytest.approx((0.05, 0.125, 1.7))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("LUT_IN_VIDEO_RANGE\n" + CLEAN, "line 1: LUT_IN_VIDEO_RANGE is not supported"),
        ("\nLUT_OUT_VIDEO_RANGE\n" + CLEAN, "line 2: LUT_OUT_VIDEO_RANGE is not supported"),
        (CLEAN.replace("1 0.0 -1", "1 nan -1"), "line 3: 'nan' is not a finite number"),
        (CLEAN.replace("0 0.0 -1", "NaN 0 -1"), "line 2: 'NaN' is not a finite number"),
        (CLEAN.replace("1 0.0 -1", "1 1e39 -1"), "line 3: '1e39' is not a finite number"),
        (CLEAN.replace("1 0.0 -1", "1 0"), "line 3: 2 values stand where 3 belong"),
        (CLEAN + "1 1 1", "line 10: the header's sizes allow only 8 rows"),
        (CLEAN.replace(ROWS[7], ""), "line 8: the file ends after 7 of 8 rows"),
        ("LUT_3D_SIZE 2\n", "the file ends after 0 of 8 rows"),
        (CLEAN + "DOMAIN_MAX 2 2 2", "line 10: DOMAIN_MAX stands among the rows"),
        ("LUT_3D_SIZE 99999\n", "line 1: LUT_3D_SIZE must be a whole number from 2 to 256"),
        ("LUT_1D_SIZE 1\n0 0 0", "line 1: LUT_1D_SIZE must be a whole number"),
        ("LUT_3D_SIZE 3\n" + CLEAN, "line 2: LUT_3D_SIZE contradicts line 1"),
        ("DOMAIN_MAX 1 0 1\n" + CLEAN, "line 1: the input range must end above its start"),
        ("LUT_3D_INPUT_RANGE 0 2\nDOMAIN_MAX 1 1 1\n" + CLEAN, "line 1: .* contradicts DOMAIN"),
        ("\n".join(ROWS), "line 1: no LUT_3D_SIZE"),
        ("LUT_2D_SIZE 2", "line 1: 'LUT_2D_SIZE' is no .cube keyword"),
        (b"\x89PNG\0\0x", "not a text file"),
        ("", "empty"),
    ],
)
def test_errors_give_the_file_and_the_line(load, content, message):
    with pytest.raises(MactError, match=rf"look\.cube: .*{message}"):
        load(content)


def test_the_size_limit(load, monkeypatch):
    monkeypatch.setattr(table_files, "MAX_BYTES", 1 << 20)
    with pytest.raises(MactError, match="larger than 1 MB"):
        load(CLEAN + "#" * (1 << 20))


@pytest.mark.filterwarnings("ignore:.*is no .cube keyword")
def test_a_damaged_file_is_refused_or_still_a_sound_table(load):
    random, refusals = np.random.default_rng(0), []
    content = "LUT_1D_SIZE 2\nDOMAIN_MAX 1 2 3\nLUT_3D_SIZE 2\n0 0 0\n1 1 1\n" + "\n".join(ROWS)
    for _ in range(500):
        try:
            table = load(damage(content.encode(), random))
        except MactError as error:
            refusals.append(str(error))
        else:
            assert np.isfinite(planned(lut=table, max_value=1)(COLORS)).all()
    assert 250 < len(refusals) < 500
    assert all(re.search(r"line \d+:|not a text file|is empty", text) for text in refusals)


@pytest.mark.parametrize("method", ["tetrahedral", "trilinear"])
@pytest.mark.parametrize("seed", range(4))
def test_random_tables_give_opencolorios_result(tmp_path, method, seed):
    random, path = np.random.default_rng(seed), tmp_path / "random.cube"
    size, curve = random.integers(2, 9, 2)
    header = [f"LUT_1D_SIZE {curve}", "LUT_1D_INPUT_RANGE -0.25 2", f"LUT_3D_SIZE {size}"]
    np.savetxt(
        path, random.random((curve + size**3, 3)), "%f", header="\n".join(header), comments=""
    )
    assert np.abs(ours(path, method) - opencolorio(path, method)).max() < 1e-5


def test_our_cube_is_plain_and_opencolorio_reads_it(tmp_path):
    path = tmp_path / "lab.cube"
    write_table(path, table := SRGB_TO_LAB.uniform_table(9))
    assert re.findall("^[A-Z].*", path.read_text(), re.MULTILINE) == ["LUT_3D_SIZE 9"]
    assert np.abs(opencolorio(path) - table(COLORS.astype(np.float64))).max() < 1e-4
    assert read_table(path).output == table.output


@needs_corpus
@pytest.mark.parametrize("method", ["tetrahedral", "trilinear"])
def test_the_corpus_gives_opencolorios_result(tmp_path, method):
    paths = sorted((CORPUS / "cube").glob("*.cube"))
    assert paths
    for path in paths:
        # OpenColorIO refuses a TITLE in the Resolve dialect.
        untitled = tmp_path / path.name
        untitled.write_text(re.sub("TITLE.*", "", path.read_text()))
        # One table reaches 704, where a step of float32 is 6e-5.
        expected = pytest.approx(opencolorio(untitled, method), abs=1e-5, rel=2**-22)
        assert ours(path, method) == expected, path.name
