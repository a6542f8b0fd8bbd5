"""Timing, and what a benchmark reports."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from leslie_gui.core.dynamics import kernels
from leslie_gui.core.dynamics.kernels.supply import is_compiling

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Result:
    """`figure` is held against whichever of `least` and `most` is given."""

    work: str
    measured: str
    figure: float | None = None
    unit: str = "×"
    least: float | None = None
    most: float | None = None

    @property
    def cells(self):
        if self.figure is None:
            return self.work, self.measured, "", "", "skipped"
        if self.least is None:
            target, met = f"≤ {self.most:g}", self.figure <= self.most
        else:
            target, met = f"≥ {self.least:g}", self.figure >= self.least
        figure = f"{float(f'{self.figure:.3g}'):g} {self.unit}"
        return self.work, self.measured, figure, f"{target} {self.unit}", "met" if met else "MISSED"


def shown(seconds):
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def faster(work, ours, theirs, least):
    return Result(work, f"{shown(ours)} against {shown(theirs)}", theirs / ours, least=least)


def within(work, ours, theirs, most):
    return Result(work, f"{shown(ours)} against {shown(theirs)}", ours / theirs, most=most)


def best(work, seconds=2.0, least=3):
    """The shortest of at least so many runs, which go on for so long; and the last result."""
    times = []
    while len(times) < least or sum(times) < seconds:
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def warm(work):
    """`best`, with the kernels that the window would have after a moment."""
    kernels.compile_in_background()
    try:
        work()
        while is_compiling():
            time.sleep(0.05)
        return best(work)
    finally:
        kernels.shut_down()


def start(module, *arguments, **environment):
    """One of this folder's modules, in a process of its own."""
    command = [sys.executable, "-m", f"{__package__}.{module}", *map(str, arguments)]
    environment = {**os.environ, **environment}
    return subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE)


def report_of(module, *arguments, **environment):
    with start(module, *arguments, **environment) as process:
        printed = process.stdout.read()
    assert process.returncode == 0, f"{module} failed"
    return json.loads(printed)
