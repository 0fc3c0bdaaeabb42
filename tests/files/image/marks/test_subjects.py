"""Regions follow the pixels: each is held against a patch that Pillow turns."""

import io
import re

import numpy as np
import pytest
from PIL import Image, ImageOps

from tests.files.containers import case, coded_item, heif
from tests.files.pictures import by_pillow

WIDTH, HEIGHT = 80, 40
LEFT, TOP, WIDE, TALL = 8, 4, 21, 11
X, Y, W, H = (LEFT + WIDE / 2) / WIDTH, (TOP + TALL / 2) / HEIGHT, WIDE / WIDTH, TALL / HEIGHT
PICTURE = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
PICTURE[TOP : TOP + TALL, LEFT : LEFT + WIDE] = 255
SUBJECT_AREA = 37396


def packet(content):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description '
        'xmlns:m="http://www.metadataworkinggroup.com/schemas/regions/" '
        'xmlns:a="http://ns.adobe.com/xmp/sType/Area#" xmlns:e="http://ns.adobe.com/exif/1.0/" '
        'xmlns:d="http://ns.adobe.com/xap/1.0/sType/Dimensions#" '
        'xmlns:MP="http://ns.microsoft.com/photo/1.2/" '
        'xmlns:r="http://ns.microsoft.com/photo/1.2/t/Region#" '
        'xmlns:i="http://iptc.org/std/Iptc4xmpExt/2008-02-29/">'
        f"{content}<i:Event>Fête &amp; fair</i:Event></rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


REGIONS = packet(
    f'<m:Regions><m:AppliedToDimensions d:w="{WIDTH}" d:h="{HEIGHT}"/>'
    f'<m:Area a:x="{X}" a:y="{Y}" a:w="{W}" a:h="{H}"/></m:Regions>'
    f"<MP:RegionInfo><r:Rectangle>{LEFT / WIDTH}, {TOP / HEIGHT}, {W}, {H}</r:Rectangle>"
    "</MP:RegionInfo><i:ImageRegion>"
    f'<i:RegionBoundary i:rbShape="rectangle" i:rbUnit="pixel" i:rbX="{LEFT}" i:rbY="{TOP}" '
    f'i:rbW="{WIDE}" i:rbH="{TALL}"/><i:RegionBoundary i:rbShape="circle" i:rbUnit="relative" '
    f'i:rbX="{X}" i:rbY="{Y}" i:rbRx="{4 / WIDTH}"/></i:ImageRegion>'
    f"<e:SubjectLocation><rdf:Seq><rdf:li>{LEFT + 10}</rdf:li><rdf:li>{TOP + 5}</rdf:li>"
    "</rdf:Seq></e:SubjectLocation>"
)


def exif(orientation):
    tags = Image.Exif()
    tags[274], tags[0x8769] = orientation, {SUBJECT_AREA: (LEFT + 10, TOP + 5, WIDE, TALL)}
    return tags.tobytes()


@pytest.fixture
def finished(mact, tmp_path):
    def convert(data):
        (tmp_path / "in").write_bytes(data)
        outcome = mact("convert", "in", "--to", "srgb", "-o", "out.png")
        return Image.open(io.BytesIO((tmp_path / "out.png").read_bytes())), outcome.err

    return convert


def assert_regions_fit(result):
    left, top, right, bottom = result.convert("L").point(lambda code: code > 128).getbbox()
    (width, height), wide, tall = result.size, right - left, bottom - top
    x, y, w, h = (
        (left + right) / 2 / width,
        (top + bottom) / 2 / height,
        wide / width,
        tall / height,
    )
    centre = (left + wide // 2, top + tall // 2)
    regions = result.info["xmp"].decode().partition("<m:Regions>")[2]
    assert [float(each) for each in re.findall(r"[\d.]+", regions)] == pytest.approx(
        [
            *(width, height, x, y, w, h),
            *(left / width, top / height, w, h),
            *(left, top, wide, tall, x, y, 4 / width),
            *centre,
        ]
    )
    assert "Fête &amp; fair" in regions
    assert result.getexif().get_ifd(0x8769)[SUBJECT_AREA] == (*centre, wide, tall)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_kind_of_region_turns_with_the_pixels(finished, orientation):
    data = by_pillow(PICTURE, "WEBP", lossless=True, exif=exif(orientation), xmp=REGIONS)
    result, said = finished(data)
    assert result.tobytes() == ImageOps.exif_transpose(Image.open(io.BytesIO(data))).tobytes()
    assert_regions_fit(result)
    assert "note" not in said


def avif(*properties):
    import imagecodecs

    coded = coded_item(bytes(imagecodecs.avif_encode(PICTURE, speed=10)))
    about = {"references": {b"cdsc": [1]}}
    return heif(
        {**coded, "properties": [*coded["properties"], *properties]},
        {"kind": b"Exif", "content": b"\0\0\0\6" + exif(1), **about},
        {"kind": b"mime", "content": REGIONS, "content_type": b"application/rdf+xml", **about},
    )


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirror", [[], [(b"imir", b"\1")]])
def test_so_they_do_where_the_decoder_turns_them(finished, turns, mirror):
    assert_regions_fit(finished(avif((b"irot", bytes([turns])), *mirror))[0])


def test_a_face_as_exiftool_writes_it(finished):
    xmp = finished(case("faces.jpg"))[0].info["xmp"].decode()
    area = dict(re.findall(r"<stArea:(\w)>([\d.]+)<", xmp))
    assert area == {"x": "0.75", "y": "0.2", "w": "0.3", "h": "0.25"}


def test_regions_that_cannot_follow_are_left_out_and_named(finished):
    crop = (b"clap", np.array([40, 1, 20, 1, 0, 1, 0, 1], ">i4").tobytes())
    result, said = finished(avif(crop))
    assert "before its crop" in " ".join(said.split())
    assert b"Region" not in result.info["xmp"].partition(b'29/">')[2]
    assert SUBJECT_AREA not in result.getexif().get_ifd(0x8769)


@pytest.mark.parametrize(
    ("xmp", "cause"),
    [
        (packet('<m:Regions><m:Area a:x="nan"/></m:Regions>'), "incomplete"),
        (REGIONS[:-9], "parsed"),
    ],
    ids=["field", "packet"],
)
def test_so_are_damaged_ones(finished, xmp, cause):
    result, said = finished(by_pillow(PICTURE, "JPEG", exif=exif(6), xmp=xmp))
    assert cause in said
    assert b"m:Area" not in result.info.get("xmp", b"")
