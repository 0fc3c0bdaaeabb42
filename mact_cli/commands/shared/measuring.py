"""The options that `mact evaluate` and `mact bench` share, and what their rows are called."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from mact_cli.color.registry import SPACES
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.figures import check_plot_path
from mact_cli.commands.shared.groups import Command
from mact_cli.commands.shared.options import (
    conversion_options,
    given_besides,
    mention_unused,
    reading_options,
    recursive_option,
    source_option,
)
from mact_cli.commands.shared.running import check_streams, mention_setting
from mact_cli.commands.shared.tables import Row, json_option, show_csv, show_json
from mact_cli.engine.resolve.request import TARGETS, Request
from mact_cli.errors import UsageError
from mact_cli.files.atomic import check_output
from mact_cli.files.keywords import named_files
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.variants import MIXED
from mact_cli.pipeline import tasks
from mact_cli.pipeline.job import Job, pixel_limit

MOST_PAIRS = 100_000_000
_FOR_FILES = ("-r", "--max-pixels")

_INPUT_OPTIONS = (
    click.argument(
        "paths",
        nargs=-1,
        type=click.Path(path_type=Path, allow_dash=True),
        metavar="[IMAGE|FOLDER]...",
    ),
    click.option(
        "--to",
        "targets",
        multiple=True,
        metavar="NAME[,NAME]",
        shell_complete=completion.names([*TARGETS, "all"]),
        help=f"{', '.join(SPACES)}, all, rgb or an encoding. "
        "Default: lab,hsi,sct, or rgb when --from is a space or all.",
    ),
    source_option("Or all, for each space in turn. "),
    conversion_options(without=("source",)),
    groups.METHOD.option(
        "--all-degrees", is_flag=True, help="Run each degree of the paper's Tables 8-10."
    ),
    recursive_option,
    reading_options,
)


def input_options(command: Command) -> Command:
    for option in reversed(_INPUT_OPTIONS):
        command = option(command)
    return command


def output_options(plot_help: str) -> Callable[[Command], Command]:
    plot = groups.REPORT.option(
        "--plot", type=click.Path(path_type=Path, readable=False), metavar="FILE", help=plot_help
    )
    csv = groups.REPORT.option("--csv", "as_csv", is_flag=True, help="Print the rows as CSV.")
    return lambda command: plot(json_option(csv(command)))


def distance_options(what: str) -> Callable[[Command], Command]:
    flag = groups.INSTEAD.option(
        "--distances", is_flag=True, help=f"Measure the {what} of mact diff's metrics instead."
    )
    pairs = groups.INSTEAD.option(
        "--pairs",
        type=click.IntRange(5, MOST_PAIRS),
        metavar="N",
        help="How many pairs of colours --distances takes.",
    )
    return lambda command: flag(pairs(command))


def refuse_all_but(names: Collection[str], reason: str) -> None:
    """For an option that has no use for the others. `names` are the parameters that may stay."""
    if others := given_besides(names):
        raise UsageError(f"{reason}; drop {others[0]}")


def check_distance_options(distances: bool, pairs: int | None, *own_names: str) -> None:
    if distances:
        names = ("distances", "pairs", "metric", "threads", "as_json", "as_csv", *own_names)
        refuse_all_but(names, "--distances runs on seeded pairs of CIELAB colours")
    elif pairs:
        raise UsageError("--pairs is for --distances; give that too")


def job_for(request: Request, max_pixels: float | None, keywords: dict[str, Any]) -> Job:
    """How the images are read. Any of the command's requests will do: they share these options."""
    also_reads = tuple(named_files(keywords).values())
    return Job(request, max_pixels=pixel_limit(max_pixels), also_reads=also_reads)


def check_outputs(inputs: Inputs, plot: Path | None, as_json: bool, as_csv: bool) -> None:
    """Fail before the work if its results could not be given."""
    if as_json and as_csv:
        raise UsageError("choose one of --json and --csv")
    if plot:
        check_plot_path(plot)
        check_output(plot)
        tasks.check_outputs(inputs.tasks, inputs.job, {"--plot": plot})
    if not inputs.paths:
        unused = [name for name in given_besides(()) if name in _FOR_FILES]
        mention_unused(unused, "it is for image files, and none is named")
    for task in inputs.tasks[:1]:
        check_streams(task, inputs.job, as_json)
    mention_setting(inputs.job)


def show_data(
    result: Mapping[str, Any], rows: Sequence[Row], inputs: Inputs, as_json: bool, as_csv: bool
) -> bool:
    """Print JSON or CSV. False if a table is wanted instead."""
    if as_json:
        skipped = [{"image": name, "reason": reason} for name, reason in inputs.skipped.items()]
        show_json({**result, "skipped": skipped, "rows": rows})
    elif as_csv:
        show_csv(rows)
    return as_json or as_csv


def method_label(row: Row) -> str:
    """Such as "default", "minimax 4,4 paper" or "prism 33³ caching"."""
    if row["degree"] == "tuned":
        return "default"
    parts = [
        row["method"],
        row["degree"],
        row["coefficients"] != "own" and row["coefficients"],
        row["lut_size"] and f"{row['lut_size']}³",
        row["lut"] and "file",
        row.get("variant") != "standard" and row.get("variant"),
    ]
    return " ".join(part for part in parts if part)


def conversion_label(row: Row) -> str:
    return f"{end_label(row['source'])} to {end_label(row['space'])}"


def end_label(name: str) -> str:
    return "each file's encoding" if name == MIXED else name


def split_defaults(rows: Sequence[Row], has_degree: bool) -> tuple[list[Row], list[Row]]:
    """The rows that were asked for, and the default kernel's that stand beside a --degree."""
    defaults = [row for row in rows if has_degree and row["degree"] == "tuned"]
    return [row for row in rows if not (has_degree and row["degree"] == "tuned")], defaults
