"""Rasters and symbols. pyqtgraph's own items spend longer on their bounds than on paint."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from pyqtgraph.graphicsItems.ScatterPlotItem import renderSymbol
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QPixmap, QPolygonF

from leslie_gui.core.arrays import Array
from leslie_gui.gui.plots.sheet import Raster
from leslie_gui.scenes.edges import OUTLINES, pinned
from leslie_gui.scenes.scene import Cutoff

_MOST_STRETCHED = 20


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


class Blit(_Filling):
    """A raster, pixel for pixel. After a zoom or a resize it is stretched until the next comes."""

    def __init__(self) -> None:
        super().__init__()
        self._raster: Raster | None = None  # whose memory the image uses
        self._image, self._place = QImage(), QRectF()

    def show_raster(self, raster: Raster) -> None:
        (left, right), (bottom, top), (height, width) = raster.x, raster.y, raster.pixels.shape
        self._image = QImage(
            raster.pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied
        )
        self._raster, self._place = raster, QRectF(left, bottom, right - left, top - bottom)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        target, ratio = (
            painter.transform().mapRect(self._place),
            painter.device().devicePixelRatioF(),
        )
        size = QSizeF(self._image.size()) / ratio
        if max(abs(target.width() - size.width()), abs(target.height() - size.height())) <= 1:
            target = QRectF(QPointF((target.topLeft() * ratio).toPoint()) / ratio, size)
        elif not max(target.width(), target.height()) < _MOST_STRETCHED * size.width():
            return
        painter.resetTransform()
        painter.drawImage(target, self._image)


def draw_outline(painter: QPainter, corners: NDArray[np.complex128]) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.drawPolygon(QPolygonF([QPointF(z.real, z.imag) for z in corners.tolist()]))


class EdgeMarks(_Filling):
    """Arrows for points out of sight. They find the edge as they are painted, and so keep to it."""

    def __init__(self) -> None:
        super().__init__()
        self._x = self._y = np.empty(0)
        self._cutoff, self._colour = Cutoff.BEYOND_RANGE, QColor()

    def show_marks(self, x: Array, y: Array, cutoff: Cutoff, colour: QColor) -> None:
        self._x, self._y, self._cutoff, self._colour = x, y, cutoff, colour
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
            draw_outline(painter, tip + heading.conjugate() * OUTLINES[self._cutoff])


class Dots(_Filling):
    def __init__(self) -> None:
        super().__init__()
        self._x = self._y = np.empty(0)
        self._style: tuple[str, float, QPen, QBrush] | None = None
        self._sprite: QPixmap | None = None
        self._fragments = PrimitiveArray(QPainter.PixmapFragment, 10)

    def show_dots(
        self, x: Array, y: Array, symbol: str, size: float, pen: QPen, brush: QBrush
    ) -> None:
        if (style := (symbol, size, pen, brush)) != self._style:
            self._style, self._sprite = style, None
        self._x, self._y = x, y
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self._style is None or not len(self._x):
            return
        area, to = self._bounds, painter.transform()
        inside = np.abs(self._x - area.center().x()) < area.width()
        inside &= np.abs(self._y - area.center().y()) < area.height()
        if not inside.any():
            return
        ratio = painter.device().devicePixelRatioF()
        if self._sprite is None or self._sprite.devicePixelRatio() != ratio:
            self._sprite = QPixmap.fromImage(renderSymbol(*self._style, dpr=ratio))
        sprite = self._sprite
        self._fragments.resize(np.count_nonzero(inside))
        # The centre, the part of the sprite, two scales, the rotation and the opacity.
        rows = self._fragments.ndarray()
        rows[:, 0] = self._x[inside] * to.m11() + to.dx()
        rows[:, 1] = self._y[inside] * to.m22() + to.dy()
        rows[:, 2:] = 0, 0, sprite.width(), sprite.height(), 1 / ratio, 1 / ratio, 0, 1
        painter.resetTransform()
        draw: Any = painter.drawPixmapFragments  # its stub has no form for an array
        draw(*self._fragments.drawargs(), sprite)
