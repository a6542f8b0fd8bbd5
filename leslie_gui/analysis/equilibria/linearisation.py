"""The eigenvalues at an equilibrium, and the stability and kind that they give it.

The eigenvalues of a map's Jacobian are its multipliers. An ODE's are stable left of the imaginary
axis, and a map's inside the unit circle; either is called the boundary here.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.equilibria.newton import Field, model_field, select_lanes
from leslie_gui.analysis.equilibria.reliability import jittered_jacobian, reliable
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.corners import off_corners
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.symbolic.solving.roots import solvers
from leslie_gui.core.task import Task

Spectra: TypeAlias = NDArray[np.complex128]  # eigenvalues along the last axis
Stability: TypeAlias = Literal["stable", "neutral", "unstable"]
Kind: TypeAlias = Literal["node", "focus", "saddle", "centre", "degenerate"]
# The bifurcations of an equilibrium, as JSON spells them.
Crossing: TypeAlias = Literal["fold", "flip", "Hopf", "Neimark–Sacker"]

STABILITIES: tuple[Stability, ...] = ("stable", "neutral", "unstable")

ON_BOUNDARY = 1e-10  # an eigenvalue with a smaller margin is neither stable nor unstable
_LEAST_SCALE = 1e-4  # of the largest eigenvalue: added to each one's size, so noise has no margin
_COMPLEX = 1e-7  # |Im|/size above which a pair is complex; rounding splits a double one by 1e-8
_COMPLEX_AT_CROSSING = 1e-4  # likewise, for a pair that is to name a bifurcation
_LARGEST_SLOPE = 1e300  # a Jacobian with a larger entry counts as overflowed

_RETREATS = 24  # enough rounds to halve the exponent of any step until it is within a factor of 2
_LEAST_EXPONENT = -1000  # log₂ of the least step that is tried, a little above underflow

# A map has left its fixed point if it moves a variable by more than the sum of these.
_MOVED = 1e-5  # relative to its size, or to the largest variable's if it is 0
_MOVED_FLOOR = 1e-60  # absolute, for the origin

# Sizes that take the place of a 0 at which a formula fails.
_NEAR_AXIS = 1e-140
_FURTHER_FROM_AXIS = 1e-120
_TILT = 30  # on a tilted approach, the last variable is so many times the first, or the reverse
_STEEP_SIZES = (1e-150, 1e-66)  # the first and last variables on an approach that hugs one axis
# The approaches agree on an entry of the Jacobian if they differ by no more than the sum of these.
_LIMIT_RELATIVE = 1e-5
_LIMIT_ABSOLUTE = 1e-9


class Lack(Enum):
    """Why a linearisation has no eigenvalues to give."""

    TOO_LARGE = auto()  # they overflow, or are lost to rounding
    UNDEFINED = auto()  # an implicit scheme has none at this step
    NOT_KEPT = auto()  # the equilibrium is not a fixed point of the map


@dataclass(frozen=True)
class Linearisation:
    """An equilibrium's eigenvalues (for a map, multipliers), stability and kind.

    `eigenvalues` is empty if there are none to give, and then `lack` says why.
    """

    eigenvalues: tuple[complex, ...]
    stability: Stability
    kind: Kind
    lack: Lack = Lack.TOO_LARGE


def scheme_field(model: Model, scheme: Scheme, values: Values) -> Field:
    """The scheme's map as a Field. For a flow, or a model that is a map, the model's equations."""
    if model.is_map or scheme.is_flow:
        return model_field(model)
    return Field(scheme.discretise(model, values), model.variables, True, model.signed)


class Lineariser:
    """The eigenvalues of the ODE or of one scheme, for any lanes within `values`.

    Those of the exact flow over a step h are e^(hλ), from the ODE's λ. With a `plane`, which the
    scheme must keep, they are those within it.
    """

    def __init__(
        self, model: Model, scheme: Scheme, values: Values, plane: Plane | None = None
    ) -> None:
        self._is_sampled = scheme is EXACT
        self._is_derived = not (model.is_map or scheme.is_flow)
        self._field = scheme_field(model, scheme, values).on(plane)

    def __call__(self, values: Values, states: Array, task: Task, checked: bool = True) -> Spectra:
        """The eigenvalues at each state: NaN if they overflow, or if `checked` finds them noise."""
        eigenvalues = spectra(self._field, values, states, task, checked and self._is_derived)
        if self._is_sampled:
            with np.errstate(all="ignore"):
                eigenvalues = np.exp(np.reshape(values[STEP], (-1, 1)) * eigenvalues)
            eigenvalues[~np.isfinite(eigenvalues).all(axis=1)] = np.nan
        return eigenvalues

    def last_known(self, values: Values, states: Array, task: Task) -> Spectra:
        """The eigenvalues; where a scheme's are lost, those at about the largest step that has any.

        They serve to classify, as losing the multipliers is no change of stability. The search is
        in log₂ h: it retreats by doubling strides to a step that has multipliers, and then bisects.
        """
        eigenvalues = self(values, states, task)
        lanes = np.flatnonzero(np.isnan(eigenvalues).any(axis=1) & self._is_derived)
        if not lanes.size:
            return eigenvalues
        lost = np.log2(np.broadcast_to(values[STEP], len(states))[lanes])
        known = np.full(len(lanes), -np.inf)
        for attempt in range(_RETREATS):
            tried = np.where(np.isinf(known), lost - 2.0**attempt, (known + lost) / 2)
            going = (lost - known > 1) & (tried > _LEAST_EXPONENT)
            if not going.any():
                break
            lanes, lost, known, tried = lanes[going], lost[going], known[going], tried[going]
            again = self({**select_lanes(values, lanes), STEP: 2**tried}, states[lanes], task)
            good = np.isfinite(again).all(axis=1)
            eigenvalues[lanes[good]] = again[good]
            known, lost = np.where(good, tried, known), np.where(good, lost, tried)
        return eigenvalues


def spectra(
    field: Field, values: Values, states: Array, task: Task, checked: bool = False
) -> Spectra:
    """The Jacobian's eigenvalues at each state (lanes × variables); NaN where there is none.

    A map's can be `checked`, so that nothing in them comes from rounding.
    """
    eigenvalues = np.full((len(states), field.dimension), np.nan, complex)
    if field.is_map:
        states = off_corners(field.exprs, field.variables, values, states.T).T
    for first in range(0, len(states), field.batch):
        task.check()
        part = slice(first, first + field.batch)
        part_values = select_lanes(values, part)
        slopes = field.within(jacobians(field, part_values, states[part]))
        known = np.asarray((np.abs(slopes) < _LARGEST_SLOPE).all(axis=(1, 2)))
        eigenvalues[part][known] = np.linalg.eigvals(slopes[known])
        if checked:
            again = field.within(_jittered(field, part_values, states[part], known))
            eigenvalues[part] = reliable(eigenvalues[part], slopes, again)
            eigenvalues[part][_past_a_pole(field, part_values, states[part])] = np.nan
    return eigenvalues


@np.errstate(all="ignore")
def _past_a_pole(field: Field, values: Values, states: Array) -> Mask:
    """Where an implicit step has multipliers only on paper, as backward Euler has for hλ > 1.

    On the way from h = 0 its matrix M has been singular, so the states beside the equilibrium
    follow other branches, far from it. Then M(0)⁻¹M(h) has a real negative eigenvalue.
    """
    past, n = np.zeros(len(states), bool), len(field.variables)
    for solver, whole in solvers(field.exprs):
        flat = evaluate(solver.matrices(whole), field.at(values, states)).T
        at_zero, at_step = flat.reshape(len(states), 2, n, n).swapaxes(0, 1)
        known = np.isfinite(flat).all(axis=1) & (np.abs(np.linalg.det(at_zero)) > 0)
        ratios = np.linalg.eigvals(np.linalg.solve(at_zero[known], at_step[known]))
        negative = (ratios.real < 0) & (np.abs(ratios.imag) < -_COMPLEX * ratios.real)
        past[known] |= negative.any(axis=1)
    return past


def _jittered(field: Field, values: Values, states: Array, known: Mask) -> Array:
    """The Jacobians with other rounding errors, from beside an axis where they fail on it."""
    exprs = jittered_jacobian(field.exprs, field.variables)
    rows = evaluate(exprs, field.at(values, states)).T
    lanes = np.flatnonzero(np.isnan(rows).any(axis=1) & known)
    if lanes.size:
        beside = np.where(states[lanes] == 0, _NEAR_AXIS, states[lanes])
        rows[lanes] = evaluate(exprs, field.at(select_lanes(values, lanes), beside)).T
    return rows.reshape(*states.shape, -1)


@np.errstate(all="ignore")
def jacobians(field: Field, values: Values, states: Array) -> Array:
    """The Jacobian at each equilibrium, with NaN in it where there is none."""
    images, slopes = _linearise_near(field, values, states, states)
    unknown = np.isnan(slopes).any(axis=(1, 2)) & ~_has_moved(field, states, images)
    lanes = np.flatnonzero(unknown & (states == 0).any(axis=1))
    if lanes.size:
        slopes[lanes] = _limit(field, select_lanes(values, lanes), states[lanes], images[lanes])
    return slopes


def _linearise_near(
    field: Field, values: Values, states: Array, probes: Array
) -> tuple[Array, Array]:
    """The field's value and Jacobian at `probes`, which lie at or just beside the `states`.

    A map's Jacobian is NaN where the map is undefined, or takes the probe away from its state.
    """
    images, slopes = field.linearise(values, probes)
    if field.is_map:
        slopes[_has_moved(field, states, images) | np.isnan(images).any(axis=1)] = np.nan
    return images, slopes


def _has_moved(field: Field, states: Array, images: Array) -> Mask:
    """Where a map's huge step has amplified the rounding in its fixed point."""
    sizes = np.abs(states)
    room = _MOVED * np.where(sizes > 0, sizes, sizes.max(axis=1, keepdims=True)) + _MOVED_FLOOR
    return np.asarray((np.abs(images - states) > room).any(axis=1) & field.is_map)


