"""The JSON records in the TIFFs and the table files that mact writes."""

import binascii
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mact_cli.color.encodings import ENCODINGS, SRGB, Encoding
from mact_cli.color.hdr import REFERENCE_WHITE, is_reference_white
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.color.space import FULL_TURN
from mact_cli.color.whites import WHITES
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import Axis
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, unknown_version

if TYPE_CHECKING:
    from mact_cli.lut.table import Table

FORMAT_VERSION = 1


def describe(
    colors: Representation,
    method: str | None,
    channels: tuple[str, ...] | None = None,
    axes: Sequence[Axis] = (),
    approximation: Mapping[str, object] | None = None,
) -> str:
    """`channels` are those in the file, where it adds alpha or holds a single one."""
    record: dict[str, object] = {
        "software": "mact",
        "format_version": FORMAT_VERSION,
        "space": colors.space.name if colors.space else "rgb",
        "channels": channels or colors.channel_names,
        "angles": colors.angle_unit,
        "white": colors.white_in_use,
        "encoding": colors.encoding.name if colors.encoding.is_named else None,
        "method": method,
        **(approximation or {}),
    }
    if axes:
        record["axes"] = [
            {key: value for key, value in vars(axis).items() if value is not None} for axis in axes
        ]
    if hdr := colors.encoding.hdr_curve:
        record["reference_white"] = hdr.reference_white
    if colors.space and colors.space.reshapes_rgb and not colors.encoding.is_named:
        from mact_cli.files.icc.profile import profile_bytes

        # Not in the ICC tag, where other programs would apply it to these channels.
        record["profile"] = binascii.b2a_base64(
            profile_bytes(colors.encoding), newline=False
        ).decode()
    return json.dumps(record)


def describe_approximation(request: Request, conversion: Conversion) -> dict[str, object]:
    """The keys that let a minimax conversion be made again. A user's own fit is spelt out."""
    if conversion.method != "minimax":
        return {"degree": None, "coefficients": None}
    fit = request.coefficients
    coefficients: object = fit or "own"
    if fit is not None and fit != "paper":
        names = ("function", "interval", "numerator", "denominator")
        coefficients = {name: getattr(fit, name) for name in names}
    return {"degree": conversion.degree_label, "coefficients": coefficients}


def recall(description: str) -> Representation | None:
    """What a description says that the pixels are, or None if mact did not write it."""
    record = _parsed(description)
    if not record:
        return None
    # A white from a Lab TIFF's WhitePoint tag has no name.
    if point := _chromaticity(record.get("white")):
        del record["white"]
    if record.get("format_version") != FORMAT_VERSION:
        raise unknown_version(record.get("format_version"), FORMAT_VERSION)
    allowed: dict[str, list[str | None]] = {
        "space": ["rgb", *SPACES],
        "encoding": [None, *ENCODINGS],
        "white": [None, *WHITES],
        "angles": [None, *FULL_TURN],
    }
    for key, values in allowed.items():
        if record.get(key) not in values:
            raise MactError(f"it records an unknown {key}, {record.get(key)!r}; upgrade mact")
    encoding = ENCODINGS.get(record.get("encoding", ""), SRGB)
    if "profile" in record:
        encoding = _unpack_profile(record["profile"])
    if not is_reference_white(luminance := record.get("reference_white", REFERENCE_WHITE)):
        raise MactError(f"it records an impossible reference white, {luminance!r:.40}")
    return Representation(
        SPACES.get(record["space"]),
        encoding.with_reference_white(luminance),
        point or record.get("white") or "d65",
        record.get("angles"),
    )


def recalled_channels(description: str) -> list[str]:
    channels = _parsed(description).get("channels")
    return list(map(str, channels)) if isinstance(channels, list) else []


def recalled_axes(description: str) -> list[Axis]:
    try:
        return [
            Axis(
                str(each["name"]),
                int(each["size"]),
                float(each.get("step", 0)) or None,
                str(each.get("unit", "")) or None,
            )
            for each in _parsed(description).get("axes", [])
        ]
    except (LookupError, TypeError, ValueError, OverflowError):
        return []


def _parsed(description: str) -> dict[str, Any]:
    try:
        record = json.loads(description)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) and record.get("software") == "mact" else {}


def _chromaticity(white: object) -> tuple[float, float] | None:
    match white:
        case [float(x), float(y)] if x > 0 and y > 0 and x + y < 1:
            return x, y
    return None


def _unpack_profile(text: object) -> Encoding:
    from mact_cli.files.icc.profile import parse_profile

    try:
        encoding = parse_profile(binascii.a2b_base64(str(text))).source
    except (ValueError, MactError):
        encoding = None
    if not isinstance(encoding, Encoding):
        raise MactError("the profile in its record is damaged; convert the original again")
    return encoding


def describe_table(table: "Table") -> str:
    assert table.output, "every table that mact builds knows its output"
    method = "uniform" if table.uniform else "sequential"
    return json.dumps({**json.loads(describe(table.output, method)), "input": table.encoding})


def recall_table(text: str) -> tuple[Representation, str | None] | None:
    """The table's `output` and `encoding`, or None if mact did not write the text."""
    if (output := recall(text)) is None:
        return None
    encoding = json.loads(text).get("input")
    return output, encoding if encoding in list(ENCODINGS) else None
