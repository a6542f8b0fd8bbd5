import math

import numpy as np
import pytest

from tests.sessions import built_in, exponents, typed


def test_exponents_of_the_logistic_map(either_way):
    found = exponents(built_in("logistic-map"), keep=20_000, mu=[4, 2.5, 3.2, 2, 4.5])
    two_cycle = math.log(abs(4 + 2 * 3.2 - 3.2**2)) / 2
    assert found[0] == pytest.approx(math.log(2), abs=1e-3)
    assert found[1:3] == pytest.approx([math.log(0.5), two_cycle], abs=1e-9)
    assert -400 < found[3] < -30  # superstable
    assert np.isnan(found[4])


def test_henons_exponent():
    equations = {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}
    session = typed(equations, kind="map", signed=True, initial={"x": 0.1, "y": 0.1})
    assert exponents(session, keep=50_000) == pytest.approx([0.419], abs=0.01)


def test_senos_closed_orbits_have_no_exponent_to_speak_of():
    found = exponents(built_in("lotka-volterra", "seno"), keep=10_000, h=[0.1, 0.5, 2, 20])
    assert np.abs(found).max() < 1e-3


def test_an_odes_exponent_is_its_slowest_rate_times_the_step(either_way):
    session = typed({"x": "-0.3*x + y", "y": "-2*y"}, "exact")
    found = exponents(session, transient=100, keep=50, h=[0.5, 1])
    assert found == pytest.approx([-0.15, -0.3], rel=1e-5)
