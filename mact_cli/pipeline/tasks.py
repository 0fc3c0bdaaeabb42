"""Which files are read, which are paired and which are written, settled before the first write."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import field, replace
from pathlib import Path

from mact_cli.color.registry import SPACES
from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import (
    STANDARD_STREAM,
    file_identity,
    is_folder,
    is_stream,
    refuse_overwriting,
)
from mact_cli.files.image.catalog import OUTPUT_FORMATS, RAW, format_named_by, is_image_name
from mact_cli.files.image.writer import ALPHA
from mact_cli.notices import note
from mact_cli.pipeline.job import Job
from mact_cli.quick_dataclass import dataclass

_CHANNELS = {ALPHA, *"RGB", *(each.name for space in SPACES.values() for each in space.channels)}
_SUFFIXES = [each.suffixes[0] for each in OUTPUT_FORMATS.values()]
_OUTPUT_NAME = re.compile(
    rf"(?P<stem>.+)\.(?P<label>{'|'.join(map(re.escape, TARGETS))})"
    rf"(\.({'|'.join(_CHANNELS)}))?({'|'.join(map(re.escape, _SUFFIXES))})",
    re.DOTALL,
)


def images_in(
    folder: Path, recursive: bool = False, is_raw: bool = False, avoid: Path | None = None
) -> Iterator[Path]:
    """By name. Hidden files, links to folders and the folder to `avoid` are passed over."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise MactError(f"{folder}: cannot list it: {error.strerror}") from error
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            if recursive and not (avoid and place_of(path) == place_of(avoid)):
                yield from images_in(path, recursive, is_raw, avoid)
            continue
        is_input = format_named_by(path) == RAW if is_raw else is_image_name(path)
        if is_input and not (is_folder(path) or is_stream(path)):
            yield path


def is_earlier_output(path: Path, stems: set[str], own_label: str, is_in_place: bool) -> bool:
    """Whether it is NAME.LABEL[.CHANNEL].EXT, beside an image called NAME.

    A run that writes beside its inputs takes any file with its own label for an output.
    """
    if found := _OUTPUT_NAME.fullmatch(path.name):
        stem, label = found["stem"], found["label"]
    elif path.suffix in _SUFFIXES and path.stem.endswith(f".{own_label}"):
        stem, label = path.stem.removesuffix(f".{own_label}"), own_label
    else:
        return False
    return stem in stems or (is_in_place and label == own_label)


def place_of(path: Path) -> str:
    """The same text for all spellings of a path, whether or not it exists."""
    place = os.path.realpath(path)
    return place.casefold() if sys.platform in ("darwin", "win32") else place


@dataclass(frozen=True)
class Task:
    input: Path
    output: Path | None = None
    makes_folder: bool = False
    # Further pictures of the same size, for an operation that takes several.
    others: tuple[Path, ...] = ()
    # The last of them is a mask, to which `--bands` and `--nodata` do not apply.
    has_mask: bool = False

    def outputs(self, job: Job, channels: Iterable[str]) -> list[Path]:
        """The files that it writes: with `split`, one for each of the channels."""
        if self.output is None:
            return []
        if not job.split:
            return [self.output]
        stem, suffix = self.output.stem, self.output.suffix
        return [self.output.with_name(f"{stem}.{channel}{suffix}") for channel in channels]


@dataclass(frozen=True)
class Destination:
    """What `-o` means: one file, a folder, or with neither, beside each input."""

    file: Path | None = None
    folder: Path | None = None

    @classmethod
    def parse(cls, output: str | None, inputs: Sequence[Path]) -> "Destination":
        is_many = len(inputs) > 1 or is_folder(inputs[0])
        if output is None:
            return cls(STANDARD_STREAM if not is_many and is_stream(inputs[0]) else None)
        if not output:
            raise UsageError("the output's name is empty; name a file or a folder")
        path = Path(output)
        if output.endswith(("/", os.sep)) or is_folder(path):
            if os.path.lexists(path) and not is_folder(path):
                raise UsageError(f"{path}: it is a file, not a folder; choose another -o")
            return cls(folder=path)
        if not is_many or output == os.devnull:
            return cls(path)
        named = format_named_by(path)
        if is_stream(path) or file_identity(path) or (named and named.writer):
            raise UsageError(f"-o {output} is one file, but there are many inputs; name a folder")
        return cls(folder=path)

    def task(self, source: Path, job: Job, subfolder: Path = Path()) -> Task:
        if self.file:
            if job.split and is_stream(self.file):
                raise UsageError("split (--split) writes several files; name a file or a folder")
            return Task(source, self.file)
        stem = "stdin" if source == STANDARD_STREAM else source.stem
        name = f"{stem}.{job.label}{job.format.suffixes[0]}"
        if self.folder is None:
            return Task(source, source.parent / name)
        return Task(source, self.folder / subfolder / name, makes_folder=True)


