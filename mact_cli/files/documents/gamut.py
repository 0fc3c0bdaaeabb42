"""The JSON file that `mact gamut fit` writes."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mact_cli.arrays import Floats
from mact_cli.color.whites import white_xyz
from mact_cli.errors import MactError, unknown_version
from mact_cli.files.atomic import atomic_output
from mact_cli.files.documents.plain_text import read_bytes
from mact_cli.gamut import cube
from mact_cli.gamut.devices import MAX_SAMPLES, chromaticity
from mact_cli.gamut.mesh import Mesh
from mact_cli.gamut.model import MAX_ORDER, MIN_ORDER, Gamut, Polynomial
from mact_cli.gamut.slices import neutral_range

FORMAT_VERSION = 1
MAX_BYTES = 16 << 20
_DECIMALS = 5
# Far beyond any Lab coordinate.
_LARGEST = 1e4
_WAY_OUT = "make one with: mact gamut fit SOURCE -o gamut.json"


def write_gamut(path: Path, gamut: Gamut) -> None:
    mesh = gamut.mesh
    lab = mesh.lab.round(_DECIMALS) + 0.0
    white = white_xyz(mesh.white)
    document = {
        "format": "mact-gamut",
        "format_version": FORMAT_VERSION,
        "name": gamut.name,
        "device": gamut.kind,
        "white": white.tolist(),
        "diffuser": None if mesh.diffuser is None else mesh.diffuser.tolist(),
        "volume": round(gamut.volume, 1),
        "order": gamut.order,
        "faces": [
            {"face": name, **{key: value.tolist() for key, value in vars(polynomial).items()}}
            for name, polynomial in zip(gamut.face_names, gamut.polynomials, strict=True)
        ],
        "edges": {name: edge.tolist() for name, edge in cube.edges(lab, gamut.kind)},
        "mesh": lab.tolist(),
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    with atomic_output(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_gamut(path: Path) -> Gamut:
    """The volume and the edges are for other programs: here they come from the mesh."""
    content = read_bytes(path, MAX_BYTES)
    try:
        return _interpret(_document(content))
    except MactError as error:
        raise MactError(f"{path}: {error}") from error


def _document(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if b'"mact-gamut"' in content:
            where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise MactError(f"its JSON is damaged{where}; fit the gamut again") from error
        document = None
    if not isinstance(document, dict) or document.get("format") != "mact-gamut":
        raise MactError(f"it is not a gamut file; {_WAY_OUT}")
    if (version := document.get("format_version")) != FORMAT_VERSION:
        raise unknown_version(version, FORMAT_VERSION)
    return document


def _interpret(document: dict[str, Any]) -> Gamut:
    name, kind, order, faces = map(document.get, ("name", "device", "order", "faces"))
    if not isinstance(name, str):
        raise _damaged("name")
    if not isinstance(kind, str) or kind not in cube.FACE_NAMES:
        raise _damaged("device")
    if not isinstance(order, int) or not MIN_ORDER <= order <= MAX_ORDER:
        raise _damaged("order")
    if not isinstance(faces, list) or len(faces) != 6:
        raise _damaged("faces")
    polynomials = tuple(
        Polynomial(
            _numbers(face, "offset", (2,)),
            _numbers(face, "scale", (2,), lowest=1e-9),
            _numbers(face, "coefficients", (order, order), lowest=-1e30, highest=1e30),
        )
        for face in faces
    )
    return Gamut(name, kind, _mesh(document), polynomials)


def _mesh(document: dict[str, Any]) -> Mesh:
    shapes = ((6, size, size, 3) for size in range(2, MAX_SAMPLES + 1))
    lab = _numbers(document, "mesh", *shapes)
    white = chromaticity(_numbers(document, "white", (3,), lowest=1e-3))
    diffuser = None
    if document.get("diffuser") is not None:
        diffuser = _numbers(document, "diffuser", (3,), lowest=1e-3)
    mesh = Mesh(lab, white, diffuser)
    if not cube.is_closed(lab):
        raise MactError("the faces of its mesh do not meet; fit the gamut again")
    neutral_range(mesh)
    return mesh


def _numbers(
    holder: Any,
    key: str,
    *shapes: tuple[int, ...],
    lowest: float = -_LARGEST,
    highest: float = _LARGEST,
) -> Floats:
    try:
        values = np.array(holder[key], dtype=np.float64)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise _damaged(key) from error
    if values.shape not in shapes or not ((lowest <= values) & (values <= highest)).all():
        raise _damaged(key)
    return values


def _damaged(key: str) -> MactError:
    return MactError(f'its "{key}" is missing or damaged; fit the gamut again')
