"""The special points on a curve of bifurcations, where a second condition holds as well.

Each but the cusp is the zero of a test function along the curve.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.critical_systems import Critical
from leslie_gui.analysis.bifurcations.crossings import fold_eigenvalue, sign_changes
from leslie_gui.analysis.bifurcations.defining_system import Node
from leslie_gui.analysis.bifurcations.findings import BifurcationType
from leslie_gui.analysis.bifurcations.paths import Arc, Path
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# Gives a value at each of some nodes.
_TestFunction: TypeAlias = Callable[[Sequence[Node]], Array]

# The curves that have a direction, and the point at which the normal form's coefficient is 0.
CHANGE_OF_DIRECTION: dict[BifurcationType, BifurcationType] = {
    "flip": "generalised-flip",
    "neimark-sacker": "chenciner",
    "hopf": "bautin",
}
# The real part of the multiplier at each strong resonance.
_RESONANCES: dict[BifurcationType, float] = {
    "resonance-1:1": 1,
    "resonance-1:2": -1,
    "resonance-1:3": -0.5,
    "resonance-1:4": 0,
}

# A test function's value is noise below this share of its median size along the curve.
_NOISE = 1e-9
# At a true zero it is below this share of the smaller of its values at the arc's ends,
_ZERO_SHARE = 1e-3
# or below so many times the noise.
_ZERO_NOISE = 10
# At a cusp the free values move at less than this share of their speed at the arc's faster end.
_CUSP_SLOWING = 1e-4
# That speed, as a share of the unit tangent, must exceed this, or the turn is rounding.
_LEAST_SPEED = 1e-7


def locate_special_points(
    system: Critical, path: Path, task: Task
) -> Iterator[tuple[BifurcationType, Node]]:
    """The special points of a curve. Each becomes a node of the path too."""
    for kind, test in _test_functions(system):
        task.check()
        yield from _inserted(kind, _zeros(test, path), path)
    if system.kind == "fold":
        cusps = {index: cusp for index, arc in enumerate(path.arcs) if (cusp := _cusp(arc))}
        yield from _inserted("cusp", cusps, path)


def _inserted(
    kind: BifurcationType, nodes_by_arc: dict[int, Node], path: Path
) -> list[tuple[BifurcationType, Node]]:
    """Put the nodes into the path, and return each with its kind."""
    path.split({index: [node] for index, node in nodes_by_arc.items()})
    return [(kind, node) for node in nodes_by_arc.values()]


def _zeros(test: _TestFunction, path: Path) -> dict[int, Node]:
    """The nodes at which a test function passes through 0, by the indices of their arcs."""

    def value_at(node: Node) -> float:
        return float(test([node])[0])

    values = test(path.nodes)
    noise = _NOISE * np.median(np.abs(np.nan_to_num(values)))
    zeros = {}
    for index in sign_changes(values, np.where(np.abs(values) <= noise, 0.0, np.sign(values))):
        node = path.arcs[index].root(value_at)
        # A test also changes sign at a pole, or where another eigenvalue takes over.
        at_ends = np.abs(values[index : index + 2]).min()
        if abs(value_at(node)) < max(_ZERO_SHARE * at_ends, _ZERO_NOISE * noise):
            zeros[index] = node
    return zeros


def _cusp(arc: Arc) -> Node | None:
    """Where a curve of folds comes to rest in the plane of the two values, and turns back."""
    units = arc.start.system.units(arc.start.u)[-2:]

    def velocity(node: Node) -> Array:
        return node.tangent[-2:] / units

    def onward(node: Node) -> float:
        return float(velocity(node) @ velocity(arc.start))

    if onward(arc.end) >= 0:
        return None
    turn = arc.root(onward)
    speeds = [np.abs(velocity(node)).max() for node in (turn, arc.start, arc.end)]
    comes_to_rest = speeds[0] < _CUSP_SLOWING * max(speeds)
    return turn if comes_to_rest and max(speeds) > _LEAST_SPEED else None


def _test_functions(system: Critical) -> Iterator[tuple[BifurcationType, _TestFunction]]:
    """The special points that this kind of curve can have, each with its test function."""
    if system.is_within_face and len(system.block) > 1:
        yield from _tests_of_second_eigenvalue(system)
    if system.kind == "hopf":
        yield "bogdanov-takens", partial(_pair_invariant_less, system, 0.0)
    if system.kind == "neimark-sacker":
        for resonance, real_part in _RESONANCES.items():
            yield resonance, partial(_pair_invariant_less, system, real_part)
    if system.kind in CHANGE_OF_DIRECTION:
        yield CHANGE_OF_DIRECTION[system.kind], partial(_coefficient, system)


def _tests_of_second_eigenvalue(system: Critical) -> list[tuple[BifurcationType, _TestFunction]]:
    """For a curve of folds or flips, the tests for a second real eigenvalue that is critical."""
    is_map = system.points.family.is_map
    double_fold = partial(_gap_of_two, system, fold_eigenvalue(is_map))
    if system.kind == "fold" and not is_map:
        return [("bogdanov-takens", double_fold)]
    if system.kind == "fold":
        return [("resonance-1:1", double_fold), ("fold-flip", partial(_gap_of_one, system, -1))]
    if system.kind == "flip":
        return [
            ("resonance-1:2", partial(_gap_of_two, system, -1)),
            ("fold-flip", partial(_gap_of_one, system, 1)),
        ]
    return []


def _gap_of_one(system: Critical, target: float, nodes: Sequence[Node]) -> Array:
    """λ − target for the eigenvalue nearest the target; NaN if that one is complex."""
    gaps = system.eigenvalues(nodes) - target
    nearest = gaps[np.arange(len(nodes)), np.abs(gaps).argsort(axis=1)[:, 0]]
    return np.where(nearest.imag == 0, nearest.real, np.nan)


def _gap_of_two(system: Critical, target: float, nodes: Sequence[Node]) -> Array:
    """λ₁ + λ₂ − 2·target for the two eigenvalues nearest the target, of which one is on it."""
    gaps = system.eigenvalues(nodes) - target
    nearest = np.take_along_axis(gaps, np.abs(gaps).argsort(axis=1)[:, :2], axis=1)
    return np.asarray(nearest.sum(axis=1).real)


def _pair_invariant_less(system: Critical, level: float, nodes: Sequence[Node]) -> Array:
    """The critical pair's ω² or cos θ, less the level."""
    spectra = system.eigenvalues(nodes)
    return np.array([system.pair_invariant(spectrum) - level for spectrum in spectra])


def _coefficient(system: Critical, nodes: Sequence[Node]) -> Array:
    """The normal form's coefficient.

    Along a whole curve it is 0 wherever its sign is in doubt. A single node is a trial in locating
    a zero, so it keeps even a tiny value, and is NaN if the normal form does not apply.
    """
    coefficients = system.points.coefficients(nodes, system.kind == "flip")
    does_not_apply = np.isinf(coefficients.errors)
    if len(nodes) == 1:
        return np.where(does_not_apply, np.nan, coefficients.values)
    return np.where(does_not_apply | (coefficients.signs == 0), 0.0, coefficients.values)
