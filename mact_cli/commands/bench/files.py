"""`mact bench --files`: whole conversions, from file to file."""

from collections.abc import Sequence

import click

from mact_cli.commands.shared.progress import progress_bar
from mact_cli.commands.shared.row_labels import end_label
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import UsageError
from mact_cli.files.atomic import is_stream
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.peers import load_peer, peer_version
from mact_cli.measure.whole_files import PARTS, bench_files, start_up_seconds
from mact_cli.notices import note


def time_files(
    requests: Sequence[Request], inputs: Inputs, peers: bool, rounds: int | None
) -> tuple[Row, list[Row]]:
    """What holds for all files, and the rows."""
    if not inputs.paths or any(map(is_stream, inputs.paths)):
        raise UsageError("--files reads each image several times; name image files or folders")
    pyvips = load_peer("libvips") if peers else None
    if peers and not pyvips:
        note('not installed: libvips; in the checkout, run: pip install ".[bench]"')
    with progress_bar("Timing") as progress:
        rows: list[Row] = [*bench_files(requests, inputs, peers, rounds, progress)]
    version = peer_version(pyvips) if pyvips else None
    return {"start_up_ms": 1e3 * start_up_seconds(), "libvips": version}, rows


def show_files(rows: Sequence[Row], common: Row) -> None:
    columns = [Column("image", "image"), Column("megapixels", "Mpx", ".1f")]
    columns += [Column(f"{part}_ms", part, ",.1f") for part in PARTS]
    columns.append(Column("ms", "whole", ",.1f"))
    if common["libvips"]:
        columns.append(Column("libvips_ms", "libvips", ",.1f"))
        columns.append(Column("over_libvips", "ratio", ".2f"))
    groups: dict[str, list[Row]] = {}
    for row in rows:
        title = f"To {end_label(row['space'])} in a {row['output_format'].upper()}, in ms"
        megapixels = row["width"] * row["height"] * row["pages"] / 1e6
        groups.setdefault(title, []).append({**row, "megapixels": megapixels})
    for title, group in groups.items():
        click.echo()
        show_table(columns, group, title)
    click.echo()
    text = (
        "Medians. The three parts are timed on one thread; in the whole they overlap. A new "
        f"process needs {common['start_up_ms']:.0f} ms more, to start."
    )
    if common["libvips"]:
        text += f" The ratio is the whole over that of libvips {common['libvips']}."
    show_text(text)
