"""Which of an OpenEXR part's channels are the picture."""

from dataclasses import dataclass

import numpy as np

from mact_cli.arrays import Array, Floats

LUMINANCE_CHROMA = ("RY", "Y", "BY")
_COLOR_SETS = (("R", "G", "B"), ("r", "g", "b"), ("red", "green", "blue"), LUMINANCE_CHROMA, ("Y",))
# What renderers call the finished picture, among its passes.
_MAIN_LAYERS = ("combined", "rgba", "beauty")


@dataclass(frozen=True)
class Layer:
    """The full names of its channels."""

    name: str
    color: tuple[str, ...]
    alpha: str | None

    @property
    def is_luminance_chroma(self) -> bool:
        return self.color[0].rpartition(".")[2] == LUMINANCE_CHROMA[0]

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """The lowest is the likeliest to be the picture."""
        is_main = self.name.rpartition(".")[2].lower() in _MAIN_LAYERS
        return len(self.color) == 1, bool(self.name), not is_main


def color_layers(names: list[str]) -> list[Layer]:
    """A channel's name is that of its layer, a dot, and its own."""
    known, layers = set(names), []
    for layer in dict.fromkeys(name.rpartition(".")[0] for name in names):
        prefix = f"{layer}." if layer else ""
        # Beside X and Z, a Y is part of a vector.
        sets = _COLOR_SETS[:-1] if f"{prefix}X" in known else _COLOR_SETS
        candidates = (tuple(prefix + name for name in each) for each in sets)
        if color := next((each for each in candidates if known.issuperset(each)), None):
            alphas = (prefix + name for name in ("A", "a", "alpha"))
            layers.append(Layer(layer, color, next((a for a in alphas if a in known), None)))
    return layers


def full_size(plane: Array, steps: tuple[int, int], height: int, width: int) -> Array:
    """A subsampled channel, joined by straight lines. Its first sample is the first pixel's."""
    for axis, step, length in ((1, steps[0], width), (0, steps[1], height)):
        if step > 1:
            before, share = np.divmod(np.arange(length), step)
            weight = np.expand_dims(share / step, 1 - axis).astype(np.float32)
            last = length // step - 1
            first, second = (plane.take(np.minimum(before + i, last), axis) for i in (0, 1))
            plane = first + (second.astype(np.float32) - first) * weight
    return plane


def chroma_to_rgb(block: Array, weights: Floats) -> None:
    """In place, from (R - Y) / Y, Y and (B - Y) / Y."""
    luminance = block[..., 1].copy()
    red, blue = (block[..., 0] + 1) * luminance, (block[..., 2] + 1) * luminance
    block[..., 0], block[..., 2] = red, blue
    block[..., 1] = (luminance - weights[0] * red - weights[2] * blue) / weights[1]
