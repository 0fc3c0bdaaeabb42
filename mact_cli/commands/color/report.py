"""What `mact color` prints."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import click

from mact_cli.color.encodings import SRGB
from mact_cli.color.representation import Representation
from mact_cli.color.typed import hex_codes
from mact_cli.commands.shared.messages import printable
from mact_cli.commands.shared.tables import Column, Row, show_csv, show_json, show_table
from mact_cli.engine.typed import ColorTable


def show(table: ColorTable, as_json: bool, as_csv: bool) -> None:
    columns: dict[str, Sequence[Any]] = {
        "input": [color.text for color in table.colors],
        "hex": hex_codes(table.converted(SRGB), Representation()),
        "in_gamut": table.in_gamut().tolist(),
    }
    if table.reference:
        columns["distance"] = table.distances().tolist()
    columns |= {name: table.values(name).tolist() for name in table.targets}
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
    flat = {key: value for key, value in row.items() if key not in table.targets}
    for name in table.targets:
        prefix = f"{name}_" if len(table.targets) > 1 else ""
        for channel, value in zip(table.form_of(name).channel_names, row[name], strict=True):
            flat[prefix + channel] = value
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
    title = ", ".join(
        filter(None, [colors.space.title if colors.space else colors.name, _remark(colors)])
    )
    show_table(columns, [_flattened(row, table) for row in rows], title)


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
