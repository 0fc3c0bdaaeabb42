"""The commands and code that the README, the docs and each --help show really run."""

import re
import shlex
import shutil
import subprocess
import textwrap

import click
import pytest

from mact_cli.commands.main import cli
from tests.support import MACT, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def command_paths(command=cli, path=()):
    yield path
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from command_paths(command.get_command(context, name), (*path, name))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def copy_samples():
    shutil.copytree(ROOT / "sample_images", "sample_images")


@pytest.fixture
def run(mact):
    """Run shell lines in a scratch folder."""

    def run_lines(text):
        lines = [line for line in text.replace("\\\n", " ").splitlines() if line.strip()]
        for line in lines:
            words = shlex.split(line, comments=True)
            if words[:1] == ["mact"] and not re.search(r"[|<>*&;$]| -( |$)|--cluster", line):
                mact(*words[1:])
            elif words:
                script = f'mact() {{ {shlex.join(MACT)} "$@"; }}; set -o pipefail; {line}'
                done = subprocess.run(["bash", "-c", script], capture_output=True)
                assert done.returncode == 0, (line, done.stderr)
        return len(lines)

    return run_lines


@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_help_fits_and_ends_with_examples(mact, path):
    text = mact(*path, "--help").out
    assert max(map(len, text.splitlines())) <= 80
    assert "mact " in text.partition("Examples:\n")[2]


@pytest.mark.slow
@pytest.mark.parametrize("path", list(command_paths()), ids=" ".join)
def test_the_examples_in_help_work(mact, run, path):
    text = mact(*path, "--help").out
    anywhere, *in_checkout = text.partition("Examples:\n")[2].split("# In the checkout")
    assert run(textwrap.dedent(anywhere)) > 0
    for lines in in_checkout:
        copy_samples()
        assert run(lines.partition("\n")[2]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_a_pages_commands_and_code_run(run, page):
    copy_samples()
    for block in blocks(page, "sh"):
        run(block)
    namespace = {}
    for block in blocks(page, "python"):
        exec(block, namespace)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"docs/{page.name}" in PAGES[0].read_text("utf-8") for page in PAGES[1:])
