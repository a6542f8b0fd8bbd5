import numpy as np

from leslie_gui import parse
from leslie_gui.analysis.equilibria.map_manifolds import map_manifolds
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.analysis.equilibria.planar_map import PlanarMap, Viewport
from leslie_gui.core.task import Task


def test_the_branches_of_a_saddle_lie_on_its_known_manifolds():
    # The stable manifold is y = x², since y − x² is doubled by each step. The unstable is x = 0.
    run = parse("x(n+1) = x(n)/2\ny(n+1) = 2*y(n) - 7*x(n)^2/4").replace(signed=True)._session
    viewport = Viewport(lambda states: (states + 1) / 2, lambda points: 2 * points - 1)
    plane = PlanarMap(model_field(run.model), run.values, viewport, Task())
    branches = map_manifolds(plane, np.zeros(2))
    assert sorted(branch.stable for branch in branches) == [False, False, True, True]
    for branch in branches:
        x, y = branch.states[(np.abs(branch.states) <= 1).all(axis=1)].T
        assert np.abs(y - x**2 if branch.stable else x).max() < 1e-4
        assert np.abs(y).max() > 0.99
