"""`mact evaluate --paper`: measured figures beside published ones."""

from itertools import groupby

import click

from mact_cli.color.distance import METRICS
from mact_cli.commands.shared import measuring
from mact_cli.commands.shared.progress import progress_bar
from mact_cli.commands.shared.row_labels import method_label
from mact_cli.commands.shared.tables import Column, show_table, show_text
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.paper import EXPLANATIONS, paper_rows, probability_rows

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
