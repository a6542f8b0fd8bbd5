"""The whole verdict where the local one misleads. The values are SciPy's, or from maps by hand."""

import json
import math
from pathlib import Path

import pytest

from leslie_gui import InputError, load, parse

SIRS = Path(__file__).parents[2] / "faults" / "sirs.toml"


@pytest.fixture
def analyze(leslie):
    def run(arguments, *more):
        outcome = leslie(f"analyze --json {arguments}", *more)
        assert outcome.status == 0, outcome.err
        found = json.loads(outcome.out)
        assert "agrees" not in found["summary"]
        return found

    return run


def step(value):
    return pytest.approx(value, rel=0.006)


def test_an_epidemic_that_infects_more_than_everyone(analyze):
    found = analyze("sir --scheme leslie --h 2")
    assert "I peaks at 4.6 against the ODE's 0.48" in found["summary"]
    assert found["grade"] != "accurate"
    assert found["orbits"][0]["error"] > 4


def test_eulers_epidemic_turns_negative_long_before_it_is_unstable(analyze):
    found = analyze("sir --scheme euler")
    assert (found["limit"], found["positivity"]) == ("positivity", "fails")
    assert found["h_positive"] == found["h_safe"] == step(3.34)


def test_kahans_logistic_turns_negative(analyze):
    found = analyze("logistic --scheme kahan")
    assert (found["h_positive"], found["order"]) == (step(2.222), 2)
    assert "for h < 2.22; at that step N turns negative" in found["summary"]


def test_rounding_at_underflow_is_not_a_negative_value():
    """Kahan's step for N′ = N² − N is N(1 − h/2)/(1 + h/2 − hN)."""

    def turns_negative(h, size=0.9):
        return min(size := size * (1 - h / 2) / (1 + h / 2 - h * size) for _ in range(99)) < 0

    found = load("reversed-logistic").replace(scheme="kahan").analyze()["h_positive"]
    assert found == step(next(h / 1000 for h in range(1, 3000) if turns_negative(h / 1000)))


def test_eulers_logistic_is_right_in_kind_and_ten_per_cent_off(analyze):
    found = analyze("logistic --scheme euler")
    assert (found["h_safe"], found["limit"]) == (step(2), "stability")
    assert (found["h_accurate"], found["grade"]) == (step(0.231), "qualitative")
    assert found["orbits"][0]["error"] == pytest.approx(0.1045, abs=1e-4)


@pytest.mark.parametrize(("h", "grade"), [(0.2, "accurate"), (1.9, "qualitative"), (2.1, "wrong")])
def test_the_grade_follows_the_step(h, grade):
    assert load("logistic").replace(scheme="euler", h=h).analyze()["grade"] == grade


def test_runge_kutta_settles_on_a_false_equilibrium(analyze):
    found = analyze("logistic --scheme rk4 --h 2.77")
    [orbit] = found["orbits"]
    assert orbit["map"]["state"]["N"] == pytest.approx(1.798, abs=1e-3)
    assert (found["grade"], found["limit"], orbit["same_fate"]) == ("wrong", "fate", False)


def test_kahans_prey_turns_negative(analyze):
    found = analyze("lotka-volterra --scheme kahan --h 3")
    assert found["grade"] == "wrong" and found["orbits"][0]["negative"]


def test_seno_keeps_the_closed_orbits_and_slows_them(analyze):
    found = analyze("lotka-volterra")
    assert found["summary"] == (
        "Seno keeps the ODE's closed orbits at every step tried. At h = 0.5 they take 11 % longer."
    )
    periods = [found["orbits"][0][side]["period"] for side in ("map", "ode")]
    assert periods == pytest.approx([26.127, 23.480], abs=1e-3)
    assert (found["h_safe"], found["positivity"]) == (None, "proved")
    assert not found["conserved"][0]["kept"]


def test_the_other_species_wins(analyze):
    found = analyze("competition --set b12=2 --set b21=1.5 --init N2=0.14 --h 1")
    assert (found["h_fate"], found["grade"]) == (step(0.0855), "wrong")
    assert "N2 survives in place of N1" in found["summary"]


def test_a_limit_cycles_period_and_range(analyze):
    [orbit] = analyze("rosenzweig-macarthur")["orbits"]
    ode, mapped = (
        [orbit[s]["period"], orbit[s]["min"]["H"], orbit[s]["max"]["H"]] for s in ("ode", "map")
    )
    assert ode == pytest.approx([15.7331, 0.59549, 2.51327], rel=2e-5)
    assert mapped == pytest.approx([17.04, 0.6229, 2.4762], rel=3e-4)
    assert orbit["same_fate"] is True


def test_leslies_cycle_turns_negative(analyze):
    found = analyze("rosenzweig-macarthur --scheme leslie --h 2.5")
    assert found["grade"] == "wrong" and found["h_positive"] < 2.5
    assert "H turn" in found["summary"].partition("At h")[2]


def test_chaos_is_lost(analyze):
    found = analyze("food-chain --h 1")
    [orbit] = found["orbits"]
    assert (orbit["ode"]["fate"], orbit["map"]["fate"]) == ("chaos", "cycle")
    assert orbit["ode"]["lyapunov"] == pytest.approx(0.0067, rel=0.25)
    assert orbit["map"]["lyapunov"] == pytest.approx(0, abs=1e-3)
    assert found["grade"] == "wrong" and "the chaos is lost" in found["summary"]