def input_paths(names: Sequence[str]) -> list[Path]:
    if "" in names:
        raise UsageError("an input's name is empty; name a file or a folder")
    paths = [Path(name) for name in names]
    if len(paths) > 1 and STANDARD_STREAM in paths:
        raise UsageError("- (stdin) must be the only input")
    return paths


def plan_tasks(
    inputs: Sequence[Path],
    job: Job,
    destination: Destination | None = None,
    recursive: bool = False,
) -> list[Task]:
    """A task for each image that is named or lies in a folder. With no destination, none writes."""
    tasks: dict[tuple[str, str | None], Task] = {}
    passed_over: list[Path] = []
    for given in inputs:
        if not is_folder(given):
            found = [destination.task(given, job) if destination else Task(given)]
        elif destination is None:
            found = [Task(image) for image in images_in(given, recursive, bool(job.raw))]
        else:
            found = _folder_tasks(given, job, destination, recursive, passed_over)
        for task in found:
            # The same file may be named twice, by itself and through its folder.
            output = place_of(task.output) if task.output else None
            tasks.setdefault((place_of(task.input), output), task)
    if not tasks:
        way_out = "name the files" if recursive else "name the files, or add --recursive"
        raise MactError(f"{', '.join(map(str, inputs))}: there are no images there; {way_out}")
    if passed_over:
        others = f" and {len(passed_over) - 1:,} more" if len(passed_over) > 1 else ""
        note(f"left out {passed_over[0]}{others} as earlier output; name a file to convert it")
    return list(tasks.values())


def _folder_tasks(
    folder: Path, job: Job, destination: Destination, recursive: bool, passed_over: list[Path]
) -> list[Task]:
    images = list(images_in(folder, recursive, bool(job.raw), avoid=destination.folder))
    stems = {image.stem for image in images}
    tasks = []
    for image in images:
        if is_earlier_output(image, stems, job.label, is_in_place=destination.folder is None):
            passed_over.append(image)
        else:
            tasks.append(destination.task(image, job, image.parent.relative_to(folder)))
    return tasks


def check_outputs(tasks: Sequence[Task], job: Job, extras: dict[str, Path] | None = None) -> None:
    """Fail if an output would replace an input, or another output. `extras` are by option."""
    sources = [path for task in tasks for path in (task.input, *task.others)]
    source_of = {file_identity(path, standard=0): path for path in (*sources, *job.also_reads)}
    channels = (*job.expected.target.channel_names, ALPHA)
    writes = [(str(task.input), path) for task in tasks for path in task.outputs(job, channels)]
    writer_of: dict[str, str] = {}
    for writer, output in [*writes, *(extras or {}).items()]:
        if source := source_of.get(file_identity(output)):
            refuse_overwriting(output, [source])
        if is_stream(output):
            continue
        if (place := place_of(output)) in writer_of:
            raise MactError(
                f"{writer_of[place]} and {writer} would both be written to {output}; "
                "rename one, or convert them one by one with -o"
            )
        writer_of[place] = writer


def is_done(task: Task, job: Job) -> bool:
    """An output exists only once it is complete, so its being there is enough."""
    outputs = task.outputs(job, job.expected.output_names)
    return all(not is_stream(output) and file_identity(output) for output in outputs)


def names_many(paths: Sequence[Path], tasks: Sequence[Task]) -> bool:
    """A folder counts as many, even if it holds one picture."""
    return len(tasks) > 1 or tasks[0].input not in paths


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
        avoid = destination.folder if destination else None
        found = images_in(folder, recursive, bool(job.raw), avoid)
        # One folder may lie within the other, and a lone picture within the folder.
        inner = [each for each in (first, second) if each and _lies_in(each, folder)]
        found = (path for path in found if not any(_lies_in(path, each, True) for each in inner))
        paths = _without_outputs(list(found), job.label)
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
        raise MactError(
            f"no image in {first} has a namesake in {second}; name two files instead, or rename "
            "them so that only their extensions differ, as in NAME.jpg for NAME.lab.srgb.jpg"
        )
    paired = {*partners, *partners.values()}
    return Pairing(
        [task(path, partners[path], path, first) for path in ours if path in partners],
        [path for path in (*ours, *theirs) if path not in paired],
    )


def _without_outputs(paths: Sequence[Path], label: str) -> list[Path]:
    """NAME.LABEL.EXT is an earlier output only if some picture is called NAME."""
    made = {f"{path.stem}.{label}" for path in paths}
    return [path for path in paths if path.stem not in made]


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
