"""An `.ode` file as a model."""

import re
from collections import ChainMap

from leslie_gui.core.errors import (
    MAX_PARAMETERS,
    MAX_VARIABLES,
    ExpressionError,
    InputError,
    suggestion,
)
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.model import MAX_MODEL_CHARACTERS, check_count
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.tokens import is_name, normal_name
from leslie_gui.files.xppaut.formulas import Formula
from leslie_gui.files.xppaut.options import Options, number_in
from leslie_gui.files.xppaut.populations import POPULATIONS_NOTE, as_populations
from leslie_gui.files.xppaut.statements import Kind, Statement, statements

_DECLARING = (
    Kind.ODE,
    Kind.MAP,
    Kind.PARAMETER,
    Kind.NUMBER,
    Kind.DERIVED,
    Kind.TEMPORARY,
    Kind.FUNCTION,
)
_MAX_NOTES = 20
_HEAD = 2000  # characters at the top of a file, in which a comment may describe the model


def import_ode(text: str, name: str) -> tuple[Definition, tuple[Note, ...]]:
    """The model, and notes on what was skipped or assumed."""
    if len(text) > MAX_MODEL_CHARACTERS:
        raise InputError(f"The file passes the limit of {MAX_MODEL_CHARACTERS:,} characters.")
    importer = _Importer(statements(text))
    definition = importer.definition(name, _description(text))
    notes = tuple(importer.notes[:_MAX_NOTES])
    if populations := as_populations(definition):
        return populations, (*notes, POPULATIONS_NOTE)
    return definition, notes


def _description(text: str) -> str:
    """The first comment line that is more than the name of an `.ode` file; "" if there is none."""
    comment = re.search(r"^[ \t]*#[# \t]*+(?!\S+\.ode\s*$)(\S.*)", text[:_HEAD], re.MULTILINE)
    return comment[1].strip() if comment else ""


