"""Controls for whatever options a view declares: a few in the bar, the rest in a menu."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QMenu,
    QSizePolicy,
    QToolButton,
    QWidget,
    QWidgetAction,
)

from leslie_gui.core.numbers import read_count, read_number
from leslie_gui.core.session.session import OptionValue
from leslie_gui.gui.widgets.labels import PlainLabel, describe, plain_caption, tool_button
from leslie_gui.gui.widgets.number_field import NumberField
from leslie_gui.scenes.view import Option


class _Control(QWidget):
    chosen = Signal(str, object)
    refused = Signal(str)

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._option = option
        self.show_value: Callable[[OptionValue], None]
        self.field: QWidget
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        if isinstance(option.default, bool):
            self.field = box = QCheckBox(plain_caption(option.label))
            box.clicked.connect(self._toggle)
            self.show_value = lambda value: box.setChecked(bool(value))
        else:
            row.addWidget(PlainLabel(option.label, wrap=False), stretch=not option.prominent)
            self.field = self._choice() if isinstance(option.default, str) else self._number()
        describe(self.field, option.label, option.tip)
        row.addWidget(self.field)

    def _choice(self) -> QComboBox:
        combo = QComboBox()
        for value, label in self._option.choices:
            combo.addItem(label, value)
        combo.setMaximumWidth(150 if self._option.prominent else 260)
        combo.setMinimumWidth(min(combo.sizeHint().width(), 60))
        combo.view().setMinimumWidth(combo.view().sizeHintForColumn(0) + 24)
        combo.activated.connect(self._pick)
        self.show_value = lambda value: combo.setCurrentIndex(combo.findData(value))
        return combo

    def _number(self) -> NumberField:
        whole = isinstance(self._option.default, int)
        small = whole and self._option.limits[1] < 1000
        field = NumberField(read_count if whole else read_number, 3 if small else 7)
        field.entered.connect(self._enter)
        field.refused.connect(self.refused)
        self.show_value = lambda value: field.show_value(float(value))
        return field

    def _toggle(self, on: bool) -> None:
        self.chosen.emit(self._option.name, on)

    def _pick(self, index: int) -> None:
        self.chosen.emit(self._option.name, self._option.choices[index][0])

    def _enter(self, value: float) -> None:
        whole = isinstance(self._option.default, int) and abs(value) < 1e15
        self.chosen.emit(self._option.name, int(value) if whole else value)


class OptionBar(QWidget):
    chosen = Signal(str, object)
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.controls: dict[str, _Control] = {}
        self._shape: object = None
        self._widths: dict[str, int] = {}
        self._in_bar: list[str] = []
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(8)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.more = tool_button("Options", "More options of this view")
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._menu = QMenu(self.more)
        self.more.setMenu(self._menu)
        self._row.addWidget(self.more)

    def show_options(
        self, options: Sequence[Option], values: Mapping[str, OptionValue], room: int
    ) -> None:
        """Prominent options that do not fit in `room` pixels go to the menu, the last first."""
        shape = [(o.name, o.label, o.tip, o.choices, o.prominent) for o in options]
        if shape != self._shape or self._fitting(room) != self._in_bar:
            self._shape = shape
            self._rebuild(options, room)
        for name, control in self.controls.items():
            control.show_value(values[name])

    def _fitting(self, room: int) -> list[str]:
        room -= self.more.sizeHint().width()
        ends = accumulate(self._widths.values())
        return [name for name, end in zip(self._widths, ends, strict=True) if end <= room]

    def _rebuild(self, options: Sequence[Option], room: int) -> None:
        self._menu.close()
        for control in self.controls.values():
            control.hide()
            control.deleteLater()
        for action in self._menu.actions():
            self._menu.removeAction(action)
            action.deleteLater()
        self.controls = {option.name: _Control(option) for option in options}
        self._widths = {
            option.name: self.controls[option.name].sizeHint().width() + self._row.spacing()
            for option in options
            if option.prominent
        }
        self._in_bar = self._fitting(room)
        sheet = QWidget()
        form = QFormLayout(sheet)
        for option in options:
            control = self.controls[option.name]
            control.chosen.connect(self.chosen)
            control.refused.connect(self.refused)
            if option.name in self._in_bar:
                self._row.insertWidget(self._row.indexOf(self.more), control)
            else:
                form.addRow(control)
        holder = QWidgetAction(self._menu)
        holder.setDefaultWidget(sheet)
        self._menu.addAction(holder)
        self.more.setVisible(form.rowCount() > 0)
