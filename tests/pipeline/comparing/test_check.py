"""Every way in which a check could pass wrongly, or fail wrongly."""

import csv
import io
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from mact_cli.files.image.formats.png import reader as png_reader
from tests.files.pictures import noise
from tests.platforms import not_on_windows
from tests.support import CASES

SCENE, CHANGED = CASES / "scene.png", CASES / "changed.png"
RENDER = np.random.default_rng(0).random((12, 20, 3), np.float32)
# Three frames of 20 × 12. In the second of the ruined ones, 10 pixels are wrong.
CLIP = noise((3, 12, 20, 3))
RUINED = CLIP.copy()
RUINED[1, 4, :10] ^= 128


def check(mact, *arguments, code):
    """The rows. The verdicts in the JSON must agree with the exit code."""
    result = mact("diff", "--fail-above", "1", *arguments, "--json", code=code).json
    assert result["passed"] == (code == 0)
    assert all(row["passed"] for row in result["rows"]) == (code == 0) or result["unpaired"]
    return result["rows"]


def test_a_faded_icon_fails(mact):
    (row,) = check(mact, CASES / "logo.png", CASES / "faded.png", code=1)
    assert row["max"] == pytest.approx(95.64, abs=0.1)


def test_a_shadow_that_looks_the_same_passes_without_a_word(mact):
    assert not mact(
        "diff", CASES / "shadow.png", CASES / "shadow_rounded.png", "--fail-above=1"
    ).err


def test_a_background_takes_the_place_of_white_and_black(mact):
    Image.new("RGBA", (4, 4), (255, 255, 255, 0)).save("clear.png")
    Image.new("RGB", (4, 4), "white").save("white.png")
    for other in ("white.png", "white"):
        assert check(mact, "clear.png", other, code=1)[0]["max"] == pytest.approx(100, abs=0.01)
        check(mact, "clear.png", other, "--background", "white", code=0)


def test_two_clear_pictures_are_equal(mact):
    Image.new("RGBA", (4, 4), (255, 0, 0, 0)).save("a.png")
    np.save("b.npy", np.full((4, 4, 4), [np.nan, 0, 0, 0], np.float32))
    check(mact, "a.png", "b.npy", code=0)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("leniency", [[], ["--allow", "100%"], ["--fail-on", "median"]])
def test_a_colour_on_one_side_only_fails(mact, value, leniency):
    broken = RENDER.copy()
    broken[7, 3, 1] = value
    np.save("a.npy", RENDER)
    np.save("b.npy", broken)
    for pair in (["a.npy", "b.npy"], ["b.npy", "a.npy"]):
        assert check(mact, *pair, *leniency, code=1)[0]["one_sided"] == 1
    check(mact, "a.npy", "b.npy", "--ignore", "3,7,1,1", code=0)
    assert check(mact, "b.npy", "b.npy", code=0)[0]["invalid"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e30])
@pytest.mark.parametrize("source", ["linear", "rec2100-pq", "lab", "hsv", CASES / "table.icc"])
def test_no_route_makes_a_plain_colour_of_a_wild_sample(mact, kernel, source, value):
    """A route that clips would take NaN for black, and infinity for white."""
    plain = np.full((2, 2, 3), 1 if value == np.inf else 0.5 if value == 1e30 else 0, np.float32)
    np.save("a.npy", plain)
    plain[1, 1] = value
    np.save("b.npy", plain)
    check(mact, "a.npy", "b.npy", "--from", source, code=1)


def test_a_render_that_is_nearly_all_nan_fails(mact, blocks):
    broken = np.full_like(RENDER, np.nan)
    broken[0, :5] = RENDER[0, :5]
    tifffile.imwrite("a.tif", RENDER, photometric="rgb")
    tifffile.imwrite("b.tif", broken, photometric="rgb")
    assert check(mact, "a.tif", "b.tif", code=1)[0]["one_sided"] == 235


def test_alpha_that_is_nan_is_no_colour(mact):
    rgba = np.dstack([RENDER, np.ones((12, 20), np.float32)])
    np.save("a.npy", rgba)
    rgba[2, 2, 3] = np.nan
    np.save("b.npy", rgba)
    assert check(mact, "a.npy", "b.npy", code=1)[0]["one_sided"] == 1


def test_nodata_must_face_nodata_or_nothing(mact):
    pixels = np.full((4, 4, 3), 1, np.uint8)
    Image.fromarray(pixels).save("whole.png")
    pixels[0, 0] = 0
    tifffile.imwrite("holed.tif", pixels, photometric="rgb", extratags=[(42113, "s", 0, "0")])
    mact("convert", "holed.tif", "--to", "srgb", "-o", "clear.png")
    assert check(mact, "holed.tif", "whole.png", code=1)[0]["one_sided"] == 1
    assert check(mact, "holed.tif", "holed.tif", code=0)[0]["pixels"] == 15
    check(mact, "holed.tif", "clear.png", code=0)


