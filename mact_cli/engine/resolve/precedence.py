"""The only home of precedence: the user's word, then the file's, then the default."""

from dataclasses import replace

from mact_cli.color.encodings import ENCODINGS, SRGB, Encoding, TableProfile
from mact_cli.color.hdr import REFERENCE_WHITE
from mact_cli.color.registry import SPACES
from mact_cli.color.rendering import RELATIVE, Rendering
from mact_cli.color.representation import Representation
from mact_cli.color.route import passes_through_light
from mact_cli.color.space import Space
from mact_cli.engine.resolve.bands import MODELS, Bands, choose_bands
from mact_cli.engine.resolve.channels import (
    check_integer_form,
    choose_channels,
    choose_gaps,
    mention_integer_form,
)
from mact_cli.engine.resolve.conversion import DEFAULT_LUT_SIZE, Conversion
from mact_cli.engine.resolve.declared import Declared, DeclaredColors, Storable
from mact_cli.engine.resolve.fits import choose_fits
from mact_cli.engine.resolve.request import TABLE_METHODS, Request, Source, channels_described
from mact_cli.errors import MactError, UsageError
from mact_cli.notices import collected, note, tell, warn
from mact_cli.parallel import available_cores

# For colours whose own profile cannot be written back: it holds nearly all of any device's.
_WIDEST = ENCODINGS["prophoto"]


_ARRAY = Storable("an array", ("float32", "float16", "float64", "uint8", "uint16"))


def resolve(
    request: Request,
    declared: Declared | None = None,
    format: Storable | None = None,
    *,
    awaits_file: bool = False,
) -> Conversion:
    """Settle a conversion of a file's page, or with nothing `declared`, of an array.

    `awaits_file` asks instead for what can be settled before any file is opened.
    What no input could mend is a `UsageError`. Nothing is told: the result carries its notices.
    """
    format = format or _ARRAY
    with collected() as notices:
        method = _method(request)
        bands = _bands(request, declared) if declared else None
        origin, reason = _origin(request, declared, bands)
        origin = _rendered_origin(request, origin)
        if declared and declared.calibration:
            origin, reason = _calibrated(origin, declared.calibration), "from a chart"
        lut_output = _table_output(request, origin)
        if lut_output:
            target = _after_table(request, lut_output)
        else:
            target = _target(request, origin, format)
        channels = choose_channels(request, target, format)
        conversion = Conversion(
            origin,
            target,
            dtype=_dtype(request, declared, origin, target, format, is_grey=len(channels) == 1),
            max_value=request.max_value or (declared.full_scale if declared else None),
            bands=bands,
            is_bgr=request.order == "bgr",
            undefined_angle=request.undefined_angle,
            channels=channels,
            channel_axis=request.channel_axis,
            method=method,
            fits=choose_fits(request.degree, request.coefficients, target),
            lut=request.lut,
            lut_output=lut_output,
            lut_size=request.lut_size or DEFAULT_LUT_SIZE,
            lut_caching=request.lut_caching,
            threads=request.threads or available_cores(),
            reason=reason,
        )
        # Only the file can tell whether a reference white applies.
        luminance = None if awaits_file else request.reference_white
        conversion = _at_reference_white(request, conversion, luminance)
        if declared:
            conversion = replace(
                conversion, gaps=choose_gaps(request, declared, conversion, format)
            )
        if declared and not request.max_value:
            tell(*declared.scale_doubts)
        if method in TABLE_METHODS:
            from mact_cli.engine.run.lookup import check_table

            check_table(request, conversion)
        _mention_overruled(request, origin, target)
        if declared or format is _ARRAY:
            _mention_idle_intent(request, origin, target)
    return replace(conversion, notices=tuple(notices))


def _method(request: Request) -> str:
    method = request.method or ("minimax" if request.lut is None else "tetrahedral")
    if method != "minimax" and (request.degree or request.coefficients):
        raise UsageError(f"degree and coefficients belong to the minimax method, not to {method}")
    if request.lut_size and (method not in TABLE_METHODS or request.lut is not None):
        raise UsageError(
            "lut_size (--lut-size) sizes the table of a method such as tetrahedral; "
            "it does not go with minimax, exact or a table file"
        )
    if request.lut is not None and method not in TABLE_METHODS:
        raise UsageError(f"a table is applied by {', '.join(TABLE_METHODS)}")
    return method


