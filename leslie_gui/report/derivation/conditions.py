"""The equilibria, the Jacobian and the conditions for stability, as text and as LaTeX."""

from collections.abc import Iterator
from dataclasses import replace
from operator import mul, truediv

import numpy as np

from leslie_gui.analysis.conditions.asking import ask
from leslie_gui.analysis.conditions.formulas import (
    DETERMINANT,
    MINORS,
    TRACE,
    Formulas,
    entry,
    inequalities,
    invariants,
)
from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.newton import Field, model_field
from leslie_gui.analysis.equilibria.search import Equilibrium, find_equilibria
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.dynamics.corners import off_corners
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.formulas import tidy
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, fold, rebuilt, symbol
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.core.symbolic.solving.roots import solvers
from leslie_gui.core.task import Task
from leslie_gui.report.derivation.sections import Line, Notation, Section
from leslie_gui.report.numbers import short, state_text
from leslie_gui.report.stability.sentences import no_equilibria
from leslie_gui.report.tabular import latex_number

_MAX_VARIABLES, _MAX_EQUILIBRIA = 6, 8
_STAR = "\N{ASTERISK OPERATOR}"
_INVARIANTS = {TRACE: "tr", MINORS: "minors", DETERMINANT: "det"}


class _Starred(Notation):
    """With x* for an equilibrium's x. Text then writes products with a dot."""

    def __init__(self, model: Model, starred: bool) -> None:
        super().__init__(model)
        n = len(model.variables)
        for name in model.variables * starred:
            self.text[name], self.latex[name] = name + _STAR, f"{{{latex_name(name)}^{{*}}}}"
        for index in range(n * n):
            place, key = f"{index // n + 1},{index % n + 1}", entry(index).name
            self.text[key], self.latex[key] = (f"J[{place}]", f"J_{{{place}}}") if n > 1 else "JJ"
        for key, word in _INVARIANTS.items():
            self.text[key], self.latex[key] = word, rf"\mathrm{{{word}}}"

    def written(self, expr: Expr) -> Line:
        line = super().written(tidy(_positive_first(expr)))
        return Line(line.text.replace("*", "·").replace(_STAR, "*"), line.latex)

    def valued(self, left: Expr, right: Expr | None, value: float) -> Line:
        """The formula if there is one, and then its value unless the formula is a number."""
        line = self.written(left) if right is None else self.equation(left, right)
        if right is not None and not right.symbols:
            return line
        return Line(f"{line.text} ≈ {short(value, 6)}", rf"{line.latex} \approx {_number(value)}")


def _positive_first(expr: Expr) -> Expr:
    """a − b for −b + a, and −(1 − e^(−u)) for e^(−u) − 1, with signs taken out of products."""

    def combine(part: Expr, args: list[Expr]) -> Expr:
        if part.op in ("mul", "div", "neg"):
            return -args[0] if part.op == "neg" else (mul if part.op == "mul" else truediv)(*args)
        if part.op not in ("add", "sub"):
            return rebuilt(part, args)
        a, b = args[0], args[1] if part.op == "add" else -args[1]
        a, b = (b, a) if a.op == "neg" and b.op != "neg" else (a, b)
        decays = a.op == "exp" and a.args[0].op == "neg" and b is -ONE
        return -(ONE - a) if decays else a + b

    return fold([expr], combine)[0]


def _number(value: float) -> str:
    return latex_number(short(value, 6)).strip("$")


