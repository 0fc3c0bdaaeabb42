"""The user's word, then the file's, then the default."""

import numpy as np
import pytest

from mact_cli.color.encodings import ENCODINGS
from mact_cli.color.registry import SPACES
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.declared import Declared, DeclaredColors, Storable
from mact_cli.engine.resolve.precedence import resolve
from mact_cli.engine.resolve.request import Request
from mact_cli.errors import MactError, UsageError
from mact_cli.notices import Notice

P3 = Representation(encoding=ENCODINGS["display-p3"])
HSI_IN_DEGREES = Representation(SPACES["hsi"], angles="degrees")
LAB_D50 = Representation(SPACES["lab"], white="d50")
INTEGERS_ONLY = Storable("PNG", ("uint8", "uint16"), holds_spaces=False)


def page(colors=None, dtype="uint8", full_scale=None, **meaning):
    return Declared(
        np.dtype(dtype), Bands.in_order(3), DeclaredColors(colors, **meaning), full_scale
    )


def test_a_flag_beats_the_file_and_the_file_the_default():
    file = page(P3, "uint16", full_scale=4095)
    said = resolve(Request.parse(source="prophoto", max_value=1023), file)
    unsaid = resolve(Request(), file)
    neither = resolve(Request(), page())
    assert (said.origin.name, said.max_value) == ("prophoto", 1023)
    assert (unsaid.origin.name, unsaid.max_value) == ("display-p3", 4095)
    assert (neither.origin.name, neither.max_value, neither.target.name) == ("srgb", None, "lab")


def test_from_settles_what_we_cannot_honour():
    doubtful = page(doubts=(Notice("warning", "odd"),))
    assert [notice.text for notice in resolve(Request(), doubtful).notices] == ["odd"]
    assert not resolve(Request.parse(source="srgb"), doubtful).notices
    with pytest.raises(MactError, match="unknown curve"):
        resolve(Request(), page(obstacle="unknown curve"))
    assert resolve(Request.parse(source="linear"), page(obstacle="unknown curve"))


def test_angles_describe_the_output_when_the_file_records_its_own():
    request = Request.parse("lch", source="hsi", angles="radians")
    conversion = resolve(request, page(HSI_IN_DEGREES, "float32"))
    assert (conversion.origin.angle_unit, conversion.target.angle_unit) == ("degrees", "radians")
    assert not conversion.notices


@pytest.mark.parametrize(
    ("colors", "keywords", "way_out"),
    [
        (HSI_IN_DEGREES, {"source": "hsi", "angles": "radians"}, "--from hsi:radians"),
        (LAB_D50, {"white": "d65"}, "--from lab:d65"),
    ],
)
def test_a_flag_that_the_file_overrules_is_named_with_a_way_out(colors, keywords, way_out):
    file = page(colors, "float32")
    conversion = resolve(Request.parse("rgb", **keywords), file)
    assert conversion.origin == colors
    assert way_out in conversion.notices[0].text

    overriding = resolve(Request.parse("rgb", source=way_out.split()[1]), file)
    assert way_out.split(":")[1] in (overriding.origin.white, overriding.origin.angle_unit)
    assert not overriding.notices


@pytest.mark.parametrize("source", ["srgb:d50", "lab:degrees", "hsi:d50"])
def test_from_takes_only_the_details_that_its_space_has(source):
    with pytest.raises(UsageError):
        Request.parse(source=source)


@pytest.mark.parametrize(
    ("stored", "format", "keywords", "written"),
    [
        ("uint16", None, {}, "float32"),
        ("uint16", INTEGERS_ONLY, {}, "uint16"),
        ("float32", INTEGERS_ONLY, {}, "uint8"),
        ("uint16", INTEGERS_ONLY, {"dtype": "uint8"}, "uint8"),
        ("uint16", None, {"follows_input": True}, "uint16"),
        ("float32", None, {"follows_input": True}, "float32"),
    ],
)
def test_the_depth_of_rgb_output(stored, format, keywords, written):
    assert resolve(Request.parse("rgb", **keywords), page(P3, stored), format).dtype == written
