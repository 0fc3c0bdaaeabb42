"""The parser of conditions: what it reads, what it says of mistakes, and its limits."""

import random

import numpy as np
import pytest

from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.errors import UsageError
from mact_cli.pipeline.selection.condition import ChannelOf, parse_condition

LAB = Representation(SPACES["lab"])
PLANES = np.random.default_rng(0).uniform(-50, 50, (3, 200))


def truth(text):
    return parse_condition(text, LAB)(lambda quantity: PLANES[getattr(quantity, "position", 0)])


def sentence(chance, depth=3):
    """With no brackets but those that chance gives, so that precedence counts."""
    if not depth or chance.random() < 0.2:
        sides = [chance.choice(["L", "a", "-b", "abs(a)", "L - 2*b"]), str(chance.randint(-40, 40))]
        chance.shuffle(sides)
        sides += [chance.choice("Lab")] * chance.randint(0, 1)
        return (
            "".join(f"{side} {chance.choice(['<', '<=', '>', '>='])} " for side in sides[:-1])
            + sides[-1]
        )
    form = chance.choice(["{} and {}", "{} or {}", "not {}", "({})"])
    return form.format(sentence(chance, depth - 1), sentence(chance, depth - 1))


def test_a_condition_means_what_it_does_in_python():
    chance = random.Random(1)
    for text in (sentence(chance) for _ in range(150)):
        code = compile(text, "condition", "eval")
        right = [eval(code, dict(zip("Lab", pixel, strict=True))) for pixel in PLANES.T.tolist()]
        assert truth(text).tolist() == right, text


def test_any_text_is_read_or_refused():
    chance = random.Random(2)
    words = "a L hsv . H de de( #fff red ( ) < > == 5 1e999 - and or not , ' [ ] x ** & : \\ \0 é"
    read = 0
    for _ in range(1500):
        parts = sentence(chance, 2).split()
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(parts))
            parts[place : place + chance.randint(0, 1)] = [chance.choice(words.split())]
        try:
            result = truth(chance.choice([" ", " ", ""]).join(parts))
        except UsageError:
            continue
        assert (result.dtype, result.shape) == (bool, (200,))
        read += 1
    assert read > 20


@pytest.mark.parametrize(
    "text", ["(a < -5) & ~(L >= 9)", "A<−5 AND NOT l ≥ 9", "Lab.a < -5 && L < 9"]
)
def test_other_spellings(text):
    assert (truth(text) == ((PLANES[1] < -5) & (PLANES[0] < 9))).all()


def test_a_bare_name_is_of_the_measured_space_and_else_of_lab():
    condition = parse_condition("B > 0.5 and b > 0 and r < 1", Representation())
    assert condition.quantities == (ChannelOf(None, 2), ChannelOf("lab", 2), ChannelOf(None, 0))


def test_colours_may_have_brackets():
    (color,) = parse_condition("de(rgb(74, 106, 69)) < 10", LAB).quantities
    assert color.numbers == (74, 106, 69)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("H > 20", "there are L, a, b, .* hsv.H"),
        ("hsv.Q > 1", "there are H, S, V"),
        ("hvs.H > 1", "hvs is no space; choose from lab"),
        ("a", "compares nothing"),
        ("1 < 2", "two numbers"),
        ("a == 5", "compare with <"),
        ("a <", "write it as"),
        ("de(nothing) < 5", "de takes a colour"),
        ("open('x') < 1", "write it as"),
        ("a.__class__.b < 1", "write it as"),
        ("a < 1 or " * 112 + "a < 1", "1000 characters"),
        ("not " * 101 + "a < 1", "nests more than 100"),
        ("de(red) < 1 or " * 17 + "a < 1", "16 colours"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_and_limits(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_condition(text, LAB)


@pytest.mark.parametrize(
    ("text", "angles", "span"),
    [
        ("L > 128", None, "0 to 100"),
        ("40 < hsv.S", None, "0 to 1"),
        ("hsi.H < 90", None, "0 to 6.28 radians"),
        ("hsv.H < 90", "turns", "0 to 1 turns"),
        ("hsi.H < 90 and 0 <= L <= 100 and 255*srgb.G > 128", "degrees", None),
    ],
)
def test_a_number_that_no_colour_reaches_draws_the_range(text, angles, span):
    warnings = parse_condition(text, LAB, angles).warnings
    assert [each.endswith(span) for each in warnings] == ([True] if span else [])
