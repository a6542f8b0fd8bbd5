"""The schemes to compare, each beside its colour, and their denominators."""

from functools import partial

from PySide6.QtCore import QEvent, QSize, Signal
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QCheckBox, QGridLayout, QMenu, QToolButton, QVBoxLayout, QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import COMMON, Scheme, offered
from leslie_gui.core.session.session import Session
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe, plain_caption, tool_button
from leslie_gui.gui.widgets.text_field import TextField

_COLUMNS = 4
_WIDE_TITLE = 7  # letters, beyond which a box takes two columns


class SchemePanel(QWidget):
    """The common schemes and the model's own have a box. The others have one once ticked."""

    typing_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._boxed: list[Scheme] = []
        self.boxes: dict[str, QCheckBox] = {}
        self.denominators: dict[str, TextField] = {}
        self.message = Message()
        self.more = tool_button(
            "More", "More schemes", "Further schemes, your own, or a denominator"
        )
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._menu = QMenu(self.more)
        self._menu.aboutToShow.connect(self._fill_menu)
        self.more.setMenu(self._menu)
        self._grid, self._fields = QGridLayout(), QGridLayout()
        self._grid.setSpacing(1)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        column.addLayout(self._grid)
        column.addLayout(self._fields)
        column.addWidget(self.message)
        document.settled.connect(self._refresh)
        self._refresh()

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._tint()

    def _tint(self) -> None:
        for scheme in self._boxed:
            self.boxes[scheme.id].setIcon(_swatch(scheme))

    def _refresh(self) -> None:
        session = self._document.session
        self.message.say("")
        shown = {*session.scheme_ids, *session.model.schemes, *(scheme.id for scheme in COMMON)}
        boxed = [scheme for key, scheme in offered(session.model).items() if key in shown]
        if boxed != self._boxed:
            self._place_boxes(boxed)
        for key, box in self.boxes.items():
            box.setChecked(key in session.scheme_ids)
        if list(session.denominators) != list(self.denominators):
            self._place_fields(session)
        for key, field in self.denominators.items():
            if field.text() != session.denominators[key]:
                field.setText(session.denominators[key])
                field.setCursorPosition(0)

    def _place_boxes(self, schemes: list[Scheme]) -> None:
        old, self.boxes, self._boxed = self.boxes, {}, schemes
        place, previous = 0, None
        for scheme in schemes:
            box = self.boxes[scheme.id] = (
                old.pop(scheme.id) if scheme.id in old else self._new_box()
            )
            box.setText(plain_caption(scheme.title))
            describe(box, f"{scheme.title} scheme", scheme.summary)
            span = 2 if len(scheme.title) > _WIDE_TITLE else 1
            if place % _COLUMNS + span > _COLUMNS:  # it would overhang the row
                place += 1
            self._grid.removeWidget(box)
            self._grid.addWidget(box, *divmod(place, _COLUMNS), 1, span)
            place += span
            if previous:
                QWidget.setTabOrder(previous, box)
            previous = box
        self._grid.removeWidget(self.more)
        self._grid.addWidget(self.more, *divmod(place, _COLUMNS))
        for box in old.values():
            box.hide()
            box.deleteLater()
        self._tint()

    def _new_box(self) -> QCheckBox:
        box = QCheckBox(self)
        box.setIconSize(QSize(5, 12))
        box.clicked.connect(self._choose)
        return box

    def _place_fields(self, session: Session) -> None:
        while item := self._fields.takeAt(0):
            if widget := item.widget():
                widget.blockSignals(True)
                widget.hide()
                widget.deleteLater()
        self.denominators = {
            key: TextField(clearButtonEnabled=True) for key in session.denominators
        }
        for row, (key, field) in enumerate(self.denominators.items()):
            title = offered(session.model)[key].title
            describe(
                field, f"Denominator of {title}", "Takes the place of h. Empty it to remove it"
            )
            field.editingFinished.connect(partial(self._enter, key))
            self._fields.addWidget(PlainLabel(f"{title} φ =", wrap=False), row, 0)
            self._fields.addWidget(field, row, 1)

    def _fill_menu(self) -> None:
        session = self._document.session
        self._menu.clear()
        for key, scheme in offered(session.model).items():
            if key not in self.boxes:
                action = self._menu.addAction(
                    _swatch(scheme), scheme.title, partial(self._add, key)
                )
                action.setToolTip(scheme.summary)
        self._menu.setToolTipsVisible(True)
        self._menu.addSeparator()
        self._menu.addAction("&Type a scheme…", self.typing_requested.emit)
        for scheme in session.schemes:
            if not (scheme.is_flow or scheme.denominator):
                caption = plain_caption(f"A denominator for {scheme.title}")
                self._menu.addAction(caption, partial(self._give_denominator, scheme.id))

    def _add(self, key: str) -> None:
        session = self._document.session
        self._document.edit(session.replace(scheme_ids=(*session.scheme_ids, key)), "Add a scheme")

    def _give_denominator(self, key: str) -> None:
        self._set_denominator(key, f"1 - exp(-{self._document.session.model.step_name})")
        if field := self.denominators.get(key):
            field.setFocus()
            field.selectAll()

    def _enter(self, key: str) -> None:
        if field := self.denominators.get(key):
            self._set_denominator(key, field.text())

    def _set_denominator(self, key: str, text: str) -> None:
        try:
            changed = self._document.session.with_denominator(key, text)
            self._document.edit(changed, "Change the denominator")
        except InputError as error:
            self.message.say(str(error))

    def _choose(self) -> None:
        session = self._document.session
        ticked = [key for key, box in self.boxes.items() if box.isChecked()]
        # In the order of ticking, since work on one scheme takes the first.
        chosen = tuple(
            dict.fromkeys(key for key in (*session.scheme_ids, *ticked) if key in ticked)
        )
        if chosen:
            self._document.edit(session.replace(scheme_ids=chosen), "Change the schemes")
        else:
            self._refresh()
            self.message.say("One scheme must stay. Tick another first.")


def _swatch(scheme: Scheme) -> QIcon:
    swatch = QPixmap(15, 36)
    swatch.fill(qcolour(scheme))
    return QIcon(swatch)
