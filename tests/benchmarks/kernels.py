"""Sweeps and the ODE beside their peers. Each pair must first give the same answer."""

import ctypes
import importlib.util
import io
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.schemes import EXACT, MAP, SCHEMES
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from tests.benchmarks import watt_numpy
from tests.benchmarks.measure import Result, best, faster, warm, within

HERE = Path(__file__).parent
LESLIE = (sys.executable, "-c", "import sys, leslie_gui.cli.main as m; sys.exit(m.main())")
HAVE_PEER = importlib.util.find_spec("pynamicalsys") is not None
NO_PEER = "pynamicalsys is not installed"


def diagram():
    mu, transient, keep = np.linspace(2.5, 4, 2000), 1800, 200
    sweep = Sweep(open_source("logistic-map").session, MAP, {"mu": mu}, transient, keep)
    work = "Logistic diagram, 2,000 values × 2,000 steps"
    peers = (
        ("pynamicalsys", _peer_diagram, faster, 100, not HAVE_PEER and NO_PEER),
        ("C", _c_diagram, within, 2, not shutil.which("gcc") and "gcc is not installed"),
    )
    for name, peer, compare, target, absent in peers:
        if absent:
            yield Result(f"{work}: {name}", absent)
            continue
        ours, [states] = warm(lambda: list(kept_states(sweep, Task())))
        theirs, found = peer(mu, transient, keep)
        # In chaos the last bit decides the orbit, but not the interval that it fills.
        regular = mu < 3.56
        np.testing.assert_allclose(found[:, regular], states[:, 0, regular], atol=1e-9)
        np.testing.assert_allclose(found.max(axis=0), states[:, 0].max(axis=0), atol=0.02)
        yield compare(f"{work}: {name}", ours, theirs, target)


def _peer_diagram(mu, transient, keep):
    from pynamicalsys import DiscreteDynamicalSystem

    system = DiscreteDynamicalSystem(model="logistic map")
    steps = transient + keep
    return best(
        lambda: system.bifurcation_diagram([0.2], 0, mu, steps, [], transient_time=transient)[1].T
    )


def _c_diagram(mu, transient, keep):
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "logistic.so")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["gcc", *flags, HERE / "logistic.c", "-o", library], check=True)
        function = ctypes.CDLL(str(library)).diagram
    function.argtypes = [ctypes.c_void_p] * 3 + [ctypes.c_long] * 3

    def work():
        x, out = np.full(len(mu), 0.2), np.empty((keep, len(mu)))
        function(mu.ctypes.data, x.ctypes.data, out.ctypes.data, len(mu), transient, keep)
        return out

    return best(work)


def _assert_same_exponents(h, a1, ours, theirs):
    """Cell by cell where the equilibrium is stable, and on average over the chaos elsewhere.

    The two tangent vectors may start differently, which leaves a difference of order 1/steps.
    """
    stable = (1 - np.exp(-a1 * h)) * np.log(a1 * watt_numpy.C2 / watt_numpy.A2 / watt_numpy.C1) < 1
    np.testing.assert_allclose(ours[stable], theirs[stable], atol=0.005)
    np.testing.assert_allclose(ours[~stable].mean(), theirs[~stable].mean(), atol=0.005)


def lyapunov():
    work, steps = "Watt's Lyapunov plane, a cell of 1,000 steps: pynamicalsys", 1000
    if not HAVE_PEER:
        yield Result(work, NO_PEER)
        return
    h, a1 = watt_numpy.plane(128)
    sweep = Sweep(open_source("watt").session, SCHEMES["leslie"], {STEP: h, "a1": a1}, 0, steps)
    ours, found = warm(lambda: lyapunov_exponents(sweep, Task()))
    some = slice(None, None, 31)
    exponent = _peer_exponent(steps)
    theirs, expected = best(lambda: list(map(exponent, h[some], a1[some])))
    _assert_same_exponents(h[some], a1[some], found[some], np.ravel(expected))
    yield faster(work, ours / len(h), theirs / len(expected), 60)


def _peer_exponent(steps):
    """Its fastest method here, on a compiled map and Jacobian whose constants are hoisted."""
    from numba import njit
    from pynamicalsys import DiscreteDynamicalSystem

    from tests.benchmarks.watt_numpy import A2, C1, C2, START, C

    @njit
    def mapping(u, p):
        return np.array(
            [u[0] / (p[0] + p[1] * u[1]), u[1] / (p[2] + p[3] * u[1] * np.exp(-C * u[0]))]
        )

    @njit
    def jacobian(u, p, *args):
        e = p[3] * np.exp(-C * u[0])
        a, b = p[0] + p[1] * u[1], p[2] + e * u[1]
        return np.array([[1 / a, -u[0] * p[1] / a**2], [C * e * (u[1] / b) ** 2, p[2] / b**2]])

    system = DiscreteDynamicalSystem(
        mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=4
    )

    def exponent(h, a1):
        x, y = np.exp(-a1 * h), np.exp(-A2 * h)
        constants = [x, C1 * (1 - x) / a1, y, C2 * (1 - y) / A2]
        try:
            return float(system.lyapunov(START, steps, constants, method="ER", num_exponents=1))
        except ZeroDivisionError:
            return np.nan

    return exponent


