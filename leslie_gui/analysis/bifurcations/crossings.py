"""Where an eigenvalue crosses the boundary of stability along a path of equilibria or cycles.

The boundary is the imaginary axis for an ODE, and the unit circle for a map, whose eigenvalues are
called multipliers. An eigenvalue's *distance* from it is Re λ or |μ| − 1, which is positive on the
unstable side. At each node of the path the distances are sorted, and a *rank* is a place in that
order: 0 is the most stable. The distance of each rank is continuous along the path, so it serves as
a test function, whose zeros are the crossings. Unlike the usual test λ₁ + λ₂ = 0, it never takes a
neutral saddle for a Hopf point.

A path is a chain of arcs, and arc i joins nodes i and i + 1. The last unknown of a node is the
parameter that varies. `find_crossings` works in four steps:

1. It halves the arcs in which a crossing and its return could hide between two nodes.
2. It finds the folds, where the path turns back in the parameter.
3. It finds the zeros of each rank's distance, and names each by the eigenvalue that is critical.
4. For a map, it finds where a centre's multipliers meet at −1 and leave the unit circle.

A flip or a complex pair at the very end of the range counts too, though no sign changes there.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node
from leslie_gui.analysis.bifurcations.paths import Path
from leslie_gui.analysis.equilibria.linearisation import Spectra, margins
from leslie_gui.core.arrays import Array, Mask

CrossingKind: TypeAlias = Literal[
    "fold",  # a real eigenvalue passes 0 (a multiplier passes 1), and the path turns back
    "branch",  # the same, but the path goes straight on, so another branch meets it there
    "flip",  # a multiplier passes −1
    "complex",  # a conjugate pair crosses: a Hopf or Neimark–Sacker point
    "unclear",  # something changes with no eigenvalue on the boundary, as at a kink
]
# Gives the eigenvalues at some nodes, as nodes × eigenvalues, with NaN where they are unknown.
Eigenvalues: TypeAlias = Callable[[Sequence[Node]], Spectra]

# Telling the sides of the boundary apart.
# An eigenvalue whose margin is no larger than this is neutral: rounding could give it either sign.
# The margin is a pure number: |μ| − 1 for a map, and about Re λ/|λ| for an ODE. There |λ| is
# raised by a small share of the largest (see `margins`), so a real λ near 0 can be neutral too.
NEUTRAL_MARGIN = 1e-9
# A change of sign may pass over so many neutral nodes in a row. More are a neutral stretch.
_MOST_NEUTRAL_NODES = 2
# Beside a multiplier of larger modulus any others are rounding, so all count as unknown there.
_LARGEST_MULTIPLIER = 1e9

# Halving arcs.
# The most rounds of halving, so no arc becomes shorter than 1/2⁷ of a step.
_HALVING_ROUNDS = 7
# The most arcs that are halved in one round, which bounds the work on a noisy path.
_MOST_HALVED = 24
# A dip within so many neutral margins of the boundary may be rounding, and is no reason to halve.
_DIP_NOISE = 100
# An arc is halved if Re μ/(1 + |μ|) changes by more than this along it. That quantity is ±1/2 at
# μ = ±1, so a multiplier that goes in at one side of the circle and out at the other changes it by
# over 1, although its distance may be the same at both ends.
_LARGEST_LEAP = 0.3

# Folds.
# The parameter's share of the unit tangent must exceed this for its sign to count. Otherwise a
# vertical branch, on which the parameter is constant, would seem to turn with each rounding error.
_LEAST_SPEED = 1e-8
# At a true fold, the gap from the fold's eigenvalue (0, or 1 for a map) to the nearest eigenvalue
# is below this share of the larger such gap at the arc's ends. Otherwise the turn is a corner.
_FOLD_GAP = 0.01

# Zeros of a distance.
# No more zeros are located once a path has so many crossings, which bounds the work.
_MOST_CROSSINGS = 40
# At a true zero, the least |distance| is below this share of the rank's larger |distance| at the
# arc's two ends. Otherwise the eigenvalue has jumped over the boundary, and the zero is "unclear".
_JUMP_SHARE = 1e-4
# That test also allows for rounding in the eigenvalues: this share of the largest modulus.
_EIGENVALUE_ROUNDING = 1e-11
# A critical multiplier within this of −1 makes a flip.
_FLIP_GAP = 1e-6
# A critical eigenvalue is complex if its imaginary part exceeds this share of the larger gap at the
# arc's ends, as defined for _FOLD_GAP. Less can be rounding, which splits a double real eigenvalue.
_COMPLEX_SHARE = 1e-4

# A centre that loses its stability.
# The largest |μ| must change by more than this between a neutral node and an unstable neighbour.
# Less is a slow drift across the neutral margin, which may not even reach _CENTRE_LEVEL.
_CENTRE_RISE = 1e-4
# The distance is 0 all along the centre, so the point is put where it reaches this level instead.
_CENTRE_LEVEL = 1e-6
# The critical multiplier must then be within this of −1. It is looser than _FLIP_GAP, since a
# double multiplier moves as the square root of any error.
_CENTRE_FLIP_GAP = 1e-3


@dataclass(frozen=True)
class Crossing:
    """A point of the path at which stability changes, and how it does."""

    kind: CrossingKind
    node: Node
    is_double: bool = False  # a flip at which both multipliers of a centre are −1
    is_at_end: bool = False  # of the path, so that only one side of it was seen


@np.errstate(all="ignore")
def find_crossings(
    path: Path,
    eigenvalues: Eigenvalues,
    is_map: bool,
    neutral_margin: float = NEUTRAL_MARGIN,
    find_folds: bool = True,
) -> list[Crossing]:
    """The crossings of a path, in the order of their arcs.

    The path is changed: it gains a node at each crossing, and in each arc that is halved.
    Without `find_folds` its turns are not looked at, so a fold comes out with the kind "branch".
    """
    spectra = _halve_doubtful_arcs(path, eigenvalues, is_map, neutral_margin)
    if is_map and spectra.shape[1] > 1:
        spectra[np.abs(spectra).max(axis=1) > _LARGEST_MULTIPLIER] = np.nan
    search = _CrossingSearch(path, eigenvalues, spectra, is_map, neutral_margin)
    if find_folds:
        search.add_folds()
    search.add_zeros()
    search.add_ends()
    if is_map:
        search.add_flips_of_centres()
    by_arc = search.crossings_by_arc
    path.split({arc: [crossing.node for crossing in by_arc[arc]] for arc in by_arc})
    return [crossing for arc in sorted(by_arc) for crossing in by_arc[arc]]


def fold_eigenvalue(is_map: bool) -> float:
    """The eigenvalue that is critical at a fold or a branch point: 1 for a map, 0 for an ODE."""
    return 1.0 if is_map else 0.0


def ranked_sides(spectra: Spectra, is_map: bool, neutral_margin: Array | float) -> Array:
    """The side of the boundary on which each eigenvalue lies, as nodes × ranks.

    It is −1 for stable, 1 for unstable, 0 within `neutral_margin` of the boundary, and NaN if the
    eigenvalue is unknown. `neutral_margin` is one number, or a column with one for each node.

    These ranks are by margin. For an ODE that order can differ from the order by distance, but
    only among eigenvalues whose real parts have the same sign.
    """
    ranked = np.sort(margins(spectra, is_map), axis=1)
    return np.where(np.abs(ranked) <= neutral_margin, 0.0, np.sign(ranked))


def sign_changes(values: Array, sides: Array) -> Iterator[int]:
    """The indices of the arcs in which a test function passes from clearly one sign to the other.

    `values` has the function at each node. `sides` has its sign, with 0 where the value is too
    small to trust and NaN where it is unknown. A change may pass over a few nodes of side 0, and
    then its arc is the first in which the value itself reaches 0. It never passes over a NaN.
    """
    for before, after in pairwise(np.flatnonzero(sides != 0)):
        neutral_nodes = after - before - 1
        if sides[before] * sides[after] < 0 and neutral_nodes <= _MOST_NEUTRAL_NODES:
            has_changed = values[before + 1 : after + 1] * values[before] <= 0
            yield int(before + np.argmax(has_changed))


def _distances(spectra: Spectra, is_map: bool) -> Array:
    """Each eigenvalue's signed distance from the boundary: |μ| − 1 for a map, Re λ for an ODE."""
    return np.abs(spectra) - 1 if is_map else spectra.real


