"""What `mact info` says of a measurement file, a table, a fit or a gamut."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from mact_cli.color.whites import white_xyz
from mact_cli.files.documents.fit import fit_document, read_fit
from mact_cli.files.documents.gamut import read_gamut
from mact_cli.files.documents.kinds import DocumentKind
from mact_cli.files.documents.measurements.reader import read_measurements
from mact_cli.files.documents.measurements.stated import Stated
from mact_cli.files.documents.table import read_table_and_format
from mact_cli.lut.uniform import Shaper, UniformGrid
from mact_cli.minimax.approximant import degree_label, variable_label

# The keys of --json, and the lines for people.
_Description = tuple[dict[str, Any], dict[str, str]]


def describe_document(path: Path, kind: DocumentKind, given: dict[str, Any]) -> _Description:
    """`given` holds the options that describe a measurement file."""
    if kind == "measurements":
        account = read_measurements(path, Stated.parse(**given))[1]
        keys, lines = asdict(account), {"format": f"measurements, {account.format}"}
        lines |= account.facts()
    else:
        keys, lines = {"table": _table, "fit": _fit, "gamut": _gamut}[kind](path)
    return {"file": str(path), "kind": kind, **keys}, {"file": str(path), **lines}


def _table(path: Path) -> _Description:
    table, format = read_table_and_format(path)
    first, output = table.shaper or table.uniform, table.output
    last = table.uniform or table.shaper
    values = [grid.values for grid in table.sequential] or ([last.values] if last else [])
    keys = {
        "format": format,
        "grid": "uniform" if table.uniform else "sequential" if table.sequential else None,
        "size": table.uniform.size if table.uniform else None,
        "points": table.points,
        "per_channel": len(table.sequential) > 1,
        "curve_size": table.shaper.size if table.shaper else None,
        "input_min": first.low if first else (0, 0, 0),
        "input_max": first.high if first else (1, 1, 1),
        "encoding": table.encoding,
        "space": output.name if output else None,
        "white": output.white_in_use if output else None,
    }
    stages = [f"a curve of {table.shaper.size:,} points"] if table.shaper else []
    if table.uniform:
        stages.append(f"a uniform grid of {table.uniform.size}³ points")
    elif table.sequential:
        each = ", for each channel" if keys["per_channel"] else ""
        stages.append(f"a sequential grid of {table.points:,} points{each}")
    yields = "not stated; taken for RGB in the picture's own encoding"
    if output:
        yields = output.name + (f", white {keys['white']}" if keys["white"] else "")
    else:
        yields += f", from {min(each.min() for each in values):.4g}"
        yields += f" to {max(each.max() for each in values):.4g}"
    return keys, {
        "format": f"lookup table, {format}",
        "holds": ", then ".join(stages),
        "takes": f"{table.encoding or 'stored'} values {_domain(first)}",
        "yields": yields,
    }


def _domain(first: Shaper | UniformGrid | None) -> str:
    ends = (first.low, first.high) if first else ((0,), (1,))
    low, high = (" ".join(f"{x:g}" for x in (end if len({*end}) > 1 else end[:1])) for end in ends)
    return f"from {low} to {high}"


def _fit(path: Path) -> _Description:
    fit = read_fit(path)
    keys = {"format": "fit", **fit_document(fit)}
    form = "a rational function" if fit.degree[1] else "a polynomial"
    error = f"{fit.max_error:.6e} {fit.error_kind}, in {fit.precision}, as the file states it"
    return keys, {
        "format": "fit",
        "function": f"{fit.function} on [{fit.interval[0]:.7g}, {fit.interval[1]:.7g}]",
        "form": f"{form} of degree {degree_label(fit.degree)} in {variable_label(fit.shift)}",
        "error": "not stated" if keys["max_error"] is None else error,
    }


def _gamut(path: Path) -> _Description:
    gamut = read_gamut(path)
    white, levels = white_xyz(gamut.mesh.white), gamut.mesh.lab.shape[1]
    x, y, _ = white / white.sum()
    keys = {
        "format": "gamut",
        "name": gamut.name,
        "device": gamut.kind,
        "white": white,
        "order": gamut.order,
        "levels": levels,
        "volume": gamut.volume,
    }
    return keys, {
        "format": "gamut",
        "device": f"{gamut.name}, {gamut.kind.upper()}",
        "white": f"x {x:.4f}, y {y:.4f}",
        "surface": f"polynomials of order {gamut.order}, and a mesh of {levels}×{levels}×6 colours",
        "volume": f"{gamut.volume:,.0f} cubic Lab units",
    }
