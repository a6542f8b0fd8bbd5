import json

import numpy as np
import pytest

from leslie_gui.files.sources import open_source
from leslie_gui.report.fitting.methods import fitting_sentences
from tests.analysis.fitting.counts import logistic
from tests.sessions import HARD_CASES, labelled, scene_of

PAIRS = HARD_CASES / "pairs.csv"
PARENTS, OFFSPRING = np.loadtxt(PAIRS, delimiter=",", skiprows=1).T
RICKER = 'kind = "map"\n[equations]\nN = "N*R*exp(-a*N)"\n[parameters]\nR = 2.0\na = 0.01\n'


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def test_parents_and_offspring_give_the_poisson_regression(leslie, write):
    command = "fit --pairs N=parents:offspring --loss poisson --json"
    done = leslie(command, write("ricker.toml", RICKER), PAIRS)
    fit = json.loads(done.out)
    assert fit["parameters"] == pytest.approx({"R": 3.305449, "a": 0.00615136}, rel=1e-6)
    assert (fit["log_likelihood"], fit["counts"]) == (pytest.approx(-73.64767, abs=1e-5), 21)
    assert done.err == ""
    done = leslie(f"{command} --bound R=:2.8", write("ricker.toml", RICKER), PAIRS)
    assert json.loads(done.out)["parameters"] == {
        "R": 2.8,
        "a": pytest.approx(0.00540884, rel=1e-6),
    }
    assert "ends on the upper bound of 2.8 for R" in done.err


def test_pairs_are_guessed_saved_drawn_and_stated(leslie, tmp_path):
    saved = tmp_path / "fit.leslie"
    done = leslie("fit ricker-map", PAIRS, "--loss=log", "--save-session", saved)
    assert "Guessed --pairs 'N=parents:offspring'" in done.err
    session = open_source(str(saved)).session
    slope, r = np.polyfit(PARENTS, np.log(OFFSPRING / PARENTS), 1)
    assert session.parameters == pytest.approx({"r": r, "K": -r / slope})
    [points] = labelled(scene_of("cobweb", session), "pairs.csv")
    assert np.array_equal([points.x, points.y], [PARENTS, OFFSPRING])
    series, residuals = scene_of("series", session), scene_of("residuals", session)
    assert not labelled(series, "pairs.csv")
    assert "pairs.csv" not in [block[0] for block in series.table.blocks]
    [points] = labelled(residuals, "Map")
    assert (residuals.plots[0].x.label, points.x.tolist()) == ("N(n)", PARENTS.tolist())
    assert points.y == pytest.approx(np.log(OFFSPRING / PARENTS) - r - slope * PARENTS, abs=1e-6)
    data, method, *_ = fitting_sentences(session)
    assert data.endswith("are 21 pairs of observations of N, before and after one step.")
    assert "each predicted from the first state of its pair" in method
    assert leslie("fit", saved).out == done.out


def test_pairs_of_an_ode_span_one_step(leslie, write):
    before = np.linspace(9e4, 1e3, 199)
    file = write("jars.csv", table("at 8:00,at 10:30", before, logistic(2.5, 0.4, 1e-5, before)))
    done = leslie(
        "fit logistic", file, "--pairs", "N=at 8:00:at 10:30", "--scheme=exact", "--h=2.5", "--json"
    )
    fit = json.loads(done.out)
    assert (fit["parameters"], fit["h"]) == (pytest.approx({"r": 0.4, "beta": 1e-5}), 2.5)


def test_pairs_keep_their_span_when_the_step_changes(leslie, write, tmp_path):
    before = np.array([1.0, 5, 20, 60, 150])
    file = write("jars.csv", table("before,after", before, logistic(1, 0.4, 0.005, before)))
    saved = tmp_path / "fit.leslie"
    done = leslie("fit logistic --scheme exact --save-session", saved, file)
    assert "taken to span one unit of time" in done.err
    session = open_source(str(saved)).session.replace(h=0.25)
    assert np.abs(labelled(scene_of("residuals", session), "ODE")[0].y).max() < 1e-5
    assert not labelled(scene_of("cobweb", session), "jars.csv")
    assert fitting_sentences(session)[0].endswith("before and after one step of 1.")


def test_pairs_of_two_species_in_any_order_and_with_gaps(leslie, write):
    model = 'kind = "map"\n[equations]\nH = "R*H*exp(-a*P)"\nP = "H*(1 - exp(-a*P))"\n'
    model += "[parameters]\nR = 1.0\na = 1.0\n"
    hosts, wasps = np.array([[10, 40, 25, 80, 5], [3, 20, 9, 1, 30.0]])
    after = 2 * hosts * np.exp(-0.07 * wasps), hosts * -np.expm1(-0.07 * wasps)
    text = table("p1,h0,p0,h1", after[1], hosts, wasps, after[0]) + "\n1,NA,2,3\n,10,0,20"
    files = write("wasps.toml", model), write("wasps.csv", text)
    done = leslie("fit --pairs P=p0:p1 --pairs H=h0:h1 --json", *files)
    fit = json.loads(done.out)
    assert (fit["parameters"], fit["counts"]) == (pytest.approx({"R": 2, "a": 0.07}), 11)
    assert "Skipped 1 row without counts both before and after the step (line 7)" in done.err
    assert "there is none for P" in leslie("fit --pairs H=h0:h1", *files).err


def test_only_what_is_predicted_must_suit_the_loss(leslie, write):
    file = write("plots.csv", table("before,after", [0.5, 1.5, 4, 9], [2, 4, 0, 9]))
    assert leslie("fit ricker-map --loss poisson", file).status == 0
    assert "N is 0 at row 4." in leslie("fit ricker-map --loss log", file).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("N=parents", "should be NAME=BEFORE:AFTER"),
        ("N=parents:", "should be NAME=BEFORE:AFTER"),
        ("parents:offspring", "should be NAME=BEFORE:AFTER"),
        ("N=parents:ofspring", "Did you mean 'offspring'?"),
        ("N=parents:parents", "both before and after"),
        ("X=parents:offspring", "'X'"),
        ("N=parents:offspring --time parents", "leave out --time"),
        ("N=parents:offspring --pairs N=offspring:parents", "only one pair of columns"),
    ],
)
def test_bad_pairs_are_refused(leslie, flags, message):
    done = leslie(f"fit ricker-map --pairs {flags}", PAIRS)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 5", "inf"])
def test_a_spoilt_first_row_is_no_header(leslie, write, cell):
    file = write("pairs.csv", PAIRS.read_text().replace("5,19", f"{cell},19"))
    done = leslie("data --pairs N=parents:offspring", file)
    assert [float(row["N after"]) for row in done.rows] == OFFSPRING[1:].tolist()
    assert "line 2" in done.err


def test_a_forced_model_takes_no_pairs(leslie, write):
    model = write("forced.toml", RICKER.replace("N*R", "N*(R + sin(t))"))
    assert "depends on t, and pairs have no times" in leslie("fit", model, PAIRS).err
