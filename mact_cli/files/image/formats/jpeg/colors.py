"""What a JPEG's components are, and the marks that it has of their colours."""

from typing import NamedTuple

from mact_cli.engine.resolve.declared import Metadata
from mact_cli.errors import MactError
from mact_cli.files.image.formats.jpeg.segments import (
    APP0,
    APP1,
    APP2,
    APP8,
    APP14,
    COMMENT,
    PROFILE_MARK,
    JpegImage,
    unsupported,
)
from mact_cli.files.image.marks.exif import Exif
from mact_cli.files.image.picture import (
    Marks,
)
from mact_cli.files.image.rows import BT601, BT709
from mact_cli.notices import note, warn

# Cameras round the weights in their own ways.
_SAME_WEIGHT = 0.005
_VIDEO_LEVELS = (16, 235)
_TRANSFORM_AT, _SPIFF_SPACE_AT = 6, 12
# SPIFF's colour spaces (ITU-T T.84, annex F). Number 2 says nothing.
_SPIFF_MODELS = {1: "YCbCr", 3: "YCbCr", 4: "YCbCr", 8: "grey", 10: "RGB", 13: "YCCK", 12: "CMYK"}
_SPIFF_OTHERS = {9: "PhotoYCC", 11: "CMY", 14: "CIELAB"}
_SPIFF_BT709, _SPIFF_VIDEO = 1, 4
# How libjpeg 9 names the components of its wide-gamut spaces.
_BIG_GAMUT = {b"\x01\x22\x23": "bg-sYCC", b"rgb": "bg-sRGB"}


class StoredModel(NamedTuple):
    # grey, YCbCr, RGB, CMYK or YCCK.
    name: str
    luma_weights: tuple[float, ...] = BT601
    is_video_range: bool = False

    @property
    def is_usual(self) -> bool:
        """Whether libjpeg's own conversion is the right one."""
        return self.luma_weights == BT601 and not self.is_video_range


def stored_model(image: JpegImage, exif: Exif) -> StoredModel:
    spiff = _byte(image.marked(APP8, b"SPIFF\0"), _SPIFF_SPACE_AT)
    if other := _other_space(image, spiff):
        raise MactError(f"it stores {other}, which mact does not read from a JPEG; save it as TIFF")
    name = _model_name(image, _SPIFF_MODELS.get(spiff or 0))
    if name not in ("grey", "YCbCr"):
        return StoredModel(name)
    # ffmpeg's mark for video levels.
    is_video = bool(image.marked(COMMENT, b"CS=ITU601")) or spiff in (_SPIFF_BT709, _SPIFF_VIDEO)
    if exif.luma_levels == _VIDEO_LEVELS and not is_video:
        note("its EXIF ReferenceBlackWhite gives video levels; as in viewers, they are not applied")
    weights = BT709 if spiff == _SPIFF_BT709 else _luma_weights(exif)
    return StoredModel(name, weights if name == "YCbCr" else BT601, is_video)


def jpeg_marks(image: JpegImage, exif: Exif, metadata: Metadata) -> Marks:
    profile = _profile(image)
    profile = exif.profile if profile is None else profile
    return Marks(len(image.components), profile, metadata=metadata, exif=exif)


def _other_space(image: JpegImage, spiff: int | None) -> str | None:
    if image.marked(APP1, b"G3FAX\0") and len(image.components) == 3:
        return "the CIELAB of colour fax"
    # ffmpeg's and Pegasus's lossless RGB, of which the first has no mark but its ninth bit.
    is_unmarked = len(image.components) >= 3 and not image.marked(APP14, b"Adobe")
    if image.marked(APP0, b"LJIF") or (image.bits == 9 and is_unmarked):
        return "differences between its channels"
    names = bytes(each.name for each in image.components)
    if names in _BIG_GAMUT and _byte(image.marked(APP0, b"JFIF\0"), 0) == 2:
        return _BIG_GAMUT[names]
    return _SPIFF_OTHERS.get(spiff or 0)


def _model_name(image: JpegImage, by_spiff: str | None) -> str:
    transform = _byte(image.marked(APP14, b"Adobe"), _TRANSFORM_AT)
    count = len(image.components)
    if count == 1:
        return "grey"
    if count == 4:
        if transform is None:
            note("it is CMYK with no Adobe marker; its inks are read as inverted, as Adobe's are")
            return "YCCK" if by_spiff == "YCCK" else "CMYK"
        return "YCCK" if transform else "CMYK"
    if count != 3:
        raise unsupported(f"a JPEG of {count} components")

    is_named_rgb = bytes(each.name for each in image.components) == b"RGB"
    if transform:
        return "YCbCr"
    if is_named_rgb or by_spiff == "RGB":
        return "RGB"
    is_subsampled = len({each[1:] for each in image.components}) > 1
    if image.marked(APP0, b"JFIF\0"):
        if transform == 0 and not is_subsampled:
            warn("its JFIF marker says YCbCr and its Adobe marker RGB; it is read as YCbCr")
        return "YCbCr"
    if transform == 0:
        return "RGB"
    # ffmpeg marks its lossless YCbCr only by its comments. Its lossless RGB has nine bits.
    is_by_ffmpeg = image.marked(COMMENT, b"Lavc") or image.marked(COMMENT, b"CS=ITU601")
    if image.process != "lossless" or is_subsampled or is_by_ffmpeg or by_spiff == "YCbCr":
        return "YCbCr"
    note(
        "it is a lossless JPEG that does not say whether it holds RGB or YCbCr, and is read as "
        "RGB; if its colours are wrong, export it as TIFF from the program that wrote it"
    )
    return "RGB"


def _luma_weights(exif: Exif) -> tuple[float, ...]:
    weights = exif.luma_weights
    if len(weights) != 3 or min(weights) <= 0 or abs(sum(weights) - 1) > _SAME_WEIGHT:
        return BT601
    is_usual = all(abs(a - b) < _SAME_WEIGHT for a, b in zip(weights, BT601, strict=True))
    return BT601 if is_usual else weights


def _profile(image: JpegImage) -> bytes | None:
    """Its pieces in order. It is empty, and so counts as damaged, if one is missing."""
    # Each has its number and their count in front. Some programs write the whole set twice.
    pieces = sorted(set(image.marked(APP2, PROFILE_MARK)))
    if not pieces:
        return None
    is_whole = _byte(pieces, 1) == len(pieces) == len({piece[:1] for piece in pieces})
    return b"".join(piece[2:] for piece in pieces) if is_whole else b""


def _byte(segments: list[bytes], offset: int) -> int | None:
    return segments[0][offset] if segments and len(segments[0]) > offset else None
