import json

import numpy as np
import pytest

from mact_cli.errors import MactError
from mact_cli.files.documents.gamut import read_gamut, write_gamut
from tests.gamut.support import named_gamut
from tests.support import RED, ROOT

RELEASED = ROOT / "tests" / "released" / "version1.gamut.json"


def test_the_released_file_still_opens():
    gamut = read_gamut(RELEASED)
    assert (gamut.name, gamut.kind, gamut.order) == ("display.ti3", "rgb", 3)
    assert gamut.mesh.white == (0.3127, 0.3290)
    assert gamut.volume == pytest.approx(833_000, rel=0.005)
    assert np.allclose(gamut.mesh.lab[1, 0, 0], RED, atol=1e-3)
    assert gamut.polynomials[1].lightness(np.array(RED)) == pytest.approx(53.492, abs=1e-3)


def test_another_program_can_use_the_polynomials_and_edges(tmp_path):
    write_gamut(tmp_path / "g.json", named_gamut("srgb"))
    document = json.loads((tmp_path / "g.json").read_text())
    assert len(document["edges"]) == 12
    face = document["faces"][1]
    assert face["face"] == "R=255"
    for lightness, a, b in document["edges"]["RY"]:
        x, y = (np.array([a, b]) - face["offset"]) / face["scale"]
        terms = (p * x**i * y**j for (i, j), p in np.ndenumerate(face["coefficients"]))
        assert sum(terms) == pytest.approx(lightness, abs=0.3)
    assert read_gamut(tmp_path / "g.json").volume == pytest.approx(document["volume"], abs=1)


@pytest.mark.parametrize(
    "value", [None, "text", -1e300, 10**400, [], {}, [[1, 2], [3]], [float("nan")] * 3, [{}] * 6]
)
@pytest.mark.parametrize(
    "key", ["format", "format_version", "device", "white", "order", "faces", "mesh"]
)
def test_a_damaged_key_is_an_error_that_names_the_file(tmp_path, key, value):
    path = tmp_path / "g.json"
    path.write_text(json.dumps(json.loads(RELEASED.read_text()) | {key: value}))
    with pytest.raises(MactError, match=r"g\.json: "):
        read_gamut(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda mesh: mesh + np.arange(6)[:, None, None, None], "do not meet"),
        (lambda mesh: mesh + np.array([0, 500, 0]), "no range of greys"),
        (lambda mesh: mesh * 0, "no range of greys"),
        (lambda mesh: mesh * np.nan, '"mesh" is missing or damaged'),
    ],
)
def test_a_mesh_that_is_no_gamut_is_refused(tmp_path, change, cause):
    document = json.loads(RELEASED.read_text())
    document["mesh"] = change(np.array(document["mesh"])).tolist()
    (tmp_path / "g.json").write_text(json.dumps(document))
    with pytest.raises(MactError, match=cause):
        read_gamut(tmp_path / "g.json")


def test_files_saved_by_other_editors_or_cut_short(tmp_path):
    path = tmp_path / "g.json"
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text(RELEASED.read_text(), encoding, newline="\r\n")
        assert read_gamut(path).order == 3
    path.write_bytes(RELEASED.read_bytes()[:900])
    with pytest.raises(MactError, match="damaged at line"):
        read_gamut(path)
