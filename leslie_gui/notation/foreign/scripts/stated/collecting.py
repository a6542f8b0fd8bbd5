"""Models that are stated as equations: Mathematica's, and those of Julia's ModelingToolkit."""

import re
from collections.abc import Iterator
from dataclasses import replace

from leslie_gui.core.symbolic.expression import ZERO, Expr, node, number, symbol, walk
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.scripts import library
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, Language
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node


def has_equations(script: Node, language: Language) -> bool:
    stated = any(x.text == "~" or x.kind == "equation" for x in script.all())
    return language is MATHEMATICA or (language is JULIA and stated)


def _spelt(name: str) -> str:
    r"""\[Beta] is beta, and \[CapitalLambda] Lambda."""
    return normal_name(
        re.sub(
            r"\\\[(Capital|Curly)?(\w+)\]",
            lambda m: m[2] if m[1] == "Capital" else m[2].lower(),
            name,
        )
    )


class Equations:
    def __init__(self, script: Node, language: Language) -> None:
        self._language = language
        self._stated: list[tuple[Node, Node]] = []
        self._given: dict[str, list[tuple[Node, Node]]] = {}
        self._overriding: dict[str, tuple[Node, Node]] = {}
        self._derivatives = {"D", "Dt"} | {
            x.parts[0].text
            for x in script.all()
            if x.kind == "assign" and _head(x.parts[1]) == "Differential"
        }
        self.notes: list[str] = []
        for part in (x for x in script.all() if x.text == "/;"):
            raise part.error(
                "A condition with /; cannot be read, and Leslie has no delay equations."
            )
        self._collect(script)
        if not self._stated:
            raise script.error(
                "There is no equation, such as n'[t] == r n[t] or x[n + 1] == r x[n]."
            )
        calls = [x for left, _ in self._stated for x in left.all() if x.kind == "call"]
        flows = [found[1:].split("/d") for x in calls if (found := self._derivative(x))]
        self._time = flows[0][1] if flows else ""
        self._variables = {name for name, _ in flows} or {
            self._name(left) for left, _ in self._stated
        }

    def _collect(self, script: Node) -> None:
        waiting = [script]
        while waiting:
            part = waiting.pop()
            if _head(part) == "WhenEvent":
                raise part.error("WhenEvent cannot be read: Leslie has no events.")
            if part.kind == "unread":
                if any(x.kind == "equation" for x in part.parts):
                    raise part.error(part.text)
                for name in [x for x in part.parts if x.kind == "name"][:1]:
                    self._give(name, part)
            elif not self._take(part):
                waiting += reversed(part.parts)

    def _take(self, part: Node) -> bool:
        """Whether it is an equation or gives a value."""
        if part.kind == "function" and part.text:
            head = Node(
                "call",
                "",
                (Node("name", part.text, (), part.start, part.end), *part.parts[0].parts),
                part.start,
                part.end,
            )
            self._give(head, part.parts[1])
            return True
        if part.kind == "call" and self._language is JULIA:
            self._take_arguments(part)
            return False
        if len(part.parts) != 2 and not (part.kind == "list" and part.parts):
            return False
        if part.kind == "list":  # as in Manipulate[…, {{r, 1}, 0, 2}]
            pair = part.parts[0]
            is_slider = (
                pair.kind == "list"
                and [x.kind for x in pair.parts[:2]] == ["name", "number"]
                and len(part.parts) > 2
            )
            self._give(*pair.parts[:2]) if is_slider else None
            return is_slider
        left, right = part.parts
        return (
            self._state(left, right, part)
            if part.text in ("==", "~")
            else self._assign(left, right, part)
        )

    def _assign(self, left: Node, right: Node, part: Node) -> bool:
        if part.text not in ("=", ":=", "->", "=>"):
            return False
        if part.text == "=>":
            self._overriding.setdefault(self._name(left), (left, right))
        if left.kind == right.kind == "list" and len(left.parts) == len(right.parts):
            for pair_left, pair_right in zip(left.parts, right.parts, strict=True):
                self._give(pair_left, pair_right)
            return True
        while right.kind == "assign":  # as in x[n_] := x[n] = …
            right = right.parts[1]
        if any(x.text in ("==", "~", "->", "=>") for x in right.all()) and _head(right) not in (
            "If",
            "Piecewise",
        ):
            return False
        recurs = left.kind == "call" and any(
            x.kind == "call"
            and "-" in {y.text for y in x.parts[1:]}
            and self._name(x) == self._name(left)
            for x in right.all()
        )
        is_step = (
            left.kind == "call"
            and self._language is MATHEMATICA
            and (recurs or left.parts[-1].kind in ("number", "operation"))
        )
        self._stated.append((left, right)) if is_step and _head(
            left
        ) != "Subscript" else self._give(left, right)
        return True

    def _take_arguments(self, call: Node) -> None:
        """As in Logistic(r = 0.9), which makes a model with other values."""
        name = _head(call)
        if name.endswith("Problem") and any(
            x.kind == "number" for own in call.parts[2:] if own.kind == "vector" for x in own.parts
        ):
            self.notes.append("Values that are given without their names are left out.")
        for key in (
            call.parts if name[:1].isupper() and not name.endswith(("Problem", "System")) else ()
        ):
            if key.kind == "keyword":
                self._overriding.setdefault(
                    key.text, (replace(key, kind="name", parts=()), key.parts[0])
                )

    def _state(self, left: Node, right: Node, whole: Node) -> bool:
        lefts = [left]
        while lefts[0].kind in ("comparison", "chain"):
            lefts[:1] = lefts[0].parts
        for own in lefts:
            calls = [x for x in own.all() if x.kind == "call" and _head(x) != "Subscript"]
            if any(map(self._derivative, calls)) or (
                own.kind == "call" and self._name(own) not in self._given
            ):
                self._stated.append((own, right))
            elif whole.text == "~":
                self._give(own, right)
        return True

    def _give(self, left: Node, right: Node) -> None:
        self._given.setdefault(self._name(left), []).append((left, right))

    def _name(self, part: Node) -> str:
        if _head(part) == "Subscript":
            return "_".join(map(self._name, part.parts[1:]))
        return self._name(part.parts[0]) if part.kind in ("call", "brackets") else _spelt(part.text)

    def _derivative(self, part: Node) -> str:
        """As dx/dt, if it is one."""
        head, *args = part.parts
        if head.kind == "prime" or (head.kind == "call" and _head(head.parts[0]) == "Derivative"):
            first = head.parts[0].kind != "prime" and all(
                x.text == "1" for x in head.parts[0].parts[1:] if head.kind == "call"
            )
            of, by = head.parts[-1], args[0].text if len(args) == 1 and first else ""
        elif head.text in self._derivatives and args:
            of, by = args[0], args[1].text if len(args) > 1 else "t"
            by *= _head(of) not in self._derivatives
        else:
            return ""
        if not by.isidentifier() and not by.startswith("\\"):
            raise part.error("Only first derivatives by time can be read. Write x' = v and v' = ….")
        return f"d{self._name(of)}/d{_spelt(by)}"

    def _formula(self, part: Node) -> Expr:
        if part.kind == "number":
            return number(float(part.text))
        if part.kind in ("name", "pattern") or _head(part) == "Subscript":
            known = library.CONSTANTS | (
                {"E": library.EULER}
                if self._language is MATHEMATICA and "E" not in self._variables
                else {}
            )
            return known.get(part.text) or symbol(self._name(part))
        if part.kind in ("chain", "brackets"):
            return self._formula(
                library.unchained(part, self._language) if part.kind == "chain" else part.parts[0]
            )
        if part.kind == "call":
            return self._call(part)
        if part.kind not in ("prefix", "operation", "comparison", "if"):
            raise part.error(
                part.text if part.kind == "unread" else f"This {part.kind} cannot be read."
            )
        args = [self._formula(x) for x in part.parts]
        if part.kind == "prefix":
            return library.prefixed(part.text, *args)
        return (
            node("if", *args)
            if part.kind == "if"
            else library.operation(part.text, args[0], args[1], self._language, part)
        )

    def _call(self, part: Node) -> Expr:
        name, args = self._name(part), part.parts[1:]
        if derivative := self._derivative(part):
            return symbol(derivative)
        if name == "Piecewise" and args and all(len(x.parts) == 2 for x in args[0].parts):
            found = self._formula(args[1]) if args[1:] else ZERO
            for case in reversed(args[0].parts):
                found = node("if", *map(self._formula, case.parts[::-1]), found)
            return found
        if name in self._variables:
            index = "".join(", ".join(to_text(self._formula(x)) for x in args).split())
            return symbol(name if index == self._time else f"{name}({index})")
        if name in self._given:
            return (
                node("call", *map(self._formula, args), name=name)
                if self._given[name][0][0].parts[1:]
                else symbol(name)
            )
        if not library.is_mathematical(name):
            raise part.parts[0].error(
                f"The function {name} cannot be read. Write its formula instead."
            )
        return library.applied(name, [self._formula(x) for x in args], self._language, part)

    def text(self) -> str:
        stated = [pair for pair in self._stated if self._is_of_variable(pair[0])]
        for left, right in (pair for pair in self._stated if pair not in stated):
            self._give(left, right)
        return "\n".join(dict.fromkeys(self._lines(stated))) + "\n"

    def _is_of_variable(self, left: Node) -> bool:
        return self._name(left) in self._variables or any(
            self._derivative(x) for x in left.all() if x.kind == "call"
        )

    def _lines(self, stated: list[tuple[Node, Node]]) -> Iterator[str]:
        formulas = [self._formula(right) for _, right in stated]
        lefts = [self._formula(left) for left, _ in stated]
        yield from (f"{to_text(a)} = {to_text(b)}" for a, b in zip(lefts, formulas, strict=True))
        waiting = [
            *dict.fromkeys(x.name for x in walk([*lefts, *formulas])),
            *sorted(self._variables),
        ]
        for name in waiting:
            given = self._given.get(name, [])
            # The value that stands when the first equation is stated, unless it is overridden.
            earlier = [pair for pair in given if pair[0].start < stated[0][0].start]
            if not (
                chosen := self._overriding.get(name) or next(iter(earlier[-1:] or given), None)
            ):
                continue
            (left, right), is_start = chosen, name in self._variables
            formula = self._formula(right)
            if any(x.kind == "number" and self._formula(x) is not formula for _, x in given):
                self.notes.append(
                    f"{name} has several values, of which {to_text(formula)} is taken."
                )
            names = ", ".join(self._name(x) for x in left.parts[1:] if _head(left) != "Subscript")
            yield f"{name}{'(0)' if is_start else f'({names})' * bool(names)} = {to_text(formula)}"
            waiting += [x.name for x in walk([formula]) if x.name not in waiting]


def _head(part: Node) -> str:
    return part.parts[0].text if part.kind == "call" else ""
