import numpy as np
import pytest

from leslie_gui.analysis.bifurcations.branches import Continuation
from leslie_gui.core.schemes import MAP, ODE
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from tests.sessions import built_in, typed


def bifurcations(session, name, low, high):
    along = np.linspace(low, high, 120)
    found = Continuation(session.model, session.values, name, along, session.schemes, Task())
    return {(point.system, point.name): point.at for point in found.bifurcations()}


def test_each_scheme_has_its_own_hopf_point():
    h, predation = 0.5, 0.4 / (0.5 - 0.4 * 0.5)  # the prey at equilibrium

    def euler_determinant(capacity):
        share = predation / capacity
        trace = (1 - share) * predation / (2 + predation) - share
        return 1 + h * trace + h**2 * 0.4 * (1 - share) * 2 / (2 + predation)

    found = bifurcations(built_in("rosenzweig-macarthur", "euler seno", h=h), "K", 0.5, 8)
    assert found.pop((ODE, "branch point")) == pytest.approx(predation, rel=1e-5)
    assert found.pop((ODE, "Hopf")) == pytest.approx(2 + 2 * predation)
    assert euler_determinant(found.pop((EULER, "Neimark–Sacker"))) == pytest.approx(1)
    assert list(found) == [(SENO, "Neimark–Sacker")]


@pytest.mark.parametrize(
    ("session", "span", "expected"),
    [
        (
            typed({"N": "N*(1 - N/10) - Q"}, parameters={"Q": 1}),
            ("Q", 0.1, 4),
            {(ODE, "fold"): 2.5},
        ),
        (built_in("logistic", "euler leslie", r=2), (STEP, 0.1, 3), {(EULER, "flip"): 1}),
        (
            built_in("logistic-map"),
            ("mu", 0.5, 4),
            {(MAP, "branch point"): 1, (MAP, "flip"): 3},
        ),
        (built_in("watt"), (STEP, 0.1, 1), {(LESLIE, "Neimark–Sacker"): 0.3720314935}),
        (built_in("lotka-volterra"), (STEP, 0.1, 25), {}),
        (built_in("leslie-gower"), (STEP, 0.1, 60), {}),
    ],
    ids=["harvest", "logistic", "map", "watt", "centre", "approached"],
)
def test_bifurcation_points(session, span, expected):
    assert bifurcations(session, *span) == pytest.approx(expected, rel=1e-5)
