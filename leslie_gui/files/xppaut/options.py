"""The `@` options that have a meaning here: step, total, method and axes."""

import math
import re
from collections.abc import Mapping

from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import MAX_STEPS
from leslie_gui.core.models.definition import Defaults
from leslie_gui.core.schemes import (
    EXACT,
)
from leslie_gui.core.schemes.runge_kutta import EULER, RK4
from leslie_gui.files.xppaut.statements import Statement

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_SYNONYMS = {"method": "meth", "xplot": "xp", "yplot": "yp"}
# XPPAUT knows a method by its first letter.
_SCHEMES = {"e": EULER, "r": RK4}


def number_in(statement: Statement, notes: list[str]) -> float:
    """The number that a statement's value starts with, as XPPAUT reads it: 1/3 is 1."""
    text = statement.text.replace("−", "-")
    match = _NUMBER.match(text)
    value = float(match.group()) if match else 0.0
    if not math.isfinite(value):
        raise statement.error(f"{statement.name} is too large: the limit is about 1e308.")
    if match is None or match.end() < len(text):
        notes.append(
            f"Line {statement.line}: {statement.name}={text[:40]} is read as {value:g}, as XPPAUT "
            f"reads it: only a plain number counts there."
        )
    return value


class Options:
    def __init__(self, found: list[Statement], notes: list[str]) -> None:
        given = [s for s in found if s.kind == "option"]
        self._unread = {_SYNONYMS.get(s.name.lower(), s.name.lower()): s for s in given}
        self._notes = notes
        self._method = self._word("meth", "rungekutta")
        self.is_map = self._method.startswith("d") or any(s.kind == "map" for s in found)

    def defaults(self, variables: Mapping[str, str]) -> Defaults:
        """The model's defaults from the options, with a note on those that are skipped.

        `variables` has the declared names by their lower case.
        """
        h, total = self._number("dt", 0.05), self._number("total", 20.0)
        if h == 0 or (h < 0 and not self.is_map):
            self._notes.append("dt is not positive; time runs forwards here.")
        h = 1.0 if self.is_map else abs(h) or 0.05
        steps = abs(total) / h + 0.1
        if steps > MAX_STEPS:
            self._notes.append(f"total/dt is cut to the limit of {MAX_STEPS:,} steps.")
        scheme = _SCHEMES.get(self._method[:1], EXACT)
        if scheme.is_flow and not self.is_map:
            self._notes.append(f"Leslie's adaptive solver stands in for meth={self._method[:40]}.")
        axes = {axis: variables.get(self._word(f"{axis}p", "")) for axis in "xy"}
        x, y = axes.values()
        defaults = Defaults(
            scheme=None if self.is_map else scheme.id,
            h=None if self.is_map else h,
            steps=int(min(steps, MAX_STEPS)),
            t0=self._number("t0", 0.0),
            plane=(x, y) if x and y and x != y else None,
            ranges=self._ranges(axes),
        )
        if self._unread:
            self._notes.append(f"Skipped the options {', '.join(self._unread)[:300]}.")
        return defaults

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
