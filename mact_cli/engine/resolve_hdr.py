"""Which luminance is white in PQ and HLG: the user's, else a record's, else 203 cd/m²."""

from dataclasses import replace

from mact_cli.color.hdr import REFERENCE_WHITE
from mact_cli.color.representation import Representation
from mact_cli.color.route import passes_through_light
from mact_cli.engine.conversion import Conversion
from mact_cli.engine.request import Request
from mact_cli.notices import note, warn


def at_reference_white(request: Request, conversion: Conversion) -> Conversion:
    """The same conversion, with one reference white at both ends."""
    recorded = conversion.origin.encoding.hdr_curve
    usual = recorded.reference_white if recorded else REFERENCE_WHITE
    luminance = request.reference_white or usual

    def scaled(colors: Representation) -> Representation:
        return replace(colors, encoding=colors.encoding.with_reference_white(luminance))

    _mention(request, conversion, luminance)
    return replace(
        conversion,
        origin=scaled(conversion.origin),
        target=scaled(conversion.target),
        lut_output=conversion.lut_output and scaled(conversion.lut_output),
    )


def _mention(request: Request, conversion: Conversion, luminance: float) -> None:
    # A table from a file takes stored values, whatever they mean.
    start, end = conversion.lut_output or conversion.origin, conversion.target
    decoded, encoded = (
        colors.encoding.hdr_curve if colors.holds_stored_values else None for colors in (start, end)
    )
    if not ((decoded or encoded) and passes_through_light(start, end)):
        if request.reference_white:
            warn("--reference-white is not applied: no PQ or HLG is decoded or encoded")
    elif decoded and not encoded and not (request.reference_white or request.source):
        note(
            f"it is HDR ({decoded.title}); {luminance:g} cd/m² is white, so highlights lie above "
            "L = 100; --reference-white sets another"
        )
    if encoded and conversion.dtype == "uint8":
        warn(f"8 bits are too few for {encoded.title} and will show bands; PNG and TIFF hold 16")
