"""`mact bench --distances`: the speed of the colour differences."""

import math

from mact_cli.color.distance import DIFFERENCES, difference_named
from mact_cli.commands.shared.measuring import show_data
from mact_cli.commands.shared.messages import progress_bar
from mact_cli.commands.shared.tables import Column, Row, show_table, show_text
from mact_cli.measure.differences import DISTANCE_PEERS, TIMED_PAIRS, bench_differences
from mact_cli.measure.inputs import Inputs
from mact_cli.measure.peers import load_peer
from mact_cli.notices import note

_COLUMNS = [
    Column("metric", "metric"),
    Column("label", "method"),
    Column("ns", "ns a pair", ".1f"),
    Column("spread", "±", ".0%"),
    Column("time_over_ours", "time", ".1f"),
    Column("max_error", "max err", ".1e"),
]


def show_difference_speeds(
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
    show_table(_COLUMNS, list(map(_for_display, rows)), title)
    versions = dict.fromkeys(f"{row['method']} {row['version']}" for row in rows if row["version"])
    show_text(
        "± is the range of the middle half of the runs; time is the row's over that of minimax. "
        + ", ".join(versions)
        + "." * bool(versions)
    )


def _for_display(row: Row) -> Row:
    label = f"{row['method']}, {row['variant']}" if row["variant"] else row["method"]
    return {**row, "label": label, "spread": None if math.isnan(row["spread"]) else row["spread"]}
