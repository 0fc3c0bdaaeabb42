"""The depth and the CICP codes of an AV1 picture (AV1 specification, sections 5.3 and 5.5)."""

from mact_cli.color.cicp import UNSPECIFIED, CodePoints
from mact_cli.files.image.boxes import Fields
from mact_cli.files.image.damage import Damaged

_SEQUENCE_HEADER = 1
_MOST_UNITS_BEFORE = 16


def av1_depth(configuration: bytes) -> tuple[int, bool]:
    """From an av1C property: the bits of a sample, and whether the picture is grey."""
    fields = Fields(configuration)
    fields.take(17)
    is_deep, has_12_bits, is_grey = fields.take(1), fields.take(1), fields.take(1)
    return 12 if has_12_bits else 10 if is_deep else 8, bool(is_grey)


def av1_code_points(stream: bytes) -> CodePoints:
    fields = Fields(_sequence_header(stream))
    profile = fields.take(3)
    fields.take(1)
    is_reduced = fields.take(1)
    if is_reduced:
        fields.take(5)  # level
    else:
        _skip_operating_points(fields)
    width_bits, height_bits = fields.take(4) + 1, fields.take(4) + 1
    fields.take(width_bits + height_bits)
    if not is_reduced and fields.take(1):
        fields.take(7)  # frame numbers
    fields.take(3)  # intra tools
    if not is_reduced:
        _skip_inter_tools(fields)
    fields.take(3)  # filters

    if fields.take(1) and profile == 2:
        fields.take(1)  # 12 bits
    if profile != 1:
        fields.take(1)  # grey
    if not fields.take(1):
        return CodePoints(UNSPECIFIED, UNSPECIFIED, UNSPECIFIED, bool(fields.take(1)))
    codes = fields.take(8), fields.take(8), fields.take(8)
    # sRGB stored as RGB has no flag for its range.
    return CodePoints(*codes, codes == (1, 13, 0) or bool(fields.take(1)))


def _sequence_header(stream: bytes) -> bytes:
    for _ in range(_MOST_UNITS_BEFORE):
        fields = Fields(stream)
        kind, has_extension, has_size = fields.take(5) & 15, fields.take(1), fields.take(1)
        fields.take(9 if has_extension else 1)
        size = _unit_size(fields) if has_size else len(stream)
        if kind == _SEQUENCE_HEADER:
            return fields.rest()[:size]
        stream = fields.rest()[size:]
    raise Damaged("its AV1 data has no sequence header")


def _unit_size(fields: Fields) -> int:
    """Seven bits a byte, lowest first."""
    size = 0
    for shift in range(0, 56, 7):
        has_more = fields.take(1)
        size |= fields.take(7) << shift
        if not has_more:
            break
    return size


def _skip_operating_points(fields: Fields) -> None:
    delay_bits = 0
    if fields.take(1):  # timing
        fields.take(64)
        if fields.take(1):
            fields.golomb()
        if fields.take(1):  # decoder model
            delay_bits = fields.take(5) + 1
            fields.take(42)
    has_display_delay = fields.take(1)
    for _ in range(fields.take(5) + 1):
        fields.take(12)
        if fields.take(5) > 7:
            fields.take(1)  # tier
        if delay_bits and fields.take(1):
            fields.take(2 * delay_bits + 1)
        if has_display_delay and fields.take(1):
            fields.take(4)


def _skip_inter_tools(fields: Fields) -> None:
    fields.take(4)
    has_order_hints = fields.take(1)
    if has_order_hints:
        fields.take(2)
    has_screen_tools = fields.take(1) or fields.take(1)
    if has_screen_tools and not fields.take(1):
        fields.take(1)
    if has_order_hints:
        fields.take(3)
