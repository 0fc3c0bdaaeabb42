"""Holds a HEIF file's sizes against its codec's: the decoders would scale up whatever they find."""

import math
from contextlib import suppress
from functools import cache

from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.heif.codec_headers import av1_size, hevc_size
from mact_cli.files.image.formats.heif.items import DEEPEST, Item, Items, stored_size

# Enough of AV1 data for its sequence header and whatever stands before it.
_HEADER_BYTES = 1 << 16
# A block of 64 × 64 spends at least a bit on its prediction. libheif makes up missing ones.
_HEVC_PIXELS_PER_BYTE = 8 * 64 * 64


def check_sizes(file: ImageFile, items: Items) -> None:
    """Of the primary picture, and of its tiles and alpha, which are decoded with it."""

    @cache
    def decoded_pixels(number: int, depth: int) -> int:
        """A tile counts as often as it is used."""
        if depth == DEEPEST:
            raise Damaged("a picture is derived from itself")
        item = items.by_number[number]
        width, height = stored_size(item) if item.find(b"ispe") else (0, 0)
        if parts := item.references.get(b"dimg"):
            return max(width * height, sum(decoded_pixels(part, depth + 1) for part in parts))
        coded = _coded_size(items, item) or (width, height)
        file.check_whole(*coded)
        if width * height > math.prod(coded):
            raise Damaged(f"it claims {width} × {height} pixels, and holds {coded[0]} × {coded[1]}")
        held = sum(size for _, size in item.extents)
        if item.kind == b"hvc1" and math.prod(coded) > _HEVC_PIXELS_PER_BYTE * held:
            raise Damaged(f"{held:,} bytes cannot hold {coded[0]} × {coded[1]} pixels")
        return math.prod(coded)

    alphas = [number for number, item in items.by_number.items() if _is_alpha(item)]
    most = max(decoded_pixels(number, 0) for number in (items.primary_number, *alphas))
    width, height = stored_size(items.primary)
    file.check_claim(width, height, most / max(width * height, 1))


def _is_alpha(item: Item) -> bool:
    urn = item.find(b"auxC") or b""
    return b"auxiliary:alpha" in urn or b"auxid:1" in urn


def _coded_size(items: Items, item: Item) -> tuple[int, int] | None:
    """None if its header is not in the usual place. The decoder may still find it."""
    with suppress(Damaged):
        if item.kind == b"av01":
            return av1_size(items.content(item, _HEADER_BYTES))
        if item.kind == b"hvc1":
            return hevc_size(item.find(b"hvcC") or b"")
    return None
