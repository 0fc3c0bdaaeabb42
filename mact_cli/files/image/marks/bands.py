"""What a file says of each band: its role, name, nodata, scale and offset, and its mask."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import reduce

import numpy as np

from mact_cli.arrays import Array
from mact_cli.engine.resolve.bands import BandChoice, Bands
from mact_cli.engine.run.gaps import holds_value
from mact_cli.files.image.picture import Page
from mact_cli.files.image.rows import aligned
from mact_cli.notices import Notice, warn
from mact_cli.quick_dataclass import dataclass

_PRIMARIES = ("red", "green", "blue")
_INVISIBLE = re.compile(r"\b(nir|swir|ir|infrared|infra red|red ?edge|thermal)\b")


def named_bands(bands: Bands, roles: Sequence[str], names: Sequence[str], is_quiet: bool) -> Bands:
    """A role is GDAL's colour interpretation, and outranks a name. Either is "" where unsaid.

    `bands` is what the format implies by itself. `is_quiet` is for a user who names the bands.
    """
    roles = [role.strip().lower() for role in roles]
    shown = (name or role.replace("undefined", "") for name, role in zip(names, roles, strict=True))
    labels = tuple(shown)
    named = replace(bands, alpha=_alpha(bands, roles, names), names=labels)
    # To GDAL, a picture with a palette is one band.
    if len(bands.color) not in (0, 3) or (roles[0] in ("gray", "palette") and not any(roles[1:])):
        return _alpha_apart(named)

    implied = dict(zip(bands.color, _PRIMARIES, strict=False))
    by_role = primaries_among([role or implied.get(band, "") for band, role in enumerate(roles)])
    by_name = primaries_among(names)
    has_roles = any(role in _PRIMARIES for role in roles)
    if color := (by_role or by_name) if has_roles else (by_name or by_role):
        named = replace(named, color=color)
    is_misplaced = any(roles[band] not in ("undefined", own, "") for band, own in implied.items())
    is_invisible = any(_INVISIBLE.search(_words(labels[band])) for band in named.color)
    if ((is_misplaced and not color) or is_invisible) and not is_quiet:
        numbers = ",".join(str(band + 1) for band in named.color)
        warn(
            f"its bands{named.listed} are not red, green and blue, but {numbers} are read as "
            "such; --bands picks others"
        )
    return _alpha_apart(named)


def primaries_among(names: Sequence[str]) -> tuple[int, ...]:
    """The places of red, green and blue, if each is named once. "B4 (Red)" is red."""
    found: dict[str, list[int]] = {primary: [] for primary in _PRIMARIES}
    for index, words in enumerate(map(_words, names)):
        for primary, places in found.items():
            is_named = primary in words.split() or words == primary[0]
            if is_named and not _INVISIBLE.search(words):
                places.append(index)
    color = tuple(places[0] for places in found.values() if len(places) == 1)
    return color if len(set(color)) == 3 else ()


def _alpha(bands: Bands, roles: Sequence[str], names: Sequence[str]) -> int | None:
    """GDAL calls any fourth band of bytes alpha, unless it is told otherwise."""
    alpha = roles.index("alpha") if "alpha" in roles else bands.alpha
    if alpha is None or roles[alpha] not in ("", "alpha"):
        return None
    return None if _INVISIBLE.search(_words(names[alpha])) else alpha


def _alpha_apart(bands: Bands) -> Bands:
    return replace(bands, alpha=None) if bands.alpha in bands.color else bands


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", name.lower()))


def masked_by(page: Page, mask: Callable[[], Iterator[Array]]) -> Page:
    """`mask()` yields rows (rows, width, bands), which are all 0 where a pixel has no colour."""

    def blocks() -> Iterator[tuple[Array, Array]]:
        for _, (block, marks) in aligned([page.blocks(), mask()], page.height):
            yield block, np.asarray(marks.any(axis=-1))

    return _masked(page, blocks)


def masked_at(page: Page, nodata: Mapping[int, float]) -> Page:
    """A pixel has no colour if each of these bands holds its value."""

    def blocks() -> Iterator[tuple[Array, Array]]:
        for block in page.blocks():
            marks = (holds_value(block[..., band], value) for band, value in nodata.items())
            yield block, ~reduce(np.logical_and, marks)

    return _masked(page, blocks)


def with_mask_band(samples: Array, is_valid: Array) -> Array:
    block = np.empty((*samples.shape[:2], samples.shape[2] + 1), samples.dtype)
    # A band at a time gives NumPy long runs.
    for band in range(samples.shape[2]):
        block[..., band] = samples[..., band]
    block[..., -1] = is_valid
    return block


def _masked(page: Page, marked_blocks: Callable[[], Iterator[tuple[Array, Array]]]) -> Page:
    bands = page.declared.bands

    def blocks() -> Iterator[Array]:
        for block, is_valid in marked_blocks():
            if bands.mask is None:
                yield with_mask_band(block, is_valid)
            else:
                yield with_mask_band(block[..., :-1], is_valid & (block[..., -1] != 0))

    declared = replace(page.declared, bands=bands.with_mask() if bands.mask is None else bands)
    return replace(page, declared=declared, blocks=blocks, working_bytes=2 * page.working_bytes)


@dataclass
class BandFacts:
    """Text by a band's index, or None for all bands, and by GDAL's key in lower case."""

    texts: dict[tuple[int | None, str], str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.texts)

    def text(self, band: int, key: str) -> str:
        return self.texts.get((band, key)) or self.texts.get((None, key), "")

    def number(self, band: int, key: str) -> float | None:
        with suppress(ValueError):
            return float(self.text(band, key).replace(",", "."))
        return None

    def add_nodata_values(self, text: str) -> None:
        """GDAL's NODATA_VALUES, which has one for each band."""
        for band, value in enumerate(text.split()):
            self.texts[band, "nodatavalue"] = value

    def add_names(self, names: Sequence[str]) -> None:
        for band, name in enumerate(names):
            self.texts.setdefault((band, "description"), name)

    def named(self, bands: Bands, choice: BandChoice) -> Bands:
        indices = range(len(bands.all_numbers))
        roles = [self.text(band, "colorinterp") for band in indices]
        names = [self.text(band, "description") for band in indices]
        if not any(roles) and not any(names):
            return bands
        return named_bands(bands, roles, names, is_quiet=not choice.follows_file)

    def nodata(self, bands: Iterable[int], choice: BandChoice) -> dict[int, float]:
        """Of those of these bands that have one."""
        values = {band: choice.nodata(self.number(band, "nodatavalue")) for band in bands}
        return {band: value for band, value in values.items() if value is not None}

    def applied(self, page: Page, choice: BandChoice) -> Page:
        """The page with the nodata and the scale of the bands that will be read."""
        bands = page.declared.bands
        used = choice.color(bands)
        doubts = page.declared.scale_doubts + self._scale_doubts(used)
        page = replace(page, declared=replace(page.declared, scale_doubts=doubts))

        nodata = self.nodata(used, choice)
        if not nodata:
            return page
        if len(nodata) < len(set(used)):
            if not bands.has_alpha:
                warn("only some of its bands have a nodata value, so none is applied; see --nodata")
            return page
        if len(set(map(repr, nodata.values()))) > 1:
            return masked_at(page, nodata)
        return replace(page, declared=replace(page.declared, nodata=nodata[used[0]]))

    def _scale_doubts(self, used: list[int]) -> tuple[Notice, ...]:
        """The scaled values may be in any unit, so they say nothing of where white lies."""
        pairs = {(self.number(b, "scale") or 1.0, self.number(b, "offset") or 0.0) for b in used}
        if pairs == {(1, 0)}:
            return ()
        scale, offset = max(pairs - {(1.0, 0.0)})
        if len(pairs) == 1 and offset == 0 and 0 < scale < math.inf:
            text = f"GDAL's scale of {scale:g} is not applied; if it makes white 1, give "
            return (Notice("warning", f"{text}--max-value {1 / scale:.8g}"),)
        warn(
            f"GDAL's scale of {scale:g} and offset of {offset:g} are not applied; "
            "gdal_translate -unscale -ot Float32 applies them"
        )
        return ()
