"""The same fate is the same attractor. The values are from closed forms, or from maps by hand."""

import math

import numpy as np
import pytest

from leslie_gui import load, parse
from leslie_gui.analysis.verdict.assess import assessments
from leslie_gui.analysis.verdict.outcomes import Difference
from leslie_gui.analysis.verdict.rhythm import rhythm_of
from leslie_gui.analysis.verdict.trials import reference, try_steps
from leslie_gui.core.task import Task
from leslie_gui.report.verdict.headline import plain_headline
from leslie_gui.report.verdict.partings import contrast_of, contrast_text
from tests.sessions import HARD_CASES


def hard(name, scheme):
    return load(HARD_CASES / f"{name}.toml").replace(scheme=scheme)


def outcomes(model, *steps):
    run = model._session
    return [outcome for [outcome] in try_steps(run, run.scheme, np.array(steps, float), Task())]


def told(model, outcome):
    return contrast_text(model._session.model, contrast_of(model._session.model, outcome))


def test_a_disease_that_is_lost_on_a_line_of_equilibria():
    """The ODE is endemic at S = g/b, with I : R = w : g."""
    found = hard("line-sirs", "seno").analyze()
    [orbit] = found["orbits"]
    assert orbit["ode"]["state"] == pytest.approx({"S": 800, "I": 40, "R": 160}, rel=1e-4)
    assert (orbit["map"]["state"]["I"], orbit["differs_in"]) == (0, "survivors")
    assert 2 < found["h_fate"] < 5 and found["grade"] == "wrong"
    assert "settles on the ODE's line of equilibria for h <" in found["summary"]
    assert "I and R die out, though not in the ODE" in found["summary"]


def test_that_scheme_is_not_ranked_above_runge_kutta():
    safe = [hard("line-sirs", scheme).analyze()["h_safe"] for scheme in ("seno", "rk4")]
    assert safe[0] < safe[1]


@pytest.mark.parametrize("size", [1e-6, 1e9])
def test_a_neighbour_on_a_line_is_the_same_in_any_units(size):
    """The scheme leaks while I changes, and below S = 0.8 the disease cannot last."""
    sis = parse(
        f"I' = S*I/n - 0.8*I\nS' = 0.8*I - S*I/n\nn = {size}\n"
        f"I(0) = {size / 2}; S(0) = {size / 2}\n"
        "scheme leaky:\n(I' - I)/h = S*I/n - 0.8*I\n"
        "(S' - S)/h = 0.8*I - S*I/n - h*(S*I/n - 0.8*I)^2*30/n"
    ).replace(scheme="leaky")

    def infected(h, i=0.5, s=0.5):
        for _ in range(20_000):
            net = s * i - 0.8 * i
            i, s = i + h * net, s - h * net - 30 * (h * net) ** 2
        return i

    near, far = outcomes(sis, 0.1, 0.6)
    assert 0.01 < infected(0.1) < 0.18 and infected(0.6) < 1e-30
    assert near.map.state[0] == pytest.approx(size * infected(0.1), rel=1e-4)
    assert (near.same_fate, far.same_fate) == (True, False)


def test_two_lines_of_equilibria_are_not_one():
    """u rests at 1 or 3 for any total. Euler's first step from 0.2 passes 2 if h > 0.447."""
    rate = "(1 - u)*(2 - u)*(3 - u)"
    model = parse(f"u' = {rate}\nv' = -{rate}\nu(0) = 0.2; v(0) = 9").replace(scheme="euler")
    near, far = outcomes(model, 0.1, 0.6)
    assert far.map.state == pytest.approx((3, 6.2))
    assert (near.same_fate, far.difference) == (True, Difference.ATTRACTOR)


def test_a_limit_cycle_in_the_plane_of_a_total_is_no_closed_orbit():
    run = hard("npz-cycle", "rk4")._session
    [fate] = reference(run, Task()).fates
    assert (fate.kind, fate.closed) == ("cycle", False)


@pytest.mark.thorough
def test_the_headline_names_that_limit_cycle():
    assert "the ODE's limit cycle" in hard("npz-cycle", "rk4").analyze()["summary"]


def test_closed_orbits_in_the_plane_of_a_total_are_closed():
    """Rock, paper and scissors conserve x + y + z and xyz."""
    game = parse("x' = x*(y - z)\ny' = y*(z - x)\nz' = z*(x - y)\nx(0) = 5; y(0) = 3; z(0) = 2")
    assert reference(game._session, Task()).fates[0].closed