def conditions(run: Run, scheme: Scheme, task: Task) -> list[Section]:
    """For the scheme's map, or with `exact` for the ODE. A section with no lines is a remark."""
    model, values = run.model, run.values
    if len(model.variables) > _MAX_VARIABLES:
        return [Section(f"Formulas are written for up to {_MAX_VARIABLES} variables.", [])]
    system, search = scheme_field(model, scheme, values), find_equilibria(model, values, task)
    if not search.equilibria:
        return [Section(no_equilibria(model), [])]
    own = [Formulas(model, system, values, p, task) for p in search.equilibria[:_MAX_EQUILIBRIA]]
    # SymPy may never finish a full state, so the emptiest come first.
    general = _anywhere(run, system, search.equilibria[0], task)
    order = general + sorted(own, key=lambda formulas: sum(formulas.point.face))
    asked = [(f, question) for f in order if _has_jacobian(f) and (question := f.question())]
    answers, finished = ask([question for _, question in asked], task) if asked else ([], True)
    for answer in answers:
        asked[answer["index"]][0].answer(answer["state"], answer["formulas"])
    subject = (
        "the ODE" if scheme.is_flow else "the map" if model.is_map else f"{scheme.title}'s map"
    )
    remarks = [
        *["minors is the sum of J's principal minors of size 2."] * (len(model.variables) == 3),
        *["Inequalities are written for up to three variables."] * (len(model.variables) > 3),
        *["SymPy did not finish, so some formulas may have shorter forms."] * (not finished),
        *[f"Only the first {_MAX_EQUILIBRIA} equilibria are shown."]
        * (len(search.equilibria) > _MAX_EQUILIBRIA),
        *["An equilibrium with no Jacobian is left out."] * bool(search.singular),
        "The formulas hold while the parameters keep their signs, and each test its outcome.",
    ]
    sections = [s for f in general for s in _general(f, subject)] + [
        _section(f, subject) for f in own
    ]
    return [*sections, Section(" ".join(remarks), [])]


def _anywhere(run: Run, system: Field, point: Equilibrium, task: Task) -> list[Formulas]:
    """For the Jacobian at any state. One that changes its form from place to place has none."""
    model = run.model
    if solvers(system.exprs) or is_piecewise(model_field(model)):
        return []
    state = tuple(
        1.1 * (x or start or 1.0) for x, start in zip(point.state, model.start, strict=True)
    )
    anywhere = replace(point, state=state, isolated=True)
    return [Formulas(model, system, run.values, anywhere, task, at_rest=False)]


def _general(formulas: Formulas, subject: str) -> Iterator[Section]:
    notation, count = _Starred(formulas.model, False), len(formulas.model.variables) ** 2
    entries = enumerate(formulas.found[:count])
    lines = [notation.equation(entry(index), own) for index, own in entries if own is not None]
    if len(lines) == count:
        yield Section(f"The Jacobian of {subject}", lines)


def _has_jacobian(formulas: Formulas) -> bool:
    system, state = formulas.system, np.array(formulas.point.state)[:, None]
    cornered = (
        system.is_map
        and off_corners(system.exprs, system.variables, formulas.values, state) is not state
    )
    return bool(np.isfinite(formulas.numbers[:, 0]).all()) and not cornered


def _section(formulas: Formulas, subject: str) -> Section:
    model, point, is_map = formulas.model, formulas.point, formulas.system.is_map
    title = f"At the equilibrium {state_text(point.state)}" + ", one of a line" * (
        not point.isolated
    )
    if not _has_jacobian(formulas):
        return Section(f"{title}, {subject} does not rest or has no Jacobian.", [])
    notation, n = _Starred(model, True), len(model.variables)
    sizes: list[Expr | None] = [*formulas.state] or [None if x else ZERO for x in point.state]
    lines = [
        notation.valued(symbol(name), size, x)
        for name, size, x in zip(model.variables, sizes, point.state, strict=True)
    ]
    named, tests = [*map(entry, range(n * n)), *map(symbol, invariants(n))], inequalities(n, is_map)
    numbers = np.where(np.abs(formulas.numbers) > formulas.noise, formulas.numbers, 0.0)[:, 0]
    lines += map(notation.valued, named, formulas.found, numbers.tolist())
    signs = numbers[len(named) :]
    for left, right, value in zip(tests, formulas.found[len(named) :], signs.tolist(), strict=True):
        line = notation.written(left) if right is None else notation.equation(left, right)
        truth = "true" if value > 0 else "false"
        lines.append(
            Line(
                f"{line.text} > 0: {truth} (it is {short(value, 6)})",
                rf"{line.latex} > 0 \quad \mathbf{{{truth}}}\ ({_number(value)})",
            )
        )
    if tests:
        rule = "Jury's conditions" if is_map else "the Routh–Hurwitz conditions"
        outcome = (
            "stable"
            if (signs > 0).all()
            else "unstable"
            if (signs < 0).any()
            else "on the boundary"
        )
        title += f", {subject} is {outcome} by {rule}"
    return Section(title, lines)
