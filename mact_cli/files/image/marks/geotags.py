"""Georeferencing as GeoTIFF tags, and the text of world files, RPC files and GDAL's XML."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from mact_cli.files.image.marks.bands import BandFacts
from mact_cli.files.image.marks.directories import ASCII, DOUBLE, SHORT

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

# For each tag's code: the tag, as tifffile's `extratags` take it.
GeoTags: TypeAlias = dict[int, tuple[Any, ...]]

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION = 33550, 33922, 34264
KEYS, KEY_NUMBERS, KEY_TEXTS = 34735, 34736, 34737
INTERGRAPH_MATRIX, RPC = 33920, 50844
POSITION_TAGS = (PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, INTERGRAPH_MATRIX)
KEY_TAGS = (KEYS, KEY_NUMBERS, KEY_TEXTS)

_MODEL_TYPE, _RASTER_TYPE, _GEOGRAPHIC_CODE, _PROJECTED_CODE, _CITATION = (
    1024,
    1025,
    2048,
    3072,
    3073,
)
_PIXEL_IS_POINT = 2
_USER_DEFINED = 32767

# In the order of the RPC tag: the names in GDAL and in _RPC.TXT files, and those in .RPB files.
_RPC_FIELDS = {
    "err_bias": "errbias",
    "err_rand": "errrand",
    "line_off": "lineoffset",
    "samp_off": "sampoffset",
    "lat_off": "latoffset",
    "long_off": "longoffset",
    "height_off": "heightoffset",
    "line_scale": "linescale",
    "samp_scale": "sampscale",
    "lat_scale": "latscale",
    "long_scale": "longscale",
    "height_scale": "heightscale",
    "line_num_coeff": "linenumcoef",
    "line_den_coeff": "linedencoef",
    "samp_num_coeff": "sampnumcoef",
    "samp_den_coeff": "sampdencoef",
}
_RPC_TERMS = 20

_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?")
_BAND_KEYS = ("colorinterp", "description", "nodatavalue", "scale", "offset")


def transform_tags(transform: Sequence[float]) -> GeoTags:
    """From GDAL's six numbers, which place the corners of pixels."""
    left, x_across, x_down, top, y_across, y_down = transform
    if x_across * y_down == x_down * y_across:
        raise ValueError("its pixels have no area")
    if x_down == y_across == 0 and x_across > 0 > y_down:
        scale = _doubles(PIXEL_SCALE, [x_across, -y_down, 0])
        return scale | tie_point_tags([(0, 0, left, top, 0)])
    rows = [x_across, x_down, 0, left, y_across, y_down, 0, top, 0, 0, 0, 0, 0, 0, 0, 1]
    return _doubles(TRANSFORMATION, rows)


def tie_point_tags(points: Sequence[Sequence[float]]) -> GeoTags:
    """Each is a column and a row, then x, y and z."""
    return _doubles(TIE_POINTS, [n for column, row, *at in points for n in (column, row, 0, *at)])


def key_tags(wkt: str) -> GeoTags:
    """A coordinate system by its EPSG code, or else as its text, in the way of ArcGIS and GDAL."""
    wkt = "".join(line.strip() for line in wkt.split("\n"))
    if not re.match(r"\w+\s*\[", wkt):
        raise ValueError("its coordinate system is not WKT")
    code = re.search(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d{1,5})"?\]\s*\]$', wkt)
    is_projected = wkt.startswith("PROJC")
    tags: GeoTags = {}
    if code and int(code[1]) < _USER_DEFINED and (is_projected or wkt.startswith("GEOGC")):
        model, key = (1, _PROJECTED_CODE) if is_projected else (2, _GEOGRAPHIC_CODE)
        entry = (key, 0, 1, int(code[1]))
    else:
        text = f"ESRI PE String = {wkt}|".encode()
        if len(text) > _USER_DEFINED:
            raise ValueError("its coordinate system is too long")
        model, entry = _USER_DEFINED, (_CITATION, KEY_TEXTS, len(text), 0)
        tags[KEY_TEXTS] = (KEY_TEXTS, ASCII, len(text) + 1, text + b"\0", True)
    keys = (1, 1, 0, 3, _MODEL_TYPE, 0, 1, model, _RASTER_TYPE, 0, 1, 1, *entry)
    return tags | {KEYS: (KEYS, SHORT, len(keys), keys, True)}


def has_coordinate_system(tags: GeoTags) -> bool:
    return KEYS in tags and any(key != _RASTER_TYPE for key in tags[KEYS][3][4::4])


def with_pixels_as_areas(tags: GeoTags) -> GeoTags:
    """For tags whose position is about to be replaced by one that places the pixels' corners."""
    if KEYS not in tags:
        return tags
    keys = list(tags[KEYS][3])
    for start in range(4, len(keys) - 3, 4):
        if keys[start] == _RASTER_TYPE:
            keys[start + 3] = 1
    return tags | {KEYS: (KEYS, SHORT, len(keys), tuple(keys), True)}


