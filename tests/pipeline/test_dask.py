"""Every scheduler and worker here is the test's own, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import mact_cli
from mact_cli.pipeline import cluster
from tests.pipeline.images import assert_converted, names, save_noise
from tests.platforms import needs_a_cluster
from tests.support import MACT

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.mark.parametrize("chunks", [-1, (4, 2, 1), (3, 5, 2)])
@pytest.mark.parametrize("channels", [3, 4])
def test_an_array_stays_lazy_whatever_its_chunks(tmp_path, chunks, channels):
    pixels, computed = save_noise(tmp_path / "a.png", (6, 5, channels)), []
    source = da.from_array(pixels, chunks).map_blocks(
        lambda block: computed.append(block.size) or block, meta=pixels[:0, :0, :0]
    )
    lab = mact_cli.convert(source, to="lab")
    assert isinstance(lab, da.Array)
    assert (lab.shape, lab.dtype, computed) == (pixels.shape, np.float32, [])
    assert_converted(lab.compute(scheduler="synchronous"), pixels)


def test_rows_of_unknown_number_convert(tmp_path):
    pixels = save_noise(tmp_path / "a.png").reshape(-1, 3)
    source = da.from_array(pixels, (7, 3))
    lab = mact_cli.convert(source[source[:, 0] > 99])
    assert_converted(lab.compute(scheduler="synchronous"), pixels[pixels[:, 0] > 99])


@pytest.mark.parametrize(("shape", "dtype"), [((4, 2), "uint8"), ((4, 3), "int64"), ((), "uint8")])
def test_a_bad_array_fails_before_it_is_computed(shape, dtype):
    with pytest.raises(mact_cli.MactError):
        mact_cli.convert(da.zeros(shape, dtype=dtype))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
@needs_a_cluster
def test_a_batch_survives_the_loss_of_a_worker_and_reports_that_of_its_scheduler(mact, tmp_path):
    for index in range(40):
        save_noise(tmp_path / f"in/{index}.png", (150, 150, 3), seed=index)
    arguments = ["convert", "in", "--format", "csv", "--json"]
    mact(*arguments, "-o", "local")
    Path("elsewhere").mkdir()
    with ExitStack() as stack:

        def start(*command, cwd="elsewhere", **keywords):
            process = stack.enter_context(subprocess.Popen(command, cwd=cwd, **keywords))
            stack.callback(process.kill)
            return process

        dask = [sys.executable, "-m", "dask"]
        found = tmp_path / "scheduler.json"
        scheduler = start(*dask, "scheduler", "--port", "0", "--scheduler-file", found, *LOOPBACK)
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        alone = ["--nthreads", "1", "--no-nanny", "--local-directory", "."]
        workers = [start(*dask, "worker", address, *alone, *LOOPBACK) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        command = [*MACT, *arguments, "-o", "out", "--cluster", address]
        batch = start(*command, cwd=tmp_path, stdout=subprocess.PIPE)
        wait_until(lambda: len(list(Path("out").glob("*.csv"))) >= 4 or batch.poll() is not None)
        workers[0].kill()
        assert len(list(Path("out").glob("*.csv"))) < 40
        rows = json.loads(batch.communicate(timeout=120)[0])["rows"]

        # With no worker left a second batch waits, and then loses its scheduler too.
        workers[1].kill()
        with distributed.Client(address, set_as_default=False) as client:
            wait_until(lambda: not client.nthreads())
        orphan = start(*command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        assert "no workers yet" in orphan.stderr.readline()
        scheduler.kill()
        assert orphan.wait(120) == 1
        assert orphan.stderr.read().splitlines() == [
            f"error: lost the scheduler at {address}; run again, and mact convert resumes with "
            "--skip-existing"
        ]
    assert batch.returncode == 0
    assert sorted(row["output"] for row in rows) == [f"out/{name}" for name in names(Path("local"))]
    for name in names(Path("local")):
        assert Path("out", name).read_bytes() == Path("local", name).read_bytes()


@pytest.mark.slow
@needs_a_cluster
def test_a_local_cluster_reports_a_bad_file_and_nothing_else(tmp_path):
    pixels = save_noise(tmp_path / "a.png")
    (tmp_path / "b.png").write_text("no image")
    command = [
        *MACT,
        "convert",
        ".",
        "--cluster",
        "local",
        "--threads",
        "1",
        "--format",
        "npy",
        "-q",
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("error: ")
    assert "b.png" in result.stderr
    assert len(result.stderr.splitlines()) <= 2
    assert_converted(np.load(tmp_path / "a.lab.npy"), pixels)


@needs_a_cluster
def test_an_unreachable_scheduler_is_a_clear_error(mact, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    save_noise(Path("a.png"))
    with socket.create_server(("127.0.0.1", 0)) as closed:
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    result = mact("convert", "a.png", "--cluster", address, code=1)
    assert result.err.startswith(f"error: no Dask scheduler answers at {address}; start one")
    assert names(Path()) == ["a.png"]
