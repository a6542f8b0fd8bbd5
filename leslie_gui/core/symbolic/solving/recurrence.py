"""Equations between a state and the next, as a paper prints a scheme, and their solution.

Each equation is matched with a next value, and those that depend on each other form a block. Blocks
that are linear in their own next values are solved in turn, in closed form. If any is not, all the
equations go to Newton's method.
"""

import graphlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.symbolic.expression import (
    ONE,
    STEP,
    ZERO,
    Expr,
    fold,
    node,
    rebuilt,
    substitute,
    symbol,
    total,
)
from leslie_gui.core.symbolic.solving.elimination import (
    MAX_LINEAR_UNKNOWNS,
    solve_compartments,
    solve_linear,
)
from leslie_gui.core.symbolic.solving.roots import MAX_NEWTON_UNKNOWNS, roots
from leslie_gui.core.symbolic.terms import Term, collect, single_factor, sum_of, terms_of

Named = tuple[tuple[str, Expr], ...]  # in the order of use


def later(name: str) -> str:
    """The symbol for a variable's value one step on."""
    return f"{name}'"


class Unsolvable(InputError):
    """`part` is the number of the equation to blame, or a name under `where`, or None."""

    def __init__(self, message: str, part: int | str | None = None) -> None:
        super().__init__(message)
        self.part = part


@dataclass(frozen=True)
class Recurrence:
    variables: tuple[str, ...]
    equations: tuple[tuple[Expr, Expr], ...]  # left and right sides
    where: Named = ()

    def residuals(self) -> list[Expr]:
        """Each left side less the right, with all names written out."""
        return written_out([left - right for left, right in self.equations], self.where)


@dataclass(frozen=True)
class Solution:
    """`formulas` give each next value, unless `implicit` has the residuals that define them."""

    rule: tuple[Expr, ...]
    formulas: Named
    implicit: tuple[Expr, ...] = ()


def written_out(exprs: Sequence[Expr], named: Named) -> list[Expr]:
    known: dict[str, Expr] = {}
    for name, expr in named:
        [known[name]] = substitute([expr], {used: known[used] for used in expr.symbols & {*known}})
    return substitute(exprs, known)


@lru_cache(maxsize=64)
def solve(recurrence: Recurrence, closed: bool = True) -> Solution:
    """In closed form if there is one and it is wanted. Raises Unsolvable."""
    unknowns = tuple(map(later, recurrence.variables))
    terms = _Terms(recurrence)
    blocks = _blocks(unknowns, [a.symbols | b.symbols for a, b in terms.sides])
    found = [terms.solved(block) for block in blocks] if closed else [None]
    steps = [pair for own in found for pair in own or ()]
    if len(steps) == len(unknowns):
        formulas = _needed((*recurrence.where, *steps), unknowns)
        return Solution(tuple(written_out(list(map(symbol, unknowns)), formulas)), formulas)
    if len(unknowns) > MAX_NEWTON_UNKNOWNS:
        raise Unsolvable(
            f"Each step needs Newton's method, for which the limit is {MAX_NEWTON_UNKNOWNS} "
            "variables."
        )
    rows = {name: row for block in blocks for name, row in block.items()}
    implicit = written_out([terms.cleared(rows[name]) for name in unknowns], terms.where)
    rule = roots(implicit, unknowns, recurrence.variables)
    return Solution(tuple(rule), (), tuple(implicit))


def _needed(named: Named, wanted: Collection[str]) -> Named:
    """The formulas that the wanted names depend on, each after those that it uses."""
    exprs, uses, waiting = dict(named), {}, list(wanted)
    while waiting:
        if (name := waiting.pop(0)) not in uses:
            uses[name] = [other for other in exprs if other in exprs[name].symbols]
            waiting += uses[name]
    order = graphlib.TopologicalSorter({name: uses[name] for name in exprs if name in uses})
    return tuple((name, exprs[name]) for name in order.static_order())


