"""Each test runs on the standard decorator too, which is the reference."""

import dataclasses
from dataclasses import field, replace

import pytest

from mact_cli import quick_dataclass

pytestmark = pytest.mark.parametrize(
    "dataclass", [dataclasses.dataclass, quick_dataclass.dataclass]
)


def point_class(decorator):
    class Point:
        x: int
        y: int = 2
        tags: list = field(default_factory=list, compare=False, repr=False)
        sizes: dict = field(default_factory=dict, hash=False, repr=False)
        total: int = field(init=False)

        def __post_init__(self):
            object.__setattr__(self, "total", self.x + self.y)

    return decorator(Point)


def test_arguments_defaults_and_replace(dataclass):
    point = point_class(dataclass(frozen=True))
    assert vars(point(1)) == {"x": 1, "y": 2, "tags": [], "sizes": {}, "total": 3}
    assert point(1).tags is not point(1).tags
    assert replace(point(1, tags=[0]), y=5).total == 6
    assert repr(point(1)).endswith("Point(x=1, y=2, total=3)")
    for arguments, keywords in [
        ((), {}),
        ((1, 2, 3, 4, 5), {}),
        ((1,), {"x": 1}),
        ((1,), {"z": 1}),
    ]:
        with pytest.raises(TypeError):
            point(*arguments, **keywords)


def test_frozen_ones_compare_hash_and_stay(dataclass):
    point = point_class(dataclass(frozen=True))
    assert len({point(1), point(1, tags=[0]), point(2)}) == 2
    assert point(1) != point(1, sizes={1: 1})
    assert point(1) != point_class(dataclass(frozen=True))(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        point(1).x = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        del point(1).x


def test_plain_ones_change_and_have_no_hash(dataclass):
    point = point_class(dataclass)
    changed = point(2, 1)
    changed.x, changed.y = 1, 2
    assert changed == point(1)
    with pytest.raises(TypeError, match="unhashable"):
        hash(changed)


def test_without_eq_each_is_itself(dataclass):
    point = point_class(dataclass(frozen=True, eq=False))
    assert len({point(1), point(1)}) == 2


@pytest.mark.parametrize("base_dataclass", [dataclasses.dataclass, quick_dataclass.dataclass])
def test_either_derives_from_either(dataclass, base_dataclass):
    @dataclass(frozen=True)
    class Deep(point_class(base_dataclass(frozen=True))):
        z: int = 0

        def __repr__(self):
            return "its own"

    assert Deep(1, z=1) != Deep(1) == Deep(1, 2)
    assert repr(Deep(1)) == "its own"
