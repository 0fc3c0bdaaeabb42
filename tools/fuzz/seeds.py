"""The small sound files that the fuzzer starts from."""

import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.documents.kinds import kind_by_content
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.files.image.catalog import is_image
from tests.files import pictures
from tests.files.containers import XMP, dated_exif
from tests.files.icc.builders import random_profile
from tests.files.pictures import by_pillow, iccp, noise, npy, png, tiff

MOST_BYTES = 12_000
_RGB = noise((18, 20, 3), highest=5) * 50
_DEEP = noise((6, 8, 4), np.uint16)
_PROFILE = profile_bytes(ENCODINGS["adobe-rgb"])
_TARGETS = {"measurements": b"@measurements", "table": b"@lut", "fit": b"@coefficients"}

_WKT = b'PROJCS["UTM 33",GEOGCS["WGS 84"],AUTHORITY["EPSG","32633"]]'
_AUX = b"""<PAMDataset><SRS>%s</SRS><GeoTransform>5, 1, 0, 9, 0, -1</GeoTransform>
<GCPList Projection=""><GCP Pixel="0" Line="0" X="1" Y="2"/></GCPList>
<Metadata><MDI key="NODATA_VALUES">0 0 0</MDI></Metadata>
<PAMRasterBand band="1"><NoDataValue>3</NoDataValue><Scale>2</Scale><Offset>1</Offset>
<ColorInterp>Blue</ColorInterp><Description>b</Description></PAMRasterBand></PAMDataset>"""


def all_seeds() -> list[bytes]:
    """The same ones, in the same order, every time."""
    seeds = [*_tiffs(), *_other_pictures(), *_other_files(), *_kept_files()]
    return [seed for seed in dict.fromkeys(seeds) if len(seed) <= MOST_BYTES]


def as_input(content: bytes) -> bytes | None:
    """A file, addressed to the target that reads its kind."""
    if is_image(content):
        return content
    if content[36:40] == b"acsp":
        return b"@source\n" + content
    kind = kind_by_content(content)
    return kind and _TARGETS.get(kind, b"@gamut") + b"\n" + content


def _tiffs() -> Iterator[bytes]:
    for compression in (None, "lzw", "zlib", "packbits", "zstd", "jpeg", "jpeg2000", "lerc"):
        yield tiff(_RGB, compression=compression, rowsperstrip=8)
        yield tiff(_RGB, compression=compression, tile=(16, 16), bigtiff=True)
    yield tiff(_RGB, compression="webp")
    yield tiff(_DEEP, compression="lzw", predictor=True, byteorder=">")
    yield tiff(noise((4, 4, 3), np.float32), compression="lzw", predictor=True)
    yield tiff(_RGB.transpose(2, 0, 1), compression="lzw", planarconfig="separate")
    yield tiff(_RGB[:4], _RGB[:4], iccprofile=_PROFILE)
    yield tiff(_RGB[:4], extratags=pictures.gdal_tags(scale="123", colorinterp=["Blue"]))
    yield tiff(noise((4, 4, 4)), photometric="separated", iccprofile=pictures.CMYK_PROFILE)
    yield tiff(_RGB[:4], photometric="cielab")
    for mode, compression in [("1", "group4"), ("1", "tiff_lzw"), ("P", "tiff_lzw")]:
        yield by_pillow(Image.fromarray(_RGB).convert(mode), "TIFF", compression=compression)


def _other_pictures() -> Iterator[bytes]:
    marks = {"icc_profile": _PROFILE, "exif": b"Exif\0\0" + dated_exif(6), "xmp": XMP}
    for format in ("JPEG", "PNG", "WEBP"):
        yield by_pillow(_RGB, format, **marks)
    yield by_pillow(_RGB, "JPEG", progressive=True)
    yield by_pillow(_RGB, "WEBP", lossless=True)
    for format in ("BMP", "GIF", "PPM"):
        yield by_pillow(_RGB, format)
    yield by_pillow(Image.fromarray(_RGB).convert("P"), "BMP")
    yield png(_DEEP, 6, 16, gAMA=(50_000).to_bytes(4), cICP=b"\x09\x10\0\0")
    yield png(_RGB[..., 0] % 4, 3, 2, PLTE=bytes(range(12)), tRNS=b"\1\2")
    yield png(_RGB, iCCP=iccp(_PROFILE), zTXt=b"XML:com.adobe.xmp\0\0" + zlib.compress(XMP))
    yield b"P3 2 1 255 1 2 3 4 5 6"
    yield b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\nabcd"
    yield npy(_DEEP)
    for encode in (imagecodecs.avif_encode, imagecodecs.jpegxl_encode, imagecodecs.jpeg2k_encode):
        yield bytes(encode(_RGB))
        yield bytes(encode(_DEEP >> 4, bitspersample=12))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.exr")
        OpenEXR.File({}, {"RGBA": noise((4, 4, 4), np.float16)}).write(str(path))
        yield path.read_bytes()


def _other_files() -> Iterator[bytes]:
    yield b"@aux\n" + _AUX % _WKT
    yield b"@mask\n" + tiff(noise((8, 8), highest=1) * 255, compression="zlib")
    yield b"@world\n0.5\n0\n0\n-0.5\n1e5\n2,5\n"
    yield b"@projection\n" + _WKT
    yield b"@rpc\nlineOffset = 12;\nlineNumCoef = (1,\n2);\nLINE_DEN_COEFF_1: +1.0E+00\n"
    yield b"@lut\n" + png(np.indices((4, 4, 4))[::-1].T.reshape(8, 8, 3) * 85)
    yield b"@loops\n\2\x20\x10" + imagecodecs.lzw_encode(_RGB.tobytes())
    yield b"@loops\n\2\3\0" + b"".join(bytes([kind]) + bytes(range(12)) for kind in range(5))
    tables = [random_profile(1, 3, b"XYZ ", 1), random_profile(1, 3, b"Lab ", "modular")]
    for profile in (_PROFILE, pictures.CMYK_PROFILE, *tables):
        yield b"@source\n" + profile
        yield b"@to\n" + profile


def _kept_files() -> Iterator[bytes]:
    tests = Path(pictures.__file__).parents[1]
    for path in sorted([*tests.glob("cases/*.*"), *tests.glob("released/*.*")]):
        if seed := as_input(path.read_bytes()):
            yield seed
