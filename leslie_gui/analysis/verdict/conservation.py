"""What the ODE conserves, and whether the map does.

A linear total c·x is conserved if Σ cᵢ fᵢ is identically 0. With each fᵢ multiplied out into terms,
c lies in the left null space of the matrix of their coefficients.
"""

from collections import defaultdict

import numpy as np

from leslie_gui.analysis.verdict.accuracy import judged_starts, paired_steps
from leslie_gui.analysis.verdict.results import Conserved
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.patankar import PATANKAR
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr, number, symbol, total
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, terms_of
from leslie_gui.core.task import Task

_KEPT = 1e-9
_MOST = 6


@np.errstate(all="ignore")
def linear_totals(model: Model, values: Values) -> Array:
    """A basis of the conserved totals, as rows of coefficients in reduced echelon form."""
    n, moving = len(model.variables), {*model.variables, TIME}
    columns: dict[frozenset[tuple[Expr, float]], Array] = defaultdict(lambda: np.zeros(n))
    for row, equation in enumerate(model.equations):
        for term in terms_of(equation):
            shape = frozenset(pair for pair in term.powers if pair[0].symbols & moving)
            factor = Term(term.coefficient, tuple(p for p in term.powers if p not in shape)).expr()
            columns[shape][row] += float(evaluate(stable_forms([factor], ()), values)[0])
    matrix = np.array([c / np.abs(c).max() for c in columns.values() if c.any()]).reshape(-1, n)
    if not np.isfinite(matrix).all():
        return np.empty((0, n))
    # Rows of the identity, combined until every term cancels. Each keeps its own units.
    basis = np.eye(n)
    for column in matrix:
        sums = basis @ column
        sums[np.abs(sums) <= 1e-12 * (np.abs(basis) @ np.abs(column))] = 0.0
        if sums.any():
            pivot = int(np.flatnonzero(sums)[-1])
            basis = np.delete(basis - np.outer(sums / sums[pivot], basis[pivot]), pivot, axis=0)
    return np.array([row / row[np.flatnonzero(row)[0]] for row in basis]).reshape(-1, n)


def _total(model: Model, row: Array, digits: int = 17) -> Expr:
    pairs = zip(row.tolist(), model.variables, strict=True)
    return total(number(float(f"{c:.{digits}g}")) * symbol(name) for c, name in pairs)


@np.errstate(all="ignore")
def conservation(run: Run, scheme: Scheme, task: Task) -> tuple[Conserved, ...]:
    """Each quantity that the ODE conserves, with its drift under the map up to time T."""
    model = run.model
    rows = linear_totals(model, run.values)[:_MOST]
    names = [to_text(_total(model, row, 6)) for row in rows]
    exprs, sizes = ([_total(model, row) for row in own] for own in (rows, np.abs(rows)))
    if model.invariant is not None:
        names.append(" ".join(run.definition.invariant.split()))
        exprs.append(model.invariant)
    if not exprs:
        return ()

    def levels(times: Array | float, states: Array, which: list[Expr] = exprs) -> Array:
        at = dict(zip(model.variables, np.moveaxis(states, -2, 0), strict=True))
        return evaluate(stable_forms(which, model.variables), {**run.values, TIME: times, **at})

    starts = judged_starts(run)
    first = levels(run.t0, starts)
    # A total that starts at 0 is measured against its parts.
    parts = levels(run.t0, np.abs(starts), [*sizes, *exprs[len(rows) :]])
    units = np.where(np.abs(first) > 1e-9 * np.abs(parts), np.abs(first), np.abs(parts))
    units[units == 0] = 1.0
    drifts = np.zeros((2, len(exprs)))
    for _, times, *blocks in paired_steps(run, scheme, np.array([run.h]), task):
        known = np.isfinite(blocks[1]).all(axis=1) & np.isfinite(first)[:, None]
        for index, block in enumerate(blocks):
            change = np.abs(levels(times, block) - first[:, None]) / units[:, None]
            drifts[index] = np.maximum(drifts[index], np.where(known, change, 0.0).max(axis=(1, 2)))
    # From a start at rest nothing drifts, so one step from beside it is tried too.
    beside = np.where(starts == 0, 0.1 * np.abs(starts).max(), starts)[:, :1]
    beside = beside * np.linspace(1.05, 1.15, len(beside))[:, None]
    before = levels(run.t0, beside)

    def moved(by: Scheme) -> Array:
        later = build_system(model, by, run.values, run.t0).advance(beside, 1, task)
        change = np.abs(levels(run.t0 + run.h, later) - before)
        return np.asarray(change / np.maximum(units[:, :1], np.abs(before)))[:, 0]

    kept = ((drifts[0] <= _KEPT) & ~(moved(scheme) > _KEPT)) | scheme.is_flow
    keepers: list[Scheme | None] = [None] * len(exprs)
    if lost := [i for i in range(len(rows)) if not kept[i]]:
        # Every Runge–Kutta method keeps a total. Patankar's keeps populations positive too.
        positive = moved(PATANKAR) <= _KEPT if not model.signed else np.zeros(len(exprs), bool)
        for i in lost:
            keeper = PATANKAR if positive[i] else RK4
            keepers[i] = keeper if keeper.id != scheme.id else None
    return tuple(
        Conserved(name, bool(kept[i]), float(drifts[0, i]), i < len(rows), keepers[i])
        for i, name in enumerate(names)
        # A declared invariant may not be one, as after an edit of the equations.
        if i < len(rows) or (drifts[1, i] < 1e-5 and np.isfinite(first[i]).any())
    )
