import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Processes that the tests start should buffer their output, as a user's do.
os.environ.pop("PYTHONUNBUFFERED", None)

import pytest

from mact_cli.commands.main import run
from mact_cli.kernels.binding import available_kernels
from mact_cli.pipeline.operation import Step
from tests.support import Outcome


@pytest.fixture
def mact(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in a scratch folder, at 80 columns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*arguments, code=0):
        actual = run([str(argument) for argument in arguments])
        outcome = Outcome(actual, *capsys.readouterr())
        assert code is None or actual == code, outcome.err
        return outcome

    return invoke


@pytest.fixture(params=available_kernels())
def kernel(request, monkeypatch):
    """Run the test under each MACT_KERNEL that this machine has."""
    monkeypatch.setenv("MACT_KERNEL", request.param)
    return request.param


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Every step gets blocks of 190 pixels, whatever it asks for: 3 rows of a picture 60 wide."""

    def attribute(step, name):
        return 190 if name == "block_pixels" else object.__getattribute__(step, name)

    monkeypatch.setattr(Step, "__getattribute__", attribute)


@pytest.fixture(params=["usual blocks", "tiny blocks"])
def blocks(request):
    """Run the test twice, so that a small picture is one block and then many."""
    if request.param == "tiny blocks":
        request.getfixturevalue("tiny_blocks")
