"""An equilibrium's state, Jacobian and invariants in symbols, each checked against numbers.

SymPy only shortens formulas and solves for the equilibrium. What it returns is read by Leslie's own
parser, and kept if it has the right value both at the present parameters and at others near them.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import jacobians
from leslie_gui.analysis.equilibria.newton import Field, model_field, solve
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    ONE,
    ZERO,
    Expr,
    call,
    exp,
    fold,
    number,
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

TRACE, MINORS, DETERMINANT = "#trace", "#minors", "#determinant"
_LONGEST_ASKED, _LONGEST_SHOWN = 3000, 90  # operations


def entry(index: int) -> Expr:
    return symbol(f"#j{index}")


def invariants(n: int) -> dict[str, Expr]:
    """The characteristic polynomial's coefficients, up to sign, from the Jacobian's entries."""

    def minor(rows: Sequence[int], columns: Sequence[int]) -> Expr:
        if not rows:
            return ONE
        rests = ([c for c in columns if c != column] for column in columns)
        return total(
            (-1) ** place * entry(rows[0] * n + column) * minor(rows[1:], rest)
            for place, (column, rest) in enumerate(zip(columns, rests, strict=True))
        )

    names = {2: (TRACE, DETERMINANT), 3: (TRACE, MINORS, DETERMINANT)}.get(n, ())
    return {
        name: total(minor(own, own) for own in itertools.combinations(range(n), size))
        for size, name in enumerate(names, 1)
    }


def inequalities(n: int, is_map: bool) -> list[Expr]:
    """Jury's or Routh and Hurwitz's: all are positive just if the equilibrium is stable."""
    j, t, m, d = entry(0), symbol(TRACE), symbol(MINORS), symbol(DETERMINANT)
    if not is_map:
        return {1: [-j], 2: [-t, d], 3: [-t, -d, d - t * m]}.get(n, [])
    third = [1 - t + m - d, 1 + t + m + d, 1 - d**2 - m + t * d, 1 - d**2 + m - t * d]
    return {1: [1 - j, 1 + j], 2: [1 - t + d, 1 + t + d, 1 - d], 3: third}.get(n, [])


def plain(exprs: Sequence[Expr], variables: Sequence[str], at: Mapping[str, float]) -> list[Expr]:
    """At a fixed point, in elementary functions: each choice is made as it is at these values."""

    def value(expr: Expr) -> float:
        return float(evaluate([expr], at)[0])

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "if":
            return args[1] if value(expr.args[0]) else args[2]
        if expr.op in ("min", "max"):
            return args[value(expr.args[0]) != value(expr)]
        if expr.op == "abs":
            return args[0] if value(expr.args[0]) >= 0 else -args[0]
        if expr.op in ("times", "ratio") and not value(expr.args[0]):
            return ZERO
        if expr.op == "part":  # the next value of an implicit step
            return symbol(variables[int(expr.args[1].value)])
        if expr.op in ("sign", "heav", "lt", "le", "gt", "ge", "eq", "ne", "floor", "ceil"):
            return number(value(expr))
        return _ELEMENTARY[expr.op](*args) if expr.op in _ELEMENTARY else rebuilt(expr, args)

    return fold(exprs, combine)


_ELEMENTARY: dict[str, Any] = {
    **dict.fromkeys(["times", "mul"], lambda a, b: a * b),
    **dict.fromkeys(["ratio", "div"], lambda a, b: a / b),
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "expm1": lambda a: exp(a) - 1,
    "log1p": lambda a: call("log", 1 + a),
}


@dataclass
class Formulas:
    """`found` has the entries, then the invariants, then the inequalities' left sides; or None."""

    model: Model
    system: Field
    values: Mapping[str, float]
    point: Equilibrium
    task: Task
    at_rest: bool = True  # otherwise `point` stands for any state
    state: list[Expr] = field(default_factory=list)  # empty without a closed form

    def __post_init__(self) -> None:
        n = len(self.model.variables)
        named = invariants(n)
        self.derived = [*named.values(), *substitute(inequalities(n, self.system.is_map), named)]
        self._here = {
            **self.values,
            **dict(zip(self.model.variables, self.point.state, strict=True)),
        }
        # A supremum has no formula, so it stands as a name of its own while SymPy works.
        parts = walk(jacobian(self.system.exprs, self.system.variables))
        self._spelling = {symbol(name): f"s{index}" for index, name in enumerate(self._here)}
        self._spelling |= {p: f"u{i}" for i, p in enumerate(parts) if p.op == "sup"}
        self.found: list[Expr | None] = [None] * (n * n + len(self.derived))
        absent = {x: ZERO for x in self.model.variables if not self._here[x]}
        own = substitute([forms[0] for forms in self._entries], absent)
        self._take(plain(own, self.model.variables, self._here), False)

    @cached_property
    def _samples(self) -> dict[str, Lanes]:
        """The present values, and others at which no two are equal by accident."""
        lanes = {
            name: np.array([value, value * (1 + 1e-3 * np.cos(index + 1.0))])
            for index, (name, value) in enumerate(self.values.items())
        }
        seeds = np.array([self.point.state] * 2)
        states = seeds * np.linspace(1.002, 1.003, seeds.shape[1])
        if self.at_rest:
            states = solve(model_field(self.model), lanes, seeds, self.task)
        states[0] = self.point.state
        count = 2 if np.isfinite(states).all() and self.point.isolated else 1
        lanes |= zip(self.model.variables, states.T, strict=True)
        return {name: row[:count] for name, row in lanes.items()}

    @cached_property
    def numbers(self) -> Array:
        """The true value of each formula, in each sample."""
        states = np.array([self._samples[x] for x in self.model.variables]).T
        slopes = self.system.linearise(self._samples, states)[1]
        slopes = jacobians(self.system, self._samples, states) if self.at_rest else slopes
        entries = slopes.reshape(len(states), -1).T
        known = {entry(index).name: row for index, row in enumerate(entries)}
        return np.concatenate([entries, evaluate(self.derived, known)])

    @cached_property
    def noise(self) -> Array:
        """How far each of the numbers may be off by rounding, or by the equilibrium's error."""
        names, n = self.model.variables, len(self.model.variables)
        states = np.array([self._samples[x] for x in names]).T
        moved = (
            self.system.linearise(self._samples, states * (1 + 1e-10 * way))[1] for way in np.eye(n)
        )
        entries = self.numbers[: n * n]
        errors = 1e-11 * np.abs(entries) + sum(
            np.nan_to_num(np.abs(own.reshape(len(states), -1).T - entries)) for own in moved
        )
        known = {entry(index).name: row for index, row in enumerate(entries)}
        slopes = evaluate(jacobian(tuple(self.derived), tuple(known)), known)
        spread = np.abs(slopes.reshape(-1, *errors.shape)) * errors
        return np.concatenate([errors, spread.sum(axis=1)])

    @cached_property
    def _entries(self) -> list[list[Expr]]:
        """Each in its forms. On the diagonal, the equilibrium's equation may shorten it."""
        names, system = self.model.variables, self.system
        forms = [[e] for e in plain(jacobian(system.exprs, names), names, self._here)]
        for index, own in enumerate(plain(system.exprs, names, self._here)):
            if self._here[x := names[index]] and self.at_rest:
                diagonal = forms[index * (len(names) + 1)]
                diagonal.append(diagonal[0] - own / symbol(x) + int(system.is_map))
        return forms

    def question(self) -> dict[str, Any] | None:
        """For SymPy; None if the formulas are too long for it."""
        names, entries = self.model.variables, self._entries
        equations = plain(model_field(self.model).change.exprs, names, self._here)
        if any(e.size > _LONGEST_ASKED for e in (*equations, *itertools.chain(*entries))):
            return None
        spelling = self._spelling | {entry(index): f"j{index}" for index in range(len(entries))}

        def text(expr: Expr) -> str:
            [spelt] = fold(
                [expr],
                lambda e, args: symbol(spelling[e]) if e in spelling else rebuilt(e, args),
                lambda e: e not in spelling,
            )
            return to_text(spelt)

        numbers = evaluate(list(self._spelling), self._here).tolist()
        return {
            "values": dict(zip(self._spelling.values(), numbers, strict=True)),
            "variables": [spelling[symbol(x)] for x in names],
            "equations": list(map(text, equations)) * self.at_rest,
            "entries": [list(map(text, forms)) for forms in entries],
            "derived": list(map(text, self.derived)) * self.at_rest,
        }

    def answer(self, state: Sequence[str], formulas: Sequence[str]) -> None:
        sizes = list(map(self._read, state))
        true = [np.asarray(self._samples[x]) for x in self.model.variables]
        if sizes and not all(self._fits(e, x, 0 * x) for e, x in zip(sizes, true, strict=True)):
            return
        self.state = [size for size in sizes if size is not None]
        self._take(list(map(self._read, formulas)), bool(sizes))

    def _read(self, text: str) -> Expr | None:
        meanings = {name: expr for expr, name in self._spelling.items()} | {"E": exp(ONE)}
        try:
            expr = parse(text, {})
        except InputError:
            return None
        return substitute([expr], meanings)[0] if expr.symbols <= {*meanings, "pi"} else None

    def _fits(self, expr: Expr | None, true: Array, noise: Array) -> bool:
        if expr is None:
            return False
        found = evaluate(stable_forms([expr], ()), self._samples)[0]
        return bool((np.abs(found - true) <= 1e-7 * np.abs(true) + noise).all())

    def _take(self, formulas: Sequence[Expr | None], closed: bool) -> None:
        """Each that is right and short. One in the parameters alone may be somewhat longer."""
        for index, expr in enumerate(formulas):
            old = self.found[index]
            most = (
                _LONGEST_SHOWN
                if old is None
                else max(1.5 * old.size, 30)
                if closed
                else 2 * old.size
            )
            if (
                expr
                and expr.size <= most
                and self._fits(expr, self.numbers[index], self.noise[index])
            ):
                self.found[index] = expr
