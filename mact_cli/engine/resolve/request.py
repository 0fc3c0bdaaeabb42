"""What the user said about a conversion, and nothing else."""

import math
import numbers
import re
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from mact_cli.color.encodings import ENCODINGS, SRGB, Encoding, TableProfile
from mact_cli.color.hdr import is_reference_white
from mact_cli.color.registry import SPACES
from mact_cli.color.rendering import INTENTS
from mact_cli.color.space import FULL_TURN, Space
from mact_cli.color.whites import WHITES
from mact_cli.errors import UsageError
from mact_cli.parallel import MAX_THREADS
from mact_cli.quick_dataclass import dataclass
from mact_cli.spellings import choose, parse_degree, spelt

if TYPE_CHECKING:
    from mact_cli.lut.table import Table
    from mact_cli.minimax.approximant import Approximant

TABLE_METHODS = ("trilinear", "prism", "pyramidal", "tetrahedral")
METHODS = ("minimax", "exact", *TABLE_METHODS)
TARGETS = (*SPACES, "rgb", *ENCODINGS)
MAX_LUT_SIZE = 256

# What `--from` can name.
Source: TypeAlias = Space | Encoding | TableProfile
# What `--to` can name. An ICC file of any kind is a `TableProfile` until it is resolved.
Target: TypeAlias = Source | Literal["rgb"]


@dataclass(frozen=True)
class Request:
    """Made by `Request.parse`. None means "not said": `resolve` then asks the file."""

    # "rgb" is the way back to the encoding that the input records.
    to: Target | None = None
    source: Source | None = None
    # From `--from lab:d50` and `--from hsi:degrees`, which speak of the input alone.
    source_white: str | None = None
    source_angles: str | None = None
    method: str | None = None
    degree: tuple[int, ...] | None = None
    coefficients: "Literal['paper'] | Approximant | None" = None
    white: str | None = None
    order: str | None = None
    dtype: str | None = None
    max_value: float | None = None
    # The luminance that is white in PQ and HLG, in cd/m².
    reference_white: float | None = None
    # The rendering intent and black point compensation of ICC profiles, on either side.
    intent: str | None = None
    bpc: bool = False
    angles: str | None = None
    undefined: Literal["zero", "nan"] | None = None
    lut: "Table | None" = None
    lut_size: int | None = None
    # The table methods' variant that stores the differences between nodes.
    lut_caching: bool = False
    threads: int | None = None
    # Where nothing is said, the output takes after the input instead of being float Lab.
    follows_input: bool = False
    # A file's bands, from 1: grey, or the colour and any alpha.
    bands: tuple[int, ...] | None = None
    nodata: float | Literal["none"] | None = None
    # The output's channels, as they were typed.
    channels: tuple[str, ...] | None = None
    channel_axis: int = -1
    # The sRGB values of what transparent pixels are laid over.
    background: tuple[float, float, float] | None = None

    @classmethod
    def parse(
        cls,
        to: str | TableProfile | None = None,
        *,
        source: "str | Encoding | TableProfile | None" = None,
        method: str | None = None,
        degree: Any = None,
        coefficients: "str | Approximant | None" = None,
        white: str | None = None,
        order: str | None = None,
        dtype: Any = None,
        max_value: float | None = None,
        reference_white: float | None = None,
        intent: str | None = None,
        bpc: bool = False,
        angles: str | None = None,
        undefined: str | float | None = None,
        lut: "Table | None" = None,
        lut_size: int | None = None,
        threads: int | None = None,
        follows_input: bool = False,
        bands: Any = None,
        nodata: float | str | None = None,
        channels: Any = None,
        channel_axis: int = -1,
        background: tuple[float, float, float] | None = None,
    ) -> "Request":
        """Check each keyword by itself. `files.keywords.read_request` loads any files first."""
        origin, source_white, source_angles = _source(source)
        return cls(
            to=_target(to),
            source=origin,
            source_white=source_white,
            source_angles=source_angles,
            method=_one_of("method", method, METHODS),
            degree=None if degree is None else parse_degree(degree),
            coefficients=_coefficients(coefficients),
            white=_one_of("white", white, WHITES),
            order=_one_of("order", order, ("rgb", "bgr")),
            dtype=_dtype(dtype),
            max_value=_max_value(max_value),
            reference_white=_reference_white(reference_white),
            intent=_one_of("intent", intent, INTENTS),
            bpc=bool(bpc),
            angles=_one_of("angle unit", angles, FULL_TURN),
            undefined=_undefined(undefined),
            lut=lut,
            lut_size=_count("lut_size", lut_size, 2, MAX_LUT_SIZE),
            threads=_count("threads", threads, 1, MAX_THREADS),
            follows_input=follows_input,
            bands=_bands(bands),
            nodata=_nodata(nodata),
            channels=_channels(channels),
            channel_axis=_axis(channel_axis),
            background=background,
        )

    @property
    def undefined_angle(self) -> float:
        return math.nan if self.undefined == "nan" else 0.0


