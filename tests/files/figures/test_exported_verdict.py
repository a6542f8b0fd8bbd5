import csv

import pytest

from leslie_gui.core.task import Task
from leslie_gui.files.figures.export import export_all
from tests.sessions import built_in


def exported(folder, session):
    export_all(folder, session, [], ".pdf", Task())
    table, latex, methods = (
        (folder / name).read_text("utf-8") for name in ("verdict.csv", "verdict.tex", "methods.txt")
    )
    return list(csv.DictReader(table.splitlines())), latex, methods


def test_a_fault_that_no_equilibrium_shows_reaches_every_file(tmp_path):
    rows, latex, methods = exported(tmp_path, built_in("logistic", "kahan leslie", h=3))
    assert [(row["system"], row["grade"], row["limit"]) for row in rows[:3]] == [
        ("ODE", "", ""),
        ("Kahan", "wrong", "positivity"),
        ("Leslie", "accurate", ""),
    ]
    assert float(rows[1]["h_positive"]) == pytest.approx(1 / 0.45, rel=0.01)
    assert "Kahan & none found & $2.2$ &" in latex
    for fact in rows[1]["summary"], "N turns negative", "tolerance was 5 %", "up to t = 20":
        assert fact in methods
    assert methods.count("positivity is proved") == 1
    assert "agrees" not in methods


def test_a_model_without_equilibria_has_a_row_for_its_scheme(tmp_path):
    [row], latex, methods = exported(tmp_path, built_in("seasonal-logistic", h=2.5))
    assert (row["N"], row["system"], row["grade"], row["limit"]) == ("", "Leslie", "wrong", "fate")
    assert latex.count(r"\begin{tabular}") == 1
    assert "rests at N = 2" in methods
    assert "stability" not in methods


def test_a_maps_files_say_where_its_orbit_ends(tmp_path):
    rows, latex, methods = exported(tmp_path, built_in("logistic-map"))
    assert all("cycle of period 2" in text for text in (rows[0]["summary"], latex, methods))
