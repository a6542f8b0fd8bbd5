"""A typed scheme beside the built-in one, and an implicit one beside SciPy."""

import numpy as np
from scipy.optimize import fsolve

import leslie_gui as leslie
from tests.benchmarks.measure import best, faster, warm, within

ENRICHED = """
dH/dt = r*H*(1 - H/K) - H*P/(1 + H)
dP/dt = H*P/(1 + H) - m*P
r = 1, K = 2, m = 0.5
(H' - H)/h = r*H - H'*(r*H/K + P/(1 + H))
(P' - P)/h = H*P/(1 + H) - m*P'
"""


def rows():
    model, vary = leslie.parse(ENRICHED), {"K": np.linspace(1.2, 2.5, 2000)}
    (ours, found), (theirs, expected) = (
        warm(lambda key=key: model.replace(scheme=key).sweep(vary, transient=20_000, keep=10))
        for key in ("mine", "mickens")
    )
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    yield within("Mickens, typed, 2,000 values × 20,000 steps: built-in", ours, theirs, 1.2)

    model, steps = leslie.load("lotka-volterra").replace(scheme="backward-euler", h=0.05), 10_000
    ours, orbit = warm(lambda: model.run(steps))
    theirs, expected = best(lambda: _fsolve_orbit(model, steps))
    np.testing.assert_allclose(orbit.states, expected, rtol=1e-6)
    yield faster("Backward Euler on Lotka–Volterra, 10,000 steps: fsolve", ours, theirs, 50)


def _fsolve_orbit(model, steps):
    (r, b, c, delta), h = model.parameters.values(), model.h

    def residual(y, x):
        H, P = y
        return H - x[0] - h * (r - b * P) * H, P - x[1] - h * (c * b * H - delta) * P

    states = [np.array(list(model.start.values()))]
    for _ in range(steps):
        states.append(fsolve(residual, states[-1], (states[-1],)))
    return np.array(states)
