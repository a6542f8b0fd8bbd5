"""A family of ODEs or maps: a model under one scheme, with one or two values set free.

A free value is a parameter or the step. Throughout this folder, `x` is a state and `at` holds the
free values.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.differentiated import Differentiated
from leslie_gui.analysis.equilibria.linearisation import Lineariser, scheme_field
from leslie_gui.core.arrays import Array, Lanes, Range
from leslie_gui.core.models.model import Model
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


class Family:
    """The model under one scheme, over `spans`. The scheme `exact` stands for the ODE itself.

    Raises SchemeError if the scheme does not apply.
    """

    def __init__(
        self, model: Model, scheme: Scheme, values: Mapping[str, float], spans: Mapping[str, Range]
    ) -> None:
        self.model = model
        self.scheme = ODE if scheme.is_flow else scheme
        self.values = values
        self.names = tuple(spans)  # of the free values
        self.spans = np.array([_usable_span(name, span) for name, span in spans.items()])
        along_each = np.linspace(self.spans[:, 0], self.spans[:, 1], _SAMPLES_PER_RANGE).T
        samples = self.lanes(np.array(list(itertools.product(*along_each))))
        self.field = scheme_field(model, self.scheme, samples)
        self.eigenvalues = Lineariser(model, self.scheme, samples)
        self.is_map = self.field.is_map
        self.is_derived = self.is_map and not model.is_map  # a map that a scheme made from an ODE
        # The unit of each free value.
        self.widths = np.maximum(
            np.ptp(self.spans, axis=1), _LEAST_WIDTH * np.abs(self.spans).max(axis=1)
        )
        # The typical and the largest size of each variable, until `take_sizes` knows better.
        self.sizes = self.largest = np.where(np.abs(model.start) > 0, np.abs(model.start), 1.0)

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
        return Differentiated(self.field.exprs, self.model.variables, self.names, self.values)

    @cached_property
    def ode(self) -> Differentiated:
        """The right-hand side of the ODE behind a scheme. With no scheme, this is the rule.

        It gives the equilibria that a scheme keeps more simply than the map does, and at any step.
        """
        if not self.is_derived:
            return self.rule
        return Differentiated(self.model.rhs, self.model.variables, self.names, self.values)

    @property
    def may_differ_from_ode(self) -> bool:
        """Whether this is a scheme whose fixed points need not be just the ODE's equilibria."""
        return self.is_derived and not self.scheme.keeps_fixed_points

    def lanes(self, at: Array) -> dict[str, Lanes]:
        """All values, with a lane for each row of `at`."""
        return {**self.values, **dict(zip(self.names, at.T, strict=True))}

    def at_shares(self, shares: Sequence[float]) -> Array:
        """The free values at these shares of their ranges, from 0 at the low end to 1."""
        return np.asarray(self.spans[:, 0] + np.ptp(self.spans, axis=1) * shares)

    def named(self, at: Array | Sequence[float]) -> NamedValues:
        return tuple(zip(self.names, map(float, at), strict=True))


def _usable_span(name: str, span: Range) -> Range:
    low, high = span
    return (_LEAST_STEP * high, high) if name == STEP and not low > 0 else span
