"""What every scheme is: one object with its rule, its written form and its properties."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Literal, TypeAlias

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import WrittenForm, species_formulas, with_names
from leslie_gui.core.symbolic.expression import STEP, Expr, symbol
from leslie_gui.core.symbolic.solving.recurrence import Recurrence
from leslie_gui.core.symbolic.stable_forms import stable_forms

Marker: TypeAlias = Literal["circle", "square", "triangle", "diamond", "cross", "plus", "star"]


class Scheme(ABC):
    """A way to turn the ODE dx/dt = f(x, t) into a map x → x′ with step h."""

    id: str  # stored in sessions and typed on the command line
    title: str
    summary: str
    source: str = ""
    order: int | None = None  # None if it has to be measured
    denominator = ""  # as typed, if one takes the place of h
    # The look in every view: a hue named in `scenes.palette`, and a marker for greyscale.
    hue: str
    marker: Marker
    # The scheme has no formula: a solver follows the ODE over each step.
    is_flow = False
    # Newton's method finds each step, and may find that there is none.
    is_implicit = False
    # x′ − x is f times an invertible matrix, so its fixed points are just the ODE's equilibria.
    keeps_fixed_points = False
    # The formula depends on which terms are gains and which losses, and so on the parameters.
    sorts_terms = False

    def __repr__(self) -> str:
        return f"<Scheme {self.id}>"

    @abstractmethod
    def rule(self, model: Model, values: Values) -> list[Expr]:
        """Each variable's next value, right for every lane of `values`.

        Raises SchemeError if the scheme does not apply to the model.
        """

    def discretise(self, model: Model, values: Values) -> tuple[Expr, ...]:
        """The rule, ready to be evaluated and differentiated."""
        fixed = {name: x for name, x in values.items() if name != STEP and isinstance(x, float)}
        if values.keys() - fixed.keys() == {STEP}:  # no parameter differs between lanes
            return _discretised(self, model, tuple(fixed.items()))
        return stable_forms(self.rule(model, values), model.variables)

    def written(self, model: Model, values: Values) -> WrittenForm:
        """The rule as a paper would print it."""
        return WrittenForm(species_formulas(model, self.rule(model, values)))

    def equations(self, model: Model, values: Values) -> Recurrence:
        """The scheme as a user could type it. By default, each next value is given outright."""
        steps = species_formulas(model, self.rule(model, values))
        named = with_names(model, tuple((step.target, step.expr) for step in steps))
        next_values = {step.target for step in steps}
        equations = tuple((symbol(name), expr) for name, expr in named if name in next_values)
        where = tuple((name, expr) for name, expr in named if name not in next_values)
        return Recurrence(model.variables, equations, where)

    def own_terms(self, model: Model, variable: str, values: Values) -> dict[str, Expr]:
        """The scheme's own named parts of an equation, beside its rate, gains and losses."""
        return {}


@lru_cache(maxsize=64)
def _discretised(
    scheme: Scheme, model: Model, parameters: tuple[tuple[str, float], ...]
) -> tuple[Expr, ...]:
    """`Scheme.discretise`, cached without the step, since one rule holds for every step."""
    return stable_forms(scheme.rule(model, dict(parameters) | {STEP: 1.0}), model.variables)
