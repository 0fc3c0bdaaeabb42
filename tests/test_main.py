"""The process: how it ends, on its own and inside another program."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import MACT

HOST = """
import atexit, gc, runpy, sys

def settings():
    return gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()

class Log:
    def __del__(self, file=open("log.txt", "wb", buffering=0)):
        file.write(b"closed")

# In a cycle, so that only the collector can close it.
log = Log()
log.itself = log
atexit.register(print, "the host's handler ran")
gc.{switch}()
before = settings()
sys.argv = ["mact", "no-such-command"]
try:
    runpy.run_module("mact_cli", run_name="__main__", alter_sys={alter_sys})
except SystemExit as ending:
    print(ending.code, settings() == before)
sys.exit(7)
"""


@pytest.mark.parametrize(("switch", "alter_sys"), [("enable", True), ("disable", False)])
def test_a_host_keeps_its_exit_code_handlers_files_and_collector(tmp_path, switch, alter_sys):
    (tmp_path / "host.py").write_text(HOST.format(switch=switch, alter_sys=alter_sys))
    done = subprocess.run([sys.executable, "host.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 7
    assert done.stdout.splitlines() == ["2 True", "the host's handler ran"]
    # With the collector off, Python itself may leave a cycle alone.
    if switch == "enable":
        assert (tmp_path / "log.txt").read_text() == "closed"


SCRIPT = shutil.which("mact", path=sysconfig.get_path("scripts"))


@pytest.mark.parametrize("program", [MACT, [SCRIPT]], ids=["module", "script"])
def test_its_own_process_skips_the_last_collection(tmp_path, monkeypatch, program):
    if None in program:
        pytest.skip("the mact script is not installed")
    probe = "import atexit, gc; atexit.register(lambda: print(gc.get_freeze_count()))"
    (tmp_path / "sitecustomize.py").write_text(probe)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = subprocess.run([*program, "--version"], capture_output=True, text=True, check=True)
    assert int(done.stdout.splitlines()[-1]) > 5000


INTERRUPTER = """
import os, signal, sys

def interrupt(event, arguments):
    if event == {event!r} and str(arguments[0]).endswith({name!r}):
        os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
@pytest.mark.parametrize(
    ("event", "name"),
    [
        ("import", "mact_cli.parallel"),
        ("import", "click"),
        ("import", "_multiarray_umath"),
        # NumPy's C code imports this one, and turns any failure into an ImportError.
        ("import", "datetime"),
        ("open", "pink.png"),
    ],
)
def test_ctrl_c_in_the_first_moments_is_quiet(tmp_path, monkeypatch, event, name):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTER.format(event=event, name=name))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    line = [*MACT, "convert", Path(__file__).parent / "cases/pink.png", "-o", tmp_path / "a.tif"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (130, "")
    assert not list(tmp_path.glob("*a.tif*"))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")
@pytest.mark.parametrize("gap", ["\n", ";\n", "\r", "\x0b", "\x85", "\u2028"])
@pytest.mark.parametrize(
    "line", ["convert", "info", "stats c.png", "stats --csv", "convert --from x.icc"]
)
def test_a_name_cannot_forge_a_line(mact, tmp_path, gap, line):
    name = f"a{gap}wrote b.png"
    shutil.copy(Path(__file__).parent / "cases/pink.png", tmp_path / name)
    shutil.copy(tmp_path / name, tmp_path / "c.png")
    line = [word.replace("x.icc", name) for word in line.split()]
    outcome = mact(*line, name, code=None)
    assert "wrote" in outcome.out + outcome.err
    assert len(outcome.err.splitlines()) <= 1
    assert not any(text.lstrip().startswith("wrote b") for text in outcome.out.splitlines())
