"""The local verdict on models with conserved totals or tallies, and typed schemes that use them."""

import numpy as np
import pytest
from scipy.optimize import brentq

from leslie_gui import load, parse
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.conservation import conservation
from leslie_gui.analysis.verdict.order import order_of
from leslie_gui.analysis.verdict.results import Jump
from leslie_gui.core.task import Task
from leslie_gui.report.stability.documents import verdict_json
from leslie_gui.report.verdict.phrases import slip_text
from tests.sessions import HARD_CASES, built_in, labelled, scene_of, typed


def local(session):
    return verdict_json(judge(session, Task()), session.scheme)


def hard(name, scheme):
    return load(HARD_CASES / f"{name}.toml").replace(scheme=scheme)._session


def states(found):
    return np.array([list(point["state"].values()) for point in found["equilibria"]], float)


def spectrum(linearisation):
    return np.array([complex(*pair) for pair in linearisation["eigenvalues"]])


@pytest.mark.parametrize("order", ["SIR", "RIS", "IRS"])
@pytest.mark.parametrize("size", [1e-6, 1, 8e9])
def test_sirs_has_two_isolated_equilibria_in_any_order_and_units(order, size):
    b, g, w = 0.6, 0.25, 0.04
    rates = {"S": "w*R - b*S*I/N", "I": "b*S*I/N - g*I", "R": "g*I - w*R"}
    session = typed(
        {name: rates[name] for name in order},
        "euler",
        parameters={"b": b, "g": g, "w": w, "N": size},
        initial={"S": 0.99 * size, "I": 0.01 * size, "R": 0.0},
    )
    endemic, free = local(session)["equilibria"]
    i = (1 - g / b) * w / (g + w)
    shares = {"S": g / b, "I": i, "R": g * i / w}
    assert endemic["state"] == pytest.approx({x: size * share for x, share in shares.items()})
    assert free["state"] == {"S": pytest.approx(size), "I": 0, "R": 0}
    assert (endemic["ode"]["stability"], endemic["map"]["kind"]) == ("stable", "focus")
    assert (free["ode"]["kind"], free["isolated"], endemic["isolated"]) == ("saddle", True, True)
    # Euler loses a focus at −trace/determinant.
    assert endemic["h_stability"] == pytest.approx((b * i + w) / (b * i * (g + w)))


def test_a_scheme_that_loses_the_total_has_a_further_multiplier():
    found = local(hard("line-sirs", "seno"))
    assert states(found) == pytest.approx(np.array([(800, 40, 160), (1000, 0, 0)]))
    endemic = found["equilibria"][0]
    assert spectrum(endemic["ode"]) == pytest.approx([-0.03 - 0.04j, -0.03 + 0.04j])
    assert (len(spectrum(endemic["map"])), spectrum(endemic["map"])[-1]) == (3, 1)
    assert (endemic["leaves_plane"], endemic["consistent"]) == (True, True)
    assert any("Seno leaves that plane" in note for note in found["notes"])


def test_the_plankton_cycle_surrounds_an_unstable_focus():
    inner = local(hard("npz-cycle", "rk4"))["equilibria"][0]
    p = 0.2 / (0.7 * 1.5 - 0.2)
    z = brentq(lambda z: 2 * (2 - p - z) / (3 - p - z) - 0.1 - 1.5 * z / (1 + p), 0, 1.7)
    assert inner["state"] == pytest.approx({"N": 2 - p - z, "P": p, "Z": z})
    assert (inner["ode"]["stability"], inner["ode"]["kind"]) == ("unstable", "focus")


def test_a_flip_within_the_plane_has_a_direction():
    """On S + I = 1 this is the logistic equation with r = 2, whose Euler map doubles at h = 1."""
    sis = {"S": "I - 3*S*I", "I": "3*S*I - I"}
    endemic = local(typed(sis, "euler", initial={"S": 0.9, "I": 0.1}))["equilibria"][0]
    assert (endemic["h_stability"], endemic["criticality"]) == (pytest.approx(1), "supercritical")


def test_spurious_fixed_points_are_isolated_within_the_plane():
    """Heun's map of N′ = rN(1 − N) also rests at N = (2 + hr ± √(h²r² − 4))/(2hr)."""
    sis = {"S": "I - 3*S*I", "I": "3*S*I - I"}
    found = local(typed(sis, "heun", h=1.25, initial={"S": 0.9, "I": 0.1}))["spurious"]
    assert sorted(point["state"]["I"] for point in found) == pytest.approx(
        [2 / 3 * 0.6, 2 / 3 * 1.2]
    )
    assert all(point["isolated"] for point in found)


def test_two_totals_with_weights():
    """A + 2B ⇌ C, with A + C = 3 and B + 2C = 4."""
    flow = "(A*B^2 - 8*C)"
    reaction = {"A": f"-{flow}", "B": f"-2*{flow}", "C": flow}
    found = local(typed(reaction, "euler", initial={"A": 3.0, "B": 4.0, "C": 0.0}))
    assert states(found) == pytest.approx(np.array([(2, 2, 1)]))
    assert spectrum(found["equilibria"][0]["ode"]) == pytest.approx([-4 - 16 - 8])
    assert "A + C = 3" in found["notes"][0]
    assert "B + 2 C = 4" in found["notes"][0]


def test_a_map_is_judged_on_its_plane():
    sis = {"S": "S - 0.005*S*I + 0.2*I", "I": "0.8*I + 0.005*S*I"}
    found = local(typed(sis, kind="map", initial={"S": 99.0, "I": 1.0}))
    assert states(found) == pytest.approx(np.array([(40, 60), (100, 0)]))
    assert spectrum(found["equilibria"][0]["map"]) == pytest.approx([0.7])


