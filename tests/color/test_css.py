import random

import numpy as np
import pytest

import mact_cli
from mact_cli.color.css import CSS_NAMES
from mact_cli.color.typed import parse_color
from mact_cli.engine.resolve.request import Request
from mact_cli.engine.typed import ColorTable, as_pixel
from mact_cli.errors import MactWarning, UsageError

Color = pytest.importorskip("coloraide").Color

HUE = None
# Each channel's least value, and the value of 100%.
FORMS = {
    "rgb(": [(0, 255)] * 3,
    "rgba(": [(0, 255)] * 3,
    "hsl(": [HUE, (0, 100), (0, 100)],
    "hsla(": [HUE, (0, 100), (0, 100)],
    "hwb(": [HUE, (0, 100), (0, 100)],
    "lab(": [(0, 100), (-125, 125), (-125, 125)],
    "lch(": [(0, 100), (0, 150), HUE],
    "oklab(": [(0, 1), (-0.4, 0.4), (-0.4, 0.4)],
    "oklch(": [(0, 1), (0, 0.4), HUE],
    "color(rec2100-pq ": [(0, 1)] * 3,
    **{
        f"color({space} ": [(-0.2, 1)] * 3
        for space in (
            *("srgb", "srgb-linear", "display-p3", "display-p3-linear", "a98-rgb", "prophoto-rgb"),
            *("rec2020", "rec2100-linear", "xyz", "xyz-d50", "xyz-d65"),
        )
    },
}


def write(rng, start, channels):
    is_legacy = start[:3] in ("rgb", "hsl") and rng.random() < 0.4
    in_percent = start.startswith("hsl") or rng.random() < 0.5

    def number(value):
        return rng.choice(["{:.4f}", "{:+.3f}", "{:.4e}"]).format(value)

    def argument(channel):
        if not is_legacy and rng.random() < 0.1:
            return "none"
        if channel is HUE:
            turns = {"": 360, "deg": 360, "grad": 400, "rad": 6.3, "turn": 1}
            unit = rng.choice(list(turns))
            return number(rng.uniform(-2, 2) * turns[unit]) + unit
        value = rng.uniform(*channel)
        if in_percent if is_legacy else rng.random() < 0.5:
            return number(value / channel[1] * 100) + "%"
        return number(value)

    text = start + (", " if is_legacy else " ").join(map(argument, channels))
    if rng.random() < 0.5:
        text += (", " if is_legacy else " / ") + argument((0, 1))
    return rng.choice([str.lower, str.upper])(text + ")")


def table_of(texts, *targets):
    table = ColorTable([Request.parse(name) for name in targets])
    for text in texts:
        table.enter(parse_color(text))
    return table


def test_every_form_agrees_with_coloraide():
    from coloraide.css.color_names import name2val_map

    rng = random.Random(4)
    texts = [write(rng, *form) for form in FORMS.items() for _ in range(40)]
    texts += ["#" + rng.randbytes(4).hex()[:digits] for digits in (3, 4, 6, 8) for _ in range(20)]
    texts += name2val_map
    table = table_of(texts, "xyz")
    for text, color, xyz in zip(texts, table.colors, table.values("xyz"), strict=True):
        peer = Color(text).convert("xyz-d65")
        # ColorAide has ProPhoto's primaries to four decimals, where CSS has six.
        error = 1e-4 if "prophoto" in text.lower() else 1e-6
        assert xyz == pytest.approx(peer.coords(nans=False), abs=error, rel=error), text
        assert color.alpha == pytest.approx(peer.alpha(nans=False)), text


@pytest.mark.parametrize("name", CSS_NAMES)
def test_coloraide_reads_our_spelling_as_the_same_8_bit_colour(name):
    rng = random.Random(5)
    codes = [bytes(rng.choice([0, 255, rng.randrange(256)]) for _ in range(4)) for _ in range(60)]
    texts = [f"#{code.hex()}" for code in codes]
    for code, spelling in zip(codes, table_of(texts, name).css_spellings(name), strict=True):
        assert [round(255 * value) for value in Color(spelling).convert("srgb")[:]] == list(code)


@pytest.mark.parametrize(
    "text", ["color(rec2020 0.5 0.4 0.3)", "lch(50 30 1rad)", "hwb(20 10% 30%)", "oklab(.5 .1 0)"]
)
def test_delta_e_takes_css(text):
    lab = Color(text).convert("lab-d65").coords()
    assert mact_cli.delta_e(np.array(lab), text) < 2e-3


def test_alpha_is_never_dropped_in_silence():
    with pytest.raises(UsageError, match=r"alpha of 0\.5"):
        as_pixel(parse_color("rgb(1 2 3 / 50%)"), Request.parse("lab"))
    with pytest.warns(MactWarning, match="alpha"):
        assert mact_cli.delta_e("#ff000080", "red") == 0
