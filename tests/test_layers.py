"""Imports point down, and the public surface stays as it was released."""

import ast
import doctest
import importlib
import re
from collections import Counter

import numpy as np
import pytest

import mact_cli
from tests.support import ROOT

LAYERS = [
    *("__main__", "commands", "api", "measure", "pipeline", "files"),
    *("gamut", "engine", "lut"),
    *("device", "kernels", "minimax", "color", "parallel", "quota", "spellings", "notices"),
    *("arrays", "errors", "quick_dataclass", "__version__"),
]
SOURCES = sorted(set((ROOT / "mact_cli").rglob("*.py")) - {ROOT / "mact_cli/__init__.py"})


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down():
    assert len(SOURCES) > 50
    for path in SOURCES:
        layer = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for name in imported_names(path):
            package, _, rest = name.partition(".")
            if package == "mact_cli":
                assert LAYERS.index(rest.split(".")[0]) >= LAYERS.index(layer), (path, name)
            if package in ("rich", "click"):
                assert layer == "commands", (path, name)


@pytest.mark.parametrize("name", ["api/arrays.py", "api/distance.py"])
def test_the_array_api_does_not_pass_through_the_pipeline(name):
    for imported in imported_names(ROOT / "mact_cli" / name):
        assert not imported.startswith(("mact_cli.pipeline", "mact_cli.measure")), imported


def test_the_public_names():
    assert mact_cli.__all__ == [
        *("Approximant", "Converter", "MactError", "MactWarning"),
        *("convert", "convert_file", "delta_e", "diff", "find_chart", "fit"),
        *("read", "select", "stats"),
    ]
    assert all(getattr(mact_cli, name).__doc__ for name in mact_cli.__all__)


@pytest.mark.parametrize("name", ["", ".api.arrays", ".api.distance", ".api.fit", ".api.stats"])
def test_the_docstring_examples_run(name):
    # Importing colour-science, as other tests do, changes how NumPy prints.
    with np.printoptions(legacy=False):
        # Converter says that its module is the package, which has it only once it is asked for.
        assert mact_cli.Converter
        result = doctest.testmod(importlib.import_module("mact_cli" + name))
    assert result.attempted
    assert not result.failed


def test_one_name_means_one_thing():
    classes = Counter(
        node.name
        for path in SOURCES
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in classes.items() if count > 1] == []


def test_threads_start_and_warnings_leave_in_one_place_each():
    def users_of(pattern):
        return [path.name for path in SOURCES if re.search(pattern, path.read_text("utf-8"))]

    assert users_of(r"Thread\(|ThreadPool") == ["parallel.py"]
    assert users_of(r"warnings\.warn\(") == ["notices.py"]
