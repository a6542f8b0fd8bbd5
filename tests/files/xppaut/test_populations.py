"""An imported model is judged as populations if it starts and provably stays non-negative."""

import json
from pathlib import Path

import pytest

import leslie_gui
from leslie_gui.files.sources import open_file

CHEMOSTAT = Path(__file__).parents[2] / "faults" / "chemostat.ode"


def analysed(leslie, source, *options):
    outcome = leslie("analyze", source, "--scheme", "seno", "--json", "--local", *options)
    points = json.loads(outcome.out)["equilibria"]
    return points, min(min(p["state"].values()) for p in points), "populations" in outcome.err


def test_the_chemostat_has_no_limit_among_non_negative_equilibria(leslie):
    points, least, noted = analysed(leslie, CHEMOSTAT)
    assert [p["h_stability"] for p in points] == [None] * 3
    assert (least, noted) == (0, True)


@pytest.mark.parametrize("option", ["--signed=yes", "--init=x=-0.1", "--set=s0=-2"])
def test_options_overturn_the_assumption(leslie, option):
    _, least, noted = analysed(leslie, CHEMOSTAT, option)
    assert (least < 0, noted) == (True, False)


def test_a_session_keeps_what_it_stored(leslie, tmp_path):
    saved = tmp_path / "signed.leslie"
    analysed(leslie, CHEMOSTAT, "--signed=yes", "--save-session", saved)
    assert analysed(leslie, saved)[1] == pytest.approx(-2)
    assert analysed(leslie, saved, "--signed=no")[1:] == (0, False)


def test_the_orbit_is_the_same_either_way(leslie):
    assert open_file(CHEMOSTAT).session.scheme.id == "rk4"
    assert leslie("run", CHEMOSTAT).out == leslie("run", CHEMOSTAT, "--signed=yes").out


@pytest.mark.parametrize(
    ("text", "signed"),
    [
        ("x'=-x\ninit x=-1", True),
        ("x'=y\ny'=-x\ninit x=1", True),
        ("x'=a-x\npar a=-1", True),
        ("x'=a-x\npar a=1", False),
        ("x(t+1)=x*exp(2-x)", False),
    ],
)
def test_which_files_are_signed(tmp_path, text, signed):
    (tmp_path / "m.ode").write_text(text)
    opened = open_file(tmp_path / "m.ode")
    assert (opened.session.model.signed, len(opened.notes)) == (signed, not signed)


def test_the_api_replaces_signed():
    def least(model):
        return min(point["state"].min() for point in model.analyze(local=True)["equilibria"])

    model = leslie_gui.load(CHEMOSTAT).replace(scheme="seno")
    signed = model.replace(signed=True)
    assert (least(model), len(model.notes)) == (0, 1)
    assert (least(signed.replace(h=1)), signed.notes) == (pytest.approx(-2), ())
    assert least(signed.replace(signed=False)) == 0
    with pytest.raises(leslie_gui.InputError, match="True or False"):
        model.replace(signed="no")
