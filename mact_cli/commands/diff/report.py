"""What `mact diff` prints."""

from typing import Any

import click

from mact_cli.color.distance import METRICS, Metric
from mact_cli.commands.shared.live import LiveRows
from mact_cli.commands.shared.tables import Column, Row, show_csv, show_json, show_table, show_text
from mact_cli.notices import note
from mact_cli.pipeline.comparing.comparison import Comparison
from mact_cli.pipeline.comparing.tally import FIGURES, DiffTally
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.runner import Report
from mact_cli.pipeline.tasks import Task

_FEW_FIGURES = ("mean", "median", "p95", "max")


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


class Printer:
    """Takes the rows as they come. It keeps one for each pair, and none of those of pages."""

    def __init__(self, comparison: Comparison, as_json: bool, as_csv: bool) -> None:
        self._comparison, self._operation = comparison, comparison.operation
        self._as_json, self._as_csv = as_json, as_csv
        self._is_batch, self._per_page = bool(comparison.folders), comparison.job.per_page
        self._live = LiveRows(lambda rows: (self._columns(), self._title()), as_json, as_csv)
        self.rows: list[Row] = []
        self._shown: list[Row] = []
        # Rows that were judged, and those of them that failed. A file with no partner is one.
        lone = comparison.unpaired if self._operation.check else []
        self._judged = self._failed = len(lone)
        # What is still to be said on stderr, and the first fault among the pair's pages.
        self.faults = [f"{path} has no partner, so it cannot pass --fail-above" for path in lone]
        self._page_fault: str | None = None

    @property
    def has_failed(self) -> bool:
        return bool(self.faults) or any(row["error"] for row in self.rows)

    def take_page(self, task: Task, rows: list[dict[str, Any]]) -> None:
        for row in rows:
            self._show_live(self._comparison.named(task, row))
            if row.get("failure"):
                self._page_fault = self._page_fault or f"on page {row['page']}, {row['failure']}"

    def take_pair(self, task: Task, report: Report[DiffTally], row: dict[str, Any]) -> None:
        self.rows.append(row)
        if self._per_page:
            for closing in self._comparison.closing_rows(task, report, row):
                self._show_live(closing)
        else:
            self._count(row)
            self._shown.append({**row, "place": _place(row, report.pages)})
        failure, self._page_fault = row.get("failure") or self._page_fault, None
        if row["error"] and not report.error:
            self.faults.append(row["error"])
        elif failure and not row["error"]:
            self.faults.append(f"{row['input']} and {row['other']}: {failure}")

    def close(self) -> None:
        operation, unpaired = self._operation, self._comparison.unpaired
        result: dict[str, Any] = {
            "metric": operation.metric.name,
            "weights": operation.metric.weights,
            "threshold": operation.threshold,
            "unpaired": [str(path) for path in unpaired],
        }
        if operation.check:
            result["passed"] = not self.has_failed
        if self._per_page:
            self._live.close(result)
        elif not self._is_batch and self.rows[0]["error"]:
            return
        elif self._as_json:
            show_json({**result, "rows": self.rows})
        elif self._as_csv:
            show_csv(self.rows)
        else:
            shown = [row for row in self._shown if operation.check or not row["error"]]
            show_table(self._columns(), shown, self._title(len(shown)))

        if self._as_csv:
            for path in unpaired:
                note(f"{path} has no partner")
        elif not self._as_json:
            self._show_closing_lines()

    def _show_closing_lines(self) -> None:
        lines = []
        if unpaired := self._comparison.unpaired:
            lines.append(f"With no partner: {', '.join(map(str, unpaired))}")
        if self._operation.check and (self._is_batch or self._per_page):
            lines.append(f"{self._judged - self._failed:,} passed, {self._failed:,} failed")
        if lines:
            click.echo()
        for line in lines:
            show_text(line)

    def _show_live(self, row: Row) -> None:
        self._count(row)
        is_data = self._as_json or self._as_csv
        if is_data or self._operation.check or not row["error"]:
            self._live.show([row if is_data else {**row, "place": _place(row)}])

    def _count(self, row: Row) -> None:
        self._judged += 1
        self._failed += not row.get("passed", True)

    def _title(self, pairs: int | None = None) -> str:
        label, tasks = metric_label(self._operation.metric), self._comparison.tasks
        if not self._is_batch:
            first, other = input_name(tasks[0].input), self._comparison.other_name(tasks[0])
            return f"{label} between {first} and {other}"
        pairs = len(tasks) if pairs is None else pairs
        return f"{label} of {pairs:,} {'pair' if pairs == 1 else 'pairs'}"

    def _columns(self) -> list[Column]:
        operation, tasks = self._operation, self._comparison.tasks
        columns = []
        if self._is_batch:
            # One picture may be the reference for a whole folder.
            key = "other" if len(tasks) > 1 and tasks[0].input == tasks[1].input else "input"
            columns.append(Column(key, "image"))
        if self._per_page:
            columns.append(Column("page", "page", "d"))
        is_listing = bool(columns)
        if not is_listing:
            columns.append(Column("pixels", "pixels", ",d"))
        names = list(_FEW_FIGURES if is_listing else FIGURES)
        if operation.check and is_listing:
            # The verdict takes a figure's room, and the figure that it rests on must stay.
            judged = operation.check.figure
            names = [name for name in FIGURES if name in ("mean", "p95", "max", judged)]
        columns += [Column(name, name, f".{decimals(operation.metric)}f") for name in names]
        columns.append(Column("place", "worst at".ljust(9 if self._per_page else 0)))
        columns.append(
            Column("above", f"above {operation.threshold:g}", _percentage, is_number=True)
        )
        if operation.check and is_listing:
            columns.append(Column("passed", "passed", lambda passed: "yes" if passed else "NO"))
        return columns


def _percentage(share: float) -> str:
    """A few pixels among millions must not pass for none."""
    return "<0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def _place(row: Row, pages: int = 1) -> str | None:
    if not row["max"]:
        return None
    page = f" of page {row['worst_page']}" if pages > 1 else ""
    return f"{row['worst'][0]},{row['worst'][1]}{page}"
