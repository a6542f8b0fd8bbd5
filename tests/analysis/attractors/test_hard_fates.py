"""Fates behind deep troughs, jumps, huge peaks, tallies and faint inflows."""

import math
import tomllib

import numpy as np
import pytest

from leslie_gui.analysis.attractors.basins import ESCAPED, destinations, find_attractors
from leslie_gui.analysis.attractors.description import describe
from leslie_gui.analysis.attractors.fate import FOR_NUMBERS, Effort, Kind, find_fates
from leslie_gui.analysis.attractors.troughs import siphons
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.task import Task
from leslie_gui.report.verdict.endings import ending_of, ending_text
from tests.sessions import HARD_CASES, sweep_of, typed

EFFORT = Effort(precision=1e-5, map_steps=2**16, flow_samples=2**13)
SEIR = {
    "I": "0.3*E - (0.2 + m)*I",
    "R": "0.2*I - m*R",
    "S": "m - 0.6*S*I - m*S",
    "E": "0.6*S*I - (0.3 + m)*E",
}
SIGMOID = {"X": "(1 - 5*Y)*X", "Y": "(X^12/(1 + X^12) - 0.5)*Y"}
SLOW_FAST = {"x": "(x*(1 - x) - x*y/(0.3 + x))/k", "y": "y*(x/(0.3 + x) - 0.4)"}
VAN_DER_POL = {"x": "y", "y": "m*(1 - x^2)*y - x"}
thorough = pytest.mark.thorough


def hard_case(name, scheme, h=None):
    keys = tomllib.loads((HARD_CASES / f"{name}.toml").read_text())
    return typed(keys["equations"], scheme, h, keys["parameters"], initial=keys["initial"])


def fate_of(session):
    sweep = Sweep(session, session.scheme, tolerance=1e-10, repeats=4)
    return describe(sweep, find_fates(sweep, EFFORT, Task()), Task())[0]


def words(session):
    return ending_text(session.model, ending_of(session.model, fate_of(session)))


def of_map(rule, **initial):
    return fate_of(typed(rule, kind="map", initial=initial))


def test_a_slowly_damped_epidemic_reaches_its_endemic_equilibrium():
    mu, n, b, g = 3.9e-5, 1e7, 0.5, 0.2
    s = n * (g + mu) / b
    i = mu * (n - s) / (g + mu)
    assert fate_of(hard_case("sir-vital", "exact")).state == pytest.approx((s, i, g * i / mu), 1e-4)


@pytest.mark.parametrize("m", [1e-5, pytest.param(4e-6, marks=thorough)])
def test_two_infected_classes_pass_a_trough_together(m):
    initial = {"S": 1, "E": 0, "I": 1e-6, "R": 0}
    session = typed(SEIR, "exact", parameters={"m": m}, initial=initial)
    assert [group.tolist() for group in siphons(sweep_of(session))] == [[True, False, False, True]]
    s = (0.3 + m) * (0.2 + m) / (0.6 * 0.3)
    i = m * (1 - s) / (0.6 * s)
    assert fate_of(session).state == pytest.approx((i, 0.2 * i / m, s, (0.2 + m) * i / 0.3), 1e-4)


def test_a_species_returns_from_a_trough_when_it_should():
    """ln x = t²/2 − 100 t is −5000 at its least, and 0 again at t = 200, when z stops."""
    equations = {"x": "x*(z - 100)*(1 - x/2)", "z": "(1 - x/2)*(1 - z/1e9)"}
    fate = fate_of(typed(equations, "exact", initial={"x": 1, "z": 0}))
    assert fate.state == pytest.approx((2, 100 + math.sqrt(1e4 + 2 * math.log(2))), rel=1e-5)


