"""Conserved totals, corners and periodic equations."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.task import Task
from tests.sessions import built_in, typed

SIRS = {"S": "-b*S*I + w*R", "I": "b*S*I - g*I", "R": "g*I - w*R"}


@pytest.mark.parametrize("total", [1000, 5000])
def test_a_closed_epidemic_is_judged_at_its_own_population_size(total):
    b, g, w = 0.003, 0.5, 0.05
    session = typed(SIRS, "euler", parameters={"b": b, "g": g, "w": w})
    first = judge(session.replace(starts=((total - 1, 1, 0),)), Task()).judgements[EULER][0]
    infected = (total - g / b) * w / (g + w)
    assert first.equilibrium.state == pytest.approx((g / b, infected, infected * g / w), rel=1e-6)
    rates = np.roots([1, b * infected + w, b * infected * (g + w)])
    assert first.steps.stability == pytest.approx(min(-2 * rates.real / abs(rates) ** 2), rel=1e-5)


def test_an_epidemic_is_judged_at_its_final_size():
    session = built_in("sir")
    (susceptible, infected), values = session.starts[0], session.parameters
    ratio = values["beta"] / values["gamma"]
    final = -lambertw(-ratio * susceptible * math.exp(-ratio * (susceptible + infected))) / ratio
    assert judge(session, Task()).equilibria[0].state == pytest.approx((final.real, 0), rel=1e-6)


@pytest.mark.parametrize(
    ("equations", "point"),
    [
        ({"N": "N*abs(1 - N)"}, (1,)),
        ({"H": "H*(1 - H) - sqrt(H)*P", "P": "sqrt(H)*P - 0.7*P"}, (0, 0)),
    ],
)
def test_a_point_without_a_continuous_jacobian_is_named_and_not_judged(equations, point):
    verdict = judge(typed(equations), Task())
    assert verdict.search.singular == (pytest.approx(point),)
    assert pytest.approx(point) not in [found.state for found in verdict.equilibria]


def test_a_corner_elsewhere_does_not_matter():
    stable = judge(typed({"N": "N*max(1 - N, -0.5)"}), Task()).equilibria[0]
    assert (*stable.state, *stable.linearisation.eigenvalues) == pytest.approx((1, -1))


def test_a_pendulums_equilibria_are_no_line():
    points = judge(typed({"x": "y", "y": "-sin(x)"}, signed=True), Task()).equilibria
    turns = np.array([point.state[0] for point in points]) / math.pi
    assert all(point.isolated for point in points)
    assert turns == pytest.approx(turns.round(), abs=1e-6)
    assert {-1, 0, 1} <= set(turns.round())
