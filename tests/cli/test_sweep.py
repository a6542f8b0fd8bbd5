import math
import os
import subprocess
import sys

import numpy as np
import pytest

MAIN = "import sys; from leslie_gui.cli.main import main; sys.exit(main())"


def numbers(outcome):
    assert outcome.status == 0, outcome.err
    return np.array([[float(cell or "nan") for cell in row.values()] for row in outcome.rows])


def test_each_value_has_its_rows_after_the_transient(leslie):
    outcome = leslie("sweep logistic-map --vary mu=3:4:3 --transient 5 --keep 4 --init x=0.3")
    expected = []
    for mu in 3, 3.5, 4:
        x = 0.3
        expected += [(mu, x := mu * x * (1 - x)) for _ in range(9)][5:]
    assert outcome.out.startswith("mu,x\n") and "has not settled in the steps given" in outcome.err
    np.testing.assert_array_equal(numbers(outcome), expected)


def test_euler_doubles_its_period_from_two_over_r_and_leslie_never(leslie):
    command = "sweep logistic --set r=2 --vary h=0.85:1.25:5 --measure period --scheme"
    assert [row["period"] for row in leslie(command, "euler").rows] == list("11224")
    assert [row["period"] for row in leslie(command, "leslie").rows] == list("11111")


def test_a_plane_of_exponents(leslie):
    outcome = leslie("sweep logistic --vary h=0.5:1:2 --vary r=1:3:3 --measure lyapunov")
    h, r, exponents = numbers(outcome).T
    assert outcome.out.startswith("h,r,lyapunov\n")
    assert (h.tolist(), r.tolist()) == ([0.5] * 3 + [1] * 3, [1, 2, 3] * 2)
    np.testing.assert_allclose(exponents, -r * h)


def test_chaos_has_an_exponent_and_no_period(leslie):
    command = "sweep logistic-map --vary mu=4:4:1 --keep 20000 --measure"
    assert numbers(leslie(command, "lyapunov"))[0, 1] == pytest.approx(math.log(2), abs=1e-3)
    assert leslie(command, "period").out == "mu,period\n4.0,0\n"


def test_deviation_is_senos(leslie):
    outcome = leslie("sweep lotka-volterra --vary h=0.5:0.5:1 --steps 10000 --measure deviation")
    assert outcome.out.startswith("h,distance,invariant\n")
    assert numbers(outcome)[0, 1:] == pytest.approx([13.0637, 0.0194436], rel=1e-4)


def test_carrying_goes_in_the_order_asked(leslie):
    command = "sweep spruce-budworm --vary r=0.3:0.7:3 --keep 1 --carry"
    up, down = (numbers(leslie(command, way)) for way in ("up", "down"))
    assert up[:, 0].tolist() == down[::-1, 0].tolist() == pytest.approx([0.3, 0.5, 0.7])
    assert (up[:, 1] > 4).tolist() == [False, False, True]
    assert (down[:, 1] > 4).tolist() == [True, True, False]


def test_a_models_own_h_is_not_the_step(leslie, tmp_path):
    path = tmp_path / "own.toml"
    path.write_text('[equations]\nx = "h"\n[parameters]\nh = 1\n[initial]\nx = 0\n')
    command = "sweep --scheme euler --h 0.5 --transient 0 --keep 1 --vary"
    assert leslie(command, "h=2:4:2", path).out == "h,x\n2.0,1.0\n4.0,2.0\n"
    assert leslie(command, "step=2:4:2", path).out == "step,x\n2.0,2.0\n4.0,4.0\n"


def test_an_orbit_that_overflows_ends_with_a_warning(leslie):
    outcome = leslie("sweep logistic-map --vary mu=3:5:2 --init x=0.5 --transient 0 --keep 20")
    x, steps = 0.5, 0
    while math.isfinite(x):
        x, steps = 5 * x * (1 - x), steps + 1
    assert np.isfinite(numbers(outcome)).all() and len(outcome.rows) == 20 + steps - 1
    assert "at mu = 5 the orbit turns negative at step 2" in outcome.err
    assert f"stops being finite at step {steps}" in outcome.err


