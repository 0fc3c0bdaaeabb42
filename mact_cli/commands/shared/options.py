"""The options that say what a conversion does and how pictures are read."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

import click
from click.core import ParameterSource

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.space import FULL_TURN
from mact_cli.color.whites import WHITES
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.groups import Command
from mact_cli.engine.resolve.request import METHODS, TARGETS
from mact_cli.files.image.catalog import OUTPUT_FORMATS
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS
from mact_cli.files.image.pix_fmts import PIX_FMTS
from mact_cli.files.image.writer import DEFAULT_QUALITY
from mact_cli.notices import warn
from mact_cli.spellings import spelt


class _SpeltChoice(click.Choice[str]):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return spelt(value, self.choices) or super().convert(value, param, ctx)


def choice(names: Any) -> click.Choice[str]:
    """One of some names, in any of their usual spellings."""
    return _SpeltChoice(list(names), case_sensitive=False)


def source_option(more: str = "") -> Callable[[Command], Command]:
    return groups.INPUT.option(
        "--from",
        "source",
        metavar="NAME|FILE",
        shell_complete=completion.names_or_files(TARGETS),
        help=f"An encoding ({', '.join(ENCODINGS)}), a space or an ICC file. {more}"
        "Default: what the file declares, else srgb.",
    )


reference_white_option = groups.COLOR.option(
    "--reference-white",
    type=float,
    metavar="N",
    help="The luminance that is white in PQ and HLG, in cd/m². Default: 203.",
)

# Each name is a keyword of `files.keywords.read_request`.
_OPTIONS = {
    "source": source_option(),
    "method": groups.METHOD.option(
        "--method",
        type=choice(METHODS),
        metavar="NAME",
        help=f"{', '.join(METHODS)}. Default: minimax.",
    ),
    "degree": groups.METHOD.option(
        "--degree",
        metavar="N[,M[,R]]",
        help="Lab, LCh, LUV: n,m, or n for a coarse polynomial. HSI: n. SCT: n,m,r. "
        "Default: the tuned kernel, which is faster and more accurate.",
    ),
    "coefficients": groups.METHOD.option(
        "--coefficients",
        metavar="paper|FILE",
        shell_complete=completion.names_or_files(["paper"]),
        help="The paper's printed coefficients, or a file written by mact fit.",
    ),
    "white": groups.COLOR.option(
        "--white", type=choice(WHITES), help="White of Lab, LCh, LUV and XYZ. Default: d65."
    ),
    "max_value": groups.INPUT.option(
        "--max-value",
        type=float,
        metavar="N",
        help="The sample value that means full scale, such as 4095.",
    ),
    "reference_white": reference_white_option,
    "angles": groups.COLOR.option(
        "--angles",
        type=choice(FULL_TURN),
        metavar="UNIT",
        help="radians, degrees or turns. Default: the space's own.",
    ),
    "undefined": groups.COLOR.option(
        "--undefined",
        type=choice(["0", "zero", "nan"]),
        metavar="0|nan",
        help="What an undefined angle becomes. Default: 0.",
    ),
    "lut": groups.METHOD.option(
        "--lut",
        metavar="FILE",
        shell_complete=completion.files,
        help="Apply a lookup table: .npz, .cube, .3dl or a Hald picture.",
    ),
    "lut_size": groups.METHOD.option(
        "--lut-size", type=int, metavar="N", help="Nodes per axis for a table method. Default: 33."
    ),
    "threads": groups.BATCH.option(
        "--threads", type=int, metavar="N", help="How many to use. Default: one for each core."
    ),
}


def conversion_options(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Add the options to a command. `--to` is left to it: some commands take several."""

    def decorate(command: Command) -> Command:
        for name in reversed(_OPTIONS):
            if name not in without:
                command = _OPTIONS[name](command)
        return command

    return decorate


def reading_options(command: Command) -> Command:
    """For every command that reads pictures. Each name is a keyword of `Job.parse`."""
    limit = groups.INPUT.option(
        "--max-pixels",
        type=float,
        metavar="N",
        help="The most pixels of an image that must be decoded whole. "
        f"Default: {DEFAULT_MAX_PIXELS // 10**6}e6.",
    )
    bands = groups.INPUT.option(
        "--bands",
        metavar="R,G,B[,A]",
        help="The bands or channel planes to read, from 1, such as 3,2,1. One is grey.",
    )
    nodata = groups.INPUT.option(
        "--nodata",
        metavar="V|none",
        help="The value of a pixel that has no colour. Default: what the file says.",
    )
    return bands(nodata(limit(command)))


def frame_options(command: Command) -> Command:
    """For every command that reads frames with no header."""
    raw = groups.FRAMES.option("--raw", metavar="WxH", help="Read frames with no header.")
    pix_fmt = groups.FRAMES.option(
        "--pix-fmt",
        metavar="NAME",
        shell_complete=completion.names(PIX_FMTS),
        help=f"Of --raw frames: {', '.join(PIX_FMTS)}. "
        "Default: rgb24, or rgbf32le if --from names a space.",
    )
    return raw(pix_fmt(command))


per_page_option = groups.REPORT.option(
    "--per-page", is_flag=True, help="Print a row for each page or frame, as it arrives."
)

recursive_option = groups.BATCH.option(
    "-r", "--recursive", is_flag=True, help="Take the pictures in subfolders too."
)


def format_option(names: Collection[str] = OUTPUT_FORMATS) -> Callable[[Command], Command]:
    return groups.OUTPUT.option(
        "--format",
        metavar="NAME",
        shell_complete=completion.names(names),
        help=f"{', '.join(names)}. Default: from the output's name, else tiff.",
    )


def finishing_options(command: Command) -> Command:
    """For every command that writes finished pictures."""
    quality = groups.OUTPUT.option(
        "--quality", type=int, metavar="1-100", help=f"Of a JPEG. Default: {DEFAULT_QUALITY}."
    )
    strip = groups.OUTPUT.option(
        "--strip", is_flag=True, help="Leave out the input's EXIF, XMP and IPTC."
    )
    return quality(strip(command))


def batch_options(command: Command) -> Command:
    cluster = groups.BATCH.option(
        "--cluster",
        metavar="ADDRESS|local",
        help="Spread the files over a Dask scheduler's workers.",
    )
    return recursive_option(cluster(command))


def finite(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    """Click's floats may be NaN or infinite."""
    if not all(map(math.isfinite, value if isinstance(value, tuple) else [value])):
        raise click.BadParameter("it must be a finite number.")
    return value


def given_besides(names: Collection[str]) -> list[str]:
    """What the command line holds, other than these parameters."""
    context = click.get_current_context()
    return [
        parameter.opts[0] if isinstance(parameter, click.Option) else "the images"
        for parameter in context.command.params
        if parameter.name not in names
        and context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
    ]


def mention_unused(options: Iterable[str], reason: str) -> None:
    """For options that a release accepted where they do nothing, and so cannot be refused."""
    for option in options:
        warn(f"{option} is not applied: {reason}")
