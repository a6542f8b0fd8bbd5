"""How time and memory grow with the work."""

import os
import subprocess
import sys

import numpy as np

from leslie_gui.analysis.attractors.tangent import lyapunov_exponents
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.schemes import EXACT, SCHEMES
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from tests.benchmarks.kernels import LESLIE
from tests.benchmarks.measure import Result, warm, within

# A child's peak memory starts from its parent's, so a small process stands in between.
_PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def time_taken():
    prey, watt = (open_source(name).session for name in ("lotka-volterra", "watt"))

    def orbits(starts, steps):
        spread = [(10, p) for p in np.linspace(0.5, 0.9, starts)]
        for scheme in EXACT, prey.scheme:
            run_orbits(prey.model, scheme, prey.values, spread, steps, Task())

    def cells(count):
        sweep = Sweep(watt, SCHEMES["leslie"], {STEP: np.linspace(0.05, 1, count)}, 0, 1000)
        lyapunov_exponents(sweep, Task())

    for name, work in (
        ("the steps: 150,000 for 15,000", lambda times: orbits(10, 15_000 * times)),
        ("the starts: 100 for 10", lambda times: orbits(10 * times, 1500)),
        ("the cells: 100,000 for 10,000", lambda times: cells(10_000 * times)),
    ):
        more = warm(lambda work=work: work(10))[0]
        # Ten in a row, since the best of short runs would pick out the machine's fast moments.
        fewer = warm(lambda work=work: [work(1) for _ in range(10)])[0] / 10
        yield within(f"Ten times {name}", more, fewer, 12)


def peak_memory(work, arguments, *sizes):
    """The `leslie` command's peak memory with the second of two flags against the first."""
    if os.name != "posix":
        return Result(work, "needs the resource module")

    def peak(size):
        command = [sys.executable, "-c", _PEAK, *LESLIE, *arguments, size]
        return int(subprocess.check_output(command)) / (1e6 if sys.platform == "darwin" else 1e3)

    # The first runs may have to compile.
    *_, fewer, more = map(peak, 2 * sizes)
    return Result(work, f"{more:.0f} MB against {fewer:.0f} MB", more / fewer, most=1.05)


def memory():
    yield peak_memory(
        "A sweep's peak memory: 1,000,000 steps for 100,000",
        ("sweep", "logistic-map", "--vary=mu=2.5:4:2000", "--measure=lyapunov"),
        "--keep=100000",
        "--keep=1000000",
    )
