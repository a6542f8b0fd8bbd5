"""The direction of a flip, Neimark–Sacker or Hopf bifurcation, from its normal form.

A is the Jacobian, and B and C the forms of the second and third derivatives, all exact. q and p are
the critical right and left eigenvectors, with ⟨q, q⟩ = ⟨p, q⟩ = 1. With R(z) = (zI − A)⁻¹:

- Flip: ⟨p, C(q,q,q) + 3B(q, R(1) B(q,q))⟩/6, supercritical if positive.
- Neimark–Sacker at μ: Re(μ̄ ⟨p, C(q,q,q̄) + 2B(q, R(1) B(q,q̄)) + B(q̄, R(μ²) B(q,q))⟩)/2,
  supercritical if negative.
- Hopf at iω: the same without μ̄, and with R(0) and R(2iω).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import symbol, walk
from leslie_gui.core.symbolic.program import Program, compile_program

Criticality: TypeAlias = Literal["supercritical", "subcritical", "degenerate"]

# Third derivatives are up to 27 times as long.
_MAX_OPERATIONS = 4000


@dataclass(frozen=True)
class Direction:
    """Both are None where the bifurcation has no direction, or it could not be computed."""

    coefficient: float | None = None
    criticality: Criticality | None = None


@lru_cache(maxsize=32)
def _jet(field: Field, order: int) -> Program:
    """The field on 2^order blocks: block b is the derivative along the directions in b's bits."""
    exprs, names = list(field.exprs), list(field.variables)
    for level in range(order):
        speeds = {name: symbol(f"#{level}{name}") for name in names}
        exprs += directional(exprs, speeds)
        names += [speed.name for speed in speeds.values()]
    return compile_program(tuple(exprs), tuple(names))


@dataclass(frozen=True)
class _Forms:
    """The derivatives of the field, or of a map's iterate, at states (lanes × variables)."""

    field: Field
    values: Values
    states: Array
    period: int

    def __call__(self, *vectors: Spectra) -> Spectra:
        program, (lanes, n) = _jet(self.field, len(vectors)), self.states.shape
        step = program.bind(*evaluate(program.constants, self.values))
        blocks = [list(self.states.T), *[[np.zeros(lanes)] * n] * (2 ** len(vectors) - 1)]
        for level, vector in enumerate(vectors):
            blocks[2**level] = list(vector.T)
        rows = tuple(row for block in blocks for row in block)
        for _ in range(self.period):
            rows = step(0.0, *rows)
        return np.array([np.broadcast_to(row, lanes) for row in rows[-n:]], complex).T

    def jacobians(self) -> Array:
        states, product = self.states, np.eye(self.states.shape[1])
        for _ in range(self.period):
            states, slopes = self.field.linearise(self.values, states)
            product = slopes @ product
        return product


@dataclass(frozen=True)
class Coefficients:
    """For each lane. An error is infinite where the normal form does not apply."""

    values: Array
    errors: Array
    is_flip: bool

    @property
    def signs(self) -> Array:
        """1 for supercritical, −1 for subcritical, and 0 for neither."""
        signs = np.where(np.abs(self.values) > self.errors, np.sign(self.values), 0.0)
        return signs if self.is_flip else -signs

    def direction(self) -> Direction:
        """In the first lane."""
        value = float(self.values[0]) + 0.0 if np.isfinite(self.values[0]) else None
        names: dict[float, Criticality] = {1: "supercritical", -1: "subcritical", 0: "degenerate"}
        return Direction() if np.isnan(self.errors[0]) else Direction(value, names[self.signs[0]])


