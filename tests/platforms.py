"""Skips for other platforms. `make test-windows` lists each skipped test with its reason."""

import os
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"


def not_on_windows(reason):
    """A mark for a test, a parameter or a module: `@not_on_windows("it has no FIFOs")`."""
    return pytest.mark.skipif(IS_WINDOWS, reason=f"not on Windows: {reason}")


needs_a_cluster = pytest.mark.skipif(
    IS_WINDOWS and "WINEPREFIX" in os.environ, reason="Dask's scheduler does not start under Wine"
)


def native(text):
    """With the system's own separator in its paths, as mact prints them."""
    return text.replace("/", os.sep)
