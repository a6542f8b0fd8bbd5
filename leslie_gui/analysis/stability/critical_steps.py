"""Finding the critical steps on the multipliers' paths, and the map's class at one step.

Three traits are followed along each path: stability, overshoot and rotation. Each has a measure
that is positive on one side of its boundary and negative on the other. A trait changes only where
its measure is clearly on another side than before, so a boundary that is merely approached, or
reached by underflow, is not crossed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import (
    ON_BOUNDARY,
    STABILITIES,
    Linearisation,
    Spectra,
    classify,
    crossing_name,
    margins,
    overshoots,
    rotations,
    sides,
    turning,
)
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.departures import CriticalSteps, Departure, Window
from leslie_gui.analysis.stability.multipliers import (
    CLEARLY_NEGATIVE,
    CLEARLY_OFF_CIRCLE,
    Multipliers,
    Paths,
    refined,
    sampled,
)
from leslie_gui.core.arrays import Array, Indices, Range
from leslie_gui.core.task import Task

_STABILITY, _OVERSHOOT, _ROTATION = range(3)
_PER_DECADE = 16
_MAX_SAMPLES = 800
_MAX_DESCENTS = 10  # of three decades each
_MAX_CHANGES = 16  # of one trait at one equilibrium
_PRECISION = 1e-12
_MAX_NARROWINGS = 40
# A neutral or multiple root has eigenvalues that are less exact than a simple one's.
_CLEARLY_OFF_NEUTRAL = 1e-6
_CLEARLY_TURNING = 1e-4


def step_range(points: Sequence[Equilibrium]) -> Range:
    """The steps to search: whole decades, from far below every time scale to far above."""
    rates = np.array([z for point in points for z in point.linearisation.eigenvalues if z != 0])
    if not rates.size:
        return 1e-3, 1e4
    sizes = np.abs(rates).clip(1e-100, 1e100)
    # A weakly damped spiral is lost at a step that is smaller in proportion.
    damping = np.abs(rates.real) / sizes
    low = (np.where(damping > ON_BOUNDARY, np.minimum(0.1 * damping, 1e-3), 1e-3) / sizes).min()
    high = 1e3 / sizes.min()
    return 10.0 ** math.floor(math.log10(low) + 1e-9), 10.0 ** math.ceil(math.log10(high) - 1e-9)


def _grid(low: float, high: float) -> Array:
    ends = math.log10(low), math.log10(high)
    return np.logspace(*ends, min(round(_PER_DECADE * (ends[1] - ends[0])), _MAX_SAMPLES) + 1)


@dataclass
class _Change:
    """A trait of one equilibrium passing from one side to another: −1, 1, or 0 for neutral."""

    owner: int
    trait: int
    old: int
    new: int
    sample: int  # the first that is clearly on the new side
    bracket: Range = (0.0, 0.0)
    step: float = 0.0
    bifurcation: str = ""


class StepScan:
    """The critical steps of some equilibria, from `low` up. It is not changed once it is made."""

    def __init__(self, multipliers: Multipliers, paths: Paths, low: float, task: Task) -> None:
        self._multipliers, self.low = multipliers, low
        rates = multipliers.rates
        spirals = np.where(turning(rates, False).any(axis=1), 1, -1)
        stability = sides(rates, False).max(axis=1)
        # The side on which the ODE is, for each equilibrium and trait.
        self._own = np.column_stack([stability, -np.ones(len(rates)), spirals]).astype(int)
        self._on_boundary = (sides(rates, False) == 0).sum(axis=1)
        self._clear = np.tile([0.0, CLEARLY_NEGATIVE, _CLEARLY_TURNING], (len(rates), 1))
        self._clear[:, _STABILITY] = np.where(
            self._on_boundary, _CLEARLY_OFF_NEUTRAL, CLEARLY_OFF_CIRCLE
        )
        self._doubles = ((_gaps(rates, False) < 1e-6) & (spirals > 0)[:, None]).sum(axis=1)
        self.paths = refined(self._down_to_agreement(paths, task), multipliers, task)
        self._heights = self._measures(self.paths.found, self.paths.owners)
        self._sides = self._clear_sides(self._heights, self.paths.owners)
        changes = [
            [list(self._changes(owner, trait)) for trait in range(3)] for owner in range(len(rates))
        ]
        self._locate(
            [c for traits in changes for some in traits for c in some if c.bracket[0]], task
        )
        self.critical = [self._windows(owner, traits) for owner, traits in enumerate(changes)]

    @classmethod
    def over(cls, multipliers: Multipliers, usual: Range, high: float, task: Task) -> "StepScan":
        """The scan of the `usual` steps, and on up to `high`."""
        steps = np.append(_grid(*usual), _grid(usual[1], high)[1:])
        return cls(multipliers, sampled(multipliers, steps, task), usual[0], task)

    def _down_to_agreement(self, paths: Paths, task: Task) -> Paths:
        """The paths from lower down, while a map is unlike its ODE at the least step.

        A scheme can have a time scale that no eigenvalue shows, such as a Leslie rate.
        """
        everyone = np.arange(len(self._own))
        for _ in range(_MAX_DESCENTS):
            owners, first = np.unique(paths.owners, return_index=True)
            side = self._clear_sides(self._measures(paths.found[first], owners), owners)
            alike = (side[:, :_ROTATION] * self._own[owners, :_ROTATION] >= 0).all(axis=1)
            alike &= np.abs(paths.found[first] - 1).max(axis=1) < 0.1
            if len(owners) == len(everyone) and alike.all():
                break
            steps = _grid(self.low / 1000, self.low)[:-1]
            paths, self.low = (
                paths.extended(self._multipliers, everyone, steps, task),
                self.low / 1000,
            )
        return paths

    @np.errstate(all="ignore")
    def _measures(self, found: Spectra, owners: Indices) -> Array:
        """For each row of multipliers, how far it is unstable, negative and complex."""
        turn = rotations(found, True).max(axis=1)
        # Real multipliers are as far from turning as the nearest two are apart, not counting
        # those that the ODE has double anyway. So two that have both sunk to 0 prove nothing.
        apart = np.full(len(found), np.inf)
        if found.shape[1] > 1 and (real := np.flatnonzero(turn == 0)).size:
            apart[real] = _gaps(found[real], True)[
                np.arange(len(real)), self._doubles[owners[real]]
            ]
        rotation = np.where(turn > 0, turn, -apart) - 1e-7
        return np.column_stack([margins(found, True).max(axis=1), overshoots(found), rotation])

    def _clear_sides(self, heights: Array, owners: Indices) -> Array:
        """1 or −1 where a measure is clearly on that side, and 0 elsewhere."""
        return np.where(np.abs(heights) > self._clear[owners], np.sign(heights), 0.0)

    def _level(self, change: _Change) -> float:
        """The measure's value at a change: 0, or the edge of what counts as neutral."""
        return ON_BOUNDARY * (change.old + change.new)

    def _changes(self, owner: int, trait: int) -> Iterator[_Change]:
        """Each change of one trait, with the two samples between which it lies."""
        part, side = self.paths.of(owner), int(self._own[owner, trait])
        heights, seen = self._heights[part, trait], self._sides[part, trait]
        telling = seen != 0
        if trait == _STABILITY and self._on_boundary[owner]:
            # Only then can the map be neutral. At the least steps it merely looks so.
            telling |= (np.abs(heights) <= ON_BOUNDARY) & np.logical_or.accumulate(telling)
        shown = np.flatnonzero(telling)
        for index in shown[np.diff(seen[shown], prepend=side) != 0][:_MAX_CHANGES].tolist():
            change = _Change(owner, trait, side, int(seen[index]), part.start + index)
            short = np.flatnonzero(
                (heights[:index] - self._level(change)) * (change.new - side) <= 0
            )
            if short.size:
                low, high = self.paths.steps[part][short[-1] : short[-1] + 2].tolist()
                change.bracket = low, high
            side = change.new
            yield change

    def _locate(self, changes: list[_Change], task: Task) -> None:
        """Narrow all the brackets at once, and name each change of stability."""
        if not changes:
            return
        which, traits = np.array([(c.owner, c.trait) for c in changes]).T
        levels, directions = np.array([(self._level(c), c.new - c.old) for c in changes]).T

        def past(steps: Array, rows: Indices) -> Array:
            found = self._multipliers.at(steps, task, which[rows], checked=False)
            owners = np.repeat(which[rows], steps.shape[1])
            heights = self._measures(found.reshape(len(owners), -1), owners)
            heights = heights.reshape(*steps.shape, -1)[np.arange(len(rows)), :, traits[rows]]
            beyond: Array = (heights - levels[rows, None]) * directions[rows, None]
            # A pair leaves the real axis as a square root, so its square is the straighter.
            beyond *= np.where(traits[rows, None] == _ROTATION, np.abs(beyond), 1.0)
            return beyond

        middle = _first_roots(past, np.array([c.bracket for c in changes]))
        # Look from the less stable side, where the multiplier that crosses is the leading one.
        clear = self.paths.steps[[c.sample - (c.new < c.old) for c in changes]]
        reach = np.minimum(np.abs(clear / middle - 1), 1e-3)[:, None] * [1e-3, 1]
        beside = middle[:, None] * (1 + np.sign(directions)[:, None] * reach)
        # A neutral map that turns stable has its telling side the other way.
        inwards = levels < 0
        beside[inwards, 1] = middle[inwards] * (1 - 1e-3 * np.sign(directions[inwards]))
        for change, step, (near, far) in zip(
            changes, middle, self._multipliers.at(beside, task, which, checked=False), strict=True
        ):
            change.step = float(f"{step:.12g}")
            if change.trait == _STABILITY and np.isfinite(near).all():
                # An error that grows as a power of h, or fades exponentially, has no edge.
                gradual = self._level(change) and abs(margins(far, True).max()) < 2 * ON_BOUNDARY
                change.bifurcation = "" if gradual else crossing_name(near, True)

    def _windows(self, owner: int, traits: list[list[_Change]]) -> CriticalSteps:
        own = self._own[owner]
        departures = tuple(
            Departure(
                change.step,
                end,
                map=classify(self.paths.found[change.sample], True),
                bifurcation=change.bifurcation,
            )
            for change, end in _spans(_without_fading(traits[_STABILITY]), own[_STABILITY])
        )
        alternations, turns = (
            tuple(Window(change.step, end) for change, end in _spans(traits[trait], own[trait]))
            for trait in (_OVERSHOOT, _ROTATION)
        )
        return CriticalSteps(departures, alternations, turns)

    def at(self, h: float, task: Task) -> tuple[list[Linearisation], list[CriticalSteps]]:
        """The map's class at each equilibrium at this step, and critical steps that agree with it.

        If the multipliers at h show a window that the scan missed, it is repeated through h.
        """
        everyone, scan = np.arange(len(self._own)), self
        now = self._multipliers.at(np.array([h]), task)[:, 0]
        seen = self._clear_sides(self._measures(now, everyone), everyone)
        seen[~np.isfinite(now).all(axis=1)] = 0
        expected = np.array([self._expected(owner, h) for owner in everyone.tolist()])
        missed = np.flatnonzero(((seen != 0) & (seen != expected)).any(axis=1))
        if missed.size:
            paths = self.paths.extended(self._multipliers, missed, np.array([h]), task)
            scan = StepScan(self._multipliers, paths, min(self.low, h), task)
        return [scan._class_at(owner, h, found) for owner, found in enumerate(now)], scan.critical

    def _expected(self, owner: int, h: float) -> list[int]:
        """The side of each trait at h, by the critical steps."""
        critical, own = self.critical[owner], self._own[owner].tolist()
        stability = [
            STABILITIES.index(d.map.stability) - 1 for d in critical.departures if d.holds(h)
        ]
        overshoot, rotation = (
            -1 if any(window.holds(h) for window in windows) else 1
            for windows in (critical.alternations, critical.rotations)
        )
        return [(stability or own)[0], own[_OVERSHOOT] * overshoot, own[_ROTATION] * rotation]

    def _class_at(self, owner: int, h: float, now: Spectra) -> Linearisation:
        """The map's class at h. Its stability is that of the window in which h lies.

        Where rounding or overflow hides its kind, that comes from the nearest step that shows it.
        """
        rates, departures = self._multipliers.rates[owner], self.critical[owner].departures
        side = self._expected(owner, h)[_STABILITY]
        on_boundary = self._on_boundary[owner]

        def shows(found: Spectra) -> Array:
            each = sides(found, True)
            return np.asarray(
                (each.max(axis=-1) == side) & ((each == 0).sum(axis=-1) <= on_boundary)
            )

        local = classify(now, True) if np.isfinite(now).all() else None
        edges = (edge for d in departures for edge in (d.start, d.end))
        on_edge = any(math.isclose(h, edge, rel_tol=10 * _PRECISION) for edge in edges)
        if local and (shows(now) or (on_edge and local.stability == "neutral")):
            return local
        part = self.paths.of(owner)
        steps, found = self.paths.steps[part], self.paths.found[part]
        shown = np.flatnonzero(shows(found))
        if shown.size:
            like = classify(found[shown[np.abs(np.log(steps[shown]) - math.log(h)).argmin()]], True)
        else:
            like = next((d.map for d in departures if d.holds(h)), classify(rates, False))
        return replace(like, eigenvalues=local.eigenvalues if local else ())


