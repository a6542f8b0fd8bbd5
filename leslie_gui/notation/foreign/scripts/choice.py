"""Deciding which part of a script is the model.

`find_system` takes a script's tree, follows it, and gives the first of these that there is:

    1. the first call of a solver      ode(start, times, f, parms)
    2. the first loop that is a map    for (i in 1:99) N[i + 1] <- r * N[i]
    3. a function                      f <- function(t, N, r) list(r * N)
    4. bare lines                      dN <- r * N

If the first call of a solver cannot be read, that is the error. If the first loop cannot, it may
have been about something else, so 3 and 4 are tried.
"""

from collections.abc import Iterable
from dataclasses import replace

from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Value, Vector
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
_USUAL_COUNTERS = ("i", "j", "k", "n", "t")


def find_system(script: Node, interpreter: Interpreter) -> System:
    """The script's model. The notes on it are added to those of the `interpreter`."""
    _refuse_symbolic_equations(script)
    interpreter.notes.extend(_notes_on_options(script))
    _follow_top_level(script, interpreter)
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


def _refuse_symbolic_equations(script: Node) -> None:
    """Raise an error if the script has an equation such as MATLAB's diff(N, t) == r*N."""
    for comparison in script.find(Kind.COMPARISON):
        if comparison.parts[0].callee == "diff":
            raise comparison.error("A symbolic equation cannot be read. Write it as dN/dt = ….")


def _notes_on_options(script: Node) -> list[Note]:
    """A note for each keyword or string, anywhere in the script, that names such an option."""
    return [
        Note(NoteKind.LEFT_OUT, f"The solver's option {node.text} is left out.", node.place)
        for node in script.walk()
        if node.kind in (Kind.KEYWORD, Kind.STRING) and node.text.lower() in _UNSUPPORTED_OPTIONS
    ]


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
