import math

import numpy as np
import pytest

from leslie_gui import load, parse
from tests.sessions import HARD_CASES


def test_watts_focus_has_the_exponent_of_its_multipliers(leslie):
    [row] = leslie("sweep watt --vary h=0.1:0.1:1 --set a1=0.5 --measure lyapunov").rows
    assert float(row["lyapunov"]) == pytest.approx(-0.04356406, abs=5e-9)


def test_the_logistic_maps_fixed_point_and_two_cycle():
    fixed, doubled = np.array([0.5, 1.5, 2.5, 2.99]), np.array([3.01, 3.1, 3.4])
    exponents = load("logistic-map").measure("lyapunov", {"mu": [*fixed, *doubled]})
    multipliers = np.minimum(fixed, np.abs(2 - fixed)), np.abs(4 + 2 * doubled - doubled**2) ** 0.5
    assert exponents == pytest.approx(np.log(np.concatenate(multipliers)), rel=1e-9)


@pytest.mark.parametrize("scheme", ["exact", "euler", "backward-euler"])
def test_a_lopsided_focus_under_a_flow_and_its_maps(scheme):
    # The eigenvalues are −0.1 ± 2i, and a tangent vector's length swings a hundredfold in a turn.
    model = parse("x' = 1 - 0.1*x - 200*y\ny' = 0.02*x - 0.1*y\nsigned: yes")
    h, rate = 0.01, complex(-0.1, 2)
    step = {"exact": np.exp(h * rate), "euler": 1 + h * rate, "backward-euler": 1 / (1 - h * rate)}
    [exponent] = model.replace(scheme=scheme).measure("lyapunov", {"h": [h]})
    assert exponent == pytest.approx(math.log(abs(step[scheme])), rel=1e-9)


@pytest.mark.parametrize(
    ("model", "trace"),
    [("cumulative", -0.02 * 0.6 / 0.22), ("closed-sirs", -0.04 * (0.6 + 0.04) / (0.25 + 0.04))],
)
def test_a_tally_or_a_total_does_not_make_a_focus_neutral(model, trace):
    exponents = (
        load(HARD_CASES / f"{model}.toml").replace(scheme="exact").measure("lyapunov", {"h": [1]})
    )
    assert exponents == pytest.approx([trace / 2], rel=1e-9)
