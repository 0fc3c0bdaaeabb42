from types import SimpleNamespace

import numpy as np

from mact_cli.pipeline.operation import Block
from mact_cli.pipeline.regions import Regions
from mact_cli.pipeline.selection.contract import Chooser, Selector

PAGE = SimpleNamespace(width=6, height=9)


class OddColumns(Chooser):
    def choose(self, choice, block, colors):
        return choice.narrowed(np.indices(block.pixels[0].shape[:2])[1] % 2 == 1)


def choice_of(selector, top, rows):
    return selector.choose(Block((np.zeros((rows, 6, 3)),), 0, top, None), colors=None)


def test_the_whole_picture_needs_no_array():
    assert choice_of(Selector(Regions(), PAGE), 3, 3).counted(3, 6) is None


def test_overlapping_boxes_and_a_rule_select_the_same_in_any_blocks():
    selector = Selector(Regions.parse(["0,1,4,3", "2,2,4,3"]), PAGE, [OddColumns()])
    expected = np.zeros((9, 6), bool)
    expected[1:4, 1:4:2] = expected[2:5, 3::2] = True
    for rows in (1, 3, 9):
        blocks = [choice_of(selector, top, rows).counted(rows, 6) for top in range(0, 9, rows)]
        assert (np.vstack(blocks) == expected).all()
