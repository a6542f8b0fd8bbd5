"""The parameter dock: schemes, step, number of steps, parameters and starts."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QVBoxLayout, QWidget

from leslie_gui.core.models.model import Model
from leslie_gui.core.numbers import read_count
from leslie_gui.core.session.session import Session, new_session
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.gui.controls.quantity_row import QuantityRow
from leslie_gui.gui.controls.schemes import SchemePanel
from leslie_gui.gui.controls.slider import RealSlider, SliderMark
from leslie_gui.gui.controls.starts import StartsPanel
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.labels import tool_button
from leslie_gui.gui.widgets.number_field import NumberField

_STEP_RANGE = (0.01, 100.0)
_STEPS_RANGE = (10.0, 100_000.0)


def _set_value(name: str, session: Session, value: float) -> Session:
    return session.with_values({name: value})


def _set_steps(session: Session, steps: float) -> Session:
    return session.replace(steps=round(steps))


class ParameterPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shape: object = None
        self._marks: list[SliderMark] = []
        self.rows: dict[str, QuantityRow] = {}
        self.steps: QuantityRow
        self.schemes, self.starts = SchemePanel(document), StartsPanel(document)
        self._sliders = QWidget()
        self.reset = tool_button(
            "Reset all", "Reset", "Back to the model's own parameters, step, starts and tolerance"
        )
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(8, 2, 8, 2)
        self._column.setSpacing(2)
        for widget in self.schemes, self._sliders, self.starts:
            self._column.addWidget(widget)
        self.starts.heading.addWidget(self.reset)
        self._column.addStretch()
        self.reset.clicked.connect(self.reset_values)
        document.changed.connect(self._refresh)
        self._refresh()

    def mark_steps(self, marks: list[SliderMark]) -> None:
        self._marks = marks
        if STEP in self.rows:
            self.rows[STEP].slider.show_marks(marks)

    def reset_values(self) -> None:
        session = self._document.session
        fresh = new_session(session.definition)
        names = "parameters", "starts", "h", "steps", "t0", "criteria"
        fields = {name: getattr(fresh, name) for name in names}
        for view in session.views:
            session = session.with_zooms(view, ())
        self._document.edit(session.replace(**fields), "Reset to defaults")

    def _refresh(self) -> None:
        session, model = self._document.session, self._document.session.model
        shape = model.is_map, model.step_name, list(model.parameters.items())
        if shape != self._shape:
            self._shape = shape
            self._rebuild(model)
            self.mark_steps(self._marks)
        values = session.values
        for name, row in self.rows.items():
            row.show_value(values[name])
        self.steps.show_value(session.steps, on_slider=max(session.steps, 1))

    def _rebuild(self, model: Model) -> None:
        self.schemes.setVisible(not model.is_map)
        self.rows = {name: self._row(model, name) for name in model.adjustable}
        slider, field = RealSlider(_STEPS_RANGE, log=True), NumberField(read_count)
        meaning = "how many steps each orbit takes"
        # Axes that held still would hide the steps that are added.
        self.steps = QuantityRow(
            self._document, "steps", meaning, slider, field, _set_steps, holds_axes=False
        )
        rows = list(self.rows.values())
        rows.insert(0 if model.is_map else 1, self.steps)
        old, self._sliders = self._sliders, QWidget()
        grid = QGridLayout(self._sliders)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(1, 1)
        self._column.replaceWidget(old, self._sliders)
        old.hide()
        old.deleteLater()
        previous: QWidget = self.schemes.more
        for row in rows:
            row.setParent(self._sliders)
            row.add_to(grid)
            QWidget.setTabOrder(previous, row.slider)
            QWidget.setTabOrder(row.slider, previous := row.field)

    def _row(self, model: Model, name: str) -> QuantityRow:
        if name == STEP:
            slider, meaning = RealSlider(_STEP_RANGE, log=True), "the step size, on a log scale"
        else:
            entry = model.parameters[name]
            slider = RealSlider(model.slider_range(name), default=entry.value)
            meaning = entry.meaning
        change = partial(_set_value, name)
        return QuantityRow(
            self._document, model.label(name), meaning, slider, NumberField(), change
        )
