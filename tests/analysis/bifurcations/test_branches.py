import json

import numpy as np
import pytest

from leslie_gui.core.schemes import MAP, ODE
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.names import point_name
from leslie_gui.scenes.overlays.studies import studies_of
from tests.analysis.bifurcations.test_reference import direction, places, study
from tests.sessions import built_in, typed


def bifurcations(session, name, low, high):
    """The ODE's, and each scheme's other than its folds and branch points."""
    studies = studies_of(session, {name: (low, high)}, lambda _: 1)
    return {
        (own.family.scheme, point_name(point.type)): point.at[0]
        for own in studies
        if list(own.work(Task()))
        for point in own.findings.points
        if not (own.family.is_derived and point.type in ("fold", "branch"))
    }


def test_each_scheme_has_its_own_hopf_point():
    h, predation = 0.5, 0.4 / (0.5 - 0.4 * 0.5)  # the prey at equilibrium

    def euler_determinant(capacity):
        share = predation / capacity
        trace = (1 - share) * predation / (2 + predation) - share
        return 1 + h * trace + h**2 * 0.4 * (1 - share) * 2 / (2 + predation)

    found = bifurcations(built_in("rosenzweig-macarthur", "euler seno", h=h), "K", 0.5, 8)
    assert found.pop((ODE, "branch point")) == pytest.approx(predation, rel=1e-5)
    assert found.pop((ODE, "Hopf")) == pytest.approx(2 + 2 * predation)
    assert euler_determinant(found.pop((EULER, "Neimark–Sacker"))) == pytest.approx(1)
    assert list(found) == [(SENO, "Neimark–Sacker")]


@pytest.mark.parametrize(
    ("session", "span", "expected"),
    [
        (
            typed({"N": "N*(1 - N/10) - Q"}, parameters={"Q": 1}),
            ("Q", 0.1, 4),
            {(ODE, "fold"): 2.5},
        ),
        (built_in("logistic", "euler leslie", r=2), (STEP, 0.1, 3), {(EULER, "flip"): 1}),
        (
            built_in("logistic-map"),
            ("mu", 0.5, 4),
            {(MAP, "branch point"): 1, (MAP, "flip"): 3},
        ),
        (built_in("watt"), (STEP, 0.1, 1), {(LESLIE, "Neimark–Sacker"): 0.3720314935}),
        (built_in("lotka-volterra"), (STEP, 0.1, 25), {}),
        (built_in("leslie-gower"), (STEP, 0.1, 60), {}),
    ],
    ids=["harvest", "logistic", "map", "watt", "centre", "approached"],
)
def test_bifurcation_points(session, span, expected):
    assert bifurcations(session, *span) == pytest.approx(expected, rel=1e-5)


def test_a_scheme_has_branches_of_its_own():
    # Heun's map for N′ = N (1 − N/2) rests at 0, 2 and (h + 2 ± √(h² − 4))/h.
    found = study("logistic", "heun", period=1, h=(0.5, 3))
    assert places(found, "branch") + places(found, "flip") == pytest.approx([2, 8**0.5, 8**0.5])
    h, n = (np.array(*found["branches"][-1][key].values()) for key in ("at", "state"))
    assert (h * n - h - 2) ** 2 == pytest.approx(h**2 - 4, abs=1e-6)


def test_the_side_of_a_pitchfork_is_no_fold():
    found = study("x' = m*x - x^3\nsigned: yes", "exact", m=(-1, 1))
    assert [(p["type"], p["at"]["m"]) for p in found["points"]] == [("branch", 0)]
    assert max(max(b["state"]["x"]) for b in found["branches"]) == pytest.approx(1)


def test_branches_that_only_come_close_have_a_fold_and_no_branch_point():
    found = study("x' = m*x - x^3 + 1e-3\nsigned: yes", "exact", m=(-1, 1))
    assert [p["type"] for p in found["points"]] == ["fold"]
    assert places(found, "fold") == pytest.approx([3 * 5e-4 ** (2 / 3)])


