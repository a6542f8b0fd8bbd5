"""The model that a script states, as text, with only the quantities that it needs."""

import re
from collections import Counter

from leslie_gui.core.errors import MAX_EXPRESSION_LENGTH, MAX_PARAMETERS, InputError
from leslie_gui.core.symbolic.expression import TIME, Expr, substitute, walk
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.scripts.choice import SystemFinder
from leslie_gui.notation.foreign.scripts.evaluation.values import Quantity, System
from leslie_gui.notation.foreign.scripts.systems.right_sides import stem


class Writer:
    def __init__(self, finder: SystemFinder, system: System) -> None:
        self._finder, self._quantities, self._system = finder, finder.quantities, system
        self._states = {*system.variables, *system.lags}
        self._needed: dict[Quantity, None] = {}
        self._uses = Counter[Quantity]()
        self._add(system.rights)
        self._rights = [self._opened(right) for right in system.rights]
        self._starts = self._find_starts()
        self._names = self._choose_names()

    def _value(self, own: Quantity) -> Expr | None:
        """A name may get its value after its use."""
        later = (
            self._finder.top.get(own.name) if self._quantities.free.get(own.name) is own else None
        )
        if own.value is None and isinstance(later, InputError):
            raise later
        if (
            own.value is None
            and self._quantities.number(later) is not None
            and isinstance(later, Expr)
        ):
            found = self._quantities.of(later)
            return found.value if found and found.name == own.name else later
        return own.value

    def _add(self, roots: list[Expr]) -> None:
        waiting = list(roots)
        while waiting:
            for own in filter(None, map(self._quantities.of, walk([waiting.pop(0)]))):
                self._uses[own] += 1
                if own in self._needed or own in self._states:
                    continue
                if own.sum_of or own.elements:
                    raise InputError(
                        f"The vector {(own.sum_of or own).name} is used whole, but is not given."
                    )
                self._needed[own] = None
                waiting += filter(None, [self._value(own)])
            if len(self._needed) > 2 * MAX_PARAMETERS:
                raise InputError(
                    f"The model needs more than {2 * MAX_PARAMETERS:,} named quantities."
                )

    def _opened(self, right: Expr) -> Expr:
        """Without a name, such as dN, that only holds it."""
        while (
            (own := self._quantities.of(right))
            and own in self._needed
            and own.value
            and self._uses[own] == 1
        ):
            if not own.value.symbols and not (stem(own.name) or own.provisional):
                break
            del self._needed[own]
            right = own.value
        return right

    def _find_starts(self) -> dict[Quantity, Expr]:
        """In terms of the model's parameters and the other starts; all else is written out."""
        given = {own: self._start(own) for own in (*self._system.variables, *self._system.lags)}
        starts = {own: start for own, start in given.items() if start is not None}
        holders = {
            q: own
            for own, start in reversed(starts.items())
            if own in self._system.variables and (q := self._quantities.of(start))
        }
        for own, start in starts.items():
            for _ in range(50):
                parts = {
                    q.symbol.name: holders[q].symbol if holders.get(q, own) is not own else value
                    for q in self._quantities.used(start)
                    if q not in self._needed and q not in self._states and (value := self._value(q))
                }
                [start] = substitute([start], parts)
            starts[own] = start
        self._add(list(starts.values()))
        return starts

    def _start(self, own: Quantity) -> Expr | None:
        if own in self._system.lags:
            return own.value
        names = f"{own.name}0", f"{own.name}_0"
        found = (x for name in names if isinstance(x := self._finder.top.get(name), Expr))
        start = self._value(own) or next(
            (x for x in found if self._quantities.number(x) is not None), None
        )
        alone = self._quantities.of(start)
        return None if alone and alone not in self._needed and self._value(alone) is None else start

    def _choose_names(self) -> dict[str, str]:
        names, taken = {}, {TIME, "pi", *BUILT_IN}
        for own in (*self._system.variables, *sorted(self._needed, key=lambda q: q.provisional)):
            plain = name = re.sub(r"\W", "_", normal_name(own.name))[:90]
            for number in range(2, len(taken) + 2):
                name = f"{plain}_{number}" if name in taken else name
            taken.add(name)
            names[own.symbol.name] = name
        for own, (variable, depth) in self._system.lags.items():
            names[own.symbol.name] = f"{names[variable.symbol.name]}(t-{depth})"
        return names

    def text(self, kind: str) -> str:
        system, names = self._system, self._names
        left = "d{}/dt" if kind == "ode" else "{}(t+1)"
        equations = [
            f"{left.format(names[own.symbol.name])} = {self._written(right, names)}"
            for own, right in zip(system.variables, self._rights, strict=True)
        ]
        values = {own: value for own in self._needed if (value := self._value(own))}
        lines = {
            own: f"{names[own.symbol.name]} = {self._written(x, names)}"
            for own, x in values.items()
        }
        order = sorted(lines, key=lambda own: int(own.symbol.name[1:]))
        at_start = names | {
            own.symbol.name: f"{names[own.symbol.name]}(0)" for own in system.variables
        }
        at_start |= {
            own.symbol.name: names[own.symbol.name].replace("(t-", "(-") for own in system.lags
        }
        signed = any((self._quantities.number(start) or 0) < 0 for start in self._starts.values())
        paragraphs = (
            equations + [lines[own] for own in order if values[own].symbols - {"pi"}],
            [lines[own] for own in order if not values[own].symbols - {"pi"}],
            [
                f"{at_start[own.symbol.name]} = {self._written(x, at_start)}"
                for own, x in self._starts.items()
            ],
            ["signed: yes"] * signed,
        )
        return "\n\n".join("\n".join(own) for own in paragraphs if own) + "\n"

    @property
    def notes(self) -> list[str]:
        formulas = (*self._rights, *(x for own in self._needed if (x := own.value)))
        first = self._system.first_time
        unread = [
            own.name for own in self._system.variables if own.unread and own not in self._starts
        ]
        notes = [f"The start of {name} could not be read." for name in unread]
        if first != 0 and any(TIME in formula.symbols for formula in formulas):
            theirs = "may be another" if first is None else f"is t = {first:g}"
            notes.append(f"The start here is at t = 0, and the script's {theirs}.")
        return notes

    def _written(self, expr: Expr, names: dict[str, str]) -> str:
        if expr.size > MAX_EXPRESSION_LENGTH:
            raise InputError("A formula is too long once its functions are written out.")
        return to_text(expr, names)
