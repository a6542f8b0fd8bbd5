"""Measurements inside the real window, started as `leslie-gui` starts it. Prints them as JSON."""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from leslie_gui.analysis.orbits import comparison
from leslie_gui.core.dynamics.kernels.supply import is_compiling
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.files.sources import open_source
from leslie_gui.gui import app
from leslie_gui.gui.document import Document
from leslie_gui.gui.plots import pipeline
from leslie_gui.gui.plots.canvas import Canvas
from leslie_gui.gui.window import MainWindow
from leslie_gui.scenes.palette import colour, pale
from leslie_gui.scenes.scene import Curve, Points

TICK_MS = 5
MOVES = 60
STAGES = {
    "the edit and the controls": (Document, "edit"),
    "the scheme's orbits": (comparison, "run_orbits"),
    "the ODE's curves": (comparison, "_sample_curves"),
    "thinning to the screen": (pipeline, "prepare"),
    "filling the items": (Canvas, "show_scene"),
    "painting the plots": (Canvas, "paintEvent"),
}


def wait_until(condition):
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def pause(seconds):
    end = time.perf_counter() + seconds
    wait_until(lambda: time.perf_counter() > end)


def settle(window):
    pause(0.2)
    wait_until(lambda: window.idle and not is_compiling())


def warm_up(window):
    settle(window)


def session_in(pane):
    return pane._frame and pane._frame.request.session


def note_painted_sessions(panes):
    """Keep a record of which session each pane last put on the screen."""
    painted, paint = {}, Canvas.paintEvent

    def noting(canvas, event):
        paint(canvas, event)
        for pane in panes:
            if pane.canvas is canvas:
                painted[pane] = session_in(pane)

    Canvas.paintEvent = noting
    return painted


def time_stages():
    """Keep a record of the processor time that each stage of a frame takes."""
    spent = dict.fromkeys(STAGES, 0.0)

    def timed(stage, function):
        def run(*arguments):
            began = time.thread_time()
            result = function(*arguments)
            spent[stage] += time.thread_time() - began
            return result

        return run

    for stage, (owner, name) in STAGES.items():
        setattr(owner, name, timed(stage, getattr(owner, name)))
    return spent


def frame(window, name):
    """From a key on a slider until the phase plane and the time series are both painted."""
    starts = tuple((10.0, float(p)) for p in np.linspace(0.3, 0.9, 10))
    window.document.load(window.document.session.replace(starts=starts, steps=1500, h=0.65))
    panes = [window.workspace.panes[view] for view in ("phase", "series")]
    spent = time_stages()
    painted, slider = note_painted_sessions(panes), window.parameters.rows[name].slider
    settle(window)
    # Each value is new, so that no orbit is remembered, and stays near the first.
    slider.setSingleStep(1)
    spent.update(dict.fromkeys(spent, 0.0))
    times, scenes, before = [], [], time.process_time()
    for _ in range(MOVES):
        began = time.perf_counter()
        QTest.keyClick(slider, Qt.Key.Key_Left)
        wait_until(lambda: all(painted[pane] is window.document.session for pane in panes))
        times.append(time.perf_counter() - began)
        scenes.append([plot for pane in panes for plot in pane.scene.plots])
    spent = {**spent, "all else": time.process_time() - before - sum(spent.values())}
    settle(window)
    window.hide()
    stages = {stage: seconds / MOVES for stage, seconds in spent.items()}
    return times, bare_frames(scenes, [pane.canvas.size() for pane in panes]), stages


def bare_frames(scenes, sizes):
    """The same orbits in pyqtgraph's own items, at the same sizes: `setData`, then a repaint."""
    views, plots = [], []
    for size, count in zip(sizes, (1, len(scenes[0]) - 1), strict=True):
        views.append(pg.GraphicsLayoutWidget(show=True, size=size.toTuple()))
        views[-1].move(size.width() * (len(views) - 1), 0)
        plots += [views[-1].addPlot(row, 0) for row in range(count)]

    def orbits_in(plot):
        lines = [
            k for k in plot.layers if isinstance(k, Curve) and k.colour in ("ode", pale("ode"))
        ]
        return lines + [
            k for k in plot.layers if isinstance(k, Points) and k.colour in (SENO, pale(SENO))
        ]

    items = []
    for target, plot in zip(plots, scenes[0], strict=True):
        for layer in orbits_in(plot):
            ink = colour(layer.colour)
            if isinstance(layer, Curve):
                items.append(pg.PlotCurveItem(pen=ink, connect="finite", antialias=True))
            else:
                items.append(pg.ScatterPlotItem(pen=None, brush=ink, size=layer.size))
            target.addItem(items[-1], ignoreBounds=True)
    pause(0.3)
    times = []
    for scene in scenes:
        began = time.perf_counter()
        for target, plot in zip(plots, scene, strict=True):
            target.setRange(xRange=plot.x.range, yRange=plot.y.range, padding=0)
        for item, layer in zip(items, [k for plot in scene for k in orbits_in(plot)], strict=True):
            item.setData(layer.x, layer.y)
        for view in views:
            view.viewport().repaint()
        times.append(time.perf_counter() - began)
    return times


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
    """Resident bytes after each edit of a parameter. Now and then the sweeps get to finish."""
    status, sizes = Path("/proc/self/statm"), []
    pane = window.workspace.panes["phase"]
    for edit in range(1100 * status.exists()):
        session = window.document.session.with_values({"r": 0.8 + edit / 3000})
        window.document.edit(session, "Change r")
        wait_until(lambda: session_in(pane) is window.document.session)
        if edit % 100 == 0:
            settle(window)
        sizes.append(int(status.read_text().split()[1]) * os.sysconf("SC_PAGESIZE"))
    return sizes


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
