"""The keywords of the public calls, declared once.

Editors and type checkers read these classes, and `checked` gives them to `help` and `inspect`. To
add a keyword, name it in the group that it belongs to, and in the `parse` of `Request` or `Job`.
`help(mact.convert)` says what they mean. None always stands for the default.
"""

import inspect
import os
from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypedDict, TypeVar, get_args

from numpy.typing import ArrayLike, DTypeLike

from mact_cli.errors import UsageError

if TYPE_CHECKING:
    from mact_cli.minimax.approximant import Approximant

StrPath: TypeAlias = str | os.PathLike[str]

_P = ParamSpec("_P")
_R = TypeVar("_R")


class ColorKeywords(TypedDict, total=False):
    """What the samples mean, and how they are worked on. Every call on colours takes these."""

    method: str | None
    white: str | None
    max_value: float | None
    reference_white: float | None
    intent: str | None
    bpc: bool | None
    angles: str | None
    threads: int | None


class ConversionKeywords(ColorKeywords, total=False):
    """For a call that converts one input to a space of the user's choice."""

    source: StrPath | None
    degree: int | str | Sequence[int] | None
    coefficients: "StrPath | Approximant | None"
    lut: StrPath | None
    lut_size: int | None


class LayoutKeywords(TypedDict, total=False):
    """For a call that takes or gives an array."""

    order: str | None
    channel_axis: int | None


class ResultKeywords(TypedDict, total=False):
    """For a call that gives pixels."""

    dtype: DTypeLike | None
    channels: str | Sequence[str] | None
    undefined: str | float | None


class FileKeywords(TypedDict, total=False):
    """For a call that reads a file."""

    bands: int | str | Sequence[int] | None
    nodata: float | str | None
    max_pixels: float | None


class FrameKeywords(TypedDict, total=False):
    """For a call that reads frames with no header."""

    raw: tuple[int, int] | str | None
    pix_fmt: str | None


class ChartKeywords(TypedDict, total=False):
    """For a call that can calibrate a picture by a chart. `chart` may be a row of `find_chart`."""

    chart: StrPath | dict[str, Any] | None
    chart_from: StrPath | None
    corners: str | ArrayLike | None
    chart_limit: float | None


class ConvertKeywords(ConversionKeywords, LayoutKeywords, ResultKeywords, total=False):
    """Of `convert` and `Converter`."""


class ReadKeywords(ConvertKeywords, FileKeywords, ChartKeywords, FrameKeywords, total=False):
    """Of `read`."""

    background: str | Sequence[float] | None
    depth: int | str | None


class ConvertFileKeywords(
    ConversionKeywords, ResultKeywords, FileKeywords, ChartKeywords, FrameKeywords, total=False
):
    """Of `convert_file`."""

    background: str | Sequence[float] | None
    format: str | None
    depth: int | str | None
    compress: str | None
    quality: int | None
    strip: bool | None
    tile: int | None
    split: bool | None
    out_pix_fmt: str | None


class DeltaEKeywords(ColorKeywords, LayoutKeywords, total=False):
    """Of `delta_e`."""

    source: StrPath | Sequence[StrPath | None] | None
    dtype: DTypeLike | None


class StatsKeywords(
    ConversionKeywords, LayoutKeywords, FileKeywords, ChartKeywords, FrameKeywords, total=False
):
    """Of `stats`."""


class FindChartKeywords(LayoutKeywords, FileKeywords, total=False):
    """Of `find_chart`."""

    source: StrPath | None
    max_value: float | None
    threads: int | None


class DiffKeywords(LayoutKeywords, FileKeywords, ChartKeywords, FrameKeywords, total=False):
    """Of `diff`."""

    kL: float | None
    kC: float | None
    kH: float | None
    threshold: float | None
    fail_above: float | None
    fail_on: str | None
    allow: int | str | None
    ignore: str | Sequence[Any] | None
    where: str | None
    background: str | Sequence[float] | None
    per_page: bool | None
    format: str | None
    source: StrPath | None
    white: str | None
    max_value: float | None
    reference_white: float | None
    threads: int | None


class UnknownKeywordError(UsageError, TypeError):
    """Python's own error for a wrong keyword is a `TypeError`, and programs may catch either."""


def checked(call: Callable[_P, _R]) -> Callable[_P, _R]:
    """For a call that ends in `**options: Unpack[...]`.

    Its signature then lists each keyword. It refuses any other, and never sees an option of None.
    """
    signature = inspect.signature(call)
    *named, rest = signature.parameters.values()
    declared = get_args(rest.annotation)[0].__annotations__
    listed = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in declared.items()
    ]
    signature = signature.replace(parameters=[*named, *listed])
    known = frozenset(signature.parameters) - {"self"}

    @wraps(call)
    def checking(*arguments: Any, **keywords: Any) -> _R:
        if not known.issuperset(keywords):
            raise _unknown(min(keywords.keys() - known), signature)
        for name in tuple(keywords):
            if keywords[name] is None and name in declared:
                del keywords[name]
        return call(*arguments, **keywords)

    # `**options` stays, as released: a program may look for it before it passes keywords on.
    vars(checking)["__signature__"] = signature.replace(parameters=[*named, *listed, rest])
    return checking


def _unknown(keyword: str, signature: inspect.Signature) -> UnknownKeywordError:
    from difflib import get_close_matches

    names = [name for name, each in signature.parameters.items() if each.default is not each.empty]
    guess = "".join(f" (did you mean {name!r}?)" for name in get_close_matches(keyword, names, 1))
    return UnknownKeywordError(
        f"unknown keyword {keyword!r}{guess}; choose from {', '.join(names)}"
    )
