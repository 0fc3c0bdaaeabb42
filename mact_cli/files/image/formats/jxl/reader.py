"""JPEG XL, bare or in its container, lossless or lossy."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mact_cli.arrays import Array
from mact_cli.color.cicp import CodePoints, transfer_curve
from mact_cli.color.curves import PowerCurve
from mact_cli.color.encodings import SRGB, Encoding
from mact_cli.color.hdr import HlgCurve
from mact_cli.color.representation import Representation
from mact_cli.engine.resolve.bands import Bands
from mact_cli.engine.resolve.conversion import Conversion
from mact_cli.engine.resolve.declared import DeclaredColors, Metadata, stated
from mact_cli.engine.run.converter import ArrayConverter
from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.boxes import FileBox, exif_in_box, file_boxes
from mact_cli.files.image.formats.jxl import library
from mact_cli.files.image.formats.jxl.library import (
    BASIC_INFO,
    COLOR_ENCODING,
    FULL_IMAGE,
    JxlColorEncoding,
    decoding,
)
from mact_cli.files.image.marks.colorimetry import primaries_matrix, spelt_out_encoding
from mact_cli.files.image.marks.ranking import meaning_of
from mact_cli.files.image.picture import (
    WITHOUT_METADATA,
    FoundPage,
    Marks,
    Samples,
)
from mact_cli.files.image.rows import in_blocks
from mact_cli.notices import note, omit

_WHERE = "colour encoding"
_RGB, _GREY = 0, 1
_D65, _DCI_WHITE = 1, 11
# The CICP primaries for each pair of JPEG XL's primaries and white.
_PRIMARIES = {(1, _D65): 1, (9, _D65): 9, (11, _D65): 12, (11, _DCI_WHITE): 11}
_GAMMA = 65535
# Here it is a bare power, with white at full scale.
_DCI_CURVE = 17

_ALPHA, _SPOT_COLOR, _BLACK = 0, 2, 4
_EXTRA_CHANNELS = {1: "depth map", 3: "selection mask", 5: "sensor mosaic", 6: "thermal channel"}
# What full scale stands for, in cd/m², in a file that says nothing of it.
_USUAL_INTENSITY = 255
_MOST_METADATA_BYTES = 16 << 20


def read_pages(file: ImageFile) -> list[FoundPage]:
    data = file.read(0, file.size)
    with decoding(data, BASIC_INFO | COLOR_ENCODING) as decoder:
        decoder.advance(BASIC_INFO)
        info = decoder.basic_info()
        file.check_whole(info.xsize, info.ysize)
        file.check_claim(info.xsize, info.ysize, 1 + info.num_extra_channels // 4)
        extras = [decoder.extra_channel_type(index) for index in range(info.num_extra_channels)]
        decoder.advance(COLOR_ENCODING)
        of_pixels = decoder.color_encoding(library.DECODED)
        profile = None if decoder.color_encoding(library.ORIGINAL) else decoder.profile()
    if _BLACK in extras:
        raise MactError("mact does not read CMYK from JPEG XL; export it as TIFF")
    boxes = [] if data.startswith(b"\xff\x0a") else file_boxes(file)
    _mention_left_out(extras, boxes, info.have_animation)

    channels, has_alpha = info.num_color_channels, info.alpha_bits > 0
    stored = dtype = _sample_type(info)
    by_profile = Marks(channels, profile)
    marks = _encoding_marks(of_pixels) if of_pixels else by_profile
    finish: Callable[[Array], Array] = np.asarray
    if of_pixels and profile is not None:
        # Lossy compression has left the profile's colours, and the decoder gives linear sRGB.
        stored = np.dtype(np.float32)
        decoded, original = meaning_of(marks), meaning_of(by_profile)
        if decoded.colors and original.colors and not (original.colors.profile or original.doubts):
            finish = _way_back(decoded.colors, original.colors.encoding, info, dtype)
            marks = by_profile
        else:
            dtype = stored
        channels = 3
    bands = Bands.in_order(channels, has_alpha)
    metadata = replace(_metadata(file, boxes), orientation=info.orientation)
    marks = replace(marks, metadata=metadata, ladder=WITHOUT_METADATA)
    samples = Samples(dtype, bands, 1.0 if dtype.kind == "f" else None)
    _mention_intensity(meaning_of(marks), info.intensity_target)

    def blocks() -> Iterator[Array]:
        with decoding(file.read(0, file.size), FULL_IMAGE, file.settings.threads) as decoder:
            pixels = decoder.first_frame((info.ysize, info.xsize, bands.count), stored)
        return (finish(block.astype(stored, copy=False)) for block in in_blocks(pixels))

    kind = "float " if info.exponent_bits_per_sample else ""
    storage = f"{info.bits_per_sample}-bit {kind}{'RGB' if info.num_color_channels > 1 else 'grey'}"
    if has_alpha:
        storage += " with alpha"
    if info.orientation != 1:
        storage += f", orientation {info.orientation}"
    # libjxl holds up to four bytes for each sample of every channel.
    pixel_bytes = bands.count * max(2, stored.itemsize) + 4 * (3 + len(extras))
    working_bytes = file.size + info.xsize * info.ysize * pixel_bytes
    return [FoundPage(info.xsize, info.ysize, marks, samples, blocks, storage, working_bytes)]


def _encoding_marks(said: JxlColorEncoding) -> Marks:
    transfer = said.transfer_function
    is_power = transfer in (_GAMMA, _DCI_CURVE)
    is_grey = said.color_space == _GREY
    primaries = _PRIMARIES.get((said.primaries, said.white_point))
    if is_grey:
        primaries = 9 if CodePoints(1, transfer).is_hdr else 1

    curve = transfer_curve(transfer)
    if is_power:
        curve = PowerCurve(round(1 / said.gamma, 5) if transfer == _GAMMA else 2.6)
    if curve is None or said.color_space not in (_RGB, _GREY):
        return Marks(
            own=DeclaredColors(obstacle=f"its {_WHERE} is an unknown one; name one with --from")
        )
    if primaries and not is_power:
        return Marks(codes=(CodePoints(primaries, transfer), _WHERE))

    corners = [(x, y) for x, y in said.primaries_xy]
    x, y = said.white_point_xy
    matrix = SRGB.matrix if is_grey else primaries_matrix(corners, (x, y))
    if matrix is None:
        return Marks(
            own=DeclaredColors(
                obstacle="its primaries are impossible; name an encoding with --from"
            )
        )
    name = f"gamma {curve.exponent:.3g}" if is_power and isinstance(curve, PowerCurve) else None
    return Marks(own=stated(spelt_out_encoding(name or "its own primaries", curve, matrix), _WHERE))


def _sample_type(info: library.JxlBasicInfo) -> np.dtype[Any]:
    """libjxl stretches any depth over the whole of the type."""
    bits = max(info.bits_per_sample, info.alpha_bits)
    if info.exponent_bits_per_sample or bits > 16:
        return np.dtype(np.float32)
    return np.dtype(np.uint8 if bits <= 8 else np.uint16)


def _way_back(
    decoded: Representation, encoding: Encoding, info: library.JxlBasicInfo, dtype: np.dtype[Any]
) -> Callable[[Array], Array]:
    """From the decoder's floats to the samples of the picture that was compressed."""
    # The decoder's 1 is the intensity target.
    target = Representation(encoding=encoding.with_reference_white(info.intensity_target))
    converter = ArrayConverter(Conversion(decoded, target, dtype.name, max_value=1.0))
    return lambda block: converter.run(block).pixels