def _limit(field: Field, values: Values, states: Array, images: Array) -> Array:
    """The Jacobian's limit at states on an axis, where a formula can fail, as for N·N^0.5.

    An entry is NaN unless all directions of approach agree, and 0 if it is smaller than their
    disagreement. `images` is the field's value on the axis.
    """
    count, n = states.shape
    approaches = _approaches(n)
    batches = min(math.ceil(len(approaches) * count / field.batch), len(approaches))
    estimates = []
    for group in np.array_split(approaches, batches):
        lanes = np.tile(np.arange(count), len(group))
        on_axis = states[lanes]
        shifts = np.where(on_axis == 0, np.repeat(group, count, axis=0), 0.0)
        beside = on_axis + shifts
        moved, slopes = _linearise_near(field, select_lanes(values, lanes), on_axis, beside)
        if field.is_map:
            # y/(e^(−h) + y) is flat beside the axis once e^(−h) underflows, but only because it
            # has leapt on the way there. The slope must account for the rise.
            rise = np.abs(moved - np.where(np.isnan(images[lanes]), on_axis, images[lanes]))
            explained = 2 * (np.abs(slopes) * shifts[:, None, :]).sum(axis=2)
            leapt = rise > explained + shifts.max(axis=1, keepdims=True)
            slopes[(leapt & (on_axis == 0)).any(axis=1)] = np.nan
        estimates.append(slopes.reshape(len(group), count, n, n))
    first, *others = np.concatenate(estimates)
    doubt = np.abs(np.array(others) - first).max(axis=0)
    agreed = doubt <= _LIMIT_RELATIVE * np.abs(first) + _LIMIT_ABSOLUTE
    return np.where(agreed, np.where(np.abs(first) < doubt, 0.0, first), np.nan)


