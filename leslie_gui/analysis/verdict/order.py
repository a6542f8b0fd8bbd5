"""Whether a scheme is consistent with the ODE, of what order, and if not, which term differs.

A map F is consistent if F = x and ∂F/∂h = f at h = 0, which is tested with exact derivatives at
seeded states. Its order is p if the error of one step falls as h^(p + 1), measured against many
small Runge–Kutta steps. Where ∂F/∂h − f is not 0, it is fitted by a few terms of either equation.
"""

import math

import numpy as np

from leslie_gui.analysis.verdict.accuracy import ode_alone
from leslie_gui.analysis.verdict.results import Order
from leslie_gui.analysis.verdict.trials import reference
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.own_schemes import probes
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME, Expr, substitute, symbol
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, sum_of, terms_of
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import short

_STATES, _HALVINGS, _SUBSTEPS = 48, 26, 32
_NOISE, _SAME = 2e-12, 1e-8
_MOST_CANDIDATES, _MOST_NAMED = 60, 4


_orders: Memo[Order] = Memo(64)


def order_of(run: Run, scheme: Scheme, task: Task) -> Order:
    if scheme.order is not None or scheme.is_flow or run.model.is_map:
        return Order(scheme.order)
    ode = ode_alone(run).ignoring(Part.LATER_STARTS | Part.CRITERIA)
    return _orders.get((ode.key(), scheme), lambda: _measured(ode, scheme, task))


