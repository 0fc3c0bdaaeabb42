import pickle
import random
import re
import shutil
import subprocess

import numpy as np
import pytest

from mact_cli import fit
from mact_cli.errors import MactError, UsageError
from mact_cli.files.documents.fit import read_fit
from mact_cli.minimax import fixed_tuning
from tests.support import ROOT

CASES = {
    "sin(x) --interval 0,1.5707 --degree 5 --fixed 14": np.sin,
    "atan(x) --interval -1,1 --degree 11 --odd --fixed 20": np.arctan,
    "cos(x) --interval -pi,pi --degree 8 --even --exact-at 0 --fixed 15": np.cos,
    "log2(x) --interval 1,2 --degree 9 --fixed 21": np.log2,
    "exp(x) --interval -4,6 --degree 12 --fixed 12": np.exp,
    "tanh(x) --interval -4,4 --degree 5,4 --fixed 16": np.tanh,
    "cbrt --degree 4,4 --fixed 16": np.cbrt,
    "sqrt(x) --interval 1000,60000 --degree 6 --fixed 0": np.sqrt,
    "sin(x) --interval 0.999,1 --degree 2 --fixed 31": np.sin,
    "exp(x) --interval 0,1 --degree 0 --fixed 8": np.exp,
}
C_MAIN = """
#include <stdio.h>
int main(void) {{
    for (int64_t x = {0}; x <= {1}; x++) {{ int32_t y = f((int32_t)x); fwrite(&y, 4, 1, stdout); }}
}}
"""
RUST_MAIN = """
fn main() {{
    let bytes: Vec<u8> = ({0}..={1}).flat_map(|x| f(x).to_ne_bytes()).collect();
    std::io::Write::write_all(&mut std::io::stdout(), &bytes).unwrap();
}}
"""
STRICT_C = "-std=c99 -O1 -Wall -Wextra -Wconversion -pedantic -Werror -fsanitize=undefined"
BUILDS = {
    "c": (C_MAIN, ["cc", *STRICT_C.split(), "-fno-sanitize-recover=all", "-xc"]),
    "rust": (RUST_MAIN, ["rustc", "-O", "-Coverflow-checks=on", "-Dwarnings"]),
}


def emitted(mact, arguments, language):
    """The code, and the bits, the inputs and the error that its comment states."""
    code = mact("fit", *arguments.split(), "--emit", language, "--name", "f").out
    comment = " ".join(re.findall(r"^(?://|#) (.*)", code, re.M))
    found = re.search(r"have (\d+) fraction.* from (\S+) to (\S+)\. .*error: (\S+) steps", comment)
    return code, *map(int, found.groups()[:3]), float(found[4])


def steps_off(results, function, x, bits):
    return np.abs(results - function(x / 2**bits) * 2**bits).max()


@pytest.mark.slow
@pytest.mark.parametrize("language", BUILDS)
@pytest.mark.parametrize("arguments", CASES)
def test_compiled_code_is_clean_and_has_its_stated_error(mact, tmp_path, arguments, language):
    main, compiler = BUILDS[language]
    if not shutil.which(compiler[0]):
        pytest.skip(f"no {compiler[0]}")
    code, bits, first, last, stated = emitted(mact, arguments, language)
    source = code + main.format(first, last)
    subprocess.run([*compiler, "-", "-o", "program"], input=source, text=True, check=True)
    done = subprocess.run([tmp_path / "program"], capture_output=True, check=True)
    assert not done.stderr
    results = np.frombuffer(done.stdout, np.int32)
    error = steps_off(results, CASES[arguments], np.arange(first, last + 1), bits)
    assert stated * 0.9999 - 0.001 <= error <= stated


def test_a_sine_of_14_bits_is_within_a_step():
    result = fit("sin(x)", 5, (0, 1.5707), fixed=14)
    assert result.fixed["inputs"] == [0, 25734]
    assert result.fixed["tried_all"]
    assert 0.5 < result.fixed["max_steps"] == result.max_error * 2**14 < 0.62
    assert result(1.0) == pytest.approx(np.sin(1.0), abs=1e-5)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("seed", range(12))
