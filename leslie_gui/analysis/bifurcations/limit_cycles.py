"""Branches of an ODE's limit cycles, continued from its Hopf points, with their bifurcations.

The cycles themselves are solved for in `collocation.py`. The last two unknowns of a node there are
ln(period) and the free value.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.bifurcations.caveats import (
    HopfWithoutCycles,
    Limit,
    TooMany,
    UnclearChanges,
    UnfinishedLimitCycles,
)
from leslie_gui.analysis.bifurcations.collocation import (
    FEWEST_PIECES,
    SMALLEST_AMPLITUDE,
    Collocation,
)
from leslie_gui.analysis.bifurcations.continuation import follow
from leslie_gui.analysis.bifurcations.crossings import (
    Crossing,
    CrossingKind,
    Eigenvalues,
    find_crossings,
    ranked_sides,
)
from leslie_gui.analysis.bifurcations.defining_system import Node, correct
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.findings import BifurcationType, Branch, Findings, Point
from leslie_gui.analysis.bifurcations.paths import Ending, Path
from leslie_gui.analysis.bifurcations.special_points import Located
from leslie_gui.analysis.bifurcations.visibility import is_otherwise_stable
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# Cycles are followed only in a model with at most so many variables, for the cost of a step.
_MAX_VARIABLES = 12
# They are tried from at most so many Hopf points.
_MAX_HOPF_POINTS = 6
# The relative amplitudes that are tried for the first cycle, in this order.
_FIRST_AMPLITUDES = (0.02, 3 * SMALLEST_AMPLITUDE)
# A Floquet multiplier within this of the unit circle is neutral, which allows for the mesh's error.
_NEUTRAL_MARGIN = 1e-6
# A multiplier of 1 is a fold if the free value moves by less than this share of its range per unit
# of length along the branch. Otherwise it is a branch point.
_FOLD_SPEED = 1e-4

# A branch has run into another Hopf point if its last cycle is this near it, relative to its size,
_SAME_STATE = 0.02
# and its last value is within this share of the range.
_SAME_VALUE = 0.01

# An unfinished branch seems to near a homoclinic orbit if, over so many last nodes,
_LAST_NODES = 5
# the free value moves by less than this share of its travel along the whole branch,
_SETTLED_SHARE = 1e-3
# and the period has grown to over so many times the first.
_PERIOD_GROWTH = 2

_TYPES: dict[CrossingKind, BifurcationType] = {
    "fold": "cycle-fold",
    "flip": "period-doubling",
    "complex": "torus",
    "branch": "branch",
}


def add_limit_cycles(located: Sequence[Located], findings: Findings, task: Task) -> Iterator[None]:
    """Add the cycles from each Hopf point among these to the findings. Yields after each branch."""
    waiting = [special for special in located if special.point.type == "hopf"]
    for _ in range(_MAX_HOPF_POINTS):
        if not waiting:
            return
        hopf = waiting.pop(0)
        family = hopf.system.family
        if len(family.sizes) > _MAX_VARIABLES:
            findings.add_caveat(TooMany(Limit.VARIABLES, _MAX_VARIABLES))
            return
        if branch := _follow_from(hopf, findings, task):
            findings.branches.append(branch)
            waiting = [other for other in waiting if not _ends_at(branch, other.point, family)]
            yield
    if waiting:
        findings.add_caveat(TooMany(Limit.HOPF_POINTS, _MAX_HOPF_POINTS))


@np.errstate(all="ignore")
def _follow_from(hopf: Located, findings: Findings, task: Task) -> Branch | None:
    """The branch of cycles from a Hopf point. Its bifurcations and caveats go to the findings."""
    family = hopf.system.family
    origin = family.named(hopf.point.at)
    is_degenerate = hopf.point.direction.criticality == "degenerate"
    first = None if is_degenerate else _first_cycle(hopf)
    path = follow(first, task) if first else None
    if path is None or not path.arcs:
        if not hopf.is_at_end:  # where the cycles may all lie beyond the range
            findings.add_caveat(HopfWithoutCycles(origin, is_degenerate))
        return None
    multipliers = _remembered_multipliers(task)
    if len(path.arcs) > 1 and np.isnan(multipliers([path.arcs[-1].end])).any():
        path.arcs.pop()
    # Along a canard the value hardly moves, so only a multiplier can show a fold.
    crossings = find_crossings(
        path, multipliers, is_map=True, neutral_margin=_NEUTRAL_MARGIN, find_folds=False
    )
    for crossing in crossings:
        if crossing.kind == "unclear":
            findings.add_caveat(UnclearChanges((family.named(crossing.node.u[-1:]),)))
        elif not crossing.is_at_end:
            findings.points.append(_bifurcation(crossing, family, multipliers))
    branch = _as_branch(path, multipliers)
    [(ending, _)] = path.endings
    if ending is not Ending.EDGE:
        end = family.named(branch.at[-1:])
        findings.add_caveat(UnfinishedLimitCycles(origin, end, _long_period(branch)))
    return branch


def _first_cycle(hopf: Located) -> Node | None:
    """A small ellipse in the plane of the critical eigenvector, corrected at a fixed amplitude."""
    family = hopf.system.family
    x, at = hopf.system.unpack(hopf.node.u)
    rates, vectors = np.linalg.eig(family.rule(x, at)[1][:, : len(x)])
    critical = np.where(rates.imag > 0, np.abs(rates.real), np.inf).argmin()
    period = 2 * np.pi / rates[critical].imag
    logs = (x > 0) & (not family.model.signed)
    sizes = np.where(logs, x, np.abs(x) + family.sizes)
    centre, q = np.where(logs, 0.0, x / sizes), vectors[:, critical] / sizes
    ellipse = (np.exp(2j * np.pi * np.arange(FEWEST_PIECES) / FEWEST_PIECES)[:, None] * q).real
    widths = np.full(FEWEST_PIECES, 1 / FEWEST_PIECES)
    for amplitude in _FIRST_AMPLITUDES:
        swing = amplitude * ellipse / np.abs(q).max()
        y = centre + swing
        system = Collocation(family, logs, sizes, widths, y)
        node = correct(system, np.append(y, [np.log(period), *at]), np.append(swing, [0, 0]))
        if node and system.is_in_box(node.u):
            return node
    return None


def _collocation(node: Node) -> Collocation:
    """A node's system, which has the mesh of that node."""
    assert isinstance(node.system, Collocation)
    return node.system


