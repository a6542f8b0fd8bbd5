"""Measurements inside the real window, started as `leslie-gui` starts it. Prints them as JSON."""

import gc
import json
import os
import sys
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from leslie_gui.core.dynamics.kernels.supply import is_compiling
from leslie_gui.files.sources import open_source
from leslie_gui.gui import app
from leslie_gui.gui.window import MainWindow

TICK_MS = 5


def wait_until(condition):
    # Something must wake the loop.
    (timer := QTimer(interval=20)).start()
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    timer.stop()


def pause(seconds):
    end = time.perf_counter() + seconds
    wait_until(lambda: time.perf_counter() > end)


def settle(window):
    pause(0.2)
    wait_until(lambda: window.idle and not is_compiling())


def warm_up(window):
    settle(window)


def delay(window):
    """How late a timer is while kernels compile for a first sweep, and then during a long one."""
    ticks, timer = [], QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    watt = open_source("watt").session.replace(showing=("chaos",))
    found = {}
    pause(0.3)
    timer.start()
    for during, keep in ("a compile", 500), ("a sweep", 10_000):
        ticks.clear()
        window.document.load(watt.with_options("chaos", {"measure": "lyapunov", "keep": keep}))
        settle(window)
        found[during] = np.maximum(np.diff(ticks) - TICK_MS / 1e3, 0).tolist()
    return found


def edits(window):
    """What is held after every 250th edit of a parameter, when all work has been let finish."""
    status, held = Path("/proc/self/statm"), {}
    pane = window.workspace.panes["phase"]
    settle(window)
    for edit in range(1, 5001 * status.exists()):
        session = window.document.session.with_values({"r": 0.8 + edit / 12_000})
        window.document.edit(session, "Change r")
        wait_until(lambda: pane.picture.request.session is window.document.session)
        if edit % 250 == 0:
            settle(window)
            gc.collect()
            held[edit] = {
                "MB": int(status.read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6,
                "Python's blocks": sys.getallocatedblocks(),
                "undo steps": window.document.history.count(),
            }
    return held


def measure():
    [window] = [w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow)]
    window.resize(1280, 720)
    try:
        json.dump(globals()[sys.argv[1]](window, *sys.argv[2:]), sys.stdout)
    finally:
        window.document.mark_saved(window.document.session, None)
        window.close()
    return 0


if __name__ == "__main__":
    QApplication.exec = staticmethod(measure)
    sys.exit(app.main([]))