RINGS = """
x' = g*x - y
y' = g*y + x
g = (1 - r)*(2 - r)*(3 - r)/10
r = sqrt(x^2 + y^2)
x(0) = 1; y(0) = 0
signed: yes
"""


def test_two_cycles_that_coexist_differ():
    """Euler multiplies r² by (1 + hg)² + h². So it needs g ≈ −h/2, and below r = 2, g > −0.0385."""
    model = parse(RINGS).replace(scheme="euler")
    inner, outer = outcomes(model, 0.06, 0.1)
    assert 1.1 < inner.map.high[0] < 1.43 and outer.map.high[0] > 3
    assert (inner.same_fate, outer.difference) == (True, Difference.ATTRACTOR)
    assert "ends on another cycle, where" in told(model, outer)


def test_closed_orbits_are_neighbours_only_within_one_family():
    """The ODE stays in the right well, with energy below 0. A large step leaves it for both."""
    well = parse(
        "x' = y\ny' = x - x^3\nx(0) = 0.5; y(0) = 0.45\nsigned: yes\n"
        "scheme symplectic:\n(y' - y)/h = x - x^3\n(x' - x)/h = y'"
    ).replace(scheme="symplectic")

    def least(h, x=0.5, y=0.45):
        return min(x := x + h * (y := y + h * (x - x**3)) for _ in range(5000))

    assert least(0.05) > 0 > least(0.2)
    assert [outcome.same_fate for outcome in outcomes(well, 0.05, 0.2)] == [True, False]


def biennial_gap(steps_a_year):
    """How far I differs between one new year and the next, under Mickens's scheme."""
    s, i, h, years = 0.06, 0.001, 1 / steps_a_year, []
    waves = [476 * 0.08 * math.cos(2 * math.pi * h * n) for n in range(steps_a_year)]
    for _ in range(400):
        for wave in waves:
            up, down = 476 + max(wave, 0), max(-wave, 0)
            s, i = (
                (s + h * (0.02 + down * s * i)) / (1 + h * (0.02 + up * i)),
                (i + h * up * s * i) / (1 + h * (28.02 + down * s)),
            )
        years.append(i)
    return abs(years[-1] / years[-2] - 1)


def test_an_annual_cycle_is_not_a_biennial_one():
    assert biennial_gap(365) < 1e-4 and biennial_gap(500) > 0.1
    model = hard("cycle-biennial", "mickens")
    found = outcomes(model, 1 / 500, 2 / 1001, 0.0015, 1 / 365, 0.0101, 0.25)
    assert [outcome.map_periods for outcome in found] == [2, 2, 2, 1, 1, 1]
    assert [outcome.same_fate for outcome in found] == [True] * 3 + [False] * 3
    assert told(model, found[3]) == (
        "the orbit repeats every period of the forcing, while the ODE's repeats every 2 periods"
    )


@pytest.mark.thorough
def test_the_biennial_cycle_is_lost_between_those_steps():
    assert 1 / 500 < hard("cycle-biennial", "mickens").analyze()["h_fate"] <= 1 / 365


def test_two_forced_cycles_that_coexist_differ():
    """x follows the season near 1 or near 3. Euler's first step from −2 is 6h, and may pass 2."""
    model = parse("x' = (1 - x)*(2 - x)*(3 - x)/10 + sin(t)/100\nx(0) = -2\nsigned: yes").replace(
        scheme="euler"
    )
    near, far = outcomes(model, 0.4, 0.8)
    assert (near.same_fate, far.difference) == (True, Difference.ATTRACTOR)
    assert (far.ode.low, far.map.low) == (pytest.approx([1], 0.02), pytest.approx([3], 0.02))


def test_a_season_that_jumps_is_repeated_at_any_step():
    """A linear equation that is drawn to one solution repeats with its forcing."""
    model = parse("x' = 1 + 3*(mod(t, 7) < 2) - x\nx(0) = 1").replace(scheme="euler")
    found = outcomes(model, 0.0137, 0.1, 0.4, 0.731, 1)
    assert {(o.ode_periods, o.map_periods, o.same_fate) for o in found} == {(1, 1, True)}


