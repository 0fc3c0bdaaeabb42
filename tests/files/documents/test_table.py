import io
import zipfile

import numpy as np
import pytest

from mact_cli.errors import MactError
from mact_cli.files.documents.table import read_table, write_table
from mact_cli.lut.design import even_grid
from mact_cli.lut.sources import TableSource
from mact_cli.lut.table import Table
from tests.lut.helpers import SRGB_TO_LAB, damage
from tests.support import RED, ROOT, planned, resolved

RELEASED = ROOT / "tests" / "released"
COLORS = np.random.default_rng(0).random((300, 3))
HSI = resolved("hsi", angles="degrees")
CHANNELS = [lambda rgb, i=i: SRGB_TO_LAB.function(rgb)[:, [i]] for i in range(3)]
TABLES = {
    "uniform": SRGB_TO_LAB.uniform_table(3),
    "angles": TableSource.from_formula(HSI.origin, HSI.target).uniform_table(3),
    "joint": Table(sequential=(even_grid(SRGB_TO_LAB.function, 3, 27),), output=SRGB_TO_LAB.output),
    "per-channel": Table(
        sequential=tuple(even_grid(channel, 3, 27) for channel in CHANNELS),
        output=SRGB_TO_LAB.output,
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.npz"


def arrays_of(path, name):
    write_table(path, TABLES[name])
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_comes_back_whatever_its_name(path, name):
    write_table(path, TABLES[name])
    table = read_table(path.rename(path.with_suffix(".CUBE")))
    assert (table.output, table.encoding) == (TABLES[name].output, TABLES[name].encoding)
    assert table(COLORS) == pytest.approx(TABLES[name](COLORS), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "red", "brown"),
    [
        ("table-v1-sequential.npz", (53.742, 78.398, 69.292), (48.196, 13.051, 37.264)),
        ("table-v1-uniform.npz", RED, (50.053, 14.1, 34.754)),
        ("table-v1.cube", RED, (50.053, 14.1, 34.754)),
    ],
)
def test_released_files_still_open(name, red, brown):
    table = read_table(RELEASED / name)
    assert (table.output.name, table.output.white, table.encoding) == ("lab", "d65", "srgb")
    found = table(np.array([[1, 0, 0], [0.6, 0.4, 0.2]]))
    assert found == pytest.approx(np.array([red, brown]), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("joint", "format_version", 2, "format version is 2.*upgrade mact"),
        ("joint", "record", "{}", "does not hold a lookup table"),
        ("joint", "grid0_axes", [0, 1, 3], "each input once"),
        ("joint", "grid0_counts1", [3, 3], "do not match"),
        ("joint", "grid0_counts1", [-1, 7, 3], "do not match"),
        ("joint", "grid0_counts1", [2, 4, 3], "do not rise"),
        ("joint", "grid0_counts1", [3.0, 3.0, 3.0], "wrong type"),
        ("joint", "grid0_knots0", [0, np.nan, 1], "do not rise"),
        ("joint", "grid0_knots0", [0, 1 - 1e-12, 1], "do not rise"),
        ("joint", "grid0_values", np.zeros((26, 3)), "do not match"),
        ("joint", "grid0_values", np.full((27, 3), np.inf), "not finite"),
        ("uniform", "values", np.zeros((3, 3, 2, 3)), "shape"),
        ("uniform", "values", np.zeros((1, 1, 1, 3)), "shape"),
        ("uniform", "values", np.full((2, 2, 2, 3), np.nan), "not finite"),
        ("uniform", "values", np.array([{}]), "damaged.*allow_pickle"),
    ],
)
def test_arrays_that_make_no_table_are_refused(path, name, key, value, message):
    np.savez(path, **{**arrays_of(path, name), key: value})
    with pytest.raises(MactError, match=rf"table\.npz: .*{message}"):
        read_table(path)


def test_other_archives_and_absurd_shapes_are_refused(path):
    np.savez(path, pixels=np.zeros(3))
    with pytest.raises(MactError, match="no table"):
        read_table(path)
    header = io.BytesIO()
    shape = {"descr": "<f4", "fortran_order": False, "shape": (10**6, 10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("format_version.npy", header.getvalue())
    with pytest.raises(MactError, match="damaged"):
        read_table(path)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.slow
def test_whatever_survives_damage_is_a_sound_table(path, name):
    random, arrays, refused = np.random.default_rng(0), arrays_of(path, name), 0
    content, keys = path.read_bytes(), [key for key in arrays if arrays[key].ndim]
    for attempt in range(200):
        if attempt % 2:
            path.write_bytes(damage(content, random))
        else:
            # A checksum catches damaged bytes, so also change the numbers behind a valid one.
            key = random.choice(keys)
            changed = arrays[key].copy()
            changed.view(np.uint8).flat[random.integers(changed.nbytes)] = random.integers(256)
            np.savez(path, **{**arrays, key: changed})
        try:
            table = read_table(path)
        except MactError:
            refused += 1
        else:
            assert np.isfinite(planned(lut=table)(COLORS)).all()
    assert 50 < refused < 200
