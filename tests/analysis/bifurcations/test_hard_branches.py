"""Closed branches, ends of the range, unseen points and conserved totals, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from leslie_gui import load
from leslie_gui.analysis.bifurcations import fixed_points
from tests.analysis.bifurcations.test_reference import direction, places, study
from tests.sessions import HARD_CASES


def hard(name, scheme=None, period=None, **vary):
    model = load(str(HARD_CASES / f"{name}.toml"))
    return model.replace(scheme=scheme).bifurcations(vary, period=period)


def kinds(found):
    return [(point["type"], point["seen"]) for point in found["points"]]


def test_a_singular_resolvent_at_a_double_eigenvalue_costs_no_point(monkeypatch):
    usual = fixed_points.coefficients

    def singular_there(field, values, *rest):
        if (np.abs(values["a"] - 0.45362433) < 1e-7).any():
            raise np.linalg.LinAlgError
        return usual(field, values, *rest)

    monkeypatch.setattr(fixed_points, "coefficients", singular_there)
    found = hard("bazykin", "exact", a=(0.01, 1), d=(0.001, 0.3))
    # Kuznetsov's values for Bazykin's model.
    both = [0.453624, 0.175128, 0.860704, 0.0060588]
    assert places(found, "bogdanov-takens") == approx(both, 1e-5)
    assert places(found, "cusp") == approx([0.901233, 0.0035684], 1e-5)
    assert not found["partial"]


def test_any_other_failure_of_the_algebra_leaves_a_partial_result(monkeypatch):
    def failing(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(fixed_points.FixedPoints, "spectra", failing)
    assert study("logistic-map", mu=(2, 3.2))["partial"]


@pytest.mark.parametrize("top", [40, 4000])
def test_a_closed_branch_through_the_present_value(top):
    # b·exp(−((T − 25)/4)²) = (√m + √(cA))² at the folds.
    half = 4 * math.sqrt(-2 * math.log(0.3**0.5 + 0.04**0.5))
    found = hard("isola-thermal", "exact", T=(0, top))
    assert places(found, "fold") == approx([25 - half, 25 + half])
    assert len(found["branches"]) == 2


def test_a_closed_branch_away_from_the_present_value():
    found = study("x' = 0.0004 - (p - 0.62)^2 - (x - 3)^2\np = 0.1\nx(0) = 4", "exact", p=(0, 1))
    assert places(found, "fold") == approx([0.6, 0.64])


def test_a_closed_curve_round_the_present_values():
    text = "x' = 0.01 - (a - 2)^2 - (b - 7)^2 - (x - 3)^2\na = 2; b = 7"
    [curve] = study(text, "exact", a=(0, 10), b=(0, 10))["curves"]
    a, b = map(np.array, curve["at"].values())
    assert np.hypot(a - 2, b - 7) == approx(0.1)


def test_a_present_value_on_a_threshold_repeats_no_branch():
    found = study("N' = N*(r - 1 - N)\nr = 1", "exact", r=(0, 300))
    assert (places(found, "branch"), len(found["branches"])) == (approx([1]), 2)


@pytest.mark.parametrize("top", [3000, 3053.2379634439944])
def test_a_cycle_has_no_fold_where_it_is_born_of_a_flip(top):
    found = hard("neubert", period=4, f=(1, top))
    assert places(found, "flip", 2) == approx([390.83082])
    assert [p["period"] for p in found["points"] if p["type"] == "fold"] == [3]


@pytest.mark.parametrize(
    ("text", "state"),
    [
        ("x' = y; y' = -1 + m*y + x^2 - x*y\nsigned: yes", [-1, 0]),
        ("v' = -(m + 1)*v - (x - 500) - v^3; x' = v\nsigned: yes", [0, 500]),
    ],
)
def test_a_velocity_that_is_0_at_rest_hides_no_hopf_point(text, state):
    [point] = study(text, "exact", period=1, m=(-1.5, 0))["points"]
    assert (point["type"], point["at"]["m"]) == ("hopf", approx(-1))
    assert [*point["state"].values()] == approx(state, abs=0)


@pytest.mark.parametrize("span", [(3, 3.2), (2.5, 3)])
def test_a_flip_at_the_end_of_the_range(span):
    found = study("logistic-map", period=1, mu=span)
    assert places(found, "flip") == approx([3], 1e-11)
    assert direction(found, "flip") == (approx(9), "supercritical")


def test_a_hopf_point_at_the_end_of_the_range_but_not_a_centre():
    text = "x' = m*x - y - k*x^3; y' = x + m*y\nk = {}\nsigned: yes"
    found = study(text.format(1), "exact", m=(-1, 0))
    assert (places(found, "hopf"), found["partial"]) == ([0], False)
    assert not study(text.format(0), "exact", m=(-1, 0))["points"]


def test_a_point_of_an_unstable_origin_is_unseen_in_every_format(leslie):
    found = hard("lpa", period=1, b=(0.05, 50))
    assert kinds(found) == [("branch", True), ("neimark-sacker", False)]
    assert places(found, "branch") == approx([0.0842 / (1 - 0.6053)])
    command = "bifurcations --vary b=0.05:50 --period 1 --format"
    text, latex, csv = (
        leslie(f"{command} {form}", HARD_CASES / "lpa.toml") for form in ("text", "latex", "csv")
    )
    assert "supercritical  no" in text.out
    assert "supercritical & no" in latex.out
    assert [row["seen"] for row in csv.rows] == ["1", "0"]
    assert "Seen" not in leslie("bifurcations logistic-map --vary mu=2:3.2 --period 1").out


@pytest.mark.parametrize(("invader", "seen"), [(0.1, False), (0, True)])
def test_a_residents_flip_is_seen_only_by_a_start_without_its_invader(invader, seen):
    text = f"x(n+1) = x*exp(r*(1 - x - y)); y(n+1) = y*exp(1 - y - x/9)\nx(0) = 1; y(0) = {invader}"
    assert kinds(study(text, period=1, r=(1.5, 2.3))) == [("flip", seen)]


def test_a_curve_of_an_unstable_origin_is_unseen():
    curves = hard("lpa", b=(0.05, 8), mu_a=(0.05, 0.2))["curves"]
    assert {c["type"]: set(c["seen"]) for c in curves} == {
        "branch": {True},
        "neimark-sacker": {False},
    }


@pytest.mark.parametrize("scheme", ["exact", "euler", "patankar"])
def test_a_closed_epidemic_has_its_threshold(scheme):
    found = hard("closed-sirs", scheme, period=1, b=(0.1, 1))
    [point] = found["points"]
    assert (point["type"], point["at"]["b"], found["partial"]) == ("branch", approx(0.25), False)
    assert point["state"] == {"U": 500, "Y": 0, "Z": 0}
    [endemic] = [branch for branch in found["branches"] if any(branch["state"]["Y"])]
    assert endemic["state"]["U"] == approx(125 / np.array(endemic["at"]["b"]))
    assert np.sum([*endemic["state"].values()], axis=0) == approx(500)


def test_a_scheme_that_loses_the_total_says_so():
    found = hard("closed-sirs", "seno", b=(0.1, 1))
    assert (found["points"], found["partial"]) == ([], True)
    assert "does not keep" in found["notes"][0]


def test_a_tally_has_no_state_and_blocks_nothing():
    [point] = hard("cumulative", "exact", b=(0.1, 1))["points"]
    assert (point["at"]["b"], point["state"]) == (approx(0.22), {"S": approx(1), "I": 0, "C": None})


def test_a_closed_food_chain_has_a_hopf_point_and_scipys_cycle():
    def rates(_, state, R):
        P, Z = state
        N, grazing = 2 - P - Z, R * Z * P / (1 + P)
        return [2 * N * P / (1 + N) - 0.1 * P - grazing, 0.7 * grazing - 0.2 * Z]

    def trace(R):
        P = 0.2 / (0.7 * R - 0.2)
        Z = brentq(lambda Z: rates(0, (P, Z), R)[0], 0, 2 - P, xtol=1e-14)
        return rates(0, (P + 1e-20j, Z), R)[0].imag * 1e20

    found = hard("npz-cycle", "exact", R=(1, 1.5))
    assert places(found, "hopf") == approx([brentq(trace, 1, 1.5)])
    cycles = found["branches"][-1]
    orbit = solve_ivp(
        rates, (0, 500), [0.3, 0.1], "DOP853", dense_output=True, args=[1.5], rtol=1e-8
    )
    nutrient = 2 - orbit.sol(np.linspace(450, 500, 5000)).sum(axis=0)
    extremes = cycles["min"]["N"][-1], cycles["max"]["N"][-1]
    assert extremes == approx((nutrient.min(), nutrient.max()), 1e-3)


def test_a_closed_map_has_the_logistic_cascade():
    # With S = 1000 − I, I/1000 follows the logistic map.
    text = "S(n+1) = S + I - m*S*I/1000; I(n+1) = m*S*I/1000\nS(0) = 900; I(0) = 100"
    found = study(text, period=2, m=(0.5, 3.5))
    assert places(found, "branch") + places(found, "flip") == approx([1, 3, 1 + 6**0.5])
    assert [sum(p["state"].values()) for p in found["points"]] == approx([1000] * 3)


def test_either_strategy_may_be_the_one_that_is_lost():
    text = "x' = x*y*(a - x); y' = -x*y*(a - x)\nx(0) = 0.3; y(0) = 0.7"
    found = study(text, "exact", a=(-0.5, 1.5))
    assert places(found, "branch") == approx([0, 1], abs=1e-8)
    assert [[*p["state"].values()] for p in found["points"]] == [approx([0, 1]), approx([1, 0])]
    assert min(min(sizes) for b in found["branches"] for sizes in b["state"].values()) == 0


def test_a_total_follows_a_start_that_is_a_formula():
    text = "S' = -S*I/50 + 3*I; I' = S*I/50 - 3*I\nN = 400\nS(0) = N - 1; I(0) = 1"
    assert places(study(text, "exact", N=(10, 500)), "branch") == approx([150])


def test_a_total_whose_weights_vary():
    # S + I/c is conserved at 2 + 1/c, and I invades where that is above 3.
    text = "S' = -S*I + 3*I; I' = c*(S*I - 3*I)\nc = 0.5\nS(0) = 2; I(0) = 1"
    [point] = study(text, "exact", c=(0.2, 4))["points"]
    assert (point["at"]["c"], point["state"]) == (approx(1), {"S": approx(3), "I": 0})
