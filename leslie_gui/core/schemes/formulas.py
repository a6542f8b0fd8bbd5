"""A scheme's map as a few formulas in the order of use, and the names that they are written in."""

from dataclasses import dataclass

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.schemes.rules import written_map
from leslie_gui.core.schemes.splitting import leslie_crowding, leslie_rate
from leslie_gui.core.symbolic.evaluation import BOUND
from leslie_gui.core.symbolic.expression import (
    STEP,
    TIME,
    ZERO,
    Expr,
    exp,
    fold,
    node,
    rebuilt,
    replace,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.printing import latex_name

# Schemes that are written for the whole state at once, since each species' formula would be huge.
VECTOR_SCHEMES = ("rk4", "kahan")
STATE, SLOPE, JACOBIAN, IDENTITY, RATE = "#x", "#f", "#J", "#I", "#r"
K, K_ARGUMENT = "#k", "#c"
STAGES = ("#k1", "#k2", "#k3", "#k4")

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
_MAX_RATE_SIZE = 4
_REGROUPED = {"add": ("add", "sub"), "mul": ("mul",)}

h = symbol(STEP)


@dataclass(frozen=True)
class Formula:
    target: str
    expr: Expr


def later(name: str) -> str:
    """The symbol for a variable's value one step on."""
    return f"{name}'"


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


def species_formulas(model: Model, scheme: str, values: Values) -> list[Formula]:
    """A formula for each species, after any that it uses. Not for the VECTOR_SCHEMES."""
    steps = dict(zip(model.variables, written_map(model, scheme, values), strict=True))
    if model.is_map:
        return [Formula(later(name), step) for name, step in steps.items()]
    if scheme == "leslie":
        return [f for name, step in steps.items() for f in _leslie(model, name, step, values)]
    newest = {step: symbol(later(name)) for name, step in steps.items() if step.args}
    formulas = {
        step: Formula(later(name), tidy(rebuilt(step, replace(step.args, newest))))
        for name, step in steps.items()
    }
    return [formulas[step] for step in walk(formulas) if step in formulas]


def _leslie(model: Model, name: str, step: Expr, values: Values) -> list[Formula]:
    """The papers' form, which holds for a rate of either sign. A long rate gets a name."""
    rate = leslie_rate(model, name, values)
    crowding = leslie_crowding(model, name, rate)
    if crowding is ZERO or (_length(rate) <= _MAX_RATE_SIZE and Signs(model, values).of(rate)):
        return [Formula(later(name), tidy(step))]
    r = symbol(RATE + name)
    crowding = min(crowding, r + leslie_crowding(model, name, ZERO), key=_length)
    bottom = exp(-(r * h)) + node("k", r, h) * crowding
    step = node("ratio", symbol(name), bottom)
    return [Formula(r.name, tidy(rate)), Formula(later(name), tidy(step))]


def _length(expr: Expr) -> int:
    """A supremum is long, however short its argument."""
    return expr.size + sum(part.body.size + _MAX_RATE_SIZE for part in walk([expr]) if part.body)


def slope_at(model: Model, state: Expr, lapse: Expr) -> Expr:
    time = [symbol(TIME) + lapse] if model.depends_on_time else []
    return node("call", state, *time, name=SLOPE)


def rk4_formulas(model: Model) -> list[Formula]:
    x = symbol(STATE)
    k1, k2, k3, k4 = map(symbol, STAGES)
    moves = [(ZERO, ZERO), (h / 2, k1), (h / 2, k2), (h, k3)]
    stages = [
        Formula(stage, slope_at(model, x + lapse * along, lapse))
        for stage, (lapse, along) in zip(STAGES, moves, strict=True)
    ]
    return [*stages, Formula(later(STATE), x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4))]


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
