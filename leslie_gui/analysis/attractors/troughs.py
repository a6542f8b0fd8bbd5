"""Following an ODE through troughs that are deeper than floating point.

Between two waves of an epidemic the infected may fall to 1e-1000, and still return. A **siphon** is
a set of species that stays absent once it is absent, such as the exposed and the infected. While
its sum s is a mere TRACE, no other species feels it, and its own equations are linear. So its
growth rate g = Σf/s does not depend on s, and s may be measured on any scale. Here it is slowed:

    dx/dt = f − (1 − w)·g·x for each x in the siphon, where w = (s/(s + TRACE))^(1/_SQUEEZE).

Far above TRACE, w = 1 and this is the model. Below it, a true fall of u e-folds is shown as one of
about _SQUEEZE·ln(1 + u/_SQUEEZE). The siphon returns when it should, and in the right proportions.
"""

from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Mask
from leslie_gui.core.dynamics.system import System, build_system
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr, symbol, total

# A population of this size affects no other, and is far above the solver's least, of 1e-240.
TRACE = 1e-100
# This puts a fall of 1e8 e-folds at that least size.
_SQUEEZE = 20
_TINY = 1e-300  # is added to a siphon's sum, which may be 0

# Siphons are found with absent species at this size, since a formula may fail at 0 itself.
_ABSENT = 1e-200
# An absent species with a rate, or a next value, above this is fed by the others.
_FED = 1e-150
# The others, and the time, are drawn from this range, so that nothing cancels by accident.
_ARBITRARY = (0.55, 0.95)


@dataclass(frozen=True)
class _DeepSweep(Sweep):
    def system(self) -> System:
        return build_system(
            self.run.model,
            self.scheme,
            self.values,
            self.times,
            self.tolerance,
            self.stretches,
            extension=partial(_slowed, siphons(self)),
        )


def through_troughs(sweep: Sweep) -> Sweep:
    """An ODE's sweep in which no species underflows. Sizes below TRACE are shown too large."""
    return _DeepSweep(**{field.name: getattr(sweep, field.name) for field in fields(sweep)})


def _slowed(
    groups: list[Mask], rhs: tuple[Expr, ...], variables: tuple[str, ...]
) -> tuple[tuple[Expr, ...], tuple[str, ...]]:
    """The equations at the head of this module, for each of these siphons."""
    slowed = list(rhs)
    for group in groups:
        sizes = {row: symbol(variables[row]) for row in np.flatnonzero(group).tolist()}
        whole = total(sizes.values()) + _TINY
        pace = (whole / (whole + TRACE)) ** (1 / _SQUEEZE)
        growth = total(rhs[row] for row in sizes) / whole
        for row, size in sizes.items():
            alone = len(sizes) == 1
            slowed[row] = pace * rhs[row] if alone else rhs[row] - (1 - pace) * growth * size
    return tuple(slowed), variables


def siphons(sweep: Sweep) -> list[Mask]:
    """Siphons of every lane that share no species and hold no smaller one, each as a mask."""
    model, found = sweep.run.model, []
    free = np.full(len(model.variables), not model.signed)
    for _ in model.variables:
        group = _largest_siphon(sweep, free)
        if not group.any():
            break
        for row in np.flatnonzero(group):
            if group[row]:
                smaller = _largest_siphon(sweep, group & (np.arange(len(group)) != row))
                group = smaller if smaller.any() else group
        found.append(group)
        free = free & ~group
    return found


@np.errstate(all="ignore")
def _largest_siphon(sweep: Sweep, among: Mask) -> Mask:
    """What is left of these species when those that the rest would feed are taken out, in turn."""
    model, absent = sweep.run.model, among
    time, *present = np.random.default_rng(0).uniform(*_ARBITRARY, len(among) + 1)
    for _ in range(np.count_nonzero(among)):
        state = dict(zip(model.variables, np.where(absent, _ABSENT, present), strict=True))
        rates = evaluate(model.rhs, {**sweep.values, TIME: time, **state}).reshape(len(among), -1)
        stays_absent = absent & (np.abs(rates) < _FED).all(axis=1)
        if (stays_absent == absent).all():
            break
        absent = stays_absent
    return absent
