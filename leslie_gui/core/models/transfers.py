"""An ODE read as compartments, with transfers between them and to and from the outside world.

What one equation loses and another gains is a transfer between the two. Any other gain comes from
outside, and any other loss goes there. The SIR model with births and deaths,

    S′ = μ − βSI − μS,    I′ = βSI − γI − μI,    R′ = γI − μR,

has these transfers:

    source     target     rate    amount
    outside    S          μ       μ
    S          I          βI      βSI
    I          R          γ       γI
    S, I, R    outside    μ       μS, μI, μR

Each right side is the amounts that enter its variable less those that leave it. No amount is
negative at a positive state: a term that changes sign is two transfers, one each way, of which one
is 0 at any time.

The equations are multiplied out, and terms are compared only if they have the same shape, which is
their factors that hold a variable. Where a gain matches the losses of several variables, the
equations do not say which it comes from, and the first is taken.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.equations import Equations
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import per_capita, terms_by_variable
from leslie_gui.core.symbolic.expression import ZERO, Expr, symbol
from leslie_gui.core.symbolic.terms import Term, collect, single_factor, sum_of

OUTSIDE = ""  # the source of births and inflow, and the target of deaths and outflow

# Terms cancel if what is left is below this share of the largest coefficient, as 0.1 + 0.2 − 0.3.
_CANCELLED = 1e-12

_Shape: TypeAlias = frozenset[tuple[Expr, float]]
_TermsByVariable: TypeAlias = dict[str, list[Term]]


@dataclass(frozen=True)
class Transfer:
    """All that moves from one variable to another, either of which may be OUTSIDE."""

    source: str
    target: str
    rate: Expr  # for each head of the source; from OUTSIDE, the whole amount

    @property
    def amount(self) -> Expr:
        """How much moves in a unit of time."""
        return self.rate if self.source == OUTSIDE else self.rate * symbol(self.source)


class _Movement(NamedTuple):
    """One term that the source loses and the target gains. Its value may have either sign."""

    source: str
    target: str
    term: Term


def transfers(model: Equations, values: Values) -> list[Transfer]:
    """The ODE's transfers, at most one for each source and target.

    The rates are expressions. `values` only settle which way each term flows, in every lane.
    A loss that does not vanish with its source, as a constant harvest, has an infinite rate at 0.
    """
    signs = Signs(model, values)
    rates: dict[tuple[str, str], Expr] = defaultdict(lambda: ZERO)
    read = {name for equation in model.equations for name in equation.symbols}
    for shape, alike in _terms_by_shape(model).items():
        # A loss goes to a variable that the model reads, sooner than to a tally of the same term.
        read_first = dict(sorted(alike.items(), key=lambda item: item[0] not in read))
        for source, target, term in _shared_out(shape, alike, signs) or _paired(read_first):
            forwards, backwards = signs.sides(term)
            if forwards is not ZERO:
                rates[source, target] += signs.sides(_per_head(term, source)).gain
            if backwards is not ZERO:
                rates[target, source] += signs.sides(_per_head(term, target)).loss
    return [Transfer(source, target, rate) for (source, target), rate in rates.items()]


def _per_head(term: Term, source: str) -> Term:
    return term if source == OUTSIDE else per_capita(term, source)


def _terms_by_shape(model: Equations) -> dict[_Shape, _TermsByVariable]:
    """The terms of all the equations, grouped by their factors that hold a variable."""
    groups: dict[_Shape, _TermsByVariable] = defaultdict(dict)
    for variable, terms in terms_by_variable(model).items():
        for term in terms:
            shape = frozenset(
                (factor, power)
                for factor, power in term.powers
                if not factor.symbols.isdisjoint(model.variables)
            )
            groups[shape].setdefault(variable, []).append(term)
    return groups


def _shared_out(shape: _Shape, alike: _TermsByVariable, signs: Signs) -> list[_Movement]:
    """The movements if one variable loses just what the others gain, and otherwise none.

    So −σE in one equation, with pσE and (1 − p)σE in two others, is two movements out of E.
    """
    terms = [term for group in alike.values() for term in group]
    if not _sum_to_zero(terms):
        return []
    common = Term(1.0, tuple(pair for pair in terms[0].powers if pair in shape))
    inverse = Term(1.0, tuple((factor, -power) for factor, power in common.powers))
    shares = {name: [term * inverse for term in group] for name, group in alike.items()}
    losers = [name for name, share in shares.items() if signs.of(sum_of(share)) <= 0]
    if len(losers) != 1:
        return []
    [source] = losers
    del shares[source]
    return [_Movement(source, name, _as_one_term(share) * common) for name, share in shares.items()]


def _sum_to_zero(terms: list[Term]) -> bool:
    largest = max(abs(term.coefficient) for term in terms)
    return not any(abs(term.coefficient) > _CANCELLED * largest for term in collect(terms))


def _as_one_term(terms: list[Term]) -> Term:
    """The sum of the terms, kept whole so that 1 − p has one sign and is not a gain and a loss."""
    return terms[0] if len(terms) == 1 else single_factor(sum_of(terms))


def _paired(alike: _TermsByVariable) -> Iterator[_Movement]:
    """Each gain, from a variable that loses that very term or else from outside; then what is lost.

    Here a gain is a term that is written with a plus, and a loss one with a minus.
    """
    terms = [(name, term) for name, group in alike.items() for term in group]
    gains = [(name, term) for name, term in terms if term.coefficient > 0]
    losses = [(name, -term) for name, term in terms if term.coefficient < 0]
    for target, gain in gains:
        for source, loss in losses:
            if not collect([gain, -loss]):
                losses.remove((source, loss))
                yield _Movement(source, target, gain)
                break
        else:
            yield _Movement(OUTSIDE, target, gain)
    for source, loss in losses:
        yield _Movement(source, OUTSIDE, loss)
