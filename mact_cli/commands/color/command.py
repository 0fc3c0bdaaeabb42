"""`mact color`: typed colours, in every space."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import click

from mact_cli.color.distance import DIFFERENCES, difference_named
from mact_cli.color.encodings import ENCODINGS, SDR_ENCODINGS, SRGB
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.space import Space
from mact_cli.color.typed import FORMS, TypedColor, hex_codes, parse_color
from mact_cli.commands.shared import completion, groups
from mact_cli.commands.shared.messages import printable, report_error
from mact_cli.commands.shared.options import choice, conversion_options
from mact_cli.commands.shared.tables import (
    Column,
    Row,
    data_options,
    show_csv,
    show_json,
    show_table,
)
from mact_cli.engine.resolve.request import TARGETS, Source
from mact_cli.engine.typed import ColorTable
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.plain_text import split_lines
from mact_cli.files.keywords import read_request
from mact_cli.notices import tell

_NOT_HERE = (
    "source",
    "max_value",
    "method",
    "degree",
    "coefficients",
    "lut",
    "lut_size",
    "threads",
)
_EVERY_TARGET = ("srgb", "linear", "display-p3", *SPACES)
_D50_IN_CSS = ("lab", "lch")


@click.command(
    "color",
    cls=groups.GroupedCommand,
    # So that a negative number is not taken for an option.
    context_settings={"ignore_unknown_options": True},
    epilog="""\b
Examples:
  mact color '#ff8800'
  mact color 255,136,0 teal --to oklch
  mact color 'oklch(70% 0.1 200)' 'hsl(120deg 100% 25% / 0.5)' --to srgb
  mact color --from lab 50,20,-30 --to srgb,lch
  mact color display-p3:1.0,0,0 --gamut rec2020 --json
  mact color '#ff8800' '#fa8a10' --against darkorange --to lab
  printf '#ff8800\\n0,128,255\\n' | mact color - --to lab --csv""",
)
@click.argument("texts", nargs=-1, metavar="COLOR...")
@click.option(
    "--to",
    "targets",
    multiple=True,
    metavar="NAME[,NAME]",
    shell_complete=completion.names(TARGETS),
    help=f"Spaces ({', '.join(SPACES)}) or encodings. Default: every space.",
)
@click.option(
    "--from",
    "source",
    metavar="NAME|FILE",
    shell_complete=completion.names_or_files(TARGETS),
    help=f"What the numbers are: an encoding ({', '.join(ENCODINGS)}), a space or an ICC file. "
    "Default: srgb.",
)
@click.option(
    "--gamut",
    type=choice(SDR_ENCODINGS),
    metavar="NAME",
    help="The encoding whose gamut is checked. Default: the first among --to, else srgb.",
)
@click.option("--against", metavar="COLOR", help="Add each colour's distance from this one.")
@click.option(
    "--metric",
    type=choice(DIFFERENCES),
    metavar="NAME",
    help=f"For --against: {', '.join(DIFFERENCES)}. Default: de2000.",
)
@groups.COLOR.option(
    "--max-value", type=float, metavar="N", help="The number that means full scale, such as 1023."
)
@conversion_options(without=_NOT_HERE)
@data_options
def command(
    texts: tuple[str, ...],
    targets: tuple[str, ...],
    gamut: str | None,
    against: str | None,
    metric: str | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Show typed colours in every space, and whether they are in gamut.

    A COLOR is any of CSS's, such as '#ff8800', teal or 'oklch(70% 0.1 200)'. Or it is three
    numbers: 255,136,0 or 1.0,0.53,0 in sRGB, or whatever --from names. They may name their own
    space, as lab:50,20,-30 does. - reads one colour a line.
    """
    if metric and against is None:
        raise UsageError("--metric is that of --against; name a colour to compare with")
    names = [name for each in targets for name in each.split(",")] or _EVERY_TARGET
    requests = [read_request(name, **keywords) for name in names]
    table = ColorTable(requests, gamut)
    if against is not None:
        table.compare_with(_color(against), difference_named(metric or "de2000"))

    has_failed = False
    if texts == ("-",):
        for number, line in _lines():
            try:
                table.enter(_color(line))
            except UsageError as error:
                if number > 1 or any(map(str.isdigit, line)) or not _is_heading(line):
                    report_error(f"stdin, line {number}: {error}")
                    has_failed = True
                else:
                    _check_order(line, requests[0].source)
    else:
        for text in _joined(texts):
            table.enter(_color(text))
    if table.colors:
        tell(*table.notices())
        _show_colors(table, as_json, as_csv)
    elif not has_failed:
        raise MactError(f"stdin: it holds no colours; give one a line, such as {FORMS}")
    if has_failed:
        raise click.exceptions.Exit(1)