@np.errstate(all="ignore")
def coefficients(
    field: Field, values: Values, states: Array, sizes: Array, is_flip: bool, period: int = 1
) -> Coefficients:
    """At states on a flip, or else on a Neimark–Sacker or Hopf bifurcation.

    `sizes` are typical of the variables. Errors are NaN if the field is too long to differentiate.
    """
    if len(walk(field.exprs)) > _MAX_OPERATIONS:
        return Coefficients(unknown := np.full(len(states), np.nan), unknown, is_flip)
    forms, sizes = _Forms(field, values, states, period), np.abs(states) + sizes
    matrices = forms.jacobians()
    known = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    matrices = np.where(known[:, None, None], matrices, 0.0)
    spectra, critical, q, p = _critical(matrices, is_flip, field.is_map)
    pace = np.abs(critical - field.is_map)

    def resolved(shift: Spectra, vector: Spectra) -> Spectra:
        apart = np.abs(spectra - shift[:, None]).min(axis=1) > 1e-7 * pace
        identity = np.eye(states.shape[1])
        shifted = np.where(
            apart[:, None, None], shift[:, None, None] * identity - matrices, identity
        )
        found = np.linalg.solve(shifted, np.nan_to_num(vector)[..., None])[..., 0]
        return np.where(apart[:, None] & np.isfinite(vector), found, np.nan)

    rest = np.full(len(states), complex(field.is_map))
    if is_flip:
        parts = [forms(q, q, q) / 6, forms(q, resolved(rest, forms(q, q))) / 2]
    else:
        twice, other = critical**2 if field.is_map else 2 * critical, q.conj()
        parts = [forms(q, q, other) / 2, forms(q, resolved(rest, forms(q, other)))]
        parts.append(forms(other, resolved(twice, forms(q, q))) / 2)
    turn = critical.conj() if field.is_map and not is_flip else 1.0
    terms = p * np.array(parts)
    found = (turn * terms.sum(axis=(0, 2))).real
    # Rounding in the terms, and beside that in a field that is linear but for its rounding.
    natural = pace * np.abs(q / sizes).max(axis=1) ** 2
    errors = 1e-8 * np.abs(terms).sum(axis=(0, 2)) + 1e-13 * natural
    applies = known & np.isfinite(found) & ~_jumps(forms, sizes, q)
    # Beside a double eigenvalue p is nearly at right angles to q, and so is long.
    applies &= np.abs(p * sizes).max(axis=1) * np.abs(q / sizes).max(axis=1) < 1e6
    if not is_flip:
        applies &= critical.imag > 1e-6 * pace
        for order in (3, 4) * field.is_map:  # a strong resonance adds a term of the same size
            applies &= np.abs(critical - np.exp(2j * np.pi / order)) > 1e-7
    return Coefficients(np.where(known, found, np.nan), np.where(applies, errors, np.inf), is_flip)


def _critical(
    matrices: Array, is_flip: bool, is_map: bool
) -> tuple[Spectra, Spectra, Spectra, Spectra]:
    """All eigenvalues; the critical one; q; and the row that gives ⟨p, ·⟩."""
    spectra, rights = (np.asarray(part, complex) for part in np.linalg.eig(matrices))
    again, lefts = np.linalg.eig(matrices.swapaxes(1, 2))
    off = np.abs(np.abs(spectra) - 1 if is_map else spectra.real)
    chosen = (np.abs(spectra + 1) if is_flip else np.where(spectra.imag > 0, off, np.inf)).argmin(1)
    lanes = np.arange(len(matrices))
    critical, q = spectra[lanes, chosen], rights[lanes, :, chosen]
    p = lefts[lanes, :, np.abs(again - critical[:, None]).argmin(axis=1)]
    # With a second critical eigenvalue, as where a centre doubles, there is no such normal form.
    double = (np.abs(spectra - critical[:, None]) < 1e-5 * np.abs(critical - is_map)[:, None]).sum(
        1
    )
    return spectra, critical, q, p / np.where(double > 1, np.nan, (p * q).sum(axis=1))[:, None]


def _jumps(forms: _Forms, sizes: Array, q: Spectra) -> Mask:
    """Whether a derivative changes about as much over a short span as over a long one."""
    jumps = np.zeros(len(q), bool)
    if not is_piecewise(forms.field):
        return jumps
    # An absent species can only be approached from above, and rests where it is.
    way = sizes * np.linspace(1, 0.37, q.shape[1]) * ((forms.states != 0) | forms.field.signed)
    beside = [
        _Forms(forms.field, forms.values, forms.states + nudge * way, forms.period)
        for nudge in (1e-8, -1e-8, 1e-5, -1e-5)
    ]
    for order in 1, 2, 3:
        up, down, far_up, far_down = (own(*[q] * order) / sizes for own in beside)
        least = 0.3 * np.abs(far_up - far_down) + 1e-6 * np.abs(up).max(axis=1, keepdims=True)
        jumps |= (np.abs(up - down) > least).any(axis=1)
    return jumps
