"""Scripts that solve delay, stochastic or algebraic equations, known by the functions they call.

The function that such a solver is given looks like an ODE's, and would be read as one:

    f = @(t, y, Z) r*y*(1 - Z); dde23(f, 1, 0.5, [0 50])      % Z is an earlier y, and no constant
"""

import re

from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node
from leslie_gui.notation.statements import NotationError

# A regular expression for the names of the functions of each kind of equation.
_FUNCTIONS = {
    "delay": (
        r"dde(?:23|sd|nsd|int|solve)?|dede|jitcdde\w*|solve_dde\w*|S?DDE(?:Problem|Function|System)"
        r"|lagvalue|lagderiv|pastvalue|pastgradient|ylag|yprev|MethodOfSteps"
    ),
    "stochastic": (
        r"sde(?:int|\.sim|_euler|_milstein|ddo|ld|mrd)?|simByEuler|jitcsde\w*|snssde[123]d"
        r"|(?:ito|strat)(?:int|Euler|Heun|SR[IS]2|KP2iS)|(?:Ito|Stratonovich)Process"
        r"|(?:SDE|RODE|Jump)(?:Problem|Function|System)|ssa(?:\.exact|\.adaptivetau)?"
    ),
    "implicit or algebraic": r"ode15i|decic|das(?:pk|sl|rt)|solve_dae|IDA|DAE(?:Problem|Function)",
}
_NOISE_DECLARED = re.compile(r"^[ \t]*+(@brownians?)\b", re.MULTILINE)  # in ModelingToolkit


def refuse_other_equations(script: Node, text: str) -> None:
    """Raise an error at the first call of such a function, unless the name is the script's own."""
    if noise := _NOISE_DECLARED.search(text):
        raise NotationError(_refusal(noise[1], "stochastic"), *noise.span(1))
    own = {function.text for function in script.find(Kind.FUNCTION)}
    own |= {x.parts[0].text for x in script.find(Kind.ASSIGN) if x.parts[1].kind is Kind.FUNCTION}
    for node in script.walk():
        # An INDEX is Mathematica's call, and the head of Julia's SDEProblem{false}(…).
        if node.kind not in (Kind.CALL, Kind.INDEX, Kind.CALLEE):
            continue
        head = node if node.kind is Kind.CALLEE else node.parts[0]
        name = head.text.rpartition("::")[2]
        if name in own or (node.kind is Kind.INDEX and not re.match("[A-Z].*[a-z]", name)):
            continue
        for kind, pattern in _FUNCTIONS.items():
            if re.fullmatch(pattern, name):
                raise head.error(_refusal(name, kind))


def _refusal(name: str, kind: str) -> str:
    return f"{name} is for {kind} equations. Leslie has no {kind} equations, only ODEs and maps."
