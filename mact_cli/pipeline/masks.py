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
from mact_cli.files.image.catalog import format_named_by, is_image_name
from mact_cli.files.image.picture import Page
from mact_cli.notices import note, warn
from mact_cli.pipeline.mask_survey import Survey
from mact_cli.pipeline.tasks import Task, images_in, place_of

LARGEST_LABEL = 2**32 - 1
# What may follow a picture's name in that of its mask. Where a picture has several, one of the
# first kind wins. `mact gamut check` writes "outside", and the rest are those of Cellpose,
# ilastik, QuPath, MONAI and the usual data sets.
_PLAIN_ENDINGS = ("mask", "masks", "label", "labels", "seg", "outside")
_TOOL_ENDINGS = (
    *("cp_masks", "Simple Segmentation", "Object Identities", "Object Predictions"),
    *("segmentation", "instances", "lbl", "gt", "pred", "matte"),
)
_ENDINGS = [
    re.compile(rf"[._-]({'|'.join(endings)})$", re.IGNORECASE)
    for endings in (_PLAIN_ENDINGS, _TOOL_ENDINGS)
]
_NOT_FOUND = ".*"


class Mask:
    """Reads the blocks of a mask's page. Its samples are numbers, whatever profile it has.

    `picture` is the page that it lies over.
    """

    def __init__(self, page: Page, picture: Page | None = None) -> None:
        self._declared = declared = page.declared
        bands, dtype = declared.bands, declared.dtype
        data = tuple(band for band in range(bands.count) if band not in (bands.alpha, bands.mask))
        self._bands = bands.color or data
        if len(self._bands) not in (1, 3):
            raise MactError(f"its mask has {len(self._bands)} bands; a mask is grey or RGB")
        self._gates = [band for band in (bands.alpha, bands.mask) if band is not None]
        self._white = declared.full_scale or (np.iinfo(dtype).max if dtype.kind in "iu" else 1)
        # If it is one region with noise or soft edges.
        self._is_soft = False
        if bands.has_alpha or (self._white >= 255 and dtype.itemsize <= 2) or dtype.kind == "f":
            self._survey(page)
        if picture:
            _mention_turning(page, picture)

    def selects(self, block: Array) -> Array:
        """True where the mask is above zero, and is itself valid and not transparent."""
        floor = self._white / 2 if self._is_soft else 0
        selected: Array = block[..., self._bands[0]] > floor
        for band in self._bands[1:]:
            selected |= block[..., band] > floor
        for gate in self._gates:
            selected &= block[..., gate] > 0
        if self._declared.nodata is not None and len(self._bands) == 1:
            selected &= ~holds_value(block[..., self._bands[0]], self._declared.nodata)
        return selected

    def numbers(self, block: Array) -> Array:
        """Each pixel's label, unsigned, or 0 if it is left out. A colour's is 0xRRGGBB."""
        is_plain = len(self._bands) == 1 and not self._gates and self._declared.nodata is None
        if is_plain and not self._is_soft and block.dtype.kind == "u" and block.itemsize <= 4:
            return block[..., self._bands[0]]
        selected = self.selects(block)
        if self._is_soft:
            return selected.view(np.uint8)
        samples = [np.where(selected, block[..., band], 0) for band in self._bands]
        if self.has_colors:
            red, green, blue = (each.astype(np.uint32) for each in samples)
            return np.asarray(red << 16 | green << 8 | blue)
        labels = samples[0]
        if any((each != labels).any() for each in samples[1:]):
            raise MactError("its mask has colours of more than 8 bits; save it as grey labels")
        if labels.max(initial=0).item() > LARGEST_LABEL:
            raise MactError(f"its mask has labels above {LARGEST_LABEL:,}; number them from 1")
        if labels.dtype.kind == "f" and (labels % 1).any():
            raise MactError("its mask holds fractions; threshold it, or give whole labels")
        return labels.astype(np.uint32)

    def labels(self, block: Array, selected: Array) -> Array:
        """Those of the selected pixels."""
        return np.asarray(self.numbers(block)[selected])

    def shown(self, labels: Sequence[int]) -> list[int]:
        """All of the mask's labels, as its rows give them. Greys count as in a grey file."""
        if self._is_soft:
            return [int(self._white)] * len(labels)
        if self.has_colors and not any(label % 0x010101 for label in labels):
            return [label & 0xFF for label in labels]
        return list(labels)

    def names(self, labels: Sequence[int]) -> list[str]:
        """A label is called by its number or its colour. A mask of white alone is "mask"."""
        if self.has_colors and any(label % 0x010101 for label in labels):
            return [f"#{label:06x}" for label in labels]
        shown = self.shown(labels)
        return ["mask"] if shown == [self._white] else [str(label) for label in shown]

    @property
    def largest(self) -> int | None:
        """No label is larger. None if it has one region at most."""
        dtype = self._declared.dtype
        if self._is_soft:
            return None
        return np.iinfo(dtype).max if dtype.kind in "iu" else LARGEST_LABEL

    @property
    def has_colors(self) -> bool:
        return len(self._bands) == 3 and self._declared.dtype == np.uint8 and not self._is_soft

    def _survey(self, page: Page) -> None:
        """Read it once beforehand, since no one block tells what kind of mask it is."""
        alpha = self._declared.bands.alpha
        opaque = 255 if self._declared.dtype == np.uint8 else self._white
        named = format_named_by(Path(page.name))
        own, of_alpha = Survey(self._white, bool(named and named.is_lossy)), Survey(opaque)
        is_opaque = True
        for block in page.blocks():
            samples = [block[..., band] for band in self._bands]
            if alpha is not None:
                is_opaque &= bool(block[..., alpha].min() >= opaque)
                of_alpha.enter([block[..., alpha]])
                samples = [each * (block[..., alpha] > 0) for each in samples]
            own.enter(samples)
        is_outline = own.is_blank or own.is_photograph or (own.is_plain and of_alpha.is_soft)
        if alpha is not None and not is_opaque and is_outline:
            self._bands, self._white, own = (alpha,), opaque, of_alpha
            self._gates.remove(alpha)
        if own.is_photograph:
            raise MactError(
                f"{page.name or 'the mask'} looks like a photograph; "
                "a mask is black and white, or has a label for each region"
            )
        self._is_soft = own.is_soft
        if self._is_soft:
            note(
                "its mask has JPEG noise or soft edges, so it is one region: "
                "the pixels above half of white"
            )
        elif own.is_lossy and not own.is_plain:
            warn("its mask is a JPEG, whose noise makes false labels; save the labels as PNG")


