"""The windows that `drag` drags. Each prints where to grip and to look, and at last a profile."""

import json
import sys
import time
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication, QSlider, QWidget

from leslie_gui.analysis.orbits import comparison
from leslie_gui.core.session.session import new_session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from leslie_gui.gui import app
from leslie_gui.gui.document import Document
from leslie_gui.gui.plots import pipeline
from leslie_gui.gui.plots.canvas import Canvas
from leslie_gui.gui.window import MainWindow
from leslie_gui.notation.reading import BLANK, read_notation
from leslie_gui.scenes.palette import colour
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Curve, Points
from tests.benchmarks.in_window import pause, settle, wait_until

STAGES = {
    "the edit": (Document, "edit"),
    "the map": (comparison, "run_orbits"),
    "the ODE": (comparison, "_sample_curves"),
    "rasterising": (pipeline, "make_sheet"),
    "painting": (Canvas, "paintEvent"),
}
# The size of a canvas in a window of 1280 × 720.
CANVAS = 473, 262


def ten_starts(steps=1500):
    starts = tuple((10.0, float(p)) for p in np.linspace(0.45, 0.9, 10))
    return open_source("lotka-volterra").session.replace(starts=starts, steps=steps)


def ten_species():
    ring = [f"dN{i}/dt = r*N{i}*(1 - N{i} - 1.3*N{(i + 1) % 10})" for i in range(10)]
    starts = [f"N{i}(0) = {0.1 + 0.05 * i:.2f}" for i in range(10)]
    text = "\n".join([*ring, *starts, "r = 1"])
    return new_session(read_notation(text, BLANK).definition).replace(steps=1500)


LOADS = {
    "opening": lambda: open_source("lotka-volterra").session,
    "ten starts": ten_starts,
    "ten times the points": lambda: ten_starts(15_000),
    "ten species": ten_species,
}


def tell(grip, canvases):
    rows = []
    # Rows that the orbits cross throughout a drag.
    for canvas, depth in zip(canvases, (0.6, 0.3), strict=True):
        left = canvas.mapToGlobal(QPoint(0, round(depth * canvas.height())))
        rows.append((left.y(), left.x() + 70, left.x() + canvas.width()))
    print(json.dumps({"grip": grip.toTuple(), "rows": rows}), flush=True)


def until_let_go():
    wait_until(QApplication.mouseButtons)
    began = time.process_time()
    wait_until(lambda: not QApplication.mouseButtons())
    return time.process_time() - began


def time_stages():
    """Keep a record of the processor time that each stage of a frame takes."""
    spent = dict.fromkeys(STAGES, 0.0)

    def timed(stage, function):
        def run(*arguments, **named):
            began = time.thread_time()
            try:
                return function(*arguments, **named)
            finally:
                spent[stage] += time.thread_time() - began

        return run

    for stage, (owner, name) in STAGES.items():
        setattr(owner, name, timed(stage, getattr(owner, name)))
    return spent


def leslie(spent, load, grip):
    [window] = [w for w in QApplication.topLevelWidgets() if isinstance(w, MainWindow)]
    window.setGeometry(0, 0, 1280, 720)
    window.hint.hide()
    session = LOADS[load]()
    # A kernel that has arrived can lead the work on to ask for another.
    for h in 1.01 * session.h, session.h:
        window.document.load(session.replace(h=h))
        settle(window)
    panes = [window.workspace.panes[view] for view in ("phase", "series")]
    if grip == "start":
        at = panes[0].canvas.mapToGlobal(panes[0].canvas.position_of(*session.starts[0]))
    else:
        name = STEP if grip == "h" else grip
        slider = window.parameters.rows[name].slider
        at = QPoint(round(slider.pixel_of(session.values[name])), slider.height() // 2)
        at = slider.mapToGlobal(at)
    spent.update(dict.fromkeys(spent, 0.0))
    frames = []
    panes[0]._pipeline.main.updated.connect(lambda: frames.append(None))
    tell(at, [pane.canvas for pane in panes])
    total = until_let_go()
    spent = {**spent, "all else": total - sum(spent.values())}
    print(json.dumps({k: 1e3 * v / len(frames) for k, v in spent.items()}), flush=True)
    window.document.mark_saved(window.document.session, None)
    window.close()
    return 0


def bare():
    """The same orbits in pyqtgraph's own items, computed beforehand, on axes that hold still."""
    _application, window = QApplication([]), QWidget()
    window.setGeometry(0, 0, 1280, 720)
    scenes = [
        [
            plot
            for view in (VIEWS["phase"], VIEWS["series"])
            for plot in next(view.build(view.request(ten_starts().replace(h=h)), Task())).plots
        ]
        for h in np.linspace(0.45, 0.55, 11).tolist()
    ]
    canvases, items = [pg.GraphicsLayoutWidget(window) for _ in range(2)], []
    for index, canvas in enumerate(canvases):
        canvas.setGeometry(330 + CANVAS[0] * index, 70, *CANVAS)

    def orbits(plot):
        return [layer for layer in plot.layers if isinstance(layer, Curve | Points)]

    for canvas, row, plot in zip([*canvases, canvases[1]], (0, 0, 1), scenes[5], strict=True):
        target = canvas.addPlot(row, 0)
        target.setRange(xRange=plot.x.range, yRange=plot.y.range, padding=0)
        for layer in orbits(plot):
            ink = colour(layer.colour)
            if isinstance(layer, Curve):
                items.append(pg.PlotCurveItem(pen=ink, connect="finite", antialias=True))
            else:
                items.append(pg.ScatterPlotItem(pen=None, brush=ink, size=layer.size))
            target.addItem(items[-1], ignoreBounds=True)

    def show():
        scenes.append(scenes.pop(0))
        for item, layer in zip(items, [k for plot in scenes[0] for k in orbits(plot)], strict=True):
            item.setData(layer.x, layer.y)

    slider = QSlider(Qt.Orientation.Horizontal, window, maximum=1000, value=500)
    slider.setGeometry(50, 420, 190, 22)
    slider.valueChanged.connect(show)
    show()
    window.show()
    pause(1)
    tell(slider.mapToGlobal(slider.rect().center()), canvases)
    until_let_go()
    print("{}", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "bare":
        bare()
    else:
        QApplication.exec = staticmethod(partial(leslie, time_stages(), *sys.argv[2:]))
        sys.exit(app.main([]))
