"""GDAL's facts about each band: its role, name, nodata, scale and offset."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import field, replace

from mact_cli.engine.resolve.bands import Bands
from mact_cli.files.image.band_names import named_bands
from mact_cli.files.image.masks import masked_at
from mact_cli.files.image.picture import Page, ReadSettings
from mact_cli.notices import Notice, warn
from mact_cli.quick_dataclass import dataclass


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

    def named(self, bands: Bands, settings: ReadSettings) -> Bands:
        indices = range(len(bands.all_numbers))
        roles = [self.text(band, "colorinterp") for band in indices]
        names = [self.text(band, "description") for band in indices]
        if not any(roles) and not any(names):
            return bands
        return named_bands(bands, roles, names, is_quiet=settings.bands is not None)

    def applied(self, page: Page, settings: ReadSettings) -> Page:
        """The page with the nodata and the scale of the bands that will be read."""
        bands = page.declared.bands
        numbers = bands.all_numbers
        used = [numbers.index(each) for each in (settings.bands or ())[:3] if each in numbers]
        used = used or list(bands.color) or list(range(len(numbers)))
        doubts = page.declared.scale_doubts + self._scale_doubts(used)
        page = replace(page, declared=replace(page.declared, scale_doubts=doubts))

        said = {band: self.number(band, "nodatavalue") for band in used}
        nodata = {band: value for band, value in said.items() if value is not None}
        if not nodata or settings.nodata is not None:
            return page
        if len(nodata) < len(said):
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
