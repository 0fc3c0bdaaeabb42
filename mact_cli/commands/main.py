"""The `mact` command: finds subcommands on demand, and turns failures into short messages."""

import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import click

from mact_cli import __version__
from mact_cli.commands.shared.messages import Messenger, report_error, say, spell_out_symbols
from mact_cli.errors import MactError, MactWarning, UsageError
from mact_cli.files.pipes import outlasting_readers
from mact_cli.notices import Notice, listening, warn

# Each is `command` in NAME/command.py. Listing them here keeps `mact --help` instant.
_SUMMARIES = {
    "convert": "Convert images to float channels, and back.",
    "diff": "Measure the colour difference of two pictures.",
    "stats": "Measure the colour of pictures, or of their regions.",
    "chart": "Find the colour chart in a photograph, and fit the camera.",
    "color": "Show typed colours in every space.",
    "fit": "Fit a minimax polynomial or rational function.",
    "evaluate": "Measure the error against the exact transform.",
    "bench": "Measure speed against the exact transform, tables and peers.",
    "sample": "Write a test image.",
    "info": "Show how a file will be read, or the kernel in use.",
    "lut": "Build and compare lookup tables.",
    "gamut": "Model a device's gamut; check and map images against it.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUMMARIES:
            return None
        command: click.Command = import_module(f"mact_cli.commands.{cmd_name}.command").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # The sole output's reader has all that it wants. Click would call that a failure.
            return 0

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        names = [name for name in _SUMMARIES if name.startswith(incomplete)]
        commands = [CompletionItem(name, help=_SUMMARIES[name]) for name in names]
        return commands + click.Command.shell_complete(self, ctx, incomplete)


@click.group(
    "mact",
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "token_normalize_func": str.lower},
    epilog="""\b
Examples:
  mact sample chart -o chart.png
  mact convert chart.png --to lab
  mact fit cbrt --degree 4,4""",
)
@click.version_option(__version__, prog_name="mact")
def cli() -> None:
    """Fast, accurate colour conversion with minimax approximations."""


def run(arguments: list[str] | None = None) -> int:
    """Run one command line, and give its exit code. A reader that leaves a pipe changes neither."""
    with outlasting_readers():
        return _run(arguments)


def _run(arguments: list[str] | None) -> int:
    messenger = Messenger()
    try:
        with warnings.catch_warnings(), listening(messenger):
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = partial(_pass_on, messenger)
            code = cli.main(arguments, prog_name="mact", standalone_mode=False, obj=messenger)
        if not code:
            sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "mact"
        report_error(" ".join(error.format_message().split()))
        say(f"See '{command} --help'.")
        return 2
    except MactError as error:
        report_error(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except (click.Abort, KeyboardInterrupt):
        return 130
    except OSError as error:
        cause = error.strerror or str(error)
        report_error(f"{error.filename}: {cause}" if error.filename else cause)
        return 1
    except MemoryError:
        report_error("out of memory; try a smaller input, or fewer --threads")
        return 1
    return code if isinstance(code, int) else 0


def main(when_loaded: Callable[[], object] = lambda: None) -> None:
    """`when_loaded` is called between the command's imports and its work."""
    # Idle BLAS threads would cost more at start-up than a whole conversion.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    cli.get_command(click.Context(cli), "".join(sys.argv[1:2]))
    when_loaded()
    # With stdout closed, as under some daemons, only a command that writes to it should fail.
    sys.stdout = sys.stdout or os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    spell_out_symbols()
    code = run()
    try:
        sys.stdout.flush()
    except OSError:
        # The command has failed already, and has said why.
        _drop_stdout()
    sys.exit(code)


def _pass_on(messenger: Messenger, message: Warning | str, *_: Any, **__: Any) -> None:
    """A library's warning becomes a notice, of the file that is being read if there is one."""
    if isinstance(message, MactWarning):
        # It comes from a thread that is not ours, where no one was listening.
        messenger(Notice("warning", str(message)))
    else:
        warn(" ".join(str(message).split()))


def _drop_stdout() -> None:
    """Keep Python from complaining at exit about what it could not flush."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
