"""GeoTIFF and GDAL: masks, bands, the files beside a picture, and what GDAL sees of our output."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from mact_cli.files.image import rows
from tests.files.pictures import converted, gdal_tags, headers, noise, pixels, tiff
from tests.support import CASES, RED

PLAIN = noise((37, 53, 3))
IS_VALID = noise((37, 53)) > 100
BANDS = {"photometric": "minisblack", "planarconfig": 1}
WORLD = "0.5\n0\n0\n-0.5\n100.25\n199.75\n"
UTM = 'PROJCS["WGS 84 / UTM zone 32N",GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]],AUTHORITY["EPSG","32632"]]'  # noqa: E501

needs_gdal = pytest.mark.skipif(not shutil.which("gdalinfo"), reason="needs gdal-bin")


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_PIXELS", 53 * 7)


def has_colour(data, **keywords):
    return ~np.isnan(converted(data, **keywords)[..., 0])


def tags_of(path):
    with tifffile.TiffFile(path) as file:
        return {tag.code: tag.value for tag in file.pages[0].tags}


def gdalinfo(path, *options):
    return json.loads(subprocess.check_output(["gdalinfo", "-json", *options, path]))


def test_a_cloud_optimised_geotiffs_mask():
    data = (CASES / "cog_mask.tif").read_bytes()
    lab = converted(data)
    assert np.isnan(lab[0, 0]).all()
    assert_allclose(lab[0, 60], (52.461, 56.448, -19.591), atol=1.5)
    assert not headers(data).notes
    assert has_colour(data, nodata="none").all()


@pytest.mark.parametrize("layout", [{"rowsperstrip": 5}, {"tile": (16, 32)}], ids=str)
def test_a_mask_page_belongs_to_the_picture_before_it(layout):
    mask = (IS_VALID, {"subfiletype": 4, "photometric": "mask", "compression": "zlib", **layout})
    data = tiff(PLAIN, mask, PLAIN)
    assert_array_equal(has_colour(data), IS_VALID)
    assert_array_equal(converted(data)[IS_VALID], converted(tiff(PLAIN))[IS_VALID])
    assert headers(data).conversions[1].gaps is None
    turned = tiff((PLAIN, {"extratags": [(274, "H", 1, 6)]}), mask)
    assert_array_equal(has_colour(turned), np.rot90(IS_VALID, -1))
    assert "not applied" in headers(tiff(PLAIN[:9], mask)).warnings[0]


def test_missing_tiles_have_no_colour():
    data = (CASES / "unscanned.svs").read_bytes()
    assert has_colour(data).tolist() == [[True] * 64 + [False] * 64] * 64
    assert "1 of its 2 tiles" in headers(data).notes[0]


def test_a_tile_that_only_some_planes_lack_is_zero_in_those(tmp_path):
    full = np.full((16, 16), 255, np.uint8)
    layout = {"shape": (3, 16, 32), "dtype": "uint8", "tile": (16, 16), "planarconfig": 2}
    tiles = iter([full, None, None, None, None, None])
    tifffile.imwrite(tmp_path / "a.tif", tiles, photometric="rgb", compression="zlib", **layout)
    lab = converted((tmp_path / "a.tif").read_bytes())
    assert_allclose(lab[0, [0, 16]], [RED, [np.nan] * 3], atol=2e-3)


def test_a_palettes_nodata_is_an_index():
    keywords = {"photometric": "palette", "colormap": np.zeros((3, 256), np.uint16)}
    data = tiff(np.uint8([[0, 1, 2]]), extratags=[(42113, "s", 0, "1")], **keywords)
    for said, expected in [(None, [1, 0, 1]), (0, [0, 1, 1]), ("none", [1, 1, 1])]:
        assert has_colour(data, nodata=said)[0].tolist() == expected


def test_nodata_values_gives_each_band_its_own():
    tag = (42112, "s", 0, '<GDALMetadata><Item name="NODATA_VALUES">1 2 3</Item></GDALMetadata>')
    data = tiff(np.uint8([[(1, 2, 3), (1, 1, 1), (1, 2, 4)]]), extratags=[tag])
    assert has_colour(data)[0].tolist() == [False, True, True]


def test_gdals_roles_give_the_order_of_bands():
    assert_allclose(converted((CASES / "bgr_bands.tif").read_bytes())[0, 0], RED, atol=2e-3)
    data = (CASES / "rgb_nir.tif").read_bytes()
    assert_allclose(converted(data)[0, 0], RED, atol=2e-3)
    assert_allclose(converted(data, bands="2,1,3")[0, 0], (87.736, -86.182, 83.187), atol=0.01)


@pytest.mark.parametrize(
    ("said", "keywords", "expected"),
    [
        ({"colorinterp": ["Alpha", "Red", "Green", "Blue"]}, {}, [1, 2, 3, 0]),
        ({"colorinterp": ["Blue", "", "Red", "NIR"]}, {"extrasamples": [2]}, [2, 1, 0]),
        ({"description": ["R", "G", "B", "Near infrared"]}, {"extrasamples": [2]}, [0, 1, 2]),
        ({"description": ["B2 (blue)", "B3 (green)", "red edge", "B4 (red)"]}, BANDS, [3, 1, 0]),
        ({"description": ["one", "two", "three", "four"]}, {"extrasamples": [2]}, [0, 1, 2, 3]),
    ],
)
def test_roles_and_names_pick_colour_and_alpha(said, keywords, expected):
    stored = noise((3, 5, 4))
    data = tiff(stored, extratags=gdal_tags(**said), **keywords)
    assert_array_equal(pixels(data), stored[..., expected])
    assert not headers(data).warnings


def test_false_colour_and_unreadable_metadata_are_named():
    data = tiff(PLAIN, extratags=gdal_tags(description=["NIR", "Red", "Green"]))
    assert "(1 NIR, 2 Red, 3 Green) are not red" in headers(data).warnings[0]
    assert not headers(data, bands="1,2,3").warnings
    assert "GDAL metadata" in headers(tiff(PLAIN, extratags=[(42112, "s", 0, "<a")])).warnings[0]


def test_gdals_scale_and_offset_are_named():
    scaled = tiff(PLAIN, extratags=gdal_tags(scale=[0.005] * 3))
    assert "--max-value 200" in headers(scaled).warnings[0]
    assert not headers(scaled, max_value=200).warnings
    shifted = tiff(PLAIN, extratags=gdal_tags(offset=[-0.1] * 3))
    assert "-unscale" in headers(shifted, max_value=200).warnings[0]


def convert_beside(mact, name, sidecars, data=None):
    """The output's tags, and what was said."""
    if data:
        Path(name).write_bytes(data)
    else:
        Image.fromarray(PLAIN).save(name)
    for sidecar, text in sidecars.items():
        Path(sidecar).write_bytes(text if isinstance(text, bytes) else text.encode())
    said = mact("convert", name, "-o", "o.tif").err
    return tags_of("o.tif"), said


