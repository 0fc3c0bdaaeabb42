"""The text of world files, RPC files and GDAL's XML. What is malformed raises `ValueError`."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from html import unescape
from xml.etree import ElementTree

from mact_cli.files.image.geo import geotags
from mact_cli.files.image.geo.band_facts import BandFacts
from mact_cli.files.image.geo.geotags import GeoTags

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_BAND_KEYS = ("colorinterp", "description", "nodatavalue", "scale", "offset")


@dataclass
class AuxFile:
    """What an .aux.xml file says."""

    facts: BandFacts = field(default_factory=BandFacts)
    position: GeoTags = field(default_factory=dict)
    keys: GeoTags = field(default_factory=dict)
    rpc: GeoTags = field(default_factory=dict)


def parse_world_file(text: str) -> GeoTags:
    """Six lines, of which the last two place the centre of the first pixel."""
    words = text.replace(",", ".").split()[:6]
    if len(words) < 6 or not all(map(_NUMBER.fullmatch, words)):
        raise ValueError("a world file begins with six numbers")
    x_across, y_across, x_down, y_down, x, y = map(float, words)
    left, top = x - (x_across + x_down) / 2, y - (y_across + y_down) / 2
    return geotags.transform_tags([left, x_across, x_down, top, y_across, y_down])


def parse_rpc_file(text: str) -> GeoTags:
    """Either `lineOffset = 12;` with lists in brackets, or `LINE_NUM_COEFF_7: 0.5`."""
    terms: dict[str, dict[int, list[float]]] = defaultdict(dict)
    pattern = r"^[ \t]*([A-Za-z_]+?)(?:_(\d+))?[ \t]*[=:]\s*(\([^)]*\)|\S*)"
    for name, term, value in re.findall(pattern, text, re.MULTILINE):
        terms[name.lower()][int(term or 0)] = _numbers(value)
    fields = {name: [n for key in sorted(own) for n in own[key]] for name, own in terms.items()}
    return geotags.rpc_tags(fields)


def parse_metadata_tag(text: str) -> BandFacts:
    """The XML in a TIFF's GDAL_METADATA tag."""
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
        aux.position = geotags.transform_tags(_numbers(transform))
    elif points := _control_points(root):
        aux.position = geotags.tie_point_tags(points)
        listing = root.find("GCPList")
        system = system if listing is None else listing.get("Projection")
    if system:
        aux.keys = geotags.key_tags(system)
    if items := root.findall("Metadata[@domain='RPC']/MDI"):
        fields = {item.get("key", "").lower(): _numbers(item.text or "") for item in items}
        aux.rpc = geotags.rpc_tags(fields)
    return aux


def parse_xml(text: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is malformed: {error}") from None


def _control_points(root: ElementTree.Element) -> list[list[float]]:
    if root.find(".//SourceGCPs") is not None and root.find("GCPList") is None:
        raise ValueError("mact does not read ArcGIS's control points")
    names = ("Pixel", "Line", "X", "Y", "Z")
    return [[float(point.get(name, 0)) for name in names] for point in root.iter("GCP")]


def _numbers(text: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text)]
