"""The conditions for stability at each of a model's equilibria, as formulas with their values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from leslie_gui.analysis.conditions.asking import ask
from leslie_gui.analysis.conditions.formulas import Formulas
from leslie_gui.analysis.conditions.inequalities import entry, inequalities, invariants
from leslie_gui.analysis.equilibria.kept_plane import kept_plane
from leslie_gui.analysis.equilibria.linearisation import Stability, scheme_field
from leslie_gui.analysis.equilibria.newton import Field, model_field
from leslie_gui.analysis.equilibria.search import Equilibrium, find_equilibria
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.models.totals import plane_through
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.formulas import Namer
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.expression import ZERO, Expr, symbol, total
from leslie_gui.core.symbolic.solving.roots import solvers
from leslie_gui.core.task import Task

MAX_VARIABLES = 6  # A model with more gets no formulas.
MAX_EQUILIBRIA = 8  # Only the first so many get them.
# The general Jacobian is checked at this multiple of an equilibrium, which is no special state.
_OFF_EQUILIBRIUM = 1.1


class Obstacle(Enum):
    """Why there are no conditions."""

    TOO_MANY_VARIABLES = auto()
    NO_EQUILIBRIUM = auto()


@dataclass(frozen=True)
class Quantity:
    """A variable, an entry of the Jacobian, an invariant or the left side of an inequality."""

    name: Expr  # as it stands on the left of its equation
    formula: Expr | None  # None if there is no short one that is right
    value: float


@dataclass(frozen=True)
class AtEquilibrium:
    """The conditions at one equilibrium. There are none if the system has no Jacobian there."""

    point: Equilibrium
    quantities: tuple[Quantity, ...] = ()  # the state, the Jacobian's entries and its invariants
    inequalities: tuple[Quantity, ...] = ()  # each is positive if the equilibrium is stable

    @property
    def has_jacobian(self) -> bool:
        return bool(self.quantities)

    @property
    def stability(self) -> Stability | None:
        """By the inequalities; None if there are none."""
        if not self.inequalities:
            return None
        if all(side.value > 0 for side in self.inequalities):
            return "stable"
        return "unstable" if any(side.value < 0 for side in self.inequalities) else "neutral"


@dataclass(frozen=True)
class Conditions:
    is_map: bool  # so the inequalities are Jury's, and otherwise Routh and Hurwitz's
    totals: tuple[Quantity, ...]  # that are conserved, with their values at the first start
    coordinates: tuple[str, ...]  # the variables of the Jacobian's rows and columns
    jacobian: tuple[Expr, ...]  # at any state, row by row; empty unless each entry has a formula
    equilibria: tuple[AtEquilibrium, ...]
    finished: bool  # SymPy did all its work within its budget
    has_more: bool  # there are equilibria beyond the first MAX_EQUILIBRIA
    has_singular: bool  # an equilibrium at which the model itself has no Jacobian is left out


_found: Memo[Conditions | Obstacle] = Memo(8)


def find_conditions(run: Run, scheme: Scheme, task: Task) -> Conditions | Obstacle:
    """The conditions for the scheme's map, or with `exact` for the ODE.

    If the ODE conserves totals at all values of its parameters, the equilibria are those on the
    plane through the first start. The Jacobian is taken within the totals that the scheme keeps.
    """
    plane = plane_through(run.model, run.values, run.starts[0], varied=run.parameters)
    run = run.ignoring(Part.ORBITS & ~Part.STEP)
    return _found.get((run.key(), scheme, plane), lambda: _on_plane(run, scheme, plane, task))


def _on_plane(run: Run, scheme: Scheme, plane: Plane, task: Task) -> Conditions | Obstacle:
    model = run.model
    if len(plane.free) > MAX_VARIABLES:
        return Obstacle.TOO_MANY_VARIABLES
    system = scheme_field(model, scheme, run.values)
    search = find_equilibria(model, run.values, task, plane)
    if not search.equilibria:
        return Obstacle.NO_EQUILIBRIUM
    system = system.on(kept_plane(model, scheme, run.values, plane))
    if system.dimension > MAX_VARIABLES:
        return Obstacle.TOO_MANY_VARIABLES
    totals = _named_totals(model, plane)
    values = run.values | {each.name.name: each.value for each in totals}
    at_rest = model_field(model).on(replace(plane, level_formulas=tuple(t.name for t in totals)))
    points = search.equilibria[:MAX_EQUILIBRIA]
    at_points = [Formulas(model, system, values, point, task, at_rest) for point in points]
    general = _at_any_state(run, system, points[0], task)
    # SymPy may never solve for a state with many species, so those with fewest come first.
    in_order = sorted(at_points, key=lambda formulas: sum(formulas.point.face))
    finished = _shorten([general, *in_order] if general else in_order, task)
    return Conditions(
        is_map=system.is_map,
        totals=totals,
        coordinates=system.plane.free if system.plane else model.variables,
        jacobian=_whole_jacobian(general, system.dimension) if general else (),
        equilibria=tuple(_at_equilibrium(formulas, system) for formulas in at_points),
        finished=finished,
        has_more=len(search.equilibria) > MAX_EQUILIBRIA,
        has_singular=bool(search.singular),
    )


def _named_totals(model: Model, plane: Plane) -> tuple[Quantity, ...]:
    """Each total under a name that the model does not use, so that formulas can hold it."""
    namer, sizes = Namer(model), list(map(symbol, model.variables))
    totals: list[Quantity] = []
    for weights, level in zip(plane.weight_formulas, plane.levels, strict=True):
        name = namer("T" if len(plane.levels) == 1 else f"T{len(totals) + 1}")
        formula = total(weight * size for weight, size in zip(weights, sizes, strict=True))
        totals.append(Quantity(symbol(name), formula, level))
    return tuple(totals)


def _at_any_state(run: Run, system: Field, near: Equilibrium, task: Task) -> Formulas | None:
    """The general Jacobian; None for an implicit step or a piecewise model, which have no one."""
    model = run.model
    if solvers(system.exprs) or is_piecewise(model_field(model)):
        return None
    state = tuple(
        _OFF_EQUILIBRIUM * (size or start or 1.0)
        for size, start in zip(near.state, model.start, strict=True)
    )
    anywhere = replace(near, state=state, isolated=True)
    return Formulas(model, system, run.values, anywhere, task, at_rest=None)


def _shorten(in_order: Sequence[Formulas], task: Task) -> bool:
    """Let SymPy improve each set of formulas in turn, and say whether it finished."""
    asked, problems = [], []
    for formulas in in_order:
        if formulas.has_jacobian() and (problem := formulas.problem()):
            asked.append(formulas)
            problems.append(problem)
    if not problems:
        return True
    answers, finished = ask(problems, task)
    for answer in answers:
        asked[answer["index"]].take(answer)
    return finished


def _whole_jacobian(formulas: Formulas, n: int) -> tuple[Expr, ...]:
    entries = tuple(formula for formula in formulas.best[: n * n] if formula is not None)
    return entries if len(entries) == n * n else ()


def _at_equilibrium(formulas: Formulas, system: Field) -> AtEquilibrium:
    point, n = formulas.point, system.dimension
    if not formulas.has_jacobian():
        return AtEquilibrium(point)
    sizes: Sequence[Expr | None] = formulas.state or [None if x else ZERO for x in point.state]
    tallies = system.plane.tallies if system.plane else ()
    every = map(Quantity, map(symbol, system.variables), sizes, point.state)
    state = [size for size in every if size.name.name not in tallies]
    named = [*map(entry, range(n * n)), *map(symbol, invariants(n))]
    left_sides = [*named, *inequalities(n, system.is_map)]
    quantities = tuple(map(Quantity, left_sides, formulas.best, formulas.present_values()))
    return AtEquilibrium(point, (*state, *quantities[: len(named)]), quantities[len(named) :])