@pytest.mark.parametrize(("size", "r0"), [(1, 2), (1e9, 2), (1e7, 15)])
def test_a_plain_epidemic_keeps_its_line(size, r0):
    sir = {"S": f"-{r0}*S*I/{size}", "I": f"{r0}*S*I/{size} - I", "R": "I"}
    found = local(typed(sir, "euler", initial={"S": 0.99 * size, "I": 0.01 * size, "R": 0.0}))
    left = brentq(lambda s: s - 0.99 * np.exp(-r0 * (1 - s)), 0, 0.5)
    assert states(found)[0] == pytest.approx(size * np.array([left, 0, 1 - left]), rel=1e-4)
    assert not any(point["isolated"] for point in found["equilibria"])
    assert "There is a line of equilibria with I = 0." in found["notes"]


def test_rounding_in_a_total_makes_no_equilibrium():
    sird = {"S": "-3*S*I", "I": "3*S*I - I", "R": "0.999*I", "D": "0.001*I"}
    found = local(typed(sird, "euler", initial={"S": 0.99, "I": 0.01, "R": 0.0, "D": 0.0}))
    assert [point["isolated"] for point in found["equilibria"]] == [False, False]
    assert not found["partial"]


@pytest.mark.parametrize("scheme", ["euler", "seno", "mickens"])
def test_a_tally_has_no_part_in_equilibria(scheme):
    endemic, free = local(hard("cumulative", scheme))["equilibria"]
    s = 0.22 / 0.6
    assert endemic["state"] == pytest.approx({"S": s, "I": 0.02 * (1 - s) / 0.22, "C": None})
    assert free["state"] == {"S": pytest.approx(1), "I": 0, "C": None}
    assert (endemic["kept"], len(spectrum(endemic["map"]))) == (True, 2)


def test_the_marks_follow_the_first_start():
    session = built_in("sirs").replace(starts=((1.9, 0.1, 0.0),))
    [stable] = labelled(scene_of("phase", session, ((-0.1, 2.5), (-0.1, 2.5))), "stable")
    assert (*stable.x, *stable.y) == pytest.approx((0.2, 1.8 * 0.02 / 0.12))


def test_a_typed_scheme_may_use_the_total():
    session = hard("total-sir", "paper").replace(h=1.0)
    assert order_of(session, session.scheme, Task()).value == 1
    assert [total.kept for total in conservation(session, session.scheme, Task())] == [True]
    found = local(session)
    assert [(p["kept"], p["leaves_plane"]) for p in found["equilibria"]] == [(True, False)] * 2
    assert not found["spurious"]


SIRS = """dR/dt = g*I - w*R
dI/dt = b*S*I/N - g*I
dS/dt = w*R - b*S*I/N
b = 2, g = 0.5, w = 0.1, N = 6e7
S(0) = 59999999, I(0) = 1, R(0) = 0
scheme mine:
"""
FROM_TOTAL = "R' = N - S' - I'\n(S' - S)/h = w*R - b*S'*I/N\n"


def measured(scheme):
    session = parse(SIRS + scheme).replace(scheme="mine")._session
    return session.model, order_of(session, session.scheme, Task())


def test_the_order_is_measured_on_the_plane():
    assert measured(FROM_TOTAL + "(I' - I)/h = b*S'*I/N - g*I'")[1].value == 1
    trapezoid = (
        "R' = N - S' - I'\n(S' - S)/h = (w*(R + R') - b*(S*I + S'*I')/N)/2\n"
        "(I' - I)/h = (b*(S*I + S'*I')/N - g*(I + I'))/2"
    )
    assert measured(trapezoid)[1].value == 2


@pytest.mark.parametrize("susceptible", ["S'", "(N - I - R)"])
def test_a_slip_is_still_found_where_it_was_made(susceptible):
    model, found = measured(FROM_TOTAL + f"(I' - I)/h = b*{susceptible}*I/N - 2*g*I'")
    assert found.value == 0
    assert "dI/dt" in slip_text(model, found.slip)
    assert "has −2*g*I where the ODE has −g*I" in slip_text(model, found.slip)


def test_a_total_that_is_not_the_starts_is_a_jump():
    _, found = measured(FROM_TOTAL.replace("= N", "= 1.1*N") + "(I' - I)/h = b*S'*I/N - g*I'")
    assert found.slip == Jump("R")


@pytest.mark.parametrize(("deaths", "order"), [("m*R", 1), ("2*m*R", 0)])
def test_a_scheme_may_use_a_total_that_only_this_start_keeps(deaths, order):
    """With equal death rates (S + I + R)′ = m(N − S − I − R), which is 0 from the start."""
    text = f"""dS/dt = m*N - b*S*I/N - m*S
dI/dt = b*S*I/N - (g + m)*I
dR/dt = g*I - {deaths}
b = 1.5, g = 0.5, m = 0.05, N = 1000
S(0) = 999, I(0) = 1, R(0) = 0
scheme mine:
(S' - S)/phi = m*N - b*S'*I/N - m*S'
(I' - I)/phi = b*S'*I/N - (g + m)*I'
R' = N - S' - I'
where phi = (exp(m*h) - 1)/m
"""
    session = parse(text).replace(scheme="mine", h=1.0)._session
    assert order_of(session, session.scheme, Task()).value == order
    found = local(session)
    assert found["equilibria"][0]["kept"] == bool(order)
    assert not (order and found["spurious"])
