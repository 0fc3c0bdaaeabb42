"""Our parsers of boxes and headers, and their formats when cut or altered. All are seeded."""

import io
import random
import struct
from contextlib import suppress

import pytest

from mact_cli.errors import MactError
from mact_cli.files.image.file import ImageFile
from mact_cli.files.image.formats.boxes import MOST_BOXES, Fields, child_boxes, file_boxes
from mact_cli.files.image.formats.heif.codec_headers import av1_code_points, hevc_code_points
from mact_cli.files.image.formats.heif.items import Items
from mact_cli.files.image.formats.jp2 import read_header
from mact_cli.files.image.picture import ReadSettings
from tests.files.containers import XMP, box, dated_exif, heif, jp2
from tests.files.pictures import converted


def opened(data):
    return ImageFile(io.BytesIO(data), ReadSettings())


def spoilt(data, count, reach=None):
    """Cut short, or with a few of the first `reach` bytes changed."""
    rng = random.Random(len(data))
    for _ in range(count):
        if rng.random() < 0.2:
            yield data[: rng.randrange(len(data))]
            continue
        copy = bytearray(data)
        for _ in range(rng.choice([1, 1, 2, 6])):
            place = rng.randrange(min(reach or len(data), len(data)))
            copy[place] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
        yield bytes(copy)


def test_boxes_come_back_with_any_form_of_size():
    rng = random.Random(1)
    for _ in range(200):
        boxes = [(rng.randbytes(4), rng.randbytes(rng.randrange(20))) for _ in range(4)]
        data = b""
        for kind, content in boxes[:-1]:
            long = struct.pack(">I4sQ", 1, kind, 16 + len(content)) + content
            data += rng.choice([box(kind, content), long])
        data += rng.choice([box(*boxes[-1]), bytes(4) + b"".join(boxes[-1])])
        assert list(child_boxes(data)) == boxes
        file = opened(data)
        assert [(each.kind, each.read(file)) for each in file_boxes(file)] == boxes


def test_fields_come_back_at_any_width():
    rng = random.Random(2)
    widths = [rng.randrange(1, 70) for _ in range(300)]
    values = [rng.getrandbits(width) for width in widths]
    text = "".join(f"{value:0{width}b}" for value, width in zip(values, widths, strict=True))
    # Then 6 as a Golomb code, and -2 in three bits.
    text += "00111" + "110" + "0" * (-len(text) % 8)
    fields = Fields(int(text, 2).to_bytes(len(text) // 8))
    assert [fields.take(width) for width in widths] == values
    assert (fields.golomb(), fields.signed(3)) == (6, -2)
    with pytest.raises(MactError, match="ends early"):
        fields.take(8)


def test_items_come_back():
    rng = random.Random(3)
    for _ in range(30):
        items = [
            {
                "kind": rng.randbytes(4),
                "content": rng.randbytes(rng.randrange(1, 9)),
                "properties": [(rng.randbytes(4), rng.randbytes(3))] * rng.randrange(3),
                "references": {b"cdsc": [rng.randrange(1, 6) for _ in range(rng.randrange(3))]},
            }
            for _ in range(5)
        ]
        found = Items(opened(heif(*items)))
        for number, item in enumerate(items, 1):
            read = found.by_number[number]
            assert (read.kind, found.content(read), read.properties, read.references) == (
                *item.values(),
            )


def test_loops_and_endless_boxes_end():
    looped = heif({"kind": b"grid", "content": b"x", "references": {b"dimg": [1]}})
    with pytest.raises(MactError, match="derived from itself"):
        converted(looped)
    with pytest.raises(MactError, match="100,000 boxes"):
        list(child_boxes(box(b"free") * (MOST_BOXES + 1)))


def sample(format):
    """With most of what the format's reader looks at."""
    if format in ("avif", "heic"):
        from tests.files.image.formats.test_heif import ALPHA, P3, item

        crop = (b"clap", struct.pack(">8i", 30, 1, 20, 1, 0, 1, 0, 1))
        about = {"references": {b"cdsc": [1]}}
        return heif(
            item(format, P3, crop, (b"irot", b"\1")),
            item(format, ALPHA, references={b"auxl": [1]}),
            {"kind": b"Exif", "content": bytes(4) + dated_exif(), **about},
        )
    if format == "jxl":
        from tests.files.image.formats import test_jxl as jxl

        tagged = jxl.png(jxl.GREEN, iCCP=jxl.iccp(jxl.profile_bytes(jxl.ODD_CURVES)))
        return jxl.contained(jxl.cjxl(tagged, "-d 1"), box(b"xml ", XMP))
    if format == "jp2":
        from tests.files.image.formats.test_jp2 import codestream, noise, roles, space

        palette = box(b"pclr", struct.pack(">H4B", 4, 3, 7, 7, 7), bytes(range(12)))
        mapping = box(b"cmap", *(struct.pack(">H2B", 0, 1, column) for column in range(3)))
        fields = space(16), palette, mapping, roles((0, 3), (0, 2), (0, 1))
        return jp2(codestream(noise((8, 8), highest=3)), *fields)
    from tests.files.image.formats.test_exr import LIGHT, P3, exr

    return exr({"RGB": LIGHT}, chromaticities=P3)


def test_the_parsers_raise_only_our_errors():
    """The reader would call any other exception damage too, and so hide a mistake."""
    from tests.files.image.formats.test_heif import plain

    parsers = [
        (lambda data: Items(opened(data)), sample("avif")[:1500]),
        (av1_code_points, plain("avif")["content"][:40]),
        (hevc_code_points, dict(plain("heic")["properties"])[b"hvcC"]),
        (lambda data: read_header(opened(data)).palette(), sample("jp2")),
    ]
    for parse, data in parsers:
        parse(data)
        for altered in spoilt(data, 300):
            with suppress(MactError):
                parse(altered)


@pytest.mark.parametrize("count", [8, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("format", ["avif", "heic", "jxl", "jp2", "exr"])
def test_a_spoilt_file_gives_an_error_or_a_picture(format, count):
    data, refused = sample(format), 0
    converted(data)
    for altered in spoilt(data, count, reach=1500):
        try:
            assert converted(altered, max_pixels=10**6).ndim == 3
        except MactError:
            refused += 1
    assert refused >= count // 8
