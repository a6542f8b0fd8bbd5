import csv
import gc
import io
import math
import os
import shlex
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from leslie_gui.cli.main import main
from leslie_gui.core.dynamics.kernels import supply
from leslie_gui.core.dynamics.maps import CompiledMap

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"

# Tests compare shorter orbits with exact values, step by step.
_LONG_ORBIT = 100


def pytest_addoption(parser):
    parser.addoption(
        "--nudge",
        type=int,
        default=0,
        metavar="ULPS",
        help=f"move the start of each map's orbit of more than {_LONG_ORBIT} steps by so many ulps",
    )
    parser.addoption("--thorough", action="store_true", help="run every repeat of the slow tests")


def pytest_configure(config):
    """Keep compiled kernels and matplotlib's list of fonts out of the user's own caches."""
    if hasattr(config, "cache"):
        folder = config.cache.mkdir("leslie")
    else:  # under -p no:cacheprovider
        temporary = tempfile.TemporaryDirectory()
        config.add_cleanup(temporary.cleanup)
        folder = Path(temporary.name)
    os.environ["LESLIE_CACHE"] = str(folder)
    os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """Keep settings, recovery files and saved models out of the user's own folders."""
    for kind in "CONFIG", "DATA", "STATE":
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(tmp_path / kind.lower()))


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        repeats = [item for item in items if item.get_closest_marker("thorough")]
        config.hook.pytest_deselected(items=repeats)
        items[:] = [item for item in items if not item.get_closest_marker("thorough")]
    # The collector would walk through all that was imported, again and again.
    gc.freeze()


@pytest.fixture(autouse=True)
def nudged_starts(request, monkeypatch):
    """Under --nudge a chaotic orbit takes another course, as it may on another processor."""
    ulps, advance = request.config.getoption("--nudge"), CompiledMap.advance

    def nudged(system, state, steps, task, first=0, out=None):
        if first == 0 and steps > _LONG_ORBIT:
            with np.errstate(all="ignore"):
                movable = np.isfinite(state) & (state != 0)
                state = np.where(movable, state + ulps * np.spacing(state), state)
        return advance(system, state, steps, task, first, out)

    if ulps:
        monkeypatch.setattr(CompiledMap, "advance", nudged)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def leslie(capsys):
    """Run the `leslie` command in this process. Further arguments, such as paths, stay whole."""

    def run(command, *more):
        try:
            status = main([*shlex.split(command), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(params=[math.inf, 0], ids=["numpy", "kernel"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", request.param)
