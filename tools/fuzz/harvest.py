"""A pytest plugin that keeps every small picture that the tests open, as a seed."""

import hashlib
import os
from pathlib import Path

from mact_cli.files.image.file import ImageFile
from tools.fuzz.seeds import MOST_BYTES

_open = ImageFile.__init__


def _open_and_keep(file: ImageFile, *arguments: object) -> None:
    _open(file, *arguments)
    # These tests alter files at random, which the fuzzer does better.
    is_altered = any(word in os.environ["PYTEST_CURRENT_TEST"] for word in ("altered", "_cut_"))
    if file.size <= MOST_BYTES and not is_altered:
        content = file.read(0, file.size)
        file.stream.seek(0)
        Path(os.environ["FUZZ_CORPUS"], hashlib.sha1(content).hexdigest()).write_bytes(content)


ImageFile.__init__ = _open_and_keep
