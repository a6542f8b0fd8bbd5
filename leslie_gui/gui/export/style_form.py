"""The controls of a figure's style."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QHBoxLayout, QTabWidget, QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.session.figure_style import MM_PER, ONE_COLUMN_MM, TWO_COLUMNS_MM, FigureStyle
from leslie_gui.gui.export.lists import LabelTable, ViewList
from leslie_gui.gui.widgets.labels import PlainLabel, describe
from leslie_gui.gui.widgets.number_field import NumberField

_PRESETS = {"Automatic": None, "One column": ONE_COLUMN_MM, "Two columns": TWO_COLUMNS_MM}
_COLUMNS = {"Automatic": None, **{str(count): count for count in range(1, 5)}}


class StyleForm(QTabWidget):
    """The form that edits `figure_style`. A value that is refused leaves it as it was."""

    changed = Signal()
    refused = Signal(str)

    def __init__(self, style: FigureStyle) -> None:
        super().__init__()
        self.setAccessibleName("Settings of the figure")
        self.figure_style = style
        self._drawn_height = 0.0
        self._refreshers: list[Callable[[], None]] = []
        self.views, self.labels = ViewList(), LabelTable()
        self.views.chosen.connect(self._choose_views)
        self.labels.reworded.connect(self._reword)
        page = QWidget()
        form = QFormLayout(page)
        form.addRow(self.views)
        self._add_size(form)
        self._add_look(form)
        self.addTab(page, "&Figure")
        self.addTab(self.labels, "&Labels")
        self._refresh()

    def show_drawn(self, height_mm: float, texts: Sequence[str]) -> None:
        """Show the height and the labels, which are known only once the figure is drawn."""
        self._drawn_height = height_mm
        self.labels.show_texts(texts, self.figure_style.labels)
        self._refresh()

    def change(self, **changes: Any) -> None:
        try:
            self.figure_style = self.figure_style.replace(**changes)
        except InputError as error:
            self.refused.emit(str(error))
        else:
            self.changed.emit()
        self._refresh()

    def _add_size(self, form: QFormLayout) -> None:
        columns = self._choice("columns", _COLUMNS, "Panels in a row")
        form.addRow("Panels in a row", columns)
        width = self._length("width_mm", lambda: self.figure_style.width, "Width")
        unit = self._choice("unit", {"mm": "mm", "in": "in"}, "Unit of length")
        preset = self._choice("width_mm", _PRESETS, "Width preset", "A journal's column widths")
        form.addRow("Width", _row(width, unit, preset))

        def height() -> float:
            return self.figure_style.height_mm or self._drawn_height

        field, automatic = self._length("height_mm", height, "Height"), QCheckBox("Automatic")
        describe(automatic, "Automatic height", "Choose the height to suit the views")
        automatic.clicked.connect(lambda on: self.change(height_mm=None if on else round(height())))
        self._refreshers.append(lambda: automatic.setChecked(self.figure_style.height_mm is None))
        form.addRow("Height", _row(field, automatic))
        dpi = self._number("dpi", "Resolution", "Of a PNG, and of dense clouds in SVG and PDF")
        form.addRow("Resolution", _row(dpi, PlainLabel("dpi", wrap=False)))

    def _add_look(self, form: QFormLayout) -> None:
        size = self._number("font_size", "Font size", "Lines and markers grow with it")
        font = self._choice("font", {"Serif": "serif", "Sans serif": "sans"}, "Font")
        form.addRow("Font", _row(size, PlainLabel("pt", wrap=False), font))
        grey = self._switch("greyscale", "&Greyscale", "Tones, dashes and markers for colours")
        form.addRow(_row(grey, self._switch("legend", "Lege&nd", "Name what is drawn")))
        form.addRow(self._switch("embed", "Carry the &session", "Store the session in the figure"))
        note = "Opening the figure then restores this work. Imported data travels with it."
        form.addRow(PlainLabel(note, quiet=True))

    def _switch(self, key: str, caption: str, tip: str) -> QCheckBox:
        box = QCheckBox(caption)
        describe(box, caption.replace("&", ""), tip)
        box.setChecked(getattr(self.figure_style, key))
        box.toggled.connect(lambda on: self.change(**{key: on}))
        return box

    def _choice(self, key: str, choices: Mapping[str, Any], name: str, tip: str = "") -> QComboBox:
        box, values = QComboBox(placeholderText="Custom"), list(choices.values())
        describe(box, name, tip)
        box.addItems(list(choices))
        box.activated.connect(lambda index: self.change(**{key: values[index]}))

        def refresh() -> None:
            value = getattr(self.figure_style, key)
            box.setCurrentIndex(values.index(value) if value in values else -1)

        self._refreshers.append(refresh)
        return box

    def _field(self, name: str, tip: str = "") -> NumberField:
        field = NumberField(characters=6)
        describe(field, name, tip)
        field.refused.connect(self.refused)
        return field

    def _number(self, key: str, name: str, tip: str) -> NumberField:
        field = self._field(name, tip)
        field.entered.connect(lambda value: self.change(**{key: value}))
        self._refreshers.append(lambda: field.show_value(getattr(self.figure_style, key)))
        return field

    def _length(self, key: str, millimetres: Callable[[], float], name: str) -> NumberField:
        def unit() -> float:
            return MM_PER[self.figure_style.unit]

        field = self._field(name)
        field.entered.connect(lambda value: self.change(**{key: value * unit()}))
        self._refreshers.append(lambda: field.show_value(float(f"{millimetres() / unit():.4g}")))
        return field

    def _choose_views(self, views: Sequence[str]) -> None:
        self.change(views=tuple(views))

    def _reword(self, old: str, new: str) -> None:
        labels = {**self.figure_style.labels, old: new}
        self.change(labels={text: words for text, words in labels.items() if words != text})

    def _refresh(self) -> None:
        self.views.show_views(self.figure_style.views)
        for refresh in self._refreshers:
            refresh()


def _row(*widgets: QWidget) -> QHBoxLayout:
    row = QHBoxLayout()
    for widget in widgets:
        row.addWidget(widget)
    row.addStretch()
    return row
