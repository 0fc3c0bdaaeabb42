"""Warning filters are shared by all of a program's threads, so a fit leaves them alone."""

import math
import warnings

import numpy as np
import pytest

import mact_cli as mact
from mact_cli.minimax.sampling import Sampler
from mact_cli.minimax.settings import Named


@pytest.mark.parametrize("function", ["exp(x)", math.exp])
def test_a_fit_never_swaps_the_filters(function, monkeypatch):
    # The first fit imports modules, which may set filters of their own.
    mact.fit(function, (2, 2), "0:1")
    swaps = []
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", lambda self: swaps.append(self))
    monkeypatch.setattr(warnings.catch_warnings, "__exit__", lambda self, *error: None)
    try:
        mact.fit(function, (2, 2), "0:1")
    finally:
        monkeypatch.undo()
    assert not swaps


def test_a_filter_that_is_set_during_a_fit_stays():
    def exp(x):
        warnings.filterwarnings("ignore", module="the_host")
        return np.exp(x)

    mact.fit(exp, 2, (0, 1))
    assert any(module and module.pattern == "the_host" for *_, module, _ in warnings.filters)


def test_a_function_of_floats_never_gets_an_array_that_passes_for_one():
    sizes = []

    def exp(x):
        if isinstance(x, np.ndarray):
            sizes.append(x.size)
        return math.exp(x)

    assert Sampler(Named("exp", exp), "exp")(np.array([0.0])).tolist() == [1]
    assert sizes == [2]
