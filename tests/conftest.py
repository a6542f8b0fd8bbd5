import csv
import io
import math
import os
import shlex
from dataclasses import dataclass

import pytest

from leslie_gui.cli.main import main
from leslie_gui.core.dynamics.kernels import supply

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"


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
