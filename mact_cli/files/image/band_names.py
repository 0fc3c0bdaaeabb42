"""Which bands are red, green, blue and alpha, by the roles and names that a file gives them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mact_cli.engine.resolve.bands import Bands
from mact_cli.notices import warn

_PRIMARIES = ("red", "green", "blue")
_INVISIBLE = re.compile(r"\b(nir|swir|ir|infrared|infra red|red ?edge|thermal)\b")


def named_bands(bands: Bands, roles: Sequence[str], names: Sequence[str], is_quiet: bool) -> Bands:
    """A role is GDAL's colour interpretation, and outranks a name. Either is "" where unsaid.

    `bands` is what the format implies by itself. `is_quiet` is for a user who names the bands.
    """
    roles = [role.strip().lower() for role in roles]
    shown = (name or role.replace("undefined", "") for name, role in zip(names, roles, strict=True))
    labels = tuple(shown)
    named = replace(bands, alpha=_alpha(bands, roles, names), names=labels)
    # To GDAL, a picture with a palette is one band.
    if len(bands.color) not in (0, 3) or (roles[0] in ("gray", "palette") and not any(roles[1:])):
        return _alpha_apart(named)

    implied = dict(zip(bands.color, _PRIMARIES, strict=False))
    by_role = primaries_among([role or implied.get(band, "") for band, role in enumerate(roles)])
    by_name = primaries_among(names)
    has_roles = any(role in _PRIMARIES for role in roles)
    if color := (by_role or by_name) if has_roles else (by_name or by_role):
        named = replace(named, color=color)
    is_misplaced = any(roles[band] not in ("undefined", own, "") for band, own in implied.items())
    is_invisible = any(_INVISIBLE.search(_words(labels[band])) for band in named.color)
    if ((is_misplaced and not color) or is_invisible) and not is_quiet:
        numbers = ",".join(str(band + 1) for band in named.color)
        warn(
            f"its bands{named.listed} are not red, green and blue, but {numbers} are read as "
            "such; --bands picks others"
        )
    return _alpha_apart(named)


def primaries_among(names: Sequence[str]) -> tuple[int, ...]:
    """The places of red, green and blue, if each is named once. "B4 (Red)" is red."""
    found: dict[str, list[int]] = {primary: [] for primary in _PRIMARIES}
    for index, words in enumerate(map(_words, names)):
        for primary, places in found.items():
            is_named = primary in words.split() or words == primary[0]
            if is_named and not _INVISIBLE.search(words):
                places.append(index)
    color = tuple(places[0] for places in found.values() if len(places) == 1)
    return color if len(set(color)) == 3 else ()


def _alpha(bands: Bands, roles: Sequence[str], names: Sequence[str]) -> int | None:
    """GDAL calls any fourth band of bytes alpha, unless it is told otherwise."""
    alpha = roles.index("alpha") if "alpha" in roles else bands.alpha
    if alpha is None or roles[alpha] not in ("", "alpha"):
        return None
    return None if _INVISIBLE.search(_words(names[alpha])) else alpha


def _alpha_apart(bands: Bands) -> Bands:
    return replace(bands, alpha=None) if bands.alpha in bands.color else bands


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", name.lower()))
