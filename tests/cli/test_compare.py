import json
import math

import pytest

import leslie_gui

KEYS = ["scheme", "applies", "order", "positivity", "h_safe", "limit", "h_accurate", "grade"]


def test_the_logistic_schemes_are_ranked_best_first(leslie):
    found = json.loads(leslie("compare logistic --h 2.1 --json").out)
    assert found == leslie_gui.load("logistic").replace(h=2.1).compare()
    assert all(list(row) == KEYS for row in found["schemes"])
    rows = {row["scheme"]: row for row in found["schemes"]}
    # Leslie's and Seno's maps are exact here. Ricker's and Euler's both flip at rh = 2.
    expected = ["seno", "leslie", "mickens", "rk4", "kahan", "ricker", "euler"]
    assert [name for name in rows if name in (*expected, "exact")] == expected
    assert list(rows["leslie"].values())[3:] == ["proved", None, None, None, "accurate"]
    assert list(rows["euler"].values())[4:] == [
        *(pytest.approx(2), "stability", pytest.approx(0.231, rel=0.01), "wrong")
    ]
    assert list(rows["kahan"].values())[4:6] == [pytest.approx(20 / 9, rel=0.01), "positivity"]
    assert rows["kahan"]["grade"] == "qualitative"


def test_the_tables_say_the_same(leslie):
    rows = {row["scheme"]: row for row in leslie("compare logistic --format csv").rows}
    assert list(rows["euler"]) == KEYS
    assert (rows["leslie"]["applies"], rows["leslie"]["h_safe"]) == ("true", "")
    assert float(rows["euler"]["h_safe"]) == pytest.approx(2)
    latex = leslie("compare logistic --format latex").out
    assert "Kahan & 2 & fails & $2.22$ & N $<$ 0 & " in latex
    [line] = [line for line in leslie("compare logistic").out.splitlines() if line[:5] == "Euler"]
    assert " ".join(line.split()) == "Euler 1 fails 2 period doubling 0.231 qualitative"


def test_the_criteria_move_the_accurate_step(leslie):
    rows = leslie("compare logistic --until 10 --tolerance 0.01 --format csv").rows
    [h] = [float(row["h_accurate"]) for row in rows if row["scheme"] == "euler"]
    state, worst = 0.1, 0.0
    for n in range(1, int(10 / h) + 1):
        state += h * state * (1 - state / 2)
        worst = max(worst, abs(state - 2 / (1 + 19 * math.exp(-n * h))))
    assert worst / (2 / (1 + 19 * math.exp(-10)) - 0.1) == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare logistic-map", "is a map already"),
        ("compare logistic --tolerance 0", "positive"),
        ("figure logistic --view series --out a.tex", "scoreboard and convergence"),
    ],
)
def test_refusals(leslie, command, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = leslie(command)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert words in outcome.err


def test_the_table_of_orders_as_latex(leslie, tmp_path):
    (tmp_path / "decay.toml").write_text('[equations]\nx = "-x"\n[initial]\nx = 1.0\n')
    options = "--scheme euler --view convergence --option largest=0.5 --option halvings=2"
    outcome = leslie(f"figure {options} --out", tmp_path / "a.tex", tmp_path / "decay.toml")
    assert outcome.status == 0, outcome.err
    # The error is largest at t = 1: 1/e − (1 − h)^(1/h).
    lines = (tmp_path / "a.tex").read_text().splitlines()
    assert r"$0.5$ & $1.18 \times 10^{-1}$ & -- \\" in lines
    assert r"$0.25$ & $5.15 \times 10^{-2}$ & $1.20$ \\" in lines
