import numpy as np
import pytest

from leslie_gui.analysis.verdict.convergence import converge, halved, orders, usual_largest
from leslie_gui.core.task import Task
from leslie_gui.report.verdict.convergence import finding_text
from tests.sessions import built_in, typed


def study(session, largest=None, halvings=10):
    steps = halved(session, largest or usual_largest(session), halvings)
    return converge(session, session.scheme, steps, Task())


@pytest.mark.parametrize(("scheme", "order"), [("euler", 1), ("kahan", 2), ("rk4", 4)])
def test_the_measured_order_is_the_theorems(scheme, order):
    assert study(built_in("logistic", scheme)).order == pytest.approx(order, abs=0.03)


def test_eulers_error_on_decay_has_a_closed_form():
    session = typed({"x": "-x"}, "euler", initial={"x": 3.0}).with_criteria(2, None)
    found = study(session, 0.5, 4)
    expected = []
    for h in 0.5, 0.25, 0.125, 0.0625, 0.03125:
        n = np.arange(round(2 / h) + 1)
        expected.append(np.abs((1 - h) ** n - np.exp(-n * h)).max() / (1 - np.exp(-2)))
    assert found.errors == pytest.approx(expected, rel=1e-7)
    assert found.observed[1:] == pytest.approx(-np.diff(np.log2(expected)), rel=1e-6)


def test_leslies_logistic_map_is_exact_but_a_fine_step_alone_is_not():
    exact = study(built_in("logistic", "leslie"))
    assert (finding_text(exact), exact.order) == ("exact", None)
    assert np.isnan(exact.observed).all()
    assert finding_text(study(built_in("logistic", "rk4"), 0.004, 2)) == "no order measured"


def test_an_order_is_found_between_saturation_and_noise():
    random, steps = np.random.default_rng(12), 0.5 ** np.arange(24)
    for _ in range(200):
        order, size = random.integers(1, 5), 10 ** random.uniform(-2, 2)
        errors = np.minimum(size * steps**order * (1 + steps), 1) + 1e-12 * random.random(24)
        assert orders(errors, 1e-10)[1] == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    "errors",
    [1e-3 + 0.5 ** np.arange(14), np.ones(8), np.full(8, np.inf), 1e9 * 0.5 ** np.arange(8)],
    ids=["levels off", "saturated", "not finite", "runs away"],
)
def test_an_error_that_does_not_converge_has_no_order(errors):
    assert orders(errors, 1e-10)[1] is None
