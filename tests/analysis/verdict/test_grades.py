"""No safe step, and no grade but "wrong", is contradicted by SciPy and by maps written here."""

import math
from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass
class Drawn:
    """A random model. `flows(t, x)` gives each variable's gains and its losses per head."""

    equations: str
    values: dict
    start: dict
    flows: Callable
    pace: float  # its slow rates are about this
    schemes: tuple
    season: float = 0.0

    def rates(self, t, x):
        gains, losses = self.flows(t, x)
        return gains - losses * x

    def step(self, scheme, t, x, h):
        if scheme == "mickens":
            gains, losses = self.flows(t, x)
            return (x + h * gains) / (1 + h * losses)
        k1 = self.rates(t, x)
        if scheme == "euler":
            return x + h * k1
        k2 = self.rates(t + h / 2, x + h / 2 * k1)
        k3 = self.rates(t + h / 2, x + h / 2 * k2)
        return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + self.rates(t + h, x + h * k3))

    def orbit(self, scheme, h, steps):
        orbit = [np.array(list(self.start.values()))]
        for n in range(steps):
            orbit.append(self.step(scheme, n * h, orbit[-1], h))
        return np.array(orbit)


def closed(random, pace, size):
    """An epidemic with waning immunity in a fixed population, which is endemic or dies out."""
    g, w = pace * random.uniform(0.5, 1.5), pace * random.uniform(0.2, 1)
    b = g / size * (random.uniform(1.5, 6) if random.random() < 0.75 else random.uniform(0.3, 0.7))
    infected = random.uniform(0.001, 0.2)
    return Drawn(
        "S' = w*R - b*S*I\nI' = b*S*I - g*I\nR' = g*I - w*R",
        {"b": b, "g": g, "w": w},
        {"S": size * (0.9 - infected), "I": size * infected, "R": size * 0.1},
        lambda t, x: (np.array([w * x[2], b * x[0] * x[1], g * x[1]]), np.array([b * x[1], g, w])),
        pace,
        ("euler", "mickens", "rk4"),
    )


def stiff(random, pace, size):
    """Prey with an Allee effect, eaten through a variable that follows the predator very fast."""
    k, m = pace * 10 ** random.uniform(2, 5), pace * random.uniform(0.7, 0.85)
    a, d, c = 1.2 * pace / size, 0.2 * pace, pace / size
    q, v = pace / size**2, size * random.uniform(0.1, 0.45)
    return Drawn(
        "W' = k*v - k*W\nu' = a*u^2 - q*u^3 - d*u - c*u*W\nv' = c*u*v - m*v",
        {"k": k, "m": m, "a": a, "q": q, "d": d, "c": c},
        {"W": v, "u": size, "v": v},
        lambda t, x: (
            np.array([k * x[2], a * x[1] ** 2, c * x[1] * x[2]]),
            np.array([k, q * x[1] ** 2 + d + c * x[0], m]),
        ),
        pace,
        ("mickens",),
    )


def forced(random, pace, size):
    """Prey that breed by season, and a predator, which may repeat only after several seasons."""
    season, swing = random.uniform(3, 9) / pace, random.uniform(0.2, 0.9)
    c, b, m = (random.uniform(*ends) for ends in ((0.2, 0.6), (0.8, 1.5), (0.4, 1)))
    c, b, m, w = c * pace / size, b * pace / size, m * pace, 2 * math.pi / season
    return Drawn(
        "x' = r*exp(s*sin(w*t))*x - c*x^2 - b*x*y\ny' = b*x*y - m*y",
        {"r": pace, "s": swing, "w": w, "c": c, "b": b, "m": m},
        {"x": size * random.uniform(0.3, 2), "y": size * random.uniform(0.3, 1)},
        lambda t, x: (
            np.array([pace * math.exp(swing * math.sin(w * t)) * x[0], b * x[0] * x[1]]),
            np.array([c * x[0] + b * x[1], m]),
        ),
        pace,
        ("euler", "mickens", "rk4"),
        season,
    )


def repeats_after(states):
    """After how many of these states the last recurs; None if it does not."""
    return next(
        (k for k in range(1, 9) if np.allclose(states[-1 - k], states[-1], 1e-3, 1e-6)), None
    )


FAMILIES = closed, stiff, forced


@pytest.mark.parametrize("seed", sampled(range(12), 11))
def test_a_long_run_bears_out_the_safe_step_of_closed_stiff_and_forced_models(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-4, 8)
    drawn = FAMILIES[seed % 3](random, 10 ** random.uniform(-3, 3), size)
    scheme = drawn.schemes[seed // 3 % len(drawn.schemes)]
    until, long, season = 20 / drawn.pace, 500 / drawn.pace, drawn.season
    model = parse(drawn.equations).replace(
        scheme=scheme, parameters=drawn.values, start=drawn.start, h=0.1 / drawn.pace
    )
    start = list(drawn.start.values())
    ode = solve_ivp(
        drawn.rates, (0, long), start, "LSODA", dense_output=True, rtol=1e-10, atol=1e-13 * size
    ).sol
    ranges = np.ptp(ode(np.linspace(0, until, 5000)), axis=1)

    def error(h):
        count = max(int(until / h), 1)
        apart = drawn.orbit(scheme, h, count) - ode(h * np.arange(count + 1)).T
        return (np.abs(apart) / ranges).max()

    def bears_out(h, least_steps=4000):
        orbit = drawn.orbit(scheme, h, max(int(long / h), least_steps)) / size
        assert orbit.min() >= -1e-300
        end, exact = orbit[-1], ode(long) / size
        assert list(end > 1e-6) == list(exact > 1e-6)
        if season:
            seasons = ode(season * np.arange(int(long / season))).T / size
            assert repeats_after(orbit[:: round(season / h)]) == repeats_after(seasons)
        elif "S" in drawn.start and scheme == "mickens":
            # It loses the total, and so ends at a neighbour on the line of equilibria.
            assert np.abs(drawn.rates(0, end * size)).max() < 1e-4 * drawn.pace * size
        else:
            np.testing.assert_allclose(orbit[-2:], [exact] * 2, atol=2e-3)

    def in_step(h):
        """No more than h, and a whole fraction of any season."""
        return season / math.ceil(season / h) if season else h

    found = model.analyze(until=until)
    safe, (low, high) = found["h_safe"], found["h_scanned"]
    assert safe is None or low <= safe <= high
    assert high >= 10 / drawn.pace
    # Just below a bifurcation an orbit is slow to settle.
    bears_out(in_step(0.95 * (safe or high)), least_steps=50_000)
    bears_out(in_step(0.6 * (safe or high)))
    if found["h_accurate"]:
        assert error(found["h_accurate"]) <= 0.05 * 1.001
    for h in map(in_step, 10 ** random.uniform(-1.3, 0.7, 3) / drawn.pace):
        grade = model.replace(h=h).analyze(until=until)["grade"]
        if grade != "wrong":
            bears_out(h)
            assert error(h) <= 0.05 * 1.001 or grade == "qualitative"