@pytest.mark.parametrize(
    ("forcing", "forced", "period"),
    [
        ("cos(2*pi*t/365)", True, 365),
        ("sin(t)^2", True, math.pi),
        ("sin(pi*t) + cos(2*pi*t/3)", True, 6),
        ("(mod(floor(t), 7) < 5)", True, 7),
        ("sin(t) + sin(sqrt(2)*t)", True, None),
        ("exp(-t)*cos(t)", False, None),
        ("(t > 20)", False, None),
        ("0*sin(t)", False, None),
    ],
)
def test_the_rhythm_of_a_forcing(forcing, forced, period):
    rhythm = rhythm_of(parse(f"x' = 3 + {forcing} - x")._session, np.ones(1), 1000.0)
    assert (rhythm.forced, rhythm.period) == (forced, period and pytest.approx(period))


def test_a_lockdown_leaves_a_line_of_equilibria():
    found = hard("forced-lockdown", "euler").analyze()
    [orbit] = found["orbits"]
    assert orbit["same_fate"] and orbit["map"]["state"]["I"] == orbit["ode"]["state"]["I"] == 0
    assert orbit["map"]["state"]["R"] != pytest.approx(orbit["ode"]["state"]["R"], rel=0.01)
    assert "settles on the ODE's line of equilibria" in found["summary"]
    assert found["h_fate"] > 1 and found["grade"] != "wrong"


def test_after_a_cull_the_orbits_are_closed_again():
    model = parse("H' = H*(1 - P - exp(-(t - 3)^2))\nP' = P*(H - 1)\nH(0) = 1.5; P(0) = 1")
    [outcome] = outcomes(model.replace(scheme="seno"), 0.5)
    assert outcome.ode.closed and outcome.same_fate and not outcome.forced


def test_a_species_that_the_map_alone_spares_is_named():
    """The scheme holds x at 1 − h, where y can grow if h > 0.1."""
    shifted = parse(
        "x' = 1 - x\ny' = y*(0.9 - x - y)\nx(0) = 1; y(0) = 0.1\n"
        "scheme low:\n(x' - x)/h = 1 - h - x\n(y' - y)/h = y*(0.9 - x - y)"
    ).replace(scheme="low")
    [outcome] = outcomes(shifted, 0.5)
    assert told(shifted, outcome) == "y survives, though not in the ODE"


def test_nothing_is_said_to_be_kept_where_fates_were_undecided():
    run = load("leslie-gower")
    found = run.analyze()
    assert found["h_undecided"] and "could not be decided" in found["summary"]
    assert "settles where" not in found["summary"]


def test_a_comma_parts_the_step_from_a_list_of_species():
    """Each step multiplies every species by exp(h(1 − 2h − itself)), which is below 1 at h = 1."""
    ode = "".join(f"{x}' = {x}*(1 - {x})\n" for x in "ABC")
    scheme = "".join(f"{x}' = {x}*exp(h*(1 - 2*h - {x}))\n" for x in "ABC")
    run = parse(f"{ode}scheme harsh:\n{scheme}").replace(scheme="harsh", h=1)._session
    at_present = next(assessments(run, run.scheme, Task()))
    assert "at h = 1, A, B and C die out" in plain_headline(at_present)


EPIDEMIC = "S' = -S*I\nI' = S*I - I/2\nS(0) = 0.9; I(0) = 0.1\n"


def test_susceptibles_that_underflow_are_lost_to_rounding():
    """At h = 40 the second step multiplies S by exp(−4 e¹⁶), which is not 0."""
    [outcome] = outcomes(parse(EPIDEMIC).replace(scheme="ricker"), 40)
    assert outcome.same_fate is None and outcome.map.rounded


def test_susceptibles_that_a_scheme_cuts_off_at_zero_are_lost():
    """At h = 12 the first step asks for 1.2 S."""
    clipped = "scheme cut:\nS' = max(S - h*S*I, 0)\nI' = (I + min(h*S*I, S))/(1 + h/2)"
    model = parse(EPIDEMIC + clipped).replace(scheme="cut")
    near, far = outcomes(model, 0.5, 12)
    assert near.same_fate and told(model, far) == "S dies out, though not in the ODE"


def test_rounding_is_named_where_the_ode_is_undecided_too():
    """The orbit nears three saddles in turn, ever more closely, and rests at none."""
    run = hard("may-leonard", "rk4")._session
    assert "lost to rounding" in plain_headline(next(assessments(run, run.scheme, Task())))
