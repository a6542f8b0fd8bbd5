"""Where an eigenvalue crosses the boundary of stability along a path.

The eigenvalues' distances from the boundary, sorted, are continuous along the path, so each is a
test function, and a neutral saddle is never taken for a Hopf point. Arcs are first halved wherever
a crossing and its return could hide between two nodes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.continuation import Node, Path
from leslie_gui.analysis.equilibria.linearisation import Spectra, margins
from leslie_gui.core.arrays import Array

Way: TypeAlias = Literal["fold", "branch", "flip", "complex", "unclear"]
Eigenvalues: TypeAlias = Callable[[Sequence[Node]], Spectra]

CLEAR = 1e-9  # of the boundary
_ROUNDS, _MOST_HALVED, _MOST_CROSSINGS = 7, 24, 40
_DROWNED = 1e9  # beside a multiplier so large, the others are rounding


@dataclass(frozen=True)
class Crossing:
    """It is "unclear" where an eigenvalue jumps across, as at a kink."""

    way: Way
    node: Node
    is_double: bool = False  # a centre's two multipliers are at −1


def sides_of(spectra: Spectra, is_map: bool, clear: Array | float) -> Array:
    """For each node's sorted eigenvalues: −1 stable, 1 unstable, 0 on the boundary, or NaN."""
    beyond = np.sort(margins(spectra, is_map), axis=1)
    return np.asarray(np.sign(beyond) * (np.abs(beyond) > clear))


def _distances(spectra: Spectra, is_map: bool) -> Array:
    return np.sort(np.abs(spectra) - 1 if is_map else spectra.real, axis=1)


def sign_changes(values: Array, sides: Array) -> Iterator[int]:
    """The arcs in which `values` pass from clearly one side to clearly the other."""
    clear = np.flatnonzero(np.nan_to_num(sides, nan=2.0))
    for a, b in pairwise(clear):
        if sides[a] * sides[b] < 0 and b - a <= 3:
            yield int(a + np.argmax(values[a + 1 : b + 1] * values[a] <= 0))


def _doubtful(spectra: Spectra, is_map: bool, clear: float) -> list[int]:
    """Arcs beside a distance that turns back near 0, or in which a multiplier leaps."""
    distances = _distances(spectra, is_map) * np.abs(sides_of(spectra, is_map, 100 * clear))
    rises, inner = np.diff(distances, axis=0), distances[1:-1]
    turns = (rises[:-1] * inner < 0) & (rises[1:] * inner > 0)
    near = (turns & (np.abs(inner) < np.abs(rises[:-1]) + np.abs(rises[1:]))).any(axis=1)
    doubtful = np.append(near, False) | np.append(False, near)
    if is_map:
        squashed = np.sort(spectra.real / (1 + np.abs(spectra)), axis=1)
        doubtful |= (np.abs(np.diff(squashed, axis=0)) > 0.3).any(axis=1)
    return [int(index) for index in np.flatnonzero(doubtful)[:_MOST_HALVED]]


@np.errstate(all="ignore")
def crossings(
    path: Path, eigenvalues: Eigenvalues, is_map: bool, clear: float = CLEAR, turns: bool = True
) -> list[Crossing]:
    """Each becomes a node of the path too. The last unknown is the value that varies.

    Folds are found where the path `turns`. Otherwise they are given as branch points.
    """
    for _ in range(_ROUNDS):
        spectra = eigenvalues(path.nodes)
        if not (halved := _doubtful(spectra, is_map, clear)):
            break
        path.split({index: [path.arcs[index].at(0.5)] for index in halved})
    else:
        spectra = eigenvalues(path.nodes)
    if is_map and spectra.shape[1] > 1:
        spectra[np.abs(spectra).max(axis=1) > _DROWNED] = np.nan
    search = _Search(path, eigenvalues, spectra, is_map)
    if turns:
        search.folds()
    sides, distances = sides_of(spectra, is_map, clear), _distances(spectra, is_map)
    for rank in reversed(range(spectra.shape[1])):
        for index in sign_changes(distances[:, rank], sides[:, rank]):
            search.crossing(index, rank)
    if is_map:
        # A centre's multipliers stay on the circle until they meet at −1.
        leaving = (sides[:-1, -1] + sides[1:, -1] == 1) & (np.abs(np.diff(distances[:, -1])) > 1e-4)
        for index in np.flatnonzero(leaving).tolist():
            search.crossing(index, spectra.shape[1] - 1, 1e-6)
    path.split({index: [c.node for c in found] for index, found in search.found.items()})
    return [found for index in sorted(search.found) for found in search.found[index]]


