"""The plots of one scene on screen. What goes in and comes out is in true values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame

from leslie_gui.core.arrays import Range
from leslie_gui.core.session.session import Zoom
from leslie_gui.gui.plots.axes import TrueAxis, short_number
from leslie_gui.gui.plots.box import PlotBox
from leslie_gui.gui.plots.items import ItemGroup
from leslie_gui.gui.plots.sheet import Screen, Sheet, from_screen, screen_range, to_screen
from leslie_gui.gui.theme import is_dark, qcolour
from leslie_gui.scenes.scene import Axis, Plot, Scene
from leslie_gui.scenes.view import Handle

# A plot, and 0 for the view's own layers or else an overlay's number.
Place: TypeAlias = tuple[int, int]

_PAN_KEYS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}
_ZOOM_KEYS: dict[int, float] = {
    Qt.Key.Key_Plus: 0.7,
    Qt.Key.Key_Equal: 0.7,
    Qt.Key.Key_Minus: 1 / 0.7,
}


@dataclass
class _Panel:
    plot: Plot
    box: PlotBox
    across: TrueAxis
    up: TrueAxis
    groups: dict[int, ItemGroup] = field(default_factory=dict)

    def screen(self, ratio: float) -> Screen:
        return Screen(max(self.box.width(), 1), max(self.box.height(), 1), ratio, is_dark())

    def shown(self) -> tuple[Axis, Axis]:
        """The plot's axes, on the ranges that are in sight."""
        x, y = (
            replace(axis, range=_true_range(axis, span))
            for axis, span in zip((self.plot.x, self.plot.y), self.box.viewRange(), strict=True)
        )
        return x, y

    def true(self, x: float, y: float) -> tuple[float, float]:
        """A screen point in true values, rounded to a pixel so that a click's numbers are short."""
        (left, right), (bottom, top) = self.box.viewRange()
        return _rounded(self.plot.x, x, right - left), _rounded(self.plot.y, y, top - bottom)


