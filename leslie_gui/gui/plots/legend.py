"""A legend under the plot, where it hides no data."""

from collections.abc import Sequence

import numpy as np
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QLineF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from leslie_gui.gui.plots.axes import short_number
from leslie_gui.gui.plots.items import SYMBOLS, point_style
from leslie_gui.gui.plots.quick_items import draw_outline
from leslie_gui.gui.plots.sheet import DASHES
from leslie_gui.gui.theme import qcolour
from leslie_gui.scenes.edges import key_outline
from leslie_gui.scenes.palette import pale, shades
from leslie_gui.scenes.scene import (
    Category,
    Curve,
    Density,
    Image,
    Layer,
    OffScale,
    Points,
    Shading,
)

Key = Curve | Points | OffScale | Category | Shading

# Widths in pixels.
_SWATCH = 16
_BAR = 64
_GAP = 12
_MARGIN = 8
_MAX_ENTRIES = 24
_KEY_WIDTH = 1.6


def legend_entries(layers: Sequence[Layer]) -> dict[str, Key]:
    """The legend's key for each label. Where a line and dots share a label, the dots win."""
    entries: dict[str, Key] = {}
    for layer in layers:
        if isinstance(layer, Curve | Points):
            if len(layer.x) and (layer.label not in entries or isinstance(layer, Points)):
                entries[layer.label] = layer
        elif isinstance(layer, OffScale):
            entries.setdefault(layer.label, layer)
        elif isinstance(layer, Image):
            key = layer.colouring
            if isinstance(key, Density):
                entries.setdefault(key.label, Category(0, key.colour, key.label))
                continue
            if key.range is not None:
                entries[f"{key.label} {short_number(key.range[0], 2)}"] = key
            for category in key.categories:
                tone = pale(category.colour) if key.opacity < 0.5 else category.colour
                entries.setdefault(category.label, Category(category.value, tone, category.label))
    entries.pop("", None)
    return dict(list(entries.items())[:_MAX_ENTRIES])


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, Key] = {}
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_entries(self, entries: dict[str, Key]) -> None:
        relabelled = list(entries) != list(self.entries)
        if relabelled or _styles(entries) != _styles(self.entries):
            self.update()
        self.entries = entries
        if relabelled:
            self.setAccessibleName("Legend: " + ", ".join(entries))
            self.updateGeometry()

    def sizeHint(self) -> QSize:
        places = self._places()
        return QSize(100, round(places[-1].bottom()) if places else self.fontMetrics().height())

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self.updateGeometry()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        middle = Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for (label, key), place in zip(self.entries.items(), self._places(), strict=True):
                painter.setPen(qcolour("ink"))
                if isinstance(key, Shading):
                    painter.drawText(place, middle, label)
                    painter.drawText(place, middle | Qt.AlignmentFlag.AlignRight, _top(key))
                    left = place.left() + self.fontMetrics().horizontalAdvance(label) + 4
                    _paint_bar(painter, key, QRectF(left, place.center().y() - 5, _BAR, 10))
                else:
                    painter.drawText(place.adjusted(_SWATCH + 4, 0, 0, 0), middle, label)
                    painter.save()
                    painter.translate(place.left() + _SWATCH / 2, place.center().y())
                    _paint_swatch(painter, key)
                    painter.restore()

    def _places(self) -> list[QRectF]:
        metrics = self.fontMetrics()
        places, left, top = [], _MARGIN, 0
        for label, key in self.entries.items():
            bar = isinstance(key, Shading) and _BAR + 8 + metrics.horizontalAdvance(_top(key))
            width = metrics.horizontalAdvance(label) + 1 + (bar or _SWATCH + 4)
            if left > _MARGIN and left + width > self.width():
                left, top = _MARGIN, top + metrics.height()
            places.append(QRectF(left, top, width, metrics.height()))
            left += width + _GAP
        return places


def _styles(entries: dict[str, Key]) -> list[object]:
    """The entries' colours, dashes and other style fields, to tell when a repaint is due."""
    return [v for key in entries.values() for v in vars(key).values() if not hasattr(v, "shape")]


def _top(key: Shading) -> str:
    return short_number(key.range[1], 2) if key.range else ""


def _paint_bar(painter: QPainter, key: Shading, place: QRectF) -> None:
    low, high = key.range or (0, 1)
    gradient = QLinearGradient(place.topLeft(), place.topRight())
    for stop, shade in enumerate(shades(np.linspace(low, high, 33), low, high)):
        gradient.setColorAt(stop / 32, QColor(*shade.tolist()))
    painter.fillRect(place, gradient)


def _paint_swatch(painter: QPainter, key: Curve | Points | OffScale | Category) -> None:
    if isinstance(key, Curve):
        pen, (dash, period) = QPen(qcolour(key.colour), _KEY_WIDTH), DASHES[key.dash]
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if period:
            pen.setDashPattern([dash / _KEY_WIDTH, (period - dash) / _KEY_WIDTH])
        painter.setPen(pen)
        painter.drawLine(QLineF(-_SWATCH / 2, 0, _SWATCH / 2, 0))
    elif isinstance(key, Points):
        style = point_style(key)
        size = min(max(key.size, 6), 10)
        drawSymbol(painter, SYMBOLS[key.marker], size, style["pen"], style["brush"])
    elif isinstance(key, OffScale):
        painter.setBrush(qcolour("ink"))
        draw_outline(painter, key_outline(key.cutoff).conjugate())
    else:
        painter.setPen(qcolour("muted"))
        painter.setBrush(qcolour(key.colour))
        painter.drawRect(QRectF(-5, -5, 10, 10))
