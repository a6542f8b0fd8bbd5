"""The direction of a flip, Neimark–Sacker or Hopf bifurcation, from its normal form.

A is the Jacobian, and B and C the forms of the second and third derivatives, all exact. q and p are
the critical right and left eigenvectors, with ⟨q, q⟩ = ⟨p, q⟩ = 1. With R(z) = (zI − A)⁻¹:

- Flip: ⟨p, C(q,q,q) + 3B(q, R(1) B(q,q))⟩/6, supercritical if positive.
- Neimark–Sacker at μ: Re(μ̄ ⟨p, C(q,q,q̄) + 2B(q, R(1) B(q,q̄)) + B(q̄, R(μ²) B(q,q))⟩)/2,
  supercritical if negative.
- Hopf at iω: the same without μ̄, and with R(0) and R(2iω).
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.analysis.equilibria.smoothness import is_piecewise, jumps
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import symbol, walk
from leslie_gui.core.symbolic.program import Program, compile_program

Criticality: TypeAlias = Literal["supercritical", "subcritical", "degenerate"]

# A longer field is not differentiated, as its third derivatives are up to 27 times as long.
_MAX_OPERATIONS = 4000

# These three are shares of the pace: |λ| for the critical eigenvalue, or |μ − 1| for a map.
_DOUBLE = 1e-5  # Another eigenvalue this near to the critical one makes it double.
_SINGULAR = 1e-7  # R(z) does not exist if an eigenvalue is this near to z.
_LEAST_FREQUENCY = 1e-6  # A critical eigenvalue with a smaller imaginary part is real.
# A multiplier this near to a third or fourth root of 1 is at a strong resonance, where the normal
# form has a further term of the same order.
_RESONANT = 1e-7
_STRONG_RESONANCES = (3, 4)
# The most that |p||q| may be, with each variable on its own scale. Beside a double eigenvalue p is
# nearly at right angles to q, and so is long.
_MAX_CONDITION = 1e6

# A coefficient's error is this share of the sizes of the terms that it sums,
_TERM_ERROR = 1e-8
# plus this share of its natural size, for a field that is linear but for its rounding.
_LINEAR_ERROR = 1e-13

# A piecewise field's derivatives are compared on both sides of the state, at these two distances,
# as shares of each variable's size.
_NEAR = 1e-8
_FAR = 1e-5


@dataclass(frozen=True)
class Direction:
    """The normal form's coefficient, and what its sign means.

    Both are None where the bifurcation has no direction, or it could not be computed.
    """

    coefficient: float | None = None
    criticality: Criticality | None = None


@lru_cache(maxsize=32)
def _jet(field: Field, order: int) -> Program:
    """A program that carries a state through the field, with its derivatives up to this order.

    Its inputs and outputs are 2^order blocks of n values. Block 0 is the state, and block b is the
    mixed derivative along those directions whose bits are set in b. So it can be iterated.
    """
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
        """A u, B(u, v) or C(u, v, w) in each lane, for one, two or three vectors."""
        lanes, n = self.states.shape
        program = _jet(self.field, len(vectors))
        step = program.bind(*evaluate(program.constants, self.values))
        blocks = [list(np.zeros((n, lanes))) for _ in range(2 ** len(vectors))]
        blocks[0] = list(self.states.T)
        for level, vector in enumerate(vectors):
            blocks[2**level] = list(vector.T)
        rows = tuple(row for block in blocks for row in block)
        for _ in range(self.period):
            rows = step(0.0, *rows)
        return np.array([np.broadcast_to(row, lanes) for row in rows[-n:]], complex).T

    def jacobians(self) -> Array:
        """A in each lane: the product of the Jacobians along one period."""
        states, product = self.states, np.eye(self.states.shape[1])
        for _ in range(self.period):
            states, slopes = self.field.linearise(self.values, states)
            product = slopes @ product
        return product


@dataclass(frozen=True)
class Coefficients:
    """The normal form's coefficient in each lane, and a bound on its error.

    An error is infinite where the normal form does not apply, and NaN if it was not computed.
    """

    values: Array
    errors: Array
    is_flip: bool

    @property
    def signs(self) -> Array:
        """1 for supercritical, −1 for subcritical, and 0 for neither."""
        signs = np.where(np.abs(self.values) > self.errors, np.sign(self.values), 0.0)
        return signs if self.is_flip else -signs

    def direction(self) -> Direction:
        """The direction in the first lane. Where the normal form fails it is degenerate."""
        if np.isnan(self.errors[0]):
            return Direction()
        value = float(self.values[0]) + 0.0 if np.isfinite(self.values[0]) else None
        names: dict[float, Criticality] = {1: "supercritical", -1: "subcritical", 0: "degenerate"}
        return Direction(value, names[self.signs[0]])


@dataclass(frozen=True)
class _LinearPart:
    """The Jacobian A in each lane, with its critical eigenvalue and that one's eigenvectors."""

    matrices: Array
    spectra: Spectra  # all the eigenvalues
    critical: Spectra
    pace: Array  # the critical eigenvalue's distance from 0, or for a map from 1
    q: Spectra
    p: Spectra  # the row that gives ⟨p, ·⟩; NaN if the critical eigenvalue is double

    def resolvent(self, z: Spectra, vector: Spectra) -> Spectra:
        """R(z) times the vector; NaN in a lane where z is an eigenvalue."""
        regular = np.abs(self.spectra - z[:, None]).min(axis=1) > _SINGULAR * self.pace
        identity = np.eye(self.matrices.shape[1])
        shifted = z[:, None, None] * identity - self.matrices
        # A double eigenvalue is known to few digits, so z may be one although it seems apart.
        regular &= np.isfinite(np.linalg.slogdet(np.nan_to_num(shifted)).logabsdet)
        solvable = np.where(regular[:, None, None], shifted, identity)
        solution = np.linalg.solve(solvable, np.nan_to_num(vector)[..., None])[..., 0]
        return np.where(regular[:, None] & np.isfinite(vector), solution, np.nan)


