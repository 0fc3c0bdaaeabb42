"""`mact evaluate --distances`: the error of the colour differences themselves."""

from mact_cli.color.distance import DIFFERENCES, difference_named
from mact_cli.commands.shared.measuring import show_data
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.tables import Column, show_table, show_text
from mact_cli.errors import MactError
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.differences import EVALUATED_PAIRS, evaluate_differences
from mact_cli.measure.inputs import Inputs

_COLUMNS = [
    Column("metric", "metric"),
    Column("kind", "colours"),
    Column("pairs", "pairs", ",d"),
    Column("on_jump", "on a jump", ",d"),
    Column("mean", "mean", ".2e"),
    Column("max", "max", ".2e"),
]


def show_difference_errors(
    metric: str | None,
    pairs: int | None,
    fail_above: float | None,
    inputs: Inputs,
    as_json: bool,
    as_csv: bool,
) -> None:
    metrics = [difference_named(name) for name in ([metric] if metric else DIFFERENCES)]
    with progress_bar("Evaluating") as progress:
        rows = evaluate_differences(metrics, pairs or EVALUATED_PAIRS, inputs.job.threads, progress)
    if not show_data({"kernel": kernel_name()}, rows, inputs, as_json, as_csv):
        show_table(_COLUMNS, rows, f"Error of the distances, on the {kernel_name()} kernel")
        show_text(
            "Against the float64 formulas, on seeded CIELAB pairs. Those that lie on a jump of the "
            "formula itself, as opposite hues do in de2000, are counted and left out."
        )
    worst = max(rows, key=lambda row: row["max"])
    if fail_above is not None and worst["max"] > fail_above:
        pair = " ".join(f"{value:.6g}" for value in worst["worst"])
        raise MactError(
            f"{worst['metric']} is off by {worst['max']:.3g} at ({pair}), "
            f"above --fail-above {fail_above:g}"
        )
