"""The images that a measurement runs on."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.representation import Representation
from mact_cli.engine.converter import Converter
from mact_cli.engine.request import Options
from mact_cli.errors import MactError, MactWarning, UsageError
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page, Source
from mact_cli.files.image.reading import is_image_name
from mact_cli.pipeline.inputs import input_name, open_input

Result = TypeVar("Result")
# Takes the share of some work that is done, from 0 to 1.
Progress: TypeAlias = Callable[[float], None]


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one among equal parts of the work."""
    return lambda share: progress((index + share) / count)


def built_in_page(blocks: Callable[[], Iterator[Array]]) -> Page:
    """A page of every 24-bit colour."""
    return Page(4096, 4096, np.dtype(np.uint8), False, Representation(), blocks)


@dataclass
class Inputs:
    """The files that were named or found in folders, or else one built-in image.

    A file from a folder that cannot be used is entered in `skipped`, with the reason.
    """

    paths: Sequence[Path]
    built_in: tuple[str, Page]
    max_pixels: int = DEFAULT_MAX_PIXELS
    skipped: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def files(self) -> list[Path]:
        found: list[Path] = []
        for path in self.paths:
            if not path.is_dir():
                found.append(path)
            elif images := sorted(e for e in path.iterdir() if is_image_name(e) and _is_plain(e)):
                found += images
            else:
                raise MactError(f"{path}: there are no images in that folder; name the files")
        return list(dict.fromkeys(found))

    def each(
        self,
        work: Callable[[str, Page, Progress], Result],
        source: Source | None,
        progress: Progress,
    ) -> Iterator[Result]:
        """`work` on every page, with its name. A file yields all of its results, or none."""
        if not self.paths:
            yield work(*self.built_in, progress)
            return
        files = self.files()
        for index, path in enumerate(files):
            try:
                yield from self._pages(work, path, source, part_of(progress, index, len(files)))
            except MactError as error:
                reason = str(error).removeprefix(f"{input_name(path)}: ")
                if isinstance(error, UsageError) and len(files) == 1:
                    raise
                if path in self.paths:
                    raise MactError(f"{input_name(path)}: {reason}") from error
                self.skipped[str(path)] = reason
        if all(str(path) in self.skipped for path in files):
            first = str(files[0])
            raise MactError(f"no image could be used; the first, {first}: {self.skipped[first]}")

    def _pages(
        self,
        work: Callable[[str, Page, Progress], Result],
        path: Path,
        source: Source | None,
        progress: Progress,
    ) -> list[Result]:
        with open_input(path, self.max_pixels, source) as picture:
            name, count = picture.name, len(picture.pages)
            results = [
                work(f"{name}[{i}]" if count > 1 else name, page, part_of(progress, i, count))
                for i, page in enumerate(picture.pages)
            ]
        self.warnings += [f"{name}: {warning}" for warning in picture.warnings]
        return results


def _is_plain(path: Path) -> bool:
    """A file, or a broken link, which should be reported."""
    return path.is_file() or not path.exists()


def as_input(page: Page, options: Options) -> Page:
    """The page as a conversion's input: without alpha, and in the space that `--from` names.

    Integer samples cannot be that space's values, so they are RGB and are converted to it first.
    """
    reading = options.reading(page.colors, page.max_value)
    origin = reading.origin
    prepare: Callable[[Array], Array] = np.ascontiguousarray
    channels = len(page.colors.channel_names)
    if origin.space and page.colors.space is None and page.dtype.kind in "bu":
        prepare = Converter.between(page.colors, origin, Options(max_value=reading.max_value))
        page = replace(page, dtype=np.dtype(np.float32), colors=origin, max_value=None)
    elif len(origin.channel_names) != channels:
        raise MactError(f"{origin.name} is a CMYK profile; name CMYK images to measure it on")
    stored = page.blocks

    def blocks() -> Iterator[Array]:
        may_warn = page.dtype.kind == "f" and origin.space is None
        for block in stored():
            colors = prepare(block[..., :channels])
            peak = float(colors.max(where=np.isfinite(colors), initial=0)) if may_warn else 0
            if peak > 1 and (warning := Converter(reading).overrange_warning(peak)):
                warnings.warn(warning, MactWarning, stacklevel=1)
                may_warn = False
            yield colors

    return replace(page, has_alpha=False, blocks=blocks)