def test_a_total_is_lost_and_kept(analyze):
    found = analyze("--scheme mickens --h 2", SIRS)
    [total] = found["conserved"]
    assert (total["quantity"], total["kept"], total["kept_by"]) == ("S + I + R", False, "patankar")
    assert total["drift"] == pytest.approx(0.18, abs=0.01)
    assert "S + I + R drifts" in found["summary"]
    assert analyze("--scheme euler --h 2", SIRS)["conserved"][0]["kept"]


def test_a_step_can_miss_the_seasons(analyze):
    found = analyze("seasonal-logistic --h 2.5")
    [orbit] = found["orbits"]
    swing = [orbit["ode"][end]["N"] for end in ("min", "max")]
    assert swing == pytest.approx([1.1281, 3.0819], abs=1e-4)
    assert orbit["ode"]["period"] == pytest.approx(5)
    assert (orbit["map"]["state"], found["grade"]) == ({"N": pytest.approx(2)}, "wrong")


@pytest.mark.parametrize(("mu", "period"), [(3.2, 2), (3.5, 4), (3.83, 3)])
def test_a_map_has_its_fates(mu, period):
    found = load("logistic-map").replace(parameters={"mu": mu}).analyze()
    assert (found["grade"], found["orbits"][0]["ode"]) == (None, None)
    assert found["orbits"][0]["map"]["period"] == period
    assert f"ends on a cycle of period {period}" in found["summary"]


def test_a_cycle_locked_on_a_curve_has_the_period_of_one_turn():
    c, s = math.cos(4 * math.pi / 7), math.sin(4 * math.pi / 7)
    turn = parse(
        f"x -> g*({c}*x - {s}*y)\ny -> g*({s}*x + {c}*y)\ng = 1/sqrt(x^2 + y^2)\nsigned: yes"
    )
    assert turn.analyze()["orbits"][0]["map"]["period"] == 3.5


def test_totals_are_found_with_their_weights_in_any_units():
    model = parse("s' = -k*s*x/y\nx' = k*s*x\nk = 1e-9; y = 0.25\ns(0) = 4e9; x(0) = 1e6")
    [total] = model.replace(scheme="euler").analyze()["conserved"]
    assert (total["quantity"], total["kept"]) == ("s + 4*x", True)


def test_until_and_tolerance_set_the_error():
    """Euler's N(1) is 1.5² against e, over a range of e − 1."""
    model = parse("N' = N\nN(0) = 1").replace(scheme="euler", h=0.5)
    found = model.analyze(until=1, tolerance=0.3)
    assert found["orbits"][0]["error"] == pytest.approx((math.e - 2.25) / (math.e - 1))
    assert (found["grade"], found["positivity"]) == ("accurate", "proved")
    assert model.analyze(until=1)["grade"] == "qualitative"
    with pytest.raises(InputError, match="tolerance must be a positive"):
        model.analyze(tolerance=0)


def test_an_ode_that_is_undecided_is_not_said_to_be_kept():
    found = parse("x' = x/(1 + t)\nx(0) = 1").replace(scheme="rk4", h=0.5).analyze(until=5)
    assert found["orbits"][0]["same_fate"] is None and "could not be decided" in found["summary"]


def test_the_local_verdict_is_still_to_be_had(leslie):
    assert leslie("analyze sir --scheme euler --local").out.startswith("Euler agrees with the ODE")
    assert "grade" not in load("sir").analyze(local=True)


@pytest.mark.parametrize("scheme", ["exact", "leslie"])
def test_a_population_is_not_extinct_for_being_far_below_its_start(scheme):
    logistic = load("logistic").replace(scheme=scheme, start={"N": 1e12})
    assert logistic.analyze()["orbits"][0]["map"]["state"] == {"N": pytest.approx(2)}


def test_a_slow_approach_is_not_a_cycle():
    """Each step draws Leslie's map towards the equilibrium, by a part in exp(h)."""
    assert load("leslie-gower").analyze()["h_fate"] is None


def test_positivity_is_judged_while_the_ode_grows_without_bound():
    """Euler's x(1 + h(a − by)) is negative once y > (a + 1/h)/b, and y passes every bound."""
    found = load("food-competition").replace(scheme="euler", h=0.05).analyze()
    assert (found["h_positive"], found["grade"]) == (0, "wrong")


def test_a_drift_too_slow_to_see_is_not_said_to_keep_closed_orbits():
    found = load("sigmoid-predator").replace(scheme="kahan", h=0.04).analyze()
    assert "could not be decided. At h =" in found["summary"]
    assert "keeps" not in found["summary"]


def test_no_map_is_accurate_past_the_end_of_its_ode():
    """From 1.2, N′ = N² − N blows up at t = ln 6."""
    found = load("reversed-logistic").replace(scheme="euler", start={"N": 1.2}).analyze()
    assert (found["grade"], found["orbits"][0]["error"]) == ("qualitative", None)
    assert "cannot be followed to t = 10" in found["summary"]