def test_a_measure_that_is_lost_is_an_empty_cell_with_a_warning(leslie):
    outcome = leslie("sweep logistic-map --vary mu=5:6:2 --measure lyapunov --init x=0.5")
    assert outcome.out == "mu,lyapunov\n5.0,\n6.0,\n"
    assert "1 more of the 2 values" in outcome.err


def test_an_exponent_measured_after_underflow_is_flagged(leslie):
    outcome = leslie("sweep logistic-map --vary mu=0.1:2.5:2 --measure lyapunov")
    assert numbers(outcome)[:, 1] == pytest.approx(np.log([0.1, 0.5]))
    assert "at mu = 0.1 the orbit has a population round to 0" in outcome.err


def test_a_period_found_after_underflow_is_flagged(leslie):
    outcome = leslie("sweep ricker-map --vary r=1.5:10:2 --measure period")
    assert "at r = 10 the orbit has a population round to 0" in outcome.err


def test_an_exponent_beyond_rounding_is_flagged(leslie):
    outcome = leslie("sweep logistic --scheme leslie --vary h=10:50:2 --measure lyapunov")
    assert numbers(outcome)[0, 1] == pytest.approx(-10)
    assert "at h = 50 the orbit is superstable to within rounding" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("logistic", "--vary"),
        ("logistic --vary r=1:2", "NAME=LO:HI:COUNT"),
        ("logistic --vary r=1:nan:3", "nan"),
        ("logistic --vary bet=1:2:3", "beta"),
        ("logistic --vary r=1:2:0", "COUNT"),
        ("logistic --vary r=1:2:20000000", "16,777,216"),
        ("logistic --vary r=1:2:4097 --vary h=1:2:2", "4,096"),
        ("logistic --vary r=1:2:2 --vary r=1:2:2", "twice"),
        ("logistic --vary r=1:2:2 --vary h=1:2:2 --vary beta=1:2:2", "plane"),
        ("logistic --vary h=0:1:3", "positive"),
        ("logistic --vary r=-1e308:1e308:3", "Narrow"),
        ("logistic --vary r=1:2:2 --keep 0", "--keep"),
        ("logistic --vary r=1:2:2 --transient 20000000", "10,000,000"),
        ("logistic --vary r=1:2:2 --vary h=1:2:2 --carry up", "once"),
        ("logistic --vary h=1:2:2 --measure deviation --transient 5", "from the start"),
        ("logistic-map --vary h=1:2:2", "'h'"),
        ("logistic-map --vary mu=1:2:2 --measure deviation", "map"),
        ("logistic-harvest --scheme leslie --vary h=1:2:2", "seno"),
    ],
)
def test_refusals(leslie, arguments, said):
    outcome = leslie(f"sweep {arguments}")
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_the_bytes_do_not_depend_on_the_kernel_cache(tmp_path):
    pytest.importorskip("numba")

    def printed(count):
        # The command would also settle some orbits, which may be worth a kernel.
        script = (
            "import numpy, leslie_gui; model = leslie_gui.load('ricker-map');"
            f"r = numpy.linspace(2.7, 4, {count});"
            "print(model.sweep({'r': r}, transient=20000, keep=1).tolist())"
        )
        environment = {**os.environ, "LESLIE_CACHE": str(tmp_path), "PYTHONHASHSEED": "random"}
        command = [sys.executable, "-c", script]
        return subprocess.run(command, env=environment, capture_output=True, check=True).stdout

    small = printed(70)
    assert not list(tmp_path.iterdir())
    large = printed(5000)
    assert len(list((tmp_path / "kernels").iterdir())) == 2
    assert (printed(70), printed(5000)) == (small, large)
