"""Branches of equilibria and of a map's cycles along one value, with their bifurcations.

Seeds come from full searches at a few values and at the present one, and from each branch point and
flip that is passed. A seed that lies on no branch so far is followed both ways.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from leslie_gui.analysis.bifurcations.caveats import (
    Circumstance,
    FlipWithoutCycles,
    Kinks,
    Limit,
    TooMany,
    UnclearChanges,
    UnfinishedBranch,
)
from leslie_gui.analysis.bifurcations.continuation import trace
from leslie_gui.analysis.bifurcations.critical_systems import Intersection, critical_system
from leslie_gui.analysis.bifurcations.crossings import (
    NEUTRAL_MARGIN,
    Crossing,
    find_crossings,
    ranked_sides,
)
from leslie_gui.analysis.bifurcations.defining_system import Node
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.findings import BifurcationType, Branch, Findings
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints, face_of
from leslie_gui.analysis.bifurcations.map_cycles import attracting_cycles, find_cycles
from leslie_gui.analysis.bifurcations.paths import Path
from leslie_gui.analysis.bifurcations.special_points import (
    Located,
    is_new,
    is_traced,
    loose_ends,
    special_point,
)
from leslie_gui.analysis.bifurcations.starting import (
    Seed,
    scanned_equilibria,
    seed_near,
    simple_equilibria,
    system_through,
)
from leslie_gui.analysis.bifurcations.switching import switch_branch
from leslie_gui.analysis.equilibria.linearisation import turning
from leslie_gui.analysis.equilibria.normal_forms import Direction
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# The shares of the range at which full searches are made. None is round, so that no seed is special
# by accident.
ANCHORS = (0.4871, 0.0113, 0.9891, 0.2437, 0.7523)

# Limits on the work.
# The most branches of equilibria that are followed.
_MAX_BRANCHES = 32
# The most equilibria that serve as seeds: enough to meet each of those branches at each anchor.
_MAX_SEEDS = len(ANCHORS) * _MAX_BRANCHES
# The most branches of a map's cycles that are followed.
_MAX_CYCLE_BRANCHES = 40
# The most full searches that are made where a quick scan finds an equilibrium on no branch.
_MAX_EXTRA_SEARCHES = 3

# Seeds for cycles.
# Newton's method looks at the anchors for cycles of up to so many steps, stable or not.
_LONGEST_SEARCHED_PERIOD = 4
# It starts from so many random states at each anchor.
_CYCLE_SEEDS = 24
# Attracting cycles of any period are sought at so many evenly spaced values, and the present one.
_SAMPLED_VALUES = 48

# Reading a branch.
# It is a known one if about so many nodes, spread along it, are all on known ones.
_NODES_COMPARED = 6
# The neutral margin at a bifurcation, which is on the boundary only as nearly as it was located.
_LOCATED_MARGIN = 2e-6
# A branch that is never stable is a centre, if more than this share of its nodes are centres.
_CENTRE_SHARE = 0.3
# An unclear change within this share of the range from a known point is taken to be that point.
_EXPLAINED = 1e-3

_TOO_MANY_BRANCHES = TooMany(Limit.BRANCHES, _MAX_BRANCHES)
_TOO_MANY_CYCLES = TooMany(Limit.CYCLE_BRANCHES, _MAX_CYCLE_BRANCHES)


class BranchSearch:
    """Finds the branches of a family with one free value.

    A map's cycles of up to `period` steps are followed too, and some are sought from the start.
    One that `is_for_seeds` of curves keeps to its anchors, and computes no directions.
    """

    def __init__(
        self,
        family: Family,
        period: int,
        anchors: Sequence[float] = ANCHORS,
        is_for_seeds: bool = False,
    ) -> None:
        self.family = family
        self.findings = Findings()
        self.located: list[Located] = []  # the points of the findings, to go on from
        self._longest_period = period if family.is_map else 1
        self._anchors = np.array([family.at_shares([share]) for share in anchors])
        self._is_for_seeds = is_for_seeds
        self._paths: list[tuple[FixedPoints, Path]] = []
        self._equilibrium_seeds: deque[Seed] = deque()
        self._cycle_seeds: deque[Seed] = deque()
        self._unclear_at: list[Array] = []

    def work(self, task: Task) -> Iterator[None]:
        """Add to the findings, and yield after each branch: first equilibria, and then cycles."""
        equilibria = self._seed_equilibria(task)
        yield from self._follow_all(self._equilibrium_seeds, 0, _TOO_MANY_BRANCHES, task)
        for _ in () if self._is_for_seeds else self._seed_extras(task):
            yield from self._follow_all(self._equilibrium_seeds, 0, _TOO_MANY_BRANCHES, task)
        if self._longest_period > 1:
            before = len(self._paths)
            # Those that flips have seeded come first, and then any others that a search finds.
            yield from self._follow_all(self._cycle_seeds, before, _TOO_MANY_CYCLES, task)
            self._seed_cycles(equilibria, task)
            yield from self._follow_all(self._cycle_seeds, before, _TOO_MANY_CYCLES, task)
        self._note_unclear_changes()

    @np.errstate(all="ignore")
    def _seed_equilibria(self, task: Task) -> Array:
        """Make seeds of the equilibria at the anchors, and size the family by them.

        Returns their states.
        """
        candidates: list[tuple[int, Array, Array]] = []
        for at in self._anchors:
            found, caveats = simple_equilibria(
                self.family, at, len(candidates) < _MAX_BRANCHES, task
            )
            candidates += [(rank, x, at) for rank, x in enumerate(found)]
            for caveat in caveats:
                self.findings.add_caveat(caveat)
        states = np.array([x for _, x, _ in candidates]).reshape(-1, len(self.family.sizes))
        self.family.take_sizes(states)
        # The most stable of each search come first, in case there are too many.
        candidates.sort(key=lambda candidate: candidate[0])
        for _, x, at in candidates[:_MAX_SEEDS]:
            system = system_through(self.family, x, at)
            # An equilibrium of the ODE that a scheme does not keep has no branch to miss.
            is_owed = system.of_ode or self.family.model.is_map
            if not self._add_seed(system, x, at) and is_owed:
                self.findings.add_caveat(Circumstance.BRANCH_NOT_STARTED)
        if len(candidates) > _MAX_SEEDS:
            self.findings.add_caveat(_TOO_MANY_BRANCHES)
        return states

    def _seed_extras(self, task: Task) -> Iterator[None]:
        """Make seeds of what the anchors may miss, such as a closed branch. Yields after each.

        They are at the present value, and then at any where a quick scan finds something new.
        """
        self._seed_at(self.family.present, task)
        yield
        if self.findings.partial:
            return
        searches = 0
        with np.errstate(all="ignore"):
            scanned = scanned_equilibria(self.family, task)
        for x, at in scanned:
            task.check()
            if searches < _MAX_EXTRA_SEARCHES and not self._is_on_a_branch(x, at):
                searches += 1
                self._seed_at(at, task)
                yield

    @np.errstate(all="ignore")
    def _seed_at(self, at: Array, task: Task) -> None:
        """Make seeds of the ODE's or the map's equilibria at one more value."""
        family = self.family
        for x in simple_equilibria(family, at, False, task)[0][:_MAX_BRANCHES]:
            if not self._is_on_a_branch(x, at):
                family.largest = np.maximum(family.largest, np.abs(x))
                self._add_seed(system_through(family, x, at), x, at)

    @np.errstate(all="ignore")
    def _is_on_a_branch(self, x: Array, at: Array) -> bool:
        system = FixedPoints(self.family, face_of(x))
        return is_traced(system, system.pack(x, at), self._paths)

    @np.errstate(all="ignore")
    def _seed_cycles(self, equilibria: Array, task: Task) -> None:
        """Make seeds of short cycles at the anchors, and of the cycles that attract the start."""
        family = self.family
        centres = np.array([family.start, *equilibria[equilibria.any(axis=1)]])
        short_periods = range(2, min(self._longest_period, _LONGEST_SEARCHED_PERIOD) + 1)
        cycles = find_cycles(family, self._anchors, centres, short_periods, _CYCLE_SEEDS, task)
        shares = [(k + ANCHORS[0]) / _SAMPLED_VALUES for k in range(_SAMPLED_VALUES)]
        sampled = np.array([*(family.at_shares([share]) for share in shares), family.present])
        cycles += attracting_cycles(family, sampled, family.start, self._longest_period, task)
        for cycle in sorted(cycles, key=lambda cycle: (len(cycle.states), cycle.radius)):
            x = cycle.states[0]
            self._add_seed(FixedPoints(family, face_of(x), len(cycle.states)), x, cycle.at)

    def _add_seed(
        self, system: FixedPoints, x: Array, at: Array, across: Array | None = None
    ) -> bool:
        """Queue the seed near a point, and tell whether there is one."""
        seed = seed_near(system, x, at, across)
        if seed:
            (self._equilibrium_seeds if system.period == 1 else self._cycle_seeds).append(seed)
        return seed is not None

    def _follow_all(
        self, seeds: deque[Seed], paths_before: int, too_many: TooMany, task: Task
    ) -> Iterator[None]:
        """Follow each seed that is on no branch yet, with any that it adds. Yields after each.

        It stops at the limit in `too_many`, to which the first `paths_before` paths do not count.
        """
        while seeds:
            task.check()
            system, node = seeds.popleft()
            with np.errstate(all="ignore"):
                if is_traced(system, node.u, self._paths):
                    continue
                if len(self._paths) - paths_before >= too_many.most:
                    self.findings.add_caveat(too_many)
                    seeds.clear()
                    return
                self._follow(system, node, task)
            yield

    def _follow(self, system: FixedPoints, seed: Node, task: Task) -> None:
        """Add the branch through a seed to the findings, with its bifurcations."""
        family = self.family
        path = trace(seed, task)
        # A seed just past the end of a known branch, where that meets another, leads back along it.
        inner = path.nodes[1:-1]
        inner = inner[:: len(inner) // _NODES_COMPARED + 1]
        if inner and all(is_traced(system, node.u, self._paths) for node in inner):
            return
        for at in loose_ends(path, family):
            self.findings.add_caveat(
                UnfinishedBranch(system.period, at, is_piecewise(family.field))
            )
        if not path.arcs:
            return
        self._paths.append((system, path))
        crossings = find_crossings(path, partial(system.spectra, task=task), family.is_map)
        for crossing in crossings:
            self._record(system, crossing, task)
        branch = _as_branch(system, path, crossings, task)
        self.findings.branches.append(branch)
        if _is_centre(branch, family.is_map):
            self.findings.add_caveat(Circumstance.CENTRE)

    def _record(self, system: FixedPoints, crossing: Crossing, task: Task) -> None:
        """Add a crossing's point unless it is known, and seed the branch that begins there."""
        if crossing.kind == "branch":
            crossing = _polished(system, crossing)
        if crossing.kind == "unclear":
            self._unclear_at.append(crossing.node.u[-1:])
            return
        of_a_pair: BifurcationType = "neimark-sacker" if self.family.is_map else "hopf"
        kind = of_a_pair if crossing.kind == "complex" else crossing.kind
        point = special_point(kind, system, crossing.node, task, not self._is_for_seeds)
        # At an end such as "no damping" there is a centre, which only a direction can rule out.
        if crossing.is_at_end and point.direction.criticality in (None, "degenerate"):
            return
        if crossing.is_double:
            point = replace(point, direction=Direction(None, "degenerate"))
        if not is_new(point, self.findings.points, self.family):
            return
        self.findings.points.append(point)
        self.located.append(Located(point, system, crossing.node, crossing.is_at_end))
        if kind == "branch" or (kind == "flip" and 2 * system.period <= self._longest_period):
            self._seed_new_branch(system, crossing.node, is_flip=kind == "flip")

    def _seed_new_branch(self, old: FixedPoints, node: Node, is_flip: bool) -> None:
        """Make seeds on the branch that leaves a flip, or else a branch point."""
        family, branch = self.family, switch_branch(old, node, is_flip)
        if branch is None:
            return
        new = branch.system
        # Beside an absent species, a 2-cycle would be negative at every other step.
        should_exist = is_flip and (new.face == old.face or family.model.signed)
        if should_exist and not branch.starts:
            self.findings.add_caveat(FlipWithoutCycles(family.named(node.u[-1:])))
        for start in branch.starts:
            x, at = new.unpack(start.u)
            system = system_through(family, x, at) if new.period == 1 else new
            self._add_seed(system, x, at, system.pack(*new.unpack(start.tangent)))

    def _note_unclear_changes(self) -> None:
        """Add a caveat for the unclear crossings, but for those that another branch has named."""
        family = self.family
        known = [point.at[0] for point in self.findings.points]
        places = tuple(
            family.named(at)
            for at in self._unclear_at
            if not (np.abs(at - known) < _EXPLAINED * family.widths).any()
        )
        if places:
            caveat = Kinks(places) if is_piecewise(family.field) else UnclearChanges(places)
            self.findings.add_caveat(caveat)


