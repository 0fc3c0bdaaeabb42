"""Shared by the tests."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.run.converter import ArrayConverter

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests/cases"
MACT = [sys.executable, "-m", "mact_cli"]
CORPUS = Path(os.environ["MACT_CORPUS"]).resolve() if os.environ.get("MACT_CORPUS") else None
RED = (53.237, 80.090, 67.203)

needs_corpus = pytest.mark.skipif(CORPUS is None, reason="MACT_CORPUS is not set")


def resolved(*arguments, **keywords):
    return resolve(Request.parse(*arguments, **keywords))


def planned(*arguments, **keywords):
    """A converter whose `run` gives the clipped count too, and whose keywords take loaded files."""
    return ArrayConverter(resolved(*arguments, **keywords))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)