def _bands(request: Request, declared: Declared) -> Bands:
    is_cmyk = len(declared.bands.color) == 4
    inks = channels_described(request.source) == 4 if request.source else is_cmyk
    bands = choose_bands(request, declared.bands, inks)
    stated = None if request.source else declared.meaning.colors
    if stated and len(bands.color) == 1 and (stated.space or is_cmyk):
        raise MactError(f"one band of {stated.name} is no colour; name them all in --bands")
    return bands


def _origin(
    request: Request, declared: Declared | None, bands: Bands | None
) -> tuple[Representation, str]:
    """What the input's samples mean, and why."""
    meaning = declared.meaning if declared else DeclaredColors()
    source = request.source
    if source is None:
        if meaning.obstacle:
            raise MactError(meaning.obstacle)
        tell(*meaning.doubts)
        is_plain_float = declared and declared.dtype.kind == "f" and not declared.full_scale
        if meaning.colors is None and is_plain_float:
            note(
                "untagged float samples are read as srgb; for linear light, use --from linear, "
                "and for a space such as Lab, --from lab"
            )
        return meaning.colors or Representation(), meaning.reason

    if meaning.is_binding and meaning.colors and meaning.colors.space != source:
        held = meaning.colors.space.title if meaning.colors.space else meaning.colors.name
        raise MactError(f"it is {held}, not {source.name}; leave --from out")
    if bands:
        _check_suits(source, len(bands.color))
    if isinstance(source, Space):
        given = _given_space(request, source, meaning)
        if declared and not (meaning.colors and meaning.colors.space):
            mention_integer_form(given[0], declared.dtype.name)
        return given
    if isinstance(source, Encoding):
        return Representation(encoding=source), "named by --from"
    return Representation(profile=source), "named by --from"


def _calibrated(origin: Representation, calibration: TableProfile) -> Representation:
    """The encoding is now only what `--to rgb` returns to, and what HSV and its kin reshape."""
    is_usual = origin.encoding.is_named and not origin.encoding.hdr_curve
    return Representation(encoding=origin.encoding if is_usual else SRGB, profile=calibration)


def _check_suits(source: Source, channels: int) -> None:
    described = channels_described(source)
    is_space = isinstance(source, Space)
    is_grey_as_rgb = (channels, described) == (1, 3) and not is_space
    if described != channels and not is_grey_as_rgb:
        kind = "a colour space" if is_space else f"for {MODELS[described]}"
        raise MactError(
            f"it is {MODELS[channels]}, but --from {source.name} is {kind}; "
            f"give an ICC profile for {MODELS[channels]}, or leave --from out"
        )


def _given_space(
    request: Request, space: Space, meaning: DeclaredColors
) -> tuple[Representation, str]:
    """`--white` and `--angles` describe the output, and the input too unless its file does."""
    stated = meaning.colors if meaning.colors and meaning.colors.space == space else None
    if stated and not meaning.is_white_assumed:
        origin, reason = stated, meaning.reason
    else:
        # With no record of whose stored values these are, they return to RGB as they were.
        encoding = request.to if space.reshapes_rgb and isinstance(request.to, Encoding) else SRGB
        origin = Representation(space, encoding, request.white or "d65", request.angles)
        reason = "named by --from"
        if stated and stated.white != origin.white and not (request.white or request.source_white):
            note(
                f"with --from {space.name}, its white is that of --white, {origin.white}; "
                f"such files are usually {stated.white}"
            )
    if request.source_white or request.source_angles:
        white, angles = request.source_white or origin.white, request.source_angles or origin.angles
        return replace(origin, white=white, angles=angles), "named by --from"
    return origin, reason


