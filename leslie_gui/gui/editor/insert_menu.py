"""The editor's Insert menu, whose entries add lines to the text."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from leslie_gui.core.models.definition import Parameter
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.document import Document
from leslie_gui.gui.editor.text import ModelText
from leslie_gui.gui.widgets.labels import plain_caption
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.notation.templates import as_own, free_name, rate_text
from leslie_gui.notation.writing import parameter_line, scheme_text


class InsertMenu(QMenu):
    blank_scheme_wanted = Signal()
    failed = Signal(str)

    def __init__(self, text: ModelText, document: Document, worker: Worker, panel: QWidget) -> None:
        super().__init__(panel)
        self._text = text
        self._document = document
        self._deriving = Channel(worker, panel, "quick")  # the lines that take some algebra
        self._deriving.result.connect(self._add_line)
        self._deriving.failed.connect(self.failed)

    def fill(self, session: Session | None, unvalued: Sequence[str]) -> None:
        """List what suits the model. With no `session`, the text is not a model yet."""
        add = self._text.add_line
        self.clear()
        self.addAction("&Equation", partial(add, "", "dN/dt = r*N*(1 - N/K)"))
        self.addAction("&Function", partial(add, "", "f(x) = x/(1 + x)"))
        if session is None:
            return
        model = session.model
        values = [parameter_line(x, Parameter(session.parameters[x])) for x in unvalued]
        action = self.addAction("&Values of the new parameters", partial(add, "\n".join(values)))
        action.setEnabled(bool(values))
        starts, rates = self.addMenu("&Start of"), self.addMenu("Leslie's &rate of")
        for name, start in zip(model.variables, session.starts[0], strict=True):
            action = starts.addAction(name, partial(add, f"{name}(0) = ", format_number(start)))
            action.setEnabled(name not in model.definition.initial)
            action = rates.addAction(name, partial(self._find_rate, name))
            action.setEnabled(name not in model.rates and not model.is_map)
        if not model.is_map:
            schemes = self.addMenu("S&cheme of your own")
            schemes.addAction("&Blank", self.blank_scheme_wanted.emit)
            schemes.addSection("Or start from")
            for scheme in session.formulas:
                schemes.addAction(plain_caption(scheme.title), partial(self._write_out, scheme))
        self.addAction("E&xtra quantity to plot", partial(add, "aux total = ", model.variables[0]))
        action = self.addAction("Allow &negative values", partial(add, "signed: yes"))
        action.setEnabled(not model.signed)

    def _write_out(self, scheme: Scheme) -> None:
        session = self._document.session
        name = free_name(session, f"my-{scheme.id}")
        self._deriving.call(lambda task: ("\n" + scheme_text(name, as_own(session, scheme)), ""))

    def _find_rate(self, name: str) -> None:
        session = self._document.session
        self._deriving.call(lambda task: (f"rate {name} = ", rate_text(session, name)))

    def _add_line(self, fixed_and_proposal: tuple[str, str]) -> None:
        self._text.add_line(*fixed_and_proposal)
