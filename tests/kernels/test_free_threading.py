"""Calls on many threads at once. On a free-threaded Python, nothing takes turns for them."""

import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import pytest

import mact_cli
from tests.files.pictures import noise, tiff


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_the_core_is_built_and_leaves_the_gil_off():
    line = "import sys, mact_cli.kernels._core; sys.exit(sys._is_gil_enabled())"
    subprocess.run([sys.executable, "-c", line], check=True)


@pytest.mark.slow
def test_threads_that_share_plans_get_what_one_thread_gets(tmp_path):
    picture, path = noise((700, 800, 3)), tmp_path / "a.tif"
    path.write_bytes(tiff(picture, compression="lzw", rowsperstrip=16))
    converter = mact_cli.Converter(to="oklab")
    calls = [
        lambda: converter(picture).tobytes(),
        lambda: mact_cli.convert(picture[:50], to="lab").tobytes(),
        lambda: mact_cli.delta_e(picture[:50], picture[50:100]).tobytes(),
        lambda: mact_cli.read(path, threads=3).tobytes(),
        lambda: repr(mact_cli.stats(path, threads=3)),
    ]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda call: hash(call()), calls * 20))
    assert results == [hash(call()) for call in calls] * 20
