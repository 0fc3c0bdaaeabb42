"""The size and CICP codes in a codec's header: AV1's sequence header, or HEVC's parameter set."""

from mact_cli.color.cicp import UNSPECIFIED, CodePoints
from mact_cli.files.image.file_bytes import Damaged
from mact_cli.files.image.formats.boxes import Fields

_SEQUENCE_HEADER = 1
_MOST_UNITS_BEFORE = 16

_SEQUENCE_PARAMETERS = 33
_PROFILE_BITS, _LEVEL_BITS = 88, 8
_OWN_ASPECT_RATIO = 255


def av1_depth(configuration: bytes) -> tuple[int, bool]:
    """From an av1C property: the bits of a sample, and whether the picture is grey."""
    fields = Fields(configuration)
    fields.take(17)
    is_deep, has_12_bits, is_grey = fields.take(1), fields.take(1), fields.take(1)
    return 12 if has_12_bits else 10 if is_deep else 8, bool(is_grey)


def av1_size(stream: bytes) -> tuple[int, int]:
    """Width and height, which no frame exceeds."""
    return _av1_start(Fields(_sequence_header(stream)))[2]


def _av1_start(fields: Fields) -> tuple[int, int, tuple[int, int]]:
    """The profile, whether the header is the reduced one, and the size."""
    profile = fields.take(3)
    fields.take(1)
    is_reduced = fields.take(1)
    if is_reduced:
        fields.take(5)  # level
    else:
        _skip_operating_points(fields)
    width_bits, height_bits = fields.take(4) + 1, fields.take(4) + 1
    return profile, is_reduced, (fields.take(width_bits) + 1, fields.take(height_bits) + 1)


def av1_code_points(stream: bytes) -> CodePoints:
    fields = Fields(_sequence_header(stream))
    profile, is_reduced, _ = _av1_start(fields)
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


def hevc_size(configuration: bytes) -> tuple[int, int]:
    """Width and height, with any padding."""
    return _hevc_start(Fields(_sequence_parameters(configuration)))[1]


def hevc_code_points(configuration: bytes) -> CodePoints:
    """From an hvcC property."""
    fields = Fields(_sequence_parameters(configuration))
    _skip_to_usability(fields)
    codes, is_full_range = (UNSPECIFIED,) * 3, False
    if fields.take(1):
        if fields.take(1) and fields.take(8) == _OWN_ASPECT_RATIO:
            fields.take(32)
        if fields.take(1):
            fields.take(1)  # overscan
        if fields.take(1):
            fields.take(3)  # video format
            is_full_range = bool(fields.take(1))
            if fields.take(1):
                codes = fields.take(8), fields.take(8), fields.take(8)
    return CodePoints(*codes, is_full_range)


def _sequence_parameters(configuration: bytes) -> bytes:
    fields = Fields(configuration[22:])
    for _ in range(fields.take(8)):
        kind = fields.take(8) & 63
        for _ in range(fields.take(16)):
            size = fields.take(16)
            unit = fields.take(8 * size).to_bytes(size)
            if kind == _SEQUENCE_PARAMETERS:
                # The encoder has put a 3 after any two zeros.
                return unit[2:].replace(b"\0\0\3", b"\0\0")
    raise Damaged("its HEVC data has no sequence parameters")


def _hevc_start(fields: Fields) -> tuple[int, tuple[int, int]]:
    """The number of further layers, and the size."""
    fields.take(4)
    further_layers = fields.take(3)
    fields.take(1 + _PROFILE_BITS + _LEVEL_BITS)
    present = [(fields.take(1), fields.take(1)) for _ in range(8 if further_layers else 0)]
    for has_profile, has_level in present[:further_layers]:
        fields.take(_PROFILE_BITS * has_profile + _LEVEL_BITS * has_level)
    fields.golomb()
    if fields.golomb() == 3:
        fields.take(1)  # separate planes
    return further_layers, (fields.golomb(), fields.golomb())


def _skip_to_usability(fields: Fields) -> None:
    further_layers, _ = _hevc_start(fields)
    if fields.take(1):
        _skip(fields, 4)  # window
    _skip(fields, 2)  # depths
    order_bits = fields.golomb() + 4
    _skip(fields, 3 * (further_layers + 1) if fields.take(1) else 3)  # buffering
    _skip(fields, 6)  # block sizes
    if fields.take(1) and fields.take(1):
        _skip_scaling_lists(fields)
    fields.take(2)
    if fields.take(1):  # uncompressed blocks
        fields.take(8)
        _skip(fields, 2)
        fields.take(1)
    _skip_reference_sets(fields)
    if fields.take(1):  # long-term references
        fields.take(fields.golomb() * (order_bits + 1))
    fields.take(2)


def _skip(fields: Fields, numbers: int) -> None:
    for _ in range(numbers):
        fields.golomb()


def _skip_scaling_lists(fields: Fields) -> None:
    for lists, entries in ((6, 16), (6, 64), (6, 65), (2, 65)):
        for _ in range(lists):
            _skip(fields, entries if fields.take(1) else 1)


def _skip_reference_sets(fields: Fields) -> None:
    pictures = 0
    for index in range(fields.golomb()):
        if index and fields.take(1):  # predicted from the set before
            fields.take(1)
            fields.golomb()
            pictures = sum(fields.take(1) or fields.take(1) for _ in range(pictures + 1))
        else:
            pictures = fields.golomb() + fields.golomb()
            for _ in range(pictures):
                fields.golomb()
                fields.take(1)
