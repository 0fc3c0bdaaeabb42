"""The commands and code that the README, the docs and each --help show really run."""

import re
import shlex
import shutil
import subprocess
import sys

import click
import pytest

from mact_cli.commands.main import cli
from tests import manual
from tests.support import MACT, ROOT

PYTHON = shlex.quote(sys.executable)
NOT_FOUND = 127


def command_paths(command=cli, path=()):
    yield path
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_paths(command.get_command(context, name), (*path, name))


def copy_samples():
    shutil.copytree(ROOT / "sample_images", "sample_images")


@pytest.fixture
def run(mact, monkeypatch):
    """Run a shell line in a scratch folder. Gives its exit code, and all that it printed."""

    def run_line(line):
        words = shlex.split(line, comments=True)
        if words[:1] == ["mact"] and not re.search(r"[|<>*&;$]| -( |$)|--cluster", line):
            with monkeypatch.context() as patch:
                patch.setattr(sys, "stderr", sys.stdout)
                outcome = mact(*words[1:], code=None)
            return outcome.code, outcome.out
        functions = f'mact() {{ {shlex.join(MACT)} "$@"; }}; python() {{ {PYTHON} "$@"; }}'
        script = f"{functions}; set -o pipefail; exec 2>&1; {line}"
        done = subprocess.run(["bash", "-c", script], capture_output=True, stdin=subprocess.DEVNULL)
        if done.returncode == NOT_FOUND:
            pytest.skip(done.stdout.decode())
        return done.returncode, done.stdout.decode(errors="replace")

    return run_line


@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_help_fits_and_ends_with_examples(mact, path):
    text = mact(*path, "--help").out
    assert max(map(len, text.splitlines())) <= 80
    assert "mact " in text.partition("Examples:\n")[2]


@pytest.mark.slow
@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_the_examples_in_help_work(mact, run, path):
    text = mact(*path, "--help").out
    lines = text.partition("Examples:\n")[2].replace("\\\n", " ").splitlines()
    assert lines
    for line in lines:
        if "# In the checkout" in line:
            copy_samples()
        code, printed = run(line)
        assert code == 0, (line, printed)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in manual.PAGES if any(manual.examples(page))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_a_pages_examples_run_and_print_what_it_shows(run, page):
    copy_samples()
    namespace = {}
    for example in manual.examples(page):
        if example.language == "python":
            exec(example.code, namespace)
            continue
        code, printed = run(example.code)
        is_failure_shown = bool(re.search(r"(?m)^error: ", example.output or ""))
        assert (code != 0) == is_failure_shown, (example.code, printed)
        if example.output is not None:
            assert manual.has_the_same_words(example.output, printed), (example.code, printed)


def test_no_link_is_dead():
    for page in manual.PAGES:
        for target, anchor in manual.links(page):
            assert target.exists(), (page.name, target)
            assert not anchor or anchor in manual.anchors(target), (page.name, anchor)


def test_every_page_can_be_reached_from_the_readme():
    reached = [manual.PAGES[0]]
    for page in reached:
        targets = {target for target, _ in manual.links(page) if target.suffix == ".md"}
        reached += targets - set(reached)
    assert set(reached) == set(manual.PAGES)