def test_equal_samples_in_different_encodings_differ(mact):
    mact("convert", SCENE, "--from", "display-p3", "--to", "display-p3", "-o", "p3.png")
    assert np.array_equal(np.asarray(Image.open("p3.png")), Image.open(SCENE).convert("RGB"))
    check(mact, SCENE, "p3.png", code=1)


@pytest.mark.parametrize(
    "selection", [["--ignore", "0,0,999,999"], ["--where", "L > 99.9 and a > 50"], ["--mask=m.png"]]
)
def test_an_empty_selection_fails(mact, selection):
    Image.new("L", (64, 48)).save("m.png")
    (row,) = check(mact, SCENE, SCENE, *selection, "--allow", "5", code=1)
    assert "no pixel was compared" in row["failure"]


def test_where_looks_at_the_first_picture(mact, blocks):
    first = np.zeros((12, 20, 3), np.uint8)
    first[:, :5] = 200
    Image.fromarray(first).save("a.png")
    Image.new("RGB", (20, 12), (200, 200, 200)).save("b.png")
    assert check(mact, "a.png", "b.png", "--where", "L > 50", code=0)[0]["pixels"] == 60
    assert check(mact, "b.png", "a.png", "--where", "L > 50", code=1)[0]["pixels"] == 240


@pytest.mark.parametrize(("allow", "code"), [("10", 0), ("9", 1), ("0.3%", 1), ("0.33%", 0)])
def test_allow(mact, blocks, allow, code):
    """It counts the pixels above --fail-above, whatever --threshold is."""
    (row,) = check(mact, SCENE, CHANGED, "--allow", allow, "--threshold", "500", code=code)
    assert row["exceeding"] == 10


def test_ignore(mact, blocks):
    (row,) = check(mact, SCENE, CHANGED, "--ignore", "48,38,10,6", code=0)
    assert (row["pixels"], row["max"]) == (3012, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--allow 5", "give that too"),
        ("--fail-above 1 --allow 5 --fail-on mean", "drop one"),
        ("--fail-above 1 --allow 0.5", "whole number of pixels or a percentage"),
        ("--fail-above 1 --allow -1", "whole number of pixels or a percentage"),
        ("--fail-above 1 --allow 101%", "whole number of pixels or a percentage"),
        ("--fail-above nan", "0 or more"),
        ("--ignore 1,2,3", "--ignore) is x,y,width,height"),
        ("--highlight h.jpg", "a .png file"),
        ("--per-page -o -", "cannot both go to stdout"),
        ("--pix-fmt rgba", "give their size with --raw"),
    ],
)
def test_refusals(mact, options, cause):
    assert cause in mact("diff", SCENE, CHANGED, *options.split(), code=2).err


@pytest.fixture
def folders(mact):
    for name, source in {"a/1": SCENE, "b/1": SCENE, "a/2": SCENE, "b/2": CHANGED}.items():
        Path(name).parent.mkdir(exist_ok=True)
        shutil.copy(source, f"{name}.png")


def test_a_folder_s_table_counts_every_failure(mact, folders):
    shutil.copy(SCENE, "a/lone.png")
    shutil.copy(SCENE, "a/3.png")
    Path("b/3.png").write_bytes(b"")
    lines = mact("diff", "a", "b", "--fail-above", "1", code=1).out.splitlines()
    assert [line.split()[-1] for line in lines[3:6]] == ["yes", "NO", "NO"]
    assert lines[-1] == "1 passed, 3 failed"


def test_a_picture_that_is_named_like_a_map_is_compared(mact, folders):
    Path("a/2.png").rename("a/git.diff.png")
    Path("b/2.png").rename("b/git.diff.png")
    check(mact, "a", "b", code=1)


def test_subfolders_that_are_not_checked_are_named(mact, folders):
    shutil.copytree("b", "a/inner")
    assert "add --recursive" in mact("diff", "a", "b", "--fail-above", "200").err


def test_new_columns_follow_the_released_ones(mact):
    heading = mact("diff", SCENE, SCENE, "--fail-above=1", "--csv").out.splitlines()[0]
    assert heading.startswith(
        "input,other,pixels,mean,rms,median,p95,p99,max,worst,worst_page,above,above_pixels,"
        "alpha_differs,invalid,output,error,"
    )


def test_a_later_frame_that_differs_fails(mact):
    (row,) = check(mact, CASES / "moving_a.png", CASES / "moving_b.png", code=1)
    assert row["worst_page"] == 1


@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_animations_are_compared_frame_by_frame(mact, suffix):
    for name, clip in {"a": CLIP, "b": RUINED, "short": CLIP[:2], "still": CLIP[:1]}.items():
        first, *rest = (Image.fromarray(frame) for frame in clip)
        first.save(f"{name}.{suffix}", save_all=True, append_images=rest, lossless=True)
    rows = check(mact, f"a.{suffix}", f"b.{suffix}", "--per-page", code=1)
    assert [row["exceeding"] for row in rows] == [0, 10, 0]
    for other in ("short", "still"):
        check(mact, f"a.{suffix}", f"{other}.{suffix}", code=1)
        check(mact, f"{other}.{suffix}", f"a.{suffix}", "--per-page", code=1)
        assert "the rest are left out" in mact("diff", f"a.{suffix}", f"{other}.{suffix}").err


