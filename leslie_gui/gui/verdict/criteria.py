"""The fields for what counts as accurate: within which tolerance, and up to which time."""

import math
from decimal import Decimal

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QHBoxLayout, QWidget

from leslie_gui.analysis.verdict.accuracy import horizon
from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_number
from leslie_gui.core.session.run import Criteria
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.labels import PlainLabel, describe
from leslie_gui.gui.widgets.number_field import NumberField


def _read_or_default(text: str) -> float:
    """The typed number, or NaN for an empty field, which asks for the default."""
    return read_number(text) if text.strip() else math.nan


def _shifted(value: float, places: int) -> float:
    """The value times 10^places, exactly in decimal, so that 7 % is 0.07 and reads back as 7."""
    return float(Decimal(repr(value)).scaleb(places))


class CriteriaBar(QWidget):
    # With the reason, or with nothing when the mistake is gone.
    refused = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.tolerance = NumberField(_read_or_default, characters=4)
        self.until = NumberField(_read_or_default, characters=6)
        describe(
            self.tolerance,
            "Tolerance, per cent",
            "The largest error that counts as accurate, as a share of each variable's range along "
            "the ODE's orbit. Empty it for the default.",
        )
        describe(
            self.until,
            "Time T",
            "For how long from the start the error is measured. Empty it for the model's default.",
        )
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(4)
        for text, field in ("Accurate to", self.tolerance), ("% for T =", self.until):
            label = PlainLabel(text, wrap=False, quiet=True)
            # The words give way before the quarter has to grow.
            label.setMinimumWidth(1)
            row.addWidget(label)
            row.addWidget(field)
            field.refused.connect(self.refused)
        self.tolerance.entered.connect(self._set_tolerance)
        self.until.entered.connect(self._set_until)
        document.settled.connect(self._refresh)
        self._refresh()

    @Slot()
    def _refresh(self) -> None:
        session = self._document.session
        self.setHidden(session.model.is_map)
        self.tolerance.show_value(_shifted(session.criteria.tolerance, 2))
        self.until.show_value(horizon(session))
        if not (self.tolerance.isModified() or self.until.isModified()):
            self.refused.emit("")

    def _set_tolerance(self, percent: float) -> None:
        if percent <= 0:
            self.refused.emit(f"The tolerance must be more than 0 %, not {percent:g} %.")
            return
        tolerance = Criteria().tolerance if math.isnan(percent) else _shifted(percent, -2)
        self._apply(self._document.session.criteria.until, tolerance, "the tolerance")

    def _set_until(self, time: float) -> None:
        until = None if math.isnan(time) else time
        self._apply(until, self._document.session.criteria.tolerance, "the time T")

    def _apply(self, until: float | None, tolerance: float, name: str) -> None:
        try:
            changed = self._document.session.replace(criteria=Criteria(until, tolerance))
            self._document.edit(changed, f"Change {name}")
        except InputError as error:
            self.refused.emit(str(error))
        else:
            self._refresh()
