import subprocess
import sys

import numpy as np
import pytest
import sympy

from leslie_gui import load, parse
from leslie_gui.analysis.conditions import asking, finding
from leslie_gui.analysis.conditions.finding import Obstacle, find_conditions
from leslie_gui.analysis.conditions.inequalities import entry, inequalities, invariants
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import substitute
from leslie_gui.core.task import Cancelled, Task
from leslie_gui.report.derivation.conditions import conditions_document
from leslie_gui.report.derivation.sections import equations_of
from leslie_gui.report.writers.text import write_text
from leslie_gui.scenes.typeset import typeset
from tests.sessions import HARD_CASES, built_in


def formula(text, left):
    """The first formula for `left`, as SymPy reads it."""
    line = next(line for line in text.splitlines() if line.startswith(f"  {left} = "))
    right = line.partition(" = ")[2].partition(" ≈")[0].partition(" > ")[0]
    return sympy.sympify(right.replace("·", "*"), {"beta": sympy.Symbol("B")})


@pytest.mark.parametrize("is_map", [False, True])
@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_inequalities_hold_just_for_stable_matrices(n, is_map):
    matrices = np.random.default_rng(n).normal(0, 0.7, (2000, n, n))
    entries = {entry(i).name: row for i, row in enumerate(matrices.reshape(-1, n * n).T)}
    holds = (evaluate(substitute(inequalities(n, is_map), invariants(n)), entries) > 0).all(axis=0)
    found = np.linalg.eigvals(matrices)
    assert (holds == ((np.abs(found) - 1 if is_map else found.real) < 0).all(axis=1)).all()
    assert 100 < holds.sum() < 1900


def test_the_ode_has_the_formulas_of_the_textbook(leslie):
    text = leslie("derive lotka-volterra-logistic --scheme exact --conditions").out
    expected = {"H*": "delta/(b*c)", "tr": "-B*delta/(b*c)", "det": "delta*(r - B*delta/(b*c))"}
    for left, right in expected.items():
        assert sympy.simplify(formula(text, left) - sympy.sympify(right)) == 0
    assert "(10, 0.9), the ODE is stable" in text and "(100, 0), the ODE is unstable" in text


def test_watts_map_has_kapurs_corrected_condition():
    run = built_in("watt", h=0.5)
    document = conditions_document(find_conditions(run, run.scheme, Task()), run.model, run.scheme)
    text = write_text(document)
    a, b = "(1 - exp(-a1*h))*log(a1*c2/(a2*c1))", "(1 - exp(-a2*h))"
    assert sympy.simplify(formula(text, "1 - det") - sympy.sympify(f"{b}*(1 - {a})")) == 0
    assert "> 0: false" in next(line for line in text.splitlines() if "1 - det" in line)
    assert all(typeset(line.latex, 12) is not None for line in equations_of(document.sections[1]))


def test_without_a_closed_form_the_equilibrium_keeps_its_star():
    text = load("spruce-budworm").replace(scheme="exact").conditions()
    assert "  N* ≈ " in text
    assert "N*" in next(line for line in text.splitlines()[2:] if line.startswith("  J = "))


def test_a_wrong_answer_is_never_shown(monkeypatch):
    # Both are right at r = 1 only.
    wrong = {"state": ["1/s1"], "formulas": ["-1", "1"]}

    def ask(problems, task):
        return [{"index": index, **wrong} for index in range(len(problems))], True

    monkeypatch.setattr(finding, "ask", ask)
    text = load("logistic").replace(scheme="exact").conditions()
    assert "N* ≈ 2" in text and "J = -1" not in text and "beta·N*" in text


def test_sympy_is_stopped_at_the_end_of_its_budget_or_when_cancelled(monkeypatch):
    monkeypatch.setattr(asking, "CALL_BUDGET", 0)
    text = load("logistic").replace(scheme="euler").conditions()
    assert "SymPy did not finish" in text and "1 + J > 0: true (it is 1.5)" in text
    monkeypatch.setattr(asking, "CALL_BUDGET", 10**12)
    (task := Task()).cancel()
    with pytest.raises(Cancelled):
        asking.ask([], task)


