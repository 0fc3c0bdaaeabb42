"""What Tab offers for a value that is a name, a file, or either."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

import click

# It gives plain names, or click's completion items.
Completer: TypeAlias = Callable[[click.Context, click.Parameter, str], list[Any]]


def names(known: Iterable[str]) -> Completer:
    return lambda _, __, typed: [name for name in known if name.startswith(typed.lower())]


def files(_: click.Context, __: click.Parameter, typed: str) -> list[Any]:
    from click.shell_completion import CompletionItem

    return [CompletionItem(typed, type="file")]


def names_or_files(known: Iterable[str]) -> Completer:
    """Bash cannot offer both at once, so a name comes up only when no file starts that way."""

    def complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[Any]:
        has_file = any(entry.name.startswith(typed) for entry in Path().iterdir())
        found = [] if has_file else names(known)(ctx, param, typed)
        return found or files(ctx, param, typed)

    return complete
