"""Any scheme with a denominator φ(h) = h + O(h²) in the place of h. Time still advances by h."""

import math
from dataclasses import dataclass, replace

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import ExpressionError, InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import Namer, WrittenForm
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import STEP, Expr, call, substitute, symbol
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.core.symbolic.solving.recurrence import Recurrence

_INHERITED = "id source hue marker keeps_fixed_points sorts_terms is_implicit"
# The safe step is known to 1 %, and just below it an orbit settles too slowly to be judged.
_MARGIN = 0.9


@dataclass(frozen=True, repr=False)
class WithDenominator(Scheme):
    """φ may lower the scheme's order, which is therefore measured."""

    base: Scheme
    text: str
    phi: Expr

    def __post_init__(self) -> None:
        vars(self).update({name: getattr(self.base, name) for name in _INHERITED.split()})
        vars(self).update(title=f"{self.base.title} with φ", denominator=self.text)
        vars(self).update(summary=f"{self.base.summary}, with φ = {self.text}")

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return substitute(self.base.rule(model, values), {STEP: capped(self.phi)})

    def written(self, model: Model, values: Values) -> WrittenForm:
        return replace(self.base.written(model, values), denominator=self.phi)

    def equations(self, model: Model, values: Values) -> Recurrence:
        posed = self.base.equations(model, values)
        name = Namer(model, dict(posed.where))("phi")

        def moved(*exprs: Expr) -> list[Expr]:
            return substitute(exprs, {STEP: symbol(name)})

        sides = tuple((a, b) for a, b in (moved(*sides) for sides in posed.equations))
        where = ((name, self.phi), *((key, moved(expr)[0]) for key, expr in posed.where))
        return Recurrence(posed.variables, sides, where)

    def own_terms(self, model: Model, variable: str, values: Values) -> dict[str, Expr]:
        return self.base.own_terms(model, variable, values)


def capped(phi: Expr) -> Expr:
    """Where (e^(rh) − 1)/r would overflow, the map has long been at its limit for large φ."""
    return call("min", phi, 1e60)


def read_denominator(model: Model, text: str) -> Expr:
    try:
        phi = model.read_stepwise(text, "the denominator")
    except ExpressionError as error:
        raise InputError(f"In the denominator, at character {error.start + 1}: {error}") from None
    for name in sorted(phi.symbols - {*model.parameters, STEP, "pi"}):
        raise InputError(f"A denominator may use {model.step_name} and parameters, but not {name}.")
    return phi


def safe_denominator(safe_step: float, step_name: str) -> str:
    """H (1 − e^(−h/H)), which stays below a round H a little under the safe step."""
    unit = 10.0 ** (math.floor(math.log10(_MARGIN * safe_step)) - 1)
    bound = format_number(float(f"{math.floor(_MARGIN * safe_step / unit + 1e-6) * unit:.2g}"))
    return f"{bound}*(1 - exp(-{step_name}/{bound}))"
