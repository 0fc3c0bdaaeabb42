"""A picture that says which pixels of another are measured, and under which label."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.run.gaps import holds_value
from mact_cli.errors import MactError, UsageError
from mact_cli.files.atomic import STANDARD_STREAM, is_folder, is_stream
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.tasks import Task, images_in, place_of

LARGEST_LABEL = 2**32 - 1
# What may follow a picture's name in that of its mask. `mact gamut check` writes the last.
_MASK_ENDING = re.compile(r"[._-](masks?|labels?|seg|outside)$", re.IGNORECASE)


class Mask:
    """Reads the blocks of a mask's page. Its samples are numbers, whatever profile it has."""

    def __init__(self, page: Page) -> None:
        self._declared = page.declared
        bands = page.declared.bands
        data = tuple(band for band in range(bands.count) if band not in (bands.alpha, bands.mask))
        self._bands = bands.color or data
        if len(self._bands) not in (1, 3):
            raise MactError(f"its mask has {len(self._bands)} bands; a mask is grey or RGB")

    def selects(self, block: Array) -> Array:
        """True where the mask is above zero, and is itself valid and not transparent."""
        declared, bands = self._declared, self._declared.bands
        selected = np.zeros(block.shape[:-1], bool)
        for band in self._bands:
            selected |= block[..., band] > 0
        for gate in (bands.alpha, bands.mask):
            if gate is not None:
                selected &= block[..., gate] > 0
        if declared.nodata is not None and len(self._bands) == 1:
            selected &= ~holds_value(block[..., self._bands[0]], declared.nodata)
        return selected

    def labels(self, block: Array, selected: Array) -> Array:
        """Those of the selected pixels. A colour's is 0xRRGGBB."""
        samples = [block[..., band][selected] for band in self._bands]
        if len(samples) == 3 and block.dtype == np.uint8:
            red, green, blue = (each.astype(np.uint32) for each in samples)
            return np.asarray(red << 16 | green << 8 | blue)
        labels = samples[0]
        if any((each != labels).any() for each in samples[1:]):
            raise MactError("its mask has colours of more than 8 bits; save it as grey labels")
        if labels.max(initial=0).item() > LARGEST_LABEL:
            raise MactError(f"its mask has labels above {LARGEST_LABEL:,}; number them from 1")
        if labels.dtype.kind == "f" and (labels % 1).any():
            raise MactError("its mask holds fractions; threshold it, or give whole labels")
        return labels if labels.dtype.kind == "u" else labels.astype(np.uint32)

    def names(self, labels: Sequence[int]) -> list[str]:
        """A label is called by its number or its colour. A mask of white alone is "mask"."""
        dtype = self._declared.dtype
        if len(self._bands) == 3 and dtype == np.uint8:
            if any(label % 0x010101 for label in labels):
                return [f"#{label:06x}" for label in labels]
            labels = [label & 0xFF for label in labels]
        white = self._declared.full_scale or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        return ["mask"] if list(labels) == [white] else [str(label) for label in labels]


def with_masks(
    tasks: Sequence[Task], mask: str | None, inputs: Sequence[Path], recursive: bool
) -> list[Task]:
    """The tasks, each with its mask: the one file, or that of its name in a folder of masks."""
    if mask is None:
        return list(tasks)
    if not mask:
        raise UsageError("the mask's name is empty; name a file or a folder")
    path = Path(mask)
    if is_stream(path) and len(tasks) > 1:
        raise UsageError("a pipe can be read only once; save the mask to a file")
    if path == STANDARD_STREAM and path in (tasks[0].input, *tasks[0].others):
        raise UsageError("- (stdin) can be only one of the pictures; name a file for the other")
    if is_folder(path):
        masks = _masks_by_name(path, recursive)
        # The masks may lie among the pictures.
        used = {place_of(each) for found in masks.values() for each in found if _is_marked(each)}
        tasks = [task for task in tasks if place_of(task.input) not in used] or tasks
        found = [_mask_of(task.input, inputs, masks, path) for task in tasks]
    else:
        tasks = [each for each in tasks if place_of(each.input) != place_of(path)] or tasks
        found = [path] * len(tasks)
    return [
        replace(task, others=(*task.others, each), has_mask=True)
        for task, each in zip(tasks, found, strict=True)
    ]


def _is_marked(path: Path) -> bool:
    return _MASK_ENDING.search(path.stem) is not None


def _masks_by_name(folder: Path, recursive: bool) -> dict[Path, list[Path]]:
    masks = defaultdict(list)
    for path in images_in(folder, recursive):
        inside = path.parent.relative_to(folder)
        for stem in {path.stem, _MASK_ENDING.sub("", path.stem)}:
            masks[inside / stem].append(path)
    return dict(masks)


def _mask_of(
    picture: Path, inputs: Sequence[Path], masks: dict[Path, list[Path]], folder: Path
) -> Path:
    root = next((each for each in inputs if each in picture.parents), picture.parent)
    found = masks.get(picture.parent.relative_to(root) / picture.stem, [])
    found = [each for each in found if place_of(each) != place_of(picture)]
    found = [each for each in found if each.name == picture.name] or found
    if len(found) > 1:
        raise MactError(f"{picture}: both {found[0]} and {found[1]} could be its mask; remove one")
    # If there is none, this picture alone fails, for want of this file.
    return found[0] if found else folder / picture.relative_to(root).with_suffix(".*")