def _color(text: str) -> TypedColor:
    if color := parse_color(text):
        return color
    if text.startswith("-") and text.lstrip("-")[:1].isalpha():
        raise click.NoSuchOption(text, ctx=click.get_current_context())
    if os.path.lexists(text):
        raise UsageError(f"{text} is a file; mact stats gives the colour of a picture")
    raise UsageError(f"{text!r:.60} is no colour; write one such as {FORMS}")


def _joined(texts: Sequence[str]) -> Sequence[str]:
    """Three numbers with spaces between them reach us as three arguments."""
    if not texts:
        raise UsageError(
            f"name a colour, such as {FORMS}; a shell drops an unquoted # and the rest"
        )
    if "-" in texts:
        raise UsageError("- (stdin) must be the only input")
    whole = " ".join(texts)
    is_in_parts = len(texts) > 1 and not all(map(parse_color, texts)) and parse_color(whole)
    return [whole] if is_in_parts else texts


def _lines() -> Iterator[tuple[int, str]]:
    if sys.stdin is None:
        raise MactError("stdin: it is closed; pipe colours in, or type them as arguments")
    for number, line in enumerate(split_lines(sys.stdin.buffer.read()), 1):
        text = line.strip().replace('"', "").replace("'", "")
        if text and not text.startswith("# "):
            yield number, text


def _is_heading(line: str) -> bool:
    """Such as L,a,b above a sheet's numbers."""
    return len(line.replace(",", " ").replace(";", " ").split()) in (3, 4)


def _check_order(heading: str, source: Source | None) -> None:
    """Numbers are read by their places, so columns in another order would be other colours."""
    names = [each.name for each in source.channels] if isinstance(source, Space) else list("RGB")
    wanted = [name.lower() for name in names]
    found = heading.lower().replace(",", " ").replace(";", " ").replace("*", "").split()
    if found != wanted and sorted(found) == sorted(wanted):
        raise MactError(
            f"stdin: its columns are {heading}; put them in the order {','.join(names)}"
        )


def _show_colors(table: ColorTable, as_json: bool, as_csv: bool) -> None:
    columns: dict[str, Sequence[Any]] = {
        "input": [color.text for color in table.colors],
        "hex": hex_codes(table.converted(SRGB), Representation()),
        "in_gamut": table.in_gamut().tolist(),
    }
    if table.reference:
        columns["distance"] = table.distances().tolist()
    columns |= {name: table.values(name).tolist() for name in table.targets}
    columns["alpha"] = [color.alpha for color in table.colors]
    spellings = {name: found for name in table.targets if (found := table.css_spellings(name))}
    columns["css"] = [
        {name: found[index] for name, found in spellings.items()}
        for index in range(len(table.colors))
    ]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if as_json:
        color, metric = table.reference or (None, None)
        against = {"against": color.text, "metric": metric.name} if color and metric else {}
        show_json({"gamut": table.gamut, **against, "rows": rows})
    elif as_csv:
        show_csv([_flattened(row, table) for row in rows])
    elif len(table.targets) == 1:
        _show_list(rows, table)
    else:
        for index, row in enumerate(rows):
            if index:
                click.echo()
            _show_card(row, table)


