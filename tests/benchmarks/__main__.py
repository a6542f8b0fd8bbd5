"""Leslie beside its peers, as a Markdown table. docs/performance.md describes each row."""

import argparse
import contextlib
import os
import platform
import tempfile
from importlib import metadata
from pathlib import Path

from leslie_gui.core.dynamics.kernels.calls import CORES
from tests.benchmarks import continuation, drag, kernels, scaling, schemes, verdict, window

ROWS = {
    "diagram": kernels.diagram,
    "exp": kernels.transcendental,
    "lyapunov": kernels.lyapunov,
    "plane": kernels.plane,
    "ode": kernels.ode,
    "schemes": schemes.rows,
    "curves": continuation.rows,
    "verdict": verdict.rows,
    "drag": drag.rows,
    "delay": window.delay,
    "launch": window.launch,
    "scaling": scaling.time_taken,
    "memory": scaling.memory,
    "edits": window.edits,
}
LIBRARIES = ("numpy", "scipy", "numba", "PySide6-Essentials", "pyqtgraph", "pynamicalsys")


def describe_machine():
    processor, versions = platform.processor() or platform.machine(), []
    with contextlib.suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name\t: ")[1].splitlines()[0]
    for name in LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    screen = os.environ.get("QT_QPA_PLATFORM", "the desktop's")
    print(f"{processor}, {CORES} cores; {platform.system()}; Qt platform: {screen}")
    print(f"Python {platform.python_version()}, {', '.join(versions)}\n")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}")
    rows = parser.parse_args().rows or list(ROWS)
    if unknown := set(rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; choose from {', '.join(ROWS)}")
    if platform.system() == "Linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # An installed program starts from its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    describe_machine()
    print("| Work | Measured | Figure | Target | |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # The user's own layout and recovery files are neither read nor written.
        os.environ.update({f"XDG_{kind}_HOME": folder for kind in ("CONFIG", "DATA", "STATE")})
        for row in rows:
            for result in ROWS[row]():
                print(f"| {' | '.join(result.cells)} |", flush=True)


if __name__ == "__main__":
    main()
