"""`mact lut compare`: the errors of uniform, least-squares and minimax grids of equal size."""

import math
from typing import Any

import click

from mact_cli.commands.lut.source import SourceChoice, model_summary, source_facts, source_options
from mact_cli.commands.shared import groups
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.tables import Column, json_option, show_json, show_table, show_text
from mact_cli.errors import UsageError
from mact_cli.lut.comparison import GRIDS_COMPARED, PAPER_SIDES, compare
from mact_cli.spellings import choose

_HEADINGS = ("Uniform", "Min MSE", "Minimax", "Minimax, 1 grid")


@click.command(
    "compare",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact lut compare --to lab --hold b=0.5 --points 64
  # In the checkout, which has a sample of measurements:
  mact lut compare --measurements sample_images/printer.ti3 \\
    --hold c=0.25 --points 100 --json""",
)
@source_options
@click.option(
    "--points",
    multiple=True,
    metavar="N[,N...]",
    help="The sizes to compare. Default: 1000,3375,15625; with --hold, the same nodes per axis.",
)
@click.option(
    "--hold",
    multiple=True,
    metavar="INPUT=VALUE",
    help="Hold an input at a value in 0-1, such as r=0.5: once for 2D grids, twice for 1D.",
)
@json_option
def command(points: tuple[str, ...], hold: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Compare four grids of the same size.

    This is Agar and Allebach's Table 1. The uniform grid is trilinear. Min MSE and Minimax have a
    grid for each channel; the last column has one for all three.
    """
    chosen, budgets = SourceChoice.parse(**keywords), _budgets(points)
    source, model = chosen.load()
    held = _held(hold, source.inputs.lower())
    budgets = budgets or [side ** (3 - len(held)) for side in PAPER_SIDES]
    rows: list[dict[str, Any]] = []
    with progress_bar("Designing grids") as report:
        for each in compare(source, budgets, held):
            names = {key: getattr(each, key) for key in ("budget", "grid", "per_channel", "points")}
            rows.append({**names, "max": each.accuracy.max, "rms": each.accuracy.rms})
            report(len(rows) / (GRIDS_COMPARED * len(budgets)))

    facts = source_facts(source, model)
    held_by_name = {source.inputs[axis]: value for axis, value in held.items()}
    if as_json:
        show_json({**facts, "held": held_by_name, "rows": rows})
        return
    subject = source.name + "".join(f", {name} = {at:g}" for name, at in held_by_name.items())
    columns = [Column("budget", "Points", ",d"), *(Column(h, h, "#.4g") for h in _HEADINGS)]
    for key, label in (("max", "Largest"), ("rms", "RMS")):
        errors = iter(row[key] for row in rows)
        wide = [{"budget": budget, **{h: next(errors) for h in _HEADINGS}} for budget in budgets]
        show_table(columns, wide, f"{label} {source.metric.symbol}: {subject}")
        if key == "max" or model:
            click.echo()
    if model:
        show_text(f"{model_summary(facts)} A table's error is against this model.")


def _budgets(texts: tuple[str, ...]) -> list[int]:
    parts = [part.strip() for text in texts for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 12 for part in parts):
        raise UsageError(f"--points {','.join(texts)!r} is not whole numbers such as 1000,3375")
    return [int(part) for part in parts]


def _held(texts: tuple[str, ...], inputs: str) -> dict[int, float]:
    held = {}
    for text in texts:
        name, _, number = text.partition("=")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not 0 <= value <= 1:
            raise UsageError(f"--hold {text!r} needs a value from 0 to 1, as in {inputs[0]}=0.5")
        held[inputs.index(choose("input", name, inputs))] = value
    if len(held) == 3:
        raise UsageError("with all three inputs held there is nothing to interpolate; hold fewer")
    return held