@pytest.mark.parametrize(
    ("m", "period"),
    [
        (100, 162.83707),
        pytest.param(20, 34.682323, marks=thorough),
        pytest.param(1000, 1614.4011, marks=thorough),
    ],
)
def test_van_der_pols_relaxation_cycle(m, period):
    """The periods are SciPy's. In a jump y = m(x − x³/3 − 2/3) nearly, which reaches 4m/3."""
    initial = {"x": 2, "y": 0}
    fate = fate_of(typed(VAN_DER_POL, "exact", parameters={"m": m}, initial=initial, signed=True))
    assert (fate.kind, fate.loops, fate.period) == ("cycle", 1, pytest.approx(period, rel=1e-6))
    assert fate.high == pytest.approx((2, 4 * m / 3), rel=0.6 / m)


def test_a_map_of_a_relaxation_cycle_has_its_period():
    initial = {"x": 2, "y": 0}
    fate = fate_of(typed(VAN_DER_POL, "rk4", 0.01, {"m": 20}, initial=initial, signed=True))
    assert (fate.kind, fate.period) == ("cycle", pytest.approx(34.6823, rel=1e-3))


def test_a_slow_fast_cycle_whose_prey_falls_below_floating_point():
    """The values are from SciPy's Radau, in the logarithm of x."""
    fate = fate_of(typed(SLOW_FAST, "exact", parameters={"k": 1e-4}, initial={"x": 0.5, "y": 0.3}))
    assert (fate.kind, fate.survivors, fate.low[0]) == ("cycle", (True, True), 0)
    assert (fate.period, fate.high[1]) == pytest.approx((4.420606, 0.4234995), rel=1e-5)


@pytest.mark.parametrize("scheme", ["exact", "rk4"])
def test_sharp_waves_that_slowly_die_down_are_no_cycle(scheme):
    equations = {"x": "x*(1 - y - 1e-6*x)", "y": "y*(x - 1)"}
    assert fate_of(typed(equations, scheme, 0.01, initial={"x": 30, "y": 1})).kind == "undecided"


@pytest.mark.parametrize(
    ("scheme", "h"), [pytest.param("exact", None, marks=thorough), ("rk4", 0.1), ("euler", 0.5)]
)
def test_the_end_of_a_heteroclinic_cycle_is_rounding(scheme, h):
    assert words(hard_case("may-leonard", scheme, h)) == "is lost to rounding"


def test_a_cycle_whose_troughs_are_set_by_rounding_is_labelled():
    """Each round loses e^-90 in exact arithmetic, but x sticks at the least number above 0."""
    rule = {"x": "x*exp(1 - 1.5*(mod(t, 2400) >= 740))"}
    assert of_map(rule, x=1e-322).rounded


@pytest.mark.parametrize("h", [2, 5])
def test_an_orbit_that_rises_and_falls_has_not_escaped(h):
    fate = fate_of(typed(SIGMOID, "seno", h, initial={"X": 0.99, "Y": 0.25}))
    assert fate.kind in ("undecided", "chaos")


def test_an_overflow_after_a_fall_is_put_down_to_rounding():
    """ln x swings ever wider, between 0 and a bound that grows with t."""
    session = typed({"x": "x*exp(t/100*sin(pi*(t + 0.5)/10))"}, kind="map", initial={"x": 1})
    assert fate_of(session).kind == "undecided" and words(session).startswith("rises and falls")


@pytest.mark.parametrize(
    ("equations", "kind", "level"),
    [
        ({"x": "x*exp(0.5*(1 - x/1e40))"}, "map", 1e40),
        ({"x": "x*(1 - x/1e60)"}, "ode", 1e60),
        ({"x": "x*(y - 1) + 1", "y": "-y/100"}, "ode", 1),  # x passes 1e60 on its way
    ],
)
def test_an_orbit_may_settle_at_or_after_a_huge_size(equations, kind, level):
    initial = {name: {"x": 1, "y": 4}[name] for name in equations}
    session = typed(equations, "exact" if kind == "ode" else "", kind=kind, initial=initial)
    assert fate_of(session).state[0] == pytest.approx(level, rel=1e-5)


