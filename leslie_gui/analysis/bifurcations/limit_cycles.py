"""An ODE's limit cycles, continued from its Hopf points, with their Floquet multipliers.

A cycle is a boundary-value problem. It is cut at a mesh that follows its shape, and each piece is
one step of Radau's collocation method of order 9, which is right for stiff models too. Populations
are taken as logarithms, so a deep trough costs nothing. The multipliers are those of the product of
the pieces' Jacobians, each with the direction of the flow projected out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre, polynomial

from leslie_gui.analysis.bifurcations.branches import UNCLEAR, Located
from leslie_gui.analysis.bifurcations.continuation import (
    DefiningSystem,
    Ending,
    Node,
    Path,
    correct,
    follow,
    is_inside,
)
from leslie_gui.analysis.bifurcations.crossings import Way, crossings, sides_of
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.findings import Branch, Findings, Point, Type
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.core.arrays import Array, Mask, Range
from leslie_gui.core.memo import Memo
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import short

MAX_VARIABLES = 12
_MAX_HOPF_POINTS = 6
_STAGES = 5
_SHARES = (np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1])) + 1) / 2
_POWERS = np.arange(1, _STAGES + 1)
_RADAU = _SHARES[:, None] ** _POWERS / _POWERS @ np.linalg.inv(_SHARES[:, None] ** (_POWERS - 1))
# From a piece's start and stages to the coefficients of its polynomial.
_FIT = np.linalg.inv(polynomial.polyvander(np.append(0.0, _SHARES), _STAGES))
_FEWEST_PIECES, _MOST_UNKNOWNS = 20, 480
_SMALLEST = 2e-3  # amplitude, below which a cycle has merged with an equilibrium
_CLEAR = 1e-6  # of the unit circle
_TYPES: dict[Way, Type] = {
    "fold": "cycle-fold",
    "flip": "period-doubling",
    "complex": "torus",
    "branch": "branch",
}


@dataclass(frozen=True, eq=False)
class Collocation(DefiningSystem):
    """The unknowns are the state at each node of the mesh, ln of the period, and the free value."""

    family: Family
    logs: Mask  # the variables that are taken as logarithms
    sizes: Array  # of each variable, by which it is divided
    widths: Array  # of the pieces, as shares of the period
    anchor: Array  # the cycle that fixes the phase
    longest_step, most_steps, usual_turn = 0.08, 300, 0.3

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        return {self.anchor.size + 1: (self.family.spans[0, 0], self.family.spans[0, 1])}

    def nodes(self, u: Array) -> Array:
        return u[:-2].reshape(self.anchor.shape)

    def states(self, y: Array) -> Array:
        return np.asarray(self.sizes * np.where(self.logs, np.exp(y * self.logs), y))

    def _field(self, y: Array, at: Array) -> tuple[Array, Array]:
        """The rates of y, and their Jacobian by y and by the free value."""
        x, n = self.states(y.reshape(-1, y.shape[-1])), y.shape[-1]
        rates, slopes = self.family.rule(x, at)
        scales = np.where(self.logs, x, self.sizes)
        slopes[..., :n] *= scales[:, None]
        rates, slopes = rates / scales, slopes / scales[..., None]
        slopes[:, range(n), range(n)] -= rates * self.logs
        return rates.reshape(y.shape), slopes.reshape(*y.shape, n + 1)

    @cached_property
    def _last(self) -> Memo[tuple[Array, Array]]:
        return Memo(1)

    def _pieces(self, u: Array) -> tuple[Array, Array]:
        return self._last.get(u.tobytes(), lambda: self._collocated(u))

    def _collocated(self, u: Array) -> tuple[Array, Array]:
        """Each piece's stages, and the last one's derivatives by its start, ln period and value."""
        y, (count, n) = self.nodes(u), self.anchor.shape
        weights = np.exp(u[-2]) * self.widths[:, None, None] * _RADAU
        stages = y[:, None] + _SHARES[:, None] * (np.roll(y, -1, axis=0) - y)[:, None]
        right = np.empty((count, _STAGES, n, n + 3))
        right[..., :n] = np.eye(n)
        for _ in range(10):
            rates, slopes = self._field(stages, u[-1:])
            right[..., n], right[..., n + 1] = weights @ rates, weights @ slopes[..., n]
            right[..., n + 2] = y[:, None] + right[..., n] - stages
            blocks = weights[:, :, None, :, None] * slopes[..., :n].swapaxes(1, 2)[:, None]
            matrix = np.eye(_STAGES * n) - blocks.reshape(count, _STAGES * n, -1)
            try:
                found = np.linalg.solve(matrix, right.reshape(count, -1, n + 3)).reshape(
                    right.shape
                )
            except np.linalg.LinAlgError:
                break
            stages = stages + found[..., -1]
            if not (size := np.abs(found[..., -1]).max()) > 1e-9:
                return stages, found[:, -1, :, :-1]
            if size > 1e3:
                break
        return stages * np.nan, right[:, -1, :, :-1] * np.nan

    def linearised(self, u: Array) -> tuple[Array, Array]:
        y, (count, n) = self.nodes(u), self.anchor.shape
        stages, slopes = self._pieces(u)
        blocks, pieces = np.zeros((count, n, count, n)), np.arange(count)
        blocks[pieces, :, pieces] = slopes[..., :n]
        blocks[pieces, :, np.roll(pieces, -1)] = -np.eye(n)
        heading = (np.roll(self.anchor, -1, axis=0) - np.roll(self.anchor, 1, axis=0)).ravel()
        matrix = np.zeros((y.size + 1, y.size + 2))
        matrix[:-1, :-2], matrix[-1, :-2] = blocks.reshape(y.size, -1), heading
        matrix[:-1, -2:] = slopes[..., n:].reshape(-1, 2)
        gaps = stages[:, -1] - np.roll(y, -1, axis=0)
        return np.append(gaps, heading @ (y - self.anchor).ravel()), matrix

    def units(self, u: Array) -> Array:
        spread = 1 + np.abs(self.nodes(u)).max(axis=0)
        nodes = (spread / self.widths[:, None] ** 0.5).ravel()
        return np.concatenate([nodes, [1.0], self.family.widths])

    def admits(self, before: Array, u: Array) -> bool:
        """Not once it has shrunk to an equilibrium, or a species has gone from it."""
        old, new = (y - y.mean(axis=0) for y in (self.nodes(before), self.nodes(u)))
        present = (self.nodes(u).max(axis=0)[self.logs] > -16).all()
        return bool((old * new).sum() > 0 and np.abs(new).max() > _SMALLEST and present)

    def is_homoclinic(self, node: Node) -> bool:
        """Whether it all but rests at an equilibrium, while only its period still changes."""
        if abs(node.tangent[-1]) > 1e-6 * self.family.widths[0] * abs(node.tangent[-2]):
            return False
        rates, slopes = self._field(self.nodes(node.u), node.u[-1:])
        steps = np.linalg.pinv(slopes[..., :-1]) @ rates[..., None]
        return bool(np.abs(steps).max(axis=1).min() < 1e-4)

    def _polynomials(self, u: Array) -> Array:
        """Pieces × powers × variables."""
        return np.asarray(_FIT @ np.concatenate([self.nodes(u)[:, None], self._pieces(u)[0]], 1))

    def recentred(self, node: Node) -> Node | None:
        """On a mesh that spreads the error evenly, and follows any fast growth of a deviation."""
        u, y, (count, n) = node.u, self.nodes(node.u), self.anchor.shape
        if np.isnan(self.multipliers(u)).any() or self.is_homoclinic(node):
            return None
        terms, swings = self._polynomials(u), np.ptp(y, axis=0)
        swings = np.clip(swings, 1e-2 * min(swings.max(), 1), np.where(self.logs, 1, np.inf))
        growth = np.linalg.eigvals(self._field(y, u[-1:])[1][..., :n]).real.max(axis=1)
        needs = 12 * (np.abs(terms[:, -1]) / swings).max(axis=1) ** (1 / _STAGES)
        needs = np.maximum(needs, growth * np.exp(u[-2]) * self.widths / 1.5)
        needs = (np.roll(needs, 1) + 2 * needs + np.roll(needs, -1)) / 4 + 5 * self.widths
        wanted = max(round(needs.sum()), _FEWEST_PIECES)
        if wanted > 1.5 * (most := max(_MOST_UNKNOWNS // n, 60)):
            return None
        edges, totals = (np.append(0.0, np.cumsum(parts)) for parts in (self.widths, needs))
        mesh = np.interp(np.linspace(0, totals[-1], min(wanted, most) + 1), totals, edges)
        piece = np.minimum(np.searchsorted(edges, mesh[:-1], "right") - 1, count - 1)
        shares = ((mesh[:-1] - edges[piece]) / self.widths[piece])[:, None]
        y = np.einsum("ip,ipv->iv", shares ** np.arange(_STAGES + 1), terms[piece])
        old = self.nodes(node.tangent)
        tangent = (1 - shares) * old[piece] + shares * np.roll(old, -1, axis=0)[piece]
        system = replace(self, widths=np.diff(mesh), anchor=y)
        return correct(system, np.append(y, u[-2:]), np.append(tangent, node.tangent[-2:]))

    def multipliers(self, u: Array) -> Spectra:
        """NaN unless each piece carries the direction of the flow on to the next."""
        n = self.anchor.shape[1]
        slopes, rates = self._pieces(u)[1][..., :n], self._field(self.nodes(u), u[-1:])[0]
        if not (np.isfinite(slopes).all() and np.isfinite(rates).all()):
            return np.full(n - 1, np.nan, complex)
        frames = np.linalg.qr(rates[..., None], mode="complete")[0]
        carried = np.roll(frames, -1, axis=0).swapaxes(1, 2) @ slopes @ frames
        product, durations = np.eye(n - 1), np.exp(u[-2]) * self.widths
        for piece in carried[:, 1:, 1:]:
            product = piece @ product
        if n == 2:  # Liouville's formula holds however stiff the model is.
            traces = np.trace(self._field(self._pieces(u)[0], u[-1:])[1][..., :n], 0, 2, 3)
            product[0, 0] = np.exp(durations @ traces @ _RADAU[-1])
        along = np.log(np.abs(carried[:, 0, 0])).sum()
        if not (abs(along) < 1e-3 and np.isfinite(product).all()):
            return np.full(n - 1, np.nan, complex)
        found = np.asarray(np.linalg.eigvals(product), complex)
        largest = np.abs(found).max()
        if n > 2 and largest > 0.5:
            # A long piece understates a fast contraction, which matters if it undoes a fast growth.
            local = np.linalg.eigvals(self._field(self.nodes(u), u[-1:])[1][..., :n]).real
            growth = np.maximum(local.max(axis=1), 0) @ durations - np.log(max(largest, 1))
            if growth > 30 and (local.min(axis=1) * durations < -8).any():
                found[:] = np.nan
        return np.where(np.abs(found) < 1e-13 * largest, 0, found)

    def samples(self, u: Array) -> Array:
        """States all round the cycle, close enough to show its extremes."""
        powers = polynomial.polyvander(np.linspace(0, 1, 64, endpoint=False), _STAGES)
        return self.states((powers @ self._polynomials(u)).reshape(-1, self.anchor.shape[1]))


def _own(node: Node) -> Collocation:
    assert isinstance(node.system, Collocation)
    return node.system


def _first_cycle(hopf: Located) -> Node | None:
    """A small ellipse in the plane of the critical eigenvector, corrected."""
    family, (x, at) = hopf.system.family, hopf.system.parted(hopf.node.u)
    rates, vectors = np.linalg.eig(family.rule(x, at)[1][:, : len(x)])
    critical = np.where(rates.imag > 0, np.abs(rates.real), np.inf).argmin()
    logs = (x > 0) & (not family.model.signed)
    sizes = np.where(logs, x, np.abs(x) + family.sizes)
    q = vectors[:, critical] / sizes
    ellipse = (np.exp(2j * np.pi * np.arange(_FEWEST_PIECES) / _FEWEST_PIECES)[:, None] * q).real
    widths, period = np.full(_FEWEST_PIECES, 1 / _FEWEST_PIECES), 2 * np.pi / rates[critical].imag
    for amplitude in 0.02, 3 * _SMALLEST:
        y = np.where(logs, 0.0, x / sizes) + (swing := amplitude * ellipse / np.abs(q).max())
        system = Collocation(family, logs, sizes, widths, y)
        node = correct(system, np.append(y, [np.log(period), *at]), np.append(swing, [0, 0]))
        if node and is_inside(system, node.u):
            return node
    return None


def limit_cycles(located: Sequence[Located], findings: Findings, task: Task) -> Iterator[None]:
    """Add the cycles from each Hopf point to the findings. Yields after each branch."""
    waiting = [own for own in located if own.point.type == "hopf"]
    for _ in range(_MAX_HOPF_POINTS):
        if not waiting:
            return
        hopf = waiting.pop(0)
        family = hopf.system.family
        subject = f"The cycles from the Hopf point at {family.place_text(np.array(hopf.point.at))}"
        if len(family.sizes) > MAX_VARIABLES:
            findings.say(f"Cycles are followed only for up to {MAX_VARIABLES} variables.")
            return
        if hopf.point.direction.criticality == "degenerate":
            findings.say(f"{subject} are not followed, since it is degenerate.")
            continue
        with np.errstate(all="ignore"):
            first = _first_cycle(hopf)
            path = follow(first, task) if first else Path([], [])
            if not path.arcs:
                findings.say(f"{subject} could not be started.")
                continue
            _examine(path, subject, findings, task)
        last = findings.branches[-1]
        waiting = [other for other in waiting if not _ends_at(last, other.point, family)]
        yield
    if waiting:
        findings.say(f"Cycles are followed from only {_MAX_HOPF_POINTS} Hopf points.")


def _ends_at(branch: Branch, hopf: Point, family: Family) -> bool:
    near = np.abs(branch.states[-1] - hopf.state) < 0.02 * (np.abs(hopf.state) + family.sizes)
    return bool(near.all() and abs(branch.at[-1] - hopf.at[0]) < 0.01 * family.widths[0])


def _examine(path: Path, subject: str, findings: Findings, task: Task) -> None:
    known: dict[bytes, Spectra] = {}

    def multipliers(nodes: Sequence[Node]) -> Spectra:
        for node in nodes:
            task.check()
            if node.u.tobytes() not in known:
                known[node.u.tobytes()] = _own(node).multipliers(node.u)
        return np.array([known[node.u.tobytes()] for node in nodes])

    if len(path.arcs) > 1 and np.isnan(multipliers([path.arcs[-1].end])).any():
        path.arcs.pop()
    # Along a canard the value hardly moves, so only a multiplier can show a fold.
    for crossing in crossings(path, multipliers, True, _CLEAR, turns=False):
        way, family = crossing.way, _own(crossing.node).family
        if way == "branch" and abs(crossing.node.tangent[-1]) < 1e-4 * family.widths[0]:
            way = "fold"
        if way == "unclear":
            findings.say(f"{UNCLEAR}: near {family.place_text(crossing.node.u[-1:])}.")
        else:
            u, states = crossing.node.u, _own(crossing.node).samples(crossing.node.u)
            state = states[states[:, 0].argmin()]
            point = Point(_TYPES[way], (float(u[-1]),), tuple(state.tolist()), None)
            extremes = tuple(tuple(end.tolist()) for end in (states.min(0), states.max(0)))
            findings.points.append(replace(point, period=float(np.exp(u[-2])), orbit=extremes))
    nodes = [node for node in path.nodes if np.isfinite(multipliers([node])).all()] or path.nodes
    spectra, ends = multipliers(nodes), np.array([node.u[-2:] for node in nodes])
    samples = (_own(node).samples(node.u) for node in nodes)
    extents = np.array([[states.min(axis=0), states.max(axis=0)] for states in samples])
    sides, periods = sides_of(spectra, True, _CLEAR).max(axis=1), np.exp(ends[:, 0])
    findings.branches.append(Branch(ends[:, 1], extents, spectra, np.nan_to_num(sides), periods))
    if path.endings[0][0] is not Ending.EDGE:
        place = _own(nodes[0]).family.place_text(ends[-1, 1:])
        why = f", where the period has grown to {short(periods[-1])}, as near a saddle's loop"
        settled = len(nodes) > 5 and np.ptp(ends[-5:, 1]) < 1e-3 * np.ptp(ends[:, 1])
        findings.say(
            f"{subject} could not be followed past {place}"
            f"{why if settled and periods[-1] > 2 * periods[0] else ''}."
        )
