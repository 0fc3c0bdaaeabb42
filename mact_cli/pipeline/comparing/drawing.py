"""Makes each block's part of the plot and of the highlight."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.run.composite import Appearance
from mact_cli.files.image.picture import Page
from mact_cli.pipeline.comparing import highlight
from mact_cli.pipeline.comparing.pixels import Distances
from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.planner import Planner
from mact_cli.pipeline.thumbnails import Thumbnails, cell_maxima, thinned, thumbnail_steps

# A tall screenshot gets a tall plot, and keeps enough rows to fill it.
_LONGEST_SIDE, _LONGEST_TALL_SIDE = 640, 1800


class Thumbnailer:
    def __init__(self, page: Page, conversions: Sequence[Conversion], planner: Planner) -> None:
        longest = _LONGEST_TALL_SIDE if page.height > 2 * page.width else _LONGEST_SIDE
        self._steps = thumbnail_steps(page.width, page.height, longest)
        floats = (replace(each, target=Representation()) for each in conversions)
        self._for_screen = list(map(planner.converter, floats))

    def run(self, sides: Sequence[Array], distances: Array, top: int) -> Thumbnails:
        shown = []
        for pixels, converter in zip(sides, self._for_screen, strict=True):
            whole = np.broadcast_to(pixels, (*distances.shape, pixels.shape[-1]))
            rgb = converter.run(thinned(whole, top, self._steps)).pixels
            rgba = np.dstack([rgb, np.isfinite(rgb[..., 0])])[..., :4]
            shown.append(np.rint(np.nan_to_num(rgba).clip(0, 1) * 255).astype(np.uint8))
        maxima, rows = cell_maxima(distances, top, self._steps)
        return Thumbnails(self._steps, shown[:1], shown[1:], list(maxima), list(rows))


class Highlighter:
    """`own` is the first picture's page before any padding."""

    def __init__(
        self,
        own: Page,
        conversion: Conversion,
        planner: Planner,
        threshold: float,
        just_visible: float,
    ) -> None:
        lab = Representation(SPACES["lab"])
        self._to_lightness = planner.converter(replace(conversion, target=lab, channels=("L",)))
        self._appearance, self._own = Appearance(conversion), own
        self._threshold, self._just_visible = np.float64(threshold), just_visible

    def run(
        self, block: Block, found: Distances, wanted: Array | None, common: Array | None
    ) -> highlight.Highlight:
        """`common` is true where both pictures have a pixel, if they differ in size."""
        pixels = block.pixels[0]
        not_opaque = self._appearance.not_opaque(pixels)
        alpha = (
            None if not_opaque is None or not not_opaque.any() else self._appearance.alpha(pixels)
        )
        indices = highlight.shades(self._to_lightness.run(pixels).pixels[..., 0], alpha)
        if common is not None and wanted is not None:
            indices[:, self._own.width :] = indices[max(self._own.height - block.top, 0) :] = 0
            indices[~common] += highlight.UNMATCHED
            indices[common & ~wanted] += highlight.LEFT_OUT
        elif wanted is not None:
            indices[~wanted] += highlight.LEFT_OUT

        def paint(where: Array, colors: Array | int) -> bool:
            indices.reshape(-1)[where if found.places is None else found.places[where]] = colors
            return bool(where.any())

        is_above = found.values > self._threshold
        differs = paint(is_above, highlight.heats(found.values[is_above], self._just_visible))
        if found.is_one_sided is not None:
            differs |= paint(found.is_one_sided, highlight.ONE_SIDED)
        return highlight.Highlight(indices, differs or common is not None)
