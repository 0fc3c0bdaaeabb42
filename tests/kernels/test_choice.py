import os
import platform
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_features__

import mact_cli as mact
from mact_cli.kernels import binding
from tests.platforms import not_on_windows
from tests.support import ROOT


def test_the_core_is_built_and_the_fastest_kernel_is_the_default(monkeypatch):
    monkeypatch.delenv("MACT_KERNEL", raising=False)
    assert binding.available_kernels()[-2:] == ("baseline", "numpy")
    assert binding.kernel_name() == binding.available_kernels()[0]


@pytest.mark.skipif(os.environ.get("MACT_EMULATES") == "avx512", reason="this CPU lacks AVX-512")
def test_the_kernels_on_offer_follow_from_the_cpus_features():
    """NumPy detects them on its own."""
    needs = {
        "avx512": ["AVX512F", "AVX512BW", "AVX512DQ", "AVX512VL"],
        "avx2": ["AVX2", "FMA3"],
        "neon": ["ASIMD"],
    }
    if platform.system() == "Darwin":
        # macOS turns AVX-512's registers on only once a program has used them.
        del needs["avx512"]
    for kernel, features in needs.items():
        has_all = all(__cpu_features__.get(feature) for feature in features)
        assert (kernel in binding.available_kernels()) == has_all, kernel


@pytest.mark.parametrize(("name", "cause"), [("sse9", "no such kernel"), ("AVX512", "CPU lacks")])
def test_a_kernel_that_cannot_run_is_a_clear_error(name, cause, monkeypatch):
    monkeypatch.setattr(binding, "available_kernels", lambda: ("baseline", "numpy"))
    monkeypatch.setenv("MACT_KERNEL", name)
    with pytest.raises(mact.MactError, match=f"{cause}.*baseline, numpy"):
        mact.Converter()


def test_without_the_core_numpy_works_and_says_so(monkeypatch):
    monkeypatch.delenv("MACT_KERNEL", raising=False)
    script = (
        "import sys; sys.modules['mact_cli.kernels._core'] = None\n"
        "import mact_cli; print(round(float(mact_cli.convert([1.0, 0, 0])[0]), 3))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "53.237\n"
    assert "NumPy does the work" in done.stderr


@pytest.mark.parametrize(
    ("error", "recorded", "cause"),
    [
        (ModuleNotFoundError(), "there was no gcc\n", "compile: there was no gcc"),
        (ModuleNotFoundError(), None, "has no core for this platform"),
        (ImportError("wrong ELF class"), "stale", "does not load: wrong ELF class"),
    ],
)
def test_info_says_why_the_core_is_absent(mact, monkeypatch, tmp_path, error, recorded, cause):
    monkeypatch.setattr(binding, "_LOAD_ERROR", error)
    monkeypatch.setattr(binding, "FAILURE_FILE", tmp_path / "failure.txt")
    if recorded:
        binding.FAILURE_FILE.write_text(recorded)
    assert cause in mact("info").err
    assert cause in mact("info", "--json").json["fallback"]


@not_on_windows("zig builds the core there, whatever CC says")
def test_a_failed_build_records_its_cause(tmp_path):
    folders = ["--build-lib", tmp_path, "--build-temp", tmp_path]
    subprocess.run(
        [sys.executable, "setup.py", "build_ext", *folders],
        cwd=ROOT,
        env=os.environ | {"CC": "no-such-cc"},
        capture_output=True,
        check=True,
    )
    record = tmp_path / "mact_cli/kernels" / binding.FAILURE_FILE.name
    assert "there was no no-such-cc; install" in record.read_text()
