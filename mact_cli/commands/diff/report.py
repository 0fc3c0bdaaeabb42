"""What `mact diff` prints, and what makes it fail as a check."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from mact_cli.color.distance import METRICS, Metric
from mact_cli.commands.shared.tables import Column, Row, show_csv, show_json, show_table, show_text
from mact_cli.notices import note
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.operations.diff import FIGURES, Diff, DiffTally
from mact_cli.pipeline.runner import Report

_BATCH_FIGURES = ("mean", "median", "p95", "max")


class Comparison(NamedTuple):
    """What is kept of a pair's report."""

    row: Row
    outputs: list[Path]
    pages: int
    vanished: int

    @classmethod
    def of(cls, report: Report[DiffTally], other: str) -> "Comparison":
        tally = report.tally
        row = {
            "input": input_name(report.input),
            "other": other,
            **(tally.row() if tally else dict.fromkeys(DiffTally().row())),
            "output": str(report.outputs[0]) if report.outputs else None,
            "error": report.error,
        }
        return cls(row, report.outputs, report.pages, tally.vanished if tally else 0)


def metric_label(metric: Metric) -> str:
    """Its symbol, with its weights where they are needed to tell which it is."""
    if metric.weights is None or (metric.weights == (1, 1, 1) and metric.name != "cmc"):
        return metric.symbol
    shown = (
        metric.weights[:2] if metric.name == "cmc" and metric.weights[2] == 1 else metric.weights
    )
    return f"{metric.symbol} ({':'.join(f'{weight:g}' for weight in shown)})"


def decimals(metric: Metric) -> int:
    return 4 if metric == METRICS["deok"] else 2


def show(
    operation: Diff,
    comparisons: Sequence[Comparison],
    unpaired: Sequence[Path],
    is_batch: bool,
    as_json: bool,
    as_csv: bool,
) -> None:
    metric, rows = operation.metric, [each.row for each in comparisons]
    if not is_batch and rows[0]["error"]:
        return
    if as_json:
        setting = {"metric": metric.name, "weights": metric.weights}
        lone = [str(path) for path in unpaired]
        show_json({**setting, "threshold": operation.threshold, "unpaired": lone, "rows": rows})
        return
    if as_csv:
        show_csv(rows)
        for path in unpaired:
            note(f"{path} has no partner")
        return

    spec = f".{decimals(metric)}f"
    columns = [Column(name, name, spec) for name in (_BATCH_FIGURES if is_batch else FIGURES)]
    columns += [
        Column("place", "worst at"),
        Column("above", f"above {operation.threshold:g}", _percentage, is_number=True),
    ]
    shown = [{**each.row, "place": _place(each)} for each in comparisons if not each.row["error"]]
    if not is_batch:
        title = f"{metric_label(metric)} between {rows[0]['input']} and {rows[0]['other']}"
        show_table([Column("pixels", "pixels", ",d"), *columns], shown, title)
        return
    # One picture may be the reference for a whole folder.
    key = "other" if len(rows) > 1 and rows[0]["input"] == rows[1]["input"] else "input"
    title = f"{metric_label(metric)} of {len(shown):,} {'pair' if len(shown) == 1 else 'pairs'}"
    show_table([Column(key, "image"), *columns], shown, title)
    if unpaired:
        click.echo()
        show_text(f"With no partner: {', '.join(map(str, unpaired))}")


def _percentage(share: float) -> str:
    """A few pixels among millions must not pass for none."""
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def _place(comparison: Comparison) -> str | None:
    row = comparison.row
    if not row["max"]:
        return None
    page = f" of page {row['worst_page']}" if comparison.pages > 1 else ""
    return f"{row['worst'][0]},{row['worst'][1]}{page}"


def failures(
    metric: Metric,
    comparisons: Sequence[Comparison],
    unpaired: Sequence[Path],
    figure: str,
    limit: float,
) -> list[str]:
    """A check must not pass because there was nothing to compare."""
    faults = [f"{path} has no partner, so it cannot pass --fail-above" for path in unpaired]
    for each in comparisons:
        row = each.row
        pair = f"{row['input']} and {row['other']}"
        if row["error"]:
            continue
        if not row["pixels"]:
            faults.append(f"{pair}: no pixel was compared, so they cannot pass --fail-above")
        elif row[figure] > limit:
            place = f" at {_place(each)}" if figure == "max" else ""
            faults.append(
                f"{pair}: the {figure} {metric.symbol} is {row[figure]:.4g}{place}, "
                f"above --fail-above {limit:g}"
            )
        elif each.vanished:
            faults.append(
                f"{pair}: {each.vanished:,} pixels show in only one, so they cannot pass "
                "--fail-above; --mask leaves them out"
            )
    return faults