def _approaches(n: int) -> Array:
    """Five ways to put tiny sizes in the place of zeros, as approaches × variables."""
    tilt = np.geomspace(1, _TILT, n)
    tilted = _FURTHER_FROM_AXIS * tilt, _FURTHER_FROM_AXIS / tilt
    # Hugging one axis shows up a slope such as P/√H.
    steep = np.geomspace(*_STEEP_SIZES, n)
    return np.array([np.full(n, _NEAR_AXIS), *tilted, steep, steep[::-1]])


def _no_change(is_map: bool) -> float:
    """The eigenvalue of a direction in which nothing moves."""
    return 1.0 if is_map else 0.0


def pinned(eigenvalues: Spectra, zeros: NDArray[np.int_], is_map: bool) -> Spectra:
    """The eigenvalues, with the `zeros` nearest 0 (for a map, nearest 1) made exactly that."""
    target = _no_change(is_map)
    ranks = np.abs(eigenvalues - target).argsort(axis=-1).argsort(axis=-1)
    nearest = (ranks < zeros[..., None]) & np.isfinite(eigenvalues)
    return np.where(nearest, complex(target), eigenvalues)


def margins(eigenvalues: Spectra, is_map: bool) -> Array:
    """How far each eigenvalue lies on the unstable side: |μ| − 1 for a map, else about Re λ/|λ|."""
    sizes = np.abs(eigenvalues)
    if is_map:
        return sizes - 1
    scales = sizes + _LEAST_SCALE * sizes.max(axis=-1, keepdims=True)
    return eigenvalues.real / np.where(scales > 0, scales, 1.0)


