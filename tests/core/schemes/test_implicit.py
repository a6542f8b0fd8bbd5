"""Steps that are solved for: the reference values, the branch taken, and where there is none."""

import numpy as np
import pytest
from scipy.optimize import fsolve

from leslie_gui import load, parse

SIRS_START = {"S": 0.98, "I": 0.01, "R": 0.01}


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("key", "scheme", "expected"),
    [
        ("lotka-volterra", "heun", [37.8381780476, 1.3605633255]),
        ("lotka-volterra", "backward-euler", [28.343126733, 1.3256613535]),
        ("lotka-volterra", "midpoint", [37.487536099, 1.3437671051]),
        ("sirs", "patankar", [0.3406553955, 0.3703271026, 0.2890175019]),
        ("sirs", "patankar2", [0.1396126528, 0.4379141593, 0.4224731879]),
    ],
)
def test_the_reference_values(key, scheme, expected):
    how = {"h": 2, "start": SIRS_START} if key == "sirs" else {"h": 0.5}
    end = load(key).replace(scheme=scheme, **how).run(10).states[-1]
    assert end == pytest.approx(expected, rel=1e-9)


@pytest.mark.usefixtures("either_way")
def test_the_root_is_the_one_that_continues_from_the_state():
    # h N′² + (1 − h) N′ − N = 0. From a small N, Newton's method alone takes the negative root.
    starts = np.geomspace(1e-12, 50, 30)
    for h in 0.1, 0.99, 1.0, 1.5, 30, 1e4:
        step = parse("N' = N*(1 - N)").replace(scheme="backward-euler", h=h).discretise()
        root = np.sqrt((1 - h) ** 2 + 4 * h * starts)
        expected = 2 * starts / (1 - h + root) if h < 1 else (h - 1 + root) / (2 * h)
        np.testing.assert_allclose(step(starts[:, None])[:, 0], expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_scipys_root_followed_in_small_stages(seed):
    chance = np.random.default_rng(seed)
    a, h, start = chance.uniform(0.2, 1, (3, 3)), chance.uniform(0.5, 4), chance.uniform(0.1, 2, 3)
    rows = (" - ".join(f"{a[i, j]}*x{j}" for j in range(3)) for i in range(3))
    model = parse("\n".join(f"x{i}' = x{i}*(1 - {row})" for i, row in enumerate(rows)))
    root = start
    for part in np.linspace(0, h, 400):
        root = fsolve(lambda y, s: y - start - s * y * (1 - a @ y), root, (part,), xtol=1e-10)
    found = model.replace(scheme="backward-euler", h=h).discretise()(start)
    assert found == pytest.approx(root, rel=1e-7)


@pytest.mark.usefixtures("either_way")
def test_a_step_with_no_solution_ends_the_orbit_and_says_so():
    # N′ = N + h N′² has a root only while 4hN ≤ 1.
    model = parse("N' = N^2\nN(0) = 1").replace(scheme="backward-euler", h=0.1)
    expected = [1.0]
    while 0.4 * expected[-1] <= 1:
        expected.append((1 - np.sqrt(1 - 0.4 * expected[-1])) / 0.2)
    orbit = model.run(50)
    assert orbit.states[:, 0] == pytest.approx(expected, rel=1e-9)
    assert f"step {len(expected)} has no solution" in orbit.warnings[-1]


def test_a_sweep_says_that_a_step_has_no_solution(leslie):
    found = leslie("sweep exponential --scheme backward-euler --set r=1 --vary h=2:3:2 --keep 2")
    assert "no solution" in found.err
    assert "without bound" not in found.err


def test_the_multipliers_are_exact():
    for scheme, factor in [
        ("backward-euler", lambda z: 1 / (1 - z)),
        ("midpoint", lambda z: (2 + z) / (2 - z)),
        ("heun", lambda z: 1 + z + z * z / 2),
    ]:
        point = load("watt").replace(scheme=scheme, h=0.3).analyze(local=True)["equilibria"][0]
        expected = np.sort_complex(factor(0.3 * point["ode"]["eigenvalues"]))
        assert np.sort_complex(point["map"]["eigenvalues"]) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("scheme", ["patankar", "patankar2"])
@pytest.mark.parametrize("seed", range(6))
def test_patankar_keeps_a_closed_models_total_and_signs(scheme, seed):
    chance = np.random.default_rng(seed)
    lines = [f"x{i}' = 0" for i in range(4)]
    for _ in range(6):
        source, target = chance.choice(4, 2, replace=False)
        other = chance.choice(["1", "x{}", "x{0}/(1 + x{0})", "x{}^2"]).format(chance.integers(4))
        flow = f"{chance.uniform(0.1, 3)}*x{source}*{other}"
        lines[source] += f" - {flow}"
        lines[target] += f" + {flow}"
    states = 10 ** chance.uniform(-6, 1, (100, 4)) * (chance.random((100, 4)) > 0.2)
    for h in 1e-3, 1, 1e6:
        later = parse("\n".join(lines)).replace(scheme=scheme, h=h).discretise()(states)
        assert (later >= 0).all()
        assert (later[states > 0] > 0).all()
        np.testing.assert_allclose(later.sum(axis=1), states.sum(axis=1), rtol=1e-13)


def test_the_second_patankar_scheme_is_of_second_order_where_compartments_are_empty():
    found = load("seir").replace(scheme="patankar2", h=0.3).analyze()
    for point in found["equilibria"]:
        expected = np.sort(np.exp(0.3 * point["ode"]["eigenvalues"].real))
        assert np.sort(point["map"]["eigenvalues"].real) == pytest.approx(expected, abs=0.3**3 / 50)
    assert (found["h_safe"], found["conserved"][0]["kept"]) == (None, True)
