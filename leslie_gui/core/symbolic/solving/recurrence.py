"""Equations between a state and the next, as a paper prints a scheme, and their solution.

Each equation is matched with a next value, and those that depend on each other form a block. Blocks
that are linear in their own next values are solved in turn, in closed form. If any is not, all the
equations go to Newton's method.
"""

import graphlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from leslie_gui.core.errors import InputError, in_words
from leslie_gui.core.symbolic.as_written import SUMS, signed_operands
from leslie_gui.core.symbolic.expression import (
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

Named = tuple[tuple[str, Expr], ...]  # formulas by name, each after those that it uses
# The unknowns that must be found together, each with the index of the equation matched to it.
_Block = dict[str, int]
_TermMatrix = list[list[list[Term]]]  # each entry is a sum of terms

# In nodes, when written out as a tree. A larger sum is not taken apart to clear its denominators.
_LARGEST_OPENED_SUM = 20_000


def later(name: str) -> str:
    """The symbol for a variable's value one step on."""
    return f"{name}'"


class Unsolvable(InputError):
    """The equations do not give the next state.

    `part` is what to blame: the index of an equation, a name under `where`, or None.
    """

    def __init__(self, message: str, part: int | str | None = None) -> None:
        super().__init__(message)
        self.part = part


@dataclass(frozen=True)
class Recurrence:
    """Equations in the variables x and their next values x′, with formulas for further names."""

    variables: tuple[str, ...]
    equations: tuple[tuple[Expr, Expr], ...]  # left and right sides
    where: Named = ()

    def residuals(self) -> list[Expr]:
        """Each left side less the right, with all names written out."""
        return written_out([left - right for left, right in self.equations], self.where)


@dataclass(frozen=True)
class Solution:
    """A solved recurrence, which has either `formulas` or `implicit` residuals."""

    rule: tuple[Expr, ...]  # each next value, with all names written out
    formulas: Named  # the closed form, step by step
    implicit: tuple[Expr, ...] = ()  # the residuals that Newton's method makes 0


def written_out(exprs: Sequence[Expr], named: Named) -> list[Expr]:
    """The expressions with each name replaced by its formula, until none is left."""
    known: dict[str, Expr] = {}
    for name, expr in named:
        [known[name]] = substitute([expr], {used: known[used] for used in expr.symbols & {*known}})
    return substitute(exprs, known)


@lru_cache(maxsize=64)
def solve(recurrence: Recurrence, closed: bool = True) -> Solution:
    """The next state: in closed form if there is one and `closed` asks for it, else by Newton.

    Raises Unsolvable.
    """
    unknowns = tuple(map(later, recurrence.variables))
    equations = _Equations(recurrence)
    blocks = _blocks(unknowns, [left.symbols | right.symbols for left, right in equations.sides])
    solved_blocks = [equations.closed_form(block) for block in blocks] if closed else []
    steps = [step for block in solved_blocks for step in block]
    if len(steps) == len(unknowns):
        formulas = _needed((*recurrence.where, *steps), unknowns)
        return Solution(tuple(written_out(list(map(symbol, unknowns)), formulas)), formulas)
    if len(unknowns) > MAX_NEWTON_UNKNOWNS:
        raise Unsolvable(
            f"Each step needs Newton's method, for which the limit is {MAX_NEWTON_UNKNOWNS} "
            "variables."
        )
    rows = {name: row for block in blocks for name, row in block.items()}
    implicit = written_out([equations.cleared(rows[name]) for name in unknowns], equations.where)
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


def _blocks(unknowns: Sequence[str], mentions: Sequence[Collection[str]]) -> list[_Block]:
    """The blocks in the order of solving, given the symbols that each equation `mentions`.

    They are the strongly connected components of "the equation of this unknown mentions that one".
    """
    row_of = _match(unknowns, mentions)
    needs = np.array([[other in mentions[row_of[name]] for other in unknowns] for name in unknowns])
    for k in range(len(unknowns)):  # Warshall's transitive closure
        needs |= needs[:, k, None] & needs[k]
    components = {tuple(np.flatnonzero(row).tolist()) for row in needs & needs.T}
    # A block needs more unknowns than any block that it depends on.
    ordered = sorted(components, key=lambda group: (needs[group[0]].sum(), group))
    return [{unknowns[i]: row_of[unknowns[i]] for i in group} for group in ordered]


def _match(unknowns: Sequence[str], mentions: Sequence[Collection[str]]) -> dict[str, int]:
    """For each unknown, a different equation that mentions it, found by augmenting paths.

    Raises Unsolvable if an unknown or an equation is left over.
    """
    row_of: dict[str, int] = {}

    def assign(row: int, seen: set[str]) -> bool:
        """Give this equation an unknown, moving others to make room. Whether that is possible."""
        # The equation's own variable first, so that the usual order stays.
        for name in sorted(unknowns, key=lambda name: name != unknowns[row % len(unknowns)]):
            if name in mentions[row] and name not in seen:
                seen.add(name)
                if name not in row_of or assign(row_of[name], seen):
                    row_of[name] = row
                    return True
        return False

    spare = [row for row in range(len(mentions)) if not assign(row, set())]
    if missing := [name for name in unknowns if name not in row_of]:
        if len(mentions) < len(unknowns):
            problem = f"There {_count(len(mentions))} for {len(unknowns)} variables"
        else:
            problem = "Not every variable is solved for"
        forms = f"A next value is written {missing[0]} or {missing[0][:-1]}_{{n+1}}."
        message = f"{problem}. Write one for {in_words(missing)}. {forms}"
        raise Unsolvable(message, spare[0] if spare else None)
    if spare:
        raise Unsolvable(f"There {_count(len(mentions))}, but a variable takes just one.", spare[0])
    return row_of


def _count(equations: int) -> str:
    return "is 1 equation" if equations == 1 else f"are {equations} equations"


class _LinearEquation(NamedTuple):
    """Σ coefficient × unknown = right, where each coefficient and the right are sums of terms."""

    coefficients: dict[str, list[Term]]
    right: list[Term]


class _Equations:
    """A recurrence's equations, to be multiplied out and solved block by block.

    A factor "of the step" depends on h and not on the state, as a denominator φ does. A sum of that
    kind, such as e^(rh) − 1, is held whole under a stand-in symbol when the rest is expanded.
    """

    def __init__(self, recurrence: Recurrence) -> None:
        unknowns = set(map(later, recurrence.variables))
        self._of_state = {*recurrence.variables, *unknowns}
        self._of_step = {STEP}
        with_unknowns: list[tuple[str, Expr]] = []
        for name, expr in recurrence.where:
            if expr.symbols & {*unknowns, *dict(with_unknowns)}:
                with_unknowns.append((name, expr))
            if expr.symbols & self._of_state:
                self._of_state.add(name)
            elif expr.symbols & self._of_step:
                self._of_step.add(name)
        # A formula that holds an unknown is written out in the equations. The others keep names.
        self.where = tuple(pair for pair in recurrence.where if pair not in with_unknowns)
        self.sides = [written_out(sides, tuple(with_unknowns)) for sides in recurrence.equations]
        self._held: dict[str, Expr] = {}

    def cleared(self, row: int) -> Expr:
        """An equation's residual, multiplied by what it divides by of the step.

        It is then defined at h = 0. Only the addends with such a divisor are multiplied out.
        """
        left, right = self.sides[row]
        addends = list(_addends(left - right))
        quotients = [part for part in addends if self._divisor(self._expanded(part)).powers]
        rest = total(part for part in addends if part not in quotients)
        terms = self._expanded(total(quotients))
        divisor = self._divisor(terms)
        cleared = sum_of([term * divisor for term in terms]) + divisor.expr() * rest
        return substitute([cleared], self._held)[0]

    def closed_form(self, block: _Block) -> Named:
        """A formula for each unknown of the block, or none if it is not linear in them."""
        if len(block) == 1 and (outright := self._given_outright(block)):
            return outright
        linear = [self._linear(row, name, block) for name, row in block.items()]
        rows = [row for row in linear if row is not None]
        if len(rows) < len(block):
            return ()
        if len(block) > MAX_LINEAR_UNKNOWNS:
            raise Unsolvable(f"At most {MAX_LINEAR_UNKNOWNS} variables can be solved for together.")
        for name in block:
            if not any(row.coefficients[name] for row in rows):
                raise Unsolvable(f"{name} cancels out, so it is not solved for.", block[name])
        steps = substitute(self._eliminated(list(block), rows), self._held)
        return tuple(zip(block, steps, strict=True))

    def _given_outright(self, block: _Block) -> Named:
        """The formula for a block's one unknown, if that stands alone on a side of its equation."""
        [(name, row)] = block.items()
        left, right = self.sides[row]
        for alone, other in (left, right), (right, left):
            if alone is symbol(name) and name not in other.symbols:
                return ((name, other),)
        return ()

    def _is_of_step(self, expr: Expr) -> bool:
        """Whether it depends on the step and not on the state, through stand-ins too."""
        names = {
            held for name in expr.symbols for held in self._held.get(name, symbol(name)).symbols
        }
        return bool(names & self._of_step) and not names & self._of_state

    def _expanded(self, expr: Expr) -> list[Term]:
        """The terms of an expression, with a stand-in for each sum of the step."""

        def hold(part: Expr, args: list[Expr]) -> Expr:
            if part.op not in SUMS or not self._is_of_step(part):
                return rebuilt(part, args)
            stand_in = f"#held{id(part)}"
            self._held[stand_in] = part
            return symbol(stand_in)

        return terms_of(fold([expr], hold)[0])

    def _divisor(self, terms: Sequence[Term]) -> Term:
        """The terms' least common denominator in factors of the step, such as φ in (x′ − x)/φ."""
        powers: dict[Expr, float] = {}
        for factor, power in (pair for term in terms for pair in term.powers):
            if power < 0 and self._is_of_step(factor):
                powers[factor] = max(powers.get(factor, 0), -power)
        return Term(1.0, tuple(powers.items()))

    def _linear(self, row: int, unknown: str, block: Collection[str]) -> _LinearEquation | None:
        """An equation as a linear one in the block's unknowns; None if it is not linear in them.

        It is cleared of the step's denominators, and signed so that the simplest term in the
        coefficient of its own `unknown` is positive.
        """
        left, right = self.sides[row]
        terms = self._expanded(left - right)
        divisor = self._divisor(terms)
        coefficients: dict[str, list[Term]] = {name: [] for name in block}
        constants = []
        for term in (term * divisor for term in terms):
            match [pair for pair in term.powers if not pair[0].symbols.isdisjoint(block)]:
                case []:
                    constants.append(-term)
                case [(factor, 1)] if factor.op == "sym":
                    coefficients[factor.name].append(term * single_factor(factor, -1))
                case _:
                    return None
        simplest = min(coefficients[unknown], key=lambda term: len(term.powers), default=Term(1.0))
        sign = Term(1.0 if simplest.coefficient > 0 else -1.0)
        return _LinearEquation(
            {name: [term * sign for term in entry] for name, entry in coefficients.items()},
            [term * sign for term in constants],
        )

    def _eliminated(self, names: list[str], rows: list[_LinearEquation]) -> list[Expr]:
        """The solution of a linear block, with no subtraction if it is one of compartments."""
        right = [self._gathered(row.right) for row in rows]
        matrix = [[row.coefficients[name] for name in names] for row in rows]
        if compartments := _as_compartments(matrix):
            flows, sums = compartments
            rates = [list(map(self._gathered, row)) for row in flows]
            return solve_compartments(rates, list(map(self._gathered, sums)), right)
        return solve_linear([list(map(self._gathered, row)) for row in matrix], right)[0]

    def _gathered(self, terms: Sequence[Term]) -> Expr:
        """The sum, with each factor of the step taken out, as in 1 + φ (a + b)."""
        groups: dict[tuple[tuple[Expr, float], ...], list[Term]] = {(): []}
        for term in terms:
            of_step = tuple(pair for pair in term.powers if self._is_of_step(pair[0]))
            rest = tuple(pair for pair in term.powers if pair not in of_step)
            groups.setdefault(of_step, []).append(Term(term.coefficient, rest))
        gathered = ZERO
        for of_step, group in groups.items():
            common = Term(1.0, of_step).expr()
            group.sort(key=lambda term: term.coefficient < 0)  # the positive terms first
            if group and group[0].coefficient < 0:
                gathered = gathered - common * sum_of([-term for term in group])
            else:
                gathered = gathered + common * sum_of(group)
        return gathered


def _as_compartments(matrix: _TermMatrix) -> tuple[_TermMatrix, list[list[Term]]] | None:
    """The flows and column sums for `solve_compartments`, if the matrix is one of compartments.

    It is if each term off the diagonal has a minus, and each column sums to terms with a plus.
    """
    flows = [
        [[] if i == j else [-term for term in entry] for j, entry in enumerate(row)]
        for i, row in enumerate(matrix)
    ]
    columns = zip(*matrix, strict=True)
    sums = [collect(list(chain.from_iterable(column))) for column in columns]
    terms = chain(*sums, *chain.from_iterable(flows))
    if all(sums) and all(term.coefficient > 0 for term in terms):
        return flows, sums
    return None


def _addends(expr: Expr) -> Iterator[Expr]:
    """The addends of a sum as they were written, each negated if it is subtracted."""
    stack = [(1, expr)]
    while stack:
        sign, part = stack.pop()
        if part.op in (*SUMS, "neg") and part.size < _LARGEST_OPENED_SUM:
            stack += reversed(signed_operands(sign, part))
        else:
            yield part if sign > 0 else node("neg", part)
