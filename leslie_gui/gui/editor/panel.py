"""The editor: what is typed becomes the document's model, as soon as it can be read."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import msgspec
from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.errors import MAX_VARIABLES, InputError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.kinship import plainly_same
from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import Draft
from leslie_gui.gui.document import Document
from leslie_gui.gui.editor.derivation import DerivationView
from leslie_gui.gui.editor.insert_menu import InsertMenu
from leslie_gui.gui.editor.offers import Offers
from leslie_gui.gui.editor.saving import ModelSaver
from leslie_gui.gui.editor.text import ModelText, is_correction
from leslie_gui.gui.editor.values import WrittenValues
from leslie_gui.gui.questions import may_drop_draft
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.notation.foreign.rewriting import Question
from leslie_gui.notation.foreign.translation import (
    Translation,
    translate,
    translate_paste,
)
from leslie_gui.notation.reading import BLANK
from leslie_gui.notation.statements import NotationError, statements
from leslie_gui.notation.templates import blank_text
from leslie_gui.notation.writing import write_notation

_PAUSE_MS = 200  # after the last key, before the text is read
_REMEMBERED_TEXTS = 100  # models whose text is kept as it was typed, for undo
_NOTES_SHOWN = 3  # of a translation's, under the text
_LONGEST_LIST = 100  # characters of the list of new sliders


def _reading(
    text: str, base: Definition, pasted: tuple[int, int] | None = None
) -> Translation | NotationError:
    """The text's translation, or the error that refuses it. `pasted` is a range of characters."""
    try:
        translation = translate_paste(text, *pasted, base) if pasted else translate(text, base)
    except NotationError as error:
        return error
    _ = translation.split  # so that it is computed here, on the worker
    return translation