def _mention_overruled(request: Request, origin: Representation, target: Representation) -> None:
    """Warn of a `--white` or `--angles` that is meant for the input, whose file says otherwise."""
    space = origin.space
    if space is None:
        return
    if space.angles and request.angles not in (None, origin.angle_unit) and not target.angle_unit:
        warn(
            f"its angles are in {origin.angle_unit}, and --angles {request.angles} is not applied; "
            f"to read them otherwise, say --from {space.name}:{request.angles}"
        )
    if space.has_white and request.white not in (None, origin.white) and not target.white_in_use:
        warn(
            f"its white is {origin.white}, and --white {request.white} is not applied; "
            f"to read it otherwise, say --from {space.name}:{request.white}"
        )


def _target(request: Request, origin: Representation, format: Storable) -> Representation:
    to = request.to
    if isinstance(to, TableProfile):
        return _profile_target(request, to)
    if to is None and request.follows_input:
        if format.holds_spaces or origin.space is None:
            return _writable(origin)
        to = "rgb"

    if to is None or isinstance(to, Space):
        space = to or SPACES["lab"]
        target = Representation(space, origin.encoding, request.white or "d65", request.angles)
        if space.reshapes_rgb and origin.profile and origin.can_be_reshaped:
            # They are the stored values still, and mean what the profile says.
            target = replace(target, profile=origin.profile)
    elif isinstance(to, Encoding):
        target = Representation(encoding=to)
    else:
        # Reshaped values are the stored ones themselves, so even an unnamed encoding can return.
        is_reshaped = origin.space is not None and origin.space.reshapes_rgb
        can_return = origin.encoding.is_named or is_reshaped
        target = Representation(encoding=origin.encoding if can_return else SRGB)
    return _writable(target) if request.follows_input else target


def _writable(colors: Representation) -> Representation:
    """The same form, in an encoding that any colour can be converted to."""
    if not _needs_wider(colors):
        return colors
    note(
        f"mact cannot write colours through its profile, so they are written as "
        f"{_WIDEST.name}; --to chooses another encoding"
    )
    return replace(colors, encoding=_WIDEST, profile=None)


def _needs_wider(colors: Representation) -> bool:
    has_formula = colors.profile is None and bool(
        colors.encoding.shared_curve or colors.encoding.hdr_curve
    )
    return colors.holds_stored_values and not has_formula


def _table_output(request: Request, origin: Representation) -> Representation | None:
    if request.lut is None:
        return None
    if output := request.lut.output:
        return replace(output, angles=request.angles or output.angles)
    # A table that does not say what it yields keeps the input's label.
    return Representation(encoding=origin.encoding)


def _after_table(request: Request, output: Representation) -> Representation:
    """The table's own output, or what its colours go on to by formula."""
    assert request.lut
    to = request.to or output.space
    if isinstance(to, TableProfile):
        return _profile_target(request, to)
    if isinstance(to, Space):
        if request.lut.output is None:
            raise UsageError(f"{request.lut.name} does not say what it yields; drop --to")
        if to == output.space:
            return replace(output, white=request.white or output.white) if to.has_white else output
        return Representation(to, output.encoding, request.white or "d65", request.angles)
    if isinstance(to, Encoding):
        return Representation(encoding=to)
    if output.space is None:
        return output
    can_return = output.encoding.is_named or output.space.reshapes_rgb
    return Representation(encoding=output.encoding if can_return else SRGB)


def _dtype(
    request: Request,
    declared: Declared | None,
    origin: Representation,
    target: Representation,
    format: Storable,
    is_grey: bool,
) -> str:
    asked = request.dtype or format.fixed_dtype
    if target.space and is_grey and not format.holds_spaces:
        # One channel's codes make a grey picture.
        asked = asked or format.dtypes[0]
        format = replace(format, holds_spaces=True)
    if format.holds_spaces:
        check_integer_form(request, asked, target, format)
    if target.channel_names == tuple("CMYK") and format.ink_dtypes is not None:
        if not format.ink_dtypes:
            raise UsageError(f"{format.name} cannot hold CMYK; write a TIFF or JPEG")
        format = replace(format, dtypes=format.ink_dtypes)
    is_foreign_space = target.space is not None and not format.holds_spaces
    if is_foreign_space or asked not in (None, *format.dtypes):
        depths = "- or ".join(name.removeprefix("uint") for name in format.dtypes)
        what = {"float32": "float", "uint16": "16-bit"}.get(asked or "", target.name)
        way_out = "write a TIFF or npy"
        if is_foreign_space:
            what, way_out = target.name, f"{way_out}, or convert --to an encoding such as srgb"
        raise UsageError(f"{format.name} holds {depths}-bit RGB, not {what}; {way_out}")
    if asked or target.space:
        return asked or "float32"

    is_integer = declared is not None and declared.dtype.kind in "ui"
    is_deep = is_integer and declared is not None and declared.dtype.itemsize > 1
    if request.follows_input and is_integer and origin.space is None:
        # Eight bits would be too coarse for the wider encoding.
        is_deep = is_deep or (request.to is None and _needs_wider(origin))
    elif format.dtypes[0] == "float32":
        return "float32"
    is_deep = is_deep or target.encoding.hdr_curve is not None
    return "uint16" if is_deep and "uint16" in format.dtypes else "uint8"


