import json
from pathlib import Path

import numpy as np
import pytest

from tests.sampling import sampled

VERDICTS = json.loads((Path(__file__).parents[1] / "reference.json").read_text())["verdicts"]


@pytest.mark.parametrize("flag", sampled([" --local", ""], 2))
@pytest.mark.parametrize("case", VERDICTS, ids=lambda case: case["command"])
def test_reference_verdict(leslie, case, flag):
    expected, outcome = case["equilibrium"], leslie(case["command"] + flag)
    assert outcome.status == 0
    state = pytest.approx(expected["state"], rel=1e-9, abs=0)
    [found] = [point for point in json.loads(outcome.out)["equilibria"] if point["state"] == state]
    for system in "ode", "map":
        assert found[system]["stability"] == expected[system]["stability"]
        eigenvalues = np.array(found[system]["eigenvalues"])
        assert eigenvalues == pytest.approx(np.array(expected[system]["eigenvalues"]), abs=1e-9)
    assert found["consistent"] == (expected["ode"]["stability"] == expected["map"]["stability"])
    for step in "h_stability", "h_alternation":
        assert found[step] == (expected[step] and pytest.approx(expected[step], rel=1e-8))


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ("watt", "for h < 0.372; beyond that the equilibrium (32.2, 10) gives way to a small"),
        ("lotka-volterra", "Seno agrees with the ODE at every step size."),
        ("lotka-volterra --scheme euler", "Euler disagrees with the ODE at every step size"),
        (
            "logistic --scheme euler",
            "h < 2; beyond that the equilibrium N = 2 loses stability by period doubling",
        ),
        ("theta-logistic --set alpha=1.5", "at every step size, but overshoots from h = 1.1."),
        ("lotka-volterra-logistic --set beta=0.05", "but spirals from h = 0.98."),
        ("logistic --scheme rk4 --h 2.9", "fixed points that the ODE lacks"),
        ("logistic-map --set mu=2.5", "2 fixed points; the fixed point x = 0.6 is stable."),
        ("seasonal-logistic", "depends on time"),
        ("sir", "There is a line of equilibria with I = 0."),
        ("watt", "The verdict is local; h was searched from"),
    ],
)
def test_the_verdict_in_words(leslie, options, sentence):
    assert sentence in " ".join(leslie(f"analyze {options} --local").out.split())


def test_a_map_has_null_for_all_that_depends_on_an_ode(leslie):
    found = json.loads(leslie("analyze logistic-map --set mu=3.2 --json").out)
    [point] = [point for point in found["equilibria"] if point["state"]["x"]]
    assert point["map"]["eigenvalues"] == [pytest.approx([2 - 3.2, 0])]
    assert {point[key] for key in ("ode", "consistent", "h_stability", "h_alternation")} == {None}


def test_multipliers_that_overflow_are_left_out_and_the_class_is_kept(leslie):
    found = json.loads(leslie("analyze logistic --h 5000 --json").out)["equilibria"]
    assert [(p["map"]["stability"], p["consistent"]) for p in found] == [
        ("stable", True),
        ("unstable", True),
    ]
    assert found[1]["map"]["eigenvalues"] == []


def test_csv_has_a_row_for_each_eigenvalue(leslie):
    rows = leslie("analyze logistic --scheme euler --h 1.5 --format csv").rows
    found = [(float(row["N"]), row["system"], float(row["eigenvalue_real"])) for row in rows]
    assert found == [(2, "ODE", -1), (2, "Euler", -0.5), (0, "ODE", 1), (0, "Euler", 2.5)]
    assert (rows[1]["h_stability"], rows[1]["bifurcation"]) == ("2.0", "flip")


def test_latex_is_ascii_with_six_cells_in_each_row(leslie):
    lines = leslie("analyze watt --h 1 --format latex").out.splitlines()
    rows = [line for line in lines if line.endswith(r"\\")]
    assert len(rows) == 1 + 3 * 2
    assert all(row.isascii() and row.count("&") == 5 and row.count("$") % 2 == 0 for row in rows)
    assert (
        r"$0.68394 \pm 1.0892i$ & $1.2861$ & unstable (Neimark--Sacker) from $h = 0.372$" in rows[2]
    )


def test_a_scheme_that_does_not_apply_is_refused_with_one_that_does(leslie):
    outcome = leslie("analyze logistic-harvest --scheme leslie")
    assert outcome.status == 2
    assert "seno" in outcome.err
