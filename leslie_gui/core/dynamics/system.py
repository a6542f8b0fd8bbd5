"""Maps and flows behind one primitive: advance these lanes by so many steps."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from leslie_gui.core.arrays import Array, Lanes, Values
from leslie_gui.core.dynamics.maps import CompiledMap, Map
from leslie_gui.core.dynamics.ode.flow import TOLERANCE, Flow
from leslie_gui.core.dynamics.ode.sentinels import MAX_SENTINELS, sentinel_rates
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.expression import Expr
from leslie_gui.core.task import Task

SYSTEMS_DOMAIN = Domain("A deterministic orbit", {Trait.ODE, Trait.MAP, Trait.FORCED})

# From the equations and their variables to longer lists of both, which begin with those.
Extension: TypeAlias = Callable[
    [tuple[Expr, ...], tuple[str, ...]], tuple[tuple[Expr, ...], tuple[str, ...]]
]


class System(Protocol):
    def advance(
        self, state: Array, steps: int, task: Task, first: int = 0, out: Array | None = None
    ) -> Array:
        """The state (variables × lanes) after `steps` more steps; `first` have gone before.

        `out` (steps × variables × lanes) receives the state after each step. A lane that fails
        is not finite from that step.
        """
        ...

    def lane(self, index: int, lanes: int) -> "System":
        """The system of lane `index` of `lanes` alone, for a job that runs them in turn."""
        ...


def flow_doubts(model: Model) -> tuple[Note, ...]:
    """Why no solution of this ODE can be vouched for, from its equations alone."""
    if model.is_map or len(sentinel_rates(model.rhs, model.variables)) <= MAX_SENTINELS:
        return ()
    text = (
        f"there are more than {MAX_SENTINELS} thresholds in the state, so the solver could "
        "miss a narrow window"
    )
    return (Note(NoteKind.ROUNDING, text),)


def build_system(
    model: Model,
    scheme: Scheme,
    values: Values,
    t0: Lanes = 0.0,
    tolerance: float = TOLERANCE,
    repeats: float = 1,
    *,
    extension: Extension | None = None,
    compile_map: bool = True,
) -> System:
    """The scheme's map, or the ODE's flow, ready to advance. Every system is built here.

    `values` has each parameter and STEP, as one number or as one for each lane. A job that builds
    many such systems says how many in `repeats`, as that makes compiling pay. An `extension` adds
    variables that ride along, such as a tangent vector. Without `compile_map` a map stays in NumPy.

    Raises NotApplicable if the model cannot be run, or the scheme does not apply to it.
    """
    SYSTEMS_DOMAIN.require(model)
    equations = model.rhs if scheme.is_flow else scheme.discretise(model, values)
    variables = model.variables
    if extension is not None:
        equations, variables = extension(equations, variables)
    if scheme.is_flow:
        return Flow(equations, variables, model.populations, values, t0, tolerance, repeats)
    if compile_map:
        return CompiledMap(equations, variables, values, t0, repeats)
    return Map(equations, variables, values, t0)
