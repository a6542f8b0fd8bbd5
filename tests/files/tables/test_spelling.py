import csv
import json

import pytest

from tests.sessions import HARD_CASES

LONG = HARD_CASES / "genotypes.csv"


@pytest.fixture
def data(leslie, tmp_path):
    def run(text, flags):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        return leslie(f"data {flags}", tmp_path / "counts.csv")

    return run


def counts(done):
    return [float(row["N"]) for row in done.rows]


@pytest.mark.parametrize(("name", "last"), [("AA", 7), ("Aa", 11), ("aa", 20)])
def test_genotypes_are_told_apart(leslie, name, last):
    assert counts(leslie(f"data --column N={name}", HARD_CASES / "genotypes-wide.csv"))[-1] == last
    with LONG.open() as file:
        own = [float(row["N"]) for row in csv.DictReader(file) if row["genotype"] == name]
    assert counts(leslie(f"data --where genotype={name}", LONG)) == own
    assert counts(leslie(f"data --species genotype --column N={name}", LONG)) == own


def test_each_genotype_is_an_experiment(leslie):
    fit = json.loads(leslie("fit logistic --by genotype --json", LONG).out)
    assert list(fit["groups"]) == ["AA", "Aa", "aa"]


def test_a_name_that_fits_several_columns_is_refused(leslie):
    done = leslie("data --column N=aA", HARD_CASES / "genotypes-wide.csv")
    assert (done.status, "Did you mean 'AA' or 'Aa' or 'aa'?" in done.err) == (2, True)


def test_time_and_temperature(data):
    text = "T,t,N\n20,0,1\n25,1,2\n22,2,4\n"
    assert [row["t"] for row in data(text, "--time t --column N=n").rows] == ["0.0", "1.0", "2.0"]
    assert counts(data(text, "--time t --column N=T")) == [20, 25, 22]
    assert [row["t"] for row in data(text, "--column N=N").rows] == ["0.0", "1.0", "2.0"]


@pytest.mark.parametrize(
    ("one", "other", "note", "merged"),
    [
        ("Control", "control", "capitals, and were kept apart", False),
        ("P. aurelia", "P aurelia", "a full stop, and were kept apart", False),
        ("5 \u00b5M", "5 \u03bcM", "Unicode form, and were kept apart", False),
        ("Li\u00e8ge", "Lie\u0300ge", "Unicode form, and were taken for one", True),
        ("1.5 g", "15 g", "", False),
    ],
)
def test_look_alikes_get_a_note(data, one, other, note, merged):
    text = f"day,jar,N\n0,{one},1\n1,{one},2\n2,{other},3\n3,{other},4\n"
    grouped, chosen = data(text, "--by jar"), data(text, f"--where 'jar={one}'")
    assert len({row["group"] for row in grouped.rows}) == (1 if merged else 2)
    assert counts(chosen) == ([1, 2, 3, 4] if merged else [1, 2])
    for done in grouped, chosen, data(text, f"--species jar --column 'N={one}'"):
        assert f"differ only in {note}" in done.err if note else "differ" not in done.err


def test_a_value_with_no_exact_match_merges_with_a_note(data):
    done = data("day,food,N\n0,Rich,1\n1,rich,2\n2,poor,3\n", "--where food=RICH")
    assert counts(done) == [1, 2]
    assert "'Rich' and 'rich' differ only in capitals, and were taken for one" in done.err


def test_headings_that_look_alike_get_a_note(data):
    done = data("day,No.,No\n0,1,5\n1,2,6\n", "--column N=No")
    assert (counts(done), "differ only in a full stop" in done.err) == ([5, 6], True)
