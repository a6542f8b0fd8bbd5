"""The steps at which a scheme stops behaving like its ODE at an equilibrium."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.equilibria.stability import (
    ON_BOUNDARY,
    Linearisation,
    Lineariser,
    Spectra,
    classify,
    crossing_name,
    margins,
    overshoots,
    pinned,
    rotations,
    sides,
    turning,
)
from leslie_gui.core.arrays import Array, Range, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_PER_DECADE = 16
_MAX_SAMPLES = 400
# How far past a boundary a multiplier must go. Less may be rounding, as it creeps up to it.
_EXCURSION = 1e-6
_PRECISION = 1e-12

# How far multipliers are past a boundary, given the ODE's eigenvalues: positive once they are.
Excess: TypeAlias = Callable[[Spectra, Spectra], Array]


@dataclass(frozen=True)
class CriticalSteps:
    """The least step for each way that a map departs from its ODE: 0 if always, None if never."""

    stability: float | None = None  # the map's stability differs from the ODE's
    bifurcation: str = ""  # by which the stability changes
    beyond: Linearisation | None = None  # the map a little past that step
    alternation: float | None = None  # a real multiplier is negative
    rotation: float | None = None  # only one of the map and the ODE spirals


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


class Multipliers:
    """A scheme's multipliers at some equilibria, as functions of the step."""

    def __init__(
        self, model: Model, scheme: Scheme, values: Values, points: Sequence[Equilibrium]
    ) -> None:
        self._linearise = Lineariser(model, scheme, values)
        self._values = values
        self._states = np.array([point.state for point in points])
        self._zeros = np.array([point.zeros for point in points])
        self.rates: Spectra = np.array([point.linearisation.eigenvalues for point in points])

    def at(self, steps: Array, task: Task, which: Sequence[int] | None = None) -> Spectra:
        """The multipliers, as equilibria × steps × n. `steps` is one row for all, or one each."""
        chosen = np.arange(len(self._states)) if which is None else np.array(which)
        steps = np.broadcast_to(steps, (len(chosen), steps.shape[-1]))
        lanes = np.repeat(chosen, steps.shape[1])
        found = self._linearise({**self._values, STEP: steps.ravel()}, self._states[lanes], task)
        return pinned(found, self._zeros[lanes], True).reshape(*steps.shape, -1)


class StepScan:
    """The critical steps: multipliers on a logarithmic grid, then each first crossing refined."""

    def __init__(self, multipliers: Multipliers, searched: Range, task: Task) -> None:
        decades = math.log10(searched[1]) - math.log10(searched[0])
        self._multipliers = multipliers
        self._steps = np.geomspace(*searched, min(round(_PER_DECADE * decades), _MAX_SAMPLES) + 1)
        self.samples = multipliers.at(self._steps, task)
        stability = self._crossings(_instability, _EXCURSION, task)
        alternation = self._crossings(_alternation, _EXCURSION, task)
        rotation = self._crossings(_rotation, 1e-4, task)
        self.critical = [
            CriticalSteps(*self._change(index, h, task), alternation[index], rotation[index])
            for index, h in enumerate(stability)
        ]

    def _crossings(self, excess: Excess, excursion: float, task: Task) -> list[float | None]:
        rates = self._multipliers.rates[:, None]
        past = np.where(np.isfinite(self.samples).all(axis=2), excess(self.samples, rates), np.nan)
        found: list[float | None] = [None] * len(past)
        brackets = {}
        for index in np.flatnonzero((past > excursion).any(axis=1)).tolist():
            before = np.flatnonzero(past[index, : (past[index] > excursion).argmax()] <= 0)
            found[index] = 0.0
            if before.size:
                brackets[index] = self._steps[before[-1] : before[-1] + 2]
        if not brackets:
            return found
        which, ends = list(brackets), np.array(list(brackets.values()))
        parts = int(np.clip(128 // len(which), 2, 32))
        while (ends[:, 1] > ends[:, 0] * (1 + _PRECISION)).any():
            steps = np.linspace(ends[:, 0], ends[:, 1], parts + 1, axis=1)
            inner = self._multipliers.at(steps[:, 1:-1], task, which)
            crossed = np.c_[excess(inner, rates[which]) > 0, np.ones(len(which), bool)]
            ends = np.take_along_axis(steps, crossed.argmax(axis=1)[:, None] + [0, 1], axis=1)
        for index, step in zip(which, ends.mean(axis=1), strict=True):
            found[index] = float(f"{step:.12g}")
        return found

    def _change(
        self, index: int, step: float | None, task: Task
    ) -> tuple[float | None, str, Linearisation | None]:
        if step is None:
            return None, "", None
        rates = self._multipliers.rates[index]
        past = _instability(self.samples[index], rates) > _EXCURSION
        beyond = self.samples[index, past.argmax()]
        if not step:
            return 0.0, "", classify(beyond, True)
        before, after = self._multipliers.at(step * np.array([0.8, 1 + 1e-6]), task, [index])[0]
        # Off a neutral equilibrium, an error that grows as a power of h was there all along.
        if sides(rates, False).max() == 0 and abs(margins(before, True).max()) > ON_BOUNDARY / 30:
            return 0.0, "", classify(beyond, True)
        return step, crossing_name(after, True), classify(beyond, True)

    def linearisations(self, h: float, task: Task) -> list[Linearisation]:
        """The map's class at each equilibrium, at this step."""
        found = self._multipliers.at(np.array([h, 0.99 * h]), task)
        return [self._class_at(index, h, *pair) for index, pair in enumerate(found)]

    def _class_at(self, index: int, h: float, now: Spectra, earlier: Spectra) -> Linearisation:
        """The map's class at step h; if rounding or overflow hides it, that at a step nearby."""
        rates, critical = self._multipliers.rates[index], self.critical[index]
        on_boundary = (sides(rates, False) == 0).sum()

        def clear(found: Spectra, margin: float = ON_BOUNDARY) -> Array:
            unclear = (np.abs(margins(found, True)) <= margin).sum(axis=-1) > on_boundary
            return np.asarray(np.isfinite(found).all(axis=-1) & ~unclear)

        known = bool(np.isfinite(now).all())
        shown = np.flatnonzero(clear(self.samples[index]))
        if known and (clear(now) or clear(earlier, 100 * ON_BOUNDARY)):
            local = classify(now, True)
            if not (critical.stability == 0 and critical.beyond and local.stability == "neutral"):
                return local
            like = critical.beyond
        elif shown.size:
            nearest = max(int(np.searchsorted(self._steps[shown], h)) - 1, 0)
            like = classify(self.samples[index, shown[nearest]], True)
        else:
            like = classify(rates, False)
        multipliers = classify(now, True).eigenvalues if known else ()
        return Linearisation(multipliers, like.stability, like.kind)


def _instability(found: Spectra, rates: Spectra) -> Array:
    margin: Array = margins(found, True).max(axis=-1)
    side = sides(rates, False).max(axis=-1)
    return np.where(side == 0, np.abs(margin) - ON_BOUNDARY, -side * margin)


def _alternation(found: Spectra, rates: Spectra) -> Array:
    return overshoots(found)


def _rotation(found: Spectra, rates: Spectra) -> Array:
    turn = rotations(found, True).max(axis=-1)
    return np.where(turning(rates, False).any(axis=-1), np.where(turn == 0, 1, -1), turn - 1e-7)
