import numpy as np

from leslie_gui.core.task import Task
from leslie_gui.scenes.progressive import Refinement


def test_refinement_takes_each_cell_once():
    order = np.concatenate([cells for cells, _ in Refinement((37, 50), 16, 100).batches(Task())])
    assert sorted(order) == list(range(37 * 50))
