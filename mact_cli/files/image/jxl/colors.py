"""What the colour encoding in a JPEG XL header declares. Most of its numbers are CICP's."""

from mact_cli.color.cicp import CodePoints, transfer_curve
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB
from mact_cli.engine.resolve.declared import DeclaredColors
from mact_cli.files.image.cicp import cicp_colors
from mact_cli.files.image.colorimetry import primaries_matrix, spelt_out_encoding
from mact_cli.files.image.colors import stated
from mact_cli.files.image.jxl.library import JxlColorEncoding

_WHERE = "colour encoding"
_RGB, _GREY = 0, 1
_D65, _DCI_WHITE = 1, 11
# The CICP primaries for each pair of JPEG XL's primaries and white.
_PRIMARIES = {(1, _D65): 1, (9, _D65): 9, (11, _D65): 12, (11, _DCI_WHITE): 11}
_GAMMA = 65535
# Here it is a bare power, with white at full scale.
_DCI_CURVE = 17


def jxl_colors(said: JxlColorEncoding) -> DeclaredColors:
    transfer = said.transfer_function
    is_power = transfer in (_GAMMA, _DCI_CURVE)
    is_grey = said.color_space == _GREY
    primaries = _PRIMARIES.get((said.primaries, said.white_point))
    if is_grey:
        primaries = 9 if CodePoints(1, transfer).is_hdr else 1

    curve = transfer_curve(transfer)
    if is_power:
        curve = PowerCurve(round(1 / said.gamma, 5) if transfer == _GAMMA else 2.6)
    if curve is None or said.color_space not in (_RGB, _GREY):
        return DeclaredColors(obstacle=f"its {_WHERE} is an unknown one; name one with --from")
    if primaries and not is_power:
        return cicp_colors(CodePoints(primaries, transfer), _WHERE)

    corners = [(x, y) for x, y in said.primaries_xy]
    x, y = said.white_point_xy
    matrix = SRGB.matrix if is_grey else primaries_matrix(corners, (x, y))
    if matrix is None:
        return DeclaredColors(obstacle="its primaries are impossible; name an encoding with --from")
    name = f"gamma {curve.exponent:.3g}" if is_power and isinstance(curve, PowerCurve) else None
    return stated(spelt_out_encoding(name or "its own primaries", curve, matrix), _WHERE)
