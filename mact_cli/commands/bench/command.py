"""`mact bench`: speed against the exact transform, lookup tables and peers."""

import math
import statistics
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import click

from mact_cli.color.distance import DIFFERENCES, METRICS, difference_named
from mact_cli.commands.shared import groups, measuring
from mact_cli.commands.shared.measuring import (
    conversion_label,
    end_label,
    method_label,
    show_data,
    split_defaults,
)
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.options import choice
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import UsageError
from mact_cli.files.atomic import is_stream
from mact_cli.kernels.binding import kernel_name
from mact_cli.measure.bench import RGB16MILLION, Race, bench
from mact_cli.measure.contender import FLOOR
from mact_cli.measure.differences import DISTANCE_PEERS, TIMED_PAIRS, bench_differences
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.peers import PEERS, load_peer, peer_version
from mact_cli.measure.published import paper_sizes
from mact_cli.measure.timing import DEFAULT_ROUNDS, cpu_name
from mact_cli.measure.variants import read_requests
from mact_cli.measure.whole_files import PARTS, bench_files, start_up_seconds
from mact_cli.notices import note

_DIFFERENCE_COLUMNS = [
    Column("metric", "metric"),
    Column("label", "method"),
    Column("ns", "ns a pair", ".1f"),
    Column("spread", "±", ".0%"),
    Column("time_over_ours", "time", ".1f"),
    Column("max_error", "max err", ".1e"),
]


