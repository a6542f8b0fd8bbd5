"""Common slips are named, never passed over."""

import csv

import pytest

import leslie_gui


@pytest.mark.parametrize("number", ["1,000", "400,000", "-2,500"])
def test_a_comma_that_may_part_thousands_is_refused(leslie, number):
    outcome = leslie(f"run logistic --set r={number}")
    assert outcome.status == 2
    assert f"Write {number.replace(',', '')} or {number.replace(',', '.')}" in outcome.err


@pytest.mark.parametrize(("typed", "value"), [("0,125", 0.125), ("2,5", 2.5), ("1,2345", 1.2345)])
def test_a_plain_decimal_comma_is_read(leslie, typed, value):
    assert float(leslie(f"run logistic --init N={typed}").rows[0]["N"]) == value


def test_a_crash_that_underflows_is_reported_but_a_long_decline_is_not(leslie):
    assert "N falls to exactly 0 at step 2" in leslie("run ricker-map --set r=10 --init N=10").err
    decline = leslie("run exponential --set r=-1 --h 1 --steps 900")
    assert (decline.rows[-1]["N"], decline.err) == ("0.0", "")


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ('[equations]\nN = "2*N"\nkind = "map"', "Move it above"),
        ('[equations]\n"dN/dt" = "2*N"', 'the variable alone: N = "…"'),
        ('[equations]\nN = "r*N"\n[parameters]\nr = .5', "a digit on each side"),
    ],
)
def test_a_model_file(leslie, tmp_path, text, remedy):
    (tmp_path / "m.toml").write_text(text)
    assert remedy in leslie("run", tmp_path / "m.toml").err


def test_typed_models():
    with pytest.raises(leslie_gui.InputError, match="cannot hold dx/dt"):
        leslie_gui.parse("dx/dt = x\ndy/dt = -c*dx/dt - y")
    assert "write N(0)" in leslie_gui.parse("dN/dt = r*N\nN0 = 3").notes[0]
    assert not leslie_gui.parse("dN/dt = N0 - N\nN0 = 3").notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Day,N\n0,<5\n1,<5\n2,<5\n3,12\n", "such as '<5'"),
        ("time,N\n22:00:00,4\n23:00:00,9\n00:00:00,21\n", "midnight"),
        ("Year,Month,N\n2020,1,4\n2020,7,9\n2021,1,21\n2021,7,40\n", "though 'Month' varies"),
    ],
)
def test_a_table(leslie, tmp_path, text, said):
    (tmp_path / "t.csv").write_text(text)
    assert said in leslie("data --column N=N", tmp_path / "t.csv").err


def test_a_fit_says_when_a_parameter_without_a_min_turns_negative(leslie, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nN = "r*N"\n[parameters]\nr = 1')
    (tmp_path / "t.csv").write_text("t,N\n0,64\n1,33\n2,16\n3,8\n4,4\n5,2\n")
    assert "negative for r" in leslie("fit", tmp_path / "m.toml", tmp_path / "t.csv").err


def test_the_table_of_a_phase_plane_has_its_basins(leslie, tmp_path):
    model, out = tmp_path / "m.toml", tmp_path / "phase.csv"
    model.write_text('signed = true\n[equations]\nx = "x - x^3"\ny = "-y"')
    flags = "--option basins=scheme --option basin-steps=300 --x-range=-2:2 --width 25mm"
    assert leslie(f"figure {flags} --out", out, model).status == 0
    rows = list(csv.DictReader(out.read_text("utf-8").splitlines()))
    sides = {(float(row["x"]) > 0, row["basin"]) for row in rows if row["basin"]}
    assert len(sides) == len({basin for _, basin in sides}) == 2