def _printed(*command, **environment):
    environment = {**os.environ, **environment}
    return subprocess.run(command, capture_output=True, check=True, env=environment).stdout


def plane():
    side, steps = 512, 4000
    spans = {"h": watt_numpy.STEP_RANGE, "a1": watt_numpy.A1_RANGE}
    vary = [f"--vary={name}={low}:{high}:{side}" for name, (low, high) in spans.items()]
    command = (*LESLIE, "sweep", "watt", *vary, "--measure=lyapunov", "--transient=0")
    with tempfile.TemporaryDirectory() as cache:
        (cold, first), (ours, printed) = (
            best(lambda: _printed(*command, f"--keep={steps}", LESLIE_CACHE=cache), 0, runs)
            for runs in (1, 2)
        )
    assert first == printed
    script = (sys.executable, HERE / "watt_numpy.py", str(side), str(steps))
    theirs, expected = best(lambda: _printed(*script), 0, 1)
    found, expected = (
        np.genfromtxt(io.BytesIO(text), delimiter=",", skip_header=1)
        for text in (printed, expected)
    )
    np.testing.assert_array_equal(found[:, :2], expected[:, :2])
    _assert_same_exponents(*found.T, expected[:, 2])
    work = "That plane at 512 × 512 × 4,000 steps, whole process"
    yield faster(f"{work}: tuned NumPy", ours, theirs, 2)
    yield faster("The same, compiling its kernels first", cold, theirs, 2)


def ode():
    """Each side takes the loosest tolerance, by half decades, that brings its error under 1e-6."""
    session = open_source("lotka-volterra").session
    r, b, c, delta = session.parameters.values()
    start, times = session.starts[0], np.arange(1501) * session.h

    def slope(t, x):
        return (r - b * x[1]) * x[0], (c * b * x[0] - delta) * x[1]

    def scipy(tolerance):
        span = (0, times[-1])
        return solve_ivp(slope, span, start, "DOP853", times, rtol=tolerance, atol=1e-100).y.T

    def leslie(tolerance):
        model, values = session.model, session.values
        return run_orbits(model, EXACT, values, [start], 1500, Task(), 0, tolerance)[0].states

    def timed(solver, timer):
        for tolerance in 10 ** np.arange(-7, -12, -0.5):
            seconds, states = timer(lambda tolerance=tolerance: solver(tolerance))
            if np.abs(states / truth - 1).max() < 1e-6:
                return seconds
        raise AssertionError("no tolerance is accurate enough")

    truth = scipy(1e-13)
    work = "Lotka–Volterra ODE to t = 750, error under 1e-6: solve_ivp DOP853"
    yield faster(work, timed(leslie, warm), timed(scipy, best), 30)


def _ricker_numpy(r, x, scratch, K):
    np.multiply(x, 1 / K, out=scratch)
    np.subtract(1, scratch, out=scratch)
    scratch *= r
    x *= np.exp(scratch, out=scratch)


def _hassell_numpy(R, x, scratch, a, b):
    np.multiply(x, a, out=scratch)
    scratch += 1
    x /= np.power(scratch, b, out=scratch)
    x *= R


def transcendental():
    """NumPy works in place, with its own vector exp and power where the processor has them."""
    maps = (
        ("ricker-map", "r", (1.5, 4), {"K": 50.0}, _ricker_numpy, 4),
        ("hassell", "R", (2, 100), {"a": 0.1, "b": 5.5}, _hassell_numpy, 3),
    )
    for model, name, span, fixed, step, target in maps:
        session, values = open_source(model).session.with_values(fixed), np.linspace(*span, 2000)
        sweep = Sweep(session, MAP, {name: values}, 19_800, 200)
        ours, [states] = warm(lambda sweep=sweep: list(kept_states(sweep, Task())))
        theirs, found = best(partial(_numpy_diagram, sweep, values, partial(step, **fixed)))
        # In chaos the last bit decides the orbit, so only short cycles are held equal.
        regular = np.abs(found[8:] / found[:-8] - 1).max(axis=0) < 1e-12
        assert regular.mean() > 0.2
        np.testing.assert_allclose(found.max(0)[regular], states[:, 0].max(0)[regular], rtol=1e-9)
        work = f"{session.model.name}'s diagram, 2,000 values × 20,000 steps: tuned NumPy"
        yield faster(work, ours, theirs, target)


def _numpy_diagram(sweep, values, step):
    x, scratch, kept = sweep.start[0].copy(), np.empty(len(values)), []
    for n in range(sweep.transient + sweep.keep):
        step(values, x, scratch)
        if n >= sweep.transient:
            kept.append(x.copy())
    return np.array(kept)
