import pytest

from mact_cli.engine.resolve.request import TARGETS
from mact_cli.errors import UsageError
from mact_cli.spellings import parse_degree, spelt


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("lab", ["CIELAB", "L*a*b*", "CIE L*a*b*", " Lab "]),
        ("lch", ["LCh(ab)", "CIELCh"]),
        ("display-p3", ["p3", "Display P3", "display_p3"]),
        ("adobe-rgb", ["AdobeRGB", "Adobe RGB (1998)", "a98-rgb"]),
        ("bt709", ["Rec. 709", "BT.709"]),
        ("gamma2.2", ["Gamma 2.2", "gamma22"]),
        (None, ["lab.icc", "./lab", ".lab", "labs", "", 3]),
    ],
)
def test_a_name_in_its_usual_spellings(name, texts):
    assert {spelt(text, TARGETS) for text in texts} == {name}


def test_no_name_is_taken_for_another():
    assert [spelt(name, TARGETS) for name in TARGETS] == list(TARGETS)


@pytest.mark.parametrize("degree", ["4,3", "(4,3)", "(4, 3)", "4/3", "[4 3]", (4, 3), [4, "3"]])
def test_a_degree_in_its_usual_spellings(degree):
    assert parse_degree(degree) == (4, 3)


@pytest.mark.parametrize("degree", ["", "4.5", "-4", "4,,3", (), "four"])
def test_what_is_no_degree(degree):
    with pytest.raises(UsageError, match="whole numbers"):
        parse_degree(degree)
