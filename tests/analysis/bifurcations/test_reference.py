"""Values from closed forms, AUTO, MatCont, MatContM, mpmath and SciPy."""

import math

import numpy as np
import pytest
from pytest import approx

from leslie_gui import load, parse
from tests.sampling import sampled

PREY = "x(n+1) = a*x*(1 - x) - 3*x*y/(1 + x)\ny(n+1) = d*x*y/(1 + x)\nd = 3.5"
CONTROL = """x(n+1) = y; y(n+1) = b*x + k + z*y
z(n+1) = z - k*y*(b*x + k + z*y - 1)/(0.1 + y^2)
signed: yes"""
ENRICHED = "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = y*(x/(1 + x) - 1/2)"
CATALYST = """z = 1 - x - y - s
x' = 5*z^2 - 2*x^2 - 10*x*y; y' = q*z - 0.1*y - 10*x*y; s' = 0.0675*(z - k*s)"""


def study(model, scheme=None, period=None, **vary):
    model = parse(model) if "=" in model else load(model)
    return model.replace(scheme=scheme).bifurcations(vary, period=period)


def places(found, kind, period=...):
    own = (p for p in found["points"] if p["type"] == kind and period in (..., p["period"]))
    return [x for point in own for x in point["at"].values()]


def direction(found, kind):
    point = next(p for p in found["points"] if p["type"] == kind)
    return point["coefficient"], point["criticality"]


def test_the_logistic_maps_cascade_and_window():
    found = study("logistic-map", mu=(2.5, 3.9))
    assert direction(found, "flip") == (approx(9), "supercritical")
    assert places(found, "flip", 1) + places(found, "flip", 2) == approx([3, 1 + 6**0.5], 1e-11)
    assert places(found, "flip", 4) == approx([3.54409], abs=1e-5)
    assert places(found, "fold", 3) == approx([1 + 8**0.5], 1e-11)
    assert places(found, "flip", 6)[-1] == approx(3.8476, abs=1e-4)
    [two] = [branch for branch in found["branches"] if branch["period"] == 2]
    mu = np.array(two["at"]["mu"])
    assert np.array(two["eigenvalues"])[:, 0, 0] == approx(4 + 2 * mu - mu**2)
    assert not found["partial"]


def test_rickers_flip():
    found = load("ricker-map").replace(parameters={"K": 1}).bifurcations({"r": (1, 2.3)})
    assert places(found, "flip") == approx([2])
    assert direction(found, "flip") == (approx(2 / 3), "supercritical")


def test_the_delayed_logistic_map():
    found = study("x(n+1) = r*x*(1 - y)\ny(n+1) = x", period=1, r=(1.5, 2.1))
    assert places(found, "neimark-sacker") == approx([2])
    assert direction(found, "neimark-sacker") == (approx(-1), "supercritical")


def test_watts_map_along_the_step_and_in_the_verdict():
    found, expected = study("watt", period=1, h=(0.1, 1)), approx(-9.66162e-5, 1e-5)
    assert places(found, "neimark-sacker") == approx([0.372031493], 1e-8)
    assert direction(found, "neimark-sacker") == (expected, "supercritical")
    verdict = load("watt").analyze(local=True)
    point = verdict["equilibria"][0]
    assert (point["coefficient"], point["criticality"]) == (expected, "supercritical")
    assert "small stable oscillation" in verdict["summary"]


def test_a_predators_map_and_its_resonances():
    found = study(PREY, period=1, a=(4, 6))
    assert places(found, "neimark-sacker") == approx([5])
    assert direction(found, "neimark-sacker") == (approx(-11.2196765), "supercritical")
    found = study(PREY, a=(2, 14), d=(2.5, 4.5))
    assert [point["type"] for point in found["points"]] == [f"resonance-1:{k}" for k in (4, 3, 2)]
    expected = [6.70156212, 3.35078106, 9.69041576, 3.23013859, 12.68465844, 3.17116461]
    assert [x for point in found["points"] for x in point["at"].values()] == approx(expected, 1e-8)
    [curve] = [curve for curve in found["curves"] if curve["type"] == "neimark-sacker"]
    a, d = map(np.array, curve["at"].values())
    x, growth = 1 / (d - 1), a * (d - 2) / (d - 1) - 1
    # The determinant at the fixed point is 1, and the curve stops where the pair turns real.
    assert 1 - a * x + growth * (x + 1) / (1 + x) == approx(1, abs=1e-9)
    assert a.max() == approx(expected[4])


