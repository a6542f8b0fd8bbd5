import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task
from leslie_gui.files.tables.guess import guess_layout, guess_matching
from leslie_gui.files.tables.matching import Matching, observe
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import read_table

PREY_PREDATOR = ["H", "P"]


def read(text):
    return read_table(text, ReadOptions(), Task())


def test_wide_rows_are_sorted_with_replicates_and_gaps():
    table = read("t,a,b\n3,30,\n1,10,1\n,5,5\n3,,3\n2.5,,\n1,11,2\n")
    data, notes = observe(table, Matching("T", (("H", "A"), ("P", "b"))))
    assert data.times == (1, 1, 3, 3)
    assert data.counts == {"H": (10, 11, 30, None), "P": (1, 2, None, 3)}
    assert [note.text for note in notes] == [
        "Skipped 1 row without a readable time in 't' (line 4).",
        "Skipped 1 row without a count for the matched variables (line 6).",
    ]


def test_a_long_table_gives_what_the_wide_one_does():
    long = read("Day,Species,Count\n0,prey,10\n1,Prey ,12\n1,predator,3\n0,predator,2\n1,prey,13\n")
    wide = read("Day,Predator,Prey\n0,2,10\n1,3,12\n1,,13\n")
    data = [observe(table, guess_matching(table, PREY_PREDATOR))[0] for table in (long, wide)]
    assert (data[0].times, data[0].counts) == (data[1].times, data[1].counts)
    assert data[0].counts == {"H": (10, 12, 13), "P": (2, 3, None)}
    [note] = observe(long, guess_matching(long, PREY_PREDATOR))[1]
    assert note.text.endswith("'prey' and 'Prey' differ only in capitals, and were taken for one.")


def test_a_misspelt_species_is_named():
    table = read("Day,Species,Count\n0,hare,10\n1,hares,12\n2,hare,\n3,Hare,14\n")
    matching = Matching("Day", (("H", "hare"),), species="Species", counts="Count")
    assert [note.text for note in observe(table, matching)[1]] == [
        "In 'Species', 'hare' and 'Hare' differ only in capitals, and were kept apart.",
        "Skipped 2 rows whose 'Species' is not matched: 'hares', 'Hare' (lines 3, 5).",
        "Skipped 1 row without a count for the matched variables (line 4).",
    ]
    with pytest.raises(InputError, match=r"no column or species 'hair'\. Did you mean 'Hare'"):
        guess_layout(table, "Day", "hair", None, None)


def test_replicates_in_columns():
    data, _ = observe(read("t,r1,r2\n0,1,2\n1,3,\n"), Matching("t", (("N", "r1"), ("N", "r2"))))
    assert (data.times, data.counts) == ((0, 0, 1), {"N": (1, 2, 3)})


def test_filters():
    table = read("t,N,Food,Dose\n0,1,low,0.5\n0,2,High,0.50\n1,3,high,1\n2,4,mid,1\n")

    def counts(*where):
        return observe(table, Matching("t", (("N", "N"),), where))[0].counts["N"]

    assert counts(("food", "HIGH")) == (2, 3)
    assert counts(("Food", "low"), ("Food", "mid")) == (1, 4)
    assert counts(("Food", "high"), ("Dose", "1.0")) == (3,)
    assert counts(("Dose", "0.5")) == (1, 2)
    with pytest.raises(InputError, match="Did you mean 'high'"):
        counts(("Food", "hihg"))
    with pytest.raises(InputError, match="all of the filters"):
        counts(("Food", "low"), ("Dose", "1"))


@pytest.mark.parametrize(
    ("dates", "asked", "unit", "times"),
    [
        ("2024-02-27 2024-03-05 2024-02-28", None, "days", (0, 1, 7)),
        ("2024-02-27 2024-03-05 2024-03-12", "weeks", "weeks", (0, 1, 2)),
        ("2023-12-31 2024-02-29 2024-01-31", None, "months", (0, 1, 2)),
        ("1899-06-01 1900-06-01 1904-06-01", None, "years", (0, 1, 5)),
        ("1899-06-01 1900-06-01 1901-06-01", "days", "days", (0, 365, 730)),
        ("0:00:00 0:15:00 26:30:00", None, "hours", (0, 0.25, 26.5)),
    ],
)
def test_dates_as_time(dates, asked, unit, times):
    table = read("When,N\n" + "".join(f"{day},1\n" for day in dates.split()))
    data, notes = observe(table, Matching("When", (("N", "N"),), time_unit=asked))
    assert (data.times, data.time_unit) == (times, unit)
    assert unit in notes[-1].text


def test_a_doubt_in_an_unused_column_is_not_raised():
    table = read("t,N,Entered\n0,1,01/02/2024\n1,-999,03/02/2024\n")
    data, notes = observe(table, Matching("t", (("N", "N"),)))
    assert data.times == (0, 1)
    assert "negative values, down to -999" in notes[0].text


@pytest.mark.parametrize(
    ("header", "variables", "time", "series"),
    [
        ("Year,Lynx,Hare", PREY_PREDATOR, "Year", {"H": "Hare", "P": "Lynx"}),
        ("P,H,t", PREY_PREDATOR, "t", {"H": "H", "P": "P"}),
        ("Time (d),Wolves,Moose", PREY_PREDATOR, "Time (d)", {}),
        ("Replicate,Day,Cells", ["N"], "Day", {"N": "Cells"}),
        (
            "Day,Volume_2,Volume_1",
            ["N1", "N2"],
            "Day",
            {"N1": "Volume_1", "N2": "Volume_2"},
        ),
        (
            "Week,Infected,Susceptible",
            ["S", "I"],
            "Week",
            {"S": "Susceptible", "I": "Infected"},
        ),
    ],
)
def test_guesses(header, variables, time, series):
    guess = guess_matching(read(f"{header}\n1,2,3\n4,5,6\n"), variables)
    assert (guess.time, dict(guess.series)) == (time, series)


@pytest.mark.parametrize(
    ("matching", "message"),
    [
        (Matching("tme", (("N", "N"),)), "Did you mean 'time'"),
        (Matching("site", (("N", "N"),)), "neither numbers nor dates"),
        (Matching("time", (("N", "site"),)), "'site' has no numbers"),
        (Matching("time", (("N", "time"),)), "is the time"),
        (Matching("time", ()), "at least one variable"),
    ],
)
def test_refusals(matching, message):
    with pytest.raises(InputError, match=message):
        observe(read("time,N,site\n0,1,a\n1,2,b\n"), matching)


def test_more_counts_than_a_session_holds(monkeypatch):
    monkeypatch.setattr("leslie_gui.files.tables.matching.MAX_OBSERVED_VALUES", 5)
    with pytest.raises(InputError, match="at most 5 times and counts"):
        observe(read("t,N\n0,1\n1,2\n2,3\n"), Matching("t", (("N", "N"),)))


def test_zero_as_the_mark_for_gaps_leaves_time_zero():
    table = read_table("t,a,b\n0,1,0\n1,0.0,2\n", ReadOptions(missing=("0",)), Task())
    data, _ = observe(table, Matching("t", (("H", "a"), ("P", "b"))))
    assert (data.times, data.counts) == ((0, 1), {"H": (1, None), "P": (None, 2)})


def test_pooled_treatments_are_pointed_out():
    table = read("t,N,Food\n0,1,low\n1,2,low\n0,3,high\n1,4,high\n")
    assert (
        "'Food' varies ('low', 'high')" in observe(table, Matching("t", (("N", "N"),)))[1][0].text
    )
