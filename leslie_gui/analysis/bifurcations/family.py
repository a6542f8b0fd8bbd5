"""An ODE or a map with one or two values set free, and its fixed points as a defining system."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.analysis.bifurcations.continuation import DefiningSystem, Node
from leslie_gui.analysis.equilibria.linearisation import Lineariser, Spectra, scheme_field
from leslie_gui.analysis.equilibria.normal_forms import Coefficients, coefficients
from leslie_gui.core.arrays import Array, Indices, Lanes, Range
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import ODE, Scheme
from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, Expr, symbol
from leslie_gui.core.symbolic.program import compile_program
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import short

_FAR = 1e5  # times a variable's largest size at the starts, where a branch has gone to infinity
COLLAPSED = 1e-4  # a cycle so near one of a shorter period has merged with it


class Differentiated:
    """Expressions in the variables and the free values, with their Jacobian by both."""

    def __init__(
        self,
        exprs: tuple[Expr, ...],
        variables: tuple[str, ...],
        free: tuple[str, ...],
        values: Mapping[str, float],
    ) -> None:
        self._given = exprs, variables, free, values
        program = compile_program(exprs + jacobian(exprs, variables + free), variables + free)
        self._function = program.bind(*evaluate(program.constants, values))

    def __call__(self, x: Array, at: Array, times: int = 1) -> tuple[Array, Array]:
        """The value and Jacobian, after so many iterations. Any lanes are the first axis."""
        n, total = x.shape[-1], None
        for _ in range(times):
            found = self._function(0.0, *x.T, *at.T)
            if x.ndim == 1:
                flat = np.array(found)
            else:
                flat = np.empty((len(x), len(found)))
                for column, entry in zip(flat.T, found, strict=True):
                    column[:] = entry
            x, step = flat[..., :n], flat[..., n:].reshape(*x.shape, -1)
            if total is not None:
                step, own = step[..., :n] @ total, step[..., n:]
                step[..., n:] += own
            total = step
        assert total is not None
        return x, total

    @cached_property
    def _tangent(self) -> "Differentiated":
        exprs, variables, free, values = self._given
        speeds = {name: symbol(f"#v{name}") for name in (*variables, *free)}
        names, n = tuple(speed.name for speed in speeds.values()), len(variables)
        both = *exprs, *directional(exprs, speeds)
        return Differentiated(both, variables + names[:n], free + names[n:], values)

    def curvature(self, x: Array, at: Array, way: Array, times: int) -> Array:
        """The Jacobian's derivative along a way in the variables and the free values."""
        n = len(x)
        rows = self._tangent(np.concatenate([x, way[:n]]), np.concatenate([at, way[n:]]), times)[1]
        return np.concatenate([rows[n:, :n], rows[n:, 2 * n : 2 * n + len(at)]], axis=1)


class Family:
    """The model under one scheme, over `spans`. `exact` stands for the ODE itself.

    Raises SchemeError if the scheme does not apply.
    """

    def __init__(
        self, model: Model, scheme: Scheme, values: Mapping[str, float], spans: Mapping[str, Range]
    ) -> None:
        self.model, self.scheme = model, ODE if scheme.is_flow else scheme
        self.values, self.names = values, tuple(spans)
        # At h = 0 every state is a fixed point.
        self.spans = np.array(
            [(a if a > 0 or k != STEP else 1e-4 * b, b) for k, (a, b) in spans.items()]
        )
        grid = np.array(
            list(itertools.product(*np.linspace(self.spans[:, 0], self.spans[:, 1], 9).T))
        )
        self.field = scheme_field(model, self.scheme, self.lanes(grid))
        self.eigenvalues = Lineariser(model, self.scheme, self.lanes(grid))
        self.is_map, self.is_derived = self.field.is_map, self.field.is_map and not model.is_map
        self.widths = np.maximum(np.ptp(self.spans, axis=1), 1e-7 * np.abs(self.spans).max(axis=1))
        self.sizes = self.largest = np.where(np.abs(model.start) > 0, np.abs(model.start), 1.0)

    def take_sizes(self, states: Array) -> None:
        """Set each variable's units from the equilibria that were found."""
        own = [
            np.abs(column[column != 0]) if column.any() else [size]
            for column, size in zip(states.T, self.sizes, strict=True)
        ]
        self.sizes = np.array([(min(sizes) * np.median(sizes)) ** 0.5 for sizes in own])
        self.largest = np.array([max(sizes) for sizes in own])

    @cached_property
    def rule(self) -> Differentiated:
        return Differentiated(self.field.exprs, self.model.variables, self.names, self.values)

    @cached_property
    def ode(self) -> Differentiated:
        """What vanishes at the equilibria that a scheme keeps: more simply, and at any step."""
        if not self.is_derived:
            return self.rule
        return Differentiated(self.model.rhs, self.model.variables, self.names, self.values)

    def lanes(self, at: Array) -> dict[str, Lanes]:
        """All values, with a lane for each row of `at`."""
        return {**self.values, **dict(zip(self.names, at.T, strict=True))}

    def place(self, shares: Sequence[float]) -> Array:
        return np.asarray(self.spans[:, 0] + np.ptp(self.spans, axis=1) * shares)

    def place_text(self, at: Array) -> str:
        pairs = zip(self.names, at.tolist(), strict=True)
        return ", ".join(f"{self.model.label(name)} = {short(value)}" for name, value in pairs)


