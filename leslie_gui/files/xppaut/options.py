"""The `@` options that have a meaning here: step, total, method and axes."""

import math
import re
from collections.abc import Mapping

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import MAX_STEPS
from leslie_gui.core.models.definition import Defaults
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.schemes import (
    EXACT,
)
from leslie_gui.core.schemes.runge_kutta import EULER, RK4
from leslie_gui.files.xppaut.statements import Kind, Statement

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_SYNONYMS = {"method": "meth", "xplot": "xp", "yplot": "yp"}
# XPPAUT knows a method by its first letter.
_SCHEMES = {"e": EULER, "r": RK4}
# What XPPAUT takes where the file does not say.
_DEFAULT_DT = 0.05
_DEFAULT_TOTAL = 20.0
# Of a step. It is added before total/dt is rounded down, lest rounding error lose the last step.
_STEP_SLACK = 0.1


def number_in(statement: Statement, notes: list[Note]) -> float:
    """The number that a statement's value starts with, as XPPAUT reads it: 1/3 is 1."""
    text = statement.text.replace("−", "-")
    match = _NUMBER.match(text)
    value = float(match.group()) if match else 0.0
    if not math.isfinite(value):
        raise statement.error(f"{statement.name} is too large: the limit is about 1e308.")
    if match is None or match.end() < len(text):
        remark = (
            f"Line {statement.line}: {statement.name}={text[:40]} is read as {value:g}, as XPPAUT "
            f"reads it: only a plain number counts there."
        )
        notes.append(statement.note(NoteKind.POSSIBLE_SLIP, remark))
    return value


class Options:
    """A file's options. Reading one uses it up, so that those left over can be reported."""

    def __init__(self, statements: list[Statement], notes: list[Note]) -> None:
        given = [s for s in statements if s.kind is Kind.OPTION]
        self._unread = {_SYNONYMS.get(s.name.lower(), s.name.lower()): s for s in given}
        self._lines = {key: s.line for key, s in self._unread.items()}
        self._notes = notes
        self._method = self._word("meth", "rungekutta")
        self.is_map = self._method.startswith("d") or any(s.kind is Kind.MAP for s in statements)

    def defaults(self, variables: Mapping[str, str]) -> Defaults:
        """The model's defaults from the options, with a note on those that are skipped.

        `variables` has the declared names by their lower case.
        """
        h, steps = self._step_and_count()
        scheme = _SCHEMES.get(self._method[:1], EXACT)
        if scheme.is_flow and not self.is_map:
            text = f"Leslie's adaptive solver stands in for meth={self._method[:40]}."
            self._note(NoteKind.ASSUMPTION, text, "meth")
        axes = {axis: variables.get(self._word(f"{axis}p", "")) for axis in "xy"}
        x, y = axes.values()
        defaults = Defaults(
            scheme=None if self.is_map else scheme.id,
            h=None if self.is_map else h,
            steps=steps,
            t0=self._number("t0", 0.0),
            plane=(x, y) if x and y and x != y else None,
            ranges=self._ranges(axes),
        )
        if self._unread:
            text = f"Skipped the options {', '.join(self._unread)[:300]}."
            self._note(NoteKind.LEFT_OUT, text, next(iter(self._unread)))
        return defaults

    def _step_and_count(self) -> tuple[float, int]:
        """The positive step size, which is 1 for a map, and how many steps fill `total`."""
        dt, total = self._number("dt", _DEFAULT_DT), self._number("total", _DEFAULT_TOTAL)
        if dt == 0 or (dt < 0 and not self.is_map):
            self._note(NoteKind.ASSUMPTION, "dt is not positive; time runs forwards here.", "dt")
        h = 1.0 if self.is_map else abs(dt) or _DEFAULT_DT
        steps = abs(total) / h + _STEP_SLACK
        if steps > MAX_STEPS:
            text = f"total/dt is cut to the limit of {MAX_STEPS:,} steps."
            self._note(NoteKind.LEFT_OUT, text, "total" if "total" in self._lines else "dt")
        return h, int(min(steps, MAX_STEPS))

    def _note(self, kind: NoteKind, text: str, option: str) -> None:
        self._notes.append(Note(kind, text, Place(line=self._lines.get(option))))

    def _ranges(self, axes: Mapping[str, str | None]) -> dict[str, Range]:
        # In three dimensions lo and hi bound the projection, not the variables.
        ends = ("min", "max") if self._word("axes", "2").startswith("3") else ("lo", "hi")
        ranges = {}
        for axis, name in axes.items():
            if name and all(axis + end in self._unread for end in ends):
                low, high = (self._number(axis + end, 0.0) for end in ends)
                if 0 < high - low < math.inf:
                    ranges[name] = (low, high)
        return ranges

    def _word(self, key: str, default: str) -> str:
        return self._unread.pop(key).text.lower() if key in self._unread else default

    def _number(self, key: str, default: float) -> float:
        return number_in(self._unread.pop(key), self._notes) if key in self._unread else default
