"""The eigenvalues at an equilibrium, and the stability and kind that they give it."""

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
from leslie_gui.core.schemes import (
    EXACT,
    Scheme,
)
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.symbolic.solving.roots import solvers
from leslie_gui.core.task import Task

Spectra: TypeAlias = NDArray[np.complex128]  # eigenvalues along the last axis
Stability: TypeAlias = Literal["stable", "neutral", "unstable"]
Kind: TypeAlias = Literal["node", "focus", "saddle", "centre", "degenerate"]

ON_BOUNDARY = 1e-10
_BESIDE_AXIS = (1e-140, 1e-120)
# Enough rounds to halve the exponent of any step until it is within a factor of 2.
_RETREATS = 24
STABILITIES: tuple[Stability, ...] = ("stable", "neutral", "unstable")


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
    if model.is_map or scheme.is_flow:
        return model_field(model)
    return Field(scheme.discretise(model, values), model.variables, True, model.signed)


class Lineariser:
    """The eigenvalues of the ODE or of one scheme, for any lanes within `values`."""

    def __init__(self, model: Model, scheme: Scheme, values: Values) -> None:
        self._is_sampled = scheme is EXACT
        self._is_derived = not (model.is_map or scheme.is_flow)
        self._field = scheme_field(model, scheme, values)

    def __call__(self, values: Values, states: Array, task: Task, checked: bool = True) -> Spectra:
        """NaN where they overflow, or where they are `checked` and turn out to be rounding."""
        found = spectra(self._field, values, states, task, checked and self._is_derived)
        if self._is_sampled:
            with np.errstate(all="ignore"):
                found = np.exp(np.reshape(values[STEP], (-1, 1)) * found)
            found[~np.isfinite(found).all(axis=1)] = np.nan
        return found

    def last_known(self, values: Values, states: Array, task: Task) -> Spectra:
        """The eigenvalues; where a scheme's are lost, those at about the largest step that has any.

        They serve to classify, as losing the multipliers is no change of stability.
        """
        found = self(values, states, task)
        lanes = np.flatnonzero(np.isnan(found).any(axis=1) & self._is_derived)
        if not lanes.size:
            return found
        lost = np.log2(np.broadcast_to(values[STEP], len(states))[lanes])
        known = np.full(len(lanes), -np.inf)
        for attempt in range(_RETREATS):
            tried = np.where(np.isinf(known), lost - 2.0**attempt, (known + lost) / 2)
            going = (lost - known > 1) & (tried > -1000)
            if not going.any():
                break
            lanes, lost, known, tried = lanes[going], lost[going], known[going], tried[going]
            again = self({**select_lanes(values, lanes), STEP: 2**tried}, states[lanes], task)
            good = np.isfinite(again).all(axis=1)
            found[lanes[good]] = again[good]
            known, lost = np.where(good, tried, known), np.where(good, lost, tried)
        return found


def spectra(
    field: Field, values: Values, states: Array, task: Task, checked: bool = False
) -> Spectra:
    """The Jacobian's eigenvalues at each state (lanes × variables); NaN where there is none.

    A map's can be `checked`, so that nothing in them comes from rounding.
    """
    found = np.full(states.shape, np.nan, complex)
    if field.is_map:
        states = off_corners(field.exprs, field.variables, values, states.T).T
    for first in range(0, len(states), field.batch):
        task.check()
        part = slice(first, first + field.batch)
        slopes = jacobians(field, select_lanes(values, part), states[part])
        known = np.asarray((np.abs(slopes) < 1e300).all(axis=(1, 2)))
        found[part][known] = np.linalg.eigvals(slopes[known])
        if checked:
            again = _jittered(field, select_lanes(values, part), states[part], known)
            found[part] = reliable(found[part], slopes, again)
            found[part][_past_a_pole(field, select_lanes(values, part), states[part])] = np.nan
    return found


@np.errstate(all="ignore")
def _past_a_pole(field: Field, values: Values, states: Array) -> Mask:
    """Where an implicit step has multipliers only on paper, as backward Euler has for hλ > 1.

    On the way from h = 0 its matrix has been singular, so the states beside the equilibrium follow
    other branches, far from it.
    """
    past, n = np.zeros(len(states), bool), len(field.variables)
    for solver, whole in solvers(field.exprs):
        flat = evaluate(solver.matrices(whole), field.at(values, states)).T
        first, last = flat.reshape(len(states), 2, n, n).swapaxes(0, 1)
        known = np.isfinite(flat).all(axis=1) & (np.abs(np.linalg.det(first)) > 0)
        ratios = np.linalg.eigvals(np.linalg.solve(first[known], last[known]))
        past[known] |= ((ratios.real < 0) & (np.abs(ratios.imag) < -1e-7 * ratios.real)).any(axis=1)
    return past


def _jittered(field: Field, values: Values, states: Array, known: Mask) -> Array:
    """The Jacobians with other rounding errors, from beside an axis where they fail on it."""
    exprs = jittered_jacobian(field.exprs, field.variables)
    rows = evaluate(exprs, field.at(values, states)).T
    lanes = np.flatnonzero(np.isnan(rows).any(axis=1) & known)
    if lanes.size:
        beside = np.where(states[lanes] == 0, _BESIDE_AXIS[0], states[lanes])
        rows[lanes] = evaluate(exprs, field.at(select_lanes(values, lanes), beside)).T
    return rows.reshape(*states.shape, -1)


