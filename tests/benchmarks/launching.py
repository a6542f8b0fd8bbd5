"""Start Leslie or a bare pyqtgraph window, say when the first orbit is painted, and stop."""

import os
import sys


def stop_after_painting(view_class, shows_orbit):
    paint = view_class.paintEvent

    def paint_and_stop(view, event):
        paint(view, event)
        if shows_orbit(view):
            print("painted", flush=True)
            os._exit(0)

    view_class.paintEvent = paint_and_stop


def bare():
    import pyqtgraph as pg

    stop_after_painting(pg.PlotWidget, lambda view: True)
    application, widget = pg.mkQApp(), pg.PlotWidget()
    widget.plot([0, 1, 2], [0, 1, 0])
    widget.resize(1280, 720)
    widget.show()
    application.exec()


def leslie():
    from leslie_gui.gui.app import main
    from leslie_gui.gui.plots.canvas import Canvas

    stop_after_painting(Canvas, lambda v: v.accessibleName() == "Phase plane" and v.ranges())
    main([])


if __name__ == "__main__":
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    {"bare": bare, "leslie": leslie}[sys.argv[1]]()
