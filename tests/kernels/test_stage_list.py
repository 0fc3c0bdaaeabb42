"""stages/all.h lists every stage once, with a meaning, under the file that defines it."""

import re
from pathlib import Path

STAGES = Path(__file__).parents[2] / "mact_cli/kernels/src/stages"


def test_the_list_and_the_sources_agree():
    page = (STAGES / "all.h").read_text("utf-8")
    _, *groups = re.split(r"^ +/\* (\w+\.h): ", page, flags=re.MULTILINE)
    listed = {
        file: sorted(re.findall(r'X\((\w+), +"[^"]+"\)', lines))
        for file, lines in zip(groups[::2], groups[1::2], strict=True)
    }
    # A stage may be written twice: once for the exact kernel, and once for the others.
    defined = {
        path.name: sorted(set(re.findall(r"^STAGE\((\w+),", path.read_text("utf-8"), re.MULTILINE)))
        for path in STAGES.glob("*.h")
        if path.name != "all.h"
    }
    assert defined
    assert listed == defined
