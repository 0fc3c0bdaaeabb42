"""Moves a camera's maker note. Many hold offsets that count from the EXIF block's start."""

import struct
from collections.abc import Iterator

# Their offsets count from within the note.
_SELF_CONTAINED = (
    *(b"Apple iOS", b"Nikon\0\2", b"FUJIFILM", b"GENERALE", b"OLYMPUS\0", b"OM SYSTEM"),
    *(b"PENTAX \0", b"RICOH\0II", b"RICOH\0MM", b"MOT\0", b"SEMC MS", b"KYOCERA", b"II*", b"MM\0*"),
)
# A maker's name may stand before the directory.
_LONGEST_HEADER = 24
_MOST_ENTRIES = 512
_ENTRY_BYTES = 12
_DIRECTORY = 13
_VALUE_BYTES = dict(zip(range(1, 14), (1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), strict=True))
# The older notes of Olympus keep further directories in these fields.
_OLYMPUS, _OLYMPUS_DIRECTORIES = (b"OLYMP\0", b"EPSON\0"), range(0x2010, 0x3001)
# Canon ends its note with a TIFF header that says where the note began.
_FOOTERS = {b"II*\0": "<", b"MM\0*": ">"}


def moved_note(note: bytes, old: int, new: int) -> bytes:
    """The note that lay at offset `old`, made fit to lie at `new`."""
    if old == new or note.startswith(_SELF_CONTAINED) or not (found := _find_directory(note)):
        return note
    start, order = found
    word = struct.Struct(order + "I")
    links = dict(_links(note, start, order))
    targets = {at: word.unpack_from(note, at)[0] for at in links}
    # The first value follows the table, which shows what the offsets count from.
    end = start + 2 + _ENTRY_BYTES * _count(note, start, order)
    first = min(filter(None, targets.values()), default=end)
    if abs(first - end) <= abs(first - old - end):
        return note

    places = set(links)
    for at, is_directory in links.items():
        if is_directory and _is_directory(note, targets[at] - old, order):
            places.update(place for place, _ in _links(note, targets[at] - old, order))
    if _FOOTERS.get(note[-8:-4]) == order:
        places.add(len(note) - 4)
    moved = bytearray(note)
    for at in places:
        if offset := word.unpack_from(note, at)[0]:
            word.pack_into(moved, at, (offset + new - old) % 2**32)
    return bytes(moved)


def _find_directory(note: bytes) -> tuple[int, str] | None:
    """Its start and byte order. An editor may have changed the order of the EXIF around it."""
    trials = ((start, order) for start in range(0, _LONGEST_HEADER + 1, 2) for order in "<>")
    return next((trial for trial in trials if _is_directory(note, *trial)), None)


def _is_directory(note: bytes, start: int, order: str) -> bool:
    count = _count(note, start, order)
    if not 0 < count <= _MOST_ENTRIES or start + 2 + _ENTRY_BYTES * count > len(note):
        return False
    # Some cameras leave a few entries empty.
    sound = [kind in _VALUE_BYTES for _, _, kind, _ in _entries(note, start, order)]
    return sound[0] and 2 * sum(sound) > count


def _count(note: bytes, start: int, order: str) -> int:
    return struct.unpack_from(order + "H", note, start)[0] if 0 <= start <= len(note) - 2 else 0


def _entries(note: bytes, start: int, order: str) -> Iterator[tuple[int, ...]]:
    """For each: where its value stands, and its code, type and length."""
    for index in range(_count(note, start, order)):
        at = start + 2 + _ENTRY_BYTES * index
        yield at + 8, *struct.unpack_from(order + "2HI", note, at)


def _links(note: bytes, start: int, order: str) -> Iterator[tuple[int, bool]]:
    """Where each offset stands, and whether it may lead to a directory."""
    for at, code, kind, length in _entries(note, start, order):
        is_olympus = note.startswith(_OLYMPUS) and code in _OLYMPUS_DIRECTORIES
        if kind == _DIRECTORY or is_olympus or length * _VALUE_BYTES.get(kind, 0) > 4:
            yield at, kind == _DIRECTORY or is_olympus
