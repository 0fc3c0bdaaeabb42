"""Open an image file of any format, chosen by its content."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from mact_cli.arrays import Array
from mact_cli.errors import MactError
from mact_cli.files.image.file import Damaged, ImageFile
from mact_cli.files.image.picture import DEFAULT_MAX_PIXELS, Page, Picture, Source
from mact_cli.files.image.rows import read_pixels

__all__ = ["is_image_name", "is_raw_name", "open_picture", "read_pixels"]

# Each format's first bytes, and its module in `readers`.
_FORMATS = {
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "tiff.reader"),
    "PNG": (rb"\x89PNG\r\n\x1a\n", "png.reader"),
    "JPEG": (rb"\xff\xd8\xff", "pillow"),
    "npy": (rb"\x93NUMPY", "npy.reader"),
    "WebP": (rb"RIFF....WEBP", "pillow"),
    "BMP": (rb"BM.{13}\0\0\0", "pillow"),
    "GIF": (rb"GIF8[79]a", "pillow"),
    "PBM": (rb"P[14]\s", "pillow"),
    "PGM": (rb"P[25]\s", "netpbm"),
    "PPM": (rb"P[36]\s", "netpbm"),
}
_OTHER_FORMATS = {
    "an AVIF image": rb"....ftypavi[fs]",
    "a HEIF image": rb"....ftyp(hei|hev|mif|msf)",
    "a JPEG XL image": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "a JPEG 2000 image": rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ",
    "an OpenEXR image": rb"v/1\x01",
    "a Photoshop document": rb"8BPS",
    "a PDF document": rb"%PDF",
}
_IMAGE_NAME = re.compile(
    r"[^.].*\.(tiff?|btf|svs|png|jpe?g|jpe|jfif|webp|bmp|gif|p[bgnp]m|npy)",
    re.IGNORECASE | re.DOTALL,
)


def is_image_name(path: Path) -> bool:
    """Whether a folder scan should take the file. Its content still decides how it is read."""
    return _IMAGE_NAME.fullmatch(path.name) is not None


def is_raw_name(path: Path) -> bool:
    return path.suffix.lower() in (".raw", ".rgb")


@contextmanager
def open_picture(
    source: Path | BinaryIO,
    *,
    name: str | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    source_given: Source | None = None,
    threads: int = 1,
) -> Iterator[Picture]:
    """Read the headers of a file, or of a seekable stream, which stays open.

    `source_given` is `Options.source`: what the user's `--from` names, if anything. It takes the
    place of the file's profile, and must suit the file's channels. Pixels are read by each page's
    `blocks()`, while the picture is open; `threads` share the decompression of a TIFF's strips
    or tiles. Every error names the file.
    """
    label = name or (str(source) if isinstance(source, Path) else "the input")
    with ExitStack() as stack:
        with _errors_of(label):
            stream = stack.enter_context(source.open("rb")) if isinstance(source, Path) else source
            file = ImageFile(stream, max_pixels, source_given, threads)
            format_name = _identify(file, label)
            reader = import_module(f"mact_cli.files.image.{_FORMATS[format_name][1]}")
            pages = [_guarded(page, label) for page in reader.read_pages(file)]
        yield Picture(label, format_name, pages, file.notes, file.warnings)


def _identify(file: ImageFile, name: str) -> str:
    start = file.read(0, min(file.size, 32))
    if not start:
        raise MactError("the file is empty")
    for format_name, (signature, _) in _FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            return format_name
    for kind, signature in _OTHER_FORMATS.items():
        if re.match(signature, start, re.DOTALL):
            raise MactError(f"it is {kind}, which mact does not read; export it as TIFF or PNG")
    if is_raw_name(Path(name)):
        raise MactError("it has no header; give mact convert the size of its frames with --raw WxH")
    raise MactError(f"it is not an image in a format that mact reads ({', '.join(_FORMATS)})")


def _guarded(page: Page, name: str) -> Page:
    if page.width < 1 or page.height < 1:
        raise MactError(f"it has no pixels: its size is {page.width} × {page.height}")

    def blocks() -> Iterator[Array]:
        with _errors_of(name):
            rows = 0
            for block in page.blocks():
                if block.shape[1:] != (page.width, page.channels) or block.dtype != page.dtype:
                    raise Damaged("its pixels do not match its header")
                rows += len(block)
                yield block
            if rows != page.height:
                raise Damaged(f"it holds {rows} rows, not {page.height}")

    return replace(page, blocks=blocks)


@contextmanager
def _errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except MactError as error:
        raise MactError(f"{name}: {error}") from error
    except MemoryError as error:
        raise MactError(f"{name}: there is not enough memory to decode it") from error
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise MactError(f"{name}: {error.strerror}") from error
        # Given damaged bytes, the decoders raise exceptions of almost every type.
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise MactError(f"{name}: {Damaged(detail)}") from error