class Canvas(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    clicked = Signal(float, float, bool)
    dragged = Signal(int, float, float)
    turned = Signal(float, float)
    released = Signal()
    zoomed = Signal(tuple)
    hovered = Signal(str)
    axis_clicked = Signal(int, bool)  # the plot, and whether it is the upright axis
    # A plot's size or range has changed, so that its sheets may no longer fit.
    outgrown = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumSize(160, 110)
        self.ci.setContentsMargins(2, 6, 12, 0)
        self.ci.setSpacing(6)
        self.clickable = False
        self._panels: list[_Panel] = []
        self._stacked = True
        self._changing = QTimer(self, singleShot=True, interval=0)
        self._changing.timeout.connect(self.outgrown)

    @property
    def dragging(self) -> bool:
        return bool(self._panels) and self._panels[0].box.held is not None

    @property
    def changing(self) -> bool:
        return self._changing.isActive()

    def area(self) -> tuple[int, int]:
        """About the size left for the plots themselves."""
        return max(self.width() - 62, 50), max(self.height() - 42, 50)

    def screens(self) -> list[Screen]:
        return [panel.screen(self.devicePixelRatioF()) for panel in self._panels]

    def whole_screen(self) -> Screen:
        return Screen(*self.area(), self.devicePixelRatioF(), is_dark())

    def show_scene(self, scene: Scene, sheets: Sequence[Sheet], zooms: Sequence[Zoom]) -> None:
        if self.backgroundBrush().color() != (background := qcolour("background")):
            self.setBackground(background)
        layout = [_shape(plot) for plot in scene.plots]
        shown = [_shape(panel.plot) for panel in self._panels]
        if (layout, scene.stacked) != (shown, self._stacked):
            self._lay_out(scene)
        for panel, plot in zip(self._panels, scene.plots, strict=True):
            panel.plot = plot
            if plot.box:
                continue
            panel.across.show_axis(plot.x, panel is self._panels[-1] or not scene.stacked)
            panel.up.show_axis(plot.y, True)
        self.show_ranges(zooms)
        for index, sheet in enumerate(sheets):
            self.show_sheet((index, 0), sheet, 0.5)

    def show_sheet(self, place: Place, sheet: Sheet | None, depth: float) -> None:
        if self._panels:
            panel = self._panels[place[0]]
            panel.groups.setdefault(place[1], ItemGroup(panel.box)).paint(sheet, depth)

    def replace_sheet(self, place: Place, sheet: Sheet) -> None:
        """Show a sheet that was drawn again, unless other layers have since taken its place."""
        group = self._groups().get(place)
        if group and group.sheet and group.sheet.layers is sheet.layers:
            group.paint(sheet, group.depth)

    def misfits(self) -> list[tuple[Place, Sheet, tuple[Axis, Axis, Screen]]]:
        """The sheets that were made for another size, range or theme, with the present ones."""
        pairs = zip(self._panels, self.screens(), strict=True)
        now = [(*panel.shown(), screen) for panel, screen in pairs]
        return [
            (place, group.sheet, now[place[0]])
            for place, group in self._groups().items()
            if group.sheet and not group.sheet.fits(*now[place[0]])
        ]

    def dim(self, stale: Sequence[bool]) -> None:
        """`stale` has an entry for the view, and then for each overlay."""
        for (_, index), group in self._groups().items():
            group.dim(stale[index])

    def _groups(self) -> dict[Place, ItemGroup]:
        return {
            (plot, index): group
            for plot, panel in enumerate(self._panels)
            for index, group in panel.groups.items()
        }

    def show_ranges(self, zooms: Sequence[Zoom]) -> None:
        """Set each plot's ranges, the user's first, since the scene may be from before a pan."""
        if self.dragging:
            return
        moved = False
        for index, panel in enumerate(self._panels):
            zoom = zooms[index] if index < len(zooms) else Zoom()
            shared = zooms[0].x if self._stacked and zooms else zoom.x
            x, y = _fitting(panel.plot.x, shared), _fitting(panel.plot.y, zoom.y)
            if [list(x), list(y)] != panel.box.targetRange():
                panel.box.setRange(xRange=x, yRange=y, padding=0)
            moved |= panel.up.outdated and not panel.plot.box
        if moved:
            self._align()

    def show_handles(self, handles: Sequence[Handle]) -> None:
        if self._panels:
            x, y = self._panels[0].plot.x, self._panels[0].plot.y
            self._panels[0].box.show_handles(
                [Handle(_near(x, h.x), None if h.y is None else _near(y, h.y)) for h in handles]
            )

    def ranges(self) -> tuple[Zoom, ...]:
        """What each plot shows now, and then each axis of a projection."""
        shown = [Zoom(*(axis.range for axis in panel.shown())) for panel in self._panels]
        return *shown, *(Zoom(axis.range) for panel in self._panels for axis in panel.plot.box)

    def position_of(self, x: float, y: float) -> QPoint:
        """Where a point of the first plot is in this widget."""
        panel = self._panels[0]
        at = QPointF(to_screen(panel.plot.x, x), to_screen(panel.plot.y, y))
        position: QPoint = self.mapFromScene(panel.box.mapViewToScene(at))
        return position

    def mouseMoveEvent(self, ev: QMouseEvent) -> None:
        super().mouseMoveEvent(ev)
        position = self.mapToScene(ev.position().toPoint())
        readout, cursor = "", Qt.CursorShape.ArrowCursor
        for panel in self._panels:
            if panel.plot.box:
                readout, cursor = " ", Qt.CursorShape.OpenHandCursor
            elif panel.box.sceneBoundingRect().contains(position):
                at = panel.box.mapSceneToView(position)
                x, y = (short_number(value, 15) for value in panel.true(at.x(), at.y()))
                up = panel.plot.y
                height = (up.name_at(at.y()) or "") if up.names else f"{up.label} = {y}"
                readout = f"{panel.plot.x.label} = {x}    {height}"
                if self.dragging or panel.box.handle_at(position) is not None:
                    cursor = Qt.CursorShape.SizeAllCursor
                elif self.clickable and panel is self._panels[0]:
                    cursor = Qt.CursorShape.CrossCursor
            elif any(axis.is_at(position) for axis in (panel.across, panel.up)):
                cursor = Qt.CursorShape.PointingHandCursor
        self.viewport().setCursor(cursor)
        self.hovered.emit(readout)

    def leaveEvent(self, ev: QEvent) -> None:
        super().leaveEvent(ev)
        self.hovered.emit("")

    def keyPressEvent(self, ev: QKeyEvent) -> None:
        if not self._panels or ev.key() not in {*_PAN_KEYS, *_ZOOM_KEYS}:
            ev.ignore()
            return
        box = self._panels[0].box
        if ev.key() in _ZOOM_KEYS:
            box.scaleBy((_ZOOM_KEYS[ev.key()],) * 2)
        else:
            area, (across, up) = box.viewRect(), _PAN_KEYS[ev.key()]
            box.translateBy((0.1 * across * area.width(), 0.1 * up * area.height()))
        box.sigRangeChangedManually.emit([True, True])

    def _forget_the_mouse(self) -> None:
        """Clear pyqtgraph's mouse state, or it would send a drag or hover to a deleted plot."""
        state = self.scene()
        state.dragItem = state.lastDrag = state.lastHoverEvent = None
        state.clickEvents, state.dragButtons = [], []
        state.hoverItems.clear()

    def _lay_out(self, scene: Scene) -> None:
        self._forget_the_mouse()
        self.ci.clear()
        grid = self.ci.layout
        for index in range(len(self._panels)):
            grid.setRowStretchFactor(index, 0)
            grid.setColumnStretchFactor(index, 0)
        # The grid keeps its emptied rows and columns, which would take a share of the room.
        grid.setRowStretchFactor(0, 10)
        grid.setColumnStretchFactor(0, 10)
        self._stacked = scene.stacked
        self._panels = [
            _Panel(plot, PlotBox(), TrueAxis("bottom"), TrueAxis("left")) for plot in scene.plots
        ]
        for index, panel in enumerate(self._panels):
            item = pg.PlotItem(
                viewBox=panel.box,
                axisItems={"bottom": panel.across, "left": panel.up},
                enableMenu=False,
            )
            item.hideButtons()
            panel.box.turns = bool(panel.plot.box)
            if panel.box.turns:
                item.hideAxis("bottom")
                item.hideAxis("left")
            self.ci.addItem(item, *((index, 0) if scene.stacked else (0, index)))
            stretch = grid.setRowStretchFactor if scene.stacked else grid.setColumnStretchFactor
            stretch(index, round(10 * panel.plot.weight))
            panel.box.setAspectLocked(panel.plot.square)
            panel.box.sigRangeChangedManually.connect(self._report_zoom)
            panel.box.released.connect(self.released)
            panel.box.sigResized.connect(self._outgrow)
            panel.box.sigRangeChanged.connect(self._outgrow)
            for axis in panel.across, panel.up:
                axis.clicked.connect(partial(self.axis_clicked.emit, index, axis is panel.up))
        if self._panels:
            self._panels[0].box.clicked.connect(self._report_click)
            self._panels[0].box.dragged.connect(self._report_drag)
            self._panels[0].box.turned.connect(self.turned)

    def _outgrow(self) -> None:
        # Several plots change in turn, and a new sheet may be about to follow.
        self._changing.start()

    def _align(self) -> None:
        widths = [panel.up.room_for_labels() for panel in self._panels]
        for panel, own in zip(self._panels, widths, strict=True):
            width = max(widths) if self._stacked else own
            if panel.up.fixedWidth != width:
                panel.up.setWidth(width)

    def _report_click(self, x: float, y: float, shift: bool) -> None:
        self.clicked.emit(*self._panels[0].true(x, y), shift)

    def _report_drag(self, index: int, x: float, y: float) -> None:
        self.dragged.emit(index, *self._panels[0].true(x, y))

    def _report_zoom(self) -> None:
        zooms = self.ranges()
        if self._stacked:
            moved = [panel.box for panel in self._panels].index(self.sender())
            zooms = tuple(Zoom(zooms[moved].x, zoom.y) for zoom in zooms)
        self.zoomed.emit(zooms)


def _shape(plot: Plot) -> object:
    return plot.weight, plot.square, bool(plot.box)


def _fitting(axis: Axis, chosen: Range | None) -> Range:
    return screen_range(axis, None if chosen is None or (axis.log and chosen[0] <= 0) else chosen)


def _true_range(axis: Axis, span: Sequence[float]) -> Range:
    return from_screen(axis, float(span[0])), from_screen(axis, float(span[1]))


def _near(axis: Axis, value: float) -> float:
    low, high = screen_range(axis)
    return min(max(to_screen(axis, value), low - 1e4 * (high - low)), high + 1e4 * (high - low))


def _rounded(axis: Axis, coordinate: float, span: float) -> float:
    value = from_screen(axis, coordinate)
    pixel = span / 1000 * (value * math.log(10) if axis.log else 1)
    return round(value, -math.floor(math.log10(pixel))) if 0 < pixel < math.inf else value