class _Importer:
    """Builds a definition from statements, and gathers `notes` on the way."""

    def __init__(self, read: list[Statement]) -> None:
        self._statements = read
        self.notes: list[Note] = []
        self._declared: dict[str, Statement] = {}
        for statement in self._of(*_DECLARING):
            self._declare(statement)
        self._spelling = {key: normal_name(s.name) for key, s in self._declared.items()}
        self._arities = {normal_name(s.name): len(s.arguments) for s in self._of(Kind.FUNCTION)}

    def _of(self, *kinds: Kind) -> list[Statement]:
        return [statement for statement in self._statements if statement.kind in kinds]

    def _declare(self, s: Statement) -> None:
        key = _key(s.name)
        if not is_name(s.name) or key in (TIME, "pi"):
            raise s.error(f"'{s.name[:40]}' cannot be a name. Choose another.")
        if key in self._declared:
            raise s.error(
                f"'{s.name}' is defined on line {self._declared[key].line} already (capitals make "
                f"no difference). Rename one."
            )
        self._declared[key] = s

    def definition(self, name: str, description: str) -> Definition:
        equations = self._of(Kind.ODE, Kind.MAP)
        if not equations:
            raise InputError("The file has no equation. Add one such as x'=a*x.")
        # The model checks these too, but only after every formula has been read.
        helpers = self._of(Kind.DERIVED, Kind.FUNCTION, Kind.TEMPORARY)
        check_count("variables", len(equations), MAX_VARIABLES)
        check_count("functions", len(helpers), MAX_PARAMETERS)
        variables = {_key(s.name): s.name for s in equations}
        options = Options(self._statements, self.notes)
        functions: dict[str, str | float] = {
            s.name: number_in(s, self.notes) for s in self._of(Kind.NUMBER)
        }
        for s in helpers:
            head = f"{s.name}({', '.join(s.arguments)})" if s.arguments else s.name
            functions[head] = self._formula(s)
        self._note_skipped()
        return Definition(
            name=name,
            kind="map" if options.is_map else "ode",
            description=description,
            signed=True,
            equations={s.name: self._formula(s) for s in equations},
            parameters={s.name: number_in(s, self.notes) for s in self._of(Kind.PARAMETER)},
            initial={**self._start(variables)},
            functions=functions,
            auxiliary=self._auxiliary(variables),
            defaults=options.defaults(variables),
        )

    def _note_skipped(self) -> None:
        """One note for each sort of skipped statement, which lists its lines."""
        by_name: dict[str, list[Statement]] = {}
        for s in self._of(Kind.SKIPPED):
            by_name.setdefault(s.name, []).append(s)
        for name, skipped in by_name.items():
            lines = ", ".join(str(s.line) for s in skipped)
            text = f"Skipped '{name}' on line {lines[:100]}."
            self.notes.append(skipped[0].note(NoteKind.LEFT_OUT, text))

    def _start(self, variables: dict[str, str]) -> dict[str, float]:
        """Each variable's initial value, which is 0 unless the file gives one."""
        start = dict.fromkeys(variables.values(), 0.0)
        for s in self._of(Kind.INIT):
            if _key(s.name) not in variables:
                raise s.error(f"'{s.name[:40]}' has no equation. {suggestion(s.name, start)}")
            start[variables[_key(s.name)]] = number_in(s, self.notes)
        return start

    def _auxiliary(self, variables: dict[str, str]) -> dict[str, str | float]:
        """The formula of each `aux` column, under a name that is valid and not yet taken."""
        columns: dict[str, str | float] = {}
        for s in self._of(Kind.AUX, Kind.BARE_AUX)[: MAX_PARAMETERS + 1]:
            if s.kind is Kind.BARE_AUX and not self._accept_bare_aux(s, variables):
                continue
            name = re.sub("[,;:]", "_", s.name)
            while name in columns or _key(name) in (*variables, TIME):
                name += "_"
            if name != s.name:
                text = f"Line {s.line}: the column {s.name} is called {name} here."
                self.notes.append(s.note(NoteKind.EXPLANATION, text))
            columns[name] = self._formula(s)
        return columns

    def _accept_bare_aux(self, s: Statement, variables: dict[str, str]) -> bool:
        """Whether `aux a` names a declared value that is not yet a column. A note says which."""
        declared = self._declared.get(_key(s.name))
        accepted = declared is not None and not declared.arguments and _key(s.name) not in variables
        if accepted:
            kind, fate = NoteKind.ASSUMPTION, f"is read as aux {s.name}={s.name}"
        else:
            kind, fate = NoteKind.LEFT_OUT, "adds no column"
        text = f"Line {s.line}: aux {s.name[:40]} has no formula, and {fate}."
        self.notes.append(s.note(kind, text))
        return accepted

    def _formula(self, s: Statement) -> str:
        """The statement's right side, in Leslie's own syntax."""
        local = {_key(name): normal_name(name) for name in s.arguments}
        try:
            expr = Formula(s.text, self._arities, ChainMap(local, self._spelling)).whole()
        except ExpressionError as error:
            raise s.error(f"In '{s.text[max(error.start - 15, 0) :][:40]}': {error}") from None
        for name in sorted(expr.symbols - {*local.values(), TIME, "pi"}):
            used = self._declared.get(_key(name))
            if used is None:
                raise s.error(f"'{name[:40]}' has no value. Add a line such as: par {name[:40]}=1")
            if s.kind is used.kind is Kind.TEMPORARY and used.line > s.line:
                text = (
                    f"Line {s.line} uses {name} before line {used.line} defines it. XPPAUT takes "
                    f"an old value there; Leslie takes the present one."
                )
                self.notes.append(s.note(NoteKind.POSSIBLE_SLIP, text))
        return to_text(expr)


def _key(name: str) -> str:
    """What identifies a name to XPPAUT, which ignores case."""
    return normal_name(name).lower()
