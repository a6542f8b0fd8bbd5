"""The rule for `for`. It takes a FOR and a Scope, and follows the loop in one of three ways.

Which one depends on where the loop stands, and on what it holds:

    within the model or a map    for (i in 1:3) dy[i] <- …       every turn is written out
    a survey                     for (r in rs) ode(…)            its first turn
    any other loop               for (i in 1:99) N[i + 1] <- …   as a map
"""

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.symbolic.expression import Expr, number
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Range, Value, Vector
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.foreign.scripts.syntax.queries import assigned_names, jumps, names_in
from leslie_gui.notation.foreign.scripts.systems.maps import Maps
from leslie_gui.notation.foreign.scripts.systems.solvers import Solvers, solver_calls
from leslie_gui.notation.foreign.scripts.systems.system import System
from leslie_gui.notation.statements import NotationError

_MAX_WRITTEN_TURNS = MAX_VARIABLES  # enough for a loop over the variables of the largest model


class Loops:
    def __init__(
        self,
        evaluator: Evaluator,
        quantities: Quantities,
        maps: Maps,
        solvers: Solvers,
        notes: list[Note],
    ) -> None:
        self._evaluator = evaluator
        self._quantities = quantities
        self._maps = maps
        self._solvers = solvers
        self._notes = notes

    def loop(self, node: Node, scope: Scope) -> Value:
        """Follow the loop. Unless it is written out, what it assigns to is an error after it."""
        counter, range_node, body = node.parts
        turns = self._evaluator.attempt(range_node, scope)
        first, last = self._ends(turns)
        if scope.in_model or scope.in_map:
            self._write_out(node, first, last, scope)
            return None
        self._note_lost_changes(node)
        if _is_survey(body):
            self._follow_first_turn(node, turns, scope)
        else:
            self._maps.iterate(counter.text, first, body, scope)
        error = NotationError("What a loop leaves cannot be read.", node.start, range_node.end)
        scope.names.update(dict.fromkeys(assigned_names(body), error))
        return None

    def _follow_first_turn(self, loop: Node, turns: Value, scope: Scope) -> None:
        """Follow a survey with its counter as a parameter, which has its first value if known."""
        counter, _, body = loop.parts
        first = self._first_value(turns)
        scope.names[counter.text] = self._quantities.new(counter.text, first).symbol
        solved, iterated = len(self._solvers.runs), len(self._maps.runs)
        self._evaluator.attempt(body, scope)
        if first is None:
            return
        text = f"The script runs once for each {counter.text}. This is its first run."
        for run in (*self._solvers.runs[solved:], *self._maps.runs[iterated:]):
            if isinstance(run, System):
                run.notes.append(Note(NoteKind.ASSUMPTION, text, counter.place))

    def _first_value(self, turns: Value) -> Expr | None:
        """The counter's first value, if that comes to a number."""
        first = turns.first if isinstance(turns, Range) else None
        if isinstance(turns, Vector):
            first = turns.item(0)
        value = self._quantities.number(first)
        return None if value is None else number(value)

    def _ends(self, turns: Value) -> tuple[int | None, int | None]:
        """The counter's first and last values, each if it is known and the counter goes up by 1."""
        if not isinstance(turns, Range) or not turns.by_one:
            return None, None
        return self._quantities.integer(turns.first), self._quantities.integer(turns.last)

    def _write_out(self, loop: Node, first: int | None, last: int | None, scope: Scope) -> None:
        counter, range_node, body = loop.parts
        if first is None or last is None or last - first + 1 > _MAX_WRITTEN_TURNS or jumps(body):
            error = range_node.error(
                "This loop within the model cannot be read: it needs a small, fixed number of "
                "turns. Write out its turns, or paste it without the loop around it."
            )
            scope.names.update(dict.fromkeys(assigned_names(body), error))
            raise error
        for turn in range(first, last + 1):
            scope.names[counter.text] = number(turn)
            self._evaluator.value(body, scope)

    def _note_lost_changes(self, loop: Node) -> None:
        """Say so if the loop changes something between a solver's runs, as a harvest would."""
        body = loop.parts[2]
        runs = solver_calls(body)
        if runs and _links_runs(body, runs):
            text = "What the script changes between its runs is left out."
            self._notes.append(Note(NoteKind.LEFT_OUT, text, loop.place))


def _is_survey(body: Node) -> bool:
    """Whether each turn is a run of its own: of a solver, or of inner loops that start afresh."""
    if solver_calls(body):
        return True
    inner_loops = body.find(Kind.FOR)
    return bool(inner_loops) and not _links_runs(body, inner_loops)


def _links_runs(body: Node, runs: list[Node]) -> bool:
    """Whether a loop's own assignments hand something on from one turn's `runs` to the next's.

    The runs are solver calls or inner loops within the `body`. An assignment outside them links
    them if it sets a name that they depend on, and that this turn has not yet set afresh, and
    either comes after the first run, or reads that name's old value or one that a run sets.
    """
    assignments = [
        assignment
        for assignment in body.find(Kind.ASSIGN)
        if not any(run.start <= assignment.start < run.end for run in runs)
    ]
    inputs = _inputs_of_runs(runs, assignments)
    set_by_runs = {name for run in runs for name in assigned_names(run)}
    set_afresh: set[str] = set()
    for assignment in assignments:
        targets = (set(assigned_names(assignment)) & inputs) - set_afresh
        if not targets:
            continue
        left_by_last_turn = (targets | set_by_runs) - set_afresh
        is_update = assignment.text not in ("=", "<-")  # as += is, which reads its target
        reads_last_turn = is_update or names_in(assignment.parts[1]) & left_by_last_turn
        if reads_last_turn or assignment.start > runs[0].start:
            return True
        set_afresh |= targets
    return False


def _inputs_of_runs(runs: list[Node], assignments: list[Node]) -> set[str]:
    """The names within the `runs`, and those from which the `assignments` compute such names."""
    inputs = {name for run in runs for name in names_in(run)}
    sources: dict[str, set[str]] = {}
    for assignment in assignments:
        for name in assigned_names(assignment):
            sources.setdefault(name, set()).update(names_in(assignment.parts[1]))
    waiting = list(inputs)
    while waiting:  # each name comes once
        found = sources.get(waiting.pop(), set()) - inputs
        inputs |= found
        waiting += found
    return inputs
