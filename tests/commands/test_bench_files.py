import time

import pytest

from mact_cli.files.image.formats.png import lines
from mact_cli.measure import whole_files
from tests.files.pictures import by_pillow, noise, npy, png
from tests.platforms import native


@pytest.fixture
def images(tmp_path, monkeypatch):
    monkeypatch.setattr("mact_cli.commands.bench.command.start_up_seconds", lambda: 0.25)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.png").write_bytes(png(noise((20, 30, 3))))
    (tmp_path / "in/b.jpg").write_bytes(by_pillow(noise((16, 8, 3)), "JPEG"))
    (tmp_path / "in/c.npy").write_bytes(npy(noise((4, 5, 3))))
    (tmp_path / "in/d.png").write_bytes(png(noise((20, 30, 3)))[:100])
    return tmp_path / "in"


def test_a_row_for_each_file_and_target_and_nothing_left_behind(mact, images):
    result = mact("bench", "in", "--files", "--to", "lab,srgb", "--rounds", 1, "--json").json
    described = [(row["image"][3:], row["space"], row["output_format"]) for row in result["rows"]]
    assert described[:2] == [("a.png", "lab", "tiff"), ("a.png", "srgb", "png")]
    assert len(described) == 6
    assert result["rows"][0]["output_bytes"] > 20 * 30 * 12
    assert [each["image"] for each in result["skipped"]] == [native("in/d.png")]
    assert len(list(images.parent.rglob("*"))) == 5


def test_time_is_put_down_to_the_part_that_spends_it(mact, images, monkeypatch):
    skipped, finish = [0], lines._Inflater.take

    def slow_take(inflater, count):
        skipped[0] += 100
        return finish(inflater, count)

    monkeypatch.setattr(lines._Inflater, "take", slow_take)
    monkeypatch.setattr(whole_files, "perf_counter", lambda: time.perf_counter() + skipped[0])
    (row,) = mact("bench", "in/a.png", "--files", "--rounds", 1, "--json").json["rows"]
    keys = ("decode_ms", "convert_ms", "write_ms", "ms")
    assert [round(row[key] / 100_000) for key in keys] == [1, 0, 0, 1]


def test_libvips_stands_beside_the_files_that_it_reads(mact, images):
    pytest.importorskip("pyvips")
    rows = mact("bench", "in", "--files", "--peers", "--rounds", 1, "--json").json["rows"]
    assert [row["libvips_ms"] is not None for row in rows] == [True, True, False]
    assert rows[0]["over_libvips"] == pytest.approx(rows[0]["ms"] / rows[0]["libvips_ms"])
    shown = mact("bench", "in/a.png", "--files", "--peers", "--rounds", 1).out
    assert all(word in shown for word in ("decode", "libvips", "250 ms"))


@pytest.mark.parametrize("rest", [[], ["-"], ["in", "--tables"], ["in", "--plot", "a.png"]])
def test_what_it_cannot_do_is_refused(mact, images, monkeypatch, rest):
    # Windows takes the null device for a terminal.
    monkeypatch.setattr("os.isatty", lambda _: False)
    assert "--files" in mact("bench", "--files", *rest, code=2).err
