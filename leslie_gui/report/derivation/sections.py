"""A model, what a scheme finds in it and the resulting map, written out as text and as LaTeX."""

import re
from dataclasses import dataclass

from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import split
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.schemes.formulas import (
    IDENTITY,
    JACOBIAN,
    K_ARGUMENT,
    SLOPE,
    STAGES,
    STATE,
    Formula,
    K,
    Namer,
    WrittenForm,
    own_names,
    slope_at,
    tidy,
)
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    ONE,
    STEP,
    TIME,
    ZERO,
    Expr,
    exp,
    fold,
    node,
    rebuilt,
    substitute,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.printing import latex_name, to_latex, to_text
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms


@dataclass(frozen=True)
class Line:
    """One formula. The LaTeX is for mathtext too."""

    text: str
    latex: str


@dataclass(frozen=True)
class Section:
    title: str
    lines: list[Line]


class Notation:
    def __init__(self, model: Model) -> None:
        self.text = own_names(model)
        self.latex = {key: latex_name(name) for key, name in self.text.items()}
        if self.text[STEP] == "dt":
            self.latex[STEP] = r"{\Delta t}"
        if len(model.variables) > 1:
            for key in (STATE, SLOPE, *STAGES):
                self.latex[key] = rf"\mathbf{{{self.latex[key][0]}}}{self.latex[key][1:]}"
        if "e" in (*model.parameters, *model.variables):
            self.latex["#exp"] = r"\exp"
        for name in (*model.variables, STATE):
            self.text[later(name)] = later(self.text.get(name, name))
            self.latex[later(name)] = rf"{self.latex.get(name) or latex_name(name)}^{{\prime}}"

    def written(self, expr: Expr) -> Line:
        return Line(to_text(expr, self.text), to_latex(expr, self.latex))

    def line(self, text: str, latex: str, *exprs: Expr) -> Line:
        """Put expressions in place of the %s in a text and in its LaTeX."""
        parts = [self.written(expr) for expr in exprs]
        return Line(text % tuple(p.text for p in parts), latex % tuple(p.latex for p in parts))

    def equation(self, left: Expr, right: Expr) -> Line:
        return self.line("%s = %s", "%s = %s", left, right)

    def formulas(self, formulas: list[Formula]) -> list[Line]:
        return [self.equation(symbol(formula.target), formula.expr) for formula in formulas]


def model_lines(model: Model) -> list[Line]:
    """The equations as they were typed, then the model's own functions."""
    notation = Notation(model)
    forms = ("d%s/dt = %s", r"\frac{\mathrm{d}%s}{\mathrm{d}t} = %s")
    if model.is_map:
        forms = ("%s -> %s", r"%s \mapsto %s")
    lines = [
        notation.line(*forms, symbol(name), expr)
        for name, expr in zip(model.variables, model.written, strict=True)
    ]
    for name, helper in model.helpers.items():
        left = node(
            "call" if helper.arguments else "sym", *map(symbol, helper.arguments), name=name
        )
        lines.append(notation.equation(left, helper.body))
    return lines


def term_lines(run: Run, scheme: Scheme) -> list[Line]:
    """Each species' rate, gains and losses, and any terms of the scheme's own."""
    model, values = run.model, run.values
    notation, signs, lines = Notation(model), Signs(model, values), []
    for name in model.variables:
        part = split(model, name, signs)
        found = {"rate": part.linear, "gains": part.gains, "losses": part.losses}
        found |= scheme.own_terms(model, name, values)
        for word, expr in found.items():
            upright = word.replace(" ", r"\ ")
            forms = (f"{word} of %s = %s", rf"\mathrm{{{upright}\ of}}\ %s = %s")
            lines.append(_valued(notation.line(*forms, symbol(name), tidy(expr)), expr, run))
    return lines


def _valued(line: Line, expr: Expr, run: Run) -> Line:
    """The line, with its numerical value appended if it is a constant that holds a supremum."""
    moves = not expr.symbols <= {*run.parameters, "pi"}
    if moves or all(part.op != "sup" for part in walk([expr])):
        return line
    value = float(evaluate(stable_forms([expr], ()), run.values)[0])
    return Line(f"{line.text} = {value:.6g}", rf"{line.latex} \approx \mathrm{{{value:.4g}}}")


