"""A model as it stands, in the place of a scheme: an ODE's own flow, or a given map."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import Formula, WrittenForm
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.core.symbolic.solving.recurrence import later


class Exact(Scheme):
    """x′ = φₕ(x), the ODE's solution a time h later."""

    id, title = "exact", "Exact"
    summary = "The ODE's own solution, sampled at each step"
    hue, marker = "grey", "diamond"
    is_flow = keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        raise SchemeError("The exact flow has no formula to write out. Try seno.", "seno")


class Ode(Exact):
    """The ODE in continuous time, with eigenvalues λ where `Exact` has multipliers e^(hλ)."""

    id, title = "ode", "ODE"


class GivenMap(Scheme):
    """x′ = f(x), for a model whose equations are a map already."""

    id, title = "map", "Map"
    summary = "The model's own equations"
    hue, marker = "blue", "circle"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return list(model.equations)

    def written(self, model: Model, values: Values) -> WrittenForm:
        return WrittenForm(list(map(Formula, map(later, model.variables), model.equations)))


EXACT: Scheme = Exact()
ODE: Scheme = Ode()
MAP: Scheme = GivenMap()