def _polished(system: FixedPoints, crossing: Crossing) -> Crossing:
    """A branch point within one face, moved to just where the two branches meet.

    It becomes "unclear" if they only come close. One at which a species invades is left as it is.
    """
    critical = critical_system("branch", system, crossing.node.u, 0)
    if not isinstance(critical, Intersection):
        return crossing
    exact = critical.polished(crossing.node.u)
    if exact is None:
        return replace(crossing, kind="unclear")
    return replace(crossing, node=replace(crossing.node, u=exact))


def _as_branch(
    system: FixedPoints, path: Path, crossings: Sequence[Crossing], task: Task
) -> Branch:
    """The path's states, eigenvalues and stability. A node with no eigenvalues is unstable."""
    family, nodes = system.family, path.nodes
    u = np.array([node.u for node in nodes])
    spectra = system.spectra(nodes, task)
    telling = spectra
    if system.period == 1 and np.isnan(spectra).any():
        x, at = system.unpack(u)
        telling = family.eigenvalues.last_known(family.lanes(at), family.whole(x, at), task)
    located = {id(crossing.node) for crossing in crossings}
    margins = [_LOCATED_MARGIN if id(node) in located else NEUTRAL_MARGIN for node in nodes]
    sides = ranked_sides(telling, family.is_map, np.array(margins)[:, None]).max(axis=1)
    period = system.period if family.is_map else None
    return Branch(u[:, -1], system.states(u), spectra, np.nan_to_num(sides, nan=1.0), period)


def _is_centre(branch: Branch, is_map: bool) -> bool:
    """Whether it is nowhere stable, and much of it is neutral with complex eigenvalues."""
    is_centre = turning(branch.spectra, is_map).any(axis=1) & (branch.sides == 0)
    return bool(is_centre.mean() > _CENTRE_SHARE and (branch.sides >= 0).all())