def keeping_raster_type(new: GeoTags, old: GeoTags) -> GeoTags:
    """New keys for a position that the old keys described."""
    keys = old[KEYS][3] if KEYS in old else ()
    if (_RASTER_TYPE, _PIXEL_IS_POINT) not in zip(keys[4::4], keys[7::4], strict=False):
        return new
    changed = (*new[KEYS][3][:11], _PIXEL_IS_POINT, *new[KEYS][3][12:])
    return new | {KEYS: (KEYS, SHORT, len(changed), changed, True)}


def rpc_tags(fields: Mapping[str, Sequence[float]]) -> GeoTags:
    """Rational polynomial coefficients, by their names in lower case."""
    numbers: list[float] = []
    for name, other_name in _RPC_FIELDS.items():
        unknown = [-1.0] if name.startswith("err") else []
        values = fields.get(name) or fields.get(other_name) or unknown
        if len(values) != (_RPC_TERMS if name.endswith("coeff") else 1):
            raise ValueError(f"its {name.upper()} is missing or incomplete")
        numbers += values
    return _doubles(RPC, numbers)


def _doubles(code: int, values: Sequence[float]) -> GeoTags:
    if not all(map(math.isfinite, values)):
        raise ValueError("it holds a number that is not finite")
    return {code: (code, DOUBLE, len(values), tuple(map(float, values)), True)}


@dataclass
class AuxFile:
    """What an .aux.xml file says."""

    facts: BandFacts = field(default_factory=BandFacts)
    position: GeoTags = field(default_factory=dict)
    keys: GeoTags = field(default_factory=dict)
    rpc: GeoTags = field(default_factory=dict)


def parse_world_file(text: str) -> GeoTags:
    """Six lines, of which the last two place the centre of the first pixel."""
    words = text.replace(",", ".").split(maxsplit=6)[:6]
    if len(words) < 6 or not all(map(_NUMBER.fullmatch, words)):
        raise ValueError("a world file begins with six numbers")
    x_across, y_across, x_down, y_down, x, y = map(float, words)
    left, top = x - (x_across + x_down) / 2, y - (y_across + y_down) / 2
    return transform_tags([left, x_across, x_down, top, y_across, y_down])


def parse_rpc_file(text: str) -> GeoTags:
    """Either `lineOffset = 12;` with lists in brackets, or `LINE_NUM_COEFF_7: 0.5`."""
    terms: dict[str, dict[int, list[float]]] = defaultdict(dict)
    pattern = r"^[ \t]*([A-Za-z_]+?)(?:_(\d+))?[ \t]*[=:]\s*(\([^()]*+\)|\S*)"
    for name, term, value in re.findall(pattern, text, re.MULTILINE):
        terms[name.lower()][int(term or 0)] = _numbers(value)
    fields = {name: [n for key in sorted(own) for n in own[key]] for name, own in terms.items()}
    return rpc_tags(fields)


def parse_metadata_tag(text: str) -> BandFacts:
    """The XML in a TIFF's GDAL_METADATA tag."""
    from html import unescape

    facts = BandFacts()
    for item in parse_xml(text).iter("Item"):
        sample, role = item.get("sample"), item.get("role", "").lower()
        if sample is not None and role in _BAND_KEYS:
            # GDAL escapes these twice.
            facts.texts[int(sample), role] = unescape(item.text or "").strip()
        elif item.get("name") == "NODATA_VALUES":
            facts.add_nodata_values(item.text or "")
    return facts


def parse_aux_file(text: str) -> AuxFile:
    root, aux = parse_xml(text), AuxFile()
    aux.facts.add_nodata_values(root.findtext("Metadata/MDI[@key='NODATA_VALUES']") or "")
    for band in root.findall("PAMRasterBand"):
        for fact in band:
            if fact.tag.lower() in _BAND_KEYS and fact.text:
                aux.facts.texts[int(band.get("band", 1)) - 1, fact.tag.lower()] = fact.text.strip()

    system = root.findtext("SRS") or root.findtext(".//SpatialReference/WKT")
    if transform := root.findtext("GeoTransform"):
        aux.position = transform_tags(_numbers(transform))
    elif points := _control_points(root):
        aux.position = tie_point_tags(points)
        listing = root.find("GCPList")
        system = system if listing is None else listing.get("Projection")
    if system:
        aux.keys = key_tags(system)
    if items := root.findall("Metadata[@domain='RPC']/MDI"):
        fields = {item.get("key", "").lower(): _numbers(item.text or "") for item in items}
        aux.rpc = rpc_tags(fields)
    return aux


def parse_xml(text: str) -> "Element":
    from xml.etree import ElementTree

    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is malformed: {error}") from None


def _control_points(root: "Element") -> list[list[float]]:
    if root.find(".//SourceGCPs") is not None and root.find("GCPList") is None:
        raise ValueError("mact does not read ArcGIS's control points")
    names = ("Pixel", "Line", "X", "Y", "Z")
    return [[float(point.get(name, 0)) for name in names] for point in root.iter("GCP")]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]
