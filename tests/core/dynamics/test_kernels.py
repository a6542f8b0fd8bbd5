"""The compiled kernels give what NumPy and LSODA give."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest

from leslie_gui.core.dynamics.kernels import calls, supply
from leslie_gui.core.dynamics.maps import CompiledMap, Map
from leslie_gui.core.dynamics.ode.solver import Solver
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.schemes import (
    EXACT,
    MAP,
    SCHEMES,
)
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.symbolic.expression import STEP, call, symbol
from leslie_gui.core.symbolic.operations import FUNCTIONS, OPERATIONS
from leslie_gui.core.task import Cancelled, Task
from tests.sampling import sampled
from tests.sessions import built_in, typed

# Enough for the vectorised kernel, two tiles and a remainder.
WIDE = 301
MAPS = [scheme for scheme in SCHEMES.values() if not scheme.is_flow]
ODES = [name for name, definition in catalogue().items() if definition.kind == "ode"]


@pytest.fixture
def both_ways(monkeypatch):
    """What `work` returns without kernels and with them, having checked which did it."""
    used, share_out = [], calls._share_out
    monkeypatch.setattr(calls, "_share_out", lambda *args: used.append(share_out(*args)))

    def run(work):
        used.clear()
        monkeypatch.setattr(supply, "WORTH_WAITING", math.inf)
        plain = work()
        assert not used
        monkeypatch.setattr(supply, "WORTH_WAITING", 0)
        compiled = work()
        assert used
        return plain, compiled

    return run


def orbits(session, scheme, lanes=1, steps=20, spread=0.2):
    """Seeded starts and values for each lane, advanced in two stretches."""
    random = np.random.default_rng(5)

    def varied(value):
        return value * (1 + spread * random.uniform(-1, 1, lanes))

    values = {name: varied(value) for name, value in session.values.items()}
    state = np.array([varied(x) for x in session.starts[0]])
    system = build_system(session.model, scheme, values, t0=0.3)
    out = np.empty((steps, *state.shape))
    state = system.advance(state, 7, Task(), out=out[:7])
    end = system.advance(state, steps - 7, Task(), first=7, out=out[7:])
    np.testing.assert_allclose(end, out[-1], rtol=1e-12)
    return out


@pytest.mark.parametrize("name", sampled(catalogue(), 3))
def test_each_model_under_a_scheme_in_turn(both_ways, name):
    session, index = built_in(name), list(catalogue()).index(name)
    scheme, lanes = MAPS[index % len(MAPS)], (1, WIDE)[index % 2]
    try:
        plain, compiled = both_ways(lambda: orbits(session, scheme, lanes))
    except SchemeError as refusal:
        other = refusal.alternative
        plain, compiled = both_ways(lambda: orbits(session, other, lanes))
    assert np.isfinite(plain[0]).all()
    np.testing.assert_allclose(compiled, plain, rtol=1e-8, atol=1e-200)


@pytest.mark.parametrize("name", ODES)
def test_each_ode(both_ways, name):
    plain, compiled = both_ways(lambda: orbits(built_in(name), EXACT, lanes=3))
    assert np.isfinite(plain).all()
    np.testing.assert_allclose(compiled, plain, rtol=1e-7, atol=1e-11)


@pytest.mark.parametrize("lanes", [60, 100_000])
def test_each_operation_on_awkward_numbers(both_ways, lanes):
    numbers = [0.0, 1, -1, 2, -2, 0.5, -3, 2.5, -0.3, 1e-310, 1e-200, 700, -740, 1e300, np.inf]
    pairs = np.array(list(itertools.product([*numbers, -np.inf, np.nan], repeat=2))).T
    x, y = symbol("x0"), symbol("x1")
    internal = {"part", "exponent", "exp2", "polygamma", "besselj", "bessely", "besseli"}
    names = sorted(OPERATIONS.keys() - internal)
    exprs = tuple(call(op, *(x, y, -x)[: FUNCTIONS.get(op, 2 - (op == "neg"))]) for op in names)
    system = CompiledMap(exprs, tuple(f"x{i}" for i in range(len(names))), {STEP: 1.0})
    state = np.resize(pairs, (len(names), pairs.shape[1]))

    def work():
        parts = np.split(state, range(lanes, state.shape[1], lanes), axis=1)
        return np.hstack([system.advance(part, 1, Task()) for part in parts])

    for name, plain, compiled in zip(names, *both_ways(work), strict=True):
        # The libraries differ on infinite powers, and on the gamma function beside its poles.
        usual = np.isfinite(pairs[0]) & (pairs[0] != 1e-310) | (name not in ("pow", "lgamma"))
        np.testing.assert_allclose(
            compiled[usual], plain[usual], rtol=2e-13, atol=1e-320, err_msg=name
        )


def test_the_vectorised_exp_and_log_are_good_to_the_last_bits(both_ways):
    random = np.random.default_rng(1)
    logs = np.concatenate([random.uniform(-700, 700, 20_000), random.normal(0, 0.3, 20_000)])
    state = np.array([logs, np.exp(logs)])
    exprs = call("exp", symbol("x")), call("log", symbol("y"))
    system = CompiledMap(exprs, ("x", "y"), {STEP: 1.0})
    _, compiled = both_ways(lambda: system.advance(state, 1, Task()))
    true = [[Decimal(x).exp() for x in state[0]], [Decimal(y).ln() for y in state[1]]]
    np.testing.assert_array_max_ulp(compiled, np.array(true, float), 1)


def test_the_vectorised_power_is_within_two_ulps_however_large_it_is(both_ways):
    random = np.random.default_rng(2)
    # Near √2 the series converges most slowly.
    logs = [random.uniform(-700, 700, 2000), random.normal(0, 0.3, 2000)]
    logs = np.concatenate([*logs, random.uniform(0.33, 0.36, 2000), random.normal(0, 1e-9, 500)])
    sizes = random.uniform(-1, 1, len(logs)) * random.choice([1, 30, 700], len(logs))
    state = np.array([np.exp(logs), sizes / logs])
    system = CompiledMap((call("pow", symbol("x"), symbol("y")),) * 2, ("x", "y"), {STEP: 1.0})
    _, compiled = both_ways(lambda: system.advance(state, 1, Task()))
    true = [(Decimal(x).ln() * Decimal(y)).exp() for x, y in state.T]
    np.testing.assert_array_max_ulp(compiled[0], np.array(true, float), 2)


@pytest.mark.parametrize("scheme", [SENO, RK4, EXACT])
@pytest.mark.parametrize(
    "equations",
    [
        {"x": "if(x < y, 1, -x) * 0.1 + max(0, 1 - x)", "y": "abs(x - 2) - min(y, 3)"},
        {"x": 1.5, "y": "x*y/(x + y) - y^2"},
        {"x": "(1 + sin(3*t))*x - x^2", "y": "t - y"},
    ],
    ids=["branches", "constant", "time"],
)
def test_typed_models(both_ways, equations, scheme):
    session = typed(equations, h=0.05, initial={"x": 0.2, "y": 3.5})
    plain, compiled = both_ways(lambda: orbits(session, scheme, 2 if scheme == EXACT else WIDE))
    assert np.isfinite(plain).all()
    np.testing.assert_allclose(compiled, plain, rtol=1e-8)


@pytest.mark.parametrize("lanes", [1, WIDE])
@pytest.mark.parametrize("step", ["3.9*x*(1 - x)", "0.99 - 1.3*sqrt(x*x + 0.001)/0.7 + x/50"])
def test_a_chaotic_orbit_of_plain_arithmetic_keeps_its_bits_in_a_kernel(both_ways, step, lanes):
    """IEEE 754 fixes the results of +, −, ×, ÷ and √, as long as none are fused or reordered."""
    session = typed({"x": step}, kind="map", signed=True, initial={"x": 0.2})
    plain, compiled = both_ways(lambda: orbits(session, MAP, lanes, 2000))
    assert len(np.unique(plain[:, 0, 0])) == 2000
    np.testing.assert_array_equal(compiled, plain)


@pytest.mark.parametrize("lanes", [1, WIDE])
def test_each_step_of_a_chaotic_orbit_with_exp_is_right_to_rounding(both_ways, lanes):
    """The orbits themselves part wherever NumPy's exp and the kernel's differ in the last bit."""
    session = typed({"x": "x*exp(3*(1 - x))"}, kind="map", initial={"x": 0.2})
    for found in both_ways(lambda: orbits(session, MAP, lanes, 2000)[:, 0, -1]):
        true = [Decimal(x) * Decimal(3 * (1 - x)).exp() for x in found[:-1]]
        # An ulp of exp is up to two of the product, which is then rounded.
        np.testing.assert_array_max_ulp(found[1:], np.array(true, float), 3)


def test_a_function_with_no_kernel_stays_with_numpy(monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", 0)
    session = typed({"x": "besselj(0, x)"}, kind="map", initial={"x": 2.404825557695773})
    assert orbits(session, MAP, spread=0)[:2, 0, 0] == pytest.approx([0, 1], abs=1e-12)


def test_a_stiff_lane_goes_back_to_lsoda(both_ways, monkeypatch):
    handed, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *args: handed.append(args) or solve(*args))
    model = typed({"x": "-k*(x - y)", "y": "-0.1*y"}, parameters={"k": 1.0}).model
    k, times = np.array([1.0, 1e5]), np.arange(1, 31)[:, None]

    def work():
        handed.clear()
        out = np.empty((30, 2, 2))
        build_system(model, EXACT, {"k": k, STEP: 1.0}).advance(np.ones((2, 2)), 30, Task(), 0, out)
        return out[:, 0]

    expected = (k * np.exp(-0.1 * times) - 0.1 * np.exp(-k * times)) / (k - 0.1)
    for found in both_ways(work):
        np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert len(handed) == 1


def test_a_blow_up_ends_only_its_own_lane(both_ways):
    model, starts = typed({"x": "x^2"}).model, np.array([[0.1, 1.0, np.nan]])
    times = 0.3 * np.arange(1, 11)[:, None]

    def work():
        out = np.empty((10, 1, 3))
        build_system(model, EXACT, {STEP: 0.3}).advance(starts, 10, Task(), out=out)
        return out[:, 0]

    expected = np.where(starts * times < 1, starts / (1 - starts * times), np.nan)
    for found in both_ways(work):
        np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-7, 1e-11])
def test_an_ode_that_is_caught_on_a_switch_ends_there(both_ways, monkeypatch, tolerance):
    solvers, init = [], Solver.__init__
    monkeypatch.setattr(Solver, "__init__", lambda *a: solvers.append(a[0]) or init(*a))
    model = typed({"x": "if(x < 1, 1, -1)"}).model

    def work():
        system = build_system(model, EXACT, {STEP: 0.3}, tolerance=tolerance)
        system.advance(np.zeros((1, 1)), 5, Task(), out=(out := np.empty((5, 1, 1))))
        return out.ravel()

    for found in both_ways(work):
        np.testing.assert_allclose(found, [0.3, 0.6, 0.9, np.nan, np.nan])
    assert 0 < max(solver.evaluations for solver in solvers) < 10_000


def test_the_sudden_jumps_of_a_stiff_cycle_are_no_stall(both_ways):
    equations = {"x": "1e5*(x - x^3/3 - y)", "y": "x"}
    period = 3 - 2 * math.log(2)  # van der Pol's, in the limit
    session = typed(equations, h=period / 4, signed=True, initial={"x": 2, "y": -2 / 3})
    for found in both_ways(lambda: orbits(session, EXACT, spread=0)):
        np.testing.assert_allclose(found[16, :, 0], found[0, :, 0], atol=0.03)


def test_a_loser_can_dwindle_for_ever(both_ways):
    session = built_in("competition", r2=1, b12=2, b21=2)

    def work():
        system = build_system(session.model, EXACT, session.values)
        return system.advance(np.array([[1.0, 0.5], [0.2, 0.7]]), 10_000, Task())

    for found in both_ways(work):
        np.testing.assert_allclose(found, np.eye(2), atol=1e-9)


def test_a_lane_of_an_ode_does_not_depend_on_its_neighbours(monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", 0)
    session = built_in("lotka-volterra")
    starts = np.array([np.full(WIDE, 10.0), np.linspace(0.05, 1, WIDE)])
    system = build_system(session.model, EXACT, session.values)
    together = system.advance(starts, 100, Task())
    np.testing.assert_array_equal(system.advance(starts[:, [170]], 100, Task()), together[:, [170]])


@pytest.mark.parametrize("scheme", [SENO, EXACT])
def test_endless_work_can_be_cancelled(monkeypatch, scheme):
    monkeypatch.setattr(supply, "WORTH_WAITING", 0)
    session, task, checks = built_in("lotka-volterra"), Task(), itertools.count()
    system, state = build_system(session.model, scheme, session.values), np.ones((2, WIDE))

    def cancel_in_mid_course():
        if next(checks) == 10:
            task.cancel()
        Task.check(task)

    monkeypatch.setattr(task, "check", cancel_in_mid_course)
    with pytest.raises(Cancelled):
        system.advance(state, 10**12, task)


def test_an_output_that_is_not_contiguous_is_filled_all_the_same(monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", 0)
    model, values = built_in("logistic-map").model, {"mu": 3.9, STEP: 1.0}
    state, outs = np.array([[0.1, 0.2, 0.3]]), np.zeros((2, 5, 1, 6))
    for kind, out in zip((Map, CompiledMap), outs, strict=True):
        kind(model.rhs, model.variables, values).advance(state, 5, Task(), out=out[..., ::2])
    assert outs[0, ..., ::2].all()
    np.testing.assert_array_equal(*outs)
