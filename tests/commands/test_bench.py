import csv
import io
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mact_cli.measure import bench, peers
from mact_cli.measure.timing import Timing
from tests.platforms import native


@pytest.fixture
def folder(mact):
    Path("photos").mkdir()
    random = np.random.default_rng(1)
    for name, size in (("[red]a.png", (10, 20, 3)), ("b.png", (20, 30, 4))):
        Image.fromarray(random.integers(0, 256, size, np.uint8)).save(f"photos/{name}")
    return "photos"


def rows_of(mact, *arguments):
    return mact("bench", *arguments, "--rounds", 1, "--json").json["rows"]


def test_gains_are_worked_out_image_by_image(mact, folder, monkeypatch):
    laps = iter([[Timing(1, 0.1), Timing(10, 0)], [Timing(3, 0.3), Timing(90, 0)]])
    monkeypatch.setattr(bench, "interleave", lambda *_: next(laps))
    ours, exact = rows_of(mact, folder, "--to", "lab")
    expected = {"ms": 2000, "spread": 0.1, "mpx_per_s": 200e-6, "gain": 25, "gain_min": 10}
    expected |= {"gain_max": 30, "gain_mean": 20, "gain_median": 20, "gain_stdev": 200**0.5}
    assert {key: ours[key] for key in expected} == pytest.approx(expected)
    assert (exact["method"], exact["gain"]) == ("exact", 1)


def test_the_report_states_its_setting_and_lists_what_it_skipped(mact, folder):
    Path("photos/broken.jpg").write_bytes(b"no image")
    outcome = mact("bench", folder, "--threads", 1, "--rounds", 2, "--json")
    result = outcome.json
    assert result["threads"] == 1
    assert result["cpu"]
    assert result["kernel"]
    assert [image["decode_ms"] > 0 for image in result["images"]] == [True, True]
    assert [entry["image"] for entry in result["skipped"]] == [native("photos/broken.jpg")]
    assert native("skipped photos/broken.jpg") in outcome.err
    assert [(row["space"], row["method"]) for row in result["rows"]] == [
        (space, method) for space in ("lab", "hsi", "sct") for method in ("minimax", "exact")
    ]


def test_its_errors_are_evaluates(mact, folder):
    arguments = (folder, "--to", "sct", "--all-degrees")
    timed, measured = rows_of(mact, *arguments), mact("evaluate", *arguments, "--json").json["rows"]
    assert [(row["degree"], row["mean_error"], row["max_error"]) for row in timed[:-1]] == [
        (row["degree"], row["mean"], row["max"]) for row in measured
    ]


def test_tables_come_in_both_variants_with_their_size(mact, folder):
    rows = rows_of(mact, "photos/b.png", "--tables")
    tables = {(row["method"], row["lut_size"], row["variant"]): row for row in rows[1:-1]}
    assert len(tables) == 4 * 3 * 2
    standard, caching = tables["trilinear", 9, "standard"], tables["trilinear", 9, "caching"]
    assert (standard["table_bytes"], caching["table_bytes"]) == (9**3 * 16, 9**3 * 16 * 8)
    assert caching["max_error"] == pytest.approx(standard["max_error"], abs=1e-3)
    assert tables["trilinear", 33, "standard"]["mean_error"] < standard["mean_error"] / 8

    rows = rows_of(mact, "photos/b.png", "--to", "lab", "--method", "prism", "--lut-size", 5)
    assert [row["variant"] for row in rows] == ["standard", "caching", None]


def test_a_table_file_runs_beside_its_formula(mact, folder):
    mact(
        "lut",
        "build",
        "--to",
        "luv",
        "--white",
        "d50",
        "--grid",
        "uniform",
        "--size",
        5,
        "-o",
        "t.npz",
    )
    table, exact = rows_of(mact, folder, "--lut", "t.npz")
    assert (table["space"], table["table_bytes"]) == ("luv", 5**3 * 16)
    assert exact["max_error"] < 1e-4 < table["max_error"]


def test_peers_on_an_inverse(mact, folder):
    pytest.importorskip("cv2")
    outcome = mact("bench", folder, "--from", "lab", "--peers", "--rounds", 1, "--csv")
    rows = {
        (row["method"], row["variant"]): row for row in csv.DictReader(io.StringIO(outcome.out))
    }
    assert {(row["source"], row["space"]) for row in rows.values()} == {("lab", "srgb")}
    assert 1e-3 < float(rows["OpenCV", "float32"]["max_error"]) < 0.5
    assert rows["copy floor", ""]["max_error"] == ""


def test_a_missing_peer_is_a_note(mact, folder, monkeypatch):
    monkeypatch.setitem(peers.PEERS, "OpenCV", ("no_such_module", None))
    outcome = mact("bench", folder, "--to", "hsi", "--peers", "--rounds", 1)
    assert "not installed: OpenCV" in outcome.err
    assert "copy floor" in outcome.out


@pytest.mark.slow
def test_the_widest_report_fits_80_columns_and_plots(mact, folder):
    pytest.importorskip("matplotlib")
    everything = ("--peers", "--tables", "--lut-size", 17, "--rounds", 2, "--plot", "speed.svg")
    text = mact("bench", folder, *everything).out
    assert max(map(len, text.splitlines())) <= 80
    assert "Gain over exact" in text
    assert "tetrahedral caching" in Path("speed.svg").read_text("utf-8").replace(" 17³", "")
    assert native("photos/[red]a.png") in mact("bench", "photos/[red]a.png", "--rounds", 1).out


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--rounds 0", 2, "--rounds"),
        ("--tables --lut-size 1", 2, "lut_size"),
        ("--tables --from lab --to srgb", 2, "table"),
        ("--all-degrees --degree 4,4", 2, "--all-degrees"),
        ("--max-pixels 10", 1, "no image could be used"),
    ],
)
def test_mistakes(mact, folder, arguments, code, words):
    assert words in mact("bench", folder, *arguments.split(), code=code).err
