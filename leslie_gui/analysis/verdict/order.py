"""Whether a scheme is consistent with the ODE, of what order, and if not, which term differs.

A map F is consistent if F = x and ∂F/∂h = f at h = 0, which is tested with exact derivatives at
seeded states. Its order is p if the error of one step falls as h^(p + 1), measured against many
small Runge–Kutta steps. Where ∂F/∂h − f is not 0, it is fitted by a few terms of either equation.

The states lie on the plane of the first start's conserved totals, since a scheme may use them.
"""

import math
from collections.abc import Sequence

import numpy as np

from leslie_gui.analysis.equilibria.scheme_planes import imposed_plane
from leslie_gui.analysis.verdict.accuracy import ode_alone
from leslie_gui.analysis.verdict.results import Jump, Order, TermFactors, WrongRate, WrongTerms
from leslie_gui.analysis.verdict.trials import reference
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.own_schemes import probes
from leslie_gui.core.models.totals import plane_through
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.calculus import directional, jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME, Expr, substitute, symbol
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, terms_of
from leslie_gui.core.task import Task

# The seeded states.
_STATES = 48
_LARGEST_PEAK = 1e20  # a variable that goes higher has escaped, and is sized by its start instead
_ABSENT_START = 1e-3  # of its peak: stands for the start of a variable that starts at 0
_STRETCH = 1.7  # takes the probes, which lie from 0.2 to 0.9, to both sides of 1
# A scheme may find a variable as a total less the others, with the rounding of that total. So a
# variable's errors are measured against its size plus this share of the most that the total allows.
_SHARE_OF_TOTAL = 1e-3
_SAME_LEVEL = 1e-9  # a parameter this near to a total's level, relatively, may stand for it

# The test of consistency.
_SLOWEST_RATE = 1e-12  # per unit of time; keeps the time scale finite where nothing moves
_TINY_STEP = 1e-7  # of the fastest time scale: stands for h = 0 where a formula is undefined there
_JUMP = 1e-5  # the relative change in a variable at h = 0 that shows F ≠ x
_SAME_RATE = 1e-8  # how far ∂F/∂h may be from f, relative to the size of f's terms
_SAME_RATE_NEARBY = 1e-4  # likewise, where ∂F/∂h had to be taken at the tiny step
_UNDERFLOW = 1e-300  # added to sizes that may be 0

# The measurement of the order.
_LARGEST_STEP = 0.5  # of the fastest time scale
_HALVINGS = 26  # how many steps are tried, each half the one before
_SUBSTEPS = 32  # of RK4, which stand for the ODE over one step
_NOISE = 2e-12  # a smaller relative error of one step is rounding
_STEADY = 0.2  # the most by which the last two slopes of log error against log h may differ
_QUANTILE = 0.25  # of the slopes over the states, since a kink may lower a few
_SHORT_OF_WHOLE = 0.3  # a slope this far below a whole number still counts as that number

# The search for the terms that differ.
_MOST_CANDIDATES = 60  # terms that are tried
_FIT_STATES = 4 * _MOST_CANDIDATES
_FIT_STEP = 1e-9  # in units of time: stands for h = 0, as the tiny step does above
_LEAST_DIFFERENCE = 1e-4  # of the rates: a state where they differ by less gets no more weight
_EXPLAINED = 1e-7  # the relative residual below which the terms account for the difference
_MOST_NAMED = 4  # more terms than this explain nothing to a reader
_FACTOR_DECIMALS = 6  # to which a fitted factor is rounded, so that an absent term's is 0

_orders: Memo[Order] = Memo(64)


def order_of(run: Run, scheme: Scheme, task: Task) -> Order:
    """The order that a built-in scheme declares, or else the measured one, cached."""
    if scheme.order is not None or scheme.is_flow or run.model.is_map:
        return Order(scheme.order)
    ode = ode_alone(run).ignoring(Part.LATER_STARTS | Part.CRITERIA)
    return _orders.get((ode.key(), scheme), lambda: _measured(ode, scheme, task))


