"""The import dialog's choices of time, layout, variables and rows."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QWidget

from leslie_gui.core.session.observations import increasing
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.files.tables.doubts import Doubt
from leslie_gui.files.tables.guess import guess_series, replicate_groups
from leslie_gui.files.tables.matching import Matching
from leslie_gui.files.tables.times import TIME_UNITS
from leslie_gui.gui.data.choice import Choice
from leslie_gui.gui.data.reading import Reading
from leslie_gui.gui.widgets.labels import PlainLabel, describe
from leslie_gui.gui.widgets.text_field import TextField

_FILTERS = 3  # the most that the form offers
_NO_TIME = "(none: each row is one step)"


class MatchingForm(QWidget):
    """A Matching as a form, for a model's variables and its `others`, the auxiliary quantities."""

    changed = Signal()

    def __init__(self, variables: Sequence[str], others: Sequence[str] = ()) -> None:
        super().__init__()
        self.variables = list(variables)
        self._reading: Reading | None = None
        # The variables, and TIME, whose columns are no longer guesses.
        self.settled: frozenset[str] = frozenset()
        self.time = Choice[str]("Time", "The column of times or dates, or none for pairs of counts")
        self.unit = Choice[str | None]("Unit of time", "The unit in which dates are counted")
        self.species = Choice[str | None](
            "Layout", "Whether each species has a column, or rows that name it"
        )
        self.counts = Choice[str | None]("Counts", "The column that holds every species' counts")
        self.series = {
            name: Choice[tuple[str, ...]](f"Counts of {name}", f"Which counts are those of {name}")
            for name in (*variables, *others)
        }
        self.before, self.after = (
            {
                name: Choice[str | None](f"{name} {when}", f"The column of {name} {when} the step")
                for name in variables
            }
            for when in ("before", "after")
        )
        self._halves = [boxes[name] for name in variables for boxes in (self.before, self.after)]
        self.total = Choice[str | None]("Increase of", "For new cases since the time before")
        self.increase = Choice[tuple[str, ...]]("Counts of the increase", "Which counts are new")
        self.by = Choice[str | None]("Experiments", "Each has its own start; all share parameters")
        self.span = [TextField(placeholderText=word) for word in ("first", "last")]
        self._ends = QWidget()
        row = QHBoxLayout(self._ends)
        row.setContentsMargins(0, 0, 0, 0)
        for field, word in zip(self.span, ("First", "Last"), strict=True):
            describe(field, f"{word} time", "A time or a date. Empty keeps all")
            field.textEdited.connect(self.changed)
            row.addWidget(field)
        self.filters = [
            (
                Choice[str | None]("Filter", "Keep only the rows with one value in this column"),
                Choice[str]("Filter value", "The value that a row must have"),
            )
            for _ in range(_FILTERS)
        ]
        rows: list[tuple[str, QComboBox]] = [
            ("Time", self.time),
            ("counted in", self.unit),
            ("Layout", self.species),
            ("counts in", self.counts),
            *self.series.items(),
            *((box.accessibleName(), box) for box in self._halves),
            ("Increase of", self.total),
            ("counted in", self.increase),
            ("Experiments", self.by),
        ]
        for index, (column, value) in enumerate(self.filters):
            rows += [("and where" if index else "Rows where", column), ("is", value)]
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        for label, choice in rows:
            self._form.addRow(PlainLabel(label, wrap=False), choice)
            choice.activated.connect(self._chosen)
        self._form.addRow(PlainLabel("Times", wrap=False), self._ends)
        self.hide()

    @property
    def matching(self) -> Matching:
        where = tuple((column.value, value.value) for column, value in self.filters if column.value)
        if not self.time.value:
            before, after = (
                tuple((name, box.value) for name, box in half.items() if box.value)
                for half in (self.before, self.after)
            )
            return Matching("", after, where, before=before)
        boxes = dict(self.series)
        if self.total.value:
            boxes[f"change({self.total.value})"] = self.increase
        return Matching(
            self.time.value,
            tuple((name, source) for name, box in boxes.items() for source in box.value),
            where,
            self.species.value,
            self.counts.value if self.species.value else None,
            self.unit.value,
            self.by.value,
            (self.span[0].text().strip(), self.span[1].text().strip()),
        )

    def show_reading(self, reading: Reading) -> None:
        """Offer a table's columns. The choices so far stay if the columns are as before."""
        same = self._reading is not None and list(self._reading.entries) == list(reading.entries)
        matching = self.matching if same else reading.guess
        self.settled = self.settled if same else frozenset()
        self._reading = reading
        self._show(reading, matching)
        self.show()

    def settle(self, doubt: Doubt, keep: bool) -> None:
        """Keep the guess that is in doubt, or take its rival."""
        assert self._reading is not None
        self.settled |= {*(doubt.variables or [TIME])}
        if not keep:
            others = [pair for pair in self.matching.series if pair[0] not in doubt.variables]
            self._show(self._reading, replace(self.matching, series=(*others, *doubt.rival)))
        self.changed.emit()

    def _chosen(self) -> None:
        """The user has chosen in one box. That settles it, and may change what others hold."""
        assert self._reading is not None
        matching = self.matching
        boxes = {TIME: self.time, **self.series}
        self.settled |= {name for name, box in boxes.items() if box is self.sender()}
        if self.sender() is self.species:
            self.settled &= {TIME}
            guess = guess_series(_sources(self._reading, matching), self.variables)
            matching = replace(matching, series=guess)
        if self.sender() is self.increase:  # Its column was most likely guessed to be a variable's.
            series = tuple(
                (name, source)
                for name, source in matching.series
                if increasing(name) or source not in self.increase.value
            )
            matching = replace(matching, series=series)
        self._show(self._reading, matching)
        self.changed.emit()

    def _show(self, reading: Reading, matching: Matching) -> None:
        """Fill the boxes from the top, since what each offers depends on the choices above it."""
        self._show_time(reading, matching)
        self._show_layout(reading, matching)
        self._show_series(reading, matching)
        self._show_groupings(reading, matching)
        self._show_pairs(reading, matching)
        self._show_filters(reading.entries, matching.where)

    def _show_time(self, reading: Reading, matching: Matching) -> None:
        self.time.offer({**{name: name for name in reading.entries}, "": _NO_TIME}, matching.time)
        self.unit.offer(
            {None: "(as the dates suggest)", **{unit: unit for unit in TIME_UNITS}},
            matching.time_unit,
        )
        clock = reading.table.find(self.time.value)
        self._form.setRowVisible(self.unit, clock is not None and clock.kind == "date")

    def _show_layout(self, reading: Reading, matching: Matching) -> None:
        """Offer a wide table, or a long one with its columns of species and of counts."""
        layouts: dict[str | None, str] = {None: "A column for each species"}
        for name, entries in reading.entries.items():
            if entries and name != self.time.value:
                layouts[name] = f"Species named in {name}"
        self.species.offer(layouts, matching.species)
        numbers: dict[str | None, str] = {
            column.name: column.name for column in reading.table.columns if column.kind == "number"
        }
        self.counts.offer(numbers or {None: "(none)"}, matching.counts or reading.guess.counts)
        self._form.setRowVisible(self.counts, self.species.value is not None)

    def _show_series(self, reading: Reading, matching: Matching) -> None:
        """Offer the counts of each quantity, and of one increase."""
        sources = _sources(reading, replace(matching, species=self.species.value))
        offered: dict[tuple[str, ...], str] = {(): "(not observed)"}
        offered |= {(source,): source for source in sources}
        for group in replicate_groups(sources):
            offered[tuple(group)] = f"Replicates: {', '.join(group)}"
        pairs = matching.series
        for name, box in self.series.items():
            box.offer(offered, tuple(source for quantity, source in pairs if quantity == name))
        totals: dict[str | None, str] = {None: "(nothing)", **{name: name for name in self.series}}
        self.total.offer(totals, self.total.value if self.total.count() else None)
        increases = tuple(source for quantity, source in pairs if increasing(quantity))
        self.increase.offer(offered, increases)
        self._form.setRowVisible(self.increase, self.total.value is not None)

    def _show_groupings(self, reading: Reading, matching: Matching) -> None:
        groupings = [name for name in reading.groupings if name != self.species.value]
        self.by.offer(
            {None: "(all one)", **{name: f"Named in {name}" for name in groupings}}, matching.by
        )
        self._form.setRowVisible(self.by, bool(groupings))

    def _show_pairs(self, reading: Reading, matching: Matching) -> None:
        """Without a time, offer two columns for each variable, and hide all that needs times."""
        offered: dict[str | None, str] = {None: "(choose)"}
        offered |= {c.name: c.name for c in reading.table.columns if c.kind == "number"}
        for boxes, chosen in (self.before, matching.before), (self.after, matching.series):
            for name, box in boxes.items():
                box.offer(offered, dict(chosen).get(name))
                self._form.setRowVisible(box, matching.paired)
        timed: list[QWidget] = [self.species, *self.series.values(), self.total, self._ends]
        for row in timed:
            self._form.setRowVisible(row, not matching.paired)
        if matching.paired:
            for row in self.counts, self.increase, self.by:
                self._form.setRowVisible(row, False)

    def _show_filters(
        self, entries: dict[str, list[str]], where: Sequence[tuple[str, str]]
    ) -> None:
        """The filters in use, then an empty one."""
        columns: dict[str | None, str] = {
            None: "(all rows)",
            **{name: name for name in entries if entries[name]},
        }
        for index, (column, value) in enumerate(self.filters):
            name, wanted = where[index] if index < len(where) else (None, "")
            column.offer(columns, name)
            value.offer({entry: entry for entry in entries.get(column.value or "", [""])}, wanted)
            self._form.setRowVisible(column, index <= len(where))
            self._form.setRowVisible(value, column.value is not None)


def _sources(reading: Reading, matching: Matching) -> list[str]:
    """What a variable can be matched to in this layout."""
    if matching.species is not None:
        return reading.entries[matching.species]
    return [c.name for c in reading.table.columns if c.kind == "number" and c.name != matching.time]