def _blocks(unknowns: Sequence[str], mentions: Sequence[Collection[str]]) -> list[dict[str, int]]:
    """The unknowns that must be found together, each with its equation, in the order of solving."""
    n, owner = len(unknowns), dict[str, int]()

    def matched(row: int, seen: set[str]) -> bool:
        # The equation's own variable first, so that the usual order stays.
        for name in sorted(unknowns, key=lambda name: name != unknowns[row % n]):
            if name in mentions[row] and name not in seen:
                seen.add(name)
                if name not in owner or matched(owner[name], seen):
                    owner[name] = row
                    return True
        return False

    spare = [row for row in range(len(mentions)) if not matched(row, set())]
    if missing := [name for name in unknowns if name not in owner]:
        if len(mentions) < n:
            problem = f"There {_count(len(mentions))} for {n} variables"
        else:
            problem = "Not every variable is solved for"
        forms = f"A next value is written {missing[0]} or {missing[0][:-1]}_{{n+1}}."
        raise Unsolvable(
            f"{problem}. Write one for {in_words(missing)}. {forms}", next(iter(spare), None)
        )
    if spare:
        raise Unsolvable(f"There {_count(len(mentions))}, but a variable takes just one.", spare[0])
    reach = np.array([[other in mentions[owner[name]] for other in unknowns] for name in unknowns])
    for k in range(n):
        reach |= reach[:, k, None] & reach[k]
    groups = sorted(
        {tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T},
        key=lambda group: (reach[group[0]].sum(), group),
    )
    return [{unknowns[i]: owner[unknowns[i]] for i in group} for group in groups]


def _count(equations: int) -> str:
    return "is 1 equation" if equations == 1 else f"are {equations} equations"


