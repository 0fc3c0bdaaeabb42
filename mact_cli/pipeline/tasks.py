"""Which files are read and which are written, settled before the first write."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from mact_cli.color.registry import SPACES
from mact_cli.engine.request import TARGETS
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import (
    STANDARD_STREAM,
    file_identity,
    is_folder,
    is_stream,
    refuse_overwriting,
)
from mact_cli.files.image.reading import is_image_name, is_raw_name
from mact_cli.files.image.writer import ALPHA
from mact_cli.files.image.writing import FORMAT_OF_SUFFIX, SUFFIXES
from mact_cli.pipeline.job import Job

_CHANNELS = {ALPHA, *"RGB", *(each.name for space in SPACES.values() for each in space.channels)}
_OUTPUT_NAME = re.compile(
    rf"(?P<stem>.+)\.(?P<label>{'|'.join(map(re.escape, TARGETS))})"
    rf"(\.({'|'.join(_CHANNELS)}))?({'|'.join(map(re.escape, SUFFIXES.values()))})",
    re.DOTALL,
)


@dataclass(frozen=True, slots=True)
class Task:
    input: Path
    output: Path
    makes_folder: bool = False

    def outputs(self, job: Job, channels: Iterable[str]) -> list[Path]:
        """The files that it writes: with `split`, one for each of the channels."""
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
        if is_many and STANDARD_STREAM in inputs:
            raise UsageError("- (stdin) must be the only input")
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
        if is_stream(path) or file_identity(path) or path.suffix.lower() in FORMAT_OF_SUFFIX:
            raise UsageError(f"-o {output} is one file, but there are many inputs; name a folder")
        return cls(folder=path)

    def task(self, source: Path, job: Job, subfolder: Path = Path()) -> Task:
        if self.file:
            if job.split and is_stream(self.file):
                raise UsageError("split (--split) writes several files; name a file or a folder")
            return Task(source, self.file)
        stem = "stdin" if source == STANDARD_STREAM else source.stem
        name = f"{stem}.{job.label}{SUFFIXES[job.format]}"
        if self.folder is None:
            return Task(source, source.parent / name)
        return Task(source, self.folder / subfolder / name, makes_folder=True)


def plan_tasks(
    inputs: Sequence[Path], destination: Destination, job: Job, recursive: bool = False
) -> tuple[list[Task], list[Path]]:
    """A task for each image, and the files in folders that were passed over as earlier outputs."""
    tasks: dict[tuple[str, str], Task] = {}
    passed_over: list[Path] = []
    for given in inputs:
        if is_folder(given):
            images = list(_images_in(given, job, recursive, destination.folder))
            stems = {image.stem for image in images}
            found = []
            for image in images:
                if _is_earlier_output(image, stems, None if destination.folder else job.label):
                    passed_over.append(image)
                else:
                    found.append(destination.task(image, job, image.parent.relative_to(given)))
        else:
            found = [destination.task(given, job)]
        for task in found:
            # The same file may be named twice, by itself and through its folder.
            tasks.setdefault((_place(task.input), _place(task.output)), task)
    if not tasks:
        way_out = "name the files" if recursive else "name the files, or add --recursive"
        raise MactError(f"{', '.join(map(str, inputs))}: no images to convert there; {way_out}")
    return list(tasks.values()), passed_over


def check_outputs(tasks: Sequence[Task], job: Job, preview: Path | None = None) -> None:
    """Fail if an output would replace an input, or another output."""
    sources = [*(task.input for task in tasks), *job.also_reads]
    source_of = {file_identity(source, standard=0): source for source in sources}
    channels = (*job.options.target.channel_names, ALPHA)
    writes = ((str(task.input), path) for task in tasks for path in task.outputs(job, channels))
    writer_of: dict[str, str] = {}
    for writer, output in chain(writes, [("--preview", preview)] if preview else []):
        if source := source_of.get(file_identity(output)):
            refuse_overwriting(output, [source])
        if is_stream(output):
            continue
        if (place := _place(output)) in writer_of:
            raise MactError(
                f"{writer_of[place]} and {writer} would both be written to {output}; "
                "rename one, or convert them one by one with -o"
            )
        writer_of[place] = writer


def is_done(task: Task, job: Job) -> bool:
    """An output exists only once it is complete, so its being there is enough."""
    outputs = task.outputs(job, job.options.target.channel_names)
    return all(not is_stream(output) and file_identity(output) for output in outputs)


def _images_in(folder: Path, job: Job, recursive: bool, avoid: Path | None) -> Iterator[Path]:
    is_input_name = is_raw_name if job.raw else is_image_name
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        raise MactError(f"{folder}: cannot list it: {error.strerror}") from error
    for entry in entries:
        path = folder / entry.name
        if entry.name.startswith("."):
            continue
        if entry.is_dir(follow_symlinks=False):
            if recursive and not (avoid and _place(path) == _place(avoid)):
                yield from _images_in(path, job, recursive, avoid)
        elif is_input_name(path) and not (is_folder(path) or is_stream(path)):
            yield path


def _is_earlier_output(path: Path, stems: set[str], own_label: str | None) -> bool:
    """Whether it is NAME.SPACE[.CHANNEL].EXT, with NAME among the images or SPACE our own."""
    found = _OUTPUT_NAME.fullmatch(path.name)
    return found is not None and (found["stem"] in stems or found["label"] == own_label)


def _place(path: Path) -> str:
    """The same text for all spellings of a path, whether or not it exists."""
    place = os.path.realpath(path)
    return place.casefold() if sys.platform in ("darwin", "win32") else place
