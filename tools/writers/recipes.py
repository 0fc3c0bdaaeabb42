"""The files that `check.py` has other programs write."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """`command` is a shell line in which OUT is the file. `reader` is a key of `READERS`."""

    reader: str
    suffix: str
    command: str
    # The largest difference from the reader, in 8-bit steps.
    within: float = 0.6
    flags: str = ""
    # What mact must say. If it gives a result too, `is_compared` says whether that must agree.
    says: str = ""
    is_compared: bool = True


def _each(reader: str, suffix: str, form: str, options: list[str], **keywords) -> list[Recipe]:
    return [Recipe(reader, suffix, form.replace("{}", option), **keywords) for option in options]


def _gdal(options: list[str], suffix: str = "tif", **keywords) -> list[Recipe]:
    spelt = [option.replace("+", "-co ") for option in options]
    return _each("gdal", suffix, "gdal_translate -q {} OUT", spelt, **keywords)


def _vips(suffix: str, source: str, options: list[str], **keywords) -> list[Recipe]:
    return _each("vips", suffix, f"vips copy {source} 'OUT[{{}}]'", options, **keywords)


def _magick(suffix: str, options: list[str], prefix: str = "", **keywords) -> list[Recipe]:
    return _each("magick", suffix, f"convert {{}} {prefix}OUT", options, **keywords)


def _ffmpeg(suffix: str, options: list[str], source: str = "rgb.png", **keywords) -> list[Recipe]:
    form = f"ffmpeg -v error -i {source} -pix_fmt {{}} -frames:v 1 OUT"
    return _each("ffmpeg", suffix, form, options, **{"within": 1.1, **keywords})


def _tiffcp(source: str, options: list[str], reader: str = "libtiff", **keywords) -> list[Recipe]:
    return _each(reader, "tif", f"tiffcp {{}} {source} OUT", options, **keywords)


_UTM = "-a_srs EPSG:32632 -a_ullr 500000 5000053 500075 5000000"
_FLOAT = "-ot Float32 -scale 0 255 0 1"
_TILES = "+TILED=YES +BLOCKXSIZE=16 +BLOCKYSIZE=16"
_LAEA = "-a_srs '+proj=laea +lat_0=10 +lon_0=20 +ellps=GRS80' -a_ullr 0 53 75 0"
_POINTS = "-gcp 0 0 10 50 -gcp 70 0 11 50 -gcp 0 50 10 49 -a_srs EPSG:4326"
# ffmpeg cannot read back its own subsampled files of other sizes, or stretches their chroma.
_WHOLE_BLOCKS = "rgb.png -vf crop=72:48"
_AS_FLOAT = "-define quantum:format=floating-point"

GDAL = [
    *_gdal(
        [f"rgb.png +COMPRESS={name}" for name in ("LZW", "DEFLATE", "PACKBITS", "LZMA", "ZSTD")]
    ),
    *_gdal([f"rgb.png +COMPRESS={name}" for name in ("LERC", "LERC_DEFLATE", "LERC_ZSTD", "WEBP")]),
    *_gdal(
        [
            "rgb.png +COMPRESS=JPEG",
            "rgb.png +COMPRESS=JPEG +PHOTOMETRIC=YCBCR",
            f"rgb.png +COMPRESS=JPEG +PHOTOMETRIC=YCBCR {_TILES}",
            "rgb.png +COMPRESS=JPEG +INTERLEAVE=BAND",
            "rgb.png +COMPRESS=JPEG +PHOTOMETRIC=MINISBLACK",
            "rgb.png +COMPRESS=JPEG +JPEGTABLESMODE=0",
            "rgba.png +COMPRESS=JPEG",
            "grey.png +COMPRESS=JPEG",
            "grey_alpha.png +COMPRESS=JPEG",
            f"cut.png -of COG +COMPRESS=JPEG {_UTM}",
        ],
        within=2,
    ),
    *_gdal(
        [
            "rgba.png +COMPRESS=WEBP +WEBP_LOSSLESS=YES",
            "cut.png +COMPRESS=LERC",
            "rgba.png +COMPRESS=LERC",
            "deep.png +COMPRESS=LERC +INTERLEAVE=BAND",
            "rgb.png +BIGTIFF=YES +ENDIANNESS=BIG +INTERLEAVE=BAND",
            f"deep.png +COMPRESS=LZW +PREDICTOR=2 +ENDIANNESS=BIG {_TILES}",
            "deep.png +PHOTOMETRIC=MINISBLACK",
            "deep.png -scale 0 65535 0 4095 +NBITS=12",
            f"deep.png -scale 0 65535 0 1023 +NBITS=10 +COMPRESS=DEFLATE {_TILES}",
            "deep.png -ot UInt32 -scale 0 65535 0 16777215 +NBITS=24",
            "deep.png -scale 0 65535 0 4095 +NBITS=12 +ENDIANNESS=BIG",
            "deep.png -scale 0 65535 0 4095 +NBITS=12 +ENDIANNESS=BIG +COMPRESS=LZW",
            "deep.png -ot UInt32 -scale 0 65535 0 1048575 +NBITS=20 +ENDIANNESS=BIG",
            "deep.png -ot UInt32 -scale 0 65535 0 1048575 +NBITS=20",
            "deep.png -ot UInt32 -scale 0 65535 0 4294967295",
            "grey.png -scale 0 255 0 1 +NBITS=1 +COMPRESS=CCITTFAX4 +PHOTOMETRIC=MINISBLACK",
            "grey.png -scale 0 255 0 7 +NBITS=3",
            f"rgb.png {_FLOAT} +COMPRESS=DEFLATE +PREDICTOR=3",
            f"rgb.png {_FLOAT} +COMPRESS=LZW +PREDICTOR=2",
            f"rgb.png {_FLOAT} +NBITS=16",
            "rgb.png -ot Float64 -scale 0 255 0 1 +COMPRESS=ZSTD +PREDICTOR=3 +INTERLEAVE=BAND",
            "rgb.png -b 3 -b 2 -b 1",
            "rgb.png -b 3 -b 2 -b 1 +PHOTOMETRIC=RGB -colorinterp blue,green,red",
            "rgba.png -b 4 -b 1 -b 2 -b 3",
            "rgba.png -colorinterp_4 undefined",
            "rgba.png -b 3 -b 2 -b 1 -b 4 -colorinterp blue,green,red,undefined +PROFILE=GeoTIFF",
            "grey_alpha.png",
            "palette.png",
            "palette.png -a_nodata 3",
            f"holes.png -a_nodata 0 {_UTM}",
            f"holes.png -a_nodata 0 +SPARSE_OK=YES {_TILES}",
            f"holes.png -a_nodata 0 +SPARSE_OK=YES +INTERLEAVE=BAND {_TILES}",
            f"holes.png -a_nodata 0 +PROFILE=BASELINE {_UTM}",
            "holes.png -mo 'NODATA_VALUES=0 0 0'",
            "cut.png -b 1 -b 2 -b 3 -mask 4",
            "cut.png -b 1 -b 2 -b 3 -mask 4 --config GDAL_TIFF_INTERNAL_MASK YES",
            f"cut.png -of COG +BLOCKSIZE=32 {_UTM}",
            f"rgb.png {_UTM} -mo AREA_OR_POINT=Point",
            f"rgb.png {_POINTS}",
            f"rgb.png {_POINTS} +PROFILE=BASELINE",
            f"rgb.png +PROFILE=BASELINE +TFW=YES {_UTM} --config GDAL_PAM_ENABLED NO",
            "rpc.vrt",
            "rpc.vrt +PROFILE=BASELINE",
            "rpc.vrt +PROFILE=BASELINE +RPCTXT=YES",
        ]
    ),
    *_gdal(["deep.png -ot Int16 -scale 0 65535 0 32767"], flags="--max-value 32767"),
    *_gdal(["deep.png -ot Int16 -scale 0 65535 0 9999"], says="--max-value"),
    *_gdal(["deep.png -a_scale 0.0001"], says="--max-value 10000"),
    *_gdal(["deep.png -a_scale 0.0000275 -a_offset -0.2"], says="-unscale"),
    *_gdal(["rgb.png -ot CFloat32"], says="complex"),
    *_gdal(["rgb.png -b 1 -b 2 -colorinterp undefined,undefined"], says="--bands"),
    *_each(
        "gdal",
        "tif",
        f"gdal_translate -q holes.png {_FLOAT} {_UTM} step.tif && "
        "gdalwarp -q -srcnodata 0 -wo UNIFIED_SRC_NODATA=YES {} step.tif OUT",
        [
            "-dstnodata -9999",
            "-dstnodata nan -co COMPRESS=LERC -co INTERLEAVE=BAND",
            "-dstnodata -3.4028234663852886e+38 -t_srs EPSG:4326",
        ],
    ),
    *_gdal([f"rgb.png {_UTM}", "deep.png", "palette.png", "holes.png -a_nodata 0"], "png"),
    *_gdal(["rpc.vrt", f"rgb.png {_POINTS}", "grey.png -scale 0 255 0 15 +NBITS=4"], "png"),
    *_each("gdal", "png", "gdal_translate -q rgb.png {} OUT", [_LAEA]),
    *_gdal([f"rgb.png {_UTM} +WORLDFILE=YES --config GDAL_PAM_ENABLED NO"], "jpg", within=2),
    *_gdal([f"rgb.png {_UTM} +PROGRESSIVE=ON"], "jpg", within=2),
    *_gdal(["cut.png -b 1 -b 2 -b 3 -mask 4"], "jpg", says="GDAL mask", is_compared=False),
    *_gdal([f"rgb.png {_UTM}", "palette.png", "grey.png"], "bmp"),
    *_gdal(["palette.png", "palette.png +INTERLACING=YES -a_nodata 3"], "gif"),
    *_gdal(["rgb.png +QUALITY=90", "rgba.png +LOSSLESS=YES"], "webp"),
    *_gdal(["rgb.png -of PNM", "deep.png -of PNM"], "ppm"),
    *_gdal(["rgb.png", "deep.png +REVERSIBLE=YES +QUALITY=100", f"rgb.png {_UTM}"], "jp2"),
]

VIPS = [
    *_vips(
        "tif", "rgb.png", [f"compression={name}" for name in ("lzw", "zstd", "webp", "packbits")]
    ),
    *_vips("tif", "rgb.png", ["tile,pyramid,tile-width=16,tile-height=16", "tile,pyramid,subifd"]),
    *_vips("tif", "rgb.png", ["bigtiff,properties", "profile=p3"], within=1.5),
    *_vips("tif", "rgb.png", ["compression=jpeg", "compression=jpeg,Q=95,tile"], within=2),
    *_vips("tif", "rgb.png", ["compression=jp2k,tile", "compression=jp2k,tile,lossless"], within=2),
    *_vips("tif", "deep.png", ["compression=jp2k,tile", "compression=deflate"]),
    *_vips("tif", "rgba.png", ["compression=jp2k,tile", "compression=webp,lossless", "tile"]),
    *_vips("tif", "grey.png", ["bitdepth=1,compression=ccittfax4", "bitdepth=2", "miniswhite"]),
    *_vips("tif", "grey.png", ["bitdepth=4,miniswhite", "compression=jp2k,tile"]),
    *_vips("tif", "grey_alpha.png", ["compression=lzw"]),
    *_each(
        "vips", "tif", "vips colourspace {}", ["rgb.png OUT lab", "rgba.png OUT lab"], within=1.5
    ),
    *_each("vips", "tif", "vips colourspace {} OUT labs", ["rgb.png", "rgba.png"], within=1.5),
    Recipe("vips", "tif", "vips colourspace rgb.png OUT labq", 2.5, "--from lab:d65"),
    Recipe("vips", "tif", "vips colourspace rgb.png OUT labq", says="lab:d65", is_compared=False),
    Recipe("vips", "tif", "vips colourspace rgb.png OUT scrgb", says="linear", is_compared=False),
    Recipe("vips", "tif", "vips colourspace rgba.png OUT scrgb", says="alpha", is_compared=False),
    Recipe("vips", "tif", "vips colourspace rgb.png OUT xyz", says="cannot decode.*sgilog"),
    *_vips("png", "rgb.png", ["interlace", "palette,bitdepth=4", "profile=p3"], within=1.5),
    *_vips("png", "rgba.png", ["palette", "filter=all"]),
    *_vips("png", "grey.png", ["bitdepth=1", "bitdepth=2"]),
    *_vips("jpg", "rgb.png", ["Q=95", "interlace", "restart-interval=2", "profile=p3"], within=2),
    *_vips("webp", "rgba.png", ["Q=80", "lossless", "near-lossless"]),
    *_vips("gif", "cut.png", ["dither=0"]),
    *_vips("ppm", "rgb.png", ["ascii"]),
    *_vips("ppm", "deep.png", ["strip"]),
    *_vips("pgm", "grey.png", ["ascii"]),
    *_vips("jp2", "rgb.png", ["lossless", "Q=40"], within=3),
    *_vips("jxl", "rgb.png", ["lossless", "Q=90"], within=2),
    *_vips("avif", "rgb.png", ["Q=95", "lossless"], within=5),
    *_vips("heic", "rgb.png", ["Q=95,bitdepth=8"], within=3),
]

MAGICK = [
    *_magick(
        "tif", [f"rgb.png -compress {name}" for name in ("none", "lzw", "rle", "zstd", "lzma")]
    ),
    *_magick(
        "tif", ["rgb.png -compress jpeg", "rgb.png -colorspace YCbCr -compress jpeg"], within=2
    ),
    *_magick("tif", [f"deep.png -depth {bits}" for bits in (4, 10, 12, 14, 16, 32)]),
    *_magick("tif", [f"deep.png -depth {bits} {_AS_FLOAT}" for bits in (16, 32, 64)]),
    *_magick("tif", [f"deep.png -depth 24 {_AS_FLOAT}"], says="cannot decode.*float24"),
    *_magick("tif", ["deep.png -depth 24 -define tiff:endian=msb"], says="byte order"),
    *_magick(
        "tif",
        [
            "rgb.png -interlace plane",
            "deep.png -define tiff:endian=msb -define tiff:tile-geometry=32x16",
            "rgb.png -define tiff:fill-order=lsb -compress lzw",
            "rgb.png -orient right-top",
            "rgb.png -orient bottom-left",
            "rgb.png -colors 16 -type palette",
            "cut.png -colors 64 -type PaletteAlpha",
            "grey.png -define quantum:polarity=min-is-white",
            "grey.png -monochrome -compress fax",
            "grey.png -monochrome -compress group4",
            "grey_alpha.png",
            "rgba.png -define tiff:alpha=unassociated",
        ],
    ),
    *_magick("tif", ["rgb.png -colorspace YCbCr"], within=1.5),
    # ImageMagick's a and b are up to half a unit off TIFF's, which shows in a dark channel.
    *_magick("tif", [f"deep.png -colorspace Lab -depth {bits}" for bits in (8, 16)], within=9),
    *_magick("tif", [f"rgba.png -colorspace Lab -depth 32 {_AS_FLOAT}"], within=1),
    *_magick("tif", ["rgb.png -colorspace CMYK"], says="--from FILE.icc"),
    *_magick("tif", ["deep.png -define quantum:format=signed"], says="--max-value"),
    *_magick("tif", ["rgb.png -define ptif:pyramid=16x3"], "ptif:"),
    *_magick("tif", ["deep.png"], "tiff64:"),
    *_magick("png", ["rgb.png -interlace png", "deep.png", "grey.png -depth 4", "grey_alpha.png"]),
    *_magick("png", ["cut.png"], "png8:"),
    *_magick("png", ["cut.png"], "png24:"),
    *_magick("png", ["rgba.png"], "png64:"),
    *_magick(
        "jpg", [f"rgb.png -sampling-factor {each}" for each in ("1x1", "2x1", "4x1")], within=2
    ),
    *_magick("jpg", ["grey.png", "rgb.png -interlace jpeg"], within=2),
    *_magick("jpg", ["rgb.png -colorspace CMYK"], says="--from FILE.icc"),
    *_magick("bmp", ["rgb.png", "rgba.png", "rgb.png -colors 200 -compress rle"]),
    *_magick("bmp", ["rgb.png -colors 16", "grey.png -monochrome"], "bmp3:"),
    *_magick("bmp", ["rgb.png"], "bmp2:"),
    *_magick("bmp", [f"rgb.png -define bmp:subtype=RGB{bits}" for bits in (565, 555)], within=1.5),
    *_magick("gif", ["rgb.png", "cut.png -interlace gif"]),
    *_magick("webp", ["rgb.png", "rgba.png -define webp:lossless=true"]),
    *_magick("ppm", ["rgb.png -compress none", "deep.png -depth 10"]),
    *_magick("pgm", ["grey.png -depth 4"]),
    *_magick("pbm", ["grey.png", "grey.png -compress none"]),
    *_magick("jp2", ["deep.png", "rgba.png"]),
]

FFMPEG = [
    *_ffmpeg("tif", ["rgb24", "rgb48le", "gray", "gray16le", "pal8", "monob", "monow"]),
    *_ffmpeg("tif", ["rgba", "rgba64le", "ya8"], "rgba.png"),
    *_ffmpeg("tif", [f"rgb24 -compression_algo {name}" for name in ("raw", "lzw", "deflate")]),
    *_ffmpeg("tif", ["yuv444p", "yuv444p -compression_algo lzw"], within=2),
    *_ffmpeg(
        "tif", ["yuv420p", "yuv422p -compression_algo deflate", "yuv440p"], _WHOLE_BLOCKS, within=8
    ),
    *_ffmpeg("tif", ["yuv411p", "yuv410p"], _WHOLE_BLOCKS, within=16),
    *_ffmpeg("png", ["rgb24 -pred mixed", "rgb48be", "gray16be", "pal8", "monob"]),
    *_ffmpeg("png", ["rgba64be", "ya16be"], "rgba.png"),
    *_ffmpeg("jpg", ["yuvj444p -q:v 2"], within=3),
    *_ffmpeg("jpg", ["yuvj420p -q:v 2", "yuvj422p -q:v 2"], _WHOLE_BLOCKS, within=8),
    *_ffmpeg("jpg", ["yuv444p -q:v 2 -strict unofficial -color_range tv"], within=3),
    *_ffmpeg("bmp", ["bgr24", "pal8", "gray", "monob", "rgb565le", "rgb555le"]),
    # ffmpeg widens 4 bits by a shift, so its white is 240.
    *_ffmpeg("bmp", ["rgb444le"], within=15.1),
    *_ffmpeg("bmp", ["bgra"], "rgba.png", says="left out", is_compared=False),
    *_ffmpeg("gif", ["rgb8", "gray"]),
    *_ffmpeg("webp", ["bgra -lossless 1"]),
    *_ffmpeg("ppm", ["rgb24", "rgb48be"]),
    *_ffmpeg("pgm", ["gray16be"]),
    *_ffmpeg("pbm", ["monow"]),
    *_ffmpeg("jp2", ["rgb24"], within=2),
]

TIFFCP = [
    *_tiffcp("rgb.tif", [f"-c {name}" for name in ("lzw", "lzw:2", "zip:2", "packbits", "zstd")]),
    *_tiffcp("rgb.tif", ["-c lzma:2", "-c lerc", "-c webp", "-8 -B", "-r 1", "-t -w 32 -l 16"]),
    *_tiffcp(
        "rgb.tif", ["-p separate", "-p separate -t -c lzw", "-f lsb2msb", "-f lsb2msb -c zip"]
    ),
    *_tiffcp("rgb.tif", ["-c jpeg -r 16", "-c jpeg:r -r 16", "-c jpeg:95 -t"], within=2),
    *_tiffcp("rgb.tif", ["-c jpeg:r -p separate -r 16"], within=2),
    *_tiffcp("ycbcr.tif", ["-c none", "-c jpeg -t"], within=2),
    *_tiffcp("fax.tif", ["-c g3", "-c g3:2d", "-c g3:2d:fill", "-c g4", "-c g4 -f lsb2msb -t"]),
    *_tiffcp("deep.tif", ["-B -c lzw:2", "-c zip -t -8"], "gdal"),
]

RECIPES = {"GDAL": GDAL, "libvips": VIPS, "ImageMagick": MAGICK, "ffmpeg": FFMPEG, "tiffcp": TIFFCP}
