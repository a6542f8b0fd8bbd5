"""Text that the editor inserts, as a start for a scheme or a Leslie rate of the user's own."""

import itertools

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import OwnScheme
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.formulas import Namer, tidy
from leslie_gui.core.schemes.leslie import leslie_rate
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    STEP,
    TIME,
    Expr,
    exp,
    fold,
    number,
    rebuilt,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.printing import MAX_PRINTED_SIZE, to_text
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms

_LONGEST_STEM = 20  # characters of a scheme's name, before any number


def free_name(run: Run, wanted: str) -> str:
    """The wanted name, or else the first of "name-2", "name-3", … that no typed scheme has."""
    stem = wanted[:_LONGEST_STEM]
    names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
    return next(name for name in names if name not in run.model.schemes)


def blank_text(run: Run) -> str:
    """A new scheme with "(N' - N)/phi = " for each variable, for the user to complete."""
    model = run.model
    phi = Namer(model)("phi")
    sides = [f"  ({later(name)} - {name})/{phi} = " for name in model.variables]
    head = f"scheme {free_name(run, 'mine')}:"
    return "\n".join([head, *sides, f"  where {phi} = {model.step_name}"])


def as_own(run: Run, scheme: Scheme) -> OwnScheme:
    """A scheme's equations for this model, as if the user had typed them.

    A supremum, which cannot be typed, is given by its value at the start. Each of Leslie's factors
    k(c) = (1 − e^(−ch))/c becomes a name of its own, k1, k2, …, that is defined after "where".
    """
    model = run.model
    posed = scheme.equations(model, run.values)
    namer, factors = Namer(model, dict(posed.where)), dict[Expr, Expr]()

    def typable(part: Expr, args: list[Expr]) -> Expr:
        if part.op == "sup":
            return number(float(evaluate([part], {**run.values, TIME: run.t0})[0]))
        if part.op == "k":
            rate, step = args
            factor = (1 - exp(-(rate * step))) / rate
            if factor not in factors:
                factors[factor] = symbol(namer(f"k{len(factors) + 1}"))
            return factors[factor]
        return rebuilt(part, args)

    def text(expr: Expr) -> str:
        if expr.size > MAX_PRINTED_SIZE:
            raise InputError(f"{scheme.title} is too long to write out for this model.")
        return to_text(tidy(fold([expr], typable)[0]), {STEP: model.step_name})

    equations = tuple(f"{text(left)} = {text(right)}" for left, right in posed.equations)
    where: dict[str, str | float] = {name: text(expr) for name, expr in posed.where}
    return OwnScheme(equations, where | {name.name: text(k) for k, name in factors.items()})


def rate_text(run: Run, variable: str) -> str:
    """Leslie's rate as a user could type it. A supremum is given by its value at the start."""
    rate = leslie_rate(run.model, variable, run.values)
    if all(part.op != "sup" for part in walk([rate])):
        return to_text(tidy(rate))
    return f"{evaluate(stable_forms([rate], ()), {**run.values, TIME: run.t0})[0]:.6g}"
