"""A scheme's written form: its formulas, and the names of the symbols that it brings."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.evaluation import BOUND
from leslie_gui.core.symbolic.expression import (
    STEP,
    TIME,
    Expr,
    fold,
    node,
    rebuilt,
    replace,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.printing import latex_name
from leslie_gui.core.symbolic.solving.recurrence import Named, later
from leslie_gui.core.symbolic.tokens import normal_name

# The symbols that schemes bring to a written form. No user can type a name that starts with #.
STATE = "#x"  # the vector of all variables
SLOPE = "#f"  # the ODE's right side, as a function of that vector
JACOBIAN = "#J"
IDENTITY = "#I"
RATE = "#r"  # followed by a variable's name: its rate in Leslie's scheme
K = "#k"  # the function k(c) = (1 − e^(−ch))/c
K_ARGUMENT = "#c"
STAGES = ("#k1", "#k2", "#k3", "#k4")  # the slopes of a Runge–Kutta method

# What the schemes' own symbols are called: the first choice that the model has not taken.
_CHOICES = {
    STEP: ("h", "dt"),
    K: ("k", "phi", "kappa"),
    K_ARGUMENT: ("c", "s", "q"),
    STATE: ("x", "u", "z"),
    SLOPE: ("f", "F", "g"),
    JACOBIAN: ("J", "M"),
    IDENTITY: ("I", "Id"),
    **{stage: (f"k{i}", f"s{i}", f"q{i}") for i, stage in enumerate(STAGES, 1)},
}

# In nodes of an expression. A longer part is given a name if it is used more than once.
_LONGEST_REPEATED = 12
# A part longer than this is given a name even if it is used only once.
_LONGEST_UNNAMED = 300
# In characters. It leaves room for a suffix within the limit on the length of a name.
_LONGEST_NAME = 90

# The operations on the right of a sum, or of a product, whose brackets can be dropped.
_REGROUPED = {"add": ("add", "sub"), "mul": ("mul",)}

h = symbol(STEP)


@dataclass(frozen=True)
class Formula:
    """One line of a written form: target = expr."""

    target: str
    expr: Expr


@dataclass(frozen=True)
class WrittenForm:
    """A map as formulas in the order of use.

    A `vector` form is in the whole state x and its slope f(x), where a formula for each variable
    would be huge. It may `solve` a linear system in the Jacobian, taken at t + `jacobian_lapse`.
    A map with no closed form has `equations` in the next values, and the `residuals` that Newton's
    method makes 0. A `denominator` takes the place of the step in all of these.
    """

    formulas: list[Formula]
    vector: bool = False
    jacobian_lapse: Expr | None = None
    equations: tuple[tuple[Expr, Expr], ...] = ()
    residuals: tuple[Expr, ...] = ()
    denominator: Expr | None = None


class Namer:
    """Gives names that neither the model nor an earlier call has taken."""

    def __init__(self, model: Model, taken: Iterable[str] = ()) -> None:
        self._taken = {*map(normal_name, (*model.names, *taken))}

    def __call__(self, wanted: str) -> str:
        wanted = normal_name(wanted)[:_LONGEST_NAME]
        spare = (f"{wanted}_{i}" for i in range(2, len(self._taken) + 3))
        name = next(name for name in chain([wanted], spare) if name not in self._taken)
        self._taken.add(name)
        return name


def with_names(model: Model, named: Named, namer: Namer | None = None) -> Named:
    """The formulas, with their long parts taken out into further formulas w1, w2, ….

    Each new formula comes before its first use. One that is a part of a later one is cited by name.
    """
    namer = namer or Namer(model, dict(named))
    uses = Counter(arg for part in walk(expr for _, expr in named) for arg in part.args)
    formulas: list[tuple[str, Expr]] = []
    shortened: dict[Expr, Expr] = {}
    for name, expr in named:
        for part in walk([expr], lambda part: part not in shortened):
            if part in shortened:
                continue
            short = shortened[part] = rebuilt(part, [shortened[arg] for arg in part.args])
            longest = _LONGEST_REPEATED if uses[part] > 1 else _LONGEST_UNNAMED
            if part is not expr and short.size > longest:
                part_name = namer(f"w{len(formulas) + 1}")
                formulas.append((part_name, short))
                shortened[part] = symbol(part_name)
        formulas.append((name, shortened[expr]))
        shortened[expr] = symbol(name) if expr.args else expr
    return tuple(formulas)


def own_names(model: Model) -> dict[str, str]:
    """A plain name for each symbol that a scheme brings, unlike any of the model's."""
    taken = {latex_name(name) for name in (*model.variables, *model.parameters, *model.helpers)}
    rates = {RATE + x: (f"r_{x}", f"rho_{x}") for x in model.variables}
    names = {BOUND: model.variables[0]}
    for key, choices in (_CHOICES | rates).items():
        spare = (f"{choices[0]}_{i}" for i in range(len(taken) + 1))
        names[key] = next(name for name in (*choices, *spare) if latex_name(name) not in taken)
        taken.add(latex_name(names[key]))
    return names


def species_formulas(model: Model, steps: list[Expr]) -> list[Formula]:
    """A formula for each variable's next value, after any other that it uses."""
    named = dict(zip(model.variables, steps, strict=True))
    newest = {step: symbol(later(name)) for name, step in named.items() if step.args}
    formulas = {
        step: Formula(later(name), tidy(rebuilt(step, replace(step.args, newest))))
        for name, step in named.items()
    }
    return [formulas[step] for step in walk(formulas) if step in formulas]


def quotient(name: str) -> Expr:
    """The difference quotient (x′ − x)/h of this variable."""
    return (symbol(later(name)) - symbol(name)) / h


def slope_at(model: Model, state: Expr, lapse: Expr) -> Expr:
    """The written call f(state), or f(state, t + lapse) if the model depends on time."""
    time = [symbol(TIME) + lapse] if model.depends_on_time else []
    return node("call", state, *time, name=SLOPE)


def tidy(expr: Expr) -> Expr:
    """Sums and products regrouped from the left, so that they need no brackets."""

    def combine(part: Expr, args: list[Expr]) -> Expr:
        if part.op not in ("add", "mul") or args[1].op not in _REGROUPED[part.op]:
            return rebuilt(part, args)
        tail, first = [], args[1]
        while first.op in _REGROUPED[part.op]:
            tail.append(first)
            first = first.args[0]
        result = args[0] + first if part.op == "add" else args[0] * first
        for link in reversed(tail):
            result = node(link.op, result, link.args[1])
        return result

    return fold([expr], combine)[0]
