import json
import math
from pathlib import Path

import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from leslie_gui.core.session.estimates import standing
from leslie_gui.files.sources import open_source

FAULTS = Path(__file__).parents[1] / "faults"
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


def fit_json(leslie, model, counts, flags):
    model = FAULTS / model if "." in model else model
    outcome = leslie("fit", model, FAULTS / counts, *flags.split(), "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def test_the_search_does_not_depend_on_the_size_of_the_population(leslie):
    flags = "--column I=I --init S=1.4e9 --hold S --scheme exact"
    assert fit_json(leslie, "sir", "early-outbreak.csv", flags)["rss"] == pytest.approx(
        61.66, abs=0.005
    )


def test_a_chaotic_fit_is_warned_of_and_one_step_ahead_is_right(leslie):
    whole = fit_json(leslie, "ricker-map", "noisy-ricker.csv", "--loss log")
    assert "chaotic" in whole["warnings"][0]
    assert "--one-step" in whole["warnings"][0]
    assert set(whole["standard_errors"].values()) == {None}
    ahead = fit_json(leslie, "ricker-map", "noisy-ricker.csv", "--loss log --one-step --profile")
    assert ahead["parameters"] == pytest.approx({"r": 3.013229, "K": 100.01195}, rel=2e-7)
    assert ahead["warnings"] == []
    low, high = ahead["intervals"]["r"]
    assert (high - low) / 2 == pytest.approx(1.96 * ahead["standard_errors"]["r"], rel=0.05)


def test_an_auxiliary_quantity_is_fitted(leslie):
    fit = fit_json(leslie, "incidence.toml", "incidence.csv", "--column cases=cases --scheme exact")
    (beta, gamma, rho), start = fit["parameters"].values(), [*fit["initial"].values()]

    def slope(t, x):
        return -beta * x[0] * x[1] / 1000, beta * x[0] * x[1] / 1000 - gamma * x[1]

    ill = solve_ivp(slope, (0, 10), start, t_eval=range(11), rtol=1e-10, atol=1e-12).y[1]
    rss = ((rho * gamma * ill - [0, 1, 4, 9, 23, 47, 71, 74, 57, 35, 20]) ** 2).sum()
    assert fit["rss"] == pytest.approx(rss, rel=1e-5)
    assert rss < 11


def test_experiments_and_a_range_of_times(leslie, tmp_path):
    path, saved = tmp_path / "jars.csv", tmp_path / "jars.leslie"
    path.write_text(
        "Date,Jar,N\n"
        + "".join(
            f"2024-03-{day:02},{jar},{size * 2**day if 2 < day < 9 else 1}\n"
            for jar, size in ((1, 3), (2, 5))
            for day in range(1, 12)
        )
    )
    flags = "--by Jar --from 2024-03-03 --to 2024-03-08 --loss poisson --scheme exact --json"
    outcome = leslie("fit exponential", path, *flags.split(), "--save-session", saved)
    for fit in map(json.loads, (outcome.out, leslie("fit --scheme exact --json", saved).out)):
        assert (fit["parameters"]["r"], fit["counts"]) == (pytest.approx(math.log(2)), 12)
        assert [own["initial"]["N"] for own in fit["groups"].values()] == pytest.approx([24, 40])
        counts = [size * 2**day for size in (3, 5) for day in range(3, 9)]
        assert fit["log_likelihood"] == pytest.approx(poisson.logpmf(counts, counts).sum())


def test_a_count_that_a_likelihood_cannot_take_names_its_row(leslie, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("t,N\n3,9\n0,0\n1,2.5\n2,4\n")
    outcome = leslie("fit exponential", path, "--loss", "poisson")
    assert outcome.status == 2
    assert "N is 2.5 at t = 1 (row 4)" in outcome.err


def test_a_stored_fit_of_experiments_opens_whole(leslie):
    path = FAULTS.with_name("fixtures") / "session-v2-fit.leslie"
    session = open_source(str(path)).session
    [stored] = standing(session)
    assert (session.data.labels, session.following(session.starts[1])) == (("a", "b"), ("C",))
    again = json.loads(leslie("fit --json", path).out)
    assert again["log_likelihood"] == pytest.approx(stored.log_likelihood)
    assert (stored.profiles["r"].low, stored.profiles["r"].high) == (
        pytest.approx((0.47257, 0.92043), abs=1e-5)
    )