def channels_described(source: Source | None) -> int:
    """How many colour samples a pixel of this source has."""
    if isinstance(source, Encoding):
        # An encoding that came from a grey profile remembers it.
        return getattr(source, "device_channels", 3)
    return 3 if source is None or isinstance(source, Space) else source.channels


def is_source_name(text: str) -> bool:
    """Whether `--from` means a name by this text, and not a file."""
    name, colon, _ = text.partition(":")
    return spelt(name, SPACES if colon else TARGETS) is not None


def _one_of(what: str, text: object, choices: Any) -> str | None:
    return None if text is None else choose(what, text, choices)


def _target(to: object) -> Target | None:
    # Text is ruled out first, as the test for a protocol is slow.
    if to is None or (not isinstance(to, str) and isinstance(to, TableProfile)):
        return to
    name = choose("space", to, TARGETS)
    return SPACES.get(name) or ENCODINGS.get(name) or "rgb"


def _source(source: object) -> tuple[Source | None, str | None, str | None]:
    """The source, and the white and the angle unit that follow its name after colons."""
    is_text = isinstance(source, str)
    if source is None or (not is_text and isinstance(source, Encoding | TableProfile)):
        return source, None, None
    text, *details = source.split(":") if isinstance(source, str) else [source]
    name = choose("source", text, [*ENCODINGS, "rgb", *SPACES])
    space = SPACES.get(name)
    allowed: list[str] = []
    if space and space.has_white:
        allowed += WHITES
    if space and space.angles:
        allowed += FULL_TURN
    if details and not allowed:
        raise UsageError(f"{name} has no white or angle unit to name; say just --from {name}")
    said = [choose(f"white or unit of {name}", detail, allowed) for detail in details]
    white = next((each for each in said if each in WHITES), None)
    angles = next((each for each in said if each in FULL_TURN), None)
    return space or ENCODINGS.get(name, SRGB), white, angles


def _coefficients(coefficients: Any) -> "Literal['paper'] | Approximant | None":
    if coefficients is None:
        return None
    from mact_cli.minimax.approximant import Approximant

    if isinstance(coefficients, Approximant):
        return coefficients
    choose("coefficients", coefficients, ["paper"])
    return "paper"


def _dtype(dtype: Any) -> str | None:
    if dtype is None:
        return None
    try:
        name = np.dtype(dtype).name
    except (TypeError, ValueError):
        name = dtype
    return choose("dtype", name, ("float32", "float16", "float64", "uint8", "uint16"))


def _max_value(value: Any) -> float | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Real) or not 1e-12 <= float(value) <= 1e15:
        raise UsageError(f"max_value (--max-value) must lie from 1e-12 to 1e15, not {value!r}")
    return float(value)


def _reference_white(value: Any) -> float | None:
    if value is None:
        return None
    if not is_reference_white(value):
        raise UsageError(
            f"reference_white (--reference-white) must lie from 1 to 10000 cd/m², not {value!r}"
        )
    return float(value)


def _bands(value: Any) -> tuple[int, ...] | None:
    if value is None:
        return None
    parts = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value).tolist()
    bands = tuple(int(part) if re.fullmatch("[0-9]{1,9}", str(part)) else 0 for part in parts)
    if len(bands) not in (1, 3, 4, 5) or not all(bands):
        raise UsageError(
            "bands (--bands) takes bands by number and counts from 1: red, green and blue, "
            f"such as 3,2,1, then any alpha, or one band for grey; not {value!r}"
        )
    return bands


def _nodata(value: Any) -> float | Literal["none"] | None:
    if value is None:
        return None
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise UsageError(f"nodata (--nodata) is a number, nan or none, not {value!r}") from None


def _channels(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    words = value.replace(",", " ").split() if isinstance(value, str) else value
    is_text = isinstance(words, list | tuple) and all(isinstance(word, str) for word in words)
    if not (is_text and words):
        raise UsageError(f"channels (--channels) takes names, such as L or a,b; not {value!r:.60}")
    return tuple(words)


def _axis(value: Any) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise UsageError(f"channel_axis must be a whole number, such as 0 or -1, not {value!r:.60}")
    return int(value)


def _undefined(value: object) -> Literal["zero", "nan"] | None:
    if value is None:
        return None
    text = "0" if value == 0 else str(value)
    is_nan = choose("value for undefined angles", text, ("0", "zero", "nan")) == "nan"
    return "nan" if is_nan else "zero"


def _count(name: str, value: Any, lowest: int, highest: int) -> int | None:
    if value is None:
        return None
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise UsageError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(value)