def _remembered_multipliers(task: Task) -> Eigenvalues:
    """A function that gives the Floquet multipliers at nodes, and computes each node's once."""
    known: dict[bytes, Spectra] = {}

    def multipliers(nodes: Sequence[Node]) -> Spectra:
        for node in nodes:
            task.check()
            if node.u.tobytes() not in known:
                known[node.u.tobytes()] = _collocation(node).multipliers(node.u)
        return np.array([known[node.u.tobytes()] for node in nodes])

    return multipliers


def _samples(node: Node) -> Array:
    """States round the cycle, in all the model's variables."""
    system = _collocation(node)
    return system.family.whole(system.samples(node.u), node.u[-1:])


def _extremes(states: Array) -> Array:
    """The least and the greatest of each variable, as 2 × variables."""
    return np.array([states.min(axis=0), states.max(axis=0)])


def _bifurcation(crossing: Crossing, family: Family, multipliers: Eigenvalues) -> Point:
    """A crossing as it is reported, at the state in which the first variable is least."""
    kind, node = crossing.kind, crossing.node
    if kind == "branch" and abs(node.tangent[-1]) < _FOLD_SPEED * family.widths[0]:
        kind = "fold"
    states = _samples(node)
    return Point(
        _TYPES[kind],
        at=(float(node.u[-1]),),
        state=tuple(states[states[:, 0].argmin()].tolist()),
        period=float(np.exp(node.u[-2])),
        orbit=tuple(map(tuple, _extremes(states).tolist())),
        seen=bool(is_otherwise_stable(_TYPES[kind], multipliers([node]), is_map=True)[0]),
    )


def _as_branch(path: Path, multipliers: Eigenvalues) -> Branch:
    """The cycles of a path that have multipliers. If none has, all of them, as neutral."""
    nodes = [node for node in path.nodes if np.isfinite(multipliers([node])).all()] or path.nodes
    spectra = multipliers(nodes)
    log_periods, at = np.array([node.u[-2:] for node in nodes]).T
    extremes = np.array([_extremes(_samples(node)) for node in nodes])
    sides = ranked_sides(spectra, is_map=True, neutral_margin=_NEUTRAL_MARGIN).max(axis=1)
    return Branch(at, extremes, spectra, np.nan_to_num(sides), np.exp(log_periods))


def _long_period(branch: Branch) -> float | None:
    """The last period, if it has grown while the free value has come to rest."""
    at, periods = branch.at, np.asarray(branch.period)
    has_settled = len(at) > _LAST_NODES and np.ptp(at[-_LAST_NODES:]) < _SETTLED_SHARE * np.ptp(at)
    return float(periods[-1]) if has_settled and periods[-1] > _PERIOD_GROWTH * periods[0] else None


def _ends_at(branch: Branch, hopf: Point, family: Family) -> bool:
    """Whether the cycles shrink into this Hopf point, which then has no others to give."""
    x, last = map(family.plane.project, (np.array(hopf.state), branch.states[-1]))
    same_state = (np.abs(last - x) < _SAME_STATE * (np.abs(x) + family.sizes)).all()
    return bool(same_state and abs(branch.at[-1] - hopf.at[0]) < _SAME_VALUE * family.widths[0])