def _ranked_distances(spectra: Spectra, is_map: bool) -> Array:
    """The distances as nodes × ranks, rising from the most stable to the least."""
    return np.sort(_distances(spectra, is_map), axis=1)


def _halve_doubtful_arcs(
    path: Path, eigenvalues: Eigenvalues, is_map: bool, neutral_margin: float
) -> Spectra:
    """Halve the arcs that could hide two crossings, round after round, up to _HALVING_ROUNDS.

    Returns the eigenvalues at the nodes of the path as it then is.
    """
    spectra = eigenvalues(path.nodes)
    for _ in range(_HALVING_ROUNDS):
        is_doubtful = _is_beside_a_dip(spectra, is_map, neutral_margin)
        if is_map:
            is_doubtful |= _has_a_leap(spectra)
        arcs = np.flatnonzero(is_doubtful)[:_MOST_HALVED].tolist()
        if not arcs:
            break
        path.split({arc: [path.arcs[arc].at(0.5)] for arc in arcs})
        spectra = eigenvalues(path.nodes)
    return spectra


def _is_beside_a_dip(spectra: Spectra, is_map: bool, neutral_margin: float) -> Mask:
    """For each arc, whether a distance dips towards the boundary at one of its two nodes.

    A distance dips at a node if it moves towards 0 on the way there and back on the way on, and
    what is left of it is less than those two changes together. It may then reach 0 close by.
    """
    sides = ranked_sides(spectra, is_map, _DIP_NOISE * neutral_margin)
    distances = np.where(sides == 0, 0.0, _ranked_distances(spectra, is_map))
    changes = np.diff(distances, axis=0)
    arriving, at_node, leaving = changes[:-1], distances[1:-1], changes[1:]
    turns_back = (arriving * at_node < 0) & (leaving * at_node > 0)
    is_close = np.abs(at_node) < np.abs(arriving) + np.abs(leaving)
    dips = (turns_back & is_close).any(axis=1)  # for each node but the first and the last
    ends_at_a_dip, starts_at_a_dip = np.append(dips, False), np.append(False, dips)
    return np.asarray(ends_at_a_dip | starts_at_a_dip)