class _Terms:
    """The equations multiplied out. What depends on the step but not on the state stays whole."""

    def __init__(self, recurrence: Recurrence) -> None:
        self._next = set(map(later, recurrence.variables))
        self._moving = {*recurrence.variables, *self._next}
        self._stepwise = {STEP}
        primed: list[tuple[str, Expr]] = []
        for name, expr in recurrence.where:
            if expr.symbols & {*self._next, *dict(primed)}:
                primed.append((name, expr))
            if expr.symbols & self._moving:
                self._moving.add(name)
            elif expr.symbols & self._stepwise:
                self._stepwise.add(name)
        self.where = tuple(pair for pair in recurrence.where if pair not in primed)
        self.sides = [written_out(sides, tuple(primed)) for sides in recurrence.equations]
        self._held: dict[str, Expr] = {}

    def _is_of_step(self, expr: Expr) -> bool:
        names = {
            held for name in expr.symbols for held in self._held.get(name, symbol(name)).symbols
        }
        return bool(names & self._stepwise) and not names & self._moving

    def _expanded(self, expr: Expr) -> list[Term]:
        def hold(part: Expr, args: list[Expr]) -> Expr:
            if part.op not in ("add", "sub") or not self._is_of_step(part):
                return rebuilt(part, args)
            self._held[name := f"#held{id(part)}"] = part
            return symbol(name)

        return terms_of(fold([expr], hold)[0])

    def _divisor(self, terms: Sequence[Term]) -> Term:
        """Such as φ, by which to multiply so that the equation holds at h = 0."""
        powers: dict[Expr, float] = {}
        for factor, power in (pair for term in terms for pair in term.powers):
            if power < 0 and self._is_of_step(factor):
                powers[factor] = max(powers.get(factor, 0), -power)
        return Term(1.0, tuple(powers.items()))

    def cleared(self, row: int) -> Expr:
        """The residual with no step below a line. Only a quotient by the step is taken apart."""
        left, right = self.sides[row]
        parts = list(_addends(left - right, ONE))
        steep = [part for part in parts if self._divisor(self._expanded(part)).powers]
        terms = self._expanded(total(steep))
        divisor, rest = self._divisor(terms), total(part for part in parts if part not in steep)
        cleared = sum_of([term * divisor for term in terms]) + divisor.expr() * rest
        return substitute([cleared], self._held)[0]

    def solved(self, block: dict[str, int]) -> list[tuple[str, Expr]] | None:
        """A formula for each unknown of the block; None if it is not linear in them."""
        if len(block) == 1:
            [(name, row)] = block.items()
            for alone, other in self.sides[row], self.sides[row][::-1]:
                if alone is symbol(name) and name not in other.symbols:
                    return [(name, other)]
        rows = [found for name, row in block.items() if (found := self._linear(row, name, block))]
        if len(rows) < len(block):
            return None
        if len(block) > MAX_LINEAR_UNKNOWNS:
            raise Unsolvable(f"At most {MAX_LINEAR_UNKNOWNS} variables can be solved for together.")
        if blank := [name for name in block if not any(row[name] for row in rows)]:
            raise Unsolvable(f"{blank[0]} cancels out, so it is not solved for.", block[blank[0]])
        steps = substitute(self._eliminated(list(block), rows), self._held)
        return list(zip(block, steps, strict=True))

    def _linear(self, row: int, own: str, block: Collection[str]) -> dict[str, list[Term]] | None:
        """The terms of each unknown's coefficient, and under "" those of the right side."""
        left, right = self.sides[row]
        terms = self._expanded(left - right)
        divisor = self._divisor(terms)
        found: dict[str, list[Term]] = {name: [] for name in (*block, "")}
        for term in (term * divisor for term in terms):
            inside = [(f, p) for f, p in term.powers if not f.symbols.isdisjoint(block)]
            if not inside:
                found[""].append(-term)
            elif len(inside) == 1 and inside[0][0].op == "sym" and inside[0][1] == 1:
                found[inside[0][0].name].append(term * single_factor(inside[0][0], -1))
            else:
                return None
        leading = min(found[own], key=lambda term: len(term.powers), default=Term(1.0))
        sign = Term(1.0 if leading.coefficient > 0 else -1.0)
        return {name: [term * sign for term in own] for name, own in found.items()}

    def _eliminated(self, names: list[str], rows: list[dict[str, list[Term]]]) -> list[Expr]:
        right = [self._gathered(row[""]) for row in rows]
        flows = [
            [[-term for term in row[name]] * (name != own) for name in names]
            for own, row in zip(names, rows, strict=True)
        ]
        sums = [collect([term for row in rows for term in row[name]]) for name in names]
        entries = [*sums, *(entry for row in flows for entry in row)]
        if all(sums) and all(term.coefficient > 0 for entry in entries for term in entry):
            rates = [list(map(self._gathered, row)) for row in flows]
            return solve_compartments(rates, list(map(self._gathered, sums)), right)
        matrix = [[self._gathered(row[name]) for name in names] for row in rows]
        return solve_linear(matrix, right)[0]

    def _gathered(self, terms: Sequence[Term]) -> Expr:
        """The sum, with each factor of the step taken out, as in 1 + φ (a + b)."""
        groups: dict[tuple[tuple[Expr, float], ...], list[Term]] = {(): []}
        for term in terms:
            step = tuple(pair for pair in term.powers if self._is_of_step(pair[0]))
            rest = tuple(pair for pair in term.powers if pair not in step)
            groups.setdefault(step, []).append(Term(term.coefficient, rest))
        found = ZERO
        for step, own in groups.items():
            own.sort(key=lambda term: term.coefficient < 0)
            if own and own[0].coefficient < 0:
                found = found - Term(1.0, step).expr() * sum_of([-term for term in own])
            else:
                found = found + Term(1.0, step).expr() * sum_of(own)
        return found


def _addends(expr: Expr, sign: Expr) -> Iterator[Expr]:
    """The terms of a sum as they were written, with their signs."""
    stack = [(expr, sign)]
    while stack:
        part, sign = stack.pop()
        if part.op in ("add", "sub", "neg") and part.size < 20_000:
            stack.append((part.args[-1], sign if part.op == "add" else -sign))
            stack += [(part.args[0], sign)] * (part.op != "neg")
        else:
            yield node("neg", part) if sign is not ONE else part
