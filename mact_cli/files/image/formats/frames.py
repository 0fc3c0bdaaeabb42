"""Whole PNG or JPEG files one after another, as ffmpeg's image2pipe and `cat` write them."""

from collections.abc import Callable

from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import FileBytes
from mact_cli.files.image.picture import (
    FoundPage,
)
from mact_cli.files.image.rows import upright_size
from mact_cli.notices import omit


def with_further_frames(
    file: ImageFile,
    first: FoundPage,
    end: int,
    signature: bytes,
    read_frame: Callable[[int], tuple[FoundPage, int]],
) -> list[FoundPage]:
    """The first page, which ends at `end`, and those of its size that follow it.

    `read_frame` takes an offset, and gives the page there and its end.
    """
    pages = [first]
    while is_at(file, end, signature):
        try:
            page, end = read_frame(end)
        except MactError as error:
            omit(f"frame {len(pages) + 1} and any after it are left out: {error}", "warning")
            break
        width, height = upright_size(page)
        if (width, height) != upright_size(first):
            omit(
                f"more images follow the first {len(pages)}, from one of {width} × "
                f"{height} on, and are left out; only frames of one size are read together"
            )
            break
        pages.append(page)
        file.check_pages(len(pages))
    return pages


def is_at(file: FileBytes, offset: int, signature: bytes) -> bool:
    return offset + len(signature) <= file.size and file.read(offset, len(signature)) == signature
