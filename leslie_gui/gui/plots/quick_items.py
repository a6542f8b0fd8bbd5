"""Lines and dots of one style each. pyqtgraph's own spend longer on their bounds than on paint."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from pyqtgraph.graphicsItems.ScatterPlotItem import renderSymbol
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QGraphicsItem

from leslie_gui.core.arrays import Array
from leslie_gui.scenes.edges import OUTLINES, pinned


class _Filling(pg.GraphicsObject):  # type: ignore[misc]
    """An item whose bounds are whatever its plot shows, so that they cost nothing to find."""

    def __init__(self) -> None:
        super().__init__()
        self._bounds = QRectF()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        box = self.getViewBox()
        self._bounds = box.viewRect() if isinstance(box, pg.ViewBox) else QRectF()


class Line(_Filling):
    def __init__(self) -> None:
        super().__init__()
        self._path, self._pen = QPainterPath(), QPen()
        # A handle or an overlay that moves over a long line must not have it drawn again.
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def show_line(self, x: Array, y: Array, pen: QPen) -> None:
        """Show a line through the points, broken at each NaN."""
        self._path, self._pen = pg.arrayToQPath(x, y, connect="finite"), pen
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(self._pen)
        painter.drawPath(self._path)


def draw_outline(painter: QPainter, corners: NDArray[np.complex128]) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.drawPolygon(QPolygonF([QPointF(z.real, z.imag) for z in corners.tolist()]))


class EdgeMarks(_Filling):
    """Arrows for points out of sight. They find the edge as they are painted, and so keep to it."""

    def __init__(self) -> None:
        super().__init__()
        self._x = self._y = np.empty(0)
        self._label, self._colour = "", QColor()

    def show_marks(self, x: Array, y: Array, label: str, colour: QColor) -> None:
        self._x, self._y, self._label, self._colour = x, y, label, colour
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        area = self._bounds
        if area.isEmpty():
            return
        box = painter.transform().mapRect(area)
        u, v = (self._x - area.left()) / area.width(), (self._y - area.top()) / area.height()
        u, v, headings = pinned(u, v)
        tips = box.left() + u * box.width() + 1j * (box.bottom() - v * box.height())
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(self._colour)
        for tip, heading in zip(tips[headings != 0], headings[headings != 0], strict=True):
            draw_outline(painter, tip + heading.conjugate() * OUTLINES[self._label])


class Dots(_Filling):
    def __init__(self) -> None:
        super().__init__()
        self._x = self._y = np.empty(0)
        self._style: tuple[str, float, QPen, QBrush] | None = None
        self._fragments = PrimitiveArray(QPainter.PixmapFragment, 10)

    def show_dots(
        self, x: Array, y: Array, symbol: str, size: float, pen: QPen, brush: QBrush
    ) -> None:
        self._x, self._y, self._style = x, y, (symbol, size, pen, brush)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        area, to = self._bounds, painter.transform()
        inside = np.abs(self._x - area.center().x()) < area.width()
        inside &= np.abs(self._y - area.center().y()) < area.height()
        if self._style is None or not inside.any():
            return
        ratio = painter.device().devicePixelRatioF()
        sprite = QPixmap.fromImage(renderSymbol(*self._style, dpr=ratio))
        self._fragments.resize(np.count_nonzero(inside))
        # The centre, the part of the sprite, two scales, the rotation and the opacity.
        rows = self._fragments.ndarray()
        rows[:, 0] = self._x[inside] * to.m11() + to.dx()
        rows[:, 1] = self._y[inside] * to.m22() + to.dy()
        rows[:, 2:] = 0, 0, sprite.width(), sprite.height(), 1 / ratio, 1 / ratio, 0, 1
        painter.resetTransform()
        draw: Any = painter.drawPixmapFragments  # its stub has no form for an array
        draw(*self._fragments.drawargs(), sprite)
