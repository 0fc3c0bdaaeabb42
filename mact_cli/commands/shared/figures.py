"""Blank figures and their saving, for every command that plots."""

from pathlib import Path
from typing import TYPE_CHECKING

from mact_cli.errors import UsageError, import_extra
from mact_cli.files.atomic import atomic_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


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
    with atomic_output(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())
