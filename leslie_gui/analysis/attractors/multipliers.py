"""The largest Lyapunov exponent at an equilibrium or a map's k-cycle, from its multipliers.

There the exponent per step is exact: h·max Re λ(J) at an ODE's equilibrium, and ln ρ(M)/k on a
k-cycle, where M = J(x_k)⋯J(x_1) and ρ is the spectral radius. The state at which the orbit ended is
first refined by Newton's method. Tallies, and conserved totals that the scheme keeps, have no part.
"""

import numpy as np

from leslie_gui.analysis.attractors.fate import Fates, Kind
from leslie_gui.analysis.equilibria.kept_plane import kept_plane
from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.models.totals import plane_through
from leslie_gui.core.task import Task

# The orbit has settled to several digits, which so many of Newton's steps take to all of them.
_NEWTON_STEPS = 2
# A step of Newton's is not taken if it moves a variable by more than this share of its peak.
_LARGEST_CORRECTION = 1e-3
# A superstable cycle's multiplier counts as this, so that its exponent is finite.
_LEAST_MULTIPLIER = 1e-150


@np.errstate(all="ignore")
def exact_exponents(sweep: Sweep, fates: Fates, task: Task) -> Array:
    """Each lane's exponent per step of h; NaN unless it rests or repeats, and has a Jacobian."""
    exponents = np.full(sweep.lanes, np.nan)
    model = sweep.run.model
    if not EQUILIBRIA_DOMAIN.accepts(model):
        return exponents
    repeats = fates.kind == Kind.EQUILIBRIUM
    if not sweep.scheme.is_flow:
        repeats |= (fates.kind == Kind.CYCLE) & (fates.period > 0)
    if not repeats.any():
        return exponents
    field = scheme_field(model, sweep.scheme, sweep.values).on(_plane(sweep))
    periods = np.maximum(fates.period, 1)
    for period in np.unique(periods[repeats]).tolist():
        lanes = np.flatnonzero(repeats & (periods == period))
        states, peaks = fates.state[:, lanes].T, fates.peak[:, lanes].T
        matrices = _refined_jacobians(field, sweep.part(lanes).values, states, peaks, period, task)
        matrices = field.within(matrices)
        known = np.isfinite(matrices).all(axis=(1, 2))
        spectra, lanes = np.linalg.eigvals(matrices[known]), lanes[known]
        if field.is_map:
            radius = np.maximum(np.abs(spectra).max(axis=1), _LEAST_MULTIPLIER)
            exponents[lanes] = np.log(radius) / period
        else:
            exponents[lanes] = spectra.real.max(axis=1) * sweep.steps[lanes]
    return exponents


def _plane(sweep: Sweep) -> Plane | None:
    """The plane that the scheme keeps, of totals whose weights are the same in every lane."""
    run = sweep.run
    plane = plane_through(run.model, run.values, run.starts[0], sweep.varied)
    rows = enumerate(plane.weight_formulas)
    fixed = [index for index, weights in rows if not any(weight.symbols for weight in weights)]
    return kept_plane(run.model, sweep.scheme, run.values, plane.with_only(fixed))


def _refined_jacobians(
    field: Field, values: Values, states: Array, peaks: Array, period: int, task: Task
) -> Array:
    """The Jacobian of f, or of the map's k-th iterate, at its root near each of the `states`."""
    plane = field.plane or Plane(field.variables)
    images, matrices = _iterated(field, values, states, period, task)
    for _ in range(_NEWTON_STEPS):
        residuals, slopes = images, matrices
        if field.is_map:
            residuals, slopes = images - states, matrices - np.eye(states.shape[1])
        residuals, slopes = plane.project(residuals), plane.restrict_jacobian(slopes)
        # On a line of equilibria the matrix is singular, and the state stays as it is.
        determinants = np.linalg.det(slopes)
        solvable = np.isfinite(determinants) & (determinants != 0)
        within = np.zeros(residuals.shape)
        within[solvable] = np.linalg.solve(slopes[solvable], residuals[solvable, :, None])[..., 0]
        moves = within @ plane.basis.T
        is_small = np.asarray((np.abs(moves) <= _LARGEST_CORRECTION * peaks).all(axis=1))
        moved = np.where(is_small[:, None], states - moves, states)
        new_images, new_matrices = _iterated(field, values, moved, period, task)
        better = np.asarray(
            np.isfinite(new_matrices).all(axis=(1, 2)) & np.isfinite(new_images).all(axis=1)
        )
        states = np.where(better[:, None], moved, states)
        images = np.where(better[:, None], new_images, images)
        matrices = np.where(better[:, None, None], new_matrices, matrices)
    return matrices


def _iterated(
    field: Field, values: Values, states: Array, times: int, task: Task
) -> tuple[Array, Array]:
    """The field applied so many times, and the Jacobian of that by the chain rule."""
    images, product = field.linearise(values, states)
    for _ in range(times - 1):
        task.check()
        images, slopes = field.linearise(values, images)
        product = slopes @ product
    return images, product
