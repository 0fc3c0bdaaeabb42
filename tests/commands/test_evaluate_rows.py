"""The default's row beside a degree, and a row for each file."""

import json

import numpy as np
import pytest
from PIL import Image

from mact_cli.color.encodings import ENCODINGS
from mact_cli.files.icc.profile import profile_bytes
from tests.files.pictures import noise


@pytest.fixture
def pictures(mact):
    Image.fromarray(noise((8, 9, 3))).save("a.png")
    p3 = profile_bytes(ENCODINGS["display-p3"])
    Image.fromarray(np.full((2, 2, 3), 255, np.uint8)).save("b.png", icc_profile=p3)
    return "a.png", "b.png"


@pytest.mark.parametrize(
    ("command", "error"), [(["evaluate"], "max"), (["bench", "--rounds", "1"], "max_error")]
)
def test_the_default_stands_beside_a_degree(mact, pictures, command, error):
    words = [*command, "a.png", "--degree", "4,4"]
    table = mact(*words).out
    assert table.index("minimax 4,4") < table.index("default")
    result = json.loads(mact(*words, "--json").out)
    assert "tuned" not in [row["degree"] for row in result["rows"]]
    (default,) = result["default_rows"]
    assert default["degree"] == "tuned"
    assert default[error] < 3e-4 < result["rows"][0][error]


def test_a_row_for_each_file(mact, pictures):
    result = json.loads(mact("evaluate", *pictures, "--to", "lab", "--per-image", "--json").out)
    for name, row in zip(pictures, result["rows"], strict=True):
        (alone,) = json.loads(mact("evaluate", name, "--to", "lab", "--json").out)["rows"]
        assert row == {"image": name, **alone}
    assert [row["pixels"] for row in result["totals"]] == [76]

    table = mact("evaluate", *pictures, "--to", "lab", "--per-image").out
    assert "b.png  display-p3" in table
    assert "Accuracy from each file's encoding, over 76 pixels" in table
    assert "name images" in mact("evaluate", "--per-image", code=2).err