def test_no_value_leaves_an_int32_and_the_bound_holds(mact, monkeypatch, seed):
    monkeypatch.setattr(fixed_tuning, "MOST_INPUTS", 0)
    rng = random.Random(seed)
    name = rng.choice(["sin", "exp", "arctan", "cosh"])
    low = rng.choice([-1, -0.4, 0, 0.6])
    degree, bits = rng.choice(["3", "6", "9", "2,2"]), rng.choice([6, 15, 23, 29])
    arguments = f"{name.replace('arc', 'a')}(x) --interval {low},1 --degree {degree} --fixed {bits}"
    code, _, first, last, stated = emitted(mact, arguments, "python")
    assert "bound" in code
    checked = re.sub(r"^(    (?:p|q|t|x2|t2) = )(.*)", r"\1int32(\2)", code, flags=re.M)

    def int32(value):
        assert np.abs(value).max() < 2**31
        return value

    names = {"int32": int32}
    exec(checked, names)
    x = np.linspace(first, last, 100_001).round().astype(np.int64)
    error = steps_off(names["f"](x), getattr(np, name), x, bits)
    assert error <= stated < 1.01 * error + 2


@pytest.mark.parametrize("bits", [7, 15, 29])
def test_exact_points_give_the_rounded_function(mact, bits):
    arguments = f"exp(x) --interval 0,1 --degree 3 --exact-at 0,0.5,1 --fixed {bits}"
    names = {}
    exec(emitted(mact, arguments, "python")[0], names)
    for x in (0, 0.5, 1):
        assert names["f"](int(x * 2**bits)) == round(np.exp(x) * 2**bits)


def test_tuning_beats_plain_rounding_of_the_same_fit():
    x = np.arange(257) / 256
    plain = np.abs(np.round(fit("exp(x)", 3, (0, 1))(x) * 256) - np.exp(x) * 256).max()
    assert fit("exp(x)", 3, (0, 1), fixed=8).fixed["max_steps"] < plain - 0.01


def test_max_error_counts_the_rounding_and_keeps_to_polynomials():
    result = fit("log2(x)", None, (1, 2), max_error=2**-16, fixed=16)
    assert result.degree == (6, 0)
    assert result.max_error <= 2**-16 < fit("log2(x)", 5, (1, 2), fixed=16).max_error


def test_the_table_the_file_and_the_plot(mact, tmp_path):
    line = "fit cbrt --degree 3,2 --fixed 16 -o root.json --plot error.png"
    assert "over every input from 581 to 65536" in mact(*line.split()).out
    saved = read_fit("root.json")
    integers, bits = saved.fixed["numerator"], saved.fixed["numerator_bits"]
    assert saved.numerator == tuple(np.ldexp(integers, np.negative(bits)))
    assert (tmp_path / "error.png").stat().st_size


def test_a_released_file_opens():
    saved = read_fit(ROOT / "tests/released/1.2-fit-fixed.json")
    assert (saved.precision, saved.fixed["bits"], saved.exact_at) == ("fixed", 14, (0,))
    assert saved(0.5) == pytest.approx(np.cos(0.5), abs=saved.max_error)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"fixed": 32}, UsageError, "0 to 31"),
        ({"fixed": True}, UsageError, "0 to 31"),
        ({"fixed": 8, "float32": True}, UsageError, "not both"),
        ({"fixed": 8, "relative": True}, UsageError, "in steps"),
        ({"fixed": 30}, MactError, r"exp\(x\) reaches 2.71828.*--fixed 29 or less"),
        ({"fixed": 28, "interval": (-9, 0)}, MactError, "x reaches 9,.*--fixed 27 or less"),
        ({"fixed": 2, "interval": (0.3, 0.6)}, MactError, "no two inputs"),
        ({"fixed": 8, "max_error": 1e-3}, MactError, "errs by 0.00195"),
    ],
)
def test_what_integers_cannot_do(keywords, error, words):
    with pytest.raises(error, match=words):
        fit("exp(x)", 4, **{"interval": (0, 1), **keywords})


def test_glsl_is_refused(mact):
    assert (
        "not in glsl"
        in mact(*["fit", "cbrt", "--degree", "3", "--fixed", "8", "--emit", "glsl"], code=2).err
    )
