import math

import pytest

from mact_cli.errors import UsageError
from mact_cli.minimax.settings import FitOptions


@pytest.mark.parametrize("degree", [(4, 3), "4,3", "(4,3)", "[4, 3]", "4/3"])
def test_spellings_of_a_degree(degree):
    assert FitOptions.read("cbrt", degree).degree == (4, 3)


@pytest.mark.parametrize("degree", ["4/3/2", "4.5", "-1", "()"])
def test_what_is_no_degree(degree):
    with pytest.raises(UsageError, match="whole numbers"):
        FitOptions.read("cbrt", degree)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("0:1", (0, 1)),
        ("[0,1]", (0, 1)),
        ("[0, 1)", (0, 1)),
        ("(0, pi)", (0, math.pi)),
        ("0..1", (0, 1)),
        ("-0.5..1.5", (-0.5, 1.5)),
        ("0 to pi", (0, math.pi)),
        ("-1/512,1/512", (-1 / 512, 1 / 512)),
        ("-(1/4):max(1,2)", (-0.25, 2)),
    ],
)
def test_spellings_of_an_interval(text, ends):
    assert FitOptions.read("x", 1, text).interval == ends


@pytest.mark.parametrize("text", ["1/2", "0:1:2", "0:", "0...5", "0,5:1"])
def test_what_is_no_interval(text):
    with pytest.raises(UsageError):
        FitOptions.read("x", 1, text)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sRGB-decode", "srgb_decode"),
        ("p3_encode", "display-p3_encode"),
        ("AdobeRGB decode", "adobe-rgb_decode"),
        ("display_p3_decode", "display-p3_decode"),
        ("Arctan-Sqrt3", "arctan_sqrt3"),
        ("arctan(sqrt(3))", "arctan(sqrt(3))"),
    ],
)
def test_spellings_of_a_target(text, name):
    assert FitOptions.read(text, 1, (0, 1)).function.name == name