def _has_a_leap(multipliers: Spectra) -> Mask:
    """For each arc, whether a multiplier moves so far that it may have crossed the unit disc."""
    squashed = np.sort(multipliers.real / (1 + np.abs(multipliers)), axis=1)
    return np.asarray((np.abs(np.diff(squashed, axis=0)) > _LARGEST_LEAP).any(axis=1))


def _orientation(node: Node) -> float:
    """The sign of the determinant of the defining system's Jacobian, with the tangent as last row.

    Along a path it changes where another branch crosses, and stays the same through a fold.
    """
    units = node.system.units(node.u)
    _, jacobian = node.system.linearised(node.u)
    bordered = np.vstack([jacobian * units, node.tangent / units])
    return float(np.linalg.slogdet(np.nan_to_num(bordered)).sign)


class _CrossingSearch:
    """Collects the crossings of one path, which it does not change. An `arc` is an arc's index.

    `spectra` has the eigenvalues at the path's nodes, and `eigenvalues` gives them in between.
    Folds are to be added first, so that the later steps know where the path turns.
    """

    def __init__(
        self,
        path: Path,
        eigenvalues: Eigenvalues,
        spectra: Spectra,
        is_map: bool,
        neutral_margin: float,
    ) -> None:
        self.crossings_by_arc: dict[int, list[Crossing]] = defaultdict(list)
        self._path = path
        self._eigenvalues = eigenvalues
        self._spectra = spectra
        self._is_map = is_map
        self._distances = _ranked_distances(spectra, is_map)
        self._sides = ranked_sides(spectra, is_map, neutral_margin)
        self._turning_arcs: set[int] = set()

    def add_folds(self) -> None:
        """Note each arc in which the path turns back in the parameter, and add its fold.

        If another branch crosses at the turn, the path is the side branch of a pitchfork. That is
        no fold and nothing is added, since the straight branch reports it as a branch point.
        """
        speeds = np.array(
            [node.tangent[-1] / node.system.units(node.u)[-1] for node in self._path.nodes]
        )
        directions = np.where(np.abs(speeds) <= _LEAST_SPEED, 0.0, np.sign(speeds))
        for arc in sign_changes(speeds, directions):
            self._turning_arcs.add(arc)
            ends = self._path.arcs[arc]
            if _orientation(ends.start) == _orientation(ends.end) and self._may_fold(arc):
                self._add_fold(arc)

    def add_zeros(self) -> None:
        """Add a crossing wherever the distance of a rank changes sign, the least stable first."""
        for rank in reversed(range(self._spectra.shape[1])):
            for arc in sign_changes(self._distances[:, rank], self._sides[:, rank]):
                if not self._is_lower_of_a_pair(arc, rank) and self._is_worth_locating(arc, rank):
                    self._add_zero(arc, rank)

    def add_ends(self) -> None:
        """Add a flip or a complex crossing at an end node that is neutral, if the next is not."""
        arcs, last = self._path.arcs, len(self._path.arcs)
        for arc, end, inner, node in (0, 0, 1, arcs[0].start), (last - 1, last, -2, arcs[-1].end):
            for rank in np.flatnonzero((self._sides[end] == 0) & (np.abs(self._sides[inner]) == 1))[
                -1:
            ]:
                kind = self._kind_of_zero(arc, rank, self._spectra[end])
                if kind in ("flip", "complex"):
                    self.crossings_by_arc[arc].append(Crossing(kind, node, is_at_end=True))

    def add_flips_of_centres(self) -> None:
        """Add a flip where a centre's multipliers meet at −1, and one leaves the unit circle.

        Until then both stay on the circle, so no distance changes sign. The largest distance goes
        from neutral to unstable instead, or back if the path runs the other way.
        """
        top_rank = self._spectra.shape[1] - 1
        sides, distances = self._sides[:, top_rank], self._distances[:, top_rank]
        joins_neutral_and_unstable = sides[:-1] + sides[1:] == 1
        is_steep = np.abs(np.diff(distances)) > _CENTRE_RISE
        for arc in np.flatnonzero(joins_neutral_and_unstable & is_steep).tolist():
            if self._is_worth_locating(arc, top_rank):
                node, spectrum = self._locate(arc, top_rank, _CENTRE_LEVEL)
                if (np.abs(spectrum + 1) <= _CENTRE_FLIP_GAP).sum() > 1:
                    self.crossings_by_arc[arc].append(Crossing("flip", node, is_double=True))

    def _may_fold(self, arc: int) -> bool:
        """Whether a real eigenvalue may pass 0 (for a map, 1) in this arc or beside it.

        If none does, the turn is an error in the tangent, as where a cycle all but collapses.
        """
        near = self._spectra[max(arc - 1, 0) : arc + 3]
        parities = (near.real > fold_eigenvalue(self._is_map)).sum(axis=1) % 2
        return bool(np.isnan(near).any() or np.ptp(parities))

    def _add_fold(self, arc: int) -> None:
        """Locate the turn in this arc, and add it as a fold if an eigenvalue is critical there.

        If none is, the turn is a corner and is added as "unclear". If the eigenvalues there are
        unknown, nothing is added.
        """
        turn = self._path.arcs[arc].root(lambda node: float(node.tangent[-1]))
        gap = self._fold_gap(self._eigenvalues([turn]))
        if np.isfinite(gap):
            is_fold = gap < _FOLD_GAP * self._fold_gap(self._spectra[arc : arc + 2])
            self.crossings_by_arc[arc].append(Crossing("fold" if is_fold else "unclear", turn))

    def _add_zero(self, arc: int, rank: int) -> None:
        """Locate the zero of this rank's distance in this arc, and add it under its kind.

        Nothing is added if the eigenvalues there are unknown. Nor is a "branch" in or next to an
        arc in which the path turns, for that is the eigenvalue of the turn, met a second time.
        """
        node, spectrum = self._locate(arc, rank, 0.0)
        if np.isnan(spectrum).any():
            return
        kind = self._kind_of_zero(arc, rank, spectrum)
        is_beside_a_turn = bool(self._turning_arcs & {arc - 1, arc, arc + 1})
        if not (kind == "branch" and is_beside_a_turn):
            self.crossings_by_arc[arc].append(Crossing(kind, node))

    def _kind_of_zero(self, arc: int, rank: int, spectrum: Spectra) -> CrossingKind:
        """How stability changes at the zero of this rank in this arc, given the spectrum there."""
        miss = np.abs(_distances(spectrum, self._is_map)).min()
        distance_at_ends = np.abs(self._distances[arc : arc + 2, rank]).max()
        if miss > _JUMP_SHARE * distance_at_ends + _EIGENVALUE_ROUNDING * np.abs(spectrum).max():
            return "unclear"
        critical = self._critical_eigenvalue(spectrum)
        if self._is_map and abs(critical + 1) < _FLIP_GAP:
            return "flip"
        if abs(critical.imag) > _COMPLEX_SHARE * self._fold_gap(self._spectra[arc : arc + 2]):
            return "complex"
        return "branch"

    def _locate(self, arc: int, rank: int, level: float) -> tuple[Node, Spectra]:
        """The point of the arc at which this rank's distance equals `level`, and its spectrum."""

        def excess(node: Node) -> float:
            [distances] = _ranked_distances(self._eigenvalues([node]), self._is_map)
            return float(distances[rank]) - level

        node = self._path.arcs[arc].root(excess)
        [spectrum] = self._eigenvalues([node])
        return node, spectrum

    def _critical_eigenvalue(self, spectrum: Spectra) -> complex:
        """The eigenvalue of one node that is nearest the boundary."""
        return complex(spectrum[np.abs(_distances(spectrum, self._is_map)).argmin()])

    def _fold_gap(self, spectra: Spectra) -> float:
        """The gap from 0 (for a map, 1) to a node's nearest eigenvalue: the largest over the nodes.

        At an arc's two ends, it is the scale against which a small eigenvalue within it is judged.
        """
        return float(np.abs(spectra - fold_eigenvalue(self._is_map)).min(axis=1).max())

    def _is_lower_of_a_pair(self, arc: int, rank: int) -> bool:
        """Whether the next rank has exactly the same distance at both ends of the arc.

        So it is with a conjugate pair, which crosses as one and is located by its higher rank.
        """
        ends = self._distances[arc : arc + 2]
        return rank + 1 < ends.shape[1] and bool((ends[:, rank] == ends[:, rank + 1]).all())

    def _is_worth_locating(self, arc: int, rank: int) -> bool:
        """Whether there is room for another crossing, and this one is not just the arc's turn."""
        if sum(map(len, self.crossings_by_arc.values())) >= _MOST_CROSSINGS:
            return False
        return arc not in self._turning_arcs or self._is_unlike_a_fold(arc, rank)

    def _is_unlike_a_fold(self, arc: int, rank: int) -> bool:
        """Whether this rank's eigenvalue is complex or a negative multiplier at either end.

        A fold's is neither, so this one may be a second crossing in the same arc as a fold.
        """
        ends = self._spectra[arc : arc + 2]
        order = (np.abs(ends) if self._is_map else ends.real).argsort(axis=1)
        of_rank = ends[[0, 1], order[:, rank]]
        return bool((of_rank.imag != 0).any() or (self._is_map and (of_rank.real < 0).any()))
