"""The rule for f(…), which finds out what f is and hands the call to the part that can follow it.

It takes a CALL and a Scope, and gives a Value:

    xs.append(2), p.copy()   →  methods
    growth(N)                →  functions, if the script defines it
    y(2)                     →  indexing, in MATLAB
    ode45(f, [0 1], y0)      →  the solver hook
    exp(x)                   →  built_ins
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from leslie_gui.core.errors import MAX_VARIABLES
from leslie_gui.notation.foreign.scripts.evaluation.built_ins import BuiltIns
from leslie_gui.notation.foreign.scripts.evaluation.evaluator import Evaluator
from leslie_gui.notation.foreign.scripts.evaluation.functions import Functions
from leslie_gui.notation.foreign.scripts.evaluation.indexing import Indexing
from leslie_gui.notation.foreign.scripts.evaluation.methods import Methods
from leslie_gui.notation.foreign.scripts.evaluation.operands import Operands
from leslie_gui.notation.foreign.scripts.evaluation.scope import Scope
from leslie_gui.notation.foreign.scripts.evaluation.values import Function, Value, Vector
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATLAB, Language, R
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.statements import NotationError

# Is shown each call of a function that the script does not define: its name, its arguments, the
# CALL and the scope. It raises a NotationError if that is a solver, whose result is no formula.
SolverHook: TypeAlias = Callable[[str, Vector, Node, Scope], None]


@dataclass(frozen=True, kw_only=True)
class Calls:
    evaluator: Evaluator
    operands: Operands
    indexing: Indexing
    methods: Methods
    functions: Functions
    built_ins: BuiltIns
    solver_hook: SolverHook
    language: Language

    def call(self, node: Node, scope: Scope) -> Value:
        """The value of a CALL. Its `head` is what stands before the brackets."""
        head, *arguments = node.parts
        if (list_name := _appended_to(node)) is not None:
            self.methods.append(list_name, arguments[-1], scope)
            return None
        if head.kind is Kind.INDEX and self.language is JULIA:  # as in ODEProblem{false}(…)
            head = head.parts[0]
        owner = scope.names.get(head.parts[0].text) if head.kind is Kind.FIELD else None
        if isinstance(owner, Vector):
            return self.methods.call(head, owner, self.operands.items(arguments, scope), scope)
        defined = self._defined(head, scope)
        if isinstance(defined, Function):
            return self.functions.call(defined, self.operands.items(arguments, scope), scope).result
        if isinstance(defined, NotationError):
            raise defined
        if self.language is MATLAB and (defined is not None or not _is_plain_name(head, scope)):
            return self.indexing.index(node, scope)
        if head.text == "with" and len(arguments) == 2:
            return self.functions.call_with(arguments[0], arguments[1], scope)
        return self._call_outside_script(head, node, scope, is_shadowed=defined is not None)

    def _defined(self, head: Node, scope: Scope) -> Value:
        """What the script has assigned to the name that is called; None if nothing."""
        if self.language is R:
            # R passes over what is no function, so that c <- 2 does not hide c(…).
            values = (layer.get(head.text) for layer in scope.names.maps)
            return next((x for x in values if isinstance(x, Function | NotationError)), None)
        is_own_method = head.kind is Kind.FIELD and head.parts[0].text == "self"
        return scope.names.get(head.text) if head.kind is Kind.NAME or is_own_method else None

    def _call_outside_script(
        self, head: Node, node: Node, scope: Scope, is_shadowed: bool
    ) -> Value:
        """Call a solver or a built-in, unless the script has given its name to something else."""
        is_plain_name = _is_plain_name(head, scope)
        args = self.operands.items(node.parts[1:], scope)
        if not is_plain_name:
            self.evaluator.attempt(head, scope)  # a solver may be called there: odeint(…).sum()
        elif not is_shadowed:
            self.solver_hook(head.text, args, node, scope)
            if (result := self.built_ins.call(head.text, args, node)) is not None:
                return result
        if self.language is MATLAB and _looks_like_element(node):
            return self.indexing.index(node, scope)
        raise head.error(f"The function {head.text} cannot be read. Write its formula instead.")


def _appended_to(call: Node) -> str | None:
    """The xs of xs.append(a) or of push!(xs, a); None for any other call."""
    head, *arguments = call.parts
    if not arguments:
        return None
    if head.kind is Kind.FIELD and head.text == "append":
        return head.parts[0].text
    return arguments[0].text if head.text == "push!" else None


def _is_plain_name(head: Node, scope: Scope) -> bool:
    """Whether it is a name such as exp, or one in a library such as np.exp."""
    return head.kind is Kind.NAME or (head.kind is Kind.FIELD and scope.is_module(head.parts[0]))


def _looks_like_element(call: Node) -> bool:
    """Whether MATLAB's y(2) or y(2, 1), with an unknown y, may be an element of the state."""
    indices = call.parts[1:]
    if call.callee.startswith("rand") or any(x.kind is not Kind.NUMBER for x in indices):
        return False
    match [float(index.text) for index in indices]:
        case [row] | [row, 1]:
            return 0 < row <= MAX_VARIABLES
    return False
