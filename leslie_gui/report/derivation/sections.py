"""A model, what a scheme finds in it and the resulting map, as a Document of equations.

The LaTeX of each formula is also fit for matplotlib's mathtext, which sets it in the window.
"""

from leslie_gui.core.models.model import Model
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
from leslie_gui.report.document import Document, Equations, Section
from leslie_gui.report.inline import Math


class Notation:
    """How a model's symbols, and those that a scheme brings, are spelt in text and in LaTeX."""

    def __init__(self, model: Model) -> None:
        self.text = own_names(model)
        self.latex = {key: latex_name(name) for key, name in self.text.items()}
        if self.text[STEP] == "dt":
            self.latex[STEP] = r"{\Delta t}"
        if len(model.variables) > 1:
            for key in (STATE, SLOPE, *STAGES):  # Vectors are bold.
                self.latex[key] = rf"\mathbf{{{self.latex[key][0]}}}{self.latex[key][1:]}"
        if "e" in (*model.parameters, *model.variables):
            self.latex["#exp"] = r"\exp"  # A power of e would be read as one of the model's e.
        for name in (*model.variables, STATE):
            text, latex = self.text.get(name, name), self.latex.get(name) or latex_name(name)
            self.rename(later(name), later(text), rf"{latex}^{{\prime}}")

    def rename(self, key: str, text: str, latex: str) -> None:
        """From now on, spell the symbol or function `key` so."""
        self.text[key] = text
        self.latex[key] = latex

    def written(self, expr: Expr) -> Math:
        return Math(to_text(expr, self.text), to_latex(expr, self.latex))

    def line(self, text: str, latex: str, *exprs: Expr) -> Math:
        """Put expressions in place of the %s in a text and in its LaTeX."""
        parts = [self.written(expr) for expr in exprs]
        return Math(text % tuple(p.text for p in parts), latex % tuple(p.latex for p in parts))

    def equation(self, left: Expr, right: Expr) -> Math:
        return self.line("%s = %s", "%s = %s", left, right)

    def formulas(self, formulas: list[Formula]) -> list[Math]:
        return [self.equation(symbol(formula.target), formula.expr) for formula in formulas]


def model_lines(model: Model) -> list[Math]:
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


def term_lines(run: Run, scheme: Scheme) -> list[Math]:
    """Each species' rate, gains and losses, and any terms of the scheme's own."""
    model, values = run.model, run.values
    notation, lines = Notation(model), []
    for name in model.variables:
        part = model.split(name, values)
        terms = {"rate": part.linear, "gains": part.gains, "losses": part.losses}
        terms |= scheme.own_terms(model, name, values)
        for word, expr in terms.items():
            upright = word.replace(" ", r"\ ")
            forms = (f"{word} of %s = %s", rf"\mathrm{{{upright}\ of}}\ %s = %s")
            lines.append(_valued(notation.line(*forms, symbol(name), tidy(expr)), expr, run))
    return lines


def _valued(line: Math, expr: Expr, run: Run) -> Math:
    """The line, with its numerical value appended if it is a constant that holds a supremum."""
    is_constant = expr.symbols <= {*run.parameters, "pi"}
    if not is_constant or all(part.op != "sup" for part in walk([expr])):
        return line
    value = float(evaluate(stable_forms([expr], ()), run.values)[0])
    return Math(f"{line.text} = {value:.6g}", rf"{line.latex} \approx \mathrm{{{value:.4g}}}")


def map_lines(run: Run, scheme: Scheme) -> list[Math]:
    """The scheme's map at the run's values. Raises SchemeError where there is none."""
    model = run.model
    notation, form = Notation(model), scheme.written(model, run.values)
    if form.denominator is None:
        return _form_lines(run, form, notation)
    name = Namer(model, [*notation.text.values(), *(f.target for f in form.formulas)])("phi")
    definition = notation.equation(symbol(name), form.denominator)
    notation.rename(STEP, name, latex_name(name))
    return [*_form_lines(run, form, notation), definition]


def _form_lines(run: Run, form: WrittenForm, notation: Notation) -> list[Math]:
    """The formulas of a scheme's written form, then the definitions of the symbols in them."""
    model, formulas = run.model, form.formulas
    if form.vector:
        count = len(model.variables)
        lines = notation.formulas([Formula(f.target, _inverted(f.expr, count)) for f in formulas])
        if form.jacobian_lapse is not None:
            lines += _jacobian_lines(model, form.jacobian_lapse, notation)
        return [*lines, _vector_definition(model, notation)]
    lines = [
        _valued(line, formula.expr, run)
        for line, formula in zip(notation.formulas(formulas), formulas, strict=True)
    ]
    lines += [notation.equation(*map(tidy, sides)) for sides in form.equations]
    if any(part.op == "k" for part in walk(formula.expr for formula in formulas)):
        c, h = symbol(K_ARGUMENT), symbol(STEP)
        lines.append(notation.equation(node("call", c, name=K), (1 - exp(-(c * h))) / c))
    return lines


def _vector_definition(model: Model, notation: Notation) -> Math:
    """As in "x = (H, P), dx/dt = f(x)"."""
    state = node("call", *map(symbol, model.variables), name="#tuple")
    notation.rename("#tuple", "", "{}")  # A tuple is a call of a function with no name.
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
    """The expression with c·solve(A, b) as papers write it: c A⁻¹ b, or c b/A for one variable."""

    def combine(part: Expr, args: list[Expr]) -> Expr:
        if part.op != "mul" or args[1].op != "solve":
            return rebuilt(part, args)
        factor, (matrix, vector) = args[0], args[1].args
        if count > 1:
            return factor * matrix**-1 * vector
        return factor * vector / substitute([matrix], {IDENTITY: ONE})[0]

    return fold([expr], combine)[0]


def _jacobian_lines(model: Model, lapse: Expr, notation: Notation) -> list[Math]:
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
    return Section([Equations(model_lines(model))], "The map" if model.is_map else "The ODE")


def derive(run: Run, scheme: Scheme) -> Document:
    """Three sections: the model, its terms and the scheme's map. A map has only the first.

    Raises SchemeError where the scheme has no map for the model.
    """
    model = run.model
    if model.is_map:
        return Document([model_section(model)])
    map_title = f"{scheme.title} map (a prime marks the value one step later)"
    if scheme.is_implicit:
        map_title += ", solved at each step by Newton's method"
    mapped = Section([Equations(map_lines(run, scheme))], map_title)
    terms_title = "Each equation as rate·N + gains − losses·N"
    terms = Section([Equations(term_lines(run, scheme))], terms_title)
    return Document([model_section(model), terms, mapped])


def equations_of(section: Section) -> list[Math]:
    """All the formulas of a section, for a widget that sets them itself."""
    blocks = (block for block in section.blocks if isinstance(block, Equations))
    return [line for block in blocks for line in block.lines]
