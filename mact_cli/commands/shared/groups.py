"""The titled groups in which `--help` lists options.

A command takes `cls=groups.GroupedCommand`. Its commonest options are plain `click.option`s, and
come first. Each of the others names its group: `@groups.OUTPUT.option("--tile", ...)`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

# A longer name gets a line to itself, so that the text keeps its room.
_WIDEST_NAME = 25


class OptionGroup:
    """Every command lists the groups in the order in which they are made."""

    def __init__(self, title: str) -> None:
        self.title = title
        _GROUPS.append(self)

    def option(self, *names: str, **settings: Any) -> Callable[[Command], Command]:
        return click.option(*names, cls=_GroupedOption, group=self, **settings)


_GROUPS: list[OptionGroup] = []

_COMMONEST = OptionGroup("Options")
ERROR = OptionGroup("The error to minimise")
SELECT = OptionGroup("Which pixels")
CHECK = OptionGroup("Pass or fail")
OUTPUT = OptionGroup("Output")
REPORT = OptionGroup("Report")
INPUT = OptionGroup("Reading pictures")
COLOR = OptionGroup("Colour")
CHART = OptionGroup("Calibration")
SHEET = OptionGroup("Reading measurements")
BATCH = OptionGroup("Folders and threads")
FRAMES = OptionGroup("Raw frames")
METHOD = OptionGroup("Method of conversion")
INSTEAD = OptionGroup("Other tasks")


class _GroupedOption(click.Option):
    def __init__(self, *names: Any, group: OptionGroup, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.group = group


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        lines = [
            (getattr(parameter, "group", _COMMONEST), *record)
            for parameter in self.get_params(ctx)
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx))
        ]
        width = max(len(name) for _, name, _ in lines if len(name) <= _WIDEST_NAME)
        for group in _GROUPS:
            if rows := [(name.ljust(width), text) for own, name, text in lines if own is group]:
                with formatter.section(group.title):
                    formatter.write_dl(rows, col_max=width)
