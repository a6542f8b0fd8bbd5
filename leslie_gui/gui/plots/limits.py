"""A small form in which to type the limits of a view's axes."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit, QPushButton, QWidget

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.session import Zoom
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.scenes.ranging import LARGEST
from leslie_gui.scenes.scene import Axis, Scene

_NARROWEST = 1e-280  # width of a range, in the axis's units
_NARROWEST_RELATIVE = 1e-12  # the same as a fraction of its larger end


def is_resolvable(span: Range | None) -> bool:
    """Whether floating point, and so pyqtgraph, can show a range this narrow or this wide."""
    low, high = span or (0, 1)
    return max(_NARROWEST, _NARROWEST_RELATIVE * max(abs(low), abs(high))) < high - low < LARGEST


@dataclass(frozen=True)
class _Row:
    plot: int
    upright: bool
    axis: Axis
    fields: tuple[QLineEdit, QLineEdit]

    @property
    def typed(self) -> bool:
        return any(field.isModified() for field in self.fields)

    def span(self) -> Range | None:
        """None if both fields are empty. One that is left alone keeps all its digits."""
        if not any(field.text().strip() for field in self.fields):
            return None
        low, high = (
            read_number(field.text()) if field.isModified() else end
            for field, end in zip(self.fields, self.axis.range, strict=True)
        )
        if not low < high:
            raise InputError(f"{self.axis.label} must go from a smaller number to a larger one.")
        if self.axis.log and low <= 0:
            raise InputError(f"The axis of {self.axis.label} is logarithmic, so start above 0.")
        if not is_resolvable((low, high)):
            raise InputError("That range is too narrow or too wide for floating point.")
        return low, high


class LimitsForm(QFrame):
    """Enter applies what was typed, as one undo step. An axis that is left alone stays free."""

    def __init__(
        self, pane: QWidget, document: Document, view: str, scene: Scene, plot: int, upright: bool
    ) -> None:
        super().__init__(pane, Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self._document, self._view, self._scene = document, view, scene
        self.rows = [
            _Row(index, upright, axis, (QLineEdit(), QLineEdit()))
            for index, upright, axis in _typable(scene)
        ]
        self.message, apply = Message(), QPushButton("Apply")
        apply.clicked.connect(self._apply)
        grid = QGridLayout(self)
        for index, row in enumerate(self.rows):
            grid.addWidget(PlainLabel(f"{row.axis.label[:24]} from", wrap=False), index, 0)
            grid.addWidget(PlainLabel("to", wrap=False), index, 2)
            for field, end, column in zip(row.fields, row.axis.range, (1, 3), strict=True):
                field.setText(_rounded(end, row.axis))
                field.setPlaceholderText("automatic")
                field.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 14))
                describe(field, f"{row.axis.label} {'from' if column == 1 else 'to'}")
                grid.addWidget(field, index, column)
        grid.addWidget(self.message, len(self.rows), 0, 1, 4)
        grid.addWidget(apply, len(self.rows) + 1, 3)
        self.adjustSize()
        self.move(pane.mapToGlobal(pane.rect().center()) - self.rect().center())
        wanted = (0 if scene.stacked and not upright else plot), upright
        row = next((r for r in self.rows if (r.plot, r.upright) == wanted), self.rows[0])
        first = row.fields[0]
        first.setFocus()
        first.selectAll()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._apply()
        else:
            super().keyPressEvent(event)

    def _apply(self) -> None:
        session, count = (
            self._document.session,
            len(self._scene.plots) + len(self._scene.plots[0].box),
        )
        stored = (*session.view(self._view).zooms, *[Zoom()] * count)[:count]
        spans = [[zoom.x, zoom.y] for zoom in stored]
        try:
            for row in (row for row in self.rows if row.typed):
                shared = self._scene.stacked and not row.upright
                for pair in spans if shared else [spans[row.plot]]:
                    pair[1 if row.upright else 0] = row.span()
            zooms = tuple(Zoom(x, y) for x, y in spans) if any(map(any, spans)) else ()
            self._document.edit(session.with_zooms(self._view, zooms), "Set the limits")
        except InputError as error:
            self.message.say(str(error))
        else:
            self.close()


def _typable(scene: Scene) -> list[tuple[int, bool, Axis]]:
    """Each axis that has limits of its own, with the number of its zoom and if it is its `y`."""
    if box := scene.plots[0].box:
        return [(index, False, axis) for index, axis in enumerate(box, 1)]
    return [
        (index, upright, axis)
        for index, plot in enumerate(scene.plots)
        for upright, axis in ((False, plot.x), (True, plot.y))
        if not (axis.names or (scene.stacked and index and not upright))
    ]


def _rounded(end: float, axis: Axis) -> str:
    """An end of the axis, in the fewest digits that move it by at most 0.1 % of the range."""
    slack = 1e-3 * min(axis.range[1] - axis.range[0], end if axis.log else float("inf"))
    return next(
        format_number(near)
        for digits in range(1, 18)
        if abs((near := float(f"{end:.{digits}g}")) - end) <= slack
    )