def _states(run: Run, count: int, task: Task) -> dict[str, Array]:
    """Around the most that each variable reaches, where no term is lost beside a trace of a start.

    The second half lie anywhere between that and the start.
    """
    start, peak = np.abs(run.starts[0]), reference(run, task).peak[:, 0]
    peak = np.where((peak > 0) & (peak < 1e20), peak, np.where(start > 0, start, start.max() or 1))
    shares = np.random.default_rng(1958).random((count, len(start)))
    shares[: (count + 1) // 2] = 0
    sizes = peak * np.where(start > 0, start / peak, 1e-3) ** shares
    sizes *= np.where(np.array(run.starts[0]) < 0, -1.7, 1.7)
    scales = dict(zip(run.model.variables, sizes.T, strict=True))
    found = probes(run.model.variables, {}, count)
    return {k: v * scales[k] if k != TIME else v + run.t0 for k, v in found.items()}


@np.errstate(all="ignore")
def _measured(run: Run, scheme: Scheme, task: Task) -> Order:
    model, names = run.model, run.model.variables
    at: Values = {**run.parameters, **_states(run, _STATES, task)}
    rule, x = scheme.discretise(model, run.values), np.array([at[name] for name in names])
    f = evaluate(model.rhs, at)
    slopes = evaluate(jacobian(model.rhs, names), at).reshape(len(names), *x.shape)
    reach = np.abs(f) + np.nansum(np.abs(slopes * x), axis=1)
    fastest = np.fmax((reach / np.abs(x)).max(axis=0), 1e-12 + model.depends_on_time)
    image, speed = _first_order(rule, at, 1e-7 / fastest)
    for name, old, new in zip(names, x, image, strict=True):
        if (np.abs(new - old) > 1e-5 * np.abs(old)).any():
            return Order(0, f"{later(name)} does not tend to {name} as {model.step_name} → 0")
    exactly = np.isfinite(evaluate(directional(rule, {STEP: ONE}), {**at, STEP: 0.0}))
    differs = np.abs(speed - f) > np.where(exactly, _SAME, 1e-4) * reach + 1e-300
    if differs.any():
        return Order(0, _slip(run, scheme, int(differs.any(axis=1).argmax()), task))
    return _from_errors(_errors(model, rule, at, 0.5 / fastest, task))


def _first_order(rule: tuple[Expr, ...], at: Values, tiny: Array | float) -> list[Array]:
    """F and ∂F/∂h at h = 0, or at a `tiny` step where they are undefined there."""
    exprs = [*rule, *directional(rule, {STEP: ONE})]
    exact, near = (evaluate(exprs, {**at, STEP: step}) for step in (0.0, tiny))
    return np.split(np.where(np.isfinite(exact), exact, near), 2)


def _errors(model: Model, rule: tuple[Expr, ...], at: Values, largest: Array, task: Task) -> Array:
    """The relative error of one step, as halvings × states."""
    steps = (largest * 0.5 ** np.arange(_HALVINGS)[:, None]).ravel()
    lanes = {k: np.tile(v, _HALVINGS) if np.ndim(v) else v for k, v in at.items()}
    start = np.array([lanes[name] for name in model.variables])
    fine = {**lanes, STEP: steps / _SUBSTEPS}
    exact = build_system(model, RK4, fine, lanes[TIME], compile_map=False)
    true = exact.advance(start, _SUBSTEPS, task)
    found = evaluate(rule, {**lanes, STEP: steps})
    return np.asarray(np.abs((found - true) / start).max(axis=0)).reshape(_HALVINGS, -1)


def _from_errors(errors: Array) -> Order:
    """The order that the last halvings above rounding show. A kink may lower it at a few states."""
    defined = np.isfinite(errors[-1])
    if defined.any() and not (errors[:, defined] > _NOISE).any():
        return Order(None, exact=True)
    powers = []
    for own in errors.T:
        slopes = np.log2(own[:-1] / own[1:])[own[1:] > _NOISE]
        if len(slopes) > 1 and abs(slopes[-1] - slopes[-2]) < 0.2:
            powers.append(slopes[-1])
    if not powers:
        return Order(None)
    return Order(max(math.floor(np.quantile(powers, 0.25) + 0.3) - 1, 0) or None)


@np.errstate(all="ignore")
def _slip(run: Run, scheme: Scheme, index: int, task: Task) -> str:
    model, name = run.model, run.model.variables[index]
    ode = terms_of(model.equations[index])
    shapes = _candidates(run, scheme, ode)
    count = 4 * _MOST_CANDIDATES
    # Parameters vary too, so that terms which differ only in them can be told apart.
    at = probes((), run.parameters, count) | _states(run, count, task)
    rule = scheme.discretise(model, run.values)
    speed, f = _first_order(rule, at, 1e-9)[1][index], evaluate(model.rhs, at)[index]
    columns = evaluate(stable_forms([shape.expr() for shape in shapes], model.variables), at)
    known = np.isfinite(speed - f) & np.isfinite(columns).all(axis=0)
    lead = f"in d{name}/dt, as {model.step_name} → 0, it"
    weights = 1 / (np.abs(speed - f) + 1e-4 * (np.abs(speed) + np.abs(f)) + 1e-300)
    if changes := _explained(((speed - f) * weights)[known], (columns * weights)[:, known]):
        own = {frozenset(term.powers): term.coefficient for term in ode}
        pairs = [(shapes[k], own.get(frozenset(shapes[k].powers), 0.0), c) for k, c in changes]
        before = _text([shape * Term(old) for shape, old, _ in pairs])
        after = _text([shape * Term(round(old + change, 6)) for shape, old, change in pairs])
        if before and after:
            return f"{lead} has {after} where the ODE has {before}"
        return f"{lead} lacks the ODE's {before}" if before else f"{lead} has an extra {after}"
    start: Values = {**run.parameters, **_states(run, 1, task)}
    mapped = _first_order(rule, start, 1e-9)[1][index, 0]
    place = ", ".join(
        f"{x} = {short(float(np.ravel(start[x])[0]), 3)}" for x in model.variables[:4]
    )
    true = evaluate(model.rhs, start)[index, 0]
    return f"{lead} gives {short(mapped)} at {place}, where the ODE gives {short(true)}"


def _text(terms: list[Term]) -> str:
    kept = [term for term in terms if term.coefficient]
    return to_text(sum_of(kept)).replace("-", "−") if kept else ""


def _candidates(run: Run, scheme: Scheme, ode: list[Term]) -> list[Term]:
    """The ODE's terms, and the scheme's without their primes and their factors of the step."""
    model = run.model
    unprimed = {later(name): symbol(name) for name in model.variables}
    posed = scheme.equations(model, run.values)
    stepwise = {STEP}
    for name, expr in posed.where:
        stepwise |= {name} if expr.symbols & stepwise else set()
    plain = {name: expr for name, expr in posed.where if name not in stepwise}
    sides = substitute(substitute([x for pair in posed.equations for x in pair], plain), unprimed)
    found: dict[object, Term] = {}
    for term in (*ode, *(term for side in sides for term in terms_of(side))):
        powers = tuple(pair for pair in term.powers if not pair[0].symbols & {*stepwise, *plain})
        found.setdefault(frozenset(powers), Term(1.0, powers))
    return list(found.values())[:_MOST_CANDIDATES]


def _explained(difference: Array, columns: Array) -> list[tuple[int, float]]:
    """A few columns, with the multiples of them that sum to the difference; none if no few do."""
    sizes = np.linalg.norm(columns, axis=1)
    if len(difference) < 2 * len(columns) or not np.isfinite(sizes).all():
        return []
    units = columns / (sizes[:, None] + 1e-300)

    def misfit(chosen: list[int]) -> tuple[float, Array]:
        weights = np.linalg.lstsq(units[chosen].T, difference)[0]
        rest = np.linalg.norm(difference - weights @ units[chosen]) / np.linalg.norm(difference)
        return float(rest), weights

    # The scheme's terms go first, so that of two alike the ODE's stays.
    chosen = list(range(len(columns)))
    if not misfit(chosen)[0] < 1e-7:
        return []
    for k in reversed(range(len(columns))):
        fewer = [other for other in chosen if other != k]
        chosen = fewer if fewer and misfit(fewer)[0] < 1e-7 else chosen
    weights = misfit(chosen)[1] / sizes[chosen]
    return list(zip(chosen, weights.tolist(), strict=True)) * (len(chosen) <= _MOST_NAMED)
