"""The README and the manual, as examples that can be run."""

import re
from typing import NamedTuple

from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)
_NUMBER = re.compile(r"[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?")
# What depends on the machine, besides numbers and the widths of columns.
_MACHINE = re.compile(r"^.*, \w+ kernel, |\b(avx512|avx2|neon|baseline|numpy)\b(, )?|─+", re.M)


class Example(NamedTuple):
    language: str
    code: str
    # What the page says that it prints, if it says. A line of "..." stands for any lines.
    output: str | None = None


def blocks(page):
    return _BLOCK.findall(page.read_text("utf-8"))


def examples(page):
    for language, text in blocks(page):
        if language == "python":
            yield Example(language, text)
        elif language == "sh":
            lines = text.replace("\\\n", " ").splitlines()
            yield from (Example("sh", line) for line in lines if line.strip())
        elif language == "console":
            _, *parts = _COMMAND.split(text)
            for command, output in zip(parts[::2], parts[1::2], strict=True):
                yield Example("sh", command.replace("\\\n", " "), output)


def has_the_same_words(shown, printed):
    """Times and last digits differ from one machine to the next, so numbers are not compared."""
    pieces = [re.escape(_words(piece)) for piece in re.split(r"(?m)^\s*\.\.\.\n", shown)]
    return re.fullmatch(".*".join(pieces), _words(printed), re.S) is not None


def _words(text):
    return "".join(_NUMBER.sub("#", _MACHINE.sub("", text)).split())


def prose(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    """Each local link's file, and its anchor, which may be empty."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
