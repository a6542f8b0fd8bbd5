"""The papers' theorems, as closed forms that the general machinery must reproduce."""

from math import exp, expm1, log, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.orbits.deviation import mean_deviation
from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.task import Task
from tests.sessions import built_in, typed

SEEDS = pytest.mark.parametrize("seed", range(8))


def draw(seed, **ranges):
    """Each value log-uniform in its range."""
    rng = np.random.default_rng(seed)
    return {name: float(np.exp(rng.uniform(*np.log(ends)))) for name, ends in ranges.items()}


def judged(session, *state):
    """The first scheme's judgement of the one equilibrium at `state`."""
    found = judge(session, Task(), extras=False).judgements[session.scheme]
    [one] = [j for j in found if np.allclose(j.equilibrium.state, state, rtol=1e-8, atol=0)]
    return one


def k(rate, h):
    return -expm1(-rate * h) / rate


def step_where(decay, r):
    """The h at which e^(−rh) has fallen to `decay`, if it ever does."""
    return pytest.approx(-log(decay) / r, rel=1e-7) if decay > 0 else None


def allee(seed):
    p = draw(seed, s=(0.1, 10), A=(0.01, 0.8), K=(1, 100), h=(0.01, 50))
    return p, p["s"] * (p["K"] - p["A"]) ** 2 / 4


@SEEDS
def test_leslie_keeps_the_origins_stability_and_never_overshoots_it(seed):
    growing = built_in("theta-logistic", **draw(seed, r=(0.1, 5), alpha=(0.3, 6), h=(0.01, 50)))
    for session, stability in (
        (growing, "unstable"),
        (built_in("allee", **allee(seed)[0]), "stable"),
    ):
        origin = judged(session.replace(scheme_ids=("leslie",)), 0)
        assert origin.equilibrium.linearisation.stability == origin.map.stability == stability
        assert (origin.steps.stability, origin.steps.alternation) == (None, None)


@SEEDS
@pytest.mark.parametrize("model", ["theta-logistic", "allee"])
def test_the_four_curves_of_seno_2003_figure_1(model, seed):
    if model == "allee":
        p, r = allee(seed)
        size, s = p["K"], -p["s"] * p["K"] * (p["K"] - p["A"])
    else:
        p = draw(seed, r=(0.05, 20), beta=(0.001, 100), alpha=(0.5, 8), h=(0.01, 5))
        r, size, s = p["r"], (p["r"] / p["beta"]) ** (1 / p["alpha"]), -p["alpha"] * p["r"]
    leslie, euler = (judged(built_in(model, name, **p), size) for name in ("leslie", "euler"))
    assert leslie.map.eigenvalues == pytest.approx([1 + k(r, p["h"]) * s])
    assert leslie.steps.stability == step_where(1 + 2 * r / s, r)
    assert leslie.steps.alternation == step_where(1 + r / s, r)
    assert leslie.consistent == (exp(-r * p["h"]) > 1 + 2 * r / s)
    assert (euler.steps.stability, euler.steps.alternation) == pytest.approx((-2 / s, -1 / s))
    assert euler.steps.bifurcation == "flip"


@pytest.mark.parametrize("h", [1, 40, 5000])
def test_a_boundary_that_is_only_approached_is_not_crossed(h):
    flip = judged(built_in("theta-logistic", "leslie", alpha=2, h=h), sqrt(2))
    assert (flip.steps.stability, flip.map.stability) == (None, "stable")
    assert judged(built_in("theta-logistic", "leslie", alpha=1, h=h), 2).steps.alternation is None
    spiral = judged(built_in("leslie-gower", "leslie", h=h), 25, 10)
    assert (spiral.steps.stability, spiral.map.stability) == (None, "stable")


def test_euler_loses_a_stable_origin():
    origin = judged(built_in("allee", "euler", s=1, A=0.3, K=2), 0)
    assert origin.steps.stability == pytest.approx(2 / 0.6)


@pytest.mark.parametrize("species", [2, 3, 4])
def test_kapurs_jacobian_for_several_species(species):
    rng = np.random.default_rng(species)
    crowding = np.eye(species) + rng.uniform(0, 0.9, (species, species))
    sizes, h = rng.uniform(0.5, 3, species), rng.uniform(0.1, 4)
    rates = crowding @ sizes
    equations = {
        f"N{i}": f"N{i}*({rates[i]} - {' - '.join(f'{b}*N{j}' for j, b in enumerate(row))})"
        for i, row in enumerate(crowding)
    }
    matrix = np.eye(species) - np.diag([k(r, h) for r in rates] * sizes) @ crowding
    found = judged(typed(equations, "leslie", h=h), *sizes).map.eigenvalues
    assert found == pytest.approx(np.sort_complex(np.linalg.eigvals(matrix)))


def test_with_equal_rates_a_stable_map_has_a_stable_ode_but_not_the_reverse():
    pairs = set()
    for seed in range(8):
        p = draw(seed, r=(0.5, 2), a=(0.1, 0.7), b=(1.1, 1.9), h=(0.1, 5))
        inner = judged(
            built_in("cyclic-competition", "leslie", **p), *[1 / (1 + p["a"] + p["b"])] * 3
        )
        pairs.add((inner.equilibrium.linearisation.stability, inner.map.stability))
    assert pairs == {("stable", "stable"), ("stable", "unstable"), ("unstable", "unstable")}


