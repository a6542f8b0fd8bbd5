import json
import math

import pytest

from leslie_gui.files.sources import open_source

LONG = "Day;Kind;Cells;Food\n" + "".join(
    f"{day};{kind};{size * math.exp(rate * day)!r};{food}\n".replace(".", ",")
    for food, rate in (("rich", 0.5), ("poor", 0.2))
    for kind, size in (("Yeast", 3), ("=Ciliate", 7))
    for day in range(2, 9)
)


@pytest.fixture
def long(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text(LONG, encoding="utf-16")
    return path


def test_data_prints_clean_csv_with_notes_apart(leslie, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Pond\nDate;N;=Note\n13/01/2024;1.234,5;@x\n14/01/2024;NA;\nTotal;9;\n")
    outcome = leslie("data", path)
    assert outcome.out == "Date,N,'=Note\n2024-01-13,1234.5,'@x\n2024-01-14,,\n"
    assert "Skipped 1 row of totals or averages (line 5)" in outcome.err


def test_data_names_the_flag_that_settles_a_doubt(leslie, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("t;N\n0;1,234\n")
    outcome = leslie("data", path)
    assert (outcome.status, outcome.out) == (2, "")
    assert "--decimal comma (1.234)" in outcome.err
    assert leslie("data --decimal comma", path).rows == [{"t": "0.0", "N": "1.234"}]


def test_data_turns_a_long_table_wide(leslie, long):
    rows = leslie("data --species kind --where food=poor", long).rows
    assert list(rows[0]) == ["t", "Yeast", "'=Ciliate"]
    assert (len(rows), float(rows[0]["Yeast"])) == (7, 3 * math.exp(0.4))


def test_fit_finds_a_species_in_a_long_table(leslie, long, tmp_path):
    command = "fit exponential --time Day --column N=yeast --where Food=poor --free r --json"
    saved = tmp_path / "fit.leslie"
    outcome = leslie(command, long, "--save-session", saved)
    fit = json.loads(outcome.out)
    assert fit["parameters"] == pytest.approx({"r": 0.2})
    assert fit["initial"] == pytest.approx({"N": 3 * math.exp(0.4)})
    assert list(fit["standard_errors"]) == ["r", "N"]
    assert leslie(command, long).out == outcome.out
    last = leslie("run", saved).rows[-1]
    assert (float(last["t"]), float(last["N"])) == pytest.approx((8, 3 * math.exp(1.6)))


def test_fit_holds_what_it_is_told_to(leslie, long):
    command = "fit exponential --column N=Yeast --where Food=rich --init N=1 --hold N --loss log"
    fit = json.loads(leslie(command, long, "--json").out)
    # Regression through the origin of ln N = ln 3 + 1 + 0.5 s, for s = 0 … 6.
    assert fit["parameters"]["r"] == pytest.approx(0.5 + (math.log(3) + 1) * 21 / 91)
    assert fit["initial"] == {"N": 1}


def test_the_example_is_labelled_and_gives_back_its_own_process(leslie):
    example = open_source("simulated-counts").session
    assert "simulated" in example.data.name.lower()
    fit = json.loads(leslie("fit simulated-counts --compare --json").out)
    assert [entry["scheme"] for entry in fit["ranking"]] == ["seno", "exact"]
    for name, truth in {"r": 0.8, "b": 0.04, "c": 0.5, "delta": 0.6}.items():
        assert abs(fit["parameters"][name] - truth) < 3 * fit["standard_errors"][name]


def test_the_text_report(leslie, long):
    out = leslie("fit exponential --column N=Yeast --where Food=rich --scheme euler", long).out
    assert out.startswith("Euler, h = 1: least squares on 7 counts.")
    assert f"{math.expm1(0.5):.5g}" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("logistic --free rr", "Did you mean 'r'?"),
        ("logistic --column X=Cells", "has no variable 'X'"),
        ("logistic --column N=Cels", "Did you mean 'Cells'?"),
        ("logistic --hold r", "leave it out of --free"),
        ("logistic --where Food=none", "No row has 'none'"),
        ("competition", "Cannot tell which columns hold N1, N2"),
    ],
)
def test_fit_refusals(leslie, long, options, message):
    outcome = leslie(f"fit {options}", long)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_fit_without_counts(leslie):
    assert "Name a FILE" in leslie("fit logistic").err
