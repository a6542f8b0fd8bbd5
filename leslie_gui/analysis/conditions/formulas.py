"""An equilibrium's state, Jacobian and invariants in symbols, each checked against numbers.

SymPy only shortens formulas and solves for the equilibrium. What it returns is read by Leslie's own
parser, and kept if it has the right value both at the present parameters and at others near them.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import mul

import numpy as np

from leslie_gui.analysis.conditions.asking import Answer, Problem
from leslie_gui.analysis.conditions.elementary import elementary
from leslie_gui.analysis.conditions.inequalities import entry, inequalities, invariants
from leslie_gui.analysis.equilibria.linearisation import jacobians
from leslie_gui.analysis.equilibria.newton import Field, model_field, solve
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.dynamics.corners import off_corners
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.calculus import derivative, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    ONE,
    ZERO,
    Expr,
    exp,
    fold,
    rebuilt,
    substitute,
    symbol,
    total,
    walk,
)
from leslie_gui.core.symbolic.parser import parse
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

# Sizes of formulas, in nodes.
_LONGEST_ASKED = 3000  # With any formula longer than this, SymPy is not asked.
_LONGEST_FIRST = 90  # A quantity's first formula is kept only up to this size.
_SHORT_CLOSED_FORM = 30  # One in the parameters alone is preferred up to this size,
_SHORT_CLOSED_FORM_GROWTH = 3  # unless it is over so many times as long as one such as 1 − x*.
# Otherwise a formula replaces an earlier one if it is at most so many times as long.
_CLOSED_FORM_GROWTH = 1.5  # for one in the parameters alone
_SHORTENED_GROWTH = 2  # for one that SymPy has only rewritten

# In the second sample each parameter is moved by up to this share of its value,
_PARAMETER_SHIFT = 1e-3
# and a state that is no equilibrium by factors from the first of these to the second.
_STATE_FACTORS = (1.002, 1.003)
# The relative errors that are allowed for, in the equilibrium's state and in an entry's rounding.
_STATE_ERROR = 1e-10
_ENTRY_ERROR = 1e-11
# A formula is right if it is within this share of the true value, apart from those errors.
_AGREEMENT = 1e-7


class Formulas:
    """The best formulas so far for one equilibrium, or for any state.

    `at_rest` is the model's field on the plane of the equilibrium, or None for any state.
    The Jacobian is that of `system`, within its own plane if it has one.

    The quantities are the Jacobian's entries row by row, then its invariants, and then the left
    sides of the inequalities. `best` has a formula or None for each. `state` has each variable's
    closed form, or is empty.
    """

    def __init__(
        self,
        model: Model,
        system: Field,
        values: Mapping[str, float],
        point: Equilibrium,
        task: Task,
        at_rest: Field | None,
    ) -> None:
        self.point = point
        self._model = model
        self._system = system
        self._values = values
        self._task = task
        self._at_rest = at_rest
        self._here = {**values, **dict(zip(model.variables, point.state, strict=True))}
        n = system.dimension
        named = invariants(n)
        self._derived = [*named.values(), *substitute(inequalities(n, system.is_map), named)]
        # SymPy's name for each symbol, and for each supremum, which has no formula.
        parts = walk(jacobian(system.exprs, system.variables))
        self._aliases = {symbol(name): f"s{index}" for index, name in enumerate(self._here)}
        self._aliases |= {p: f"u{index}" for index, p in enumerate(parts) if p.op == "sup"}

        self.state: list[Expr] = []
        self.best: list[Expr | None] = [None] * (n * n + len(self._derived))
        absent = {x: ZERO for x in model.variables if not self._here[x]}
        entries = substitute([forms[0] for forms in self._entry_forms], absent)
        self._consider(self._elementary(entries), is_closed=False)

    def has_jacobian(self) -> bool:
        """Whether every quantity has a value, and the point is at no corner of the map."""
        system, state = self._system, np.array(self.point.state)[:, None]
        at_a_corner = (
            system.is_map
            and off_corners(system.exprs, system.variables, self._values, state) is not state
        )
        return bool(np.isfinite(self._true_values[:, 0]).all()) and not at_a_corner

    def present_values(self) -> list[float]:
        """Each quantity at the present parameters. One that is within its error of 0 is 0."""
        values = np.where(np.abs(self._true_values) > self._errors, self._true_values, 0.0)
        return [float(value) for value in values[:, 0]]

    def problem(self) -> Problem | None:
        """What to ask SymPy; None if the formulas are too long for it."""
        entries = self._entry_forms
        field = self._at_rest or model_field(self._model)
        equations = self._elementary(field.change.exprs)
        balances = dict(zip(field.variables, field.balance.exprs, strict=True))
        totals = [balances[name] for name in field.plane.dependent] if field.plane else []
        if any(e.size > _LONGEST_ASKED for e in (*equations, *itertools.chain(*entries))):
            return None
        aliases = self._aliases | {entry(index): f"j{index}" for index in range(len(entries))}

        def text(expr: Expr) -> str:
            [renamed] = fold(
                [expr],
                lambda part, args: (
                    symbol(aliases[part]) if part in aliases else rebuilt(part, args)
                ),
                lambda part: part not in aliases,
            )
            return to_text(renamed)

        numbers = evaluate(list(self._aliases), self._here).tolist()
        return Problem(
            values=dict(zip(self._aliases.values(), numbers, strict=True)),
            variables=[aliases[symbol(x)] for x in self._model.variables],
            equations=list(map(text, equations)) if self._at_rest else [],
            totals=list(map(text, totals)),
            entries=[list(map(text, forms)) for forms in entries],
            derived=list(map(text, self._derived)) if self._at_rest else [],
        )

    def take(self, answer: Answer) -> None:
        """Keep what is right and short in SymPy's answer; nothing, if its state is wrong."""
        state = [self._read(text) for text in answer["state"]]
        if state and not self._is_the_state(state):
            return
        self.state = [size for size in state if size is not None]
        self._consider([self._read(text) for text in answer["formulas"]], is_closed=bool(state))

    def _elementary(self, exprs: Sequence[Expr]) -> list[Expr]:
        return elementary(exprs, self._model.variables, self._here)

    @cached_property
    def _free(self) -> tuple[str, ...]:
        """The variables of the Jacobian's rows and columns."""
        return self._system.plane.free if self._system.plane else self._model.variables

    @cached_property
    def _ways(self) -> list[list[Expr]]:
        """For each free variable, how every variable moves with it within the plane."""
        plane = self._system.plane
        solved = plane.solved() if plane else {}
        state = [solved.get(name, symbol(name)) for name in self._model.variables]
        return [[derivative(size, name) for size in state] for name in self._free]

    def _entries(self, slopes: Array) -> Array:
        """Whole Jacobians (samples × n × n) as their entries within the plane × samples."""
        if self._system.plane:
            ways = evaluate([share for way in self._ways for share in way], self._samples)
            basis = ways.reshape(len(self._free), -1, len(slopes)).T
            slopes = slopes[:, self._system.plane.indices(self._free)] @ basis
        return slopes.reshape(len(slopes), -1).T

    @cached_property
    def _entry_forms(self) -> list[list[Expr]]:
        """Each entry of the Jacobian, in one or more forms that are equal at the equilibrium.

        Where x is not 0, f/x is 0 for an ODE and F/x is 1 for a map. Taking that from x's diagonal
        entry often shortens it. If F is a product, dividing x's row by F/x cancels their common
        factors, such as Ricker's exponential.
        """
        names, system = self._model.variables, self._system
        free, slopes = self._free, self._elementary(jacobian(system.exprs, names))
        rows = [slopes[i * len(names) : (i + 1) * len(names)] for i in map(names.index, free)]
        forms = [[total(map(mul, row, way))] for row in rows for way in self._ways]
        rights = dict(zip(names, self._elementary(system.exprs), strict=True))
        per_head_at_rest = 1 if system.is_map else 0
        for index, x in enumerate(free):
            right = rights[x]
            if self._here[x] and self._at_rest:
                diagonal = forms[index * (len(free) + 1)]
                diagonal.append(diagonal[0] - right / symbol(x) + per_head_at_rest)
                if system.is_map and right.op in ("mul", "div"):
                    for entry_forms in forms[index * len(free) : (index + 1) * len(free)]:
                        entry_forms.append(entry_forms[0] * symbol(x) / right)
        return forms

    @cached_property
    def _samples(self) -> dict[str, Lanes]:
        """The parameters and variables at which formulas are checked, as one or two lanes.

        The first is the present point. In the second each parameter is moved by a share of its
        own, so that none are equal by accident. It is left out if the equilibrium is lost there,
        or is one of a line.
        """
        lanes = {
            name: np.array([value, value * (1 + _PARAMETER_SHIFT * np.cos(index + 1.0))])
            for index, (name, value) in enumerate(self._values.items())
        }
        seeds = np.array([self.point.state] * 2)
        if self._at_rest:
            states = solve(self._at_rest, lanes, seeds, self._task)
        else:
            states = seeds * np.linspace(*_STATE_FACTORS, seeds.shape[1])
        states[0] = self.point.state
        count = 2 if np.isfinite(states).all() and self.point.isolated else 1
        lanes |= zip(self._model.variables, states.T, strict=True)
        return {name: row[:count] for name, row in lanes.items()}

    @cached_property
    def _sample_states(self) -> Array:
        return np.array([self._samples[x] for x in self._model.variables]).T

    @cached_property
    def _true_values(self) -> Array:
        """The value of each quantity by the numerical Jacobian, as quantities × samples."""
        if self._at_rest:
            slopes = jacobians(self._system, self._samples, self._sample_states)
        else:
            slopes = self._system.linearise(self._samples, self._sample_states)[1]
        entries = self._entries(slopes)
        return np.concatenate([entries, evaluate(self._derived, _by_name(entries))])

    @cached_property
    def _errors(self) -> Array:
        """How far each true value may be off, by rounding and by the error of the state.

        An entry's error comes from moving each variable in turn. It is carried to the derived
        quantities to first order.
        """
        n = len(self._model.variables)
        entries = self._true_values[: len(self._free) ** 2]
        moved_states = (self._sample_states * (1 + _STATE_ERROR * unit) for unit in np.eye(n))
        moved_slopes = (self._system.linearise(self._samples, x)[1] for x in moved_states)
        entry_errors = _ENTRY_ERROR * np.abs(entries) + sum(
            np.nan_to_num(np.abs(self._entries(slopes) - entries)) for slopes in moved_slopes
        )
        named = _by_name(entries)
        sensitivities = evaluate(jacobian(tuple(self._derived), tuple(named)), named)
        carried = np.abs(sensitivities.reshape(-1, *entry_errors.shape)) * entry_errors
        return np.concatenate([entry_errors, carried.sum(axis=1)])

    def _read(self, text: str) -> Expr | None:
        """SymPy's formula in the model's names; None if it holds what Leslie does not know."""
        meanings = {alias: expr for expr, alias in self._aliases.items()} | {"E": exp(ONE)}
        try:
            expr = parse(text, {})
        except InputError:
            return None
        return substitute([expr], meanings)[0] if expr.symbols <= {*meanings, "pi"} else None

    def _is_the_state(self, state: Sequence[Expr | None]) -> bool:
        return all(
            size is not None and self._agrees(size, true_sizes, 0.0)
            for size, true_sizes in zip(state, self._sample_states.T, strict=True)
        )

    def _agrees(self, expr: Expr, true_values: Array, errors: Array | float) -> bool:
        """Whether the formula has the true value in every sample."""
        values = evaluate(stable_forms([expr], ()), self._samples)[0]
        tolerances = _AGREEMENT * np.abs(true_values) + errors
        return bool((np.abs(values - true_values) <= tolerances).all())

    def _consider(self, formulas: Sequence[Expr | None], is_closed: bool) -> None:
        """Make each formula its quantity's best, if it is short enough and right."""
        for index, expr in enumerate(formulas):
            if expr is None or expr.size > _longest_allowed(self.best[index], is_closed):
                continue
            if self._agrees(expr, self._true_values[index], self._errors[index]):
                self.best[index] = expr


def _longest_allowed(earlier: Expr | None, is_closed: bool) -> float:
    """The greatest size of a formula that takes the place of an earlier one, or of none."""
    if earlier is None:
        return _LONGEST_FIRST
    if is_closed:
        short = min(_SHORT_CLOSED_FORM, _SHORT_CLOSED_FORM_GROWTH * earlier.size)
        return max(_CLOSED_FORM_GROWTH * earlier.size, short)
    return _SHORTENED_GROWTH * earlier.size


def _by_name(entries: Array) -> dict[str, Array]:
    return {entry(index).name: row for index, row in enumerate(entries)}
