"""Conserved totals, their planes, and tallies."""

import numpy as np
import pytest

from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.model import Model, compile_model
from leslie_gui.core.models.totals import plane_through, tallies
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.task import Task

VALUES = {"b": 0.002, "g": 0.5, "w": 0.1, "m": 0.0, "Y": 0.25}
SIR = {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}
SIRS = {"S": "-b*S*I + w*R", "I": "b*S*I - g*I", "R": "g*I - w*R"}
OPEN = {"S": "w - b*S*I - w*S", "I": "b*S*I - g*I"}


def model_of(equations: dict[str, str], is_map: bool = False) -> Model:
    kind = "map" if is_map else "ode"
    return compile_model(Definition(equations=equations, parameters=VALUES, kind=kind))  # type: ignore[arg-type]


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (SIR, ()),
        (SIR | {"C": "b*S*I"}, ()),
        (SIRS | {"C": "b*S*I"}, ("C",)),
        (OPEN | {"C": "b*S*I"}, ("C",)),
        (OPEN | {"C": "b*S*I", "D": "g*I"}, ("C", "D")),
        (OPEN | {"C": "b*S*I", "D": "Y*b*S*I"}, ("C", "D")),
        ({"x": "g"}, ()),
    ],
)
def test_a_tally_is_unread_and_held_in_by_no_total(
    equations: dict[str, str], expected: tuple[str, ...]
) -> None:
    assert tallies(model_of(equations)) == expected


def test_a_map_has_totals_and_tallies() -> None:
    model = model_of({x: f"{x} + {f}" for x, f in (SIRS | {"C": "b*S*I"}).items()}, is_map=True)
    plane = plane_through(model, VALUES, (990, 10, 0, 7))
    assert (plane.tallies, plane.free, plane.dependent) == (("C",), ("I", "R"), ("S",))
    assert (plane.weights, plane.levels) == (((1, 1, 1, 0),), (1000,))
    assert plane.lift(np.array([100.0, 200.0])).tolist() == [700, 100, 200, 0]


@pytest.mark.parametrize(
    ("equations", "is_map"),
    [
        ({"N": "g*P - P*N/(Y + N)", "P": "N*P/(N + Y) - g*P"}, False),
        ({"S": "S*exp(-b*I) + g*I", "I": "S*(1 - exp(-I*b)) + (1 - g)*I"}, True),
        ({"S": "S/(1 + b*I) + g*I/(1 + g)", "I": "I/(1 + g) + b*S*I/(1 + b*I)"}, True),
        ({"S": "S*exp(-b^2/9) + g*I", "I": "(1 - g)*I + S - S/exp(b^2/9)"}, True),
    ],
)
def test_a_total_is_found_however_it_is_written(equations: dict[str, str], is_map: bool) -> None:
    plane = plane_through(model_of(equations, is_map), VALUES, (9, 1))
    assert plane.matrix[0] == pytest.approx([1, 1])


def test_a_slow_leak_is_no_total() -> None:
    model = model_of(SIRS | {"R": "g*I - w*R - 1e-9*R"})
    assert plane_through(model, VALUES, (990, 10, 0)).is_trivial


def test_a_total_by_accident_is_left_out_when_its_rate_varies() -> None:
    model = model_of(SIRS | {"I": "b*S*I - g*I - m*I"})
    assert plane_through(model, VALUES, (990, 10, 0), ["b"]).levels == (1000,)
    assert plane_through(model, VALUES, (990, 10, 0), ["m"]).is_trivial


def test_weights_follow_a_varied_parameter() -> None:
    model = model_of({"N": "(g*P - b*N*P)/Y", "P": "b*N*P - g*P"})
    plane = plane_through(model, VALUES, (10, 2), ["Y"])
    assert plane.matrix[0] == pytest.approx([1, 4])
    later = VALUES | {"Y": 0.5}
    assert plane.lift(np.array([3.0]), later) == pytest.approx([8, 3])
    rate = evaluate(plane.restrict(model.rhs), later | {"P": 3.0})
    assert rate == pytest.approx([0.002 * 8 * 3 - 0.5 * 3])


def test_equilibria_on_the_plane_are_isolated() -> None:
    model = model_of(SIRS | {"C": "b*S*I"})
    plane = plane_through(model, VALUES, (990, 10, 0, 0))
    endemic, free = find_equilibria(model, VALUES, Task(), plane).equilibria
    assert endemic.state == pytest.approx((250, 125, 625, 0))
    assert free.state == pytest.approx((1000, 0, 0, 0))
    assert endemic.isolated
    assert free.isolated
    # λ² + (bI + w)λ + bI(g + w) = 0
    roots = np.sort_complex(np.roots([1, 0.35, 0.15]))
    assert endemic.linearisation.eigenvalues == pytest.approx(roots)
    assert free.linearisation.eigenvalues == pytest.approx((-0.1, 1.5))
