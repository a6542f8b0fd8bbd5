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
    Named,
    Recurrence,
    Solution,
    Unsolvable,
    later,
    solve,
)
from leslie_gui.core.symbolic.stable_forms import stable_forms

# The hue and marker of each scheme that a user types, in turn.
_OWN_LOOKS: tuple[tuple[str, Marker], ...] = (
    ("magenta", "star"),
    ("teal", "diamond"),
    ("rust", "square"),
    ("indigo", "triangle"),
)

# To test whether a typed scheme keeps fixed points, its equations are compared with the ODE's at
# so many random states,
_PROBE_STATES = 8
# with the step and each parameter near this arbitrary value.
_PROBE_VALUE = 0.7
# Their ratio counts as constant if it varies by less than this share of its size.
_CONSTANT_RATIO = 1e-9


class Posed(Scheme):
    """A scheme that gives its `equations`. Its rule and written form come from solving them."""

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
        shown = posed.equations if solution.implicit else ()
        return WrittenForm(formulas, equations=shown, residuals=solution.implicit)


class Theta(Posed):
    """x′ = x + h f((1 − θ) x + θ x′), with f at time t + θh. θ is either 1 or 1/2."""

    theta: float
    keeps_fixed_points = is_implicit = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        if self.theta == 1:
            point = {x: symbol(later(x)) for x in model.variables}
            point[TIME] = symbol(TIME) + h
        else:
            point = {x: (symbol(x) + symbol(later(x))) / 2 for x in model.variables}
            point[TIME] = symbol(TIME) + h / 2
        slopes = substitute(model.equations, point)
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
    is_namesake: bool  # its name is the title of a built-in scheme
    recurrence: Recurrence
    slopes: tuple[Expr, ...]  # the right sides of the ODE
    place: int  # its index among the model's schemes

    def __post_init__(self) -> None:
        hue, marker = _OWN_LOOKS[self.place % len(_OWN_LOOKS)]
        # Through vars(), since the class is frozen.
        vars(self).update(
            id=self.name,
            title=f"{self.name} (own)" if self.is_namesake else self.name,
            summary="The model's own scheme",
            hue=hue,
            marker=marker,
            is_implicit=bool(solve(self.recurrence).implicit),
        )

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
        others = [name for expr in exprs for name in sorted(expr.symbols - {*names, TIME})]
        one_lane = probes((), dict.fromkeys([*others, STEP], _PROBE_VALUE), 1)
        fixed = {name: lanes[0] for name, lanes in one_lane.items()}
        at = {**fixed, **probes(names, {}, _PROBE_STATES)}
        residuals, slopes = np.split(evaluate(exprs, at), 2)
        ratios = residuals[:, None] / slopes[None]  # equations × right sides × states
        proportional = np.ptp(ratios, axis=2) < _CONSTANT_RATIO * np.abs(ratios).min(axis=2)
        return bool(proportional.any(axis=0).all() and proportional.any(axis=1).all())


def _with_denominators_capped(posed: Recurrence) -> Recurrence:
    """The scheme with a cap on each named denominator, such as φ = (e^(rh) − 1)/r.

    Nothing is capped if an equation has two names that depend on the step, since a cap would change
    their ratio, or one that depends on the state too. Nor is a name that another formula uses.
    """
    of_step = _dependants({STEP}, posed.where)
    of_state = _dependants({*posed.variables, *map(later, posed.variables)}, posed.where)
    used = [(left.symbols | right.symbols) & of_step for left, right in posed.equations]
    if any(len(names) > 1 or names & of_state for names in used):
        return posed
    chosen = set().union(*used) - {name for _, expr in posed.where for name in expr.symbols}
    where = ((name, capped(expr) if name in chosen else expr) for name, expr in posed.where)
    return replace(posed, where=tuple(where))


def _dependants(symbols: set[str], formulas: Named) -> set[str]:
    """These symbols, and the name of each formula that depends on one, directly or not."""
    dependants = set(symbols)
    for name, expr in formulas:
        if expr.symbols & dependants:
            dependants.add(name)
    return dependants
