"""tifffile and imagecodecs log their remarks about a file, which would land on stderr unnamed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_records: ContextVar[list[logging.LogRecord] | None] = ContextVar("records", default=None)


@contextmanager
def diverted_logs() -> Iterator[list[logging.LogRecord]]:
    """Collect what they log on this thread. Their other users are left alone."""
    records: list[logging.LogRecord] = []
    token = _records.set(records)
    try:
        yield records
    finally:
        _records.reset(token)


def _divert(record: logging.LogRecord) -> bool:
    records = _records.get()
    if records is not None:
        records.append(record)
    return records is None


logging.getLogger("tifffile").addFilter(_divert)
logging.getLogger("imagecodecs").addFilter(_divert)
