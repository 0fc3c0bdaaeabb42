"""Each command's help is in groups, and is true of that command."""

import re
from pathlib import Path

import click
import pytest

from mact_cli.commands.main import cli
from tests.support import CASES

PINK = CASES / "pink.png"
FLAG = r"(?<![\w-])(--[a-z][a-z0-9-]*|-[a-z]\b)"


def leaves(command=cli, path=()):
    if not isinstance(command, click.Group):
        yield " ".join(path), command
        return
    context = click.Context(command)
    for name in command.list_commands(context):
        yield from leaves(command.get_command(context, name), (*path, name))


COMMANDS = dict(leaves())


def shown_options(name):
    options = [each for each in COMMANDS[name].params if isinstance(each, click.Option)]
    return [each for each in options if not each.hidden]


def flags_of(name):
    return {flag for option in shown_options(name) for flag in option.opts}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_in_a_short_group(mact, name):
    text = mact(*name.split(), "--help").out
    sections = re.split(r"(?m)^\S.*:\n", text)[1:]
    groups = [re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", each) for each in sections]
    expected = [flag for flag in flags_of(name) if flag.startswith("--")]
    assert sorted(flag for group in groups for flag in group) == sorted([*expected, "--help"])
    assert "--help" in groups[0]
    assert max(map(len, groups)) <= 10
    assert all(option.help for option in shown_options(name))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_mentions_only_options_that_the_command_has(name):
    text = " ".join([COMMANDS[name].help, *(option.help for option in shown_options(name))])
    of_others = rf"mact ({'|'.join(COMMANDS)}) {FLAG}"
    for other, flag in re.findall(of_others, text):
        assert flag in flags_of(other)
    assert set(re.findall(FLAG, re.sub(of_others, "", text))) <= flags_of(name)


FORMAT_USES = {
    "convert": [PINK, "--to", "srgb"],
    "diff": [PINK, PINK],
    "sample": ["wheel"],
    "gamut check": ["srgb", PINK],
    "gamut map": ["srgb", PINK],
}


@pytest.mark.parametrize("name", [name for name in COMMANDS if "--format" in flags_of(name)])
def test_every_format_that_is_offered_is_written(mact, name):
    (option,) = (each for each in shown_options(name) if "--format" in each.opts)
    offered = option.help.partition(".")[0].split(", ")
    assert {"tiff", "npy"} <= set(offered)
    for each in offered:
        mact(*name.split(), *FORMAT_USES[name], "--format", each, "-o", each)
        assert Path(each).stat().st_size


def test_gamut_check_hides_the_released_name_of_its_output_and_obeys_it(mact):
    assert "--mask" not in mact("gamut", "check", "-h").out + mact("gamut", "-h").out
    for flag in ("-o", "--output", "--mask"):
        mact("gamut", "check", "srgb", PINK, "--from", "rec2020", flag, f"m{flag}.npy")
    assert len(list(Path().glob("m-*"))) == 3
    assert len({path.read_bytes() for path in Path().glob("m-*")}) == 1


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        (["gamut", "check", "srgb", PINK], ["--format", "png"]),
        (["info", CASES / "plain.cube"], ["--max-pixels", "5"]),
        (["info"], ["--max-pixels", "5"]),
        pytest.param(["evaluate", "--to", "xyz"], ["-r"], marks=pytest.mark.slow),
        pytest.param(["evaluate", "--to", "xyz"], ["--max-pixels", "5"], marks=pytest.mark.slow),
    ],
)
def test_an_option_that_does_nothing_says_so(mact, command, unused):
    assert "not applied" not in mact(*command).err
    assert f"warning: {unused[0]} is not applied" in mact(*command, *unused).err
