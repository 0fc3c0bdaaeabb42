import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

from mact_cli.errors import MactError, UsageError
from mact_cli.minimax.approximant import from_record
from mact_cli.minimax.generate import stored_records
from mact_cli.minimax.stored import (
    MAX_KERNEL_DEGREE,
    STORED_PATH,
    power_fit,
    stored_fit,
    tuned_fit,
)

STORED = json.loads(STORED_PATH.read_text())
CUBE_ROOT_OPTIMA = {
    (2, 0): 5.741e-2,
    (3, 0): 3.385e-2,
    (4, 0): 2.166e-2,
    (5, 0): 1.455e-2,
    (2, 2): 2.0590e-3,
    (2, 3): 7.1875e-4,
    (3, 2): 5.8629e-4,
    (2, 4): 3.0341e-4,
    (3, 3): 1.5026e-4,
    (4, 2): 2.1399e-4,
    (3, 4): 4.9222e-5,
    (4, 3): 4.2090e-5,
    (4, 4): 1.0887e-5,
    (5, 5): 7.8620e-7,
    (6, 6): 5.6678e-8,
}


@pytest.mark.slow
def test_stored_fits_are_what_the_fitter_gives():
    for group, records in stored_records().items():
        for record, kept in zip(records, STORED[group], strict=True):
            fresh, stored = from_record(record), from_record(kept)
            x = np.linspace(*fresh.interval, 500)
            assert record["command"] == kept["command"]
            assert (fresh.interval, fresh.degree) == (stored.interval, stored.degree)
            assert stored.max_error == pytest.approx(fresh.max_error, rel=1e-5)
            assert np.abs(fresh(x) - stored(x)).max() < 1e-4 * stored.max_error


@pytest.mark.parametrize("group", STORED)
def test_recorded_command_remakes_the_fit(mact, group):
    record = STORED[group][-1]
    remade = mact(*shlex.split(record["command"])[1:], "--json").json["numerator"]
    assert remade == pytest.approx(record["numerator"][-len(remade) :], rel=1e-5)


@pytest.mark.parametrize(("degree", "optimum"), CUBE_ROOT_OPTIMA.items())
def test_cube_roots_are_optimal(degree, optimum):
    result, x = stored_fit("cbrt", degree), np.geomspace(0.008856, 1, 20001)
    assert np.abs(result(x) - np.cbrt(x)).max() == pytest.approx(optimum, rel=2e-4)
    assert result.max_error == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("exponent", [1 / 3, 2.4, 1 / 2.4, 563 / 256, 1 / 0.45, 2.6, 1.0, 2.0])
def test_powers(exponent):
    result, x = power_fit(exponent), np.linspace(0, 1, 5001)
    assert result(0) == 1
    error = np.abs(result(x) / (1 + x) ** exponent - 1).max()
    assert error == pytest.approx(result.max_error, rel=1e-3, abs=1e-15)
    assert error <= 3e-7


def test_tuned_fits():
    x = np.linspace(-1, 1, 5001)
    assert np.abs(tuned_fit("arctan")(x) - np.arctan(x)).max() < 2.5e-7
    assert np.abs(tuned_fit("sin_turns")(x / 4) - np.sin(np.pi * x / 2)).max() < 6e-9


def test_other_degrees_are_fitted_up_to_the_limit():
    highest = stored_fit("cbrt", (MAX_KERNEL_DEGREE, MAX_KERNEL_DEGREE))
    assert highest.max_error < 1e-9
    with pytest.raises(UsageError, match="up to 8"):
        stored_fit("cbrt", (9, 0))
    with pytest.raises(UsageError, match="choose from 4 5,"):
        stored_fit("arccos", (3, 0), paper=True)
    with pytest.raises(MactError, match="power 20"):
        power_fit(20.0)


def test_stored_fits_load_without_the_fitter():
    code = (
        "import sys; from mact_cli.minimax.stored import *; stored_fit('cbrt', (4, 4)); "
        "power_fit(2.4); sys.exit(any('remez' in name or 'scipy' in name for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
