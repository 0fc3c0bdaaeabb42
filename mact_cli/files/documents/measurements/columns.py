"""Which columns hold the device values and which the colours, by what their headings say."""

import itertools
import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from mact_cli.errors import MactError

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

# A group's name spells its letters, in the order in which its columns are kept.
_DEVICE_GROUPS = ("cmy", "rgb")
_COLOR_GROUPS = ("xyz", "xyy", "lab", "lch")
# Columns of one letter that are considered. Every combination of them is tried.
_MOST_NAMESAKES = 5
_FEWEST_BANDS = 10
_OTHER_INKS = re.compile(r"orange|violet|light\W*(cyan|magenta|black)|l[cmk]|cmy[a-z]{2,}_\w+")
_WAVELENGTH_VALUES = ("SPECTRAL_DEC", "SPECTRAL_PCT")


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


@dataclass(frozen=True)
class Columns:
    """Indices, from 0. `inks` are those beyond C, M and Y. `colors` go by group."""

    kind: str = ""
    device: tuple[int, ...] = ()
    inks: tuple[int, ...] = ()
    colors: dict[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def indices(self) -> set[int]:
        return {*self.device, *self.inks, *itertools.chain(*self.colors.values())}


class AmbiguousColumns(MactError):
    """Two sets of columns have an equal claim."""


def find_columns(
    fields: list[str], named: dict[int, str] | None = None, is_chart: bool = False
) -> Columns:
    """`named` has the columns that the user chose, with what they hold. They come first.

    Of a target and a measured set, the measured one is taken; for a chart, the target.
    """
    chosen = _Finder(fields, named or {}, is_chart, keeps_statistics=True)
    rest = {index: text for index, text in enumerate(fields) if index not in chosen.texts}
    others = _Finder(fields, rest, is_chart)
    kind, device = chosen.device()
    if not kind:
        kind, device = others.device()
    inks: tuple[int, ...] = ()
    if kind == "cmy":
        inks = chosen.inks() or others.inks()
    columns = Columns(kind, device, inks, chosen.colors() or others.colors())
    if unused := sorted(chosen.texts.keys() - columns.indices):
        raise MactError(
            f"--columns names {fields[unused[0]]!r:.40}, but it is not one of a whole set; "
            "give all three with what they hold, as in R=2,G=3,B=4 or L=Light,a=6,b=7"
        )
    return columns


def locate(fields: list[str], pairs: tuple[tuple[str, str], ...]) -> dict[int, str]:
    """Where the columns of --columns are, and what each holds."""
    named = {}
    for role, name in pairs:
        exact = [index for index, text in enumerate(fields) if text == name]
        loose = [index for index, text in enumerate(fields) if text.casefold() == name.casefold()]
        numbered = [int(name) - 1] if name.isdecimal() and len(name) < 6 else []
        found = exact or loose or [index for index in numbered if 0 <= index < len(fields)]
        if len(found) != 1:
            fault = "several columns are" if found else "no column is"
            raise MactError(f"{fault} called {name!r:.40}; give --columns its number, from 1")
        if found[0] in named:
            raise MactError(f"--columns names {name!r:.40} twice; name each column once")
        named[found[0]] = role or fields[found[0]]
    return named


class _Finder:
    """Takes sets from some columns. What is taken is not offered again."""

    def __init__(
        self,
        fields: list[str],
        texts: dict[int, str],
        is_chart: bool,
        keeps_statistics: bool = False,
    ) -> None:
        self.texts = texts
        self._fields = fields
        # Distances between columns count in the order in which they were named.
        self._place = {index: place for place, index in enumerate(texts)}
        self._free = {
            index: heading
            for index, text in texts.items()
            if (heading := read_heading(text)) and (keeps_statistics or heading.role != "other")
        }
        self._color_roles = ["target", "", "measured"] if is_chart else ["measured", "", "target"]
        self._taken: set[int] = set()

    def device(self) -> tuple[str, tuple[int, ...]]:
        for group in _DEVICE_GROUPS:
            if found := self._best(group, ["", "measured", "target"]):
                self._taken.update(found)
                return group, found
        return "", ()

    def inks(self) -> tuple[int, ...]:
        """Black under any name, and the further inks of a larger set."""
        found = []
        for index, text in self.texts.items():
            heading = self._free.get(index)
            is_black = heading and heading.letter == "k" and not heading.rest.startswith("cct")
            if index not in self._taken and (is_black or _OTHER_INKS.fullmatch(text.lower())):
                found.append(index)
        self._taken.update(found)
        return tuple(found)

    def colors(self) -> dict[str, tuple[int, ...]]:
        found = {group: self._best(group, self._color_roles) for group in _COLOR_GROUPS}
        sets = {group: columns for group, columns in found.items() if columns}
        # Measured Lab outranks a target's XYZ.
        ranks = {group: self._rank(columns, self._color_roles) for group, columns in sets.items()}
        sets = {group: sets[group] for group in sets if ranks[group] == min(ranks.values())}
        bands = [
            index
            for index, text in self.texts.items()
            if wavelength_of(text) or text.upper() in _WAVELENGTH_VALUES
        ]
        return sets | ({"spectra": tuple(bands)} if len(bands) >= _FEWEST_BANDS else {})

    def _best(self, group: str, roles: list[str]) -> tuple[int, ...]:
        candidates = [self._candidates(group, place) for place in range(3)]
        sets = [columns for columns in itertools.product(*candidates) if self._is_set(columns)]
        if not sets:
            return ()
        merit = {columns: self._merit(group, columns, roles) for columns in sets}
        best = min(sets, key=merit.__getitem__)
        for rival in sets:
            is_second_set = merit[rival][:-1] == merit[best][:-1] and not {*rival} & {*best}
            if is_second_set or ({*rival} != {*best} and merit[rival] == merit[best]):
                if group == "xyy" and self._best("xyz", roles):
                    return ()
                first, second = sorted([best, rival])
                raise AmbiguousColumns(
                    f"both {self._label(first)} and {self._label(second)} could be meant;\n"
                    f"choose with --columns, as in --columns {','.join(str(i + 1) for i in first)}"
                )
        return best

    def _candidates(self, group: str, place: int) -> list[int]:
        letters, groups = {group[place]}, {"", group}
        if group == "xyy" and place == 2:
            # An instrument's L beside x and y is luminance, where L* is lightness.
            letters, groups = {"y", "capy", "l"}, {"", "xyy", "xyz"}
        elif group == "lch" and place == 0:
            groups.add("lab")
        found = [
            index
            for index, heading in self._free.items()
            if index not in self._taken
            and heading.letter in letters
            and heading.group in groups
            and (group in ("lab", "lch") or not heading.is_starred)
        ]
        return found[:_MOST_NAMESAKES]

    def _is_set(self, columns: tuple[int, ...]) -> bool:
        kinds = {(self._free[index].role, self._free[index].rest) for index in columns}
        return len(set(columns)) == 3 and len(kinds) == 1

    def _rank(self, columns: tuple[int, ...], roles: list[str]) -> int:
        return [*roles, "other"].index(self._free[columns[0]].role)

    def _merit(self, group: str, columns: tuple[int, ...], roles: list[str]) -> tuple[int, ...]:
        """Least is best. A bare Y or B belongs to the group that it is spelt like, or stands in."""
        headings = [self._free[index] for index in columns]
        places = [self._place[index] for index in columns]
        gaps = sum(abs(abs(right - left) - 1) for left, right in itertools.pairwise(places))
        if group == "xyy":
            # With the case lost, the y that follows x is the chromaticity.
            gaps = 2 * abs(places[1] - places[0] - 1) + (abs(places[2] - places[0]) > 3)
        return (
            self._rank(columns, roles),
            -sum(bool(heading.group) for heading in headings),
            sum(heading.is_extra for heading in headings),
            _misspelling(group, headings),
            gaps,
        )

    def _label(self, columns: tuple[int, ...]) -> str:
        names = ", ".join(self._fields[index][:40] for index in columns)
        return f"{names} (columns {', '.join(str(index + 1) for index in columns)})"


def _misspelling(group: str, headings: list[Heading]) -> int:
    """How far the letters' case and stars are from what the group usually has."""
    is_lower = [heading.is_lower for heading in headings]
    if group == "xyy":
        return 4 * (is_lower[0] != is_lower[1]) + (not is_lower[0]) + is_lower[2]
    if group == "xyz":
        # Beside X and Y, x and y are chromaticities.
        return 4 * (len(set(is_lower)) - 1) + is_lower[0]
    return len({(heading.is_starred, heading.is_lower) for heading in headings[1:]})