@pytest.mark.parametrize(
    ("name", "world", "text"),
    [
        ("a.tif", "a.tfw", WORLD),
        ("a.png", "a.pgw", WORLD.replace(".", ",").replace("\n", "\r\n\r\n")),
        ("A.JPG", "A.JGW", WORLD.encode("utf-16")),
        ("a.jpeg", "a.jpegw", f"\ufeff{WORLD}"),
        ("a.b.bmp", "a.b.wld", WORLD),
    ],
)
def test_a_world_file_beside_any_format(mact, name, world, text):
    tags, _ = convert_beside(mact, name, {world: text, f"{Path(name).stem}.prj": UTM})
    assert tags[33550] == (0.5, 0.5, 0)
    assert tags[33922] == (0, 0, 0, 100, 200, 0)
    assert tags[34735][-4:] == (3072, 0, 1, 32632)
    assert "georeferencing is left out" in mact("convert", name, "-o", "o.npy").err


def test_an_aux_file_outranks_tags_and_they_outrank_a_world_file(mact):
    data = tiff(PLAIN, extratags=[(33550, 12, 3, (9, 9, 0)), (33922, 12, 6, (0,) * 6)])
    assert convert_beside(mact, "a.tif", {"a.tfw": WORLD}, data)[0][33550] == (9, 9, 0)
    aux = "<PAMDataset><GeoTransform>1, 2, 3, 4, 5, 6</GeoTransform></PAMDataset>"
    tags, _ = convert_beside(mact, "a.tif", {"a.tif.aux.xml": aux}, data)
    assert 33550 not in tags
    assert np.ravel(tags[34264])[:8].tolist() == [2, 3, 0, 1, 5, 6, 0, 4]


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_an_aux_file_gives_roles_and_nodata(mact, name):
    band = '<PAMRasterBand band="{}"><NoDataValue>0</NoDataValue><ColorInterp>{}</ColorInterp>'
    roles = enumerate(["Blue", "Green", "Red"], 1)
    aux = "".join(f"{band.format(*each)}</PAMRasterBand>" for each in roles)
    Path(f"{name}.aux.xml").write_text(f"<PAMDataset>{aux}</PAMDataset>")
    Image.fromarray(np.uint8([[(0, 0, 0), (0, 0, 255)]])).save(name)
    mact("convert", name, "-o", "o.npy")
    assert_allclose(np.load("o.npy")[0], [[np.nan] * 3, RED], atol=2e-3)


