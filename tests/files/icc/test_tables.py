"""Profiles' tables on our own stages, against Little CMS."""

import contextlib
import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mact_cli.color.profile_steps import InkGrid, simplified
from mact_cli.color.rendering import INTENTS
from mact_cli.engine.native.profile_stages import run_steps
from mact_cli.engine.run.programs import program_for
from mact_cli.errors import MactError
from mact_cli.files.icc import checking
from mact_cli.files.icc.profile import LittleCmsProfile, parse_profile, read_profile
from mact_cli.files.icc.tables import read_input_steps, read_output_steps
from mact_cli.files.icc.tags import ProfileTags, TagError
from mact_cli.kernels.binding import PixelFormat, kernel_name
from tests.files.icc import builders
from tests.files.icc.builders import PRESS, largest_distance, little_cms, random_profile
from tests.files.pictures import noise
from tests.support import CASES, CORPUS, needs_corpus, planned

KINDS = list(itertools.product([3, 4], [b"Lab ", b"XYZ "], [1, 2, "modular"]))
needs_core = pytest.mark.skipif(kernel_name() == "numpy", reason="it needs the compiled core")


def loop_of(converter):
    return program_for(converter.conversion, kernel_name(), PixelFormat()).loop


def as_profile(data):
    return LittleCmsProfile("test", ProfileTags(data).channels, data)


@pytest.mark.parametrize(("channels", "connection", "form"), KINDS)
def test_every_kind_of_table_agrees_both_ways(kernel, channels, connection, form):
    data = random_profile(KINDS.index((channels, connection, form)), channels, connection, form)
    device = noise((700, channels), np.float32)
    reading = planned(source=as_profile(data), white="d50")
    assert largest_distance(reading(device), little_cms(device, data, None)) < 0.1

    lab = noise((700, 3), np.float32) * [70, 60, 60] + [25, -30, -30]
    writing = planned(as_profile(data), source="lab", white="d50")
    assert_allclose(writing(lab), little_cms(lab, None, data), atol=1e-3)
    if kernel != "numpy":
        assert (loop_of(reading), loop_of(writing)) == ("stages", "stages")


@needs_core
@pytest.mark.parametrize("bpc", [False, True])
@pytest.mark.parametrize("intent", INTENTS)
@pytest.mark.parametrize("form", [2, "modular"])
def test_intents_and_black_from_one_profile_to_another(form, intent, bpc):
    source, target = PRESS.read_bytes(), random_profile(5, 4, b"Lab ", form)
    bpc = bpc and intent != "absolute"
    inks = noise((500, 4), np.float32)
    for one, other in [(source, target), (target, source)]:
        converter = planned(as_profile(other), source=as_profile(one), intent=intent, bpc=bpc)
        assert_allclose(converter(inks), little_cms(inks, one, other, intent, bpc), atol=3e-3)
        assert loop_of(converter) == "stages"


@pytest.mark.parametrize("to", ["lab", "lch", "oklab", "luv", "xyz", "srgb", "rec2100-pq"])
@pytest.mark.parametrize("path", [PRESS, CASES / "table.icc"], ids=["cmyk", "rgb"])
def test_every_target_follows_in_the_same_program(kernel, path, to):
    profile = read_profile(path)
    pixels = noise((300, profile.channels))
    found, exact = (planned(to, source=profile, method=each)(pixels) for each in (None, "exact"))
    if to == "lch":
        found, exact = found[:, :2], exact[:, :2]
    assert np.quantile(np.abs(found - exact), 0.99) < 5e-4 * np.abs(exact).max()


@pytest.mark.parametrize("path", [PRESS, CASES / "table.icc"], ids=["cmyk", "rgb"])
def test_sample_types_and_alpha_change_no_colour(kernel, path):
    profile = read_profile(path)
    pixels = noise((301, profile.channels + 1))
    expected = planned(source=profile)(np.ascontiguousarray(pixels[:, :-1]))
    for samples, max_value in [
        (pixels, None),
        (pixels * np.uint16(257), None),
        (pixels * 2.0, 510),
    ]:
        found = planned(source=profile, max_value=max_value)(samples)
        assert_allclose(found[:, :3], expected, atol=0.01)
        assert_allclose(found[:, 3], pixels[:, -1] / 255, atol=1e-6)


def test_blue_may_come_first(kernel):
    profile, pixels = read_profile(CASES / "table.icc"), noise((50, 3))
    reversed_pixels = np.ascontiguousarray(pixels[:, ::-1])
    assert_array_equal(
        planned(source=profile, order="bgr")(reversed_pixels), planned(source=profile)(pixels)
    )
    written = planned(profile, order="bgr")(reversed_pixels)
    assert_array_equal(written[:, ::-1], planned(profile)(pixels))


