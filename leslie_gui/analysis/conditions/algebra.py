"""The process in which SymPy works, so that it can be stopped. `asking.py` is its other end.

It first shortens every problem's formulas in terms of the equilibrium, which is quick. Then it
solves for each equilibrium, which may never end, and gives the formulas in the parameters alone.
All names were made by Leslie, so none of a user's text reaches SymPy.
"""

import contextlib
import json
import sys
from typing import Any, TypeAlias

import sympy
import sympy.core.random

from leslie_gui.analysis.conditions.asking import Answer, Problem, Request
from leslie_gui.analysis.conditions.budget import limit_calls, limit_processor_time

Form: TypeAlias = Any  # an expression of SymPy's

# A variable's closed form of this many characters or more is not used.
_LONG_CLOSED_FORM = 110
# A form of this many operations or more is not factored or expanded, which would take too long.
_TOO_LONG_TO_REWRITE = 400
# A solution is the equilibrium if each variable is within this share of its numerical value.
_SAME_ROOT = 1e-6


def _grouped_by_divisor(form: Form) -> Form:
    """The form expanded, but with the terms that are divided by the same sums put over one line.

    Each sum that is raised to a power, as a divisor is, is kept whole.
    """
    sums = {power.base for power in form.atoms(sympy.Pow) if power.base.is_Add}
    stand_ins = {whole: sympy.Dummy() for whole in sorted(sums, key=str)}
    originals = {stand_in: whole for whole, stand_in in stand_ins.items()}
    groups: dict[frozenset[Form], Form] = {}
    for term in sympy.Add.make_args(sympy.expand(form.xreplace(stand_ins))):
        divisors = frozenset(term.free_symbols & originals.keys())
        groups[divisors] = groups.get(divisors, 0) + term.xreplace(originals)
    return sum(sympy.factor(group) if divisors else group for divisors, group in groups.items())


def _shortest(*forms: Form) -> Form:
    """The one with fewest characters, of these equal forms and three rewritings of each."""
    candidates = list(forms)
    for form in forms:
        if sympy.count_ops(form) < _TOO_LONG_TO_REWRITE:
            with contextlib.suppress(Exception):  # SymPy's failures are of any type.
                factored = sympy.factor(form)
                candidates += [factored, sympy.expand(factored), _grouped_by_divisor(form)]
    return min(candidates, key=lambda form: len(str(form)))


class _Algebra:
    """SymPy's work on one problem. A name whose value is positive is taken to be positive."""

    def __init__(self, index: int, problem: Problem) -> None:
        self._index = index
        self._problem = problem
        self._symbols = {
            name: sympy.Symbol(name, positive=True) if value > 0 else sympy.Symbol(name, real=True)
            for name, value in problem["values"].items()
        }
        self._values = {self._symbols[name]: value for name, value in problem["values"].items()}
        self._variables = [self._symbols[name] for name in problem["variables"]]
        self._absent = {x: 0 for x in self._variables if not self._values[x]}

    def in_variables(self) -> Answer:
        """The formulas in terms of the equilibrium's variables."""
        return Answer(index=self._index, state=[], formulas=self._formulas({}))

    def in_parameters(self) -> Answer | None:
        """The equilibrium and the formulas in the parameters alone, if it has a short form."""
        state = self._closed_form() if self._problem["equations"] else None
        if state is None:
            return None
        sizes = [str(state.get(x, 0)) for x in self._variables]
        return Answer(index=self._index, state=sizes, formulas=self._formulas(state))

    def _read(self, text: str) -> Form:
        """The formula, with exact fractions for decimals and 0 for each absent variable."""
        return sympy.sympify(text, self._symbols, rational=True).subs(self._absent)

    def _formulas(self, state: dict[Form, Form]) -> list[str]:
        """The Jacobian's entries and then the derived formulas, with `state` put in, shortened."""
        entries = [
            _shortest(*(self._read(text).subs(state) for text in forms))
            for forms in self._problem["entries"]
        ]
        by_name = {sympy.Symbol(f"j{index}"): entry for index, entry in enumerate(entries)}
        derived = [_shortest(self._read(text).subs(by_name)) for text in self._problem["derived"]]
        return [str(form) for form in (*entries, *derived)]

    def _closed_form(self) -> dict[Form, Form] | None:
        """Each present variable, in the solution that has the equilibrium's numerical value.

        None if there is no such solution, or if it is long.
        """
        present = [x for x in self._variables if x not in self._absent]
        if not present:
            return {}
        # Per head, which takes away the roots at 0, and with no denominators.
        equations = [
            sympy.factor(sympy.together(self._read(text) / x)).as_numer_denom()[0]
            for x, text in zip(self._variables, self._problem["equations"], strict=True)
            if x in present
        ]
        if self._problem["totals"]:
            # Totals stand in for equations that follow from the others, or have become 0 = 0.
            equations += map(self._read, self._problem["totals"])
            equations = [equation for equation in equations if equation != 0]
        for solution in sympy.solve(equations, present, dict=True, check=False, simplify=False):
            if len(solution) == len(present) and self._is_the_equilibrium(solution):
                state = {x: _shortest(form) for x, form in solution.items()}
                is_short = all(len(str(form)) < _LONG_CLOSED_FORM for form in state.values())
                return state if is_short else None
        return None

    def _is_the_equilibrium(self, solution: dict[Form, Form]) -> bool:
        return all(
            abs(complex(form.subs(self._values)) / self._values[x] - 1) < _SAME_ROOT
            for x, form in solution.items()
        )


def _seed_sympy() -> None:
    """Fix what SymPy draws at random, since the amount of its work depends on it."""
    sympy.core.random.seed(0)
    # It numbers its dummy symbols from a random start, which no seed reaches.
    sympy.Dummy._base_dummy_index = 1_000_000


def serve() -> None:
    """Answer the one request on standard input, or as much of it as its limits allow."""
    request: Request = json.loads(sys.stdin.readline())
    _seed_sympy()
    limit_processor_time(request["processor_limit"])
    limit_calls(request["call_budget"])
    problems = [_Algebra(index, problem) for index, problem in enumerate(request["problems"])]
    for attempt in _Algebra.in_variables, _Algebra.in_parameters:
        for problem in problems:
            with contextlib.suppress(Exception):  # The next problem may fare better.
                if answer := attempt(problem):
                    print(json.dumps(answer), flush=True)
    sys.settrace(None)  # Python's own shutting down is no part of the work.


if __name__ == "__main__":
    serve()
