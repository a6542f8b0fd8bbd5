"""Putting together the parts that follow a script, with the table of which evaluates what.

`new_interpreter` takes a language, and gives the parts that are needed from outside:

    interpreter = new_interpreter(R)
    interpreter.evaluator.value(parse("r <- 2", R), interpreter.top)
    interpreter.quantities.number(interpreter.top.names["r"])      # 2.0

Each part is handed just the parts that it uses. Only `choice`, which drives them, has the whole.
"""

from dataclasses import dataclass

from leslie_gui.core.notes import Note
from leslie_gui.notation.foreign.scripts.evaluation.assignments import Assignments
from leslie_gui.notation.foreign.scripts.evaluation.budget import Budget
from leslie_gui.notation.foreign.scripts.evaluation.built_ins import BuiltIns
from leslie_gui.notation.foreign.scripts.evaluation.calls import Calls
from leslie_gui.notation.foreign.scripts.evaluation.control import Control
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.functions import Functions
from leslie_gui.notation.foreign.scripts.evaluation.indexing import Indexing
from leslie_gui.notation.foreign.scripts.evaluation.methods import Methods
from leslie_gui.notation.foreign.scripts.evaluation.operands import Operands
from leslie_gui.notation.foreign.scripts.evaluation.operators import Operators
from leslie_gui.notation.foreign.scripts.evaluation.quantities import Quantities
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.series import SeriesAccess
from leslie_gui.notation.foreign.scripts.languages import Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind
from leslie_gui.notation.foreign.scripts.systems.bare_lines import BareLines
from leslie_gui.notation.foreign.scripts.systems.lone_functions import LoneFunctions
from leslie_gui.notation.foreign.scripts.systems.loops import Loops
from leslie_gui.notation.foreign.scripts.systems.maps import Maps
from leslie_gui.notation.foreign.scripts.systems.matching import Matcher
from leslie_gui.notation.foreign.scripts.systems.right_sides import RightSides
from leslie_gui.notation.foreign.scripts.systems.solvers import Solvers


@dataclass(frozen=True, kw_only=True)
class Interpreter:
    """The means to follow one script, and what has been gathered from it so far."""

    language: Language
    top: Scope
    quantities: Quantities
    notes: list[Note]
    evaluator: Evaluator
    functions: Functions
    # The four sources of a System.
    solvers: Solvers
    maps: Maps
    lone_functions: LoneFunctions
    bare_lines: BareLines


def new_interpreter(language: Language) -> Interpreter:
    """An interpreter that has seen nothing yet."""
    top = Scope()
    quantities = Quantities(language.first_index)
    notes: list[Note] = []
    budget = Budget()
    evaluator = Evaluator(budget)

    operands = Operands(evaluator, quantities, language)
    operators = Operators(evaluator, quantities, budget, language)
    series = SeriesAccess(evaluator, quantities, language)
    indexing = Indexing(evaluator, quantities, operands, series, language)
    methods = Methods(evaluator, quantities, series, language)
    assignments = Assignments(evaluator, quantities, indexing, series, methods, budget, language)
    control = Control(evaluator, quantities, series, budget)
    functions = Functions(evaluator, quantities, language)

    matcher = Matcher(quantities, language)
    right_sides = RightSides(functions, matcher, quantities, notes, language)
    solvers = Solvers(right_sides, quantities, top.names, notes, language)
    maps = Maps(evaluator, quantities, series, language)
    loops = Loops(evaluator, quantities, maps, solvers, notes)
    calls = Calls(
        evaluator=evaluator,
        operands=operands,
        indexing=indexing,
        methods=methods,
        functions=functions,
        built_ins=BuiltIns(quantities, budget, language),
        solver_hook=solvers.notice_call,
        language=language,
    )

    # A node of any other kind, such as a MATRIX, cannot be read.
    evaluator.rules = {
        Kind.NUMBER: operands.number,
        Kind.STRING: operands.string,
        Kind.NAME: operands.name,
        Kind.BRACKETS: operands.content,
        Kind.PRIME: operands.content,
        Kind.SPREAD: operands.content,
        Kind.KEYWORD: operands.content,
        Kind.LIST: operands.nested_list,
        Kind.VECTOR: operands.flat_vector,
        Kind.FUNCTION: operands.function,
        Kind.PREFIX: operators.prefix,
        Kind.OPERATION: operators.infix,
        Kind.COMPARISON: operators.infix,
        Kind.CHAIN: operators.chain,
        Kind.FIELD: indexing.field,
        Kind.INDEX: indexing.index,
        Kind.CALL: calls.call,
        Kind.ASSIGN: assignments.assign,
        Kind.UNPACK: assignments.unpack,
        Kind.BLOCK: control.block,
        Kind.IF: control.choice,
        Kind.RETURN: control.returned,
        Kind.UNREAD: control.unread,
        Kind.FOR: loops.loop,
    }
    return Interpreter(
        language=language,
        top=top,
        quantities=quantities,
        notes=notes,
        evaluator=evaluator,
        functions=functions,
        solvers=solvers,
        maps=maps,
        lone_functions=LoneFunctions(evaluator, right_sides, quantities, language),
        bare_lines=BareLines(matcher, quantities),
    )
