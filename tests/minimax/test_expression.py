import math

import mpmath
import numpy as np
import pytest

from mact_cli.color.encodings import SDR_ENCODINGS
from mact_cli.errors import UsageError
from mact_cli.minimax.expression import FUNCTIONS, parse_constants, parse_expression
from mact_cli.minimax.targets import TARGETS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("1+x^2*2", 19),
        ("x**-1", 1 / 3),
        ("1/2", 0.5),
        (" LN(E) + arccos(1)\n", 1),
        ("2×x²−π", 18 - math.pi),
        ("max(x, 4) - min(x, 4) + pow(x, 2) + hypot(x, 4) + atan2(0, x)", 15),
    ],
)
def test_reads_as_mathematics(text, expected):
    assert parse_expression(text)(np.array([3.0])) == pytest.approx([expected])


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"pow", "min", "max", "hypot", "atan2"}))
def test_each_function_is_what_its_name_says(name):
    x = 1.4 if name == "acosh" else 0.4
    others = {"abs": abs, "exp2": math.exp2, "log2": math.log2, "lgamma": math.lgamma}
    expected = float((others.get(name) or getattr(mpmath, name))(x))
    assert parse_expression(f"{name}(x)")(np.array([x])) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("9^9^9^9", "not a finite"),
        ("x+1/0", "not a finite"),
        ("9" * 400, "not a finite"),
        ("x+" * 500 + "x", "1000 characters"),
        ("-" * 200 + "x", "nests"),
        ("(" * 400 + "x" + ")" * 400, "brackets"),
        ("", "brackets"),
        ("2x", r"2\*x"),
        ("x(1-x)", "product"),
        ("t^2", "the variable is x"),
        ("sin", r"sin\(x\)"),
        ("log(x, 2)", "1 argument"),
        ("print(x)", "print is unknown"),
        ("np.sin(x)", "use only"),
        ("x if x else 1", "use only"),
        ("0,5*x", "use only"),
        ("'x'", "use only"),
        ("2j", "use only"),
        ("x # twice", "no meaning"),
        ("1if x else 2", "product"),
        ("0xfor x", "product"),
        ("2inf", "product"),
        (r"'\d'", "use only"),
    ],
)
def test_refusals(text, reason, recwarn):
    with pytest.raises(UsageError, match=reason):
        parse_expression(text)
    assert not recwarn.list


def test_constants():
    assert parse_constants("-pi/2, max(1,2)") == [-math.pi / 2, 2]
    assert parse_constants("[0, 1]") == [0, 1]
    with pytest.raises(UsageError, match="depend on x"):
        parse_constants("0,x")


@pytest.mark.parametrize("name", sorted(set(SDR_ENCODINGS) - {"linear"}))
@pytest.mark.parametrize("way", ["decode", "encode"])
def test_transfer_targets_follow_the_curves(name, way):
    target = TARGETS[f"{name}_{way}"]
    x = np.linspace(*target.interval, 50)
    assert target.function(x) == pytest.approx(getattr(SDR_ENCODINGS[name].shared_curve, way)(x))