def test_a_narrow_window_of_instability_is_found():
    growth = "(1e-5 - (m - 0.3)^2)"
    text = f"x' = {growth}*x - y - x^3; y' = x + {growth}*y\nsigned: yes"
    found = study(text, "exact", period=1, m=(0, 1))
    assert places(found, "hopf") == pytest.approx([0.3 - 1e-5**0.5, 0.3 + 1e-5**0.5])


def test_cycles_fold_and_turn_to_tori():
    # r′ = r (m + r² − r⁴) folds at m = −1/4. On its cycles (u, v) grows at r² − 3/4.
    text = """g = m + s - s^2; s = x^2 + y^2; x' = g*x - y; y' = x + g*y
        u' = (s - 0.75)*u - 0.3*v; v' = 0.3*u + (s - 0.75)*v\nsigned: yes"""
    found = study(text, "exact", m=(-0.5, 0.1))
    assert direction(found, "hopf") == (pytest.approx(2), "subcritical")
    assert places(found, "cycle-fold") + places(found, "torus") == pytest.approx([-0.25, -3 / 16])


def test_the_fold_of_a_canard_is_a_fold():
    text = "x' = x - x*y/(1 + a*x) - 0.01*x^2\ny' = -y + x*y/(1 + a*x) - 0.002*y^2"
    found = study(text, "exact", a=(0.93, 0.935))
    # Integration finds a large cycle at 0.93353, and none at 0.933536.
    assert places(found, "cycle-fold") == pytest.approx([0.933533], abs=3e-6)
    assert not places(found, "branch")


def test_a_cycle_with_a_tiny_stage_is_followed_whole():
    found = study("J(n+1) = f*A*exp(-J - A)\nA(n+1) = J/2 + A/10", period=3, f=(60, 160))
    [three] = [b for b in found["branches"] if b["period"] == 3 and "stable" in b["stability"]]
    assert (min(three["at"]["f"]), max(three["at"]["f"])) == (60, 160)
    assert places(found, "flip", 3) == pytest.approx([147.94686])


def test_every_point_of_a_cycle_with_deep_troughs_closes():
    text = "H(n+1) = H*exp(r*(1 - H/10) - P/5)\nP(n+1) = H*(1 - exp(-P/5))"
    found = study(text, r=(3.39, 3.395))
    for branch in found["branches"]:
        r, (H, P) = np.array(branch["at"]["r"]), (first := np.array([*branch["state"].values()]))
        for _ in range(branch["period"]):
            H, P = H * np.exp(r * (1 - H / 10) - P / 5), -H * np.expm1(-P / 5)
        np.testing.assert_allclose([H, P], first, rtol=1e-5)


def test_crossing_branches_give_a_curve():
    [curve] = study("allee", "exact", A=(0.1, 3), K=(0.5, 4))["curves"]
    assert curve["type"] == "branch"
    assert curve["at"]["A"] == pytest.approx(curve["at"]["K"])


def test_a_closed_curve_is_followed_once_round():
    [curve] = study("x' = 1 - a^2 - b^2 - x^2\nsigned: yes", "exact", a=(-2, 2), b=(-2, 2))[
        "curves"
    ]
    a, b = map(np.array, curve["at"].values())
    assert np.hypot(a, b) == pytest.approx(1)
    assert abs(np.diff(np.unwrap(np.arctan2(b, a))).sum()) == pytest.approx(2 * np.pi)


def test_the_special_points_of_henons_map_and_of_a_cubic_flip():
    text = "x(n+1) = y\ny(n+1) = a - b*x - y^2\nsigned: yes"
    found = study(text, a=(-2, 4), b=(-1.5, 1.5))
    expected = {"resonance-1:1": [-1, 1], "resonance-1:2": [3, 1], "fold-flip": [0, -1]}
    for kind, at in expected.items():
        assert places(found, kind) == pytest.approx(at, abs=1e-7)
    # The flip's coefficient is c + 1.
    found = study("x(n+1) = -a*x + x^2 + c*x^3\nsigned: yes", a=(0.5, 1.5), c=(-2, -0.2))
    assert places(found, "generalised-flip") == pytest.approx([1, -1])


