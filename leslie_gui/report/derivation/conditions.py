"""The equilibria, the Jacobian and the conditions for stability, as a Document."""

from collections.abc import Iterator

from leslie_gui.analysis.conditions.finding import (
    MAX_EQUILIBRIA,
    MAX_VARIABLES,
    AtEquilibrium,
    Conditions,
    Obstacle,
    Quantity,
)
from leslie_gui.analysis.conditions.inequalities import (
    DETERMINANT,
    MAX_ORDER,
    MINORS,
    TRACE,
    entry,
    invariants,
)
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.formulas import tidy
from leslie_gui.core.symbolic.expression import ONE, Expr, fold, rebuilt
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.report.derivation.sections import Notation
from leslie_gui.report.document import Document, Equations, Paragraph, Section
from leslie_gui.report.inline import Math
from leslie_gui.report.numbers import number, state_text
from leslie_gui.report.stability.planes import sizes_of
from leslie_gui.report.stability.sentences import no_equilibria

_DIGITS = 6
# It stands for the star of x* until the stars of products have become dots.
_STAR = "\N{ASTERISK OPERATOR}"
_INVARIANTS = {TRACE: "tr", MINORS: "minors", DETERMINANT: "det"}
_OUTCOMES = {"stable": "stable", "unstable": "unstable", "neutral": "on the boundary"}


def conditions_document(
    conditions: Conditions | Obstacle, model: Model, scheme: Scheme
) -> Document:
    """The general Jacobian, a section for each equilibrium, and remarks on what is left out."""
    if conditions is Obstacle.TOO_MANY_VARIABLES:
        return Document([_remark(f"Formulas are written for up to {MAX_VARIABLES} variables.")])
    if conditions is Obstacle.NO_EQUILIBRIUM:
        return Document([_remark(no_equilibria(model))])
    subject, sections, n = _subject(model, scheme), [], len(conditions.coordinates)
    if conditions.totals:
        lines = list(map(_JacobianNotation(model, n, starred=False).with_value, conditions.totals))
        sections.append(Section([Equations(lines)], "Conserved by the model, from the first start"))
    if conditions.jacobian:
        notation = _JacobianNotation(model, n, starred=False)
        lines = [notation.equation(entry(i), slope) for i, slope in enumerate(conditions.jacobian)]
        title = f"The Jacobian of {subject}"
        if n < len(model.variables):
            title += f", in {in_words(conditions.coordinates)}"
        sections.append(Section([Equations(lines)], title))
    sections += [_section(at, model, subject, conditions) for at in conditions.equilibria]
    return Document([*sections, _remark(" ".join(_caveats(conditions, model)))])


def _subject(model: Model, scheme: Scheme) -> str:
    if scheme.is_flow:
        return "the ODE"
    return "the map" if model.is_map else f"{scheme.title}'s map"


def _remark(text: str) -> Section:
    return Section([Paragraph(text, wrap=False)])


def _caveats(conditions: Conditions, model: Model) -> Iterator[str]:
    n = len(conditions.coordinates)
    if n < len(model.variables) and not conditions.jacobian:
        yield f"J is in {in_words(conditions.coordinates)} alone."
    if MINORS in invariants(n):
        yield "minors is the sum of J's principal minors of size 2."
    if n > MAX_ORDER:
        yield "Inequalities are written for up to three variables."
    if not conditions.finished:
        yield "SymPy did not finish, so some formulas may have shorter forms."
    if conditions.has_more:
        yield f"Only the first {MAX_EQUILIBRIA} equilibria are shown."
    if conditions.has_singular:
        yield "An equilibrium with no Jacobian is left out."
    yield "The formulas hold while the parameters keep their signs, and each test its outcome."


def _section(at: AtEquilibrium, model: Model, subject: str, conditions: Conditions) -> Section:
    title = f"At the equilibrium {state_text([*sizes_of(model, at.point).values()])}"
    if not at.point.isolated:
        title += ", one of a line"
    if not at.has_jacobian:
        return _remark(f"{title}, {subject} does not rest or has no Jacobian.")
    if at.stability:
        rule = "Jury's conditions" if conditions.is_map else "the Routh–Hurwitz conditions"
        title += f", {subject} is {_OUTCOMES[at.stability]} by {rule}"
    notation = _JacobianNotation(model, len(conditions.coordinates), starred=True)
    lines = [*map(notation.with_value, at.quantities), *map(notation.inequality, at.inequalities)]
    return Section([Equations(lines)], title)


class _JacobianNotation(Notation):
    """A model's notation with J[1,2], tr and det, and if `starred` x* for an equilibrium's x.

    The Jacobian is n × n. Text writes products with a dot, since the star is taken.
    """

    def __init__(self, model: Model, n: int, starred: bool) -> None:
        super().__init__(model)
        if starred:
            for name in model.variables:
                self.rename(name, name + _STAR, f"{{{latex_name(name)}^{{*}}}}")
        if n == 1:
            self.rename(entry(0).name, "J", "J")
        else:
            for index in range(n * n):
                place = f"{index // n + 1},{index % n + 1}"
                self.rename(entry(index).name, f"J[{place}]", f"J_{{{place}}}")
        for key, word in _INVARIANTS.items():
            self.rename(key, word, rf"\mathrm{{{word}}}")

    def written(self, expr: Expr) -> Math:
        line = super().written(tidy(_positive_first(expr)))
        return Math(line.text.replace("*", "·").replace(_STAR, "*"), line.latex)

    def with_value(self, quantity: Quantity) -> Math:
        """As in "tr = -r ≈ −0.5". The value is left off if the formula is a number."""
        line = self._with_formula(quantity)
        if quantity.formula is not None and not quantity.formula.symbols:
            return line
        value = number(quantity.value, _DIGITS)
        return Math(f"{line.text} ≈ {value.text}", rf"{line.latex} \approx {value.latex}")

    def inequality(self, side: Quantity) -> Math:
        """As in "1 + J = 2 - r·h > 0: true (it is 1.5)"."""
        line, value = self._with_formula(side), number(side.value, _DIGITS)
        truth = "true" if side.value > 0 else "false"
        return Math(
            f"{line.text} > 0: {truth} (it is {value.text})",
            rf"{line.latex} > 0 \quad \mathbf{{{truth}}}\ ({value.latex})",
        )

    def _with_formula(self, quantity: Quantity) -> Math:
        if quantity.formula is None:
            return self.written(quantity.name)
        return self.equation(quantity.name, quantity.formula)


def _positive_first(expr: Expr) -> Expr:
    """The expression with a − b for −b + a, and −(1 − e^(−u)) for e^(−u) − 1.

    Products are built again by Expr's operators, which take the signs out of them.
    """

    def combine(part: Expr, args: list[Expr]) -> Expr:
        match part.op:
            case "neg":
                return -args[0]
            case "mul":
                return args[0] * args[1]
            case "div":
                return args[0] / args[1]
            case "add":
                return _sum(args[0], args[1])
            case "sub":
                return _sum(args[0], -args[1])
        return rebuilt(part, args)

    return fold([expr], combine)[0]


def _sum(a: Expr, b: Expr) -> Expr:
    if a.op == "neg" and b.op != "neg":
        a, b = b, a
    is_decay = a.op == "exp" and a.args[0].op == "neg"
    return -(ONE - a) if is_decay and b is -ONE else a + b