def _mention_turning(mask: Page, picture: Page) -> None:
    """A mask that was made from the stored pixels may have the upright picture's size too."""
    turn = picture.declared.placement.orientation
    keeps_size = turn in (2, 3, 4) or (turn > 4 and picture.width == picture.height)
    if keeps_size and mask.declared.placement.orientation == 1:
        warn(
            f"it is turned upright by its orientation tag, and its mask is not; if the mask was "
            f"made from the stored pixels, turn it too: exiftool -Orientation#={turn} MASK"
        )


def check_found(mask: Path, picture: str) -> None:
    """Fail if a folder of masks has none for this picture."""
    if mask.suffix == _NOT_FOUND and not mask.exists():
        raise MactError(
            f"{picture}: {mask.parent} has no mask for it; name one {mask.stem}, or {mask.stem}_ "
            f"and one of {', '.join(_PLAIN_ENDINGS + _TOOL_ENDINGS)}, with any extension"
        )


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
    return any(ending.search(path.stem) for ending in _ENDINGS)


def _masks_by_name(folder: Path, recursive: bool) -> dict[Path, list[Path]]:
    masks = defaultdict(list)
    for path in images_in(folder, recursive):
        inside = path.parent.relative_to(folder)
        # COLMAP and others add to the picture's whole name, as in a.jpg.png.
        bare = Path(path.stem).stem if is_image_name(Path(path.stem)) else path.stem
        for stem in {path.stem, bare, *(ending.sub("", path.stem) for ending in _ENDINGS)}:
            masks[inside / stem].append(path)
    return dict(masks)


def _mask_of(
    picture: Path, inputs: Sequence[Path], masks: dict[Path, list[Path]], folder: Path
) -> Path:
    root = next((each for each in inputs if each in picture.parents), picture.parent)
    found = masks.get(picture.parent.relative_to(root) / picture.stem, [])
    found = [each for each in found if place_of(each) != place_of(picture)]
    found = [each for each in found if each.name == picture.name] or found
    # Cellpose keeps its own state in a_seg.npy, beside the mask.
    found = [each for each in found if not each.name.endswith("_seg.npy")] or found
    plain = [each for each in found if _ENDINGS[0].sub("", each.stem) == picture.stem]
    found = plain or found
    if len(found) > 1:
        raise MactError(f"{picture}: both {found[0]} and {found[1]} could be its mask; remove one")
    # If there is none, this picture alone fails, for want of this file.
    return found[0] if found else folder / picture.relative_to(root).with_suffix(_NOT_FOUND)
