"""Every image format: how it is recognised, who reads and writes it, and what it can hold."""

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from mact_cli.engine.resolve.declared import Storable
from mact_cli.errors import MactError, UsageError
from mact_cli.quick_dataclass import dataclass
from mact_cli.spellings import choose

if TYPE_CHECKING:
    from mact_cli.files.image.file import ImageFile
    from mact_cli.files.image.formats import bmp, exr, gif, jp2, netpbm, npy, webp
    from mact_cli.files.image.formats.heif import reader as heif
    from mact_cli.files.image.formats.jpeg import reader as jpeg
    from mact_cli.files.image.formats.jxl import reader as jxl
    from mact_cli.files.image.formats.png import reader as png
    from mact_cli.files.image.formats.tiff import reader as tiff
    from mact_cli.files.image.picture import Page, Reader
    from mact_cli.files.image.writer import Writer

    # The type checker holds each of them to the contract.
    _READERS: list[Reader] = [bmp, exr, gif, heif, jp2, jpeg, jxl, netpbm, npy, png, tiff, webp]

SIGNATURE_BYTES = 32


@dataclass(frozen=True)
class ImageFormat:
    """`reader` and `writer` are named, and imported only when a file needs them.

    Both are in `formats`: a `Reader` is a module, and a `Writer` is "module:Class".
    """

    name: str
    # A pattern for the first bytes.
    signature: bytes | None
    # The first is the one that outputs get.
    suffixes: tuple[str, ...]
    reader: str | None = None
    writer: str | None = None
    stores: Storable | None = None
    compressions: tuple[str, ...] = ()
    is_text: bool = False
    is_lossy: bool = False
    has_tiles: bool = False

    def read_pages(self, file: "ImageFile") -> "list[Page]":
        from mact_cli.files.image.marks.ranking import declare

        return declare(self.reader_module().read_pages(file), file.settings)

    def reader_module(self) -> "Reader":
        return import_module(f"{__package__}.formats.{self.reader}")

    def writer_class(self) -> "type[Writer]":
        assert self.writer
        module, _, name = self.writer.partition(":")
        writer: type[Writer] = getattr(import_module(f"{__package__}.formats.{module}"), name)
        return writer


