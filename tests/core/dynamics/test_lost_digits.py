import math

import pytest

from leslie_gui import load, parse
from tests.sessions import HARD_CASES

DOUBT = "has begun to repel"
# Selection for an allele, and from time T against it. By symmetry p(2T) = p(0) = 1/2.
ALLELE = load(HARD_CASES / "allele-switch.toml")


@pytest.mark.parametrize("steps", [1, 7, 700])
@pytest.mark.parametrize("switch", [50, 100, 200, 350, 600])
def test_a_reversed_selection_returns_to_its_start_or_is_in_doubt(switch, steps):
    model = ALLELE.replace(scheme="exact", h=2 * switch / steps, parameters={"T": switch})
    orbit = model.run(steps)
    is_doubted = any(DOUBT in warning for warning in orbit.warnings)
    assert is_doubted == (switch >= 200)
    assert is_doubted or orbit.states[-1, 0] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("scheme", ["euler", "rk4", "seno"])
def test_a_map_that_rounds_onto_an_equilibrium_is_in_doubt(scheme):
    orbit = ALLELE.replace(scheme=scheme, h=1, parameters={"T": 500}).run(1000)
    assert any(DOUBT in warning for warning in orbit.warnings)


@pytest.mark.parametrize(("rate", "is_doubted"), [(0.002, True), (0.1, False)])
def test_a_slow_passage_through_a_hopf_point(rate, is_doubted):
    # The distance from (5, 5) shrinks by exp(−1/(2·rate)) until a = 0, and then grows as much.
    model = parse(
        f"x' = a*(x - 5) - (y - 5)\ny' = (x - 5) + a*(y - 5)\na' = {rate}\n"
        "x(0) = 6\ny(0) = 5\na(0) = -1\nsigned: yes"
    )
    orbit = model.replace(scheme="exact", h=2 / rate / 500).run(500)
    assert any(DOUBT in warning for warning in orbit.warnings) == is_doubted
    assert is_doubted or math.dist(orbit.states[-1, :2], (5, 5)) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "N' = N*(1 - N/if(t < 100, 10, 30))\nN(0) = 1",  # the equilibrium moves, and attracts
        "N' = N*(1 - N)*if(t < 100, 1, -1)\nN(0) = 1",  # it never left the equilibrium
        "N' = N*if(t < 100, -1, 1)\nN(0) = 1",  # near 0 no digit is lost
    ],
)
def test_a_rest_that_loses_nothing_gets_no_warning(text):
    assert parse(text).replace(scheme="exact", h=1).run(200).warnings == ()