def _at_reference_white(request: Request, conversion: Conversion, said: float | None) -> Conversion:
    """The same conversion, with one reference white at both ends."""
    recorded = conversion.origin.encoding.hdr_curve
    usual = recorded.reference_white if recorded else REFERENCE_WHITE
    luminance = said or usual

    def scaled(colors: Representation) -> Representation:
        return replace(colors, encoding=colors.encoding.with_reference_white(luminance))

    _mention_hdr(request, conversion, said, luminance)
    return replace(
        conversion,
        origin=scaled(conversion.origin),
        target=scaled(conversion.target),
        lut_output=conversion.lut_output and scaled(conversion.lut_output),
    )


def _mention_hdr(
    request: Request, conversion: Conversion, said: float | None, luminance: float
) -> None:
    # A table from a file takes stored values, whatever they mean.
    start, end = conversion.lut_output or conversion.origin, conversion.target
    decoded, encoded = (
        colors.encoding.hdr_curve if colors.holds_stored_values else None for colors in (start, end)
    )
    if not ((decoded or encoded) and passes_through_light(start, end)):
        if said:
            warn("--reference-white is not applied: no PQ or HLG is decoded or encoded")
    elif decoded and not encoded and not (said or request.source):
        note(
            f"it is HDR ({decoded.title}); {luminance:g} cd/m² is white, so highlights lie above "
            "L = 100; --reference-white sets another"
        )
    if encoded and conversion.dtype == "uint8":
        warn(f"8 bits are too few for {encoded.title} and will show bands; PNG and TIFF hold 16")


def _rendered_origin(request: Request, origin: Representation) -> Representation:
    rendering = _rendering(request)
    if rendering == RELATIVE or origin.space:
        return origin
    source = (origin.profile or origin.encoding).as_origin(rendering)
    return _device_values(source)


def _profile_target(request: Request, profile: TableProfile) -> Representation:
    if request.method in TABLE_METHODS and request.lut is None:
        raise UsageError(f"an ICC profile has its own tables; drop --method {request.method}")
    if request.follows_input and profile.channels == 1:
        raise UsageError(f"{profile.name} is for grey; write through it with mact convert")
    return _device_values(profile.as_target(_rendering(request)))


def _mention_idle_intent(request: Request, origin: Representation, target: Representation) -> None:
    """People expect the perceptual intent to compress colours, which takes a table."""
    if request.intent not in (None, "relative") and not (origin.profile or target.profile):
        note(
            f"neither side has a table or a paper white, so --intent {request.intent} gives the "
            "same as relative; mact gamut map brings colours into a gamut without clipping"
        )


def _device_values(meaning: Encoding | TableProfile) -> Representation:
    if isinstance(meaning, Encoding):
        return Representation(encoding=meaning)
    return Representation(profile=meaning)


def _rendering(request: Request) -> Rendering:
    rendering = Rendering(request.intent or RELATIVE.intent, request.bpc)
    if rendering.intent == "absolute" and request.bpc:
        raise UsageError("the absolute intent keeps black as it is, so it takes no bpc (--bpc)")
    to = request.to
    if rendering.is_colorimetric or to is None or isinstance(to, Space):
        return rendering
    # The profiles that we write for encodings are of version 4.
    compensates = isinstance(to, str | Encoding) or to.compensates_black
    return Rendering(rendering.intent, request.bpc or compensates)