@np.errstate(all="ignore")
def coefficients(
    field: Field, values: Values, states: Array, sizes: Array, is_flip: bool, period: int = 1
) -> Coefficients:
    """The coefficients at states on a flip, or else on a Neimark–Sacker or Hopf bifurcation.

    A variable's scale is its size in the state plus its entry in `sizes`. With a `period`, the
    states are points of a map's cycles of that length.
    """
    if len(walk(field.exprs)) > _MAX_OPERATIONS:
        unknown = np.full(len(states), np.nan)
        return Coefficients(unknown, unknown, is_flip)
    forms, scales = _Forms(field, values, states, period), np.abs(states) + sizes
    matrices = forms.jacobians()
    known = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    linear = _linear_part(np.where(known[:, None, None], matrices, 0.0), is_flip, field.is_map)
    vectors = _flip_vectors(forms, linear) if is_flip else _rotation_vectors(forms, linear)
    terms = linear.p * np.array(vectors)
    phase = linear.critical.conj() if field.is_map and not is_flip else 1.0
    coefficient = (phase * terms.sum(axis=(0, 2))).real

    scaled_q = np.abs(linear.q / scales).max(axis=1)
    natural_size = linear.pace * scaled_q**2
    errors = _TERM_ERROR * np.abs(terms).sum(axis=(0, 2)) + _LINEAR_ERROR * natural_size
    applies = known & np.isfinite(coefficient) & ~_is_kinked(forms, scales, linear.q)
    applies &= np.abs(linear.p * scales).max(axis=1) * scaled_q < _MAX_CONDITION
    if not is_flip:
        applies &= _rotates_freely(linear, field.is_map)
    return Coefficients(
        np.where(known, coefficient, np.nan), np.where(applies, errors, np.inf), is_flip
    )