def test_adaptive_control():
    found = study(CONTROL, period=1, b=(-0.8, 0.5))
    assert places(found, "neimark-sacker") + places(found, "flip") == approx([-11 / 21, 3 / 11])
    assert direction(found, "flip") == (approx(-0.11040547), "subcritical")
    assert direction(found, "neimark-sacker") == (approx(0.04526230), "subcritical")
    found = study(CONTROL, b=(-0.8, -0.3), k=(1.1, 1.5))
    assert places(found, "chenciner") == approx([-11 / 21, 1.30063924], 1e-8)
    assert not found["partial"]


@pytest.mark.parametrize(("x", "t"), [(1, 1), (1e9, 1e-6)], ids=["as given", "in other units"])
def test_enrichment_and_its_cycle(x, t):
    text = f"x' = {t}*(x*(1 - x/K) - x*y/({x} + x))\ny' = {t}*y*(x/({x} + x) - 1/2)"
    found = study(text, "exact", K=(2 * x, 4 * x))
    assert places(found, "hopf") == approx([3 * x])
    assert direction(found, "hopf") == (approx(-0.1 * t / x**2, abs=0, rel=1e-6), "supercritical")
    cycles = found["branches"][-1]
    assert (cycles["at"]["K"][-1], cycles["stability"][-1]) == (4 * x, "stable")
    assert cycles["period"][-1] == approx(18.436294 / t, 1e-7)
    assert cycles["eigenvalues"][-1] == [[approx(0.0869164), 0]]


def test_a_cycle_that_doubles():
    found = study("x' = y; y' = z; z' = -a*z - y - x + x^2\nsigned: yes", "exact", a=(0.6, 1.2))
    doubling, hopf = found["points"]
    assert (hopf["at"]["a"], hopf["coefficient"], hopf["period"]) == (approx(1), approx(-0.3), None)
    assert doubling["type"] == "period-doubling"
    assert (doubling["at"]["a"], doubling["period"]) == approx((0.6303020, 6.364071))


def test_the_budworms_cusp():
    found = study("spruce-budworm", "exact", r=(0.1, 1), K=(1, 20))
    assert places(found, "cusp") == approx([3 * 3**0.5 / 8, 3 * 3**0.5], 1e-9)


def test_the_catalyst_has_just_these_points():
    found = study(CATALYST, "exact", q=(0.5, 2), k=(0.1, 1.2))
    expected = {
        "cusp": [1.006408, 0.355991],
        "bogdanov-takens": [1.161199, 0.722340, 1.417627, 0.971397],
        "bautin": [0.891319, 0.232487, 0.924255, 0.305879],
    }
    assert {point["type"] for point in found["points"]} == expected.keys()
    for kind, at in expected.items():
        assert places(found, kind) == approx(at, abs=1.5e-6)


@pytest.mark.parametrize("seed", sampled(range(24), 3))
def test_the_sign_is_what_iterating_just_past_the_point_shows(seed):
    chance = np.random.default_rng(seed)
    angle = chance.choice([0.7, 1.0, 1.25, 1.85, 2.6])
    turn = [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
    basis = np.eye(2) + chance.uniform(-0.4, 0.4, (2, 2))
    linear = basis @ (turn if seed % 2 else np.diag([-1, 0.4])) @ np.linalg.inv(basis)
    powers = [(2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (0, 3)]
    weights = chance.normal(size=(2, len(powers)))
    rows = (
        f"{name}(n+1) = g*({a}*x + {b}*y) + "
        + " + ".join(f"{w}*x^{i}*y^{j}" for w, (i, j) in zip(own, powers, strict=True))
        for name, (a, b), own in zip("xy", linear, weights, strict=True)
    )
    found = study("\n".join([*rows, "signed: yes"]), period=1, g=(0.99, 1.01))
    [point] = [p for p in found["points"] if not any(p["state"].values())]
    assert point["type"] == ("neimark-sacker" if seed % 2 else "flip")
    # A supercritical point holds the orbit at a size of about √(excess/|coefficient|) = 0.02.
    excess, x, y = 4e-4 * abs(point["coefficient"]), 0.015, 0.005
    (a, b), (c, d), (u, v) = *((1 + excess) * linear).tolist(), weights.tolist()
    for _ in range(round(6 / excess)):
        terms = [x**i * y**j for i, j in powers]
        x, y = (
            a * x + b * y + sum(map(float.__mul__, u, terms)),
            c * x + d * y + sum(map(float.__mul__, v, terms)),
        )
        if math.hypot(x, y) > 0.1:
            break
    assert point["criticality"] == ("supercritical" if math.hypot(x, y) < 0.1 else "subcritical")
