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
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.tokens import is_name, normal_name
from leslie_gui.files.xppaut.formulas import Formula
from leslie_gui.files.xppaut.options import Options, number_in
from leslie_gui.files.xppaut.populations import POPULATIONS_NOTE, as_populations
from leslie_gui.files.xppaut.statements import Statement, statements

_DECLARING = ("ode", "map", "par", "number", "derived", "temporary", "function")
_MAX_NOTES = 20


def import_ode(text: str, name: str) -> tuple[Definition, tuple[Note, ...]]:
    """The model, and notes on what was skipped or assumed."""
    if len(text) > MAX_MODEL_CHARACTERS:
        raise InputError(f"The file passes the limit of {MAX_MODEL_CHARACTERS:,} characters.")
    importer = _Importer(statements(text))
    remark = re.search(r"^[ \t]*#[# \t]*+(?!\S+\.ode\s*$)(\S.*)", text[:2000], re.MULTILINE)
    definition = importer.definition(name, remark[1].strip() if remark else "")
    notes = tuple(map(explanatory, importer.notes[:_MAX_NOTES]))
    if populations := as_populations(definition):
        return populations, (*notes, POPULATIONS_NOTE)
    return definition, notes


class _Importer:
    def __init__(self, found: list[Statement]) -> None:
        self._statements = found
        self.notes: list[str] = []
        self._declared: dict[str, Statement] = {}
        for statement in self._of(*_DECLARING):
            self._declare(statement)
        self._spelling = {key: normal_name(s.name) for key, s in self._declared.items()}
        self._arities = {normal_name(s.name): len(s.arguments) for s in self._of("function")}

    def _of(self, *kinds: str) -> list[Statement]:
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
        equations = self._of("ode", "map")
        if not equations:
            raise InputError("The file has no equation. Add one such as x'=a*x.")
        # The model checks these too, but only after every formula has been read.
        helpers = self._of("derived", "function", "temporary")
        check_count("variables", len(equations), MAX_VARIABLES)
        check_count("functions", len(helpers), MAX_PARAMETERS)
        variables = {_key(s.name): s.name for s in equations}
        options = Options(self._statements, self.notes)
        functions: dict[str, str | float] = {
            s.name: number_in(s, self.notes) for s in self._of("number")
        }
        for s in helpers:
            functions[s.name + f"({', '.join(s.arguments)})" * bool(s.arguments)] = self._formula(s)
        for kind in dict.fromkeys(s.name for s in self._of("skipped")):
            lines = ", ".join(str(s.line) for s in self._of("skipped") if s.name == kind)
            self.notes.append(f"Skipped '{kind}' on line {lines[:100]}.")
        return Definition(
            name=name,
            kind="map" if options.is_map else "ode",
            description=description,
            signed=True,
            equations={s.name: self._formula(s) for s in equations},
            parameters={s.name: number_in(s, self.notes) for s in self._of("par")},
            initial={**self._start(variables)},
            functions=functions,
            auxiliary=self._auxiliary(variables),
            defaults=options.defaults(variables),
        )

    def _start(self, variables: dict[str, str]) -> dict[str, float]:
        start = dict.fromkeys(variables.values(), 0.0)
        for s in self._of("init"):
            if _key(s.name) not in variables:
                raise s.error(f"'{s.name[:40]}' has no equation. {suggestion(s.name, start)}")
            start[variables[_key(s.name)]] = number_in(s, self.notes)
        return start

    def _auxiliary(self, variables: dict[str, str]) -> dict[str, str | float]:
        found: dict[str, str | float] = {}
        for s in self._of("aux", "bare aux")[: MAX_PARAMETERS + 1]:
            if s.kind == "bare aux":
                known = self._declared.get(_key(s.name))
                shown = known is not None and not known.arguments and _key(s.name) not in variables
                fate = f"is read as aux {s.name}={s.name}" if shown else "adds no column"
                self.notes.append(f"Line {s.line}: aux {s.name[:40]} has no formula, and {fate}.")
                if not shown:
                    continue
            name = re.sub("[,;:]", "_", s.name)
            while name in found or _key(name) in (*variables, TIME):
                name += "_"
            if name != s.name:
                self.notes.append(f"Line {s.line}: the column {s.name} is called {name} here.")
            found[name] = self._formula(s)
        return found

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
            if s.kind == used.kind == "temporary" and used.line > s.line:
                self.notes.append(
                    f"Line {s.line} uses {name} before line {used.line} defines it. XPPAUT takes "
                    f"an old value there; Leslie takes the present one."
                )
        return to_text(expr)


def _key(name: str) -> str:
    return normal_name(name).lower()
