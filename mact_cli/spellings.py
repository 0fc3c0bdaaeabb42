"""Names and degrees, as people type them."""

import re
from collections.abc import Iterable
from functools import lru_cache

from mact_cli.errors import UsageError

# Other words for our names. Case, spaces and punctuation never matter, so L*a*b* needs no entry.
_ALIASES = {
    "lab": ("cielab", "cie1976lab"),
    "luv": ("cieluv", "cie1976luv"),
    "lch": ("cielch", "cielchab", "lchab"),
    "xyz": ("ciexyz", "cie1931xyz"),
    "relative": ("relativecolorimetric", "relcol"),
    "absolute": ("absolutecolorimetric", "abscol"),
    "hsv": ("hsb",),
    "bt709": ("rec709", "709"),
    "linear": ("linearsrgb", "srgblinear", "linearrgb", "scrgb"),
    "display-p3": ("p3", "p3d65display", "displayp3d65"),
    "adobe-rgb": ("adobe", "adobergb1998", "a98", "a98rgb"),
    "prophoto": ("prophotorgb", "romm", "rommrgb"),
    "rec2020": ("bt2020", "2020"),
    "bt1886": ("rec1886", "1886", "gamma24"),
    "rec2100-pq": ("pq", "bt2100pq", "st2084", "smpte2084", "hdr10"),
    "rec2100-hlg": ("hlg", "bt2100hlg", "aribstdb67"),
    "de76": ("cie76", "de1976", "deltae76", "deltae1976", "deab"),
    "de2000": ("ciede2000", "cie2000", "de00", "deltae00", "deltae2000"),
    "de94": ("cie94", "de1994", "deltae94", "deltae1994"),
    "de94-textiles": ("cie94textiles",),
    "cmc": ("decmc", "deltaecmc"),
    "deok": ("deltaeok",),
    "degrees": ("deg", "degree"),
    "radians": ("rad", "radian"),
    "turns": ("turn",),
    "tiff": ("tif",),
    "jpeg": ("jpg",),
    "deflate": ("zip", "zlib"),
    "float": ("float32", "f32", "32"),
}


def spelt(text: object, choices: Iterable[str]) -> str | None:
    """The choice that the text spells, if any."""
    if not isinstance(text, str):
        return None
    wanted = _bare(text)
    for choice in choices:
        if wanted == _bare(choice) or wanted in _ALIASES.get(choice, ()):
            return choice
    return None


def choose(what: str, text: object, choices: Iterable[str]) -> str:
    """As `spelt`, but anything else is an error that lists the choices."""
    known = list(choices)
    if (choice := spelt(text, known)) is None:
        raise UsageError(f"unknown {what} {text!r:.80}; choose from {', '.join(known)}")
    return choice


def parse_degree(degree: object) -> tuple[int, ...]:
    """Whole numbers, from 5, (4, 4) or text such as "4,4", "(4,4)" and "4/4"."""
    if isinstance(degree, tuple | list):
        texts = [str(part).strip() for part in degree]
    else:
        inside = str(degree).strip().strip("()[]").strip()
        texts = re.split(r"\s*[,/:x]\s*|\s+", inside)
    if not texts or not all(text.isdecimal() and len(text) < 9 for text in texts):
        raise UsageError(f"degree {degree!r:.80} is not whole numbers such as 5 or 4,4")
    return tuple(int(text) for text in texts)


@lru_cache(maxsize=256)
def _bare(text: str) -> str:
    lowered = text.strip().lower().replace("δ", "d")
    # A dot or a hyphen only parts words: a leading one makes a file's name or a number.
    return re.sub(r"(?<=\w)[.-]|[\s_*()]", "", lowered)
