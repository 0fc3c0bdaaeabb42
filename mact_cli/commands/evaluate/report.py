"""`mact evaluate`'s rows as tables, and `--paper`'s figures beside the published ones."""

from collections.abc import Sequence
from itertools import groupby

import click

from mact_cli.arrays import Array
from mact_cli.color.distance import METRICS
from mact_cli.commands.shared import measuring
from mact_cli.commands.shared.measuring import end_label, method_label
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.paper import EXPLANATIONS, paper_rows, probability_rows

_FIGURES = [Column(name, name, ".2e") for name in ("mean", "rms", "p99", "max")]


def show_errors(rows: Sequence[Row], is_all_colors: bool) -> None:
    sources = {row["source"] for row in rows}
    # Whichever end varies names the rows.
    key, other = ("space", "source") if len(sources) == 1 else ("source", "space")
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[other], []).append({**row, "label": method_label(row)})
    columns = [
        Column(key, "to" if key == "space" else "from"),
        Column("label", "method"),
        *_FIGURES,
        Column("worst", "worst input", color_text),
    ]
    extent = "all 16,777,216 colours" if is_all_colors else f"{rows[0]['pixels']:,} pixels"
    for name, group in groups.items():
        direction = "from" if other == "source" else "to"
        show_table(columns, group, f"Accuracy {direction} {end_label(name)}, over {extent}")
        click.echo()
    show_text(_explanation(rows))


def show_errors_by_image(files: Sequence[Sequence[Row]]) -> None:
    """`files` has each file's rows, in one order. The tables have a row for each file."""
    columns = [Column("image", "image"), Column("source", "from"), *_FIGURES]
    for group in zip(*files, strict=True):
        title = f"Accuracy to {group[0]['space']}, file by file: {method_label(group[0])}"
        show_table(columns, group, title)
        click.echo()


def _explanation(rows: Sequence[Row]) -> str:
    spaces: dict[str, dict[str, None]] = {}
    for row in rows:
        spaces.setdefault(row["metric"], {})[row["space"]] = None
    parts = [f"{METRICS[name].symbol} for {', '.join(used)}" for name, used in spaces.items()]
    return (
        f"Each figure is a distance between the {kernel_name()} kernel's result and the float64 "
        f"definition: {'; '.join(parts)}."
    )


def color_text(values: Array) -> str:
    return " ".join(f"{value:.4g}" if values.dtype.kind == "f" else str(value) for value in values)


_ERROR_COLUMNS = [
    Column("label", "method"),
    *(
        column
        for name in ("mean", "max")
        for column in (
            Column(name, name, ".6f"),
            Column(f"published_{name}", "published", ".6f"),
            Column(f"{name}_difference", "diff", "+z.1%"),
        )
    ),
]
_PROBABILITY_COLUMNS = [
    Column("equation", "equation"),
    Column("event", "branch"),
    Column("probability", "measured", ".6f"),
    Column("published", "published", ".6f"),
]


def show_paper(inputs: Inputs, as_json: bool, as_csv: bool) -> None:
    with progress_bar("Measuring the paper's tables") as progress:
        rows = paper_rows(inputs, progress)
    probabilities = probability_rows()
    result = {"kernel": kernel_name(), "notes": EXPLANATIONS, "probabilities": probabilities}
    if measuring.show_data(
        result, rows + probabilities if as_csv else rows, inputs, as_json, as_csv
    ):
        return

    show_text(
        "Celebi, Kingravi and Celiker, Fast Color Space Transformations Using Minimax "
        "Approximations. Measured over all 16,777,216 colours, with the paper's BT.709 curve, on "
        f'the {kernel_name()} kernel. Rows marked "paper" run its printed coefficients; other '
        "minimax rows run our own."
    )
    for table, group in groupby(rows, lambda row: row["table"]):
        labelled = [{**row, "label": method_label(row)} for row in group]
        space, symbol = labelled[0]["space"], METRICS[labelled[0]["metric"]].symbol
        click.echo()
        show_table(_ERROR_COLUMNS, labelled, f"Table {table}: {space}, {symbol}")
        show_text(EXPLANATIONS[table])
    click.echo()
    show_table(_PROBABILITY_COLUMNS, probabilities, "Branch probabilities")