def test_what_is_left_unread_fails_unless_the_files_are_the_same(mact):
    for name, size in {"a": 5, "b": 6}.items():
        Image.new("RGB", (size, 5)).save("tail.png")
        Path(f"{name}.png").write_bytes(SCENE.read_bytes() + Path("tail.png").read_bytes())
    assert "not all was compared" in check(mact, "a.png", "b.png", code=1)[0]["failure"]
    shutil.copy("a.png", "copy.png")
    check(mact, "a.png", "copy.png", code=0)


@pytest.fixture
def pipe():
    """Gives the name of a pipe that holds these bytes."""
    descriptors = []

    def filled(content):
        reading, writing = os.pipe()
        os.write(writing, content)
        os.close(writing)
        descriptors.append(reading)
        return f"/dev/fd/{reading}"

    yield filled
    for descriptor in descriptors:
        os.close(descriptor)


@not_on_windows("it has no /dev/fd")
def test_two_pipes_give_a_row_for_each_frame(mact, blocks, pipe):
    line = ["diff", pipe(CLIP.tobytes()), pipe(RUINED.tobytes()), "--raw", "20x12", "--per-page"]
    rows = mact(*line, "--json").json["rows"]
    assert [(row["page"], row["above_pixels"]) for row in rows] == [(0, 0), (1, 10), (2, 0)]


@not_on_windows("it has no /dev/fd")
@pytest.mark.parametrize("length", [0, 720, 2 * 720, 2 * 720 + 1, 4 * 720])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("is_file", [False, True])
def test_a_pipe_of_another_length_fails(mact, pipe, length, is_first, is_file):
    CLIP.tofile("clip.rgb")
    pair = ["clip.rgb" if is_file else pipe(CLIP.tobytes()), pipe((CLIP.tobytes() * 2)[:length])]
    rows = check(mact, *pair[:: -1 if is_first else 1], "--raw=20x12", "--per-page", code=1)
    assert rows[-1]["error"]


@not_on_windows("it has no /dev/fd")
def test_a_file_a_pipe_and_one_mask_for_all_frames(mact, pipe):
    CLIP.tofile("clip.rgb")
    Image.fromarray(np.indices((12, 20))[0] != 4).save("mask.png")
    pair = ["clip.rgb", pipe(RUINED.tobytes()), "--raw", "20x12", "-o", "map.npy"]
    assert check(mact, *pair, "--mask", "mask.png", code=0)[0]["pixels"] == 3 * 220
    assert np.load("map.npy").shape == (3, 12, 20)


def test_a_ruined_page_does_not_vanish_in_the_mean(mact):
    np.save("a.npy", np.concatenate([CLIP, *[CLIP[:1]] * 9]))
    np.save("b.npy", np.concatenate([RUINED, *[CLIP[:1]] * 9]))
    (row,) = check(mact, "a.npy", "b.npy", "--fail-on", "mean", code=1)
    assert row["mean"] < 1
    assert "1 of 12 pages fail; on page 1" in row["failure"]


def test_stacks_of_different_lengths_fail(mact):
    np.save("a.npy", CLIP)
    np.save("b.npy", CLIP[:2])
    assert "same number" in mact("diff", "a.npy", "b.npy", "--fail-above=1", code=1).err


def test_folders_of_raw_files_as_a_table_and_as_csv(mact):
    for name, clip in {"a/1": CLIP, "a/2": CLIP, "b/1": CLIP, "b/2": RUINED}.items():
        Path(name).parent.mkdir(exist_ok=True)
        clip.tofile(f"{name}.rgb")
    line = ["diff", "a", "b", "--raw", "20x12", "--per-page", "--fail-above", "1"]
    rows = list(csv.DictReader(io.StringIO(mact(*line, "--csv", code=1).out)))
    assert [row["page"] + row["passed"][0] for row in rows] == ["0T", "1T", "2T", "0T", "1F", "2T"]
    assert mact(*line, code=1).out.splitlines()[-1] == "5 passed, 1 failed"


def test_a_copy_is_decoded_once(mact, monkeypatch):
    shutil.copy(SCENE, "copy.png")
    decoded = []

    def stored_blocks(image, real=png_reader.stored_blocks):
        decoded.append(image)
        return real(image)

    monkeypatch.setattr(png_reader, "stored_blocks", stored_blocks)
    assert check(mact, SCENE, "copy.png", code=0)[0]["pixels"] == 64 * 48
    assert len(decoded) == 1


def test_a_file_beside_a_copy_makes_it_differ(mact):
    for name in ("a.png", "b.png"):
        Image.new("L", (4, 4), 7).save(name)
    band = '<PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand>'
    Path("b.png.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    assert check(mact, "a.png", "b.png", code=1)[0]["one_sided"] == 16
