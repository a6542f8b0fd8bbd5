from dataclasses import replace

import pytest

from leslie_gui import load, parse
from leslie_gui.analysis.verdict import ranking
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.analysis.verdict.trials import reference
from leslie_gui.core.task import Task
from tests.sessions import HARD_CASES, built_in


def test_a_tally_that_goes_on_counting_has_no_final_size():
    [orbit] = load(HARD_CASES / "cumulative.toml").replace(scheme="exact").analyze()["orbits"]
    assert orbit["ode"]["state"] == {
        "S": pytest.approx(0.22 / 0.6),
        "I": pytest.approx(0.02 * 0.38 / (0.6 * 0.22)),
        "C": None,
    }


def test_a_scheme_that_was_never_judged_ranks_below_one_that_was(monkeypatch):
    run = built_in("logistic")
    euler, leslie = (assess(run, run.find_scheme(key), Task()) for key in ("euler", "leslie"))
    unjudged = replace(leslie, scan=replace(leslie.scan, undecided=(leslie.scan.searched,)))
    for found, best in (leslie, "leslie"), (unjudged, "euler"):
        by_scheme = {found.scheme: found, euler.scheme: euler}
        monkeypatch.setattr(ranking, "contenders", lambda run, known=by_scheme: list(known))
        monkeypatch.setattr(
            ranking, "assess", lambda _, scheme, task, known=by_scheme: known[scheme]
        )
        assert ranking.rank(run, Task())[0].scheme.id == best


@pytest.mark.thorough
def test_robertsons_reactions_come_to_rest():
    [fate] = reference(load(HARD_CASES / "robertson.toml")._session, Task()).fates
    assert fate.state == pytest.approx((0, 0, 1))


@pytest.mark.thorough
def test_a_flow_in_the_plane_is_never_chaotic():
    model = parse("x' = y\ny' = 1e4*(1 - x^2)*y - x\nx(0) = 2\ny(0) = 0\nsigned: yes")
    [fate] = reference(model._session, Task()).fates
    # The asymptotic period (3 − 2 ln 2)μ, whose next term is below 1.
    assert (fate.kind, fate.period) == ("cycle", pytest.approx(16137.06, abs=1))
