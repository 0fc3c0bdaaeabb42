"""Which picture is compared with which: two files, or those of two folders, by name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import STANDARD_STREAM, is_folder, is_stream
from mact_cli.pipeline.folders import images_in, place_of
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.tasks import Destination, Task


@dataclass
class Pairing:
    tasks: list[Task]
    # Pictures of either folder that have no partner in the other.
    unpaired: list[Path] = field(default_factory=list)


def pair_up(
    first: Path, second: Path | None, job: Job, destination: Destination | None, recursive: bool
) -> Pairing:
    """Either may be a folder. With no `second`, each picture is a task by itself."""
    if first == second == STANDARD_STREAM:
        raise UsageError("- (stdin) can be only one of the pictures; name a file for the other")
    folders = [each for each in (first, second) if each and is_folder(each)]
    if recursive and not folders:
        raise UsageError("--recursive descends into folders; name a folder, or drop it")
    if folders and any(each and is_stream(each) for each in (first, second)):
        raise UsageError("a pipe can be read only once; save it to a file to compare a folder")

    def listed(folder: Path) -> list[Path]:
        found = images_in(folder, recursive, avoid=destination.folder if destination else None)
        # One folder may lie within the other, and a lone picture within the folder.
        inner = [each for each in (first, second) if each and _lies_in(each, folder)]
        found = (path for path in found if not any(_lies_in(path, each, True) for each in inner))
        paths = [path for path in found if not path.stem.endswith(f".{job.label}")]
        if not paths:
            way_out = "name the files" if recursive else "name the files, or add --recursive"
            raise MactError(f"{folder}: there are no images there; {way_out}")
        return paths

    def task(own: Path, other: Path | None, namesake: Path, folder: Path | None) -> Task:
        subfolder = namesake.parent.relative_to(folder) if folder else Path()
        planned = destination.task(namesake, job, subfolder) if destination else Task(own)
        return replace(planned, input=own, others=(other,) if other else ())

    if not folders:
        return Pairing([task(first, second, first, None)])
    if folders == [first] and first != second:
        return Pairing([task(path, second, path, first) for path in listed(first)])
    assert second
    if len(folders) == 1:
        return Pairing([task(first, path, path, second) for path in listed(second)])

    ours, theirs = listed(first), listed(second)
    partners = _partners(ours, first, theirs, second)
    if not partners:
        raise MactError(f"no image in {first} has a namesake in {second}; name two files instead")
    paired = {*partners, *partners.values()}
    return Pairing(
        [task(path, partners[path], path, first) for path in ours if path in partners],
        [path for path in (*ours, *theirs) if path not in paired],
    )


def _lies_in(path: Path, folder: Path, or_is: bool = False) -> bool:
    inner, outer = Path(place_of(path)), Path(place_of(folder))
    return outer in inner.parents or (or_is and inner == outer)


def _partners(
    ours: Sequence[Path], our_folder: Path, theirs: Sequence[Path], their_folder: Path
) -> dict[Path, Path]:
    """By the whole name, and then by the name less its extension, where that is beyond doubt."""
    partners: dict[Path, Path] = {}
    for has_suffix in (True, False):
        taken = {*partners, *partners.values()}
        by_name: dict[Path, tuple[list[Path], list[Path]]] = defaultdict(lambda: ([], []))
        for side, (paths, folder) in enumerate([(ours, our_folder), (theirs, their_folder)]):
            for path in (each for each in paths if each not in taken):
                name = path.relative_to(folder)
                by_name[name if has_suffix else name.with_suffix("")][side].append(path)
        for own, other in by_name.values():
            if len(own) == len(other) == 1:
                partners[own[0]] = other[0]
    return partners
