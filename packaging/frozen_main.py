"""The start of both executables of the bundle; the file's name says which one this is."""

import os
import sys
from pathlib import Path

import platformdirs

# PyInstaller gives matplotlib an empty folder, so it would list the system's fonts at every start.
os.environ["MPLCONFIGDIR"] = str(platformdirs.user_cache_path("leslie", False) / "matplotlib")

# The compiler and SymPy work in child processes, which are started as if this were Python.
if sys.argv[1:] == ["-P", "-m", "leslie_gui.core.dynamics.kernels.compiler"]:
    from leslie_gui.core.dynamics.kernels.compiler import serve

    serve()
elif sys.argv[1:] == ["-P", "-m", "leslie_gui.analysis.conditions.algebra"]:
    from leslie_gui.analysis.conditions import algebra

    algebra.serve()
elif Path(sys.executable).stem == "leslie":
    from leslie_gui.cli.main import main as command_line

    sys.exit(command_line())
else:
    from leslie_gui.gui.app import main as window

    sys.exit(window())
