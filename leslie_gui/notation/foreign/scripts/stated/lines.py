"""Writing a stated model as lines of text: its equations, and then the values that they need.

`read_stated` takes a script's tree, and gives the text and its notes:

    r = 2; unused = 3; NDSolve[{x'[t] == r x[t], x[0] == 1}, x, {t, 0, 9}]
        →   dx/dt = r*x
            x(0) = 1
            r = 2
"""

from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import Expr, walk
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.stated.collecting import Sides, StatedModel, collect
from leslie_gui.notation.foreign.scripts.stated.formulas import Formulas
from leslie_gui.notation.foreign.scripts.stated.terms import Derivatives, is_subscript, name_of
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node


def read_stated(script: Node, language: Language) -> tuple[str, list[Note]]:
    """The left sides stay as the script has them, so they may still have to be solved for."""
    derivatives = Derivatives(script)
    model = collect(script, derivatives, language)
    formulas = Formulas(model, derivatives, language)
    rights = [formulas.of(equation.right) for equation in model.equations]
    lefts = [formulas.of(equation.left) for equation in model.equations]
    lines = [f"{to_text(a)} = {to_text(b)}" for a, b in zip(lefts, rights, strict=True)]
    value_lines, notes = _values_needed_by([*lefts, *rights], model, formulas)
    return "\n".join(dict.fromkeys(lines + value_lines)) + "\n", model.notes + notes


def _values_needed_by(
    sides: list[Expr], model: StatedModel, formulas: Formulas
) -> tuple[list[str], list[Note]]:
    """A line for each name in `sides` that has a value, for each name in those values, and so on.

    There is a note for each name that the script also gives some other number.
    """
    lines, notes = [], []
    names = [*dict.fromkeys(part.name for part in walk(sides)), *sorted(model.variables)]
    for name in names:  # which grows on the way
        chosen = _chosen_value(name, model)
        if chosen is None:
            continue
        formula = formulas.of(chosen.right)
        numbers = (x.right for x in model.values.get(name, []) if x.right.kind is Kind.NUMBER)
        if any(formulas.of(other) is not formula for other in numbers):
            text = f"{name} has several values, of which {to_text(formula)} is taken."
            notes.append(Note(NoteKind.ASSUMPTION, text, chosen.right.place))
        lines.append(f"{_left_side(name, chosen.left, model)} = {to_text(formula)}")
        names += [part.name for part in walk([formula]) if part.name not in names]
    return lines, notes


def _chosen_value(name: str, model: StatedModel) -> Sides | None:
    """Its override; or else its last value before the first equation; or else its first value."""
    if name in model.overrides:
        return model.overrides[name]
    values = model.values.get(name)
    if not values:
        return None
    first_equation = model.equations[0].left.start
    earlier = [value for value in values if value.left.start < first_equation]
    return earlier[-1] if earlier else values[0]


def _left_side(name: str, left: Node, model: StatedModel) -> str:
    """x(0) for a variable, whose value is its start; f(a, b) for a function; or just the name."""
    if name in model.variables:
        return f"{name}(0)"
    arguments = "" if is_subscript(left) else ", ".join(map(name_of, left.parts[1:]))
    return f"{name}({arguments})" if arguments else name
