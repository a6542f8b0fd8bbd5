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

# The properties that a scheme keeps when it is given a denominator.
_INHERITED = ("id", "source", "hue", "marker", "keeps_fixed_points", "sorts_terms", "is_implicit")
# The cap on φ. Long before (e^(rh) − 1)/r overflows, the map has reached its limit for large φ.
_LARGEST_PHI = 1e60
# The share of the safe step that a suggested φ stays below. The safe step is known to 1 %, and
# just below it an orbit settles too slowly to be judged.
_MARGIN = 0.9
# In units of the last digit kept: keeps 17.999999999 from being rounded down to 17.
_ROUNDING_SLACK = 1e-6


@dataclass(frozen=True, repr=False)
class WithDenominator(Scheme):
    """The `base` scheme with φ for h. That may lower its order, which is therefore measured."""

    base: Scheme
    text: str  # φ as it was typed
    phi: Expr

    def __post_init__(self) -> None:
        # Through vars(), since the class is frozen.
        vars(self).update({name: getattr(self.base, name) for name in _INHERITED})
        vars(self).update(title=f"{self.base.title} with φ", denominator=self.text)
        vars(self).update(summary=f"{self.base.summary}, with φ = {self.text}")

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return substitute(self.base.rule(model, values), {STEP: capped(self.phi)})

    def written(self, model: Model, values: Values) -> WrittenForm:
        return replace(self.base.written(model, values), denominator=self.phi)

    def equations(self, model: Model, values: Values) -> Recurrence:
        posed = self.base.equations(model, values)
        name = Namer(model, dict(posed.where))("phi")

        def with_phi(expr: Expr) -> Expr:
            return substitute([expr], {STEP: symbol(name)})[0]

        sides = tuple((with_phi(left), with_phi(right)) for left, right in posed.equations)
        where = ((name, self.phi), *((key, with_phi(expr)) for key, expr in posed.where))
        return Recurrence(posed.variables, sides, where)

    def own_terms(self, model: Model, variable: str, values: Values) -> dict[str, Expr]:
        return self.base.own_terms(model, variable, values)


def capped(phi: Expr) -> Expr:
    """φ, held below a size at which the map's arithmetic would overflow."""
    return call("min", phi, _LARGEST_PHI)


def read_denominator(model: Model, text: str) -> Expr:
    """φ from its text, which may use only the step and the model's parameters."""
    try:
        phi = model.read_stepwise(text, "the denominator")
    except ExpressionError as error:
        raise InputError(f"In the denominator, at character {error.start + 1}: {error}") from None
    if forbidden := phi.symbols - {*model.parameters, STEP, "pi"}:
        name = min(forbidden)
        raise InputError(f"A denominator may use {model.step_name} and parameters, but not {name}.")
    return phi


def safe_denominator(safe_step: float, step_name: str) -> str:
    """The text of φ = H (1 − e^(−h/H)), for an H of two digits a little under the safe step.

    φ stays below H however large h is.
    """
    unit = 10.0 ** (math.floor(math.log10(_MARGIN * safe_step)) - 1)
    units = math.floor(_MARGIN * safe_step / unit + _ROUNDING_SLACK)
    bound = format_number(float(f"{units * unit:.2g}"))
    return f"{bound}*(1 - exp(-{step_name}/{bound}))"
