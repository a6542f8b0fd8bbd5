"""The dialog in which parameters and starts are given the ranges that a fit must keep."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.analysis.fitting.posing import is_one_step
from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.observations import Bound, check_bound
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.widgets.text_field import TextField

_ENDS = "At least", "At most"
_SPARE_LINES = 3  # so that a message does not cover the fields


class BoundsDialog(QDialog):
    """Two fields for each parameter and start. Once accepted, `bounds` has what they hold."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Bounds of the fit")
        self.bounds = session.fit.bounds
        labels = {name: name for name in session.model.parameters}
        if not is_one_step(session):
            labels |= {name: f"{name} at start" for name in session.model.variables}
        self.fields = {name: (TextField(), TextField()) for name in labels}
        table = QWidget()
        grid = QGridLayout(table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        for column, end in enumerate(_ENDS, 1):
            grid.addWidget(PlainLabel(end, wrap=False), 0, column)
        for row, (name, label) in enumerate(labels.items(), 1):
            grid.addWidget(PlainLabel(label, wrap=False), row, 0)
            for side, value in enumerate(self.bounds.get(name, (None, None))):
                field = self.fields[name][side]
                field.setText("" if value is None else format_number(value))
                describe(field, f"{label}: {_ENDS[side].lower()}", "A number, or empty")
                grid.addWidget(field, row, side + 1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setWidget(table)
        self.message = Message()
        self.buttons = QDialogButtonBox(
            QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
        )
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        hint = PlainLabel("Either end may be empty. A population stays at 0 or above.", quiet=True)
        layout = QVBoxLayout(self)
        for widget in hint, scroll, self.message, self.buttons:
            layout.addWidget(widget)
        room = _SPARE_LINES * self.fontMetrics().lineSpacing()
        self.resize(self.sizeHint() + QSize(room, room))

    def accept(self) -> None:
        bounds: dict[str, Bound] = dict(self.bounds)
        for name, fields in self.fields.items():
            try:
                low, high = (read_number(x.text()) if x.text().strip() else None for x in fields)
                check_bound(name, (low, high))
            except InputError as error:
                self.message.say(str(error))
                fields[0].setFocus()
                return
            bounds[name] = low, high
        self.bounds = {name: bound for name, bound in bounds.items() if bound != (None, None)}
        super().accept()
