"""Which totals of a plane a scheme keeps, and an equilibrium as a scheme that loses some sees it.

A typed scheme may keep a total on one plane only, as R′ = N − S′ − I′ does, so it is tried there.
"""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import classify
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.equilibria.seeds import typical_sizes
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME

_STATES = 7  # on the plane, from which one step is taken
_SPREAD = (0.3, 1.7)  # they lie within these multiples of the typical sizes
# The steps, in units of the fastest time scale. The long ones show what slow processes lose.
_STEPS = np.geomspace(0.1, 1e6, 8)
# A total is lost if at some step it changes by this share of its parts, from most of the states.
_LOST = 1e-8

_planes: Memo[Plane] = Memo(256)


def kept_plane(model: Model, scheme: Scheme, values: Values, plane: Plane | None) -> Plane | None:
    """The plane of those totals that the scheme keeps at every step; `plane` itself if all."""
    if plane is None or not plane.dependent or model.is_map or scheme.is_flow:
        return plane
    key = (model, scheme, plane, tuple(float(values[name]) for name in model.parameters))
    return _planes.get(key, lambda: plane.with_only(_kept_totals(model, scheme, values, plane)))


def states_on(plane: Plane, model: Model) -> Array:
    """A few arbitrary states on the plane, the same on every call, as states × variables."""
    shares = np.random.default_rng(0).uniform(*_SPREAD, (_STATES, len(model.variables)))
    return plane.nearest(shares * typical_sizes(model.start, plane), model.signed)


@np.errstate(all="ignore")
def _kept_totals(model: Model, scheme: Scheme, values: Values, plane: Plane) -> list[int]:
    states = states_on(plane, model)
    field, values = model_field(model), {**values, TIME: 0.0}
    slopes = np.nan_to_num(plane.restrict_jacobian(field.linearise(values, states)[1]))
    fastest = float(np.abs(np.linalg.eigvals(slopes)).max()) or 1.0
    at = field.at(values, states) | {STEP: _STEPS[:, None] / fastest}
    images = np.moveaxis(evaluate(scheme.discretise(model, values), at), 0, -1)
    images[..., plane.indices(plane.tallies)] = 0.0
    parts = (np.abs(images) + np.abs(states)) @ np.abs(plane.matrix).T
    lost = np.abs(images @ plane.matrix.T - plane.levels) > _LOST * parts  # steps × states × totals
    return [row for row in range(len(plane.levels)) if lost[..., row].mean(axis=1).max() < 0.5]


def seen_from(point: Equilibrium, wider: Plane | None) -> Equilibrium:
    """An ODE's equilibrium in the `wider` plane of fewer totals.

    There it is one of a line, with an eigenvalue 0 for each total that has been let go.
    """
    if point.plane is None or wider is None or wider == point.plane:
        return point
    freed = len(wider.free) - len(point.plane.free)
    local = classify(np.array([*point.linearisation.eigenvalues, *[0j] * freed]), False)
    zeros = point.zeros + freed
    return replace(point, linearisation=local, zeros=zeros, isolated=False, plane=wider)