@np.errstate(all="ignore")
def jacobians(field: Field, values: Values, states: Array) -> Array:
    """The Jacobian at each equilibrium, with NaN in it where there is none."""
    later, slopes = _at_rest(field, values, states, states)
    unknown = np.isnan(slopes).any(axis=(1, 2)) & ~_has_moved(field, states, later)
    lanes = np.flatnonzero(unknown & (states == 0).any(axis=1))
    if lanes.size:
        slopes[lanes] = _limit(field, select_lanes(values, lanes), states[lanes], later[lanes])
    return slopes


def _at_rest(field: Field, values: Values, states: Array, probes: Array) -> tuple[Array, Array]:
    """The value and Jacobian at `probes`. The latter is NaN where the map leaves `states`."""
    later, slopes = field.linearise(values, probes)
    if field.is_map:
        slopes[_has_moved(field, states, later) | np.isnan(later).any(axis=1)] = np.nan
    return later, slopes


def _has_moved(field: Field, states: Array, later: Array) -> Mask:
    """Where a map's huge step has amplified the rounding in its fixed point."""
    sizes = np.abs(states)
    room = 1e-5 * np.where(sizes > 0, sizes, sizes.max(axis=1, keepdims=True)) + 1e-60
    return np.asarray((np.abs(later - states) > room).any(axis=1) & field.is_map)


def _limit(field: Field, values: Values, states: Array, later: Array) -> Array:
    """The Jacobian's limit at states on an axis, where a formula can fail, as for N·N^0.5.

    An entry is NaN unless all directions of approach agree. `later` is the value on the axis.
    """
    near, far = _BESIDE_AXIS
    count, n = states.shape
    tilt = np.geomspace(1, 30, n)
    # Hugging one axis shows up a slope such as P/√H.
    steep = np.geomspace(1e-150, 1e-66, n)
    offsets = np.array([np.full(n, near), far * tilt, far / tilt, steep, steep[::-1]])
    found = []
    for group in np.array_split(
        offsets, min(-(-len(offsets) * count // field.batch), len(offsets))
    ):
        lanes = np.tile(np.arange(count), len(group))
        there = states[lanes]
        shifts = np.where(there == 0, np.repeat(group, count, axis=0), 0.0)
        moved, slopes = _at_rest(field, select_lanes(values, lanes), there, there + shifts)
        if field.is_map:
            # y/(e^(−h) + y) is flat beside the axis once e^(−h) underflows, but only because it
            # has leapt on the way there. The slope must account for the rise.
            rise = np.abs(moved - np.where(np.isnan(later[lanes]), there, later[lanes]))
            explained = 2 * (np.abs(slopes) * shifts[:, None, :]).sum(axis=2)
            leapt = rise > explained + shifts.max(axis=1, keepdims=True)
            slopes[(leapt & (there == 0)).any(axis=1)] = np.nan
        found.append(slopes.reshape(len(group), count, n, n))
    first, *others = np.concatenate(found)
    doubt = np.abs(np.array(others) - first).max(axis=0)
    settled = doubt <= 1e-5 * np.abs(first) + 1e-9
    return np.where(settled, np.where(np.abs(first) < doubt, 0.0, first), np.nan)


def pinned(found: Spectra, zeros: NDArray[np.int_], is_map: bool) -> Spectra:
    """`found` with the `zeros` eigenvalues nearest 0 (for a map, nearest 1) made exactly that."""
    ranks = np.abs(found - is_map).argsort(axis=-1).argsort(axis=-1)
    return np.where((ranks < zeros[..., None]) & np.isfinite(found), complex(is_map), found)


def margins(found: Spectra, is_map: bool) -> Array:
    """How far each eigenvalue lies on the unstable side of the boundary, as a pure number."""
    sizes = np.abs(found)
    if is_map:
        return sizes - 1
    scales = sizes + 1e-4 * sizes.max(axis=-1, keepdims=True)
    return found.real / np.where(scales > 0, scales, 1.0)


def sides(found: Spectra, is_map: bool) -> Array:
    """−1 for each eigenvalue on the stable side, 1 on the unstable, and 0 on the boundary."""
    beyond = margins(found, is_map)
    return np.sign(beyond) * (np.abs(beyond) > ON_BOUNDARY)


def rotations(found: Spectra, is_map: bool) -> Array:
    """|Im λ|/|λ| for each eigenvalue, or |Im μ|/|μ − 1| for a map: 0 if real, 1 for a pure turn."""
    sizes = np.abs(found - is_map)
    return np.abs(found.imag) / np.where(sizes > 0, sizes, 1.0)


def turning(found: Spectra, is_map: bool) -> Mask:
    """Which eigenvalues are complex, beyond the 1e-8 by which rounding splits a double one."""
    return rotations(found, is_map) > 1e-7


def overshoots(found: Spectra) -> Array:
    """How far below 0 the lowest real multiplier is."""
    depth: Array = np.where(found.imag == 0, -found.real, -np.inf).max(axis=-1)
    return depth


def classify(found: Spectra, is_map: bool) -> Linearisation:
    side, turns = sides(found, is_map), turning(found, is_map)
    kind: Kind = "focus" if turns.any() else "node"
    if (side == 0).any():
        kind = "centre" if side.max() == 0 and turns[side == 0].all() else "degenerate"
    elif side.min() < side.max():
        kind = "saddle"
    ordered = tuple((np.sort_complex(found) + 0.0).tolist())
    return Linearisation(ordered, STABILITIES[int(side.max()) + 1], kind)


def crossing_name(found: Spectra, is_map: bool) -> str:
    """The name of the bifurcation at which the least stable eigenvalue crosses the boundary."""
    leading = int(margins(found, is_map).argmax())
    if rotations(found, is_map)[leading] > 1e-4:
        return "Neimark–Sacker" if is_map else "Hopf"
    return "flip" if is_map and found[leading].real < 0 else "fold"
