"""pyqtgraph's items for a list of marks. They are reused, since making them is slow."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF

from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.gui.plots.quick_items import Blit, Dots, EdgeMarks
from leslie_gui.gui.plots.sheet import Cells, Mark, Raster, Sheet
from leslie_gui.gui.theme import DIMMED, qcolour
from leslie_gui.scenes.scene import OffScale, Points, Text

SYMBOLS: dict[Marker, str] = {
    "circle": "o",
    "square": "s",
    "triangle": "t1",
    "diamond": "d",
    "cross": "x",
    "plus": "+",
    "star": "star",
}
_GAP = 3  # pixels between a row's label and its point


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
        self._opacity = 1.0
        self.sheet: Sheet | None = None
        self.depth = 0.0

    def dim(self, dimmed: bool) -> None:
        self._opacity = DIMMED if dimmed else 1.0
        for item in self._items:
            item.setOpacity(self._opacity)

    def paint(self, sheet: Sheet | None, depth: float) -> None:
        spare, self._items, self.sheet, self.depth = self._items, [], sheet, depth
        for position, mark in enumerate(sheet.marks if sheet else ()):
            kind = _KINDS[type(mark)]
            item = next((item for item in spare if type(item) is kind), None)
            if item is None:
                item = kind()
                # Otherwise a dot keeps a click on it for itself.
                item.setEnabled(False)
                item.setOpacity(self._opacity)
                self._box.addItem(item, ignoreBounds=True)
            else:
                spare.remove(item)
            item.setZValue((1 if isinstance(mark, Cells) else 10) + depth + position / 1000)
            self._fill(item, mark)
            self._items.append(item)
        for item in spare:
            self._box.removeItem(item)

    def _fill(self, item: Any, mark: Mark) -> None:
        if isinstance(mark, Raster):
            item.show_raster(mark)
        elif isinstance(mark, Points):
            item.show_dots(mark.x, mark.y, SYMBOLS[mark.marker], mark.size, **point_style(mark))
        elif isinstance(mark, OffScale):
            item.show_marks(mark.x, mark.y, mark.cutoff, qcolour(mark.colour))
        elif isinstance(mark, Text):
            self._fill_text(item, mark)
        else:
            item.setImage(mark.rgba, autoLevels=False, axisOrder="row-major")
            (left, right), (bottom, top) = mark.x, mark.y
            item.setRect(QRectF(left, bottom, right - left, top - bottom))

    def _fill_text(self, item: Any, text: Text) -> None:
        backing = qcolour("background")
        backing.setAlphaF(0 if text.away else 0.85)
        item.fill = pg.mkBrush(backing)
        item.textItem.document().setDocumentMargin(0)
        item.setText(text.text, qcolour(text.colour))
        width, height = item.textItem.boundingRect().size().toTuple()
        left, right = self._box.viewRange()[0]
        room = self._box.width() * (right - text.x) / (right - left)
        if text.away:
            centre = text.centre(width, 0.7 * height, 0.85 * height)
            before = width / 2 - centre.real
            if left < text.x < right:
                before = min(max(before, width - room), self._box.width() - room)
            item.setAnchor((before / max(width, 1), 0.5 + centre.imag / height))
        else:
            item.setAnchor((max(width - room, -_GAP) / width, 0.5))
        item.setPos(text.x, text.y)


_KINDS: dict[type, Any] = {
    Raster: Blit,
    Points: Dots,
    OffScale: EdgeMarks,
    Text: pg.TextItem,
    Cells: pg.ImageItem,
}
