"""The images that a measurement runs on, and their pixels as a conversion's input."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.encodings import SRGB
from mact_cli.color.space import Space
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Declared
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError
from mact_cli.files.image.picture import Page, Picture
from mact_cli.notices import Notice, tell
from mact_cli.pipeline.inputs import input_name
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.runner import Progress
from mact_cli.pipeline.tasks import Task, plan_tasks

_SIDE = 4096


def part_of(progress: Progress, index: int, count: int) -> Progress:
    """The progress of one among equal parts of the work."""
    return lambda share: progress((index + share) / count)


def built_in_picture(name: str, colors: Callable[[], Iterator[Array]]) -> Picture:
    """A square with room for every 24-bit colour. `colors` gives whole rows of it, in any shape."""

    def blocks() -> Iterator[Array]:
        return (block.reshape(-1, _SIDE, 3) for block in colors())

    page = Page(_SIDE, _SIDE, Declared(np.dtype(np.uint8), Bands.in_order(3)), blocks)
    return Picture(name, "built in", [page])


def page_in_memory(pixels: Array) -> Page:
    height, width, channels = pixels.shape
    declared = Declared(pixels.dtype, Bands.in_order(channels))
    return Page(width, height, declared, lambda: iter([pixels]))


@dataclass
class Inputs:
    """The files that were named or found in folders, or else one built-in picture.

    A file from a folder that cannot be used is entered in `skipped`, with the reason.
    """

    paths: Sequence[Path]
    built_in: Picture
    job: Job
    recursive: bool = False
    skipped: dict[str, str] = field(default_factory=dict)

    @cached_property
    def tasks(self) -> list[Task]:
        return plan_tasks(self.paths, self.job, recursive=self.recursive) if self.paths else []

    def give_up_on(self, path: Path, error: str) -> None:
        """Fail if the user named the file, or if no file is left."""
        name = input_name(path)
        reason = error.removeprefix(f"{name}: ")
        if path in self.paths:
            raise MactError(f"{name}: {reason}")
        self.skipped[name] = reason
        if len(self.skipped) == len(self.tasks):
            first = next(iter(self.skipped))
            raise MactError(f"no image could be used; the first, {first}: {self.skipped[first]}")
        tell(Notice("warning", f"skipped {name}: {reason}"))


class Feed:
    """A page's blocks as the input of some requests from one source: colour alone, with no alpha.

    Pixels with no colour are left out, and the rest then come as one column.
    Integer samples cannot be a space's values, so with such a source they are taken as sRGB and
    are converted to it first.
    """

    def __init__(self, page: Page, requests: Sequence[Request], planner: Planner) -> None:
        first, declared = requests[0], page.declared
        stated = declared.meaning.colors
        is_device = stated is None or stated.space is None
        self._to_space = None
        if isinstance(first.source, Space) and is_device and declared.dtype.kind in "biu":
            reading = Request(max_value=first.max_value, bands=first.bands, nodata=first.nodata)
            as_rgb = planner.conversion(page, replace(reading, source=SRGB))
            requests = [replace(each, bands=None, nodata=None) for each in requests]
            page = replace(page, declared=Declared(np.dtype(np.float32), Bands.in_order(3)))
            origin = planner.conversion(page, requests[0]).origin
            self._to_space = planner.converter(replace(as_rgb, target=origin))
        conversions = [planner.conversion(page, request) for request in requests]
        reader = self._to_space.conversion if self._to_space else conversions[0]
        self._bands, self._gaps = reader.bands, reader.gaps
        self._channels = len(conversions[0].origin.channel_names)
        self.conversions: list[Conversion] = [
            replace(each, bands=None, gaps=None) for each in conversions
        ]

    def __call__(self, block: Array) -> Array:
        assert self._bands
        pixels = self._to_space.run(block).pixels if self._to_space else self._bands.pick(block)
        if self._gaps and (found := self._gaps.find(block, self._bands)).any():
            pixels = pixels[~found][:, None]
        return np.ascontiguousarray(pixels[..., : self._channels])

    def peak(self, pixels: Array) -> float:
        """The largest float device value, which shows if they are really integer codes."""
        if pixels.dtype.kind != "f" or self.conversions[0].origin.space:
            return 0.0
        return float(pixels.max(where=np.isfinite(pixels), initial=0))
