"""Constants reach a stage by name, and any mismatch is refused."""

import numpy as np
import pytest

from mact_cli.kernels.binding import PixelFormat, Stage, Structs, build_program
from tests.kernels.planning import NATIVE

ANGLE = {"turn": 1, "largest": 1, "undefined": 0, "arctan": [0] * 7}
SHAPE = {"scale": 1, "has_residuals": False}


def plan(kernel, *stages, rescue=()):
    return build_program(kernel, PixelFormat(), PixelFormat(), stages, rescue)


@pytest.mark.parametrize("kernel", [*NATIVE, "exact"])
def test_the_order_of_the_keywords_does_not_matter(kernel):
    out = np.empty((1, 3), np.float32)
    plan(kernel, Stage("to_lab", b_gain=10, a_gain=2))(np.float32([[7, 4, 3]]), out)
    assert out.tolist() == [[4, 6, 10]]


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (Stage("nonsense"), "nonsense: no such stage"),
        (Stage("to_lab", a_gain=1), "to_lab: b_gain is missing"),
        (Stage("to_lab", a_gain=1, b_gain=1, c_gain=1), "to_lab: c_gain is unknown"),
        (Stage("clip", tolerence=1), "tolerance is missing, tolerence is unknown"),
        (Stage("clip", tolerance=[1]), r"clip.tolerance: expected shape \(\)"),
        (Stage("clip", tolerance=None), "clip.tolerance: expected numbers"),
        (Stage("scale", factor=1), r"scale.factor: expected shape \(3,\)"),
        (Stage("scale", factor=[1, 2, 3, 4]), r"expected shape \(3,\), not \(4,\)"),
        (Stage("to_axes", weight=np.ones((2, 3))), r"expected shape \(3, 2\), not \(2, 3\)"),
        (Stage("to_hsi", angle=1, **SHAPE), "to_hsi.angle: expected the constants of"),
        (Stage("to_hsi", angle=ANGLE | {"arctan": [0] * 6}, **SHAPE), "to_hsi.angle.arctan"),
    ],
)
def test_a_mismatch_names_the_stage_and_the_field(stage, message):
    with pytest.raises(ValueError, match=message):
        plan("baseline", stage)
    with pytest.raises(ValueError, match=message):
        plan("baseline", rescue=[stage])


def test_the_exact_kernel_lacks_the_stages_that_only_approximate():
    with pytest.raises(ValueError, match="no such stage in the exact kernel"):
        plan("exact", Stage("shaper", size=2, low=[0] * 3, scale=[1] * 3))


@pytest.mark.parametrize("count", [1, 3])
def test_the_core_holds_the_binding_to_the_size_of_the_struct(count, monkeypatch):
    monkeypatch.setattr(Structs, "pack", lambda *arguments: [1.0] * count)
    with pytest.raises(ValueError, match="do not fill"):
        plan("baseline", Stage("to_lab", a_gain=1, b_gain=1))


def test_a_length_that_is_a_sum_is_refused():
    structs = Structs({"Sum": "{ real terms[8 + 1]; }"})
    with pytest.raises(ValueError, match="plain lengths"):
        structs.pack("Sum", {"terms": [0] * 9}, "sum")