@dataclass
class _Search:
    path: Path
    eigenvalues: Eigenvalues
    spectra: Spectra
    is_map: bool

    def __post_init__(self) -> None:
        self.found: dict[int, list[Crossing]] = defaultdict(list)
        self._turning: set[int] = set()

    def folds(self) -> None:
        """Where the path turns back. If it is crossed there, it is the side of a pitchfork."""
        nodes = self.path.nodes
        speeds = np.array([node.tangent[-1] / node.system.units(node.u)[-1] for node in nodes])
        for index in sign_changes(speeds, np.sign(speeds) * (np.abs(speeds) > 1e-8)):
            arc = self.path.arcs[index]
            self._turning.add(index)
            if _orientation(arc.start) == _orientation(arc.end):
                node = arc.root(lambda node: float(node.tangent[-1]))
                gaps = np.abs(self.spectra[index : index + 2] - self.is_map).min(axis=1)
                gap = np.abs(self.eigenvalues([node]) - self.is_map).min()
                if np.isfinite(gap):
                    way: Way = "fold" if gap < 0.01 * gaps.max() else "unclear"
                    self.found[index].append(Crossing(way, node))

    def _distance(self, rank: int, level: float, node: Node) -> float:
        return float(_distances(self.eigenvalues([node]), self.is_map)[0, rank]) - level

    def crossing(self, index: int, rank: int, level: float = 0.0) -> None:
        """Of the `level`, by the distance of this rank."""
        ends = self.spectra[index : index + 2]
        distances = _distances(ends, self.is_map)
        # Of a complex pair, one is enough.
        twin = rank + 1 < ends.shape[1] and (distances[:, rank] == distances[:, rank + 1]).all()
        if twin or sum(map(len, self.found.values())) >= _MOST_CROSSINGS:
            return
        if index in self._turning and not self._has_other(ends, rank):
            return
        node = self.path.arcs[index].root(partial(self._distance, rank, level))
        [found] = self.eigenvalues([node])
        off = np.abs(np.abs(found) - 1 if self.is_map else found.real)
        critical, span = found[off.argmin()], np.abs(distances[:, rank]).max()
        if np.isnan(off).any() or (level and abs(critical + 1) > 1e-3):
            return
        pace = np.abs(ends - self.is_map).min(axis=1).max()
        way: Way = "branch"
        if off.min() > 1e-4 * span + 1e-11 * np.abs(found).max() and not level:
            way = "unclear"
        elif self.is_map and abs(critical + 1) < 1e-3 * bool(level) + 1e-6:
            way = "flip"
        elif abs(critical.imag) > 1e-4 * pace:
            way = "complex"
        if way != "branch" or self._turning.isdisjoint(range(index - 1, index + 2)):
            self.found[index].append(Crossing(way, node, bool(level)))

    def _has_other(self, ends: Spectra, rank: int) -> bool:
        """Whether the eigenvalue of this rank may be another than a fold's."""
        keys = np.abs(ends) if self.is_map else ends.real
        own = np.take_along_axis(ends, keys.argsort(axis=1)[:, rank, None], axis=1)
        return bool((own.imag != 0).any() or (self.is_map and (own.real < 0).any()))


def _orientation(node: Node) -> float:
    """A sign that changes just where two curves cross."""
    units = node.system.units(node.u)
    matrix = np.vstack([node.system.linearised(node.u)[1] * units, node.tangent / units])
    return float(np.linalg.slogdet(np.nan_to_num(matrix))[0])
