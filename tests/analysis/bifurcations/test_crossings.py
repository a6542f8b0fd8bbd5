"""Crossings along a straight path, with eigenvalues that are given in closed form."""

import numpy as np
import pytest

from leslie_gui.analysis.bifurcations.continuation import follow
from leslie_gui.analysis.bifurcations.crossings import find_crossings, ranked_sides, sign_changes
from leslie_gui.analysis.bifurcations.defining_system import DefiningSystem, Node
from leslie_gui.core.task import Task

NAN = float("nan")


class Axis(DefiningSystem):
    """The line x = 0, for p from 0 to 1."""

    def __init__(self):
        self.box = {1: (0.0, 1.0)}

    def linearised(self, u):
        return u[:1], np.array([[1.0, 0.0]])

    def units(self, u):
        return np.ones(2)


def crossings_of(spectrum, is_map):
    path = follow(Node(Axis(), np.zeros(2), np.array([0.0, 1.0])), Task())

    def eigenvalues(nodes):
        return np.array([spectrum(node.u[1]) for node in nodes], complex)

    return find_crossings(path, eigenvalues, is_map)


@pytest.mark.parametrize(
    ("spectrum", "is_map", "expected"),
    [
        (lambda p: [p - 0.5, -1], False, [("branch", 0.5)]),
        (lambda p: [p - 0.5 + 1j, p - 0.5 - 1j], False, [("complex", 0.5)]),
        (lambda p: [0.5 + p, -1], False, []),
        (lambda p: [1 if p > 0.5 else -1], False, [("unclear", 0.5)]),
        (lambda p: [1e-6 - (p - 0.5) ** 2, -1], False, [("branch", 0.499), ("branch", 0.501)]),
        (lambda p: [-2 * p, 0.1], True, [("flip", 0.5)]),
        (lambda p: [200 * (0.5 - p)], True, [("branch", 0.495), ("flip", 0.505)]),
    ],
    ids=["real", "pair", "neutral saddle", "jump", "narrow window", "flip", "through the disc"],
)
def test_each_crossing_has_its_kind_and_place(spectrum, is_map, expected):
    crossings = crossings_of(spectrum, is_map)
    assert [crossing.kind for crossing in crossings] == [kind for kind, _ in expected]
    places = [crossing.node.u[1] for crossing in crossings]
    assert places == pytest.approx([place for _, place in expected], abs=1e-8)


def test_a_centre_flips_where_its_trace_is_minus_2():
    [flip] = crossings_of(lambda p: np.roots([1, 4 * p, 1]), True)
    assert (flip.kind, flip.is_double, flip.node.u[1]) == ("flip", True, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("sides", "arcs"),
    [([-1, 1, 1, -1], [0, 2]), ([-1, 0, 0, 1], [0]), ([-1, 0, 0, 0, 1], []), ([-1, NAN, 1], [])],
    ids=["plain", "over two neutral nodes", "a neutral stretch", "over an unknown"],
)
def test_sign_changes(sides, arcs):
    assert list(sign_changes(np.array(sides, float), np.array(sides, float))) == arcs


def test_sides_are_ranked_from_the_most_stable():
    multipliers = np.array([[2, 1j, 0.5], [NAN, NAN, NAN]])
    np.testing.assert_array_equal(ranked_sides(multipliers, True, 1e-9), [[-1, 0, 1], [NAN] * 3])
