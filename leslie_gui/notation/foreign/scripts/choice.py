"""Deciding which part of a script is the model.

`find_system` takes a script's tree, follows it, and gives the first of these that there is:

    1. the first call of a solver      ode(start, times, f, parms)
    2. the first loop that is a map    for (i in 1:99) N[i + 1] <- r * N[i]
    3. a function                      f <- function(t, N, r) list(r * N)
    4. bare lines                      dN <- r * N

If the first call of a solver cannot be read, that is the error. If the first loop cannot, it may
have been about something else, so 3 and 4 are tried.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Quantity, Value, Vector
from leslie_gui.notation.foreign.scripts.interpreter import Interpreter
from leslie_gui.notation.foreign.scripts.languages import MATLAB, R
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.systems.lone_functions import model_candidates
from leslie_gui.notation.foreign.scripts.systems.naming import time_argument
from leslie_gui.notation.foreign.scripts.systems.solvers import is_solver, solver_calls
from leslie_gui.notation.foreign.scripts.systems.system import System
from leslie_gui.notation.statements import NotationError

# Options of solvers that change the solution, in lower case.
_UNSUPPORTED_OPTIONS = ("events", "callback", "forcings", "mass", "mass_matrix", "nonnegative")
# Functions other than solvers whose keywords are such options, or may be handed on as such.
_OPTION_TAKERS = ("odeset", "solve", "init", "remake", "ODEFunction")
_RECORDS = ("list", "dict")
_USUAL_COUNTERS = ("i", "j", "k", "n", "t")


def find_system(script: Node, interpreter: Interpreter) -> System:
    """The script's model. The notes on it are added to those of the `interpreter`."""
    _refuse_other_dialects(script)
    interpreter.notes.extend(_notes_on_options(script))
    _follow_top_level(script, interpreter)
    system = _first_system(script, interpreter)
    _check_variables_are_used(system, script, interpreter)
    return system


def _first_system(script: Node, interpreter: Interpreter) -> System:
    functions = {name: x for name, x in interpreter.top.names.items() if isinstance(x, Function)}
    _follow_drivers(functions.values(), interpreter)

    runs = interpreter.solvers.runs or interpreter.maps.runs
    if len([run for run in runs if isinstance(run, System)]) > 1:
        text = "The script solves more than once. This is its first run."
        interpreter.notes.append(Note(NoteKind.ASSUMPTION, text))
    failure = None
    if runs:
        if isinstance(runs[0], System):
            return runs[0]
        failure = runs[0]
        if interpreter.solvers.runs:
            raise failure

    system = _system_without_run(script, functions, interpreter)
    if system is None:
        raise failure or _why_there_is_no_model(script)
    if call := _any_solver_call(script):
        text = "The solver's call could not be read. Check the values and the start."
        interpreter.notes.append(Note(NoteKind.PARTIAL, text, call.place))
    return system


def _check_variables_are_used(system: System, script: Node, interpreter: Interpreter) -> None:
    """If no right side uses a variable, the true variables were probably taken for constants.

    One such equation may be meant, as dN/dt = b is, and so it only gets a note.
    """
    needed = interpreter.quantities.needed(system.right_sides)
    if not {*system.variables, *system.lags}.isdisjoint(needed):
        system.notes += _notes_on_namesakes(system, needed)
        return
    names = [variable.name for variable in system.variables]
    text = f"No right side uses {in_words(names)}, which the script seems to have for its state."
    if len(names) > 1:
        raise script.error(f"{text} Name each rate after its variable, as dN is after N.")
    system.notes.append(Note(NoteKind.POSSIBLE_SLIP, text))


def _notes_on_namesakes(system: System, needed: list[Quantity]) -> list[Note]:
    """A note for each variable I that is not `needed`, while another quantity such as I.host is."""
    others = [x.name for x in needed if x not in system.variables and x not in system.lags]
    return [
        Note(
            NoteKind.POSSIBLE_SLIP,
            f"No right side uses {x.name}, and {other} is no variable. If they are one, "
            "spell them alike.",
        )
        for x in system.variables
        if x not in needed
        for other in others
        if re.match(rf"{re.escape(x.name)}[._](?!next|new)[^\W\d]", other)
    ]


def _refuse_other_dialects(script: Node) -> None:
    """Raise an error for MATLAB's diff(N, t) == r*N, and for odin's deriv(N) <- r*N."""
    for assignment in script.find(Kind.ASSIGN):
        target = assignment.parts[0]
        if assignment.text == "<-" and target.callee in ("deriv", "update"):
            left = "dN/dt" if target.callee == "deriv" else "N(t+1)"
            raise target.error(f"odin's {target.callee}(N) cannot be read. Write {left} = ….")
    for comparison in script.find(Kind.COMPARISON):
        if comparison.parts[0].callee == "diff":
            raise comparison.error("A symbolic equation cannot be read. Write it as dN/dt = ….")


