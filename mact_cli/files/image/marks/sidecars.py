"""The files that GIS programs keep beside a picture of any format. Most pictures have none."""

import os
from pathlib import Path


def find_sidecars(path: Path) -> dict[str, Path]:
    """By kind. Each name is tried in lower and in upper case, in the order that GDAL tries them."""
    stem, suffix = os.path.splitext(path)  # noqa: PTH122
    letters = suffix[1:]
    worlds = [f".{letters[0]}{letters[-1]}w", f".{letters}w"] if letters else []
    candidates = {
        "aux": (str(path), [".aux.xml"]),
        "mask": (str(path), [".msk"]),
        "world": (stem, [*worlds, ".wld"]),
        "projection": (stem, [".prj"]),
        "rpc": (stem, [".rpb", "_rpc.txt", ".rpc"]),
        "mapinfo": (stem, [".tab"]),
    }
    found: dict[str, Path] = {}
    for kind, (start, endings) in candidates.items():
        for ending in endings:
            for name in (start + ending.lower(), start + ending.upper()):
                # Unlike `Path.is_file`, it does not raise for a name that is too long.
                if kind not in found and os.path.isfile(name):  # noqa: PTH113
                    found[kind] = Path(name)
    return found
