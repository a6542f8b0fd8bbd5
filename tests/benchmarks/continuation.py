"""A map's Neimark–Sacker curve, beside AUTO. Leslie finds its own start; AUTO is given one."""

import itertools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.session.session import new_session
from leslie_gui.core.task import Task
from leslie_gui.notation.reading import read_notation
from tests.benchmarks.measure import Result, best, faster, within

AUTO = Path("/usr/lib/auto-07p/lib")
MODEL = "{x}(n+1) = a*{x}*(1 - {x}) - 3*{x}*{y}/(1 + {x})\n{y}(n+1) = d*{x}*{y}/(1 + {x})"
CONSTANTS = """NDIM=2, IPS=-1, ILP=0, ISP=2, NMX=500, NPR=1, JAC=0, MXBF=0, DSMIN=1e-5, DSMAX=0.2
EPSL=1e-8, EPSU=1e-8, EPSS=1e-6, UZSTOP={1: [2.0, 14.0], 2: [2.5, 4.5]}
"""
_turns = itertools.count()


def _leslie(session):
    """Each run has a new range, so that no search is remembered."""
    spans = {"a": (2 + 1e-9 * next(_turns), 14), "d": (2.5, 4.5)}
    study = Study(session, session.scheme, spans, 1)
    for _ in study.work(Task()):
        if study.findings.curves[-1].type == "neimark-sacker":
            return study.findings.points
    raise AssertionError("there is no such curve")


def _new_model():
    turn = next(_turns)
    return new_session(read_notation(MODEL.format(x=f"prey{turn}", y=f"eater{turn}")).definition)


def _compile(folder):
    source = Path(__file__).with_name("predator_prey.f90")
    command = ["gfortran", "-O2", "-fopenmp", source, *AUTO.glob("*.o"), "-o", "map"]
    subprocess.run(command, cwd=folder, check=True)


def _auto(folder):
    """To the bifurcation along a, and then both ways along its curve. Returns the resonances."""

    def run(constants):
        (folder / "fort.2").write_text(CONSTANTS + constants + "\n")
        done = subprocess.run(
            [folder / "map"], cwd=folder, capture_output=True, text=True, input=""
        )
        return [line.split() for line in done.stdout.splitlines()]

    [label] = [row[3] for row in run("IRS=0, ICP=[1], DS=0.05, STOP=['TR1']") if "TR" in row]
    shutil.copy(folder / "fort.8", folder / "fort.3")
    rows = [row for ds in (0.05, -0.05) for row in run(f"IRS={label}, ICP=[1, 2], ISW=2, DS={ds}")]
    return [(float(row[4]), float(row[8])) for row in rows if {"R2", "R3", "R4"} & {*row}]


def rows():
    work = "A map's Neimark–Sacker curve"
    if not (AUTO.is_dir() and shutil.which("gfortran")):
        yield Result(f"{work}: AUTO", "auto-07p and gfortran are not installed")
        return
    with tempfile.TemporaryDirectory() as name:
        compiling, _ = best(lambda: _compile(Path(name)))
        running, expected = best(lambda: _auto(Path(name)))
    cold, points = best(lambda: _leslie(_new_model()))
    session = _new_model()
    warm, _ = best(lambda: _leslie(session))
    np.testing.assert_allclose(sorted(point.at for point in points), sorted(expected), rtol=1e-5)
    yield faster(f"{work}, of a new model: AUTO with its compile", cold, compiling + running, 1)
    yield within("The same, warm: AUTO's run", warm, running, 10)