def _flattened(row: Row, table: ColorTable) -> Row:
    """A column for each channel: L with one space, and lab_L with several."""
    flat = {key: value for key, value in row.items() if key not in (*table.targets, "alpha", "css")}
    for name in table.targets:
        prefix = f"{name}_" if len(table.targets) > 1 else ""
        for channel, value in zip(table.form_of(name).channel_names, row[name], strict=True):
            flat[prefix + channel] = value
    flat["alpha"] = row["alpha"]
    for name, spelling in row["css"].items():
        flat[f"{name}_css" if len(table.targets) > 1 else "css"] = spelling
    return flat


def _specs(colors: Representation) -> list[str]:
    """Two decimals for what runs to 100 or so, and four for what runs to 1."""
    if colors.space is None:
        return ["z.4f"] * 3
    tops = [colors.full_turn if each.is_angular else each.high for each in colors.space.channels]
    return ["z.2f" if top > 10 else "z.4f" for top in tops]


def _remark(colors: Representation) -> str:
    white = str(colors.white_in_use or "").upper()
    return ", ".join(each for each in (white, colors.angle_unit) if each)


def _show_list(rows: Sequence[Row], table: ColorTable) -> None:
    colors = table.form_of(next(iter(table.targets)))
    columns = [Column("input", "colour")]
    columns += map(Column, colors.channel_names, colors.channel_names, _specs(colors))
    columns.append(Column("hex", "swatch", is_swatch=True))
    columns.append(Column("in_gamut", f"in {table.gamut}", lambda is_in: "yes" if is_in else "no"))
    if table.reference:
        columns.append(Column("distance", table.reference[1].symbol, ".4g"))
    if any(row["alpha"] < 1 for row in rows):
        columns.append(Column("alpha", "alpha", ".3g"))
    title = ", ".join(
        filter(None, [colors.space.title if colors.space else colors.name, _remark(colors)])
    )
    show_table(columns, [_flattened(row, table) for row in rows], title)
    # Not a column, which a terminal would fold in the middle of a number.
    if spellings := [row["css"].get(colors.name) for row in rows if row["css"]]:
        click.secho("\nCSS, D50" if colors.name in _D50_IN_CSS else "\nCSS", bold=True)
        click.echo("\n".join(spelling or "(none)" for spelling in spellings))


def _show_card(row: Row, table: ColorTable) -> None:
    swatch = ""
    if row["hex"] and sys.stdout.isatty():
        red, green, blue = bytes.fromhex(row["hex"][1:])
        swatch = click.style(" " * 6, bg=(red, green, blue)) + " "
    place = f"inside {table.gamut}" if row["in_gamut"] else f"outside {table.gamut}"
    facts = [place]
    if row["hex"] and row["hex"] != row["input"].lower():
        is_clipped = table.gamut == "srgb" and not row["in_gamut"]
        facts.append(f"clips to {row['hex']}" if is_clipped else row["hex"])
    if row["alpha"] < 1:
        facts.append(f"alpha {row['alpha']:.3g}")
    if table.reference:
        color, metric = table.reference
        facts.append(f"{metric.symbol} {row['distance']:.4g} from {color.text}")
    click.echo(swatch + click.style(printable(f"{row['input']}: {', '.join(facts)}"), bold=True))
    width = max(map(len, table.targets))
    for name in table.targets:
        colors = table.form_of(name)
        cells = zip(colors.channel_names, row[name], _specs(colors), strict=True)
        numbers = "   ".join(
            f"{channel} {value:>{spec[0]}7{spec[1:]}}" for channel, value, spec in cells
        )
        remark = _remark(colors)
        if name in ("srgb", "display-p3") and all(math.isfinite(each) for each in row[name]):
            remark = ",".join(str(round(value * 255)) for value in row[name])
        click.echo(f"  {name:<{width}}   {numbers}   {remark}".rstrip())
    spellings = [(name, spelling) for name, spelling in row["css"].items() if spelling]
    for index, (name, spelling) in enumerate(spellings):
        remark = "   D50" if name in _D50_IN_CSS else ""
        click.echo(f"  {'' if index else 'CSS':<{width}}   {spelling}{remark}")
