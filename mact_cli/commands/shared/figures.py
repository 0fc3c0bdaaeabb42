"""Blank figures, their common look and their saving, for every command that plots."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mact_cli.commands.shared.messages import say_written
from mact_cli.errors import UsageError, import_extra
from mact_cli.files.atomic import atomic_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
# For what a plot is about, and for what it is compared with.
EMPHASIS, PLAIN = "#0b6bcb", "#9aa3ad"


def check_plot_path(path: Path) -> None:
    """Fail before the work if its plot could not be saved."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise UsageError(f"{path}: a plot is saved as {', '.join(_FORMATS)}; end its name so")
    import_extra("matplotlib.figure", "plot")


def new_figure(width: float, height: float) -> "Figure":
    """Sizes are in inches. No window system is touched."""
    figures = import_extra("matplotlib.figure", "plot")
    figure: Figure = figures.Figure((width, height), dpi=110, layout="constrained")
    return figure


def save_figure(figure: "Figure", path: Path) -> None:
    check_plot_path(path)
    with atomic_output(path) as stream, warnings.catch_warnings():
        # A letter of a name that the font lacks is drawn as a box.
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(stream, format=path.suffix[1:].lower())
    say_written(path)


def label_rows(axes: Any, labels: Sequence[str]) -> None:
    """For a chart with a row for each thing, the first on top."""
    axes.set_yticks(range(len(labels)), labels, parse_math=False)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(left=False)
    axes.spines[["top", "right"]].set_visible(False)


def write_beside(axes: Any, x: float, y: float, text: str) -> None:
    axes.annotate(text, (x, y), (6, 0), textcoords="offset points", va="center", fontsize="small")


def plain_number(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent where that can be read."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if rounded >= 10**digits else f"{rounded:g}"
