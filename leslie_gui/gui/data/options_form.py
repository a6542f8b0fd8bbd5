"""The import dialog's answers to what a file leaves open."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QGroupBox, QLineEdit, QSpinBox

from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import TypedTable
from leslie_gui.gui.data.choice import Choice
from leslie_gui.gui.widgets.labels import describe

_AS_FOUND = "(as the file shows)"
_ANSWERS: dict[str, dict[str | None, str]] = {
    "decimal": {None: _AS_FOUND, "point": "Point: 1,234.5", "comma": "Comma: 1.234,5"},
    "dates": {None: _AS_FOUND, "day-first": "Day first", "month-first": "Month first"},
}


class OptionsForm(QGroupBox):
    """A field for each of the ReadOptions. Only a workbook with several sheets shows those."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__("Reading the file")
        self.sheet = Choice[str | None]("Sheet", "The sheet of the workbook")
        self.sheet.offer({None: ""}, None)
        self.answers = {
            "decimal": Choice[str | None]("Decimal mark", "How to read a number such as 1,234"),
            "dates": Choice[str | None]("Dates", "How to read a date such as 01/02/2024"),
        }
        self.header_line = QSpinBox(maximum=10**7)
        self.header_line.setSpecialValueText(_AS_FOUND)
        self.header_line.setKeyboardTracking(False)
        describe(self.header_line, "Header line", "The line of the file that names the columns")
        self.missing = QLineEdit(placeholderText="such as -999")
        describe(self.missing, "Mark for gaps", "What stands for no count, besides NA and blanks")
        self._form = QFormLayout(self)
        for field in self.sheet, *self.answers.values(), self.header_line, self.missing:
            self._form.addRow(field.accessibleName(), field)
        self._form.setRowVisible(self.sheet, False)
        for option, choice in self.answers.items():
            choice.offer(_ANSWERS[option], None)
            choice.activated.connect(self.changed)
        self.sheet.activated.connect(self.changed)
        self.header_line.valueChanged.connect(self.changed)
        self.missing.textEdited.connect(self.changed)

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(
            self.answers["decimal"].value,
            self.answers["dates"].value,
            self.sheet.value,
            self.header_line.value() or None,
            tuple(self.missing.text().split()),
        )

    def show_sheets(self, table: TypedTable) -> None:
        if len(table.sheets) > 1:
            self.sheet.offer({name: name for name in table.sheets}, table.sheet)
            self._form.setRowVisible(self.sheet, True)

    def answer(self, option: str, value: str) -> None:
        """Set "decimal" or "dates" to one of the choices of an AmbiguityError."""
        self.answers[option].offer(_ANSWERS[option], value)
        self.changed.emit()
