"""What one column's heading says: its letter, the group that it is in, and what else."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_WORDS = {
    "r": "red rot rouge rojo rosso",
    "g": "green grun gruen vert verde",
    "b": "blue blau bleu azul blu",
    "c": "cyan cian ciano",
    "m": "magenta",
    "y": "yellow gelb jaune amarillo giallo",
    "k": "key black blk bk schwarz noir negro nero",
}
# What may stand before a letter, the group that it means, and that group's letters.
_PREFIXES = {
    "rgb": ("rgb", "rgb"),
    "cmy": ("cmy", "cmy"),
    "cmyk": ("cmy", "cmyk"),
    "xyz": ("xyz", "xyz"),
    "ciexyz": ("xyz", "xyz"),
    "lab": ("lab", "lab"),
    "cielab": ("lab", "lab"),
    "lch": ("lch", "lch"),
    "xyy": ("xyy", "xy"),
    "cie": ("", "xyzlab"),
    "": ("", "rgbcmykxyzlah"),
}
# Each spelling's group ("" if it does not tell) and letter. "capy" is the luminance of xyY.
_SPELLINGS = {
    **{
        prefix + letter: (group, letter)
        for prefix, (group, letters) in _PREFIXES.items()
        for letter in letters
    },
    **{
        word: ("rgb" if letter in "rgb" else "cmy", letter)
        for letter, words in _WORDS.items()
        for word in words.split()
    },
    **{f"{letter}star": ("lab", letter) for letter in "lab"},
    **dict.fromkeys(("lv", "luminance", "lum", "nits", "xyycapy", "capy"), ("xyy", "capy")),
    **dict.fromkeys(("labc", "chroma", "cab"), ("lch", "c")),
    **dict.fromkeys(("labh", "hue", "hab"), ("lch", "h")),
    "lightness": ("", "l"),
    "sx": ("xyy", "x"),
    "sy": ("xyy", "y"),
}
_ROLES = {
    "measured": "measured measure measurement meas actual mean avg average reading",
    "target": "target ref reference aim expected nominal ideal standard desired",
    # These columns describe other ones, or hold another quantity.
    "other": "std stdev stddev sd dev var min max median delta d de diff difference err error tol "
    "tolerance density dens pos position hunter ok oklab oklch luv din spec",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_UNITS = {"cd", "m2", "cdm2", "pct", "percent", "value", "1931", "1976", "d50", "d55", "d65", "d75"}
_BRACKETS = re.compile(r"[(\[].*")
_WAVELENGTH = re.compile(
    r"(?:spectral|spectrum|spec|reflectance|refl|r|wl|lambda)?[ _-]*(?:nm)?[ _-]*"
    r"([2-9][0-9]{2}(?:[.,][0-9]+)?|1[01][0-9]{2})[ _-]*(?:nm)?[ _]*(?:[(\[].*|%)?"
)
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    """Columns make a set if their `role` and `rest` agree, as in "X meas 2" and "Y meas 2"."""

    letter: str
    group: str
    role: str
    rest: str
    is_starred: bool
    is_lower: bool
    # Argyll adds D65LAB_L and its kin beside the file's own Lab.
    is_extra: bool


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading | None:
    if len(text) > _LONGEST:
        return None
    outside = _BRACKETS.sub("", text)
    words = _words(outside.replace("Δ", "delta ").replace("∆", "delta "))
    # The longest run of words that spells a column, so that XYZ_Y is not taken for Y.
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            core = "".join(words[start : start + length])
            if known := _SPELLINGS.get(core.lower()):
                others = [word.lower() for word in words[:start] + words[start + length :]]
                inside = [word.lower() for word in _words(text[len(outside) :])]
                # In brackets, a single letter is an illuminant or a mark, and no statistic.
                hints = others + [word for word in inside if len(word) > 2 or word == "sd"]
                roles = sorted({_ROLE_OF[word] for word in hints if word in _ROLE_OF})
                role = "other" if "other" in roles else "".join(roles[:1])
                rest = " ".join(word for word in others if word not in _ROLE_OF.keys() | _UNITS)
                is_lower = len(words[start + length - 1]) == 1 and core[-1].islower()
                is_extra = bool(re.match(r"D[0-9]{2}LAB_", text))
                return Heading(known[1], known[0], role, rest, "*" in outside, is_lower, is_extra)
    return None


def wavelength_of(text: str) -> float | None:
    """In nanometres, from SPECTRAL_NM380, SPEC_380, nm380, R380, "380 nm" or 380."""
    found = _WAVELENGTH.fullmatch(text[:_LONGEST].lower())
    return float(found[1].replace(",", ".")) if found else None


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    # D65LAB_L is Argyll's; X2 and measuredX are a spreadsheet's.
    return re.findall(r"[dD][5-7][05]|(?:cd)?m2|[A-Za-z][a-z]{3,}(?=[A-Z])|[A-Za-z]+|[0-9]+", plain)
