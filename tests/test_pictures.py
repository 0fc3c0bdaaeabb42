"""tools/draw_pictures.py still draws the manual's pictures."""

import subprocess
import sys

import pytest
from PIL import Image

from tests.support import ROOT


@pytest.mark.slow
def test_the_quick_pictures_are_redrawn_at_their_size(tmp_path):
    names = ["leaves", "method", "diff"]
    script = ROOT / "tools/draw_pictures.py"
    subprocess.run([sys.executable, script, *names, "--into", tmp_path], check=True)
    for name in names:
        with (
            Image.open(tmp_path / f"{name}.png") as new,
            Image.open(ROOT / f"docs/pictures/{name}.png") as kept,
        ):
            assert new.size == kept.size