TIFF = ImageFormat(
    "TIFF",
    rb"II[*+]\0|MM\0[*+]",
    (".tif", ".tiff", ".btf", ".svs"),
    "tiff.reader",
    "tiff.writer:TiffWriter",
    Storable("TIFF", holds_nodata=True, ink_dtypes=("uint8", "uint16", "float32"), lab_white="d50"),
    compressions=("deflate", "lzw", "zstd"),
    has_tiles=True,
)
RAW = ImageFormat(
    "raw",
    None,
    (".raw", ".rgb"),
    writer="raw:RawWriter",
    stores=Storable("raw output", may_gain_alpha=False),
)
PNG = ImageFormat(
    "PNG",
    rb"\x89PNG\r\n\x1a\n",
    (".png",),
    "png.reader",
    "png.writer:PngWriter",
    Storable("PNG", ("uint8", "uint16"), holds_spaces=False, ink_dtypes=()),
)
FORMATS = (
    TIFF,
    ImageFormat("npy", rb"\x93NUMPY", (".npy",), "npy", "npy:NpyWriter"),
    RAW,
    ImageFormat("CSV", None, (".csv",), writer="csv:CsvWriter", is_text=True),
    PNG,
    ImageFormat(
        "JPEG",
        rb"\xff\xd8\xff",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        "jpeg.reader",
        "jpeg.writer:JpegWriter",
        Storable("JPEG", ("uint8",), holds_spaces=False, may_gain_alpha=False),
        is_lossy=True,
    ),
    ImageFormat("WebP", rb"RIFF....WEBP", (".webp",), "webp"),
    ImageFormat("BMP", rb"BM.{13}\0\0\0", (".bmp",), "bmp"),
    ImageFormat("GIF", rb"GIF8[79]a", (".gif",), "gif"),
    ImageFormat("PBM", rb"P[14][\s#]", (".pbm",), "netpbm"),
    ImageFormat("PGM", rb"P[25][\s#]", (".pgm",), "netpbm"),
    ImageFormat("PPM", rb"P[36][\s#]", (".ppm", ".pnm"), "netpbm"),
    ImageFormat("PAM", rb"P7\n", (".pam",), "netpbm"),
    ImageFormat("AVIF", rb"....ftypavi[fs]", (".avif",), "heif.reader"),
    ImageFormat("HEIF", rb"....ftyp(hei|hev|mif|msf)", (".heic", ".heif", ".hif"), "heif.reader"),
    ImageFormat("JPEG XL", rb"\xff\x0a|\0\0\0\x0cJXL ", (".jxl",), "jxl.reader"),
    ImageFormat(
        "JPEG 2000",
        rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ",
        (".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".jph"),
        "jp2",
    ),
    ImageFormat("OpenEXR", rb"v/1\x01", (".exr",), "exr"),
    # Known, so that they can be refused by name.
    ImageFormat("a Radiance image", rb"#\?(RADIANCE|RGBE)", (".hdr",)),
    ImageFormat("a PFM image", rb"P[Ff]\s", (".pfm",)),
    ImageFormat("a Photoshop document", rb"8BPS", ()),
    ImageFormat("a PDF document", rb"%PDF", ()),
    ImageFormat("a zip archive", None, (".npz",)),
)
# By the names that `--format` takes.
OUTPUT_FORMATS = {each.name.lower(): each for each in FORMATS if each.writer}
COMPRESSIONS = tuple(dict.fromkeys(name for each in FORMATS for name in each.compressions))

_BY_SUFFIX = {suffix: each for each in FORMATS for suffix in each.suffixes}
_VIDEOS = {
    "an MP4 or MOV": rb".{4}(ftyp(iso|mp4|avc1|qt  |M4V|3g|dash|XAVC|MSNV)|moov|mdat|wide)",
    "a Matroska or WebM": rb"\x1a\x45\xdf\xa3",
    "an AVI": rb"RIFF.{4}AVI ",
}


def identify(start: bytes, name: str) -> ImageFormat:
    """The format of a file that begins with these bytes, if mact reads it."""
    if not start:
        raise MactError("the file is empty")
    for each in FORMATS:
        if each.signature and re.match(each.signature, start, re.DOTALL):
            if each.reader:
                return each
            raise MactError(
                f"it is {each.name}, which mact does not read; export it as TIFF or PNG"
            )
    if format_named_by(Path(name)) == RAW:
        raise MactError("it has no header; give mact convert the size of its frames with --raw WxH")
    for container, signature in _VIDEOS.items():
        if re.match(signature, start, re.DOTALL):
            raise MactError(
                f"it is {container} video, which mact does not decode; pipe its frames from "
                "ffmpeg -i FILE -f rawvideo -pix_fmt rgb24 - and read them with - --raw WxH"
            )
    readable = ", ".join(each.name for each in FORMATS if each.reader)
    raise MactError(f"it is not an image in a format that mact reads ({readable})")


def is_image(content: bytes) -> bool:
    """Whether it begins as some format does, even one that mact does not read."""
    start = content[:SIGNATURE_BYTES]
    return any(each.signature and re.match(each.signature, start, re.DOTALL) for each in FORMATS)


def format_named_by(path: Path) -> ImageFormat | None:
    return _BY_SUFFIX.get(path.suffix.lower())


def is_image_name(path: Path) -> bool:
    """Whether a folder scan should take the file. Its content still decides how it is read."""
    named = format_named_by(path)
    return named is not None and named.reader is not None and not path.name.startswith(".")


def output_format(
    path: Path | None, asked: str | None = None, default: ImageFormat = TIFF
) -> ImageFormat:
    """The format that was asked for, else the one that the name implies, else the default."""
    if asked is not None:
        return OUTPUT_FORMATS[choose("format", asked, OUTPUT_FORMATS)]
    named = format_named_by(path) if path else None
    # A .rgb file is read as raw frames, but only --format raw or .raw writes them.
    if path is None or named is None or path.suffix.lower() in RAW.suffixes[1:]:
        return default
    if named.writer is None:
        # Another format under this name would only mislead.
        endings = ", ".join(each.suffixes[0] for each in OUTPUT_FORMATS.values())
        raise UsageError(
            f"{path}: mact does not write {path.suffix.lower()}; end the name in {endings}"
        )
    return named
