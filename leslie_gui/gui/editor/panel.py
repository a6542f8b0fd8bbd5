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
from leslie_gui.core.models.definition import Definition, Parameter
from leslie_gui.core.models.kinship import plainly_same
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.files.session_file import Draft
from leslie_gui.gui.document import Document, Filed
from leslie_gui.gui.editor.derivation import DerivationView
from leslie_gui.gui.editor.offers import Offers
from leslie_gui.gui.editor.saving import ModelSaver
from leslie_gui.gui.editor.text import ModelText
from leslie_gui.gui.editor.values import WrittenValues
from leslie_gui.gui.questions import may_drop_draft
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe, plain_caption
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.notation.foreign.rewriting import Question
from leslie_gui.notation.foreign.translation import (
    Translation,
    translate,
    translate_paste,
)
from leslie_gui.notation.reading import BLANK
from leslie_gui.notation.statements import NotationError, statements
from leslie_gui.notation.templates import as_own, blank_text, free_name, rate_text
from leslie_gui.notation.writing import parameter_line, scheme_text, write_notation

_PAUSE_MS = 200
_REMEMBERED_TEXTS = 100


def _reading(
    text: str, base: Definition, pasted: tuple[int, int] | None = None
) -> Translation | NotationError:
    try:
        found = translate_paste(text, *pasted, base) if pasted else translate(text, base)
    except NotationError as error:
        return error
    _ = found.split  # so that it is found here, on the worker
    return found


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
        self._base = BLANK
        self._known: bytes | None = None  # the key of the model that the text belongs with
        self._work = document.work  # and its piece of work
        self._draft: Draft | None = None
        # The model whose equations the text box watches, and the file at that time.
        self._watched = BLANK
        self._filed: Filed | None = None
        self._texts: dict[bytes, str] = {}  # as typed, with comments, for undo to come back to
        self._unvalued: tuple[str, ...] = ()
        self._fresh = False
        self._pasted: tuple[int, int] | None = None  # since the last key, and not yet read
        self._emptied = ""  # the text that a blank start took away, which undo brings back
        self._then: Callable[[Session], None] | None = None
        self._channel, self._inserting = (
            Channel(worker, self, "quick"),
            Channel(worker, self, "quick"),
        )
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._saver = ModelSaver(document, worker, self)
        self.name, self.text = QLineEdit(placeholderText=BLANK.name), ModelText()
        self._values = WrittenValues(self.text)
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
        self._inserting.result.connect(self._add_line)
        self._inserting.failed.connect(self.message.say)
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
        self.insert.setMenu(QMenu(self))
        self.insert.menu().aboutToShow.connect(self._fill_insert_menu)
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
            text = self._texts.get(self._document.session.definition.key())
            name = definition.name + " (copy)" * (definition in catalogue().values())
            self._begin(definition, name, text or write_notation(definition))
            self._values.follow(self._document.session)
        else:
            self._begin(BLANK if draft.new_model else definition, draft.name, draft.text)
            self._read()
            self.draft_opened.emit()

    def _begin(self, base: Definition, name: str, text: str) -> None:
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
        self._values.note()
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

    def _apply(self, found: Translation | NotationError) -> None:
        pasted, self._pasted = self._pasted, None
        if isinstance(found, NotationError):
            self._say(problem=str(found))
            self.text.underline([(found.start, found.end)])
            self.offers.offer(found.choices if isinstance(found, Question) else {})
            return
        if pasted and found.notation:
            with QSignalBlocker(self.text):
                self.text.rewrite(found.text, joined=True)
        reading = found.reading
        same = reading.definition.equations == self._document.session.definition.equations
        if self._fresh and same and self.text.toPlainText() == self._emptied:
            self._set_draft(None)
            self._show_document()
            return
        try:
            self._take(reading.definition, found.text)
        except InputError as error:
            self._say(problem=str(error))
            return
        self._unvalued = reading.new_parameters
        self._comment(found)
        if self._then is not None:
            self._then(self._document.session)

    def _comment(self, found: Translation) -> None:
        doubts, as_typed = found.reading.doubts, found.text == self.text.toPlainText()
        news = f"New sliders: {', '.join(self._unvalued)[:100]}" if self._unvalued else ""
        notes = [f"{'Rewritten from' if as_typed else 'Read as'} {found.notation}."] * bool(
            found.notation
        )
        notes += [*found.notes[:3], doubts[0].message if doubts else news]
        self._say(note=" ".join(notes).strip())
        self.text.underline(
            [(x.start, x.end) for x in doubts] if as_typed else found.places, "blue"
        )
        offers = {"Rewrite": "" if as_typed else found.text, "Split the names": found.split}
        self.offers.offer({caption: text for caption, text in offers.items() if text})

    def _take(self, definition: Definition, text: str) -> None:
        old, fresh, rewritten = self._document.session, self._unrelated, self.text.rewritten
        session = old.with_model(definition) if fresh else old.with_definition(definition)
        session = self._values.applied(session if fresh else old, session, text).checked()
        self._known, self._fresh = session.definition.key(), False
        self._texts[self._known] = self.text.toPlainText()
        if len(self._texts) > _REMEMBERED_TEXTS:
            del self._texts[next(iter(self._texts))]
        copied = definition != old.definition and old.definition in catalogue().values()
        new_work = fresh or copied or (rewritten and not plainly_same(self._watched, definition))
        self._document.edit(session, "Edit the model", merge="model text", new_work=new_work)
        self._work = self._document.work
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

    def _fill_insert_menu(self) -> None:
        menu, add = self.insert.menu(), self.text.add_line
        session, model = self._document.session, self._document.session.model
        menu.clear()
        menu.addAction("&Equation", partial(add, "", "dN/dt = r*N*(1 - N/K)"))
        menu.addAction("&Function", partial(add, "", "f(x) = x/(1 + x)"))
        if self._fresh:
            return
        values = [parameter_line(x, Parameter(session.parameters[x])) for x in self._unvalued]
        action = menu.addAction("&Values of the new parameters", partial(add, "\n".join(values)))
        action.setEnabled(bool(values))
        starts, rates = menu.addMenu("&Start of"), menu.addMenu("Leslie's &rate of")
        for name, start in zip(model.variables, session.starts[0], strict=True):
            action = starts.addAction(name, partial(add, f"{name}(0) = ", format_number(start)))
            action.setEnabled(name not in model.definition.initial)
            action = rates.addAction(name, partial(self._find_rate, name))
            action.setEnabled(name not in model.rates and not model.is_map)
        if not model.is_map:
            schemes = menu.addMenu("S&cheme of your own")
            schemes.addAction("&Blank", self.start_scheme)
            schemes.addSection("Or start from")
            for scheme in session.formulas:
                schemes.addAction(plain_caption(scheme.title), partial(self._write_out, scheme))
        menu.addAction("E&xtra quantity to plot", partial(add, "aux total = ", model.variables[0]))
        action = menu.addAction("Allow &negative values", partial(add, "signed: yes"))
        action.setEnabled(not model.signed)

    def start_scheme(self) -> None:
        self.start_from_current()
        self.text.add_lines_to_fill(blank_text(self._document.session))

    def _write_out(self, scheme: Scheme) -> None:
        session = self._document.session
        name = free_name(session, f"my-{scheme.id}")
        self._inserting.call(lambda task: ("\n" + scheme_text(name, as_own(session, scheme)), ""))

    def _find_rate(self, name: str) -> None:
        session = self._document.session
        self._inserting.call(lambda task: (f"rate {name} = ", rate_text(session, name)))

    def _add_line(self, line: tuple[str, str]) -> None:
        self.text.add_line(*line)