@SEEDS
def test_leslie_gower_is_stable_at_every_step(seed):
    p = draw(seed, a1=(0.02, 20), a2=(0.02, 20), c1=(0.001, 10), c2=(0.01, 100), h=(0.01, 1000))
    predators = p["a1"] / p["c1"]
    inner = judged(
        built_in("leslie-gower", "leslie", **p), p["c2"] * predators / p["a2"], predators
    )
    assert (inner.steps.stability, inner.map.stability) == (None, "stable")


@SEEDS
def test_watt_is_stable_only_up_to_a_step(seed):
    p = draw(seed, a1=(0.2, 5), a2=(0.2, 5), c1=(0.01, 1), c=(0.01, 1), level=(0.4, 6))
    level = p.pop("level")
    p["c2"] = exp(level) * p["a2"] * p["c1"] / p["a1"]
    inner = judged(built_in("watt", "leslie", **p), level / p["c"], p["a1"] / p["c1"])
    assert inner.steps.stability == step_where(1 - 1 / level, p["a1"])
    assert inner.steps.bifurcation == "Neimark–Sacker" * (level > 1)


@SEEDS
def test_seno_keeps_lotka_volterras_centre_and_its_areas(seed):
    p = draw(seed, r=(0.05, 5), b=(0.01, 10), c=(0.001, 1), delta=(0.02, 3), h=(0.01, 30))
    session = built_in("lotka-volterra", "seno", **p)
    centre = np.array([p["delta"] / (p["c"] * p["b"]), p["r"] / p["b"]])
    found = judged(session, *centre)
    assert (found.steps.stability, found.map.kind) == (None, "centre")
    assert np.abs(found.map.eigenvalues) == pytest.approx([1, 1], abs=1e-12)
    states = centre * np.random.default_rng(seed).lognormal(size=(20, 2))
    later, slopes = scheme_field(session.model, SENO, session.values).linearise(
        session.values, states
    )
    areas = np.linalg.det(slopes * states[:, None, :] / later[:, :, None])
    assert areas == pytest.approx(np.ones(20), rel=1e-9)


@SEEDS
def test_a_general_predator_is_neutral_until_equation_19_fails(seed):
    p = draw(seed, r=(0.2, 3), delta=(0.1, 0.7), b=(0.5, 10), n=(3, 30))
    r, delta = p["r"], p["delta"]
    product = r * p["n"] * delta * (1 - delta)  # f′ g′ X* Y*
    centre = (delta / (1 - delta)) ** (1 / p["n"]), r / p["b"]
    lost = judged(built_in("sigmoid-predator", "seno", **p), *centre).steps.stability
    if product <= 4 * r * delta:
        assert lost is None
    else:
        expected = brentq(lambda h: product - 4 / (k(r, h) * k(delta, h)), 1e-3, 1e3)
        assert lost == pytest.approx(expected, rel=1e-7)


@SEEDS
def test_logistic_prey_keeps_its_stability_and_turns_at_q(seed):
    p = draw(seed, r=(0.3, 3), b=(0.1, 3), c=(0.005, 0.5), delta=(0.05, 2), h=(0.1, 10))
    r, delta, h = p["r"], p["delta"], p["h"]

    def q(h):
        return 1 + expm1(-r * h) / (sqrt(-expm1(-delta * h)) + sqrt(-expm1(-(r + delta) * h))) ** 2

    def inner(x):
        beta = x * r * p["c"] * p["b"] / delta
        session = built_in("lotka-volterra-logistic", "seno", beta=beta, **p)
        judgements = judge(session, Task()).judgements[SENO]
        assert [j.steps.stability for j in judgements] == [None] * 3
        return judged(session, delta / (p["c"] * p["b"]), r * (1 - x) / p["b"])

    edge = 2 / (1 + sqrt(1 + r / delta))
    for share, kind in (0.999, "focus"), (1.001, "node"):
        assert inner(share * edge).equilibrium.linearisation.kind == kind
        assert inner(share * q(h)).map.kind == kind
    between = (edge + q(h)) / 2
    assert q(inner(between).steps.rotation) == pytest.approx(between, rel=1e-7)


def test_senos_mean_deviation():
    session = built_in("lotka-volterra", "seno", h=0.5).replace(steps=10_000)
    [distance], [drift] = mean_deviation(session, session.values, Task())
    assert distance == pytest.approx(13.0637, abs=5e-5)
    assert drift == pytest.approx(0.0194436, abs=5e-8)


def test_rk4_has_fixed_points_that_the_logistic_lacks():
    size, h = np.polynomial.Polynomial([0, 1]), 2.9
    slopes = [0 * size]
    for lapse in 0, h / 2, h / 2, h:
        moved = size + lapse * slopes[-1]
        slopes.append((1 - 0.5 * moved) * moved)
    change = slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]
    roots = (change // slopes[1]).roots()
    expected = np.sort(roots[(roots.imag == 0) & (roots.real > 0)].real)
    found = judge(built_in("logistic", "rk4", r=1, beta=0.5, h=h), Task()).spurious[RK4]
    assert len(found) >= 2
    assert sorted(point.state[0] for point in found) == pytest.approx(expected)
