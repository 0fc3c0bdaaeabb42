"""Which files are read and which are written, settled before the first write."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import (
    STANDARD_STREAM,
    file_identity,
    is_folder,
    is_stream,
    refuse_overwriting,
)
from mact_cli.files.image.catalog import format_named_by
from mact_cli.files.image.writer import ALPHA
from mact_cli.notices import note
from mact_cli.pipeline.folders import images_in, is_earlier_output, place_of
from mact_cli.pipeline.job import Job
from mact_cli.quick_dataclass import dataclass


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