def _seeded_states(run: Run, scheme: Scheme, count: int, task: Task) -> dict[str, Array]:
    """`count` values of each variable and of the time, at which to compare scheme and ODE.

    The first half lie around the most that each variable reaches along the ODE, where no term is
    lost beside a tiny start. The others lie anywhere between that and the start, on a log scale.
    All are then brought to the plane through the start.
    """
    start, peak = np.abs(run.starts[0]), reference(run, task).peak[:, 0]
    fallback = np.where(start > 0, start, start.max() or 1)
    peak = np.where((peak > 0) & (peak < _LARGEST_PEAK), peak, fallback)
    shares = np.random.default_rng(1958).random((count, len(start)))
    shares[: (count + 1) // 2] = 0
    sizes = peak * np.where(start > 0, start / peak, _ABSENT_START) ** shares
    sizes *= np.where(np.array(run.starts[0]) < 0, -_STRETCH, _STRETCH)
    unscaled = probes(run.model.variables, {}, count)
    sizes *= np.column_stack([unscaled[name] for name in run.model.variables])
    states = imposed_plane(run, scheme).nearest(sizes, run.model.signed)
    return dict(zip(run.model.variables, states.T, strict=True)) | {TIME: unscaled[TIME] + run.t0}


def _error_scales(run: Run, scheme: Scheme, x: Array) -> Array:
    """What an error in each variable is relative to, at the states `x` (variables × states)."""
    weights = np.abs(imposed_plane(run, scheme).matrix)[:, :, None]
    most = np.where(weights > 0, (weights * np.abs(x)).sum(axis=1, keepdims=True) / weights, 0.0)
    return np.asarray(np.abs(x) + _SHARE_OF_TOTAL * most.max(axis=0, initial=0.0))


@np.errstate(all="ignore")
def _measured(run: Run, scheme: Scheme, task: Task) -> Order:
    """Test that F = x and ∂F/∂h = f at h = 0, and if so measure the order."""
    model, names = run.model, run.model.variables
    at: Values = {**run.parameters, **_seeded_states(run, scheme, _STATES, task)}
    rule, x = scheme.discretise(model, run.values), np.array([at[name] for name in names])
    f = evaluate(model.rhs, at)
    slopes = evaluate(jacobian(model.rhs, names), at).reshape(len(names), *x.shape)
    # |f| + Σ|x ∂f/∂x| is about the size of f's terms, even where they cancel.
    term_sizes = np.abs(f) + np.nansum(np.abs(slopes * x), axis=1)
    # A forcing is taken to change at a rate of about 1.
    least_rate = 1 + _SLOWEST_RATE if model.depends_on_time else _SLOWEST_RATE
    fastest_rate = np.fmax((term_sizes / np.abs(x)).max(axis=0), least_rate)
    image, speed = _at_zero_step(rule, at, _TINY_STEP / fastest_rate)
    scales = _error_scales(run, scheme, x)
    jumps = (np.abs(image - x) > _JUMP * scales).any(axis=1)
    if jumps.any():
        return Order(0, Jump(names[int(jumps.argmax())]))
    defined_at_zero = np.isfinite(evaluate(directional(rule, {STEP: ONE}), {**at, STEP: 0.0}))
    room = np.where(defined_at_zero, _SAME_RATE, _SAME_RATE_NEARBY) * term_sizes + _UNDERFLOW
    differs = (np.abs(speed - f) > room).any(axis=1)
    if differs.any():
        # A variable that is found from a total only passes on the slip of another.
        own = differs & ~_found_from_totals(rule, at, names, _TINY_STEP / fastest_rate)
        index = int((own if own.any() else differs).argmax())
        slip = _wrong_terms(run, scheme, index, task) or _wrong_rate(run, scheme, index, task)
        return Order(0, slip)
    errors = _step_errors(model, rule, at, _LARGEST_STEP / fastest_rate, task)
    return _from_errors((errors / scales[:, None]).max(axis=0))


def _found_from_totals(
    rule: tuple[Expr, ...], at: Values, names: tuple[str, ...], tiny: Array
) -> Mask:
    """The variables that are put back at h = 0 when the state is moved off its plane."""
    off = {name: _STRETCH * at[name] for name in names}
    x = np.array(list(off.values()))
    image, _ = _at_zero_step(rule, {**at, **off}, tiny)
    return np.asarray((np.abs(image - x) > _JUMP * np.abs(x)).any(axis=1))


def _at_zero_step(rule: tuple[Expr, ...], at: Values, tiny: Array | float) -> list[Array]:
    """F and ∂F/∂h at h = 0, or at a `tiny` step where they are undefined there."""
    exprs = [*rule, *directional(rule, {STEP: ONE})]
    exact, near = (evaluate(exprs, {**at, STEP: step}) for step in (0.0, tiny))
    return np.split(np.where(np.isfinite(exact), exact, near), 2)


def _step_errors(
    model: Model, rule: tuple[Expr, ...], at: Values, largest: Array, task: Task
) -> Array:
    """The error of one step, as variables × halvings × states."""
    steps = (largest * 0.5 ** np.arange(_HALVINGS)[:, None]).ravel()
    lanes = {k: np.tile(v, _HALVINGS) if np.ndim(v) else v for k, v in at.items()}
    start = np.array([lanes[name] for name in model.variables])
    fine = {**lanes, STEP: steps / _SUBSTEPS}
    ode = build_system(model, RK4, fine, lanes[TIME], compile_map=False)
    solved = ode.advance(start, _SUBSTEPS, task)
    mapped = evaluate(rule, {**lanes, STEP: steps})
    return np.asarray(np.abs(mapped - solved)).reshape(len(start), _HALVINGS, -1)


def _from_errors(errors: Array) -> Order:
    """The order p, from the power p + 1 at which the errors fall until rounding hides them."""
    defined = np.isfinite(errors[-1])
    if defined.any() and not (errors[:, defined] > _NOISE).any():
        return Order(None, exact=True)
    powers = []
    for at_state in errors.T:
        slopes = np.log2(at_state[:-1] / at_state[1:])[at_state[1:] > _NOISE]
        if len(slopes) > 1 and abs(slopes[-1] - slopes[-2]) < _STEADY:
            powers.append(slopes[-1])
    if not powers:
        return Order(None)
    order = math.floor(np.quantile(powers, _QUANTILE) + _SHORT_OF_WHOLE) - 1
    return Order(order if order > 0 else None)


def _rates(run: Run, scheme: Scheme, index: int, at: Values) -> tuple[Array, Array]:
    """One variable's rate of change at each state: the scheme's as h → 0, and the ODE's."""
    _, speed = _at_zero_step(scheme.discretise(run.model, run.values), at, _FIT_STEP)
    return speed[index], evaluate(run.model.rhs, at)[index]


def _wrong_terms(run: Run, scheme: Scheme, index: int, task: Task) -> WrongTerms | None:
    """The few terms that account for ∂F/∂h − f in the variable at `index`; None if no few do."""
    model = run.model
    ode_terms = model.terms[model.variables[index]]
    candidates = _candidates(run, scheme, ode_terms)
    # Parameters vary too, so that terms which differ only in them can be told apart.
    varied = probes((), _apart_from_the_plane(run, scheme), _FIT_STATES)
    at: Values = {**run.parameters, **varied, **_seeded_states(run, scheme, _FIT_STATES, task)}
    speed, f = _rates(run, scheme, index, at)
    difference = speed - f
    columns = evaluate(stable_forms([term.expr() for term in candidates], model.variables), at)
    known = np.isfinite(difference) & np.isfinite(columns).all(axis=0)
    weights = 1 / (
        np.abs(difference) + _LEAST_DIFFERENCE * (np.abs(speed) + np.abs(f)) + _UNDERFLOW
    )
    changes = _sparse_fit((difference * weights)[known], (columns * weights)[:, known])
    if not 0 < len(changes) <= _MOST_NAMED:
        return None
    in_ode = {frozenset(term.powers): term.coefficient for term in ode_terms}
    terms = []
    for column, change in changes.items():
        term = candidates[column]
        factor = in_ode.get(frozenset(term.powers), 0.0)
        terms.append(TermFactors(term, factor, round(factor + change, _FACTOR_DECIMALS)))
    return WrongTerms(model.variables[index], tuple(terms))


def _apart_from_the_plane(run: Run, scheme: Scheme) -> dict[str, float]:
    """The parameters that are no part of a total: neither in a weight, nor equal to its level."""
    plane = plane_through(run.model, run.values, run.starts[0], run.parameters)
    in_weights = {name for row in plane.weight_formulas for w in row for name in w.symbols}
    levels = imposed_plane(run, scheme).levels
    return {
        name: value
        for name, value in run.parameters.items()
        if name not in in_weights
        and not any(math.isclose(value, level, rel_tol=_SAME_LEVEL) for level in levels)
    }


def _wrong_rate(run: Run, scheme: Scheme, index: int, task: Task) -> WrongRate:
    """The two rates of the variable at `index`, at one seeded state."""
    variables, seeded = run.model.variables, _seeded_states(run, scheme, 1, task)
    speed, f = _rates(run, scheme, index, {**run.parameters, **seeded})
    state = tuple(float(seeded[name][0]) for name in variables)
    return WrongRate(variables[index], state, ode=float(f[0]), scheme=float(speed[0]))


def _candidates(run: Run, scheme: Scheme, ode_terms: Sequence[Term]) -> list[Term]:
    """The terms that may differ, each with coefficient 1.

    They are the ODE's, and then the scheme's without their primes and their factors of the step.
    """
    model = run.model
    posed = scheme.equations(model, run.values)
    of_the_step = {STEP}  # and the helpers that depend on it, such as a denominator φ
    for name, expr in posed.where:
        if expr.symbols & of_the_step:
            of_the_step.add(name)
    helpers = {name: expr for name, expr in posed.where if name not in of_the_step}
    unprimed = {later(name): symbol(name) for name in model.variables}
    sides = [side for equation in posed.equations for side in equation]
    sides = substitute(substitute(sides, helpers), unprimed)
    dropped = {*of_the_step, *helpers}
    candidates: dict[object, Term] = {}
    for term in (*ode_terms, *(term for side in sides for term in terms_of(side))):
        powers = tuple((base, power) for base, power in term.powers if not base.symbols & dropped)
        candidates.setdefault(frozenset(powers), Term(1.0, powers))
    return list(candidates.values())[:_MOST_CANDIDATES]


def _sparse_fit(target: Array, columns: Array) -> dict[int, float]:
    """Multiples of some `columns`, by their indices, that sum to `target`; empty if none do.

    It is a fit by least squares, from which each column is dropped in turn if the rest will do.
    """
    sizes = np.linalg.norm(columns, axis=1)
    if len(target) < 2 * len(columns) or not np.isfinite(sizes).all():
        return {}
    units = columns / (sizes[:, None] + _UNDERFLOW)

    def multiples(chosen: list[int]) -> Array:
        return np.asarray(np.linalg.lstsq(units[chosen].T, target)[0])

    def fits(chosen: list[int]) -> bool:
        residual = target - multiples(chosen) @ units[chosen]
        return bool(np.linalg.norm(residual) / np.linalg.norm(target) < _EXPLAINED)

    chosen = list(range(len(columns)))
    if not fits(chosen):
        return {}
    # The last are dropped first, so that of two terms that are alike the ODE's stays.
    for column in reversed(range(len(columns))):
        fewer = [other for other in chosen if other != column]
        if fewer and fits(fewer):
            chosen = fewer
    return dict(zip(chosen, (multiples(chosen) / sizes[chosen]).tolist(), strict=True))
