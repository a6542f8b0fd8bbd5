"""Writing a SelectedModel in the editor's notation.

`write` gives up to four paragraphs:

    dN/dt = growth*N        the equations, and the named formulas
    growth = r*(1 - N)

    r = 2                   the parameters

    N(0) = -5               the starts

    signed: yes             if a start is negative
"""

import re

from leslie_gui.core.errors import MAX_EXPRESSION_LENGTH, InputError
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.symbolic.expression import TIME, Expr
from leslie_gui.core.symbolic.parser import BUILT_IN
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.tokens import normal_name
from leslie_gui.notation.foreign.scripts.evaluation.values import Quantity, is_constant
from leslie_gui.notation.foreign.scripts.output.selection import SelectedModel
from leslie_gui.notation.foreign.scripts.systems.system import Dynamics, Lag

_MAX_NAME_LENGTH = 90  # characters; leaves room for a suffix within the notation's own limit


def write(model: SelectedModel, dynamics: Dynamics) -> str:
    """The model's text. Named formulas and parameters come in the script's order."""
    system = model.system
    names = _unique_names(model)
    in_equations = _spellings(names, system.lags, "{}(t-{})")
    in_starts = _spellings(names, system.lags, "{}(-{})")
    in_starts |= {variable.symbol.name: f"{names[variable]}(0)" for variable in system.variables}

    left_side = "d{}/dt" if dynamics is Dynamics.ODE else "{}(t+1)"
    equations = [
        _line(left_side.format(names[variable]), right_side, in_equations)
        for variable, right_side in zip(system.variables, model.right_sides, strict=True)
    ]
    parameters: list[str] = []
    for quantity in sorted(model.definitions, key=lambda quantity: quantity.serial):
        if value := model.definitions[quantity]:
            paragraph = parameters if is_constant(value) else equations
            paragraph.append(_line(names[quantity], value, in_equations))
    starts = [
        _line(in_starts[state.symbol.name], start, in_starts)
        for state, start in model.starts.items()
    ]
    properties = ["signed: yes"] if model.has_negative_start else []
    paragraphs = (equations, parameters, starts, properties)
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def notes_on_start(model: SelectedModel) -> list[Note]:
    """Notes on starts that were not read, and on a first time other than 0 where time matters."""
    notes = [
        Note(NoteKind.PARTIAL, f"The start of {x.name} could not be read.", Place(name=x.name))
        for x in model.system.variables
        if x.has_unread_start and x not in model.starts
    ]
    formulas = [*model.right_sides, *(x.value for x in model.definitions if x.value)]
    first_time = model.system.first_time
    if first_time != 0 and any(TIME in formula.symbols for formula in formulas):
        theirs = "may be another" if first_time is None else f"is t = {first_time:g}"
        text = f"The start here is at t = 0, and the script's {theirs}."
        notes.append(Note(NoteKind.ASSUMPTION, text))
    return notes


def _unique_names(model: SelectedModel) -> dict[Quantity, str]:
    """A name that the notation allows for each variable and definition: r, then r_2, r_3, ….

    The variables choose first, and made-up names last.
    """
    names = {}
    taken = {TIME, "pi", *BUILT_IN}
    definitions = sorted(model.definitions, key=lambda quantity: quantity.provisional)
    for quantity in (*model.system.variables, *definitions):
        name = plain = re.sub(r"\W", "_", normal_name(quantity.name))[:_MAX_NAME_LENGTH]
        suffix = 2
        while name in taken:
            name = f"{plain}_{suffix}"
            suffix += 1
        taken.add(name)
        names[quantity] = name
    return names


def _spellings(
    names: dict[Quantity, str], lags: dict[Quantity, Lag], lag_form: str
) -> dict[str, str]:
    """How to write each symbol. `lag_form` is filled with a lag's variable and its steps."""
    spellings = {quantity.symbol.name: name for quantity, name in names.items()}
    for quantity, lag in lags.items():
        spellings[quantity.symbol.name] = lag_form.format(names[lag.variable], lag.steps)
    return spellings


def _line(left_side: str, formula: Expr, spellings: dict[str, str]) -> str:
    if formula.size > MAX_EXPRESSION_LENGTH:
        raise InputError("A formula is too long once its functions are written out.")
    return f"{left_side} = {to_text(formula, spellings)}"
