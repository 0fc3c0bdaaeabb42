"""A `Request` is what the user said, so nothing on its way to `resolve` rewrites it."""

import ast
import re
from pathlib import Path

import pytest

import mact_cli
from mact_cli.engine.resolve.request import Request
from mact_cli.pipeline.job import Job

PACKAGE = Path(mact_cli.__file__).parent
# These ask for further conversions, such as each contender's, in words derived from the user's.
DERIVE_OTHERS = ("measure/", "engine/typed.py", "pipeline/selection/where.py")


def rewrites(source):
    calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    pattern = r"(dataclasses\.)?replace\([\w.]*request\b[,(]"
    return [text for text in map(ast.unparse, calls) if re.match(pattern, text)]


def test_no_module_rewrites_a_request():
    assert rewrites("replace(job, request=replace(self.request, threads=1))")
    sources = {
        path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8")
        for path in PACKAGE.rglob("*.py")
    }
    found = {
        name: rewrites(source)
        for name, source in sources.items()
        if "replace(" in source and "request" in source and not name.startswith(DERIVE_OTHERS)
    }
    assert {name: calls for name, calls in found.items() if calls} == {}


@pytest.mark.parametrize(
    ("pix_fmt", "dtype", "channels"), [("bgr24", "uint8", "BGR"), ("rgb48le", "uint16", "RGB")]
)
def test_a_job_keeps_the_users_words(pix_fmt, dtype, channels):
    said = {"to": "srgb", "threads": 4, "reference_white": 100}
    job = Job.parse(out_pix_fmt=pix_fmt, **said).with_threads(2)
    assert job.request == Request.parse(**said)
    assert (job.threads, job.expected.dtype, job.expected.channels) == (2, dtype, tuple(channels))
    assert job.expected.notices == ()
