import ctypes
import re
import shutil
import subprocess

import numpy as np
import pytest

needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
CASES = {
    "exp(x) --interval 0,1 --degree 5": (np.exp, 0, 1),
    "cbrt --degree 4,4": (np.cbrt, 0.008856, 1),
    "tan(x) --interval -1,1 --degree 3,2 --odd": (np.tan, -1, 1),
    "log(x) --interval 1,2 --degree 14": (np.log, 1, 2),
    "exp(x) --interval 0,1 --degree 0,2": (np.exp, 0, 1),
    "exp(x) --interval 0,1 --degree 0": (np.exp, 0, 1),
}


def stated_errors(code):
    return [float(figure) for figure in re.findall(r"(?:error:|at most) (\S+?)[,.]\s", code)]


def run_c(code, x, folder, *flags):
    name, kind = re.search(r"(\w+)\((double|float) x\)", code).groups()
    loop = f"void all({kind} *v, long n) {{ for (long i = 0; i < n; i++) v[i] = {name}(v[i]); }}"
    library = folder / f"fit{len(flags)}.so"
    command = ["cc", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", *flags]
    subprocess.run([*command, "-xc", "-", "-o", library], input=code + loop, text=True, check=True)
    values = x.copy()
    ctypes.CDLL(str(library)).all(ctypes.c_void_p(values.ctypes.data), ctypes.c_long(len(x)))
    return values


@needs_cc
@pytest.mark.parametrize("arguments", CASES)
def test_c_meets_its_stated_error(mact, tmp_path, arguments):
    function, low, high = CASES[arguments]
    code = mact("fit", *arguments.split(), "--emit", "c").out
    x = np.linspace(low, high, 200_001)
    error = np.abs(run_c(code, x, tmp_path) - function(x)).max()
    (stated,) = stated_errors(code)
    # Only where rounding dominates is the stated error a loose bound.
    assert stated * (0.1 if "14" in arguments else 0.999) < error <= stated


@pytest.mark.slow
@needs_cc
@pytest.mark.parametrize("degree", ["4", "2,1"])
def test_float32_error_is_that_of_every_input(mact, tmp_path, degree):
    code = mact(
        "fit", "log(x)", "--interval", "1,1.125", "--degree", degree, "--float32", "--emit", "C"
    ).out
    x = (1 + np.arange(2**20 + 1) / 2**23).astype(np.float32)
    exact = np.log(x.astype(np.float64))
    stated, if_fused = stated_errors(code)
    error = np.abs(run_c(code, x, tmp_path, "-ffp-contract=off") - exact).max()
    assert stated * 0.9999 <= error <= stated
    fused = run_c(code, x, tmp_path, "-ffp-contract=fast", "-march=native")
    assert np.abs(fused - exact).max() <= if_fused


@pytest.mark.slow
def test_float32_tuning_beats_plain_rounding(mact):
    arguments = ["fit", "log(x)", "--interval", "1,2", "--degree", "6", "--json"]
    plain, tuned = (
        mact(*arguments).json["numerator"],
        mact(*arguments, "--float32").json["numerator"],
    )
    assert np.array(tuned, np.float32).tolist() == tuned
    x = np.linspace(1, 2, 100_001).astype(np.float32)
    errors = [
        np.abs(np.polyval(np.array(terms[::-1], np.float32), x) - np.log(x.astype(float))).max()
        for terms in (plain, tuned)
    ]
    assert errors[1] < errors[0]


@pytest.mark.parametrize("arguments", CASES)
def test_python_meets_its_stated_error(mact, arguments):
    function, low, high = CASES[arguments]
    code, names = mact("fit", *arguments.split(), "--emit", "python").out, {}
    exec(code, {}, names)
    (emitted,) = names.values()
    x = np.linspace(low, high, 20_001)
    assert np.abs(emitted(x) - function(x)).max() <= stated_errors(code)[0]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("rustc"), reason="no Rust compiler")
def test_rust_meets_its_stated_error(mact, tmp_path):
    code = mact("fit", "cbrt", "--degree", "3,3", "--emit", "rust").out
    main = """fn main() { for i in 9..=1000 { println!("{}", cbrt_approx(i as f64 / 1000.0)); } }"""
    (tmp_path / "fit.rs").write_text(code + main)
    subprocess.run(["rustc", "-Dwarnings", "fit.rs"], check=True)
    values = np.array(subprocess.check_output([tmp_path / "fit"]).split(), float)
    assert np.abs(values - np.cbrt(np.arange(9, 1001) / 1000)).max() <= stated_errors(code)[0]


@needs_cc
def test_glsl_is_float32_in_the_syntax_it_shares_with_c(mact, tmp_path):
    code = mact(
        "fit", "cos(x)", "--interval", "0.5,1", "--degree", "4", "--even", "--emit", "glsl"
    ).out
    assert "float cos_approx(float x)" in code
    x = np.linspace(0.5, 1, 2001).astype(np.float32)
    assert (
        np.abs(run_c(code, x, tmp_path) - np.cos(x.astype(float))).max() <= stated_errors(code)[1]
    )


@pytest.mark.parametrize("output", [[], ["--emit", "c"]])
def test_float32_digits_do_not_follow_numpys_print_options(mact, output):
    arguments = ["fit", "exp(x)", "--interval", "0,1", "--degree", "1", "--float32"]
    slope = np.float32(mact(*arguments, "--json").json["numerator"][1])
    with np.printoptions(legacy="1.13"):
        printed = re.findall(r"\d\.\d+", mact(*arguments, *output).out)
    assert slope in np.float32(printed)


@pytest.mark.parametrize("name", ["final", "try", "macro"])
def test_rusts_words_for_later_use_are_no_names(mact, name):
    result = mact("fit", "cbrt", "--emit", "rust", "--name", name, code=2)
    assert "reserved word" in result.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "low", "high"), [("exp", 0.6875, 0.703125), ("cos", 1.5625, 1.578125)]
)
def test_the_error_in_ulp_is_that_of_every_input(mact, name, low, high):
    """The first result crosses a power of two, and the second crosses zero."""
    arguments = ["fit", f"{name}(x)", f"--interval={low},{high}", "--degree", 2, "--float32"]
    fit = mact(*arguments, "--json").json
    first, last = np.float32([low, high]).view(np.int32)
    x = np.arange(first, last + 1, dtype=np.int32).view(np.float32)
    exact = getattr(np, name)(x.astype(np.float64))
    errors = np.abs(np.polyval(np.float32(fit["numerator"][::-1]), x) - exact)
    units = 2.0 ** (np.floor(np.log2(np.abs(exact))) - 23)
    assert fit["max_ulp"] == pytest.approx((errors / units).max(), rel=1e-9)
    assert "in ULP" in mact(*arguments).out
    assert ("in ULP" in mact(*arguments, "--emit", "c").out) == (fit["max_ulp"] <= 2**24)
