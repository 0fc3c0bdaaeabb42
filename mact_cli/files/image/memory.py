"""Memory for a whole picture, straight from the system. Nothing here needs NumPy."""

import mmap
from contextlib import suppress


def fresh_memory(size: int) -> mmap.mmap:
    """Zeros, which cost nothing until they are written to."""
    if not hasattr(mmap, "MAP_PRIVATE"):
        return mmap.mmap(-1, size)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    # Faults on small pages would take half as long as the decoding.
    advise(memory, "MADV_HUGEPAGE", 0, size)
    return memory


def advise(memory: mmap.mmap, advice: str, start: int, length: int) -> None:
    if hasattr(mmap, advice):
        with suppress(OSError):
            memory.madvise(getattr(mmap, advice), start, length)
