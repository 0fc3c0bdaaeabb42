"""Deflate and its checksums: ISA-L's where there is a wheel of it, else zlib's."""

import zlib
from importlib import import_module
from typing import Any

try:
    fast_zlib: Any = import_module("isal.isal_zlib")
except ImportError:
    fast_zlib = zlib

_ZLIB_LEVEL = 4
# Photographs do not shrink this much.
_REPETITIVE_RATIO = 6


def deflate_piece(data: memoryview) -> bytes:
    """Raw deflate that ends on a byte, and in no final block, so that pieces can be joined."""
    if fast_zlib is zlib:
        return _by_zlib(data)
    packed = _flushed(fast_zlib.compressobj(1, wbits=-15), data)
    if len(packed) * _REPETITIVE_RATIO > len(data):
        return packed
    # On drawings, zlib's longer search is quick and finds much more.
    return min(packed, _by_zlib(data), key=len)


def _by_zlib(data: memoryview) -> bytes:
    return _flushed(zlib.compressobj(_ZLIB_LEVEL, wbits=-15, strategy=zlib.Z_FILTERED), data)


def _flushed(deflater: Any, data: memoryview) -> bytes:
    packed: bytes = deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)
    return packed
