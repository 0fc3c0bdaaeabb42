"""What a table file of ours says about its input and its output, as JSON."""

import json

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.representation import Representation
from mact_cli.files.record import describe, recall
from mact_cli.lut.table import Table


def describe_table(table: Table) -> str:
    assert table.output, "every table that mact builds knows its output"
    method = "uniform" if table.uniform else "sequential"
    return json.dumps({**json.loads(describe(table.output, method)), "input": table.encoding})


def recall_table(text: str) -> tuple[Representation, str | None] | None:
    """The table's `output` and `encoding`, or None if mact did not write the text."""
    if (output := recall(text)) is None:
        return None
    encoding = json.loads(text).get("input")
    return output, encoding if encoding in list(ENCODINGS) else None