@dataclass(frozen=True)
class FixedPoints(DefiningSystem):
    """Equilibria or k-cycles on one face. The unknowns are its variables, then the free values."""

    family: Family
    face: tuple[int, ...]  # the variables that are not 0
    period: int = 1
    of_ode: bool = False  # they are the ODE's equilibria, under a scheme or not

    @cached_property
    def box(self) -> dict[int, Range]:  # type: ignore[override]
        spans = enumerate(self.family.spans.tolist(), len(self.face))
        return {index: (low, high) for index, (low, high) in spans}

    @cached_property
    def _rows(self) -> Indices:
        return np.array(self.face, int)

    @cached_property
    def columns(self) -> Indices:
        """The unknowns' places among the variables and the free values."""
        n = len(self.family.sizes)
        return np.array([*self.face, *range(n, n + len(self.family.names))])

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        return self.family.sizes[self._rows], self.family.largest[self._rows]

    @property
    def balance(self) -> Differentiated:
        return self.family.ode if self.of_ode else self.family.rule

    def joined(self, x: Array, at: Array) -> Array:
        return np.concatenate([x[self._rows], at])

    def parted(self, u: Array) -> tuple[Array, Array]:
        """The whole state and the free values. Any lanes are the first axis."""
        x = np.zeros((*u.shape[:-1], len(self.family.sizes)))
        x[..., self._rows] = u[..., : len(self.face)]
        return x, u[..., len(self.face) :]

    def whole(self, x: Array, at: Array) -> tuple[Array, Array]:
        """The residual and its Jacobian for all the variables, on the face or not."""
        found, slopes = self.balance(x, at, self.period)
        return (found, slopes) if self.of_ode else (found - x, slopes - np.eye(*slopes.shape))

    def linearised(self, u: Array) -> tuple[Array, Array]:
        residual, slopes = self.whole(*self.parted(u))
        return residual[self._rows], slopes[self._rows][:, self.columns]

    def units(self, u: Array) -> Array:
        """Relative, and ever coarser far out, so that a branch soon reaches infinity."""
        x, (sizes, largest) = np.abs(u[: len(self.face)]), self._sizes
        units = (x + sizes) * (1.5 + np.log1p(x / largest))
        if self.period > 1 and not self.family.model.signed:
            # The rest of a cycle may hang on the logarithm of its trough.
            own = np.where(x > 0, x, sizes)
            units = np.minimum(units, own * np.minimum(3 + 2 * np.log1p(sizes / own), 15))
        return np.concatenate([units, self.family.widths])

    def equivalents(self, u: Array) -> list[Array]:
        later, at = self.orbits(u)[1:], self.parted(u)[1]
        return [self.joined(x, at) for x in later if not np.delete(x, self.face).any()]

    def orbits(self, u: Array) -> Array:
        """The states of the cycle. Any lanes are the first axis."""
        x, at = self.parted(u)
        states = [x]
        for _ in range(self.period - 1):
            states.append(self.family.rule(states[-1], at)[0])
        return np.stack(states, axis=-2)

    def admits(self, before: Array, u: Array) -> bool:
        """Not a negative population, nor a cycle that has passed through one of shorter period."""
        x, (sizes, largest), signed = u[: len(self.face)], self._sizes, self.family.model.signed
        if not ((np.abs(x) < _FAR * largest).all() and (signed or (x > 0).all())):
            return False
        if self.period == 1:
            return signed or bool((x > 1e-10 * sizes).all())
        old, new = self.orbits(before), self.orbits(u)
        units = np.abs(new).max(axis=0) + self.family.sizes
        for shift in (d for d in range(1, self.period) if self.period % d == 0):
            a, b = (((np.roll(orbit, shift, 0) - orbit) / units).ravel() for orbit in (old, new))
            if not (a @ b > 0 and np.abs(b).max() > COLLAPSED):
                return False
        return signed or bool(
            (new >= 0).all() and (new.max(axis=0)[self._rows] > 1e-7 * sizes).all()
        )

    def spectra(self, nodes: Sequence[Node], task: Task) -> Spectra:
        """The eigenvalues or multipliers, with NaN where there are none."""
        x, at = self.parted(np.array([node.u for node in nodes]))
        if self.period == 1:
            return self.family.eigenvalues(self.family.lanes(at), x, task, len(nodes) > 1)
        matrices = self.family.rule(x, at, self.period)[1][..., : x.shape[1]]
        found, known = np.full(x.shape, np.nan, complex), np.isfinite(matrices).all(axis=(1, 2))
        found[known] = np.linalg.eigvals(matrices[known])
        return found

    def coefficients(self, nodes: Sequence[Node], is_flip: bool) -> Coefficients:
        (x, at), family = self.parted(np.array([node.u for node in nodes])), self.family
        return coefficients(family.field, family.lanes(at), x, family.sizes, is_flip, self.period)