def test_wild_inks_are_clamped_or_spoil_their_own_pixel(kernel):
    inks = np.full((9, 4), 0.5, np.float32)
    inks[0, 0], inks[1, 3], inks[2, 3] = np.nan, np.nan, np.inf
    inks[3], inks[4] = (-3e38, 9, 0.5, 80), (0, 1, 0.5, 1)
    lab, _, peak = planned(source=read_profile(PRESS)).run(inks)
    assert np.isnan(lab[:3]).all()
    assert np.isfinite(lab[3:]).all()
    assert_array_equal(lab[3], lab[4])
    assert peak == 80


@needs_core
def test_tables_that_miss_their_check_go_through_little_cms(monkeypatch):
    def misread(reader):
        def read(tags, intent):
            return [
                replace(step, values=step.values * 0.995) if isinstance(step, InkGrid) else step
                for step in reader(tags, intent)
            ]

        return read

    monkeypatch.setattr(checking, "read_input_steps", misread(read_input_steps))
    monkeypatch.setattr(checking, "read_output_steps", misread(read_output_steps))
    data, inks = random_profile(100, 4, b"Lab ", 2), noise((50, 4), np.float32)
    converter = planned(as_profile(data), source=as_profile(data))
    assert loop_of(converter) == "profile, then stages, then profile"
    assert_allclose(converter(inks), little_cms(inks, data, data), atol=1e-4)


@needs_core
def test_a_matrix_that_misses_its_white_runs_on_the_stages_too():
    colorants = np.array([[0.5, 0.25, 0.0], [0.3, 0.7, 0.1], [0.15, 0.05, 0.9]])
    tags = {f"{c}XYZ": builders.xyz_tag(xyz) for c, xyz in zip("rgb", colorants, strict=True)}
    tags |= {f"{c}TRC": builders.formula_curve(0, 2.2) for c in "rgb"}
    data, pixels = builders.profile(3, b"XYZ ", tags, kind=b"scnr"), noise((500, 3))
    converter = planned(source=parse_profile(data).source, white="d50")
    assert converter.conversion.origin.profile
    assert loop_of(converter) == "stages"
    assert largest_distance(converter(pixels), little_cms(pixels / 255, data, None)) < 0.02


def altered(random, data):
    """Cut short, or with a few bytes changed, mostly among the sizes at the start of a tag."""
    changed = bytearray(data)
    starts = [128, *np.frombuffer(data, ">u4", 21, 132)[1::3]]
    for _ in range(random.integers(1, 4)):
        place = random.choice(starts) + random.integers(90)
        place = random.integers(len(data)) if random.random() < 0.3 else min(place, len(data) - 1)
        changed[int(place)] = random.choice([0, 1, 2, 255, random.integers(256)])
    return bytes(changed[: random.integers(len(data))] if random.random() < 0.1 else changed)


@needs_core
@pytest.mark.parametrize(("channels", "connection", "form"), KINDS)
def test_altered_tables_are_refused_or_safe_to_run(channels, connection, form):
    random, data = np.random.default_rng(7), random_profile(0, channels, connection, form)
    wild = random.integers(0, 2**32, (40, 4), dtype=np.uint32).view(np.float32)
    outcomes = []
    for _ in range(25):
        tags = ProfileTags(altered(random, data))
        for read, intent in itertools.product((read_input_steps, read_output_steps), INTENTS[:3]):
            try:
                steps = simplified(read(tags, intent))
            except TagError:
                outcomes.append("refused")
                continue
            if intent == "relative":
                assert run_steps(steps, wild).shape == wild.shape
                outcomes.append("ran")
    assert set(outcomes) == {"refused", "ran"}


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "connection", "form"), KINDS)
def test_an_altered_profile_gives_an_error_or_what_little_cms_gives(channels, connection, form):
    random, data = np.random.default_rng(8), random_profile(1, channels, connection, form)
    device = noise((40, channels), np.float32)
    for _ in range(10):
        changed = altered(random, data)
        with contextlib.suppress(MactError):
            source = parse_profile(changed).source
            found, exact = (planned(source=source, method=m)(device) for m in (None, "exact"))
            assert largest_distance(found, exact) < 0.2
            target = as_profile(changed)
            found, exact = (
                planned(target, method=m, bpc=True)(device[:, :3]) for m in (None, "exact")
            )
            assert_allclose(found, exact, atol=0.01)


def test_a_grid_is_bounded_before_it_is_read():
    data = bytearray(random_profile(0, 4, b"Lab ", 2))
    data[data.index(b"mft2") + 10] = 255
    with pytest.raises(TagError, match="out of bounds"):
        read_input_steps(ProfileTags(bytes(data)), "perceptual")


@pytest.mark.slow
@needs_corpus
@needs_core
def test_the_corpus_needs_no_fallback():
    profiles = [read_profile(path) for path in (CORPUS / "icc").glob("*.ic[cm]")]
    tables = [each for each in profiles if isinstance(each, LittleCmsProfile)]
    assert len(tables) >= 3
    for profile in tables:
        converter = planned(source=profile, white="d50")
        assert loop_of(converter) == "stages"
        pixels = noise((40_000, profile.channels))
        pixels[::2] //= 8
        expected = little_cms(pixels / 255, profile.data, None)
        assert largest_distance(converter(pixels), expected) < 0.1