def test_the_conditions_are_data():
    # The logistic ODE has the slope -r at K and r at 0.
    run = built_in("logistic").with_values({"r": 3, "beta": 0.5})
    conditions = find_conditions(run, EXACT, Task())
    assert conditions.finished and not conditions.is_map
    full, empty = conditions.equilibria
    assert [quantity.value for quantity in full.quantities] == pytest.approx([6, -3])
    assert [quantity.value for quantity in empty.quantities] == pytest.approx([0, 3])
    assert (full.stability, empty.stability) == ("stable", "unstable")
    assert find_conditions(built_in("seasonal-logistic"), EXACT, Task()) is Obstacle.NO_EQUILIBRIUM


def problem(entry):
    return {
        "values": {"s0": 1.0},
        "variables": ["s0"],
        "equations": [],
        "entries": [[entry]],
        "derived": [],
    }


def test_answers_before_the_end_of_the_budget_are_kept(monkeypatch):
    monkeypatch.setattr(asking, "CALL_BUDGET", 500_000)
    answers, finished = asking.ask([problem("s0 + s0"), problem("(s0 + 1)**5000 + 1")], Task())
    assert answers == [{"index": 0, "state": [], "formulas": ["2*s0"]}] and not finished


def test_one_endless_call_is_ended_by_processor_time(monkeypatch):
    monkeypatch.setattr(asking, "PROCESSOR_LIMIT", 0.5)
    assert asking.ask([problem("9**(9**9)")], Task()) == ([], False)


def test_time_spent_waiting_counts_against_no_limit():
    script = (
        "import time\n"
        "from leslie_gui.analysis.conditions import budget\n"
        "budget.limit_processor_time(1 + time.process_time())\n"
        "budget.limit_calls(1000)\n"
        "time.sleep(2)\n"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_an_equilibriums_own_equation_cancels_rickers_exponential():
    text = load(HARD_CASES / "ricker-competition.toml").conditions()
    coexistence = text.split("\n\n")[1]
    assert "  J[1,1] = 1 - x* ≈ 0.6875" in coexistence and "exp" not in coexistence


def test_it_cancels_a_saturating_factor_too():
    text = parse("x -> x*R/(1 + x)^b\nR = 5\nb = 2").conditions()
    slope = formula(text.split("\n\n")[1].replace("x*", "X"), "J")
    at = {"X": 5**0.5 - 1, "R": 5, "b": 2}
    assert float(slope.subs(at)) == pytest.approx(1 - 2 * (1 - 5**-0.5))
    assert sympy.count_ops(slope) <= 7


def test_a_closed_model_has_its_conditions_on_the_plane_of_its_start():
    model = load(HARD_CASES / "closed-sirs.toml").replace(scheme="exact")
    text = model.conditions()
    assert "  T = U + Y + Z ≈ 500" in text and "line" not in text
    assert sympy.simplify(formula(text, "det") - sympy.sympify("w*(b*T/500 - 1/4)")) == 0
    assert "(208.3, 40.23, 251.4), the ODE is stable" in text
    # In a population of 105 the disease cannot invade, as b·105/500 < 1/4.
    assert "(105, 0, 0), the ODE is stable" in model.replace(start={"U": 100}).conditions()


def test_a_total_may_have_weights_that_are_parameters():
    chemostat = parse("s' = -u*s*x/Y + m*x/Y\nx' = u*s*x - m*x\nY = 0.5; u = 2; m = 1\ns(0) = 3")
    text = chemostat.replace(scheme="exact", start={"x": 1}).conditions()
    # s + x/Y = 5, so at s = m/u the Jacobian is −u·x/Y = −u·(5 − m/u).
    assert "(0.5, 2.25), the ODE is stable" in text and "true (it is 9)" in text


def test_a_tally_has_no_part_in_the_conditions():
    text = load(HARD_CASES / "cumulative.toml").replace(scheme="exact").conditions()
    assert "(0.3667, 0.05758), the ODE is stable" in text and "C*" not in text
