import math
import subprocess
import sys

import numpy as np
import pytest


def test_rows_read_back_to_the_same_bits(leslie):
    outcome = leslie("run logistic-map --set mu=3.9 --steps 50")
    x = 0.2
    for step, row in enumerate(outcome.rows):
        assert (float(row["t"]), float(row["x"])) == (step, x)
        x = 3.9 * x * (1 - x)
    assert len(outcome.rows) == 51


def test_a_negative_orbit_goes_on_and_an_infinite_one_ends(leslie):
    # Euler: 3 → 3 + 2 (1 − 1.5) 3 = 0 exactly, so start just beyond.
    outcome = leslie("run logistic --scheme euler --h 2 --init N=3.5 --steps 100")
    sizes, n = [], 3.5
    while math.isfinite(n):
        sizes.append(n)
        n += 2 * ((1 - 0.5 * n) * n)
    assert outcome.status == 0
    assert [float(row["N"]) for row in outcome.rows] == sizes
    assert "N turns negative at step 1\n" in outcome.err
    assert f"stops being finite at step {len(sizes)}\n" in outcome.err


def test_the_ode_ends_at_its_blow_up_time(leslie):
    outcome = leslie("run reversed-logistic --scheme exact --init N=2 --h 0.01 --steps 100")
    assert float(outcome.rows[-1]["t"]) == pytest.approx(0.69)  # it blows up at ln 2
    assert float(outcome.rows[-1]["N"]) == pytest.approx(1 / (1 - math.exp(0.69) / 2), rel=1e-6)
    assert "before step 70" in outcome.err


def test_a_closed_form_is_not_followed_through_its_pole(leslie):
    outcome = leslie("run logistic --scheme exact --set beta=-1 --init N=1 --h 0.25")
    assert [row["t"] for row in outcome.rows] == ["0.0", "0.25", "0.5"]


def test_a_closed_form_that_no_longer_solves_the_equation_is_ignored(leslie, tmp_path):
    path = tmp_path / "edited.toml"
    path.write_text('[equations]\nN = "2*N"\n[solution]\nN = "N*exp(t)"\n[initial]\nN = 1\n')
    outcome = leslie("run --scheme exact --h 1 --steps 1", path)
    assert float(outcome.rows[-1]["N"]) == pytest.approx(math.exp(2), rel=1e-8)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("run logistc", "Did you mean 'logistic'"),
        ("run missing.toml", "missing.toml"),
        ("run logistic --set rr=1", "Did you mean 'r'"),
        ("run logistic --set N=1", "--init"),
        ("run logistic --set h=1", "--h"),
        ("run logistic --set r", "NAME=VALUE"),
        ("run logistic --set r=nan", "not a number"),
        ("run logistic --init P=1", "no variable 'P'"),
        ("run logistic --h 0", "positive"),
        ("run logistic --steps -1", "steps"),
        ("run logistic --steps 1.5", "whole number"),
        ("run logistic --scheme eular", "Did you mean 'euler'"),
        ("run logistic-map --scheme euler", "is a map"),
        ("run logistic --save-session no/such/folder/x.leslie", "Cannot write"),
    ],
)
def test_bad_input_names_its_cause(leslie, command, said):
    outcome = leslie(command)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_a_saved_session_prints_the_same(leslie, tmp_path):
    path = tmp_path / "s.leslie"
    first = leslie("run watt --scheme kahan --h 0.1 --set c=0.3 --init P=2 --save-session", path)
    assert leslie("run", path).out == first.out != leslie("run watt").out


def test_listings_start_with_ids_that_run(leslie):
    for line in (leslie("models").out + leslie("examples").out).splitlines():
        assert len(leslie(f"run {line.split()[0]} --steps 1").rows) == 2


def test_the_command_imports_no_qt_and_survives_a_closed_pipe():
    code = (
        "import sys; from leslie_gui.cli.main import main;"
        "status = main(['run', 'logistic-map', '--steps', '50000']);"
        "sys.exit(status or any('PySide' in name for name in sys.modules))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        assert child.stdout.readline() == b"t,x\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_the_ode_comes_back_from_a_crash_to_1e_110(leslie):
    outcome = leslie("run lotka-volterra --scheme exact --init P=30 --h 50 --steps 12")
    prey, predators = np.array([[float(row[x]) for row in outcome.rows] for x in "HP"])
    invariant = 0.01 * prey - 0.1 * np.log(prey) + predators - np.log(predators)
    assert (len(prey), outcome.err) == (13, "")
    assert prey.min() < 1e-100
    assert invariant == pytest.approx(invariant[0], rel=1e-6)
