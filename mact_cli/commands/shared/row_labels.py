"""What the rows of `mact evaluate` and `mact bench` are called."""

from collections.abc import Sequence

from mact_cli.commands.shared.tables import Row
from mact_cli.measure.variants import MIXED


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
