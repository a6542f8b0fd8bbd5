"""No grade but "wrong" is contradicted by a plain long run, by SciPy and by maps written here."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui import parse
from tests.sampling import sampled

# Two species with x′ = x (r + A x), as rivals or as prey and predator.
EQUATIONS = "x' = x*(r1 + a11*x + a12*y)\ny' = y*(r2 + a21*x + a22*y)"


def euler(x, r, a, h):
    return x + h * x * (r + a @ x)


def ricker(x, r, a, h):
    return x * np.exp(h * (r + a @ x))


def mickens(x, r, a, h):
    gains, losses = (np.maximum(s * r, 0) + np.maximum(s * a, 0) @ x for s in (1, -1))
    return x * (1 + h * gains) / (1 + h * losses)


def random_model(random):
    """In units of time and of each species that span many powers of ten."""
    pace, sizes = 10 ** random.uniform(-4, 4), 10 ** random.uniform(-6, 9, 2)
    r, a = random.uniform(0.5, 2, 2), -random.uniform(0.3, 2, (2, 2))
    if random.random() < 0.5:
        r[1], a[1, 0] = -0.3 * r[1], -a[1, 0]
    return pace, sizes, pace * r, pace * a / sizes, sizes * random.uniform(0.05, 2, 2)


@pytest.mark.parametrize("seed", sampled(range(6), 2))
def test_a_long_run_bears_out_each_grade(seed):
    random = np.random.default_rng(seed)
    pace, sizes, r, a, start = random_model(random)
    step = (euler, ricker, mickens)[seed % 3]
    values = dict(zip(("r1", "r2", "a11", "a12", "a21", "a22"), [*r, *a.ravel()], strict=True))
    model = parse(EQUATIONS).replace(
        scheme=step.__name__, parameters=values, start=dict(zip("xy", start, strict=True))
    )
    until, long = 20 / pace, 1500 / pace
    logs = solve_ivp(
        lambda t, u: r + a @ np.exp(u),
        (0, long),
        np.log(start),
        "LSODA",
        dense_output=True,
        rtol=1e-10,
        atol=1e-10,
    ).sol
    ranges = np.ptp(np.exp(logs(np.linspace(0, until, 5000))), axis=1)
    grades = []
    for h in np.array([0.02, *10 ** random.uniform(-1, 0.7, 4)]) / pace:
        found = model.replace(h=h).analyze(until=until)
        grades.append(found["grade"])
        if found["grade"] == "wrong":
            continue
        orbit = [start]
        for _ in range(int(long / h)):
            orbit.append(step(orbit[-1], r, a, h))
        orbit = np.array(orbit)
        assert orbit.min() >= 0
        np.testing.assert_allclose(orbit[-2:] / sizes, [np.exp(logs(long)) / sizes] * 2, atol=2e-3)
        count = int(until / h) + 1
        error = (np.abs(orbit[:count] - np.exp(logs(h * np.arange(count))).T) / ranges).max()
        assert found["orbits"][0]["error"] == pytest.approx(error, rel=1e-3)
        assert error <= 0.05 or found["grade"] == "qualitative"
    assert grades[0] != "wrong"
