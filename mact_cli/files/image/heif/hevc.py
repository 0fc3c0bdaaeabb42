"""The CICP codes of an HEVC picture, far down its sequence parameter set (H.265, 7.3.2.2)."""

from mact_cli.color.cicp import UNSPECIFIED, CodePoints
from mact_cli.files.image.boxes import Fields
from mact_cli.files.image.damage import Damaged

_SEQUENCE_PARAMETERS = 33
_PROFILE_BITS, _LEVEL_BITS = 88, 8
_OWN_ASPECT_RATIO = 255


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


def _skip_to_usability(fields: Fields) -> None:
    fields.take(4)
    further_layers = fields.take(3)
    fields.take(1 + _PROFILE_BITS + _LEVEL_BITS)
    present = [(fields.take(1), fields.take(1)) for _ in range(8 if further_layers else 0)]
    for has_profile, has_level in present[:further_layers]:
        fields.take(_PROFILE_BITS * has_profile + _LEVEL_BITS * has_level)
    fields.golomb()
    if fields.golomb() == 3:
        fields.take(1)  # separate planes
    _skip(fields, 2)  # size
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