class EditorPanel(QWidget):
    """The model editor. While visible it follows the document, so undo changes the text too.

    Text that has not become the model is the document's draft. It stays until it can be read, or
    the user lets it go.
    """

    saved = Signal(Path)
    draft_opened = Signal()

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document = document
        self._base = BLANK  # gives what the text does not: the group and the defaults
        self._known: bytes | None = None  # the key of the model that the text belongs with
        self._work = document.work  # and its piece of work
        self._draft: Draft | None = None
        # The model whose equations the text box watches, and the file at that time.
        self._watched = BLANK
        self._filed: Piece | None = None
        self._texts: dict[bytes, str] = {}  # as typed, with comments, for undo to come back to
        self._unvalued: tuple[str, ...] = ()  # the parameters that the text gives no value
        self._fresh = False  # the text began blank, and has not been a model yet
        self._pasted: tuple[int, int] | None = None  # since the last key, and not yet read
        self._emptied = ""  # the text that a blank start took away, which undo brings back
        self._then: Callable[[Session], None] | None = None  # to call once the text is read
        self._channel = Channel(worker, self, "saving")  # Save begins by reading the text
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._saver = ModelSaver(document, worker, self)
        self.name, self.text = QLineEdit(placeholderText=BLANK.name), ModelText()
        self._values = WrittenValues(self.text)
        self._insert_menu = InsertMenu(self.text, document, worker, self)
        self.insert, self.save = QPushButton("Insert"), QToolButton()
        self.message, self.note = Message(), PlainLabel(quiet=True)
        self.offers = Offers()
        self.derivation = DerivationView(document, worker)
        self._build_menus()
        self._lay_out()
        self.text.textChanged.connect(self._typed)
        self.text.pasted.connect(self._read_paste)
        self.offers.taken.connect(self._take_offer)
        self.name.textEdited.connect(self._typed)
        self._pause.timeout.connect(self._read)
        self._channel.result.connect(self._apply)
        self._channel.failed.connect(self.message.say)
        self._insert_menu.aboutToShow.connect(self._fill_insert_menu)
        self._insert_menu.blank_scheme_wanted.connect(self.start_scheme)
        self._insert_menu.failed.connect(self.message.say)
        self._saver.saved.connect(self._report_saved)
        self._saver.failed.connect(self.message.say)
        document.status_changed.connect(self._follow)
        document.hand.rested.connect(self._follow)
        document.about_to_save.connect(self._catch_up)

    @property
    def busy(self) -> bool:
        """Whether something typed has yet to be read."""
        return self._pause.isActive() or self._channel.busy

    def start_blank(self) -> None:
        """Empty the editor. The plots keep the present model until an equation can be read."""
        if may_drop_draft(self._document, self):
            self._emptied = self.text.toPlainText()
            self._begin(BLANK, "", "")
        self.text.setFocus()

    def start_from_current(self) -> None:
        if self._draft is None:
            self._show_document()
        self.text.setFocus()

    def sizeHint(self) -> QSize:
        return QSize(400, 600)

    def showEvent(self, event: QShowEvent, /) -> None:
        self._follow()

    def _build_menus(self) -> None:
        describe(self.name, "The model's name")
        self.name.setAcceptDrops(False)
        describe(self.insert, "Insert a line", "Add values, a start, a scheme of your own and more")
        describe(self.save, "Save the model", "Add it to your models, with its present values")
        self.insert.setMenu(self._insert_menu)
        menu = QMenu(self)
        menu.addAction("Save to a &file…", partial(self._read, self._saver.save_as))
        self.save.setText("Save")
        self.save.setMenu(menu)
        self.save.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.save.clicked.connect(self._save)

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        for widget in self.name, self.insert, self.save:
            bar.addWidget(widget)
        upper = QWidget()
        column = QVBoxLayout(upper)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(bar)
        for part in self.text, self.message, self.note, self.offers:
            column.addWidget(part)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(upper)
        splitter.addWidget(self.derivation)
        splitter.setSizes([450, 550])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(splitter)

    def _follow(self) -> None:
        """Show the document's draft or model if that is another now; else update the numbers."""
        document = self._document
        if document.draft is not self._draft:
            self._show_document()
        elif self._draft is None and self.isVisible():
            if (document.work, document.session.definition.key()) != (self._work, self._known):
                self._show_document()
            elif document.filed is not self._filed and not self.text.rewritten:
                self._watch()
            if not (document.hand.moving or self.busy):
                self._values.follow(document.session)

    def _show_document(self) -> None:
        definition = self._document.session.definition
        self._draft = draft = self._document.draft
        if draft is None:
            text = self._texts.get(definition.key())
            in_catalogue = definition in catalogue().values()
            name = f"{definition.name} (copy)" if in_catalogue else definition.name
            self._begin(definition, name, text or write_notation(definition))
            self._values.follow(self._document.session)
        else:
            self._begin(BLANK if draft.new_model else definition, draft.name, draft.text)
            self._read()
            self.draft_opened.emit()

    def _begin(self, base: Definition, name: str, text: str) -> None:
        """Show this name and text, and drop any reading that is under way."""
        self._pause.stop()
        self._channel.abandon()
        self._document.end_gesture()
        self._base, self._known = base, self._document.session.definition.key()
        self._pasted = None
        self._work, self._fresh, self._unvalued = self._document.work, base is BLANK, ()
        self.name.setText(name)
        self.name.setCursorPosition(0)
        with QSignalBlocker(self.text):
            self.text.replace_all(text)
        self._values.reread()
        self.derivation.setVisible(not self._fresh)
        self._watch()
        self._say()

    def _watch(self) -> None:
        """Mark the equations' right sides: text that takes their place is another model."""
        text = self.text.toPlainText()
        try:
            sides = [s.right for s in statements(text) if s.kind in ("ode", "map")]
            self.text.watch([(side.start, side.end) for side in sides[:MAX_VARIABLES]])
        except NotationError:
            self.text.watch([(0, len(text))])
        self._watched, self._filed = self._document.session.definition, self._document.filed

    @property
    def _unrelated(self) -> bool:
        """Whether the text began blank, or undo has since gone on to another model."""
        return self._fresh or self._work != self._document.work

    def _typed(self) -> None:
        """Keep the text as the document's draft, and read it after a pause."""
        self._channel.abandon()
        self._pause.start()
        self._pasted = None
        self.offers.setEnabled(False)
        # Half of a surrogate pair could not be written to a file.
        text, name = (
            x.encode(errors="replace").decode() for x in (self.text.toPlainText(), self.name.text())
        )
        new_model = self._unrelated or self.text.rewritten
        self._set_draft(Draft(text, name, new_model) if text.strip() else None)

    def _read_paste(self, start: int, end: int) -> None:
        self._pasted = start, end
        self._read()

    def _take_offer(self, text: str) -> None:
        self.text.rewrite(text)
        self.text.setFocus()
        self._read_paste(0, len(text))

    def _set_draft(self, draft: Draft | None) -> None:
        self._draft = draft
        self._document.set_draft(draft)

    def _save(self) -> None:
        self._read(self._saver.save)

    def _read(self, then: Callable[[Session], None] | None = None) -> None:
        """Parse the text on the worker. If it can be read, `then` receives the new session."""
        self._pause.stop()
        self._then = then
        text, base, pasted = self.text.toPlainText(), self._named_base(), self._pasted
        self._channel.call(lambda task: _reading(text, base, pasted))

    def _catch_up(self) -> None:
        """Read at once what was typed a moment ago, so that it is saved as the model."""
        if self._draft is not None and self.busy:
            self._pause.stop()
            self._channel.abandon()
            self._then = None
            self._apply(_reading(self.text.toPlainText(), self._named_base(), self._pasted))

    def _named_base(self) -> Definition:
        return msgspec.structs.replace(self._base, name=self.name.text().strip() or BLANK.name)

    def _apply(self, result: Translation | NotationError) -> None:
        """Take the model that was read, or show why there is none."""
        pasted, self._pasted = self._pasted, None
        if isinstance(result, NotationError):
            self._say(problem=str(result))
            self.text.underline([(result.start, result.end)])
            self.offers.offer(result.choices if isinstance(result, Question) else {})
            return
        if pasted and result.notation:
            with QSignalBlocker(self.text):
                self.text.rewrite(result.text, joined=True)
        reading = result.reading
        same = reading.definition.equations == self._document.session.definition.equations
        if self._fresh and same and self.text.toPlainText() == self._emptied:
            # Undo has brought back what a blank start took away.
            self._set_draft(None)
            self._show_document()
            return
        try:
            self._take(reading.definition, result.text)
        except InputError as error:
            self._say(problem=str(error))
            return
        self._unvalued = reading.new_parameters
        self._comment(result)
        if self._then is not None:
            self._then(self._document.session)

    def _comment(self, translation: Translation) -> None:
        """Say how the text was read, mark what is doubtful in it, and offer other spellings."""
        is_shown = translation.text == self.text.toPlainText()  # or else the box has the original
        self._say(note=self._remarks(translation, is_shown))
        doubts = translation.reading.doubts if is_shown else translation.original_doubts
        self.text.underline([doubt.place.span for doubt in doubts if doubt.place.span], "blue")
        offers = {"Rewrite": "" if is_shown else translation.text}
        offers["Split the names"] = translation.split
        self.offers.offer({caption: text for caption, text in offers.items() if text})

    def _remarks(self, translation: Translation, is_shown: bool) -> str:
        remarks = []
        if translation.notation:
            verb = "Rewritten from" if is_shown else "Read as"
            remarks.append(f"{verb} {translation.notation}.")
        remarks += [note.text for note in translation.notes[:_NOTES_SHOWN]]
        if doubts := translation.reading.doubts:
            remarks.append(doubts[0].text)
        if self._unvalued:
            remarks.append(f"New sliders: {', '.join(self._unvalued)[:_LONGEST_LIST]}")
        return " ".join(remarks).strip()

    def _take(self, definition: Definition, text: str) -> None:
        """Make the definition the document's model, as an edit of it or as a new piece of work.

        It is new work if it began blank, changes a catalogue model, or was typed over with
        equations that are not plainly the same.
        """
        old, fresh, rewritten = self._document.session, self._unrelated, self.text.rewritten
        session = old.with_model(definition) if fresh else old.with_definition(definition)
        session = self._values.applied(session if fresh else old, session, text).checked()
        left, former = self._document.work, self._texts.get(old.definition.key())
        self._known, self._fresh = session.definition.key(), False
        self._texts[self._known] = self.text.toPlainText()
        if len(self._texts) > _REMEMBERED_TEXTS:
            del self._texts[next(iter(self._texts))]
        copied = definition != old.definition and old.definition in catalogue().values()
        new_work = fresh or copied or (rewritten and not plainly_same(self._watched, definition))
        self._document.edit(session, "Edit the model", merge="model text", new_work=new_work)
        self._work = self._document.work
        if left != self._work and not fresh and is_correction(former, self.text.toPlainText()):
            self._document.supersede(left)
        if new_work or rewritten:
            self._watch()
        self._set_draft(None)
        self.derivation.show()

    def _say(self, problem: str = "", note: str = "") -> None:
        self.text.underline([])
        self.offers.offer({})
        self.message.say(problem)
        self.note.setText(note)
        self.note.setVisible(bool(note))

    def _report_saved(self, path: Path) -> None:
        if self._draft is None:
            self._watch()
        self._say(note=f"Saved as {path}")
        self.saved.emit(path)

    def start_scheme(self) -> None:
        """Add the empty equations of a scheme, to be filled in."""
        self.start_from_current()
        self.text.add_lines_to_fill(blank_text(self._document.session))

    def _fill_insert_menu(self) -> None:
        self._insert_menu.fill(None if self._fresh else self._document.session, self._unvalued)
