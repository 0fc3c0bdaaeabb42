import threading
import time
from pathlib import Path

import pytest
import tifffile

from mact_cli.errors import UsageError
from mact_cli.pipeline.batch import run_tasks
from mact_cli.pipeline.job import Job
from mact_cli.pipeline.operations.convert import Convert
from mact_cli.pipeline.runner import MemoryBudget, Report, Runner
from mact_cli.pipeline.tasks import Task
from tests.pipeline.images import assert_converted, names, save_noise
from tests.platforms import native


@pytest.fixture
def photos(tmp_path):
    files = ["photos/a.png", "photos/b.tif", "photos/trip/a.png"]
    pictures = {name: save_noise(tmp_path / name, seed=seed) for seed, name in enumerate(files)}
    (tmp_path / "photos/notes.txt").write_text("no image")
    (tmp_path / "photos/._a.png").write_text("a resource fork")
    return pictures


def test_files_and_folders_go_into_one_folder(mact, photos):
    save_noise(Path("c.png"))
    result = mact("convert", "c.png", "photos/", "photos/a.png", "-o", "out/lab")
    assert names(Path("out/lab")) == ["a.lab.tif", "b.lab.tif", "c.lab.tif"]
    assert_converted(tifffile.imread("out/lab/b.lab.tif"), photos["photos/b.tif"])
    assert result.err.startswith("3 converted in")
    assert result.out == ""


def test_recursive_mirrors_the_tree(mact, photos):
    Path("photos/trip/loop").symlink_to("..")
    mact("convert", "photos", "--recursive", "--to", "hsi", "-o", "out")
    assert names(Path("out")) == ["a.hsi.tif", "b.hsi.tif", "trip/a.hsi.tif"]
    assert_converted(tifffile.imread("out/trip/a.hsi.tif"), photos["photos/trip/a.png"], "hsi")


def test_bad_files_are_reported_and_the_rest_finish(mact, photos):
    Path("photos/ab.png").write_bytes(Path("photos/a.png").read_bytes()[:60])
    result = mact("convert", "photos", "gone.png", "-o", "out", "--json", code=1)
    rows = result.json["rows"]
    assert [(row["input"], row["output"], row["status"]) for row in rows] == [
        (native("photos/a.png"), native("out/a.lab.tif"), "converted"),
        (native("photos/ab.png"), None, "failed"),
        (native("photos/b.tif"), native("out/b.lab.tif"), "converted"),
        ("gone.png", None, "failed"),
    ]
    assert all(row["input"] in row["error"] and row["error"] in result.err for row in rows[1::2])
    assert [rows[0][key] for key in ("width", "height", "from", "to")] == [5, 6, "srgb", "lab"]
    assert len({tuple(row) for row in rows}) == 1
    assert names(Path("out")) == ["a.lab.tif", "b.lab.tif"]


def test_a_wrong_option_is_said_once(mact, photos):
    assert mact("convert", "photos", "--degree", "1,2,3,4", code=2).err.count("error:") == 1


@pytest.mark.parametrize("split", [[], ["--split"]])
def test_skip_existing_resumes(mact, photos, split):
    mact("convert", "photos", "-o", "out", *split)
    first, *_, last = sorted(Path("out").iterdir())
    first.write_bytes(b"kept")
    last.unlink()
    rows = mact("convert", "photos", "-o", "out", "--skip-existing", "--json", *split).json["rows"]
    assert [row["status"] for row in rows] == ["skipped", "converted"]
    assert first.read_bytes() == b"kept"
    assert last.exists()


@pytest.mark.parametrize(
    "first", [[], ["--split"], ["--format", "npy"], ["-o", "photos/out"], ["--to", "gamma2.2"]]
)
def test_a_second_run_leaves_out_the_outputs_of_the_first(mact, photos, first):
    for arguments in (first, first, ["--to", "hsi"]):
        rows = mact("convert", "photos", "-r", "--json", *arguments).json["rows"]
        assert [row["input"] for row in rows] == list(map(native, photos))


def test_a_folder_of_outputs_converts_back(mact, photos):
    mact("convert", "photos", "-o", "lab")
    mact("convert", "lab", "--to", "rgb", "--format", "png", "-o", "back")
    assert names(Path("back")) == ["a.lab.rgb.png", "b.lab.rgb.png"]


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["photos", "-o", "all.tif"], 2, "many inputs; name a folder"),
        (["photos", "-o", "-"], 2, "many inputs; name a folder"),
        (["photos", "-o", "photos/notes.txt/"], 2, "not a folder"),
        (["photos", "-"], 2, "must be the only input"),
        (["photos", "--preview", "p.png"], 2, "one image file"),
        (["."], 1, "no images there; name the files, or add --recursive"),
        (["photos/a.png", "photos/trip", "-o", "out"], 1, "would both be written"),
    ],
)
def test_a_batch_that_cannot_work_writes_nothing(mact, photos, arguments, code, cause):
    before = names(Path())
    assert cause in mact("convert", *arguments, code=code).err
    assert names(Path()) == before


def test_the_budget_is_shared_and_an_oversized_file_runs_alone():
    budget, inside, seen = MemoryBudget(100), [], []
    both_small = threading.Barrier(2, timeout=10)

    def work(size, pause=lambda: time.sleep(0.01)):
        with budget.holding(size):
            inside.append(size)
            pause()
            seen.append(list(inside))
            inside.remove(size)

    for calls in ([(50, both_small.wait)] * 2, [(size,) for size in (60, 500, 60, 30, 30, 500)]):
        threads = [threading.Thread(target=work, args=call) for call in calls]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert len(seen) == 8
    assert all(sum(sizes) <= 100 or sizes == [500] for sizes in seen)


@pytest.fixture
def begun(monkeypatch):
    """The numbers of the tasks that were begun. They take no time, and "bad" raises."""
    numbers = []

    def attempt(runner, task, progress):
        if task.input.name == "bad":
            raise UsageError("no file could mend it")
        numbers.append(int(task.input.name))
        return Report(task.input)

    monkeypatch.setattr(Runner, "attempt", attempt)
    return numbers


def reports_of(names):
    return run_tasks([Task(Path(str(name))) for name in names], Job.parse(threads=3), Convert())


def test_thousands_of_tasks_are_each_done_once_and_reported_in_order(begun):
    assert [int(report.input.name) for report in reports_of(range(3000))] == list(range(3000))
    assert sorted(begun) == list(range(3000))


def test_work_waits_for_reports_to_be_taken_and_ends_with_their_reader(begun):
    reports = reports_of(range(3000))
    next(reports)
    time.sleep(0.1)
    reports.close()
    assert len(begun) < 3000


def test_an_error_of_the_whole_batch_ends_it(begun):
    with pytest.raises(UsageError, match="could mend"):
        list(reports_of([0, "bad", *range(2, 3000)]))
    assert len(begun) < 2999


@pytest.mark.parametrize("sidecar", ["7.pgw", "7.PNGW", "7.wld"])
def test_one_world_file_is_found_among_many_pictures(mact, monkeypatch, sidecar):
    monkeypatch.setattr("mact_cli.pipeline.batch._MANY_PICTURES", 2)
    for number in (6, 7):
        save_noise(Path(f"tiles/{number}.png"))
    Path("tiles", sidecar).write_text("2\n0\n0\n-2\n101\n199\n")
    mact("convert", "tiles", "-o", "out/")
    for number in (6, 7):
        with tifffile.TiffFile(f"out/{number}.lab.tif") as tiff:
            assert ("ModelPixelScaleTag" in tiff.pages[0].tags) == (number == 7)