def sides(eigenvalues: Spectra, is_map: bool) -> Array:
    """−1 for each eigenvalue on the stable side, 1 on the unstable, and 0 on the boundary."""
    beyond = margins(eigenvalues, is_map)
    return np.sign(beyond) * (np.abs(beyond) > ON_BOUNDARY)


def rotations(eigenvalues: Spectra, is_map: bool) -> Array:
    """|Im λ|/|λ| for each eigenvalue, or |Im μ|/|μ − 1| for a map: 0 if real, 1 for a pure turn."""
    sizes = np.abs(eigenvalues - _no_change(is_map))
    return np.abs(eigenvalues.imag) / np.where(sizes > 0, sizes, 1.0)


def turning(eigenvalues: Spectra, is_map: bool) -> Mask:
    """Which eigenvalues are complex, by more than rounding."""
    return rotations(eigenvalues, is_map) > _COMPLEX


def overshoots(multipliers: Spectra) -> Array:
    """How far below 0 the lowest real multiplier is; −∞ if none is real."""
    depth: Array = np.where(multipliers.imag == 0, -multipliers.real, -np.inf).max(axis=-1)
    return depth


def classify(eigenvalues: Spectra, is_map: bool) -> Linearisation:
    """One equilibrium's stability, which is that of its least stable eigenvalue, and its kind."""
    side, turns = sides(eigenvalues, is_map), turning(eigenvalues, is_map)
    kind: Kind = "focus" if turns.any() else "node"
    if (side == 0).any():
        kind = "centre" if side.max() == 0 and turns[side == 0].all() else "degenerate"
    elif side.min() < side.max():
        kind = "saddle"
    ordered = tuple((np.sort_complex(eigenvalues) + 0.0).tolist())  # adding 0 turns −0 into 0
    return Linearisation(ordered, STABILITIES[int(side.max()) + 1], kind)


def crossing_name(eigenvalues: Spectra, is_map: bool) -> Crossing:
    """The bifurcation at which the least stable eigenvalue crosses the boundary."""
    leading = int(margins(eigenvalues, is_map).argmax())
    if rotations(eigenvalues, is_map)[leading] > _COMPLEX_AT_CROSSING:
        return "Neimark–Sacker" if is_map else "Hopf"
    return "flip" if is_map and eigenvalues[leading].real < 0 else "fold"
