"""The process in which SymPy works, so that it can be stopped. `asking.py` is its other end.

It reads one line of JSON, with a problem for each equilibrium, and writes a line for each answer as
it is found: first the formulas in terms of the equilibrium, and then in the parameters alone. All
its names were made by Leslie, so none of a user's text reaches it.
"""

import contextlib
import json
import sys
from typing import Any

import sympy

_SHORT = 110  # characters in the closed form of a variable


def _by_divisor(form: Any) -> Any:
    """The terms, with those that are divided by the same sums put over one line."""
    sums = {power.base for power in form.atoms(sympy.Pow) if power.base.is_Add}
    held = {whole: sympy.Dummy() for whole in sorted(sums, key=str)}
    groups: dict[frozenset[Any], Any] = {}
    for term in sympy.Add.make_args(sympy.expand(form.xreplace(held))):
        key = frozenset(term.free_symbols & {*held.values()})
        groups[key] = groups.get(key, 0) + term.xreplace({v: k for k, v in held.items()})
    return sum(sympy.factor(group) if key else group for key, group in groups.items())


def _shortest(*forms: Any) -> Any:
    tried = list(forms)
    for form in forms:
        if sympy.count_ops(form) < 400:
            with contextlib.suppress(Exception):  # SymPy's failures are of any type
                tried += [factored := sympy.factor(form), sympy.expand(factored), _by_divisor(form)]
    return min(tried, key=lambda form: len(str(form)))


class _Problem:
    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given
        self._names = {
            name: sympy.Symbol(name, **{"positive" if value > 0 else "real": True})
            for name, value in given["values"].items()
        }
        self._numbers = {self._names[name]: value for name, value in given["values"].items()}
        self._variables = [self._names[name] for name in given["variables"]]
        self._absent = {x: 0 for x in self._variables if not self._numbers[x]}

    def _read(self, text: str) -> Any:
        return sympy.sympify(text, self._names, rational=True).subs(self._absent)

    def formulas(self, state: dict[Any, Any]) -> list[Any]:
        """The Jacobian's entries, each in its shortest form, then what follows from them."""
        entries = [
            _shortest(*(self._read(text).subs(state) for text in forms))
            for forms in self._given["entries"]
        ]
        known = {sympy.Symbol(f"j{index}"): entry for index, entry in enumerate(entries)}
        return entries + [
            _shortest(self._read(text).subs(known)) for text in self._given["derived"]
        ]

    def state(self) -> dict[Any, Any] | None:
        """The solution that has the equilibrium's numerical value, if it is short."""
        present = [x for x in self._variables if x not in self._absent]
        equations = [
            sympy.factor(sympy.together(self._read(text) / x)).as_numer_denom()[0]
            for x, text in zip(self._variables, self._given["equations"], strict=True)
            if x in present
        ]
        found = (
            sympy.solve(equations, present, dict=True, check=False, simplify=False)
            if present
            else [{}]
        )
        for own in (own for own in found if len(own) == len(present)):
            if all(
                abs(complex(own[x].subs(self._numbers)) / self._numbers[x] - 1) < 1e-6 for x in own
            ):
                state = {x: _shortest(form) for x, form in own.items()}
                return state if all(len(str(form)) < _SHORT for form in state.values()) else None
        return None

    def answer(self, closed: bool) -> dict[str, list[str]] | None:
        if closed and not self._given["equations"]:
            return None
        if (state := self.state() if closed else {}) is None:
            return None
        sizes = [state.get(x, 0) for x in self._variables] * closed
        return {"state": list(map(str, sizes)), "formulas": list(map(str, self.formulas(state)))}


def serve() -> None:
    problems = list(map(_Problem, json.loads(sys.stdin.readline())))
    for closed in False, True:
        for index, problem in enumerate(problems):
            with contextlib.suppress(Exception):
                if answer := problem.answer(closed):
                    print(json.dumps({"index": index, **answer}), flush=True)


if __name__ == "__main__":
    serve()
