import itertools

import numpy as np
import pytest

from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.task import Cancelled, Task
from leslie_gui.report.stability.sentences import caveats, headline
from tests.sessions import built_in, typed


def found(session):
    return find_equilibria(session.model, session.values, Task())


def assert_states(session, expected):
    def in_order(states):
        return np.array(sorted(states, key=lambda state: [float(f"{x:.5g}") for x in state]))

    states = [point.state for point in found(session).equilibria]
    assert in_order(states) == pytest.approx(in_order(expected), rel=1e-6, abs=0)


def competitors(matrix):
    return typed(
        {
            f"N{i}": f"N{i}*(1 - {' - '.join(f'{b}*N{j}' for j, b in enumerate(row))})"
            for i, row in enumerate(matrix)
        }
    )


@pytest.mark.parametrize(("u", "v"), [(1e-6, 1e-6), (1e9, 1e9), (1e-6, 1e9)])
def test_units_do_not_matter(u, v):
    session = built_in("competition", b11=1 / u, b21=0.4 / u, b12=0.5 / v, b22=1 / v)
    assert_states(session, [(0, 0), (u, 0), (0, 0.8 * v), (0.75 * u, 0.5 * v)])
    assert found(session).equilibria[0].linearisation.kind == "node"
    [judgement, *_] = judge(session.replace(scheme_ids=("euler",)), Task()).judgements[EULER]
    assert judgement.steps.stability == pytest.approx(2 / 0.9260398644698)


@pytest.mark.parametrize("seed", range(6))
def test_every_root_of_a_polynomial_is_found_once(seed):
    roots = 10 ** np.random.default_rng(seed).uniform(-6, 9, 4)
    factors = "*".join(f"(1 - N/{root})" for root in roots)
    assert_states(typed({"N": f"N*{factors}"}), [(0,), *zip(roots)])


@pytest.mark.parametrize("species", [3, 5, 7])
def test_each_set_of_competitors_that_can_balance_is_found(species):
    matrix = np.eye(species) + np.random.default_rng(species).uniform(0, 1.5, (species, species))
    expected = []
    for face in map(np.array, itertools.product([False, True], repeat=species)):
        state = np.zeros(species)
        state[face] = np.linalg.solve(matrix[np.ix_(face, face)], np.ones(face.sum()))
        expected += [state] * bool((state >= 0).all())
    assert_states(competitors(matrix), expected)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"N": "N*(N - 1)*(1.001 - N)"}, [(0,), (1,), (1.001,)]),
        ({"N": "-N*(1 - N)^2"}, [(0,), (1,)]),
        ({"N": "3 - N^2"}, [(3**0.5,)]),
        ({"N": "N*exp(-N)"}, [(0,)]),
        ({"N": "N*(1 - N^0.5)"}, [(0,), (1,)]),
        ({"N": "min(N, 1) - 0.25*N"}, [(0,), (4,)]),
        ({"x": "2 - x*y - x", "y": "y*(x - 1)"}, [(2, 0), (1, 1)]),
    ],
    ids=["close", "double", "inflow", "underflow", "root", "kink", "inflow in two"],
)
def test_awkward_equations(equations, expected):
    assert_states(typed(equations), expected)


def test_negative_equilibria_are_listed_only_where_variables_may_be_negative():
    equations = {"x": "x - x^3", "y": "-1 - y"}
    assert_states(typed(equations, signed=True), [(-1, -1), (0, -1), (1, -1)])
    verdict = judge(typed(equations), Task())
    assert headline(verdict, SENO).startswith("No non-negative equilibrium was found")


def test_a_line_of_equilibria_has_one_point_for_each_stability():
    session = built_in("sir", beta=0.5, gamma=0.1)
    points = found(session).equilibria
    assert [(p.isolated, p.state[1]) for p in points] == [(False, 0)] * 2
    sides = [(p.linearisation.stability, p.state[0] > 0.1 / 0.5) for p in points]
    assert sides == [("neutral", False), ("unstable", True)]


def test_a_line_inside_the_quadrant_is_a_line_too():
    points = found(competitors(np.ones((2, 2)))).equilibria
    [inner] = [point for point in points if all(point.face)]
    assert not inner.isolated
    assert sum(inner.state) == pytest.approx(1)


def test_singular_points_are_skipped():
    assert_states(built_in("leslie-gower"), [(25, 10)])
    ratio = typed({"x": "x*(1 - x) - x*y/(x + y)", "y": "x*y/(x + y) - 0.5*y"})
    assert_states(ratio, [(1, 0), (0.5, 0.5)])
    assert caveats(judge(ratio, Task())) == [
        "Left out, since the equations are singular there: (0, 0)."
    ]


def test_a_model_that_depends_on_time_says_so():
    verdict = judge(built_in("seasonal-logistic"), Task())
    assert verdict.equilibria == ()
    assert "depends on time" in headline(verdict, LESLIE)


def test_a_search_that_cannot_be_whole_says_so():
    assert "partial" in caveats(judge(typed({"N": "sin(N)"}), Task()))[0]
    many = found(typed({f"N{i}": f"N{i}*({i + 1} - N{i})" for i in range(12)}))
    assert many.partial.total == 4096
    assert many.equilibria[0].state == pytest.approx(range(1, 13))


def test_a_search_can_be_cancelled():
    task, session = Task(), typed({"N": "N*(7 - N)"})
    task.cancel()
    with pytest.raises(Cancelled):
        find_equilibria(session.model, session.values, task)


def test_rates_far_apart_are_each_judged_on_their_own_scale():
    stiff = typed({"x": "1e5*x*(1 - x)", "y": "y*(x - y)"}, "euler leslie")
    verdict = judge(stiff, Task())
    assert verdict.equilibria[0].linearisation.eigenvalues == pytest.approx([-1e5, -1])
    assert verdict.judgements[EULER][0].steps.stability == pytest.approx(2e-5)
