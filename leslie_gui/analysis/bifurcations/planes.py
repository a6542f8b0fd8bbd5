"""A family of models on the plane of its conserved totals, which may move with the free values."""

import itertools
from collections.abc import Collection
from dataclasses import replace

from leslie_gui.analysis.equilibria.kept_plane import kept_plane
from leslie_gui.analysis.equilibria.linearisation import Lineariser, Spectra
from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import Plane, plane_through
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import number, substitute, total
from leslie_gui.core.task import Task


def plane_of(run: Run, varied: Collection[str]) -> Plane:
    """The plane through the first start. A start that is a formula moves with the varied values."""
    model, start = run.model, run.starts[0]
    plane = plane_through(model, run.values, start, varied)
    formulas = {name: model.start_formulas[name] for name in run.following(start)}
    if not plane.dependent or all(f.symbols.isdisjoint(varied) for f in formulas.values()):
        return plane
    sizes = dict(zip(model.variables, map(number, start), strict=True))
    for name, formula in formulas.items():
        [sizes[name]] = substitute([formula], sizes)
    levels = (
        total(weight * size for weight, size in zip(weights, sizes.values(), strict=True))
        for weights in plane.weight_formulas
    )
    return replace(plane, level_formulas=tuple(levels))


def restricted(field: Field, plane: Plane) -> Field:
    """A field that keeps the plane, in the free variables alone."""
    if plane.is_trivial:
        return field
    return Field(plane.restrict(field.exprs), plane.free, field.is_map, field.signed)


def moves(plane: Plane) -> bool:
    """Whether its totals or their weights depend on a varied value."""
    formulas = itertools.chain(plane.level_formulas, *plane.weight_formulas)
    return any(formula.symbols for formula in formulas)


def keeps_totals(
    model: Model, scheme: Scheme, plane: Plane, values: Values, elsewhere: Values
) -> bool:
    """Whether the scheme keeps the plane at the present values, and with some set to `elsewhere`.

    The second guards against a present rate of 0. A plane that moves is known only at the first.
    """
    trials = [values] if moves(plane) else [values, {**values, **elsewhere}]
    return all(kept_plane(model, scheme, trial, plane) == plane for trial in trials)


def lineariser_on(plane: Plane, model: Model, scheme: Scheme, values: Values) -> Lineariser:
    """What gives the eigenvalues within the plane, at states that have all the variables."""
    if any(weight.symbols for weights in plane.weight_formulas for weight in weights):
        return _TiltingLineariser(model, scheme, values, plane)
    return Lineariser(model, scheme, values, plane)


class _TiltingLineariser(Lineariser):
    """For a plane whose weights differ between lanes, so that no one matrix restricts to it."""

    def __init__(self, model: Model, scheme: Scheme, values: Values, plane: Plane) -> None:
        super().__init__(model, scheme, values)
        self._field = restricted(self._field, plane)
        self._project = plane.project

    def __call__(self, values: Values, states: Array, task: Task, checked: bool = True) -> Spectra:
        return super().__call__(values, self._project(states), task, checked)
