import json
import math
import random
import shlex
from pathlib import Path

import pytest

from leslie_gui.core.task import Task
from leslie_gui.files.tables.doubts import series_doubt, time_doubt
from leslie_gui.files.tables.guess import guess_matching
from leslie_gui.files.tables.matching import Matching, observe
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import read_table

FAULTS = Path(__file__).parents[2] / "faults"


def read(text, **options):
    return read_table(text, ReadOptions(**options), Task())


def doubt_on(text, variables):
    table = read(text)
    return series_doubt(table, guess_matching(table, variables), variables)


def test_prey_that_starts_with_p(leslie):
    command = "fit lotka-volterra --scheme exact --json"
    asked = leslie(command, FAULTS / "prey-starts-with-p.csv")
    flags = "--column H=Paramecium --column P=Didinium"
    assert (asked.status, asked.out) == (2, "")
    assert f"If not, add {flags}." in asked.err
    fit = json.loads(leslie(f"{command} {flags}", FAULTS / "prey-starts-with-p.csv").out)
    assert fit["rss"] == pytest.approx(16.66, abs=0.005)


def test_a_constant_namesake(leslie):
    asked = leslie("fit --free b,mul", FAULTS / "beetles.toml", FAULTS / "beetles.csv")
    assert asked.status == 2
    assert "--column P=Pupae" in asked.err


def test_a_weak_guess_is_fitted_with_a_note_whose_flags_work(leslie, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Day,Newts' eggs,Rain\n0,1,5\n1,2,3\n2,4,4\n3,8,1\n")
    guessed = leslie("fit exponential --json", path)
    flags = guessed.err.partition("Settle it with ")[2].partition(", or")[0]
    assert shlex.split(flags) == ["--column", "N=Newts' eggs"]
    settled = leslie(f"fit exponential --json {flags}", path)
    assert (settled.out, "Settle" in settled.err) == (guessed.out, False)


@pytest.mark.parametrize("long", [False, True])
def test_the_prey_is_told_by_its_lead(long):
    chance = random.Random(3)
    for _ in range(10):
        period, phase = chance.uniform(6, 15), chance.uniform(0, 7)
        angles = [2 * math.pi * t / period + phase for t in range(20)]
        prey, predator = (
            [round(size * math.exp(wave(a) + chance.gauss(0, 0.15))) for a in angles]
            for wave, size in ((math.cos, 200), (math.sin, 20))
        )
        for first, second, rival in (
            ("Hare", "Lynx", None),
            ("Yeast", "Paramecium", None),
            ("Pigeon", "Hawk", (("H", "Pigeon"), ("P", "Hawk"))),
            ("Paramecium", "Didinium", (("H", "Paramecium"), ("P", "Didinium"))),
        ):
            header = "t,Species,Count\n" if long else f"t,{second},{first}\n"
            row = f"{{0}},{first},{{1}}\n{{0}},{second},{{2}}\n" if long else "{0},{2},{1}\n"
            doubt = doubt_on(header + "".join(map(row.format, range(20), prey, predator)), "HP")
            assert (doubt and doubt.rival) == rival


@pytest.mark.parametrize(
    ("header", "variables", "doubted", "rival"),
    [
        ("Cells", "N", None, None),
        ("N,Nitrate", "N", None, None),
        ("H,P,Precipitation", "HP", None, None),
        ("Larvae,Pupae,Adults", "LPA", None, None),
        ("Infected,Rain", "SIR", ("R",), ()),
        ("Sick", "SIR", None, None),
        ("Nitrate,Cells", "N", ("N",), ()),
        ("Soil N,Cells", "N", ("N",), ()),
        ("Prey,Temperature", "HP", ("P",), ()),
        ("Larvae,Pupae,Adults,P", "LPA", ("P",), (("P", "Pupae"),)),
        ("Prey,Predators,p", "HP", ("P",), (("P", "Predators"),)),
    ],
)
def test_which_guesses_are_doubted(header, variables, doubted, rival):
    width = header.count(",") + 1
    doubt = doubt_on(f"Day,{header}\n0{',2' * width}\n1{',5' * width}\n", variables)
    assert (doubt and doubt.variables, doubt and doubt.rival) == (doubted, rival)


def test_a_constant_is_doubted_but_an_absent_species_is_not():
    assert doubt_on("t,N,Mean\n0,5,2\n1,5,4\n", "N").rival == (("N", "Mean"),)
    assert doubt_on("t,H,P,Pressure\n0,5,0,2\n1,6,0,4\n", "HP") is None


def test_counts_are_doubted_as_the_time():
    table = read("Hare,x\n30,0\n47,1\n20,2\n36,3\n21,4\n")
    assert "Is 'Hare' the time?" in time_doubt(table, "Hare").question
    assert time_doubt(table, "x") is None


def test_numbered_jars(leslie):
    err = leslie("data --column N=count", FAULTS / "numbered-jars.csv").err
    assert "count as replicates, though 'jar' varies ('1', '2')" in err
    assert (
        "varies"
        not in leslie("data --column N=count --where jar=1", FAULTS / "numbered-jars.csv").err
    )


@pytest.mark.parametrize(
    ("rows", "noted"),
    [
        ([(t, 0.5 * jar) for jar in range(20) for t in range(3)], True),
        ([(t, f"J{jar}") for jar in range(20) for t in range(3)], True),
        ([(2 * t + jar, jar) for jar in range(2) for t in range(4)], True),
        ([(t, 10 * t + jar) for jar in range(2) for t in range(4)], False),
        ([(t, t % 2) for _ in range(2) for t in range(4)], False),
        ([(t, t // 4) for t in range(8)], False),
    ],
)
def test_groups_are_told_from_measurements(rows, noted):
    table = read("t,x,N\n" + "".join(f"{t},{x},5\n" for t, x in rows))
    notes = observe(table, Matching("t", (("N", "N"),)))[1]
    assert ["'x' varies" in note.text for note in notes] == [True] * noted