@np.errstate(all="ignore")
def _first_roots(past: Callable[[Array, Indices], Array], ends: Array) -> Array:
    """In each bracket, the first step at which `past(steps, brackets)` is positive.

    A round tries even parts, which is sure, and points close around the secant's root, which is
    quick.
    """
    guesses = np.full(len(ends), 0.5)
    for _ in range(_MAX_NARROWINGS):
        rows = np.flatnonzero(ends[:, 1] > ends[:, 0] * (1 + _PRECISION))
        if not rows.size:
            break
        even = np.tile(np.linspace(0, 1, int(np.clip(64 // len(rows), 4, 16)) + 1), (len(rows), 1))
        width = (ends[rows, 1] / ends[rows, 0] - 1)[:, None]
        # The secant errs by about the bracket's relative width, but never by less than rounding.
        near = np.maximum(width * [1, 0.1], 0.1 * _PRECISION / width)
        close = guesses[rows, None] + np.hstack([-near, near])
        shares = np.sort(np.hstack([even, close.clip(0, 1)]))
        steps = ends[rows, :1] + shares * np.diff(ends[rows])
        heights = past(steps, rows)
        crossed = ((heights > 0) & (shares > 0)) | (shares == 1)
        pair = np.arange(len(rows))[:, None], crossed.argmax(axis=1)[:, None] + [-1, 0]
        ends[rows], (before, after) = steps[pair], heights[pair].T
        guesses[rows] = np.nan_to_num(before / (before - after), nan=0.5)
    return np.asarray(ends.mean(axis=1))


def _gaps(found: Spectra, is_map: bool) -> Array:
    """The relative gaps between neighbouring real eigenvalues, least first, then infinity."""
    ordered = np.sort(np.where(turning(found, is_map), np.nan, found.real), axis=1) - is_map
    scales = np.maximum(np.abs(ordered[:, :-1]), np.abs(ordered[:, 1:]))
    gaps = np.full(found.shape, np.inf)
    gaps[:, :-1] = np.diff(ordered, axis=1) / np.where(scales > 0, scales, 1.0)
    return np.sort(np.where(np.isnan(gaps), np.inf, gaps), axis=1)


def _without_fading(changes: list[_Change]) -> list[_Change]:
    """The changes of stability, less those to and from neutral that have no bifurcation.

    A map that leaves neutrality gradually had left it all along, and one that returns gradually
    never arrives.
    """
    kept: list[_Change] = []
    for change in changes:
        if change.bifurcation or not change.step or (change.old and change.new):
            kept.append(change)
        elif not kept:
            kept += [replace(change, step=0.0)] * bool(change.new)
        elif change.new and change.new != kept[-1].new:
            kept.append(change)
    return kept


def _spans(changes: list[_Change], own: int) -> Iterator[tuple[_Change, float]]:
    """Each change to a side that is not the ODE's, with the step of the next change."""
    ends = [after.step for _, after in pairwise(changes)] + [math.inf]
    for change, end in zip(changes, ends, strict=False):
        if change.new != own and change.step < end:
            yield change, end
