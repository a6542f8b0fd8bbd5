import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui import load, parse
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import (
    SCHEMES,
)

ORDERS = {"leslie": 1, "seno": 1, "mickens": 1, "euler": 1, "ricker": 1, "kahan": 2, "rk4": 4}
ORDERS |= {"heun": 2, "backward-euler": 1, "midpoint": 2, "patankar": 1, "patankar2": 2}
STEPS = (1e-3, 0.3, 7, 300)

# Each with its right side in Python. Time enters, and a rate changes its sign.
PROBLEMS = {
    "x' = x*(cos(t) - x/(1 + x))": lambda t, s: s * (np.cos(t) - s / (1 + s)),
    "x' = x*(1 - x - y)\ny' = y*(3*x/(1 + x) - t)": lambda t, s: (
        s * [1 - s[0] - s[1], 3 * s[0] / (1 + s[0]) - t]
    ),
    "x' = x*(1 - y)\ny' = y*(x^2 - z - 0.5)\nz' = z*(y - x - 0.2)": lambda t, s: (
        s * [1 - s[1], s[0] ** 2 - s[2] - 0.5, s[1] - s[0] - 0.2]
    ),
}


def stepper(model, scheme, h, **parameters):
    return model.replace(scheme=scheme, h=h, parameters=parameters).discretise()


def test_each_scheme_states_its_order():
    assert {key: scheme.order for key, scheme in SCHEMES.items() if scheme.order} == ORDERS


@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize("text", PROBLEMS, ids=["one", "two", "three"])
def test_the_measured_order(scheme, text):
    model = parse(text)
    start = dict(zip(model.variables, [0.9, 0.6, 0.4], strict=False))
    true = solve_ivp(PROBLEMS[text], (0, 1), [*start.values()], "DOP853", rtol=1e-13, atol=1e-15)
    ends = (model.replace(scheme=scheme, h=1 / n, start=start).run(n).states[-1] for n in (64, 128))
    coarse, fine = (np.abs(end - true.y[:, -1]).max() for end in ends)
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[scheme], abs=0.1)


def random_community(chance):
    """Up to four species with inflow and mixed interactions, and a state at which they rest."""
    count = chance.integers(1, 5)
    rest, lines = chance.uniform(0.2, 3, count), []
    shapes = ["x{}", "x{}^2", "x{0}/(1 + x{0})", "exp(-x{})", "sin(3*x{})"]
    at_rest = {"exp": np.exp, "sin": np.sin, **{f"x{i}": x for i, x in enumerate(rest)}}
    for i in range(count):
        terms = [f"{chance.normal()}*{chance.choice(shapes).format(j)}" for j in range(count)]
        inflow = chance.choice([0, chance.uniform()])
        rate = -inflow / rest[i] - eval("+".join(terms).replace("^", "**"), at_rest)
        lines.append(f"x{i}' = {inflow} + x{i}*({rate} + {' + '.join(terms)})")
    return parse("\n".join(lines)), rest


@pytest.mark.parametrize("scheme", ["seno", "mickens"])
@pytest.mark.parametrize("seed", range(20))
def test_states_stay_positive_and_only_equilibria_rest(scheme, seed):
    chance = np.random.default_rng(seed)
    model, rest = random_community(chance)
    states = 10 ** chance.uniform(-3, 1.3, (200, len(rest)))
    slopes = stepper(model, "euler", 1)(states) - states
    for h in 1e-3, 0.3, 3:
        step = stepper(model, scheme, h)
        later = step(states)
        assert (later > 0).all()
        np.testing.assert_allclose(step(rest), rest, rtol=1e-9)
        # Some species moves the way the ODE sends it, so there is no other fixed point.
        assert ((later - states) * slopes > 0).any(axis=1).all()


@pytest.mark.parametrize("key", ["lotka-volterra", "rosenzweig-macarthur", "food-chain", "watt"])
def test_seno_keeps_the_catalogues_equilibria_at_any_step(key):
    model = load(key)
    points = np.array([point["state"] for point in model.analyze(local=True)["equilibria"]])
    assert (points > 0).all(axis=1).any()
    for h in STEPS:
        np.testing.assert_allclose(stepper(model, "seno", h)(points), points, rtol=1e-9)


