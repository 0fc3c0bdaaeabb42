"""`dataclass` for the modules that every conversion imports.

The standard one compiles six methods for each frozen class, which takes a sixth of the time to
convert a small file. These classes share theirs. They are dataclasses all the same, for `fields`
and `replace`, but know nothing of `slots`, `order`, `kw_only` or `InitVar`.
"""

import dataclasses
from dataclasses import MISSING, Field
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any

__all__ = ["dataclass"]


def _quick_dataclass(cls: Any = None, /, *, frozen: bool = False, eq: bool = True) -> Any:
    if cls is None:
        return partial(_quick_dataclass, frozen=frozen, eq=eq)
    # Or else one would be made up from the signature, slowly.
    cls.__doc__ = cls.__doc__ or cls.__name__
    # A class and its bases must agree on being frozen, whichever decorator made them.
    is_derived = dataclasses.is_dataclass(cls)
    dataclasses.dataclass(cls, init=False, repr=False, eq=False, frozen=frozen and is_derived)
    cls.__dataclass_params__.frozen = frozen
    fields = dataclasses.fields(cls)
    methods: dict[str, Any] = {"__init__": _initializer(cls, fields), "__repr__": _repr}
    if eq:
        methods |= _comparisons(fields, frozen)
    if frozen:
        methods |= {"__setattr__": _refuse_change, "__delattr__": _refuse_change}
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)
    return cls


def _initializer(cls: type, fields: tuple[Field[Any], ...]) -> Any:
    names = tuple(field.name for field in fields if field.init)
    finish = getattr(cls, "__post_init__", None)
    # In the order of the fields, which `vars` then keeps.
    defaults = {each.name: each.default for each in fields if each.init or _has_default(each)}
    unset = [each for each in fields if each.name in defaults and each.default is MISSING]
    # The names that are left for keywords, after each number of arguments.
    left = {count: frozenset(names[count:]) for count in range(len(names) + 1)}

    def initialize(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        allowed = left.get(len(arguments))
        if allowed is None or not allowed.issuperset(keywords):
            raise TypeError(f"{cls.__name__}() takes each of these once: {', '.join(names)}")
        values = self.__dict__
        values |= defaults
        values |= zip(names, arguments)  # noqa: B905
        values |= keywords
        for field in unset:
            if values[field.name] is MISSING:
                factory: Any = field.default_factory
                if factory is MISSING:
                    raise TypeError(f"{cls.__name__}() needs {field.name}")
                values[field.name] = factory()
        if finish:
            self.__post_init__()

    return initialize


def _has_default(field: Field[Any]) -> bool:
    return field.default is not MISSING or field.default_factory is not MISSING


def _comparisons(fields: tuple[Field[Any], ...], is_hashable: bool) -> dict[str, Any]:
    # With the class, even one field comes as a tuple, in which a NaN equals itself.
    compared = attrgetter("__class__", *(field.name for field in fields if field.compare))
    hashed = attrgetter(
        "__class__",
        *(field.name for field in fields if (field.compare if field.hash is None else field.hash)),
    )

    def equals(self: Any, other: Any) -> Any:
        if type(other) is not type(self):
            return NotImplemented
        return compared(self) == compared(other)

    def hash_of(self: Any) -> int:
        return hash(hashed(self))

    return {"__eq__": equals, "__hash__": hash_of if is_hashable else None}


def _repr(self: Any) -> str:
    shown = (field.name for field in dataclasses.fields(self) if field.repr)
    values = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
    return f"{type(self).__qualname__}({values})"


def _refuse_change(self: Any, name: str, value: Any = None) -> None:
    raise dataclasses.FrozenInstanceError(f"cannot change {name} of a {type(self).__name__}")


if TYPE_CHECKING:
    from dataclasses import dataclass
else:
    dataclass = _quick_dataclass
