"""Schemes that are posed as equations in the next state, and solved for it."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.own_schemes import probes
from leslie_gui.core.schemes.denominator import capped
from leslie_gui.core.schemes.formulas import Formula, WrittenForm, h, quotient, tidy, with_names
from leslie_gui.core.schemes.scheme import Marker, Scheme
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, Expr, substitute, symbol
from leslie_gui.core.symbolic.solving.recurrence import (
    Recurrence,
    Solution,
    Unsolvable,
    later,
    solve,
)
from leslie_gui.core.symbolic.stable_forms import stable_forms

_OWN_LOOKS: tuple[tuple[str, Marker], ...] = (
    ("magenta", "star"),
    ("teal", "diamond"),
    ("rust", "square"),
    ("indigo", "triangle"),
)


class Posed(Scheme):
    @abstractmethod
    def equations(self, model: Model, values: Values) -> Recurrence: ...

    def _solve(self, recurrence: Recurrence) -> Solution:
        try:
            return solve(recurrence, closed=not self.is_implicit)
        except Unsolvable as error:
            raise SchemeError(f"{self.title} does not apply. {error} Use rk4.", "rk4") from None

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return list(self._solve(self.equations(model, values)).rule)

    def written(self, model: Model, values: Values) -> WrittenForm:
        posed = self.equations(model, values)
        solution = self._solve(posed)
        named = posed.where if solution.implicit else with_names(model, solution.formulas)
        formulas = [Formula(name, tidy(expr)) for name, expr in named]
        shown = posed.equations * bool(solution.implicit)
        return WrittenForm(formulas, equations=shown, residuals=solution.implicit)


class Theta(Posed):
    """x′ = x + h f((1 − θ) x + θ x′), with f at time t + θh."""

    theta: float
    keeps_fixed_points = is_implicit = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        old, new = ([symbol(f(x)) for x in model.variables] for f in (str, later))
        between = new if self.theta == 1 else [(a + b) / 2 for a, b in zip(old, new, strict=True)]
        moved = dict(zip(model.variables, between, strict=True))
        slopes = substitute(
            model.equations, {**moved, TIME: symbol(TIME) + (h if self.theta == 1 else h / 2)}
        )
        sides = zip(map(quotient, model.variables), slopes, strict=True)
        return Recurrence(model.variables, tuple(sides))


class BackwardEuler(Theta):
    id, title, order, theta = "backward-euler", "Backward Euler", 1, 1.0
    summary = "Implicit: one step along the tangent at its end"
    hue, marker = "crimson", "triangle"


class Midpoint(Theta):
    id, title, order, theta = "midpoint", "Midpoint", 2, 0.5
    summary = "Implicit: the slope half way between the two states"
    hue, marker = "navy", "plus"


BACKWARD_EULER, MIDPOINT = BackwardEuler(), Midpoint()


@dataclass(frozen=True, repr=False)
class Own(Posed):
    """A scheme that a user typed. Nothing is taken on trust, so its order is measured."""

    name: str
    is_namesake: bool  # of a built-in scheme's title, or the ODE's
    recurrence: Recurrence
    slopes: tuple[Expr, ...]  # the ODE's
    place: int  # among the model's own

    def __post_init__(self) -> None:
        hue, marker = _OWN_LOOKS[self.place % len(_OWN_LOOKS)]
        implicit = bool(solve(self.recurrence).implicit)
        vars(self).update(
            id=self.name, title=self.name + " (own)" * self.is_namesake, hue=hue, marker=marker
        )
        vars(self).update(summary="The model's own scheme", is_implicit=implicit)

    def equations(self, model: Model, values: Values) -> Recurrence:
        return self.recurrence

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return list(self._solve(_with_denominators_capped(self.recurrence)).rule)

    @cached_property
    @np.errstate(all="ignore")
    def keeps_fixed_points(self) -> bool:  # type: ignore[override]
        """Whether with x′ = x each equation is an fᵢ, times a number that is free of the state."""
        names = self.recurrence.variables
        resting = substitute(self.recurrence.residuals(), {later(x): symbol(x) for x in names})
        exprs = stable_forms([*resting, *self.slopes], names)
        others = {name: 0.7 for expr in exprs for name in sorted(expr.symbols - {*names, TIME})}
        fixed = {name: lanes[0] for name, lanes in probes((), others | {STEP: 0.7}, 1).items()}
        left, slopes = np.split(evaluate(exprs, {**fixed, **probes(names, {}, 8)}), 2)
        ratios = left[:, None] / slopes[None]
        steady = np.ptp(ratios, axis=2) < 1e-9 * np.abs(ratios).min(axis=2)
        return bool(steady.any(axis=0).all() and steady.any(axis=1).all())


def _with_denominators_capped(posed: Recurrence) -> Recurrence:
    """Only where each equation has one name for the step, since two may grow in proportion."""
    stepwise, moving = {STEP}, {*posed.variables, *map(later, posed.variables)}
    for name, expr in posed.where:
        stepwise |= {name} if expr.symbols & stepwise else set()
        moving |= {name} if expr.symbols & moving else set()
    used = [(left.symbols | right.symbols) & stepwise for left, right in posed.equations]
    if any(len(names) > 1 or names & moving for names in used):
        return posed
    chosen = set().union(*used) - {name for _, expr in posed.where for name in expr.symbols}
    where = ((name, capped(expr) if name in chosen else expr) for name, expr in posed.where)
    return replace(posed, where=tuple(where))
