"""Internal: the window. No other package imports Qt."""

import os

# pyqtgraph would otherwise take any other Qt binding that happens to be installed.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