def test_leslie_is_exact_for_the_logistic_at_a_rate_of_any_sign():
    chance = np.random.default_rng(1)
    for r in (0.0, 1e-14, *chance.normal(size=20)):
        beta, h, start = chance.uniform(0.1, 5, 3)
        model = load("logistic").replace(h=h, parameters={"r": r, "beta": beta}, start={"N": start})
        t = h * np.arange(11)
        exact = start * np.exp(r * t) / (1 + beta * start * (np.expm1(r * t) / r if r else t))
        np.testing.assert_allclose(model.run(10).states[:, 0], exact, rtol=1e-12)


@pytest.mark.parametrize("scheme", ["leslie", "seno"])
def test_a_step_with_rh_5000(scheme):
    model = load("logistic")
    assert stepper(model, scheme, 5000)([[1e-300], [0.1], [50], [0]]).ravel().tolist() == [
        *[pytest.approx(2)] * 3,
        0,
    ]
    assert stepper(model, scheme, 5000, r=-1)([3.0]).tolist() == [0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_absent_species_stays_absent(scheme):
    for h in (0.3, 5000) if scheme in ("leslie", "seno", "mickens", "ricker") else (0.3,):
        later = stepper(load("lotka-volterra-logistic"), scheme, h)([[0, 1e-3], [50, 0], [0, 0]])
        assert [later[0, 0], later[1, 1], *later[2]] == [0, 0, 0, 0]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("more", ["", "z' = z*y/(y + z) - z"], ids=["two", "three"])
def test_the_origin_rests_where_the_jacobian_is_undefined(scheme, more):
    model = parse(f"x' = x - x*y/(x + y)\ny' = x*y/(x + y) - y\n{more}")
    assert not stepper(model, scheme, 0.5)(np.zeros(len(model.variables))).any()


@pytest.mark.parametrize("scheme", ["leslie", "ricker"])
@pytest.mark.parametrize("text", ["N' = 1 - N", "N' = N - 0.1", "N' = sqrt(N)", "N' = M\nM' = -M"])
def test_a_scheme_that_needs_a_rate_per_head_offers_seno(scheme, text):
    with pytest.raises(SchemeError, match="finite at N = 0") as refusal:
        stepper(parse(text), scheme, 1)
    orbit = parse(text).replace(scheme=refusal.value.alternative).run(5)
    assert orbit.states.shape[0] == 6


def test_a_rate_per_head_that_has_a_limit_is_enough():
    # (1 − e^(−N))/N tends to 1, so the rate is its supremum, 1.
    later = stepper(parse("N' = 1 - exp(-N)"), "ricker", 0.5)([[0.0], [2.0]])
    assert later.ravel() == pytest.approx([0, 2 * np.exp(0.25 * (1 - np.exp(-2)))])


def test_leslies_rate_is_the_supremum_unless_declared():
    n, h = 0.5, 2.0
    per_head = (n - 0.3) * (2 - n)
    for declared, r in ("", 0.85**2), ("rate N = 3", 3):
        step = stepper(parse(f"N' = N*(N - 0.3)*(2 - N)\n{declared}"), "leslie", h)
        papers = n * np.exp(r * h) / (1 + np.expm1(r * h) / r * (r - per_head))
        assert step([n]) == pytest.approx([papers], rel=1e-10)


def test_declining_species_follow_in_order_from_the_newest_values():
    x, y, z = state = np.array([2.0, 3.0, 5.0])
    step = stepper(parse("y' = x*y - y\nz' = y*z - z\nx' = x - x*y"), "seno", 1)
    k = 1 - np.exp(-1)
    x = x / (np.exp(-1) + k * y)
    y = y * (np.exp(-1) + k * x)
    z = z * (np.exp(-1) + k * y)
    assert step(state[[1, 2, 0]]) == pytest.approx([y, z, x], rel=1e-13)


@pytest.mark.parametrize("scheme", ["seno", "leslie", "mickens"])
def test_a_sweep_through_a_change_of_sign_equals_single_runs(scheme):
    model = load("lotka-volterra").replace(scheme=scheme)
    for name in "r", "b", "delta":
        values = [-0.2, 0.0, 0.3]
        singly = [model.replace(parameters={name: x}).run(3).states[1:] for x in values]
        np.testing.assert_allclose(model.sweep({name: values}, transient=0, keep=3), singly, 1e-12)
