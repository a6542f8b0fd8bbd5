"""One plot's area: clicks and dragged handles, on top of pyqtgraph's pan and zoom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor

from leslie_gui.gui.plots.quick_items import Dots
from leslie_gui.gui.theme import qcolour
from leslie_gui.scenes.view import Handle

_GRAB_DISTANCE = 9


class PlotBox(pg.ViewBox):  # type: ignore[misc]
    """A plot's area. Positions are screen coordinates: logarithms, on a logarithmic axis."""

    clicked = Signal(float, float, bool)  # and whether Shift was held
    dragged = Signal(int, float, float)
    turned = Signal(float, float)  # pixels right and down since the button was pressed
    released = Signal()

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.turns = False
        self.held: int | None = None
        self._handles: Sequence[Handle] = ()
        self._ink: QColor | None = None
        self._rings = Dots()
        # Keeps a ring in sight on a dark picture.
        self._halos = Dots()
        self._line = pg.InfiniteLine()
        self._line.hide()
        for item in self._halos, self._rings, self._line:
            item.setZValue(100)
            item.setEnabled(False)
            self.addItem(item, ignoreBounds=True)
        self._halos.setZValue(5)  # over images, but under the dots beside a start

    def show_handles(self, handles: Sequence[Handle]) -> None:
        ink = qcolour("ink")
        if (handles, ink) == (self._handles, self._ink):
            return
        self._handles, self._ink = handles, ink
        points = [handle for handle in handles if handle.y is not None]
        pen = pg.mkPen(ink, width=1.5)
        x, y = np.array([p.x for p in points]), np.array([p.y for p in points])
        self._halos.show_dots(x, y, "o", 12, pg.mkPen(None), pg.mkBrush(qcolour("background")))
        self._rings.show_dots(x, y, "crosshair", 9, pen, pg.mkBrush(None))
        lines = [handle for handle in handles if handle.y is None]
        self._line.setVisible(bool(lines))
        if lines:
            self._line.setPen(pen)
            self._line.setPos(lines[0].x)

    def handle_at(self, position: QPointF) -> int | None:
        """The nearest handle within reach of a point of the graphics scene."""
        distances = []
        for handle in self._handles:
            offset = self.mapViewToScene(QPointF(handle.x, handle.y or 0.0)) - position
            distances.append(abs(complex(offset.x(), 0 if handle.y is None else offset.y())))
        nearest = min(distances, default=_GRAB_DISTANCE)
        return distances.index(nearest) if nearest < _GRAB_DISTANCE else None

    def mouseClickEvent(self, ev: Any) -> None:
        if ev.button() == Qt.MouseButton.LeftButton:
            ev.accept()
            at = self.mapSceneToView(ev.scenePos())
            shift = bool(ev.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.clicked.emit(at.x(), at.y(), shift)
            self.released.emit()

    def mouseDragEvent(self, ev: Any, axis: int | None = None) -> None:
        ev.accept()
        if ev.isStart() and ev.button() == Qt.MouseButton.LeftButton and axis is None:
            self.held = self.handle_at(ev.buttonDownScenePos())
        if self.held is not None:
            at = self.mapSceneToView(ev.scenePos())
            self.dragged.emit(self.held, at.x(), at.y())
        elif axis is None and (
            ev.button() == Qt.MouseButton.RightButton
            or ev.modifiers() & Qt.KeyboardModifier.ControlModifier
        ):
            self._drag_frame(ev)
        elif self.turns and ev.button() == Qt.MouseButton.LeftButton:
            self.turned.emit(*(ev.scenePos() - ev.buttonDownScenePos()))
        else:
            super().mouseDragEvent(ev, axis)
        if ev.isFinish():
            self.held = None
            self.released.emit()

    def _drag_frame(self, ev: Any) -> None:
        start, end = ev.buttonDownScenePos(), ev.scenePos()
        self.updateScaleBox(start, end)
        if not ev.isFinish():
            return
        self.rbScaleBox.hide()
        if min(abs(end.x() - start.x()), abs(end.y() - start.y())) > 3:
            a, b = self.mapSceneToView(start), self.mapSceneToView(end)
            self.setRange(xRange=sorted((a.x(), b.x())), yRange=sorted((a.y(), b.y())), padding=0)
            self.sigRangeChangedManually.emit([True, True])