def test_a_mask_file(mact):
    convert_beside(mact, "a.png", {"a.png.msk": tiff(IS_VALID * np.uint8(255), tile=(16, 16))})
    assert_array_equal(np.isnan(tifffile.imread("o.tif")[..., 0]), ~IS_VALID)


def test_rpcs_come_from_a_tag_or_either_kind_of_file(mact):
    numbers = [-1, -1, *range(1, 91)]
    scalars = [(a, b) for b in ("OFF", "SCALE") for a in ("LINE", "SAMP", "LAT", "LONG", "HEIGHT")]
    lists = [f"{a}_{b}" for a in ("LINE", "SAMP") for b in ("NUM", "DEN")]
    keys = ["_".join(each) for each in scalars]
    keys += [f"{name}_COEFF_{term}" for name in lists for term in range(1, 21)]
    text = "".join(f"{key}: +{n:06.1f} pixels\n" for n, key in enumerate(keys, 1))
    rpb = 'satId = "QB02";\nBEGIN_GROUP = IMAGE\n'
    for number, (axis, what) in enumerate(scalars, 1):
        rpb += f"\t{axis.lower()}{what.replace('OFF', 'Offset')} = {number};\n"
    for index, name in enumerate(lists):
        terms = ",\n".join(f"\t\t{11 + 20 * index + term:+E}" for term in range(20))
        rpb += f"\t{name.replace('_', '')}Coef = (\n{terms});\n"

    tagged = tiff(PLAIN, extratags=[(50844, 12, 92, numbers)])
    for arguments in [
        ("a.tif", {}, tagged),
        ("b.png", {"b_RPC.TXT": text}),
        ("c.jpg", {"c.RPB": rpb}),
    ]:
        assert list(convert_beside(mact, *arguments)[0][50844]) == numbers


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.pgw", "1\n2\n3\n"),
        ("a.pgw", "0\n" * 6),
        ("a.png.aux.xml", "<PAMDataset>"),
        ("a.png.msk", "no"),
        ("a.rpb", "lineOffset = 1;"),
        ("a.tab", "!table"),
    ],
)
def test_a_sidecar_that_cannot_be_used_is_named(mact, name, text):
    tags, said = convert_beside(mact, "a.png", {name: text})
    assert name in said
    assert 33922 not in tags


def test_turning_a_picture_upright_voids_its_world_file(mact):
    data = tiff(PLAIN, extratags=[(274, "H", 1, 3)])
    tags, said = convert_beside(mact, "a.tif", {"a.tfw": WORLD}, data)
    assert "georeferencing beside it is left out" in said
    assert 33922 not in tags


@pytest.mark.parametrize("compress", ["none", "deflate", "lzw"])
@pytest.mark.parametrize("side", [16, 48, 64])
def test_tiles_hold_what_strips_do(mact, compress, side):
    Path("a.tif").write_bytes(tiff(PLAIN, PLAIN[::-1]))
    mact("convert", "a.tif", "-o", "strips.tif")
    mact("convert", "a.tif", "--tile", side, "--compress", compress, "-o", "tiles.tif")
    assert tags_of("tiles.tif")[322] == side
    assert_array_equal(tifffile.imread("tiles.tif"), tifffile.imread("strips.tif"))


def test_tiles_that_cannot_be_written_are_refused(mact):
    pink = CASES / "pink.png"
    assert "multiple of 16" in mact("convert", pink, "--tile", 100, "-o", "o.tif", code=2).err
    assert "for TIFF" in mact("convert", pink, "--tile", 16, "-o", "o.npy", code=2).err


@needs_gdal
def test_gdal_sees_our_names_tiles_nodata_and_place(mact):
    mact("convert", CASES / "nodata_zero.tif", "--tile", 16, "-o", "o.tif")
    bands = gdalinfo("o.tif", "-stats")["bands"]
    assert [band["description"] for band in bands] == ["L", "a", "b"]
    assert bands[0]["metadata"][""]["STATISTICS_VALID_PERCENT"] == "50"
    mact("convert", CASES / "world.tif", "-o", "w.tif")
    assert gdalinfo("w.tif")["geoTransform"] == pytest.approx([250000, 0.2, 0, 5887000, 0, -0.2])