def _at_rest(is_map: bool) -> float:
    """The eigenvalue of a direction in which nothing moves."""
    return 1.0 if is_map else 0.0


def _linear_part(matrices: Array, is_flip: bool, is_map: bool) -> _LinearPart:
    """The critical eigenvalue is that nearest −1, or the upper one of the pair nearest neutral."""
    spectra, rights = (np.asarray(part, complex) for part in np.linalg.eig(matrices))
    left_spectra, lefts = np.linalg.eig(matrices.swapaxes(1, 2))
    if is_flip:
        distances = np.abs(spectra + 1)
    else:
        from_neutral = np.abs(np.abs(spectra) - 1 if is_map else spectra.real)
        distances = np.where(spectra.imag > 0, from_neutral, np.inf)
    lanes, chosen = np.arange(len(matrices)), distances.argmin(axis=1)
    critical, q = spectra[lanes, chosen], rights[lanes, :, chosen]
    p = lefts[lanes, :, np.abs(left_spectra - critical[:, None]).argmin(axis=1)]
    pace = np.abs(critical - _at_rest(is_map))
    # With a second critical eigenvalue, as where a centre doubles, there is no such normal form.
    multiplicity = (np.abs(spectra - critical[:, None]) < _DOUBLE * pace[:, None]).sum(axis=1)
    p = p / np.where(multiplicity > 1, np.nan, (p * q).sum(axis=1))[:, None]
    return _LinearPart(matrices, spectra, critical, pace, q, p)


def _flip_vectors(forms: _Forms, linear: _LinearPart) -> list[Spectra]:
    """The vectors whose products with p sum to a flip's coefficient."""
    q = linear.q
    rest = np.full(len(q), _at_rest(forms.field.is_map), complex)
    return [forms(q, q, q) / 6, forms(q, linear.resolvent(rest, forms(q, q))) / 2]


def _rotation_vectors(forms: _Forms, linear: _LinearPart) -> list[Spectra]:
    """Likewise for a Neimark–Sacker or Hopf bifurcation, before the factor μ̄ and the real part."""
    q, q_bar, is_map = linear.q, linear.q.conj(), forms.field.is_map
    rest = np.full(len(q), _at_rest(is_map), complex)
    second_harmonic = linear.critical**2 if is_map else 2 * linear.critical
    return [
        forms(q, q, q_bar) / 2,
        forms(q, linear.resolvent(rest, forms(q, q_bar))),
        forms(q_bar, linear.resolvent(second_harmonic, forms(q, q))) / 2,
    ]


def _rotates_freely(linear: _LinearPart, is_map: bool) -> Mask:
    """Where the critical eigenvalue is complex, and for a map at no strong resonance."""
    rotates = linear.critical.imag > _LEAST_FREQUENCY * linear.pace
    if is_map:
        for order in _STRONG_RESONANCES:
            rotates &= np.abs(linear.critical - np.exp(2j * np.pi / order)) > _RESONANT
    return rotates


def _is_kinked(forms: _Forms, scales: Array, q: Spectra) -> Mask:
    """Where the first, second or third derivative along q jumps at the state."""
    kinked = np.zeros(len(q), bool)
    if not is_piecewise(forms.field):
        return kinked
    # The variables move by arbitrary unequal shares, so as not to slide along a kink such as x = y.
    # An absent species could only be approached from above, and stays where it is.
    movable = (forms.states != 0) | forms.field.signed
    direction = scales * np.linspace(1, 0.37, q.shape[1]) * movable
    beside = [
        replace(forms, states=forms.states + nudge * direction)
        for nudge in (_NEAR, -_NEAR, _FAR, -_FAR)
    ]
    for vectors in [q], [q, q], [q, q, q]:
        kinked |= jumps(*(nudged(*vectors) / scales for nudged in beside))
    return kinked