def _time_files(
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


def _show_files(rows: Sequence[Row], common: Row) -> None:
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


@click.command(
    "bench",
    cls=groups.GroupedCommand,
    epilog="""\b
Examples:
  mact sample chart && mact sample wheel
  mact bench wheel.png chart.png
  mact bench wheel.png --to lab --peers --plot speed.png
  mact bench wheel.png chart.png --files --peers
  mact bench wheel.png --from lab --to srgb --threads 1 --json
  mact bench --distances --metric de2000 --pairs 100000""",
)
@measuring.input_options
@groups.INSTEAD.option(
    "--files",
    is_flag=True,
    help="Time whole conversions from file to file: decode, convert and write. Default --to: lab.",
)
@click.option(
    "--tables",
    is_flag=True,
    help="Add the four table methods, standard and caching, at 9, 17 and 33 nodes or --lut-size.",
)
@click.option("--peers", is_flag=True, help=f"Add the copy floor and any of {', '.join(PEERS)}.")
@click.option(
    "--rounds",
    type=click.IntRange(1, 10_000),
    metavar="N",
    help=f"Timed runs of each. Default: {DEFAULT_ROUNDS}, or down to 3 for slow ones.",
)
@measuring.distance_options("speed")
@groups.INSTEAD.option(
    "--metric",
    type=choice(DIFFERENCES),
    metavar="NAME",
    help=f"For --distances: {', '.join(DIFFERENCES)}. Default: all.",
)
@measuring.output_options("Draw each one's speed and largest error.")
def command(
    paths: tuple[Path, ...],
    targets: tuple[str, ...],
    all_degrees: bool,
    recursive: bool,
    max_pixels: float | None,
    files: bool,
    tables: bool,
    peers: bool,
    rounds: int | None,
    distances: bool,
    pairs: int | None,
    metric: str | None,
    plot: Path | None,
    as_json: bool,
    as_csv: bool,
    **keywords: Any,
) -> None:
    """Measure speed against the exact transform, tables and peers.

    It runs on the images, or with none, on RGB16Million. Only converting is timed, into a ready
    buffer. To time an inverse, give --from a space: the images are converted to it first.

    With --files, reading and writing are timed too, and --peers adds libvips.
    """
    measuring.check_distance_options(distances, pairs, "peers", "rounds")
    if metric and not distances:
        raise UsageError("--metric is for --distances; give that too")
    if files and (tables or all_degrees or plot):
        raise UsageError("--files times one method; drop --tables, --all-degrees and --plot")
    if tables or files:
        targets = targets or (() if keywords["lut"] else ("lab",))
    sizes: list[int] = []
    if tables:
        sizes = paper_sizes()
        if (size := keywords.pop("lut_size")) is not None:
            sizes = [Request.parse(lut_size=size).lut_size or size]
    requests = read_requests(targets, **keywords)
    job = measuring.job_for(requests[0], max_pixels, keywords)
    inputs = Inputs(paths, RGB16MILLION, job, recursive)
    measuring.check_outputs(inputs, plot, as_json, as_csv)
    setting = {"cpu": cpu_name(), "kernel": kernel_name(), "threads": job.threads}
    if distances:
        described = setting, _describe(setting)
        _show_difference_speeds(metric, pairs, peers, rounds, inputs, described, as_json, as_csv)
        return
    if files:
        common, timed = _time_files(requests, inputs, peers, rounds)
        if not measuring.show_data({**setting, **common}, timed, inputs, as_json, as_csv):
            show_text(_describe(setting))
            _show_files(timed, common)
        return
    if missing := [name for name in PEERS if peers and not load_peer(name)]:
        note(f'not installed: {", ".join(missing)}; in the checkout, run: pip install ".[bench]"')

    with progress_bar("Timing") as progress:
        rows, images = bench(requests, inputs, Race(all_degrees, sizes, peers, rounds), progress)
    asked, defaults = split_defaults(rows, bool(keywords["degree"]))
    result = {**setting, "images": images, "default_rows": defaults}
    if not measuring.show_data(result, asked, inputs, as_json, as_csv):
        _show(rows, images, setting)
    if plot:
        from mact_cli.commands.bench.plot import save_speed_plot

        save_speed_plot(rows, _describe(setting), plot)


def _show(rows: Sequence[Row], images: Sequence[Row], setting: Row) -> None:
    show_text(_describe(setting))
    show_text(_describe_images(images))
    shown = [_for_display(row, setting["threads"]) for row in rows]
    for title, each in groupby(shown, conversion_label):
        group = list(each)
        click.echo()
        symbol = METRICS[group[0]["metric"]].symbol
        show_table(_speed_columns(group), group, f"Speed from {title}, with the error in {symbol}")

    own = [row for row in shown if row["method"] not in ("exact", FLOOR, *PEERS)]
    if len(images) > 1 and own:
        statistics_shown = ("min", "max", "mean", "stdev", "median")
        columns = [Column("conversion", "conversion"), Column("label", "method")]
        columns += [Column(f"gain_{name}", name, ".2f") for name in statistics_shown]
        click.echo()
        show_table(columns, own, "Gain over exact, image by image")
    click.echo()
    versions = dict.fromkeys(f"{row['method']} {row['version']}" for row in rows if row["version"])
    explanation = (
        "ms is the median run, averaged over the images; ± is the range of the middle half of the "
        "runs; gain is exact's time over the row's."
    )
    show_text(f"{explanation} {', '.join(versions)}." if versions else explanation)


def _for_display(row: Row, threads: int) -> Row:
    label = method_label(row)
    return {
        **row,
        "label": label if row["threads"] == threads else f"{label}, {_threads(row['threads'])}",
        "conversion": conversion_label(row),
        "spread": None if math.isnan(row["spread"]) else row["spread"],
        "kilobytes": row["table_bytes"] and row["table_bytes"] / 1000,
    }


def _speed_columns(rows: Sequence[Row]) -> list[Column]:
    # Three digits of the shortest time.
    decimals = max(0, 2 - math.floor(math.log10(min(row["ms"] for row in rows))))
    columns = [
        Column("label", "method"),
        Column("ms", "ms", f".{decimals}f"),
        Column("spread", "±", ".0%"),
        Column("mpx_per_s", "Mpx/s", ".1f"),
        Column("gain", "gain", ".2f"),
        Column("mean_error", "mean err", ".2e"),
        Column("max_error", "max err", ".2e"),
    ]
    if any(row["kilobytes"] for row in rows):
        columns.append(Column("kilobytes", "kB", ",.0f"))
    return columns


def _describe(setting: Row) -> str:
    return f"{setting['cpu']}, {setting['kernel']} kernel, {_threads(setting['threads'])}"


def _describe_images(images: Sequence[Row]) -> str:
    pixels = sum(image["width"] * image["height"] for image in images)
    subject = images[0]["image"] if len(images) == 1 else f"{len(images)} images"
    text = f"{subject}, {pixels / 1e6:.3g} Mpx"
    if images[0]["decode_ms"] is None:
        return text
    decoding = statistics.fmean(image["decode_ms"] for image in images)
    return f"{text}; decoding, timed apart, took {decoding:.1f} ms an image"


def _threads(count: int) -> str:
    return f"{count} thread{'s' * (count != 1)}"


def _show_difference_speeds(
    metric: str | None,
    pairs: int | None,
    peers: bool,
    rounds: int | None,
    inputs: Inputs,
    setting: tuple[Row, str],
    as_json: bool,
    as_csv: bool,
) -> None:
    """`setting` is the CPU, kernel and threads, as keys and in words."""
    metrics = [difference_named(name) for name in ([metric] if metric else DIFFERENCES)]
    if missing := [name for name in DISTANCE_PEERS if peers and not load_peer(name)]:
        note(f'not installed: {", ".join(missing)}; in the checkout, run: pip install ".[bench]"')
    count, threads = pairs or TIMED_PAIRS, inputs.job.threads
    with progress_bar("Timing") as progress:
        rows = bench_differences(metrics, count, threads, peers, rounds, progress)
    if show_data(setting[0], rows, inputs, as_json, as_csv):
        return
    show_text(setting[1])
    title = f"Speed of the distances, on {rows[0]['pairs']:,} pairs of CIELAB colours"
    show_table(_DIFFERENCE_COLUMNS, list(map(_difference_for_display, rows)), title)
    versions = dict.fromkeys(f"{row['method']} {row['version']}" for row in rows if row["version"])
    show_text(
        "± is the range of the middle half of the runs; time is the row's over that of minimax. "
        + ", ".join(versions)
        + "." * bool(versions)
    )


def _difference_for_display(row: Row) -> Row:
    label = f"{row['method']}, {row['variant']}" if row["variant"] else row["method"]
    return {**row, "label": label, "spread": None if math.isnan(row["spread"]) else row["spread"]}
