"""pyqtgraph's items for a list of marks. They are reused, since making them is slow."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPen

from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.gui.plots.frame import Mark, Raster
from leslie_gui.gui.plots.quick_items import Dots, EdgeMarks, Line
from leslie_gui.gui.theme import qcolour
from leslie_gui.scenes.scene import Curve, Dash, OffScale, Points, Text

SYMBOLS: dict[Marker, str] = {
    "circle": "o",
    "square": "s",
    "triangle": "t1",
    "diamond": "d",
    "cross": "x",
    "plus": "+",
    "star": "star",
}
_DASHES: dict[Dash, Qt.PenStyle] = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
}
# Qt paints a line wider than one device pixel some twenty times more slowly.
_MAX_WIDE_VERTICES = 1500
_GAP = 3  # pixels between a row's label and its point


def curve_pen(curve: Curve, ratio: float = 1.0) -> QPen:
    width = curve.width * ratio if len(curve.x) <= _MAX_WIDE_VERTICES else 1.0
    pen: QPen = pg.mkPen(qcolour(curve.colour), width=width, style=_DASHES[curve.dash])
    return pen


def point_style(points: Points) -> dict[str, Any]:
    colour = qcolour(points.colour)
    if points.filled:
        return {"pen": pg.mkPen(None), "brush": pg.mkBrush(colour)}
    return {"pen": pg.mkPen(colour, width=1.3), "brush": pg.mkBrush(qcolour("background"))}


class ItemGroup:
    """The items of one plot that a view, or one of its overlays, has painted."""

    def __init__(self, box: pg.ViewBox) -> None:
        self._box = box
        self._items: list[Any] = []

    def paint(self, marks: Sequence[Mark], depth: float, ratio: float) -> None:
        spare, self._items = self._items, []
        for position, mark in enumerate(marks):
            kind = _KINDS[type(mark)]
            item = next((item for item in spare if type(item) is kind), None)
            if item is None:
                item = kind()
                # Otherwise a dot keeps a click on it for itself.
                item.setEnabled(False)
                self._box.addItem(item, ignoreBounds=True)
            else:
                spare.remove(item)
            beneath = isinstance(mark, Raster) and not mark.on_top
            item.setZValue((1 if beneath else 10) + depth + position / 1000)
            self._fill(item, mark, ratio)
            self._items.append(item)
        for item in spare:
            self._box.removeItem(item)

    def _fill(self, item: Any, mark: Mark, ratio: float) -> None:
        if isinstance(mark, Curve):
            item.show_line(mark.x, mark.y, curve_pen(mark, ratio))
        elif isinstance(mark, Points):
            item.show_dots(mark.x, mark.y, SYMBOLS[mark.marker], mark.size, **point_style(mark))
        elif isinstance(mark, OffScale):
            item.show_marks(mark.x, mark.y, mark.label, qcolour(mark.colour))
        elif isinstance(mark, Text):
            (left, right), (bottom, top) = self._box.viewRange()
            # Towards the middle, so that a label near an edge is not cut off.
            leftwards = mark.leftwards or mark.x > 0.3 * left + 0.7 * right
            anchor: tuple[float, float] = leftwards, mark.y < 0.15 * bottom + 0.85 * top
            backing = qcolour("background")
            backing.setAlphaF(0.85)
            item.fill = pg.mkBrush(backing)
            item.textItem.document().setDocumentMargin(1)
            item.setText(mark.text, qcolour(mark.colour))
            if mark.level:
                width = item.textItem.boundingRect().width()
                room = self._box.width() * (right - mark.x) / (right - left)
                anchor = max(width - room, -_GAP) / width, 0.5
                item.textItem.document().setDocumentMargin(0)
            item.setAnchor(anchor)
            item.setPos(mark.x, mark.y)
        else:
            item.setImage(mark.rgba, autoLevels=False, axisOrder="row-major")
            (left, right), (bottom, top) = mark.x, mark.y
            item.setRect(QRectF(left, bottom, right - left, top - bottom))


_KINDS: dict[type, Any] = {
    Curve: Line,
    Points: Dots,
    OffScale: EdgeMarks,
    Text: pg.TextItem,
    Raster: pg.ImageItem,
}
