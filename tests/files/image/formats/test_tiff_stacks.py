"""OME, ImageJ and other stacks, and slides."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.engine.resolve.declared import Axis
from mact_cli.errors import MactError
from tests.files.pictures import converted, headers, noise, pages, pixels, tiff
from tests.support import CASES, RED

PLANES = noise((4, 5, 6), np.uint16)


def stack(array, kind="ome", photometric="minisblack", resolution=None, **metadata):
    keywords = {kind: True} if kind else {}
    layout = {"photometric": photometric, "resolution": resolution, "metadata": metadata}
    tifffile.imwrite("stack.tif", array, **layout, **keywords)
    return Path("stack.tif").read_bytes()


def ome(planes, pixels_element, inside="<TiffData/>"):
    xml = f'<OME UUID="own"><Image><Pixels {pixels_element}>{inside}</Pixels></Image></OME>'
    return tiff((planes[0], {"description": xml}), *planes[1:])


def placement(data, **keywords):
    return headers(data, **keywords).pages[0].declared.placement


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("bands", [None, "1,2,3"])
def test_channel_planes_named_red_green_and_blue_are_one_picture(bands):
    data = (CASES / "planes.ome.tif").read_bytes()
    assert pixels(data, bands=bands).shape == (16, 16, 3)
    assert_allclose(converted(data, bands=bands)[0, 0], RED, atol=2e-3)


def test_channels_are_joined_in_the_order_of_their_names():
    data = stack(PLANES, axes="CYX", Channel={"Name": ["DAPI", "Blue", "Green", "Red"]})
    assert_array_equal(pixels(data), np.dstack(PLANES[[3, 2, 1]]))
    assert "1 DAPI" in headers(data).notes[0]
    with pytest.raises(MactError, match=r"4 bands \(1 DAPI.*names band 5"):
        headers(data, bands=5)


def test_interleaved_channels_have_names_too():
    names = "".join(f'<Channel Name="{name}"/>' for name in ("blue", "green", "red"))
    stored = noise((5, 6, 3))
    data = ome([stored], 'SizeX="6" SizeY="5" SizeC="3"', f"{names}<TiffData/>")
    assert_array_equal(pixels(data), stored[..., ::-1])


@pytest.mark.parametrize(
    ("kind", "axes"),
    [("ome", "TZC"), ("ome", "CTZ"), ("ome", "ZCT"), ("imagej", "TZC"), (None, "TCZ")],
)
def test_bands_joins_channel_planes_wherever_their_axis_lies(kind, axes):
    sizes = {"T": 2, "Z": 3, "C": 4}
    array = noise([*(sizes[axis] for axis in axes), 5, 6])
    data = stack(array, kind, axes=f"{axes}YX")
    assert "--bands" in headers(data).warnings[0]
    assert_array_equal(np.array(pages(data))[..., 0], array.reshape(-1, 5, 6))

    joined = np.moveaxis(array, axes.index("C"), -1).reshape(-1, 5, 6, 4)
    assert_array_equal(pages(data, bands="4,1,1"), joined[..., [3, 0, 0]])
    assert_array_equal(pages(data, bands=2), joined[..., [1, 1, 1]])
    others = tuple(Axis(axis, sizes[axis]) for axis in axes if axis != "C")
    assert placement(data, bands=2).axes == others


def test_bands_takes_plain_grey_pages_as_planes_but_not_slices():
    assert_array_equal(pixels(tiff(*PLANES), bands="3,2,1"), np.dstack(PLANES[2::-1]))
    assert len(pages(tiff(*PLANES), bands=1)) == 4
    with pytest.raises(MactError, match="it has 1 band,"):
        headers(stack(PLANES, axes="ZYX"), bands="1,2,3")


def test_tiff_data_says_where_each_plane_is_and_which_lie_elsewhere():
    runs = "".join(f'<TiffData IFD="{2 - c}" FirstC="{c}"/>' for c in range(3))
    runs += '<TiffData FirstT="1" PlaneCount="3"><UUID FileName="b.tif">other</UUID></TiffData>'
    data = ome(PLANES[:3], 'SizeX="6" SizeY="5" SizeC="3" SizeT="2"', runs)
    assert_array_equal(pixels(data, bands="1,2,3"), np.dstack(PLANES[2::-1]))
    assert "3 of its OME image's 6 planes" in headers(data).notes[0]


def test_ome_metadata_that_cannot_be_used_is_named():
    stale = ome(PLANES[:1], 'SizeX="600" SizeY="500" PhysicalSizeX="1"')
    assert "another size" in headers(stale).notes[0]
    assert placement(stale).resolution == (1, 1, 1)
    assert "malformed" in headers(ome(PLANES[:1], "<")).warnings[0]
    companion = tiff(PLANES[0], description='<OME><BinaryOnly MetadataFile="a.ome"/></OME>')
    assert "companion" in headers(companion).notes[0]


def test_significant_bits_set_the_full_scale(mact):
    assert_allclose(converted((CASES / "twelve.ome.tif").read_bytes())[0, 0], RED, atol=2e-3)
    stack(PLANES[0], SignificantBits=12)
    assert "exceed the 12 significant bits" in mact("convert", "stack.tif").err


def test_pixel_sizes_become_the_resolution():
    def resolution(data):
        return pytest.approx(placement(data).resolution)

    in_nanometres = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
    assert resolution(stack(PLANES[0], **in_nanometres)) == (40000, 20000, 3)
    for unit, expected in [("micron", 40000), ("_u00B5m", 40000), ("mm", 40)]:
        data = stack(PLANES[0], "imagej", resolution=(4, 4), unit=unit)
        # Some releases of tifffile would escape ImageJ's backslash.
        assert resolution(data.replace(b"_u00", b"\\u00")) == (expected, expected, 3)
    assert "parsec" in headers(stack(PLANES[0], "imagej", unit="parsec")).notes[0]

    aperio = "Aperio Image Library\n60x50 [0,0 {}] (240x240) JPEG|AppMag = 20|MPP = 0.5000"
    assert resolution(tiff(PLANES[0], description=aperio.format("6x5"))) == (20000, 20000, 3)
    assert (
        "MPP is left out" in headers(tiff(PLANES[0], description=aperio.format("12x10"))).notes[0]
    )


def test_an_imagej_calibration_is_named():
    assert "calibration" in headers(stack(PLANES[0], "imagej", cf=0, c0=-32768, c1=1)).warnings[0]


def test_a_stacks_axes_and_scale_pass_through_our_record(mact):
    steps = {"finterval": 2.5, "spacing": 300, "unit": "nm"}
    stack(noise((2, 3, 5, 6, 3)), "imagej", "rgb", (0.004, 0.004), axes="TZYXS", **steps)
    mact("convert", "stack.tif", "-o", "lab.tif")
    mact("convert", "lab.tif", "--to", "rgb", "-o", "back.tif")
    with tifffile.TiffFile("back.tif") as file:
        assert file.pages[0].resolution == (40000, 40000)
        assert json.loads(file.pages[0].description)["axes"] == [
            {"name": "T", "size": 2, "step": 2.5, "unit": "s"},
            {"name": "Z", "size": 3, "step": 0.3, "unit": "µm"},
        ]
        one_page = tiff(file.pages[0].asarray(), description=file.pages[0].description)
    assert placement(one_page).axes == ()
    assert "2 T × 3 Z" in mact("convert", CASES / "scale.ome.tif", "-o", "o.npy").err
    assert placement((CASES / "scale.ome.tif").read_bytes()).resolution == (40000, 40000, 3)


# tifffile reads more of MetaMorph's tag than this file gives it.
@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:invalid value")
def test_planes_behind_a_single_directory_are_read():
    tifffile.imwrite("a.tif", PLANES, photometric="minisblack", truncate=True)
    assert_array_equal(np.array(pages(Path("a.tif").read_bytes()))[..., 0], PLANES)

    metamorph = [(33628, "2I", 1, (999, 0)), (33629, "2I", 4, (1,) * 8)]
    data = tiff(PLANES[0], extratags=metamorph) + PLANES[1:].tobytes()
    assert_array_equal(np.array(pages(data))[..., 0], PLANES)


def test_a_slides_other_regions_are_named(mact):
    assert "2 (150 × 128)" in mact("convert", CASES / "two_regions.scn", "-o", "o.tif").err
    scan, keywords = noise((64, 96, 3)), {"tile": (16, 16), "description": "Aperio Image Library"}
    assert not headers(tiff(scan, scan[::4, ::4], **keywords)).warnings
    assert "1 (32 × 64)" in headers(tiff(scan, scan[:, :32], **keywords)).warnings[0]
