"""The start of both executables of the bundle; the file's name says which one this is."""

import sys
from pathlib import Path

if Path(sys.executable).stem == "leslie":
    from leslie_gui.cli.main import main as command_line

    sys.exit(command_line())
else:
    from leslie_gui.gui.app import main as window

    sys.exit(window())
