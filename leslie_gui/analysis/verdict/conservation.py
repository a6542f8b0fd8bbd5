"""What the ODE conserves, and whether the map does."""

import numpy as np

from leslie_gui.analysis.equilibria.lines import run_plane
from leslie_gui.analysis.verdict.accuracy import judged_starts, paired_steps
from leslie_gui.analysis.verdict.results import Conserved, Invariant, Total
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.models.totals import linear_totals
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.patankar import PATANKAR
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

KEPT = 1e-9  # the largest relative change in a quantity that counts as conserved
_TRULY_INVARIANT = 1e-5  # the relative drift along the ODE past which a declared invariant is none
_MOST_TOTALS = 6  # that are judged
_STARTS_AT_ZERO = 1e-9  # a total is 0 if it is a smaller share of the sizes of its parts

# The state beside the first start, from which one more step is tried.
_IN_PLACE_OF_ZERO = 0.1  # of the largest start
_PUSHES = (1.05, 1.15)  # the first and last variables are multiplied by these, others in between


@np.errstate(all="ignore")
def conservation(run: Run, scheme: Scheme, task: Task) -> tuple[Conserved, ...]:
    """Each quantity that the ODE conserves, with its drift under the map up to time T."""
    model = run.model
    rows = linear_totals(model, run.values)[:_MOST_TOTALS]
    quantities: list[Total | Invariant] = [Total(model.variables, tuple(r.tolist())) for r in rows]
    if model.invariant is not None:
        quantities.append(Invariant(run.definition.invariant))
    if not quantities:
        return ()
    gauge = _Gauge(run, rows)
    drifts, ode_drifts = gauge.drifts(scheme, task)
    # From a start at rest nothing drifts, so one step from beside it is tried too.
    kept = ((drifts <= KEPT) & ~(gauge.change_beside(scheme, task) > KEPT)) | scheme.is_flow
    lost_totals = np.flatnonzero(~kept[: len(rows)]).tolist()
    keepers = _keepers(gauge, lost_totals, scheme, task)
    # A declared invariant may not be one, as after an edit of the equations.
    holds_in_ode = (ode_drifts < _TRULY_INVARIANT) & np.isfinite(gauge.at_starts).any(axis=1)
    return tuple(
        Conserved(quantity, bool(kept[i]), float(drifts[i]), keepers.get(i))
        for i, quantity in enumerate(quantities)
        if isinstance(quantity, Total) or holds_in_ode[i]
    )


class _Gauge:
    """Measures changes in the totals with these rows of coefficients, and then in any invariant."""

    def __init__(self, run: Run, rows: Array) -> None:
        self.run = run
        variables, invariant = run.model.variables, run.model.invariant

        def with_invariant(weights: Array) -> list[Expr]:
            totals = [Total(variables, tuple(row.tolist())).expr() for row in weights]
            return totals if invariant is None else [*totals, invariant]

        self._exprs = with_invariant(rows)
        self._starts = judged_starts(run)
        self.at_starts = self._levels(self._exprs, run.t0, self._starts)  # quantities × starts
        # A change is relative to the level at the start; if that is 0, to the sizes of its parts.
        sizes = np.abs(self.at_starts)
        parts = np.abs(self._levels(with_invariant(np.abs(rows)), run.t0, np.abs(self._starts)))
        self._units = np.where(sizes > _STARTS_AT_ZERO * parts, sizes, parts)
        self._units[self._units == 0] = 1.0

    def _levels(self, exprs: list[Expr], times: Array | float, states: Array) -> Array:
        """Each expression's value at the states, whose last axis but one is the variables."""
        variables = self.run.model.variables
        at = dict(zip(variables, np.moveaxis(states, -2, 0), strict=True))
        return evaluate(stable_forms(exprs, variables), {**self.run.values, TIME: times, **at})

    def drifts(self, scheme: Scheme, task: Task) -> Array:
        """Each quantity's largest relative change up to T: a row for the map, one for the ODE."""
        first, units = self.at_starts[:, None], self._units[:, None]
        drifts = np.zeros((2, len(self._exprs)))
        for _, times, mapped, solved in paired_steps(
            self.run, scheme, np.array([self.run.h]), task
        ):
            known = np.isfinite(solved).all(axis=1) & np.isfinite(first)
            for row, states in enumerate((mapped, solved)):
                change = np.abs(self._levels(self._exprs, times, states) - first) / units
                drifts[row] = np.maximum(drifts[row], np.where(known, change, 0.0).max(axis=(1, 2)))
        return drifts

    def change_beside(self, scheme: Scheme, task: Task) -> Array:
        """Each quantity's relative change in one step, from beside the first start on its plane."""
        run, starts = self.run, self._starts
        beside = np.where(starts == 0, _IN_PLACE_OF_ZERO * np.abs(starts).max(), starts)[:, :1]
        beside = beside * np.linspace(*_PUSHES, len(beside))[:, None]
        beside = run_plane(run).nearest(beside.T, run.model.signed).T
        later = build_system(run.model, scheme, run.values, run.t0).advance(beside, 1, task)
        before = self._levels(self._exprs, run.t0, beside)
        change = np.abs(self._levels(self._exprs, run.t0 + run.h, later) - before)
        return np.asarray(change / np.maximum(self._units[:, :1], np.abs(before)))[:, 0]


def _keepers(gauge: _Gauge, lost: list[int], scheme: Scheme, task: Task) -> dict[int, Scheme]:
    """For each total that `scheme` has lost, by its index, another scheme that keeps it.

    Every Runge–Kutta method keeps a total. Patankar's is preferred where it does, since it keeps
    populations positive too.
    """
    keepers: dict[int, Scheme] = dict.fromkeys(lost, RK4)
    if lost and not gauge.run.model.signed:
        changes = gauge.change_beside(PATANKAR, task)
        keepers |= {index: PATANKAR for index in lost if changes[index] <= KEPT}
    return {index: keeper for index, keeper in keepers.items() if keeper.id != scheme.id}