def test_a_cycle_has_curves_too():
    found = study("ricker-map", period=2, r=(1.5, 2.6), K=(10, 90))
    flips = {c["period"]: c["at"]["r"][0] for c in found["curves"]}
    assert flips == pytest.approx({1: 2, 2: 2.526468})


@pytest.mark.parametrize(
    ("model", "vary", "words"),
    [
        ("x' = r - abs(x - 1)", {"r": (-1, 0.8)}, "kink"),
        ("x(n+1) = if(x < 1, x/2 + r, 2.5 - 2*x + r)", {"r": (0.1, 1)}, "kink"),
        ("sir", {"beta": (0.05, 1)}, "line of equilibria"),
        ("lotka-volterra", {"r": (0.5, 2)}, "centre"),
        ("seasonal-logistic", {"r": (0.5, 2)}, "depends on time"),
    ],
)
def test_an_awkward_model_gets_a_sentence_and_no_point(model, vary, words):
    found = study(model, period=1, **vary)
    assert found["points"] == []
    assert words in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("model", "scheme", "vary"),
    [
        ("x' = m*x - y; y' = x + m*y\nsigned: yes", "exact", {"m": (-1, 1)}),
        ("x(n+1) = -m*x + x*abs(x)\nsigned: yes", None, {"m": (0.9, 1.1)}),
        ("x(n+1) = -m*y + x^2; y(n+1) = m*x\nsigned: yes", None, {"m": (0.95, 1.05)}),
        ("sigmoid-predator", None, {"h": (1, 3)}),
    ],
    ids=["linear", "a derivative jumps", "1:4 resonance", "a centre doubles"],
)
def test_a_direction_that_the_coefficient_does_not_decide(model, scheme, vary):
    found = study(model, scheme, period=1, **vary)
    assert [point["criticality"] for point in found["points"]] == ["degenerate"]


def test_a_stiff_cycle_has_scipys_period():
    text = "x' = x*(1 - x/K) - x*z; z' = 1e6*(y/(1 + x) - z); y' = y*(x/(1 + x) - 1/2)"
    cycles = study(text, "exact", K=(2.5, 4))["branches"][-1]
    assert cycles["period"][-1] == pytest.approx(18.436294, 1e-4)
    assert np.abs(cycles["eigenvalues"][-1]).max() == pytest.approx(0.0869164, 1e-3)


def test_the_command_in_each_format(leslie):
    command = "bifurcations logistic --scheme euler --vary h=1:2.5 --period 2"
    assert [row["type"] for row in leslie(f"{command} --format csv").rows] == ["flip", "flip"]
    points = json.loads(leslie(f"{command} --json").out)["points"]
    assert [point["at"]["h"] for point in points] == pytest.approx([2, 6**0.5])
    assert "2-cycles for h from 2 to 2.5, stable from 2 to 2.44949" in leslie(command).out
    assert "flip & $2$ & $2$ & $1$ & $1$ & supercritical" in leslie(f"{command} --format latex").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--vary h=1:2:30", "NAME=LO:HI"),
        ("--vary q=1:2", "no parameter 'q'"),
        ("--vary r=1:1", "two different"),
        ("--vary h=-1:1", "cannot be negative"),
        ("--vary r=1:2 --vary r=2:3", "twice"),
        ("--vary r=1:2 --vary h=1:2 --vary beta=1:2", "one value"),
        ("--vary r=1:2 --period 0", "from 1 to 32"),
    ],
)
def test_bad_input_is_named(leslie, arguments, words):
    outcome = leslie(f"bifurcations logistic {arguments}")
    assert (outcome.status, words in outcome.err) == (2, True)