@pytest.mark.parametrize(
    ("equations", "kind"),
    [
        ({"x": "2*x"}, "map"),
        ({"x": "1.0003*x"}, "map"),
        ({"x": "-1.01*x"}, "map"),
        ({"x": "1"}, "ode"),
        ({"x": "1e-9*x"}, "ode"),
        ({"x": "sqrt(x)"}, "ode"),
        ({"x": "x^2"}, "ode"),
        pytest.param({"x": "0.05*x - y", "y": "x + 0.05*y"}, "ode", marks=thorough),
        ({"x": "x", "y": "-y"}, "ode"),
    ],
)
def test_a_true_escape_is_recognised_and_has_no_period(equations, kind):
    session = typed(equations, "exact" if kind == "ode" else "", kind=kind, signed=True)
    found = find_fates(sweep_of(session), FOR_NUMBERS, Task())
    assert (found.kind[0], found.period[0], found.rounded[0]) == (Kind.ESCAPE, 0, False)
    assert np.isnan(found.exponent[0])


def test_a_basin_holds_starts_that_pass_a_huge_size():
    session = typed({"x": "x*y + 1", "y": "0.99*y"}, kind="map")
    sweep = sweep_of(session, transient=4000, starts=np.array([[1.0, 1, 1], [0.5, 6, 1e9]]))
    attractors = find_attractors(sweep.part(slice(1)), [0, 1], Task())
    assert destinations(sweep, attractors, Task()).tolist() == [0, 0, ESCAPED]


@pytest.mark.parametrize("scheme", ["exact", "euler"])
def test_a_tally_has_no_part_in_an_equilibrium(scheme):
    session = hard_case("cumulative", scheme, 1)
    assert fate_of(session).state[:2] == pytest.approx((0.22 / 0.6, 0.02 / 0.22 - 0.02 / 0.6))
    assert words(session) == "settles at (S, I) = (0.367, 0.0576)"


def test_a_tally_that_stops_has_its_final_count():
    equations = {"x": "-x/2", "stops": "x", "grows": "1"}
    fate = fate_of(typed(equations, "exact", initial={"x": 3, "stops": 1, "grows": 0}))
    assert (fate.state[:2], fate.counting) == (pytest.approx((0, 7)), (2,))


def test_a_tally_has_no_part_in_a_cycle_or_in_chaos():
    def logistic(r):
        return of_map({"c": "c + x", "x": f"{r}*x*(1 - x)"}, c=0, x=0.3)

    assert (logistic(3.2).period, logistic(3.9).kind) == (2, "chaos")
    hopf = {"x": "x - y - x*(x^2 + y^2)", "c": "x^2", "y": "x + y - y*(x^2 + y^2)"}
    assert fate_of(typed(hopf, "exact", signed=True)).period == pytest.approx(2 * math.pi)


def test_a_tally_does_not_split_a_basin():
    session = typed({"x": "x*(x - 1)*(3 - x)", "c": "x"}, "exact", 0.1)
    sweep = sweep_of(session, starts=np.array([[0.5, 2, 4], [0, 1, 2]]))
    attractors = find_attractors(sweep, [0, 1], Task())
    assert destinations(sweep, attractors, Task()).tolist() == [0, 1, 1]


def test_a_faint_inflow_keeps_a_species_alive():
    assert of_map({"x": "0.99*x + 1e-15"}, x=1).state == pytest.approx((1e-13,), rel=1e-5, abs=0)
    fed = typed({"x": "1e-20*y - x/50", "y": "y*(1 - y)"}, "exact", initial={"x": 1e6, "y": 0.1})
    assert fate_of(fed).state == pytest.approx((5e-19, 1), rel=1e-5, abs=0)


def test_an_inflow_that_dies_away_does_not():
    assert of_map({"x": "0.99*x + exp(-t/20)"}, x=1).survivors == (False,)
    assert of_map({"x": "0.99*x + y", "y": "0.9*y"}, x=1, y=1).survivors == (False, False)


@pytest.mark.parametrize(
    ("scheme", "h", "years"), [("exact", None, 2), ("mickens", 1 / 365, 1), ("mickens", 1 / 500, 2)]
)
def test_a_forced_cycle_has_its_least_period(scheme, h, years):
    assert fate_of(hard_case("cycle-biennial", scheme, h)).period == pytest.approx(years)
