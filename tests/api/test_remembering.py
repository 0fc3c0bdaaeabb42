"""Plans are kept from call to call. None may be stale, and none may silence a warning."""

import gc
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile

import mact_cli as mact
from mact_cli.color.encodings import ENCODINGS
from mact_cli.engine.run import converter
from mact_cli.files.icc.profile import profile_bytes
from mact_cli.kernels.binding import available_kernels

PIXELS = np.random.default_rng(0).integers(0, 256, (6, 5, 3), np.uint8)


def save(path, encoding=None, pixels=PIXELS):
    profile = encoding and profile_bytes(ENCODINGS[encoding])
    tifffile.imwrite(path, pixels, photometric="rgb", iccprofile=profile)
    return path


def exact(to="lab", source="srgb"):
    return mact.convert(PIXELS, to, source=source, method="exact", dtype="float64")


@pytest.fixture(params=["convert", "read", "convert_file"])
def call(request, tmp_path):
    """One of the calls, as a function of the keywords, which gives the converted PIXELS."""
    path = save(tmp_path / "in.tif")
    return {
        "convert": lambda **options: mact.convert(PIXELS, **options),
        "read": lambda **options: mact.read(path, **options),
        "convert_file": lambda **options: np.load(
            mact.convert_file(path, tmp_path / "out.npy", **options)
        ),
    }[request.param]


@pytest.fixture
def programs(monkeypatch):
    """The kernel of each program that is planned, and a weak reference to the program."""
    made = []

    def program_for(conversion, kernel, *rest, plan=converter.program_for):
        program = plan(conversion, kernel, *rest)
        made.append((kernel, weakref.ref(program)))
        return program

    monkeypatch.setattr(converter, "program_for", program_for)
    return made


def unheard_of(numbers=iter(range(10**6))):  # noqa: B008
    """A max_value that no other call has had, so that its plan is new."""
    return 255.5 + next(numbers) / 1024


def test_it_plans_once_for_each_kernel(call, programs, monkeypatch):
    max_value = unheard_of()
    for kernel in 2 * available_kernels():
        monkeypatch.setenv("MACT_KERNEL", kernel)
        call(max_value=max_value)
    assert tuple(kernel for kernel, _ in programs) == available_kernels()
    monkeypatch.setenv("MACT_KERNEL", "abacus")
    with pytest.raises(mact.MactError, match="no such kernel"):
        call(max_value=max_value)


def test_files_share_a_plan_only_if_they_declare_the_same(tmp_path, programs):
    max_value = unheard_of()
    for number, encoding in enumerate(2 * ["srgb", "display-p3", "prophoto"]):
        mact.read(save(tmp_path / f"{number}.tif", encoding), max_value=max_value)
    assert len(programs) == 3
    mact.stats(tmp_path / "1.tif", max_value=max_value)
    planned = len(programs)
    mact.stats(tmp_path / "4.tif", max_value=max_value)
    assert len(programs) == planned
    for encoding in 2 * ["srgb", "display-p3", "prophoto"]:
        found = mact.read(save(tmp_path / "same name.tif", encoding))
        np.testing.assert_allclose(found, exact(source=encoding), atol=0.01)


@pytest.mark.parametrize("keyword", ["source", "to"])
@pytest.mark.parametrize("name", ["screen.icc", "screen"])
def test_a_profile_that_changes_is_read_again(call, keyword, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for encoding in ("display-p3", "prophoto"):
        (tmp_path / name).write_bytes(profile_bytes(ENCODINGS[encoding]))
        np.testing.assert_allclose(call(**{keyword: name}), exact(**{keyword: encoding}), atol=0.01)
    (tmp_path / name).unlink()
    with pytest.raises(mact.MactError):
        call(**{keyword: name})


def test_a_table_that_changes_is_read_again(call, tmp_path):
    path = tmp_path / "flat.cube"
    for level in (0.25, 0.75):
        path.write_text("LUT_3D_SIZE 2\n" + f"{level} {level} {level}\n" * 8)
        np.testing.assert_allclose(call(lut=str(path)), level, atol=1e-6)


@pytest.mark.filterwarnings("ignore::mact_cli.MactWarning")
def test_a_fit_that_changes_is_read_again(call, tmp_path):
    from mact_cli.files.documents.fit import write_fit
    from mact_cli.minimax.stored import stored_fit

    path = tmp_path / "root.json"
    for degree in [(2, 2), (4, 4)]:
        write_fit(path, stored_fit("cbrt", degree))
        np.testing.assert_array_equal(call(coefficients=str(path)), call(degree=degree))


def test_a_list_that_changes_is_read_again(call):
    channels = ["L"]
    assert call(channels=channels).size == 30
    channels.append("b")
    np.testing.assert_allclose(call(channels=channels), exact()[..., [0, 2]], atol=0.001)


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ({"channel_axis": 1}, {"channel_axis": True}),
        ({"threads": 1}, {"threads": 1.0}),
        ({"degree": (4, 4)}, {"degree": (4, 4.0)}),
        ({"bands": (3, 2, 1)}, {"bands": (3.0, 2, 1)}),
    ],
)
def test_an_equal_value_of_a_wrong_type_is_still_refused(good, bad, tmp_path):
    path = save(tmp_path / "in.tif")
    mact.read(path, **good)
    with pytest.raises(mact.MactError):
        mact.read(path, **bad)


def test_each_call_gives_its_warnings(call):
    for _ in range(3):
        with pytest.warns(mact.MactWarning, match="reference-white is not applied"):
            call(reference_white=100)


def test_a_doubt_of_the_keywords_themselves_is_told_each_time(tmp_path):
    path = save(tmp_path / "in.tif")
    for _ in range(3):
        with pytest.warns(mact.MactWarning, match="out of range"):
            mact.read(path, background="rgb(999, 0, 0)")


def test_each_file_and_each_array_gets_its_own_warning(tmp_path):
    for name in ("a.tif", "b.tif"):
        with pytest.warns(mact.MactWarning, match=f"{name}: untagged float"):
            mact.read(save(tmp_path / name, pixels=PIXELS / np.float32(255)))
        with pytest.warns(mact.MactWarning, match="0 is black"):
            mact.convert(PIXELS / 127.5 - 1)
        with warnings.catch_warnings(action="error"):
            mact.convert(PIXELS / 255)


def test_threads_get_their_own_answers_while_plans_come_and_go(tmp_path):
    path = save(tmp_path / "in.tif")

    def check(max_value):
        options = {"to": "srgb", "max_value": max_value}
        for found in (mact.convert(PIXELS, **options), mact.read(path, **options)):
            np.testing.assert_allclose(found * max_value, PIXELS, atol=0.001)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(check, [*range(300, 320)] * 4))


def test_few_plans_are_kept(call, programs):
    for _ in range(40):
        call(max_value=unheard_of())
    gc.collect()
    assert len(programs) == 40
    assert sum(program() is not None for _, program in programs) <= 16


def test_a_large_table_is_not_kept_after_a_file(tmp_path, programs):
    mact.read(save(tmp_path / "in.tif"), method="tetrahedral", lut_size=34)
    gc.collect()
    assert [program() for _, program in programs] == [None]
