"""A family of ODEs or maps: a model under one scheme, with one or two values set free.

A free value is a parameter or the step. Throughout this folder, `x` is a state and `at` holds the
free values. On the plane of some conserved totals, `x` has only the plane's free variables, and
`Family.whole` gives the state that is reported.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.differentiated import Differentiated
from leslie_gui.analysis.bifurcations.planes import keeps_totals, lineariser_on, restricted
from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.core.arrays import Array, Lanes, Range
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import Plane
from leslie_gui.core.schemes import ODE, Scheme
from leslie_gui.core.symbolic.expression import STEP

# The name and the value of each free value, at one point of the family.
NamedValues: TypeAlias = tuple[tuple[str, float], ...]

# A cycle has merged with one of a shorter period if it is this near to it, relative to its size.
COLLAPSED = 1e-4
# A range of steps from 0 begins at this share of its top, since at h = 0 every state is fixed.
_LEAST_STEP = 1e-4
# A scheme's formula may depend on the signs of terms, which it sees at so many values per range.
_SAMPLES_PER_RANGE = 9
# A range counts as at least this wide, relative to its ends, so that its unit is above rounding.
_LEAST_WIDTH = 1e-7
# What is left of a total for its dependent variable is Newton's error, below this share of it.
_NOTHING_LEFT = 1e-11
# A search at the present values is made this share of each beside it, lest it be a special one.
_BESIDE_PRESENT = 1.37e-5


class Family:
    """The model under one scheme, over `spans`. The scheme `exact` stands for the ODE itself.

    It lives on `plane`, unless the scheme loses the totals. `start` has all the variables.

    Raises SchemeError if the scheme does not apply.
    """

    def __init__(
        self,
        model: Model,
        scheme: Scheme,
        values: Mapping[str, float],
        spans: Mapping[str, Range],
        plane: Plane,
        start: Sequence[float],
    ) -> None:
        self.model = model
        self.scheme = ODE if scheme.is_flow else scheme
        self.values = values
        self.names = tuple(spans)  # of the free values
        self.spans = np.array([_usable_span(name, span) for name, span in spans.items()])
        along_each = np.linspace(self.spans[:, 0], self.spans[:, 1], _SAMPLES_PER_RANGE).T
        samples = self.lanes(np.array(list(itertools.product(*along_each))))
        middle = dict(self.named(self.spans.mean(axis=1)))
        self.loses_totals = not keeps_totals(model, self.scheme, plane, values, middle)
        self.plane = plane.without_totals if self.loses_totals else plane
        self.whole_start = start
        self.start = self.plane.project(np.array(start))
        self.field = restricted(scheme_field(model, self.scheme, samples), self.plane)
        self.eigenvalues = lineariser_on(self.plane, model, self.scheme, samples)
        self.is_map = self.field.is_map
        self.is_derived = self.is_map and not model.is_map  # a map that a scheme made from an ODE
        # The unit of each free value.
        self.widths = np.maximum(
            np.ptp(self.spans, axis=1), _LEAST_WIDTH * np.abs(self.spans).max(axis=1)
        )
        # The typical and the largest size of each variable, until `take_sizes` knows better.
        sizes = np.abs(self.plane.project(np.array(model.start)))
        self.sizes = self.largest = np.where(sizes > 0, sizes, 1.0)

    def along(self, index: int, at: Array) -> "Family":
        """The family in which only one free value varies, on the line through `at`."""
        span = {self.names[index]: tuple(self.spans[index])}
        return Family(
            self.model, self.scheme, self.values_at(at), span, self.plane, self.whole_start
        )

    def whole(self, x: Array, at: Array) -> Array:
        """States in all the variables, with tallies 0. `at` is one row, or one for each lane."""
        plane = self.plane
        if plane.is_trivial:
            return x
        lanes = at if at.ndim == 1 else at.reshape(len(at), *[1] * (x.ndim - 2), -1)
        values = {**self.values, **dict(zip(self.names, np.moveaxis(lanes, -1, 0), strict=True))}
        states, dependent = plane.lift(x, values), plane.indices(plane.dependent)
        is_error = np.abs(states[..., dependent]) < _NOTHING_LEFT * (
            np.abs(states) @ np.abs(plane.matrix).T
        )
        states[..., dependent] = np.where(is_error, 0.0, states[..., dependent])
        return states

    def take_sizes(self, states: Array) -> None:
        """Set each variable's sizes from its values other than 0 in these states, if it has any.

        The typical size is the geometric mean of the least and the median.
        """
        magnitudes = [
            np.abs(column[column != 0]) if column.any() else [size]
            for column, size in zip(states.T, self.sizes, strict=True)
        ]
        self.sizes = np.array([(min(sizes) * np.median(sizes)) ** 0.5 for sizes in magnitudes])
        self.largest = np.array([max(sizes) for sizes in magnitudes])

    @cached_property
    def rule(self) -> Differentiated:
        """The map, or the ODE's right-hand side if the family is no map."""
        return Differentiated(self.field.exprs, self.plane.free, self.names, self.values)

    @cached_property
    def ode(self) -> Differentiated:
        """The right-hand side of the ODE behind a scheme. With no scheme, this is the rule.

        It gives the equilibria that a scheme keeps more simply than the map does, and at any step.
        """
        if not self.is_derived:
            return self.rule
        rhs = restricted(model_field(self.model), self.plane).exprs
        return Differentiated(rhs, self.plane.free, self.names, self.values)

    @property
    def may_differ_from_ode(self) -> bool:
        """Whether this is a scheme whose fixed points need not be just the ODE's equilibria."""
        return self.is_derived and not self.scheme.keeps_fixed_points

    def lanes(self, at: Array) -> dict[str, Lanes]:
        """All values, with a lane for each row of `at`."""
        return {**self.values, **dict(zip(self.names, at.T, strict=True))}

    def values_at(self, at: Array) -> dict[str, float]:
        """All values, at one point of the family."""
        return {**self.values, **dict(self.named(at))}

    @property
    def present(self) -> Array:
        """The free values just beside those that the run has, and within their ranges."""
        at = np.array([self.values[name] for name in self.names])
        low, high = self.spans.T
        at = np.clip(at, low, high)
        shift = _BESIDE_PRESENT * np.minimum(np.where(at == 0, np.inf, np.abs(at)), self.widths)
        return np.asarray(np.where(at + shift < high, at + shift, at - shift))

    def at_shares(self, shares: Sequence[float]) -> Array:
        """The free values at these shares of their ranges, from 0 at the low end to 1."""
        return np.asarray(self.spans[:, 0] + np.ptp(self.spans, axis=1) * shares)

    def named(self, at: Array | Sequence[float]) -> NamedValues:
        return tuple(zip(self.names, map(float, at), strict=True))


def _usable_span(name: str, span: Range) -> Range:
    low, high = span
    return (_LEAST_STEP * high, high) if name == STEP and not low > 0 else span
