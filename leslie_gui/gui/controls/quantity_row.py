"""One adjustable quantity: its name, a slider, an exact field, and room for a mistake."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QGridLayout, QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.session.session import Session
from leslie_gui.gui.controls.slider import RealSlider
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.widgets.number_field import NumberField

_MAX_NAME_WIDTH = 110


class QuantityRow(QObject):
    def __init__(
        self,
        document: Document,
        name: str,
        meaning: str,
        slider: RealSlider,
        field: NumberField,
        change: Callable[[Session, float], Session],
        holds_axes: bool = True,
    ) -> None:
        super().__init__()
        self._holds_axes = holds_axes
        self._document, self._name, self._change = document, name, change
        self.slider, self.field = slider, field
        self.label, self.message = PlainLabel(name, wrap=False), Message()
        self.label.setMaximumWidth(_MAX_NAME_WIDTH)
        tip = f"{name}: {meaning}" if meaning else name
        for widget, role in (self.label, ""), (slider, " slider"), (field, " value"):
            describe(widget, name + role, tip)
        slider.moved.connect(self._slide)
        slider.finished.connect(document.let_go)
        field.entered.connect(self._enter)
        field.refused.connect(self.message.say)

    def add_to(self, grid: QGridLayout) -> None:
        row = grid.rowCount()
        widgets: tuple[QWidget, ...] = self.label, self.slider, self.field
        for column, widget in enumerate(widgets):
            grid.addWidget(widget, row, column)
        grid.addWidget(self.message, row + 1, 0, 1, 3)

    def show_value(self, value: float, on_slider: float | None = None) -> None:
        self.slider.show_value(value if on_slider is None else on_slider)
        self.field.show_value(value)
        if not self.field.isModified():
            self.message.say("")

    def _slide(self, value: float) -> None:
        edit = partial(self._apply, value, merge=f"slider {self._name}")
        if self.slider.isSliderDown():
            self._document.hand.move(edit, self._holds_axes)
        else:
            edit()

    def _enter(self, value: float) -> None:
        self._apply(value, merge=None)

    def _apply(self, value: float, merge: str | None) -> None:
        try:
            changed = self._change(self._document.session, value)
            self._document.edit(changed, f"Change {self._name}", merge)
        except InputError as error:
            self.message.say(str(error))