def _mention_left_out(extras: list[int], boxes: list[FileBox], is_animated: bool) -> None:
    kinds = [kind for kind in extras if kind != _SPOT_COLOR]
    if _ALPHA in kinds:
        kinds.remove(_ALPHA)
    names = [_EXTRA_CHANNELS.get(kind, "extra channels") for kind in kinds]
    has_gain_map = any(box.kind == b"jhgm" for box in boxes)
    if has_gain_map:
        names.append("HDR gain map")
    if is_animated:
        names.append("the later frames of its animation")
    if names:
        say = omit if has_gain_map or is_animated else note
        say(f"only its main picture is read; left out: {', '.join(dict.fromkeys(names))}")


def _mention_intensity(meaning: DeclaredColors, luminance: float) -> None:
    curve = meaning.colors.encoding.hdr_curve if meaning.colors else None
    if isinstance(curve, HlgCurve) and luminance not in (curve.peak_luminance, _USUAL_INTENSITY):
        note(f"it is meant for a {luminance:g} cd/m² display; mact shows HLG on one of 1000 cd/m²")
    elif curve is None and luminance > _USUAL_INTENSITY:
        note(f"its full scale stands for {luminance:g} cd/m², and is read as white")


def _metadata(file: ImageFile, boxes: list[FileBox]) -> Metadata:
    found: dict[bytes, bytes] = {}
    for box in boxes:
        # Damage here harms no pixel.
        with suppress(MactError, RuntimeError):
            kind = file.read(box.start, 4) if box.kind == b"brob" else box.kind
            if kind in (b"Exif", b"xml ") and kind not in found:
                # Should this one fail, no other is tried.
                found[kind] = b""
                found[kind] = _unpacked(box.read(file)) if box.kind == b"brob" else box.read(file)
    return Metadata(exif_in_box(found.get(b"Exif", b"")), found.get(b"xml ") or None)


def _unpacked(content: bytes) -> bytes:
    import imagecodecs

    return bytes(imagecodecs.brotli_decode(content[4:], out=_MOST_METADATA_BYTES))
