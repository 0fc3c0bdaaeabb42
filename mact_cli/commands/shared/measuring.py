"""What `mact evaluate` and `mact bench` share: options, and the naming of rows."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import completion
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.messages import note, warn
from mact_cli.commands.shared.options import Command, conversion_options
from mact_cli.commands.shared.tables import Row, json_option, show_csv, show_json
from mact_cli.engine.request import TARGETS
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output, refuse_overwriting
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS
from mact_cli.kernels.binding import fallback_note
from mact_cli.measure.inputs import Inputs


def _pixel_limit(_: click.Context, __: click.Parameter, value: float) -> int:
    if not value >= 1:
        raise UsageError(f"--max-pixels takes a number from 1 up, not {value:g}")
    return int(min(value, sys.maxsize))


_INPUT_OPTIONS = (
    click.argument("paths", nargs=-1, type=click.Path(path_type=Path), metavar="[IMAGE|FOLDER]..."),
    click.option(
        "--to",
        "targets",
        multiple=True,
        metavar="NAME[,NAME]",
        shell_complete=completion.names([*TARGETS, "all"]),
        help=f"{', '.join(SPACES)}, all, rgb or an encoding. "
        "Default: lab,hsi,sct, or rgb when --from is a space or all.",
    ),
    conversion_options(),
    click.option("--all-degrees", is_flag=True, help="Run each degree of the paper's Tables 8-10."),
    click.option(
        "--max-pixels",
        type=float,
        callback=_pixel_limit,
        default=DEFAULT_MAX_PIXELS,
        metavar="N",
        help=f"Limit for images that are held whole. Default: {DEFAULT_MAX_PIXELS // 10**6}e6.",
    ),
)


def input_options(command: Command) -> Command:
    for option in reversed(_INPUT_OPTIONS):
        command = option(command)
    return command


def output_options(plot_help: str) -> Callable[[Command], Command]:
    plot = click.option(
        "--plot", type=click.Path(path_type=Path, readable=False), metavar="FILE", help=plot_help
    )
    csv = click.option("--csv", "as_csv", is_flag=True, help="Print the rows as CSV.")
    return lambda command: plot(json_option(csv(command)))


def check_outputs(inputs: Inputs, plot: Path | None, as_json: bool, as_csv: bool) -> None:
    """Fail before the work if its results could not be given."""
    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    if plot:
        check_plot_path(plot)
        check_output(plot)
        refuse_overwriting(plot, inputs.files())
    if fallback := fallback_note():
        note(fallback)


def show_data(
    result: Mapping[str, Any], rows: Sequence[Row], inputs: Inputs, as_json: bool, as_csv: bool
) -> bool:
    """Report on the inputs, and print JSON or CSV. False if a table is wanted instead."""
    for warning in dict.fromkeys(inputs.warnings):
        warn(warning)
    for name, reason in inputs.skipped.items():
        warn(f"skipped {name}: {reason}")
    if as_json:
        skipped = [{"image": name, "reason": reason} for name, reason in inputs.skipped.items()]
        show_json({**result, "skipped": skipped, "rows": rows})
    elif as_csv:
        show_csv(rows)
    return as_json or as_csv


def method_label(row: Row) -> str:
    """Such as "minimax 4,4 paper" or "prism 33³ caching"."""
    parts = [
        row["method"],
        row["degree"] != "tuned" and row["degree"],
        row["coefficients"] != "own" and row["coefficients"],
        row["lut_size"] and f"{row['lut_size']}³",
        row["lut"] and "file",
        row.get("variant") != "standard" and row.get("variant"),
    ]
    return " ".join(part for part in parts if part)


def conversion_label(row: Row) -> str:
    return f"{row['source']} to {row['space']}"
