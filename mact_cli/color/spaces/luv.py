"""CIE 1976 L*u*v* (CIE 15)."""

from mact_cli.arrays import Floats
from mact_cli.color.elementary import Elementary
from mact_cli.color.space import Channel, Space, join, ratio, split
from mact_cli.color.spaces.lab import from_lightness, lightness
from mact_cli.color.whites import White, white_xyz


def white_terms(white: White) -> tuple[float, float, float, float]:
    """The white's u' and v', and the shares of X and Z in its X + 15 Y + 3 Z."""
    x, y, z = white_xyz(white).tolist()
    total = x + 15 * y + 3 * z
    return 4 * x / total, 9 * y / total, x / total, 3 * z / total


def forward(relative: Floats, white: White, functions: Elementary) -> Floats:
    u_white, v_white, x_share, z_share = white_terms(white)
    x, y, z = split(relative)
    # u' = u'n x / (y + excess) and v' = v'n y / (y + excess). A grey has no excess at all.
    excess = x_share * (x - y) + z_share * (z - y)
    value = lightness(y, functions)
    gain = ratio(13 * value, y + excess)
    return join(value, gain * u_white * (x - y - excess), gain * v_white * (0 - excess))


def inverse(luv: Floats, white: White) -> Floats:
    u_white, v_white, x_share, z_share = white_terms(white)
    value, u, v = split(luv)
    y = from_lightness(value)
    u, v = u / (13 * u_white), v / (13 * v_white)
    gain = ratio(y, value + v)
    x_step = gain * (u - v)
    return join(y + x_step, y, y - (gain * v + x_share * x_step) / z_share)


LUV = Space(
    "luv",
    "CIELUV",
    (Channel("L", 0, 100), Channel("u", -180, 180, "signed"), Channel("v", -140, 140, "signed")),
    forward,
    inverse,
)
