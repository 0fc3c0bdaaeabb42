"""Every call takes every keyword that makes sense for it, and means the same by it."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.color import deltaE_ciede2000

import mact_cli as mact
from mact_cli.engine.resolve.request import Request
from mact_cli.pipeline.job import Job
from tests.support import ROOT

PIXELS = np.random.default_rng(5).integers(0, 256, (6, 70, 3), np.uint8)
CALLS = [mact.convert, mact.Converter, mact.convert_file, mact.read, mact.delta_e, mact.stats]


def keywords(call):
    return set(inspect.signature(call).parameters) - {"options"}


@pytest.fixture
def picture(tmp_path):
    Image.fromarray(PIXELS).save(tmp_path / "a.png")
    return tmp_path / "a.png"


def test_the_declaration_has_all_that_a_request_or_a_job_takes():
    private = {"follows_input", "own_label", "writes_colors", "conversion", "all_frames"}
    parsed = (keywords(Request.parse) | keywords(Job.parse)) - private - {"per_page"}
    assert parsed - {"order", "channel_axis"} == keywords(mact.convert_file) - {"input"}
    assert keywords(mact.convert) - {"pixels", "out"} == keywords(mact.Converter)
    assert keywords(mact.Converter) < keywords(mact.read)
    assert all(name in mact.convert.__doc__ for name in keywords(mact.convert))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("error", [mact.MactError, TypeError, ValueError])
def test_an_unknown_keyword_is_named_with_its_likely_spelling(call, error):
    with pytest.raises(error, match=r"unknown keyword 'sorce' \(did you mean 'source'\?\)"):
        call(sorce="srgb")


def test_none_is_the_default_of_every_keyword(picture):
    def nothing_said(call):
        parameters = inspect.signature(call).parameters.values()
        return {each.name: None for each in parameters if each.default is None}

    lab = mact.convert(PIXELS)
    assert_array_equal(mact.convert(PIXELS, **nothing_said(mact.convert)), lab)
    assert_array_equal(mact.read(picture, **nothing_said(mact.read)), lab)
    assert_array_equal(mact.read(mact.convert_file(picture, **nothing_said(CALLS[2]))), lab)
    assert not mact.delta_e(lab, lab, **nothing_said(mact.delta_e)).any()
    assert mact.stats(PIXELS, **nothing_said(mact.stats)) == mact.stats(PIXELS)


@pytest.mark.parametrize("axis", [-1, 0, 1])
@pytest.mark.parametrize("channels", [None, "R,G,B", "B,G,R", "G,R", "B"])
@pytest.mark.parametrize("order", ["rgb", "bgr"])
def test_read_gives_what_convert_gives(picture, order, channels, axis):
    said = {"dtype": "uint8", "order": order, "channels": channels, "channel_axis": axis}
    given = np.moveaxis(PIXELS[..., ::-1] if order == "bgr" else PIXELS, -1, axis)
    wanted = ["RGB".index(name) for name in (channels or order.upper()).replace(",", "")]
    expected = np.moveaxis(PIXELS[..., wanted], -1, axis)
    read = mact.read(picture, "srgb", **said)
    assert read.flags.c_contiguous
    assert_array_equal(read, expected)
    assert_array_equal(mact.convert(given, "srgb", **said), expected)


def test_order_leaves_inks_alone(picture):
    press = ROOT / "sample_images/press.icc"
    inks = mact.convert(PIXELS, press)
    assert_allclose(mact.convert(PIXELS[..., ::-1], press, order="bgr"), inks, atol=1e-5)
    assert_allclose(mact.read(picture, press, order="bgr"), inks, atol=1e-5)


def test_read_takes_raw_frames(tmp_path):
    frames = PIXELS.reshape(3, 2, 70, 3)
    frames.tofile(path := tmp_path / "frames.raw")
    said = {"to": "srgb", "depth": 8, "raw": (70, 2), "pix_fmt": "bgr24", "order": "bgr"}
    assert_array_equal(mact.read(path, **said), frames)
    assert_array_equal(mact.read(path, channel_axis=1, **said), np.moveaxis(frames, -1, 1))
    for page in (0, 1, -1):
        assert_array_equal(mact.read(path, page=page, **said), frames[page])


def test_convert_file_takes_dtype_for_depth(picture):
    path = mact.convert_file(picture, to="srgb", dtype=np.uint16)
    assert_array_equal(tifffile.imread(path), PIXELS * np.uint16(257))
    with pytest.raises(mact.MactError, match="choose from uint8, uint16, float32"):
        mact.convert_file(picture, dtype="float64")


def test_delta_e_takes_channel_axis():
    batch, one = np.stack([PIXELS, PIXELS[::-1]]), PIXELS[:, ::-1]
    planar = np.moveaxis(batch, -1, 1)
    for other, given in [(one, np.moveaxis(one, -1, 0)), (one[0, 0],) * 2, ("teal",) * 2]:
        assert_array_equal(mact.delta_e(planar, given, channel_axis=1), mact.delta_e(batch, other))
    masked = mact.delta_e(np.ma.masked_less(planar, 9), "teal", channel_axis=1)
    assert_array_equal(masked.mask, (batch < 9).any(axis=-1))
    with pytest.raises(mact.MactError, match="check channel_axis"):
        mact.delta_e(planar, planar, channel_axis=2)


def test_stats_takes_channel_axis(picture):
    for image in (PIXELS, np.ma.masked_less(PIXELS, 9)):
        assert mact.stats(np.moveaxis(image, -1, 0), channel_axis=0) == mact.stats(image)
    with pytest.raises(mact.MactError, match="describes an array"):
        mact.stats(picture, channel_axis=0)


def test_delta_e_reads_its_sides_as_convert_does():
    values = PIXELS / 400
    press = ROOT / "sample_images/press.icc"
    inks = np.dstack([values, values[..., :1]])
    for pixels, said in [
        (values, {"source": "pq", "reference_white": 100}),
        (values, {"source": "hsv", "angles": "turns"}),
        (inks, {"source": press, "intent": "perceptual", "bpc": True}),
    ]:
        expected = np.linalg.norm(mact.convert(pixels, **said), axis=-1)
        assert_allclose(mact.delta_e(pixels, "black", "de76", **said), expected, atol=0.02)
    with pytest.warns(mact.MactWarning, match="is not applied"):
        mact.delta_e(PIXELS, "black", reference_white=100)


def test_exact_differences_can_be_float64():
    exact = {"method": "exact", "dtype": "float64"}
    first, second = mact.convert(PIXELS, **exact), mact.convert(PIXELS[::-1], **exact)
    expected = deltaE_ciede2000(first, second)
    assert_allclose(mact.delta_e(first, second, **exact), expected, rtol=1e-11)
    assert_allclose(mact.delta_e(PIXELS, PIXELS[::-1], **exact), expected, rtol=1e-11)
    assert mact.delta_e(first, second, method="exact").dtype == np.float32
    quick = mact.delta_e(first, second, dtype="float64", out=np.empty(expected.shape))
    assert_allclose(quick, expected, atol=2e-3)
    with pytest.raises(mact.MactError, match="dtype"):
        mact.delta_e(first, second, dtype="uint8")


@pytest.mark.slow
def test_an_xarray_on_dask_stays_lazy():
    xarray, dask = pytest.importorskip("xarray"), pytest.importorskip("dask.array")
    computed = []
    chunks = dask.from_array(np.moveaxis(PIXELS, -1, 0), chunks=(1, 3, 35))
    watched = chunks.map_blocks(lambda block: computed.append(1) or block, meta=chunks._meta)
    image = xarray.DataArray(watched, dims=("band", "y", "x"))
    lab = mact.convert(image, channel_axis=0)
    distances = mact.delta_e(image, "teal", channel_axis=0)
    assert not computed
    assert_allclose(np.moveaxis(lab.compute(), 0, -1), mact.convert(PIXELS), atol=1e-4)
    assert_allclose(distances.compute(), mact.delta_e(PIXELS, "teal"), atol=1e-4)
    assert type(mact.convert(image.compute(), channel_axis=0)) is np.ndarray


@pytest.mark.slow
def test_arrays_import_neither_the_pipeline_nor_the_pickles():
    program = (
        "import sys, mact_cli as m; m.delta_e(m.convert([0.5, 0.1, 0.1]), 'red'); "
        "print([n for n in sys.modules if 'mact_cli.pipeline' in n or 'pickles' in n])"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"[]"


USERS_PROGRAM = """\
from pathlib import Path
import numpy as np
import mact_cli as mact
from mact_cli.api import Converter
pixels = np.zeros((2, 3))
lab = mact.convert(pixels, "lab", dtype=np.float16, coefficients=mact.fit("cbrt", 4), white=None)
Converter("hsi", degree=4, order="bgr")(pixels, out=lab)
mact.read(Path("a.png"), "srgb", page=0, bands=[3, 2, 1], channel_axis=0)
mact.convert_file("a.png", "b.jpg", to="srgb", quality=80).suffix
mact.delta_e(lab, "red", "cmc", source=("lab", None), kL=2)
mact.stats(lab, source="lab", grid=(2, 2))[0]["L_mean"]
mact.convert(pixels, sorce="lab")  # wrong
mact.convert(pixels, threads="2")  # wrong
mact.Converter(quality=80)  # wrong
mact.read("a.png", max_value="255")  # wrong
mact.convert_file("a.png", order="bgr")  # wrong
mact.delta_e(lab, lab, channels="L")  # wrong
mact.stats(lab, dtype="uint8")  # wrong
"""


@pytest.mark.slow
def test_mypy_checks_a_users_calls(tmp_path):
    pytest.importorskip("mypy")
    (path := tmp_path / "program.py").write_text(USERS_PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", path]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = [line.partition("program.py:")[2] for line in report.splitlines() if "error:" in line]
    wrong = [n for n, line in enumerate(USERS_PROGRAM.splitlines(), 1) if "# wrong" in line]
    assert [int(error.partition(":")[0]) for error in errors] == wrong, report