def _notes_on_options(script: Node) -> list[Note]:
    """A note for each such option that the script sets."""
    return [
        Note(NoteKind.LEFT_OUT, f"The solver's option {node.text} is left out.", node.place)
        for call in script.find(Kind.CALL)
        for node in call.parts[1:]
        if node.text.lower() in _UNSUPPORTED_OPTIONS and _is_option(node, call.callee)
    ]


def _is_option(argument: Node, callee: str) -> bool:
    """Whether an argument with an option's name is one, unlike a plot's title or a body's mass."""
    if argument.kind is Kind.STRING:
        return callee == "odeset"
    may_be_handed_on = callee in _RECORDS and argument.text.lower() != "mass"
    takes_options = is_solver(callee) or callee in _OPTION_TAKERS
    return argument.kind is Kind.KEYWORD and (takes_options or may_be_handed_on)


def _follow_top_level(script: Node, interpreter: Interpreter) -> None:
    """Follow the statements. Any like x[i + 1] <- … come last, as the body of a missing loop."""
    evaluator, top = interpreter.evaluator, interpreter.top
    if interpreter.language is MATLAB:  # whose functions stand below their use
        for definition in script.find(Kind.FUNCTION):
            if definition.text:
                evaluator.value(definition, top)
    steps = tuple(statement for statement in script.parts if _counter_of_step(statement))
    others = tuple(statement for statement in script.parts if not _counter_of_step(statement))
    evaluator.value(replace(script, parts=others), top)
    if steps:
        body = replace(script, parts=steps)
        interpreter.maps.iterate(_counter_of_step(steps[0]), None, body, top)


def _counter_of_step(statement: Node) -> str:
    """The i of x[i + 1] <- …; "" if it is no assignment at an index with a usual counter."""
    if statement.kind is not Kind.ASSIGN:
        return ""
    target = statement.parts[0]
    if target.kind not in (Kind.INDEX, Kind.CALL) or len(target.parts) != 2:
        return ""
    names = (name.text for name in target.parts[1].find(Kind.NAME))
    return next((name for name in names if name in _USUAL_COUNTERS), "")


def _follow_drivers(functions: Iterable[Function], interpreter: Interpreter) -> None:
    """Until there is a run, call each function like main() with no arguments.

    Such a function has a loop or calls a solver, and does not take the time as a model would.
    """
    for function in functions:
        if interpreter.solvers.runs or interpreter.maps.runs:
            return
        runs_something = function.definition.find(Kind.FOR) or solver_calls(function.definition)
        if runs_something and not time_argument(function):
            interpreter.functions.call(function, Vector(()), interpreter.top)


def _system_without_run(
    script: Node, functions: dict[str, Function], interpreter: Interpreter
) -> System | None:
    """The system of a lone function, or of bare lines, if there is either.

    Where there are both, a function that takes the time is the model, and any other is a helper.
    """
    top, bare_lines = interpreter.top, interpreter.bare_lines
    candidates = model_candidates(functions)
    if not any(map(time_argument, candidates.values())) and bare_lines.has_rates(top):
        return bare_lines.system(script, top)
    if interpreter.language is R:
        top = replace(top, fields=_named_items(top))
    if not candidates:
        return bare_lines.system(script, top)
    name, function = next(iter(candidates.items()))
    if len(candidates) > 1:
        raise function.header.error(
            f"Which is the model: {in_words(candidates)}? Paste only that, or its solver too."
        )
    return interpreter.lone_functions.system(name, function, top)


def _named_items(top: Scope) -> dict[str, Value]:
    """The named items of all the vectors in `top`. Of two with one name, the earlier vector's."""
    vectors = [value for value in top.names.values() if isinstance(value, Vector)]
    return {key: item for vector in reversed(vectors) for key, item in vector.named_items() if key}


def _any_solver_call(script: Node) -> Node | None:
    """The first call of a solver, even if it is in a statement that could not be parsed."""
    for node in script.walk():
        if is_solver(node.text if node.kind is Kind.CALLEE else node.callee):
            return node
    return None


def _why_there_is_no_model(script: Node) -> NotationError:
    """The error of the first statement that could not be parsed, which may be the model."""
    if unread := script.find(Kind.UNREAD):
        return unread[0].error(unread[0].text)
    return script.error(
        "There is no equation: no solver, no loop over steps, and no name such as dN."
    )