def map_lines(run: Run, scheme: Scheme) -> list[Line]:
    """The scheme's map at the run's values. Raises SchemeError where there is none."""
    model = run.model
    notation, form = Notation(model), scheme.written(model, run.values)
    if form.denominator is None:
        return _form_lines(run, form, notation)
    name = Namer(model, [*notation.text.values(), *(f.target for f in form.formulas)])("phi")
    last = notation.equation(symbol(name), form.denominator)
    notation.text[STEP], notation.latex[STEP] = name, latex_name(name)
    return [*_form_lines(run, form, notation), last]


def _form_lines(run: Run, form: WrittenForm, notation: Notation) -> list[Line]:
    model, formulas = run.model, form.formulas
    if form.vector:
        count = len(model.variables)
        lines = notation.formulas([Formula(f.target, _inverted(f.expr, count)) for f in formulas])
        if form.jacobian_lapse is not None:
            lines += _jacobian_lines(model, form.jacobian_lapse, notation)
        return [*lines, _vectors(model, notation)]
    lines = [
        _valued(line, formula.expr, run)
        for line, formula in zip(notation.formulas(formulas), formulas, strict=True)
    ]
    lines += [notation.equation(*map(tidy, sides)) for sides in form.equations]
    if any(part.op == "k" for part in walk(formula.expr for formula in formulas)):
        c, h = symbol(K_ARGUMENT), symbol(STEP)
        lines.append(notation.equation(node("call", c, name=K), (1 - exp(-(c * h))) / c))
    return lines


def _vectors(model: Model, notation: Notation) -> Line:
    state = node("call", *map(symbol, model.variables), name="#tuple")
    notation.text["#tuple"], notation.latex["#tuple"] = "", "{}"
    x = symbol(STATE)
    return notation.line(
        "%s = %s, d%s/dt = %s",
        r"%s = %s, \quad \dot{%s} = %s",
        x,
        state if len(state.args) > 1 else state.args[0],
        x,
        slope_at(model, x, ZERO),
    )


def _inverted(expr: Expr, count: int) -> Expr:
    """c·solve(A, b) as papers write it: c A⁻¹ b, or c b/A for a single variable."""

    def combine(part: Expr, args: list[Expr]) -> Expr:
        if part.op != "mul" or args[1].op != "solve":
            return rebuilt(part, args)
        factor, (matrix, vector) = args[0], args[1].args
        if count > 1:
            return factor * matrix**-1 * vector
        return factor * vector / substitute([matrix], {IDENTITY: ONE})[0]

    return fold([expr], combine)[0]


def _jacobian_lines(model: Model, lapse: Expr, notation: Notation) -> list[Line]:
    """A line for each entry of the Jacobian that is not 0, at time t + `lapse`."""
    count, matrix, lines = len(model.variables), symbol(JACOBIAN), []
    entries = substitute(jacobian(model.equations, model.variables), {TIME: symbol(TIME) + lapse})
    for place, entry in enumerate(entries):
        row, column = (index + 1 for index in divmod(place, count))
        if count == 1:
            lines.append(notation.equation(matrix, tidy(entry)))
        elif entry is not ZERO:
            forms = (f"%s[{row},{column}] = %s", f"{{%s}}_{{{row},{column}}} = %s")
            lines.append(notation.line(*forms, matrix, tidy(entry)))
    return lines


def model_section(model: Model) -> Section:
    return Section("The map" if model.is_map else "The ODE", model_lines(model))


def derive(run: Run, scheme: Scheme) -> list[Section]:
    """The whole derivation. Raises SchemeError where the scheme has no map for the model."""
    model = run.model
    if model.is_map:
        return [model_section(model)]
    title = f"{scheme.title} map (a prime marks the value one step later)"
    title += ", solved at each step by Newton's method" * scheme.is_implicit
    mapped = Section(title, map_lines(run, scheme))
    terms = Section("Each equation as rate·N + gains − losses·N", term_lines(run, scheme))
    return [model_section(model), terms, mapped]


def as_text(sections: list[Section]) -> str:
    return "\n".join(
        f"{section.title}\n" + "".join(f"  {line.text}\n" for line in section.lines)
        for section in sections
    )


def as_latex(sections: list[Section]) -> str:
    """An `align*` of the amsmath package for each section."""
    blocks = []
    for section in sections:
        rows = (
            re.sub(r" (=|>|\\approx|\\mapsto) ", r" &\1 ", line.latex, count=1)
            for line in section.lines
        )
        body = " \\\\\n".join(f"  {row}" for row in rows)
        aligned = f"\\begin{{align*}}\n{body}\n\\end{{align*}}\n" * bool(body)
        blocks.append(f"% {section.title}\n{aligned}")
    return "\n".join(blocks)
