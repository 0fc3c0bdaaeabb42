import inspect
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

from mact_cli import MactError, MactWarning
from mact_cli.api.files import convert_file
from mact_cli.commands.convert.command import command
from mact_cli.files.record import recall
from tests.pipeline.images import assert_converted, names, save_noise
from tests.support import ROOT


def test_it_gives_the_path_that_it_wrote(tmp_path):
    pixels = save_noise(tmp_path / "a.png")
    lab = convert_file(str(tmp_path / "a.png"))
    assert lab == tmp_path / "a.lab.tif"
    assert_converted(tifffile.imread(lab), pixels)
    back = convert_file(lab, f"{tmp_path}/new/", to="rgb", depth=8, format="npy")
    assert back == tmp_path / "new/a.lab.rgb.npy"
    assert np.array_equal(np.load(back), pixels)


def test_its_keywords_mirror_the_options():
    of_the_command_alone = {"preview", "recursive", "skip_existing", "cluster", "as_json", "quiet"}
    options = {option.name for option in command.params} - of_the_command_alone - {"inputs"}
    assert set(inspect.signature(convert_file).parameters) == options | {
        "input",
        "dtype",
        "options",
    }


def test_clipping_is_a_warning(tmp_path):
    save_noise(tmp_path / "a.png")
    with pytest.warns(MactWarning, match="of 30 pixels were out of gamut"):
        convert_file(tmp_path / "a.png", source="rec2020", to="srgb", depth=8)


@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [
        (["gone.png"], {}),
        (["."], {}),
        ([None], {}),
        (["a\0.png"], {}),
        (["a.png", "a.png"], {"to": "rgb"}),
        (["a.png", "no/b.tif"], {}),
        (["a.png", ""], {}),
        (["a.png", 3], {}),
        (["a.png"], {"depth": 12}),
        (["a.png"], {"compress": "jpeg"}),
        (["a.png"], {"raw": (3,)}),
        (["a.png"], {"format": 3}),
        (["a.png"], {"max_pixels": "many"}),
        (["a.png"], {"source": "gone.icc"}),
    ],
)
def test_every_failure_is_a_mact_error(tmp_path, monkeypatch, arguments, keywords):
    monkeypatch.chdir(tmp_path)
    save_noise(Path("a.png"))
    with pytest.raises(MactError):
        convert_file(*arguments, **keywords)
    assert names(tmp_path) == ["a.png"]


def test_a_released_lab_tiff_still_opens(tmp_path):
    """Red, white, black and a teal, from Display P3 to Lab under D50."""
    released = ROOT / "tests/released/version1.lab.tif"
    assert tifffile.imread(released)[0, 0] == pytest.approx([56.21, 94.46, 98.89], abs=0.01)
    back = convert_file(released, tmp_path / "back.tif", to="rgb", depth=8)
    expected = [[[255, 0, 0], [255, 255, 255]], [[0, 0, 0], [20, 130, 140]]]
    assert tifffile.imread(back).tolist() == expected
    assert json.loads(tifffile.tiffcomment(back))["encoding"] == "display-p3"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "upgrade mact"),
        ({"space": "cam16"}, "unknown space"),
        ({"profile": "AAAA"}, "damaged"),
        ({"profile": 7}, "damaged"),
    ],
)
def test_a_record_that_cannot_be_honoured_is_refused(change, cause):
    record = {"software": "mact", "format_version": 1, "space": "hsi"}
    with pytest.raises(MactError, match=cause):
        recall(json.dumps(record | change))
