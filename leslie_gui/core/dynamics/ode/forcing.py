"""What an ODE's dependence on time can hide from a solver, read from its equations.

A solver only samples the right side, so it can stride over a pulse. But nothing hides between two
samples of a function that is monotone. The events listed here are the times at which some part
that depends on time jumps, turns or passes through the middle of its rise. Between them every such
part is smooth and monotone, and a solver that stops at each misses nothing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import generic_point
from leslie_gui.core.symbolic.expression import (
    TIME,
    Expr,
    call,
    number,
    numeric_value,
    substitute,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.guards import is_guarded

_COMPARISONS = {"lt", "le", "gt", "ge", "eq", "ne"}
_JUMPS = {*_COMPARISONS, "heav", "sign", "floor", "ceil", "mod"}
# Each turns, or is steepest, where its first argument is 0.
_CENTRED = {"pow", "exp", "expm1", "cosh", "tanh", "erf", "erfc", "atan", "atan2"}
# Each can turn where two of its arguments change with time, as a rise times a fall does.
_ARITHMETIC = {"add", "sub", "mul", "times", "div", "ratio", "pow", "atan2"}
# Each can turn at places that have no formula, even if its argument is monotone.
_WAVY = {"besselj", "bessely", "besseli", "lgamma", "polygamma"}
_PERIODIC = {"sin", "cos", "tan"}
# A power u^p with |p| above this, or with p not a plain number, is close to a step at |u| = 1.
_STEEP_POWER = 8


@dataclass(frozen=True)
class Event:
    """The times at which the whole number `level` changes: from k − 1 to k where `guide` is k.

    A `level` of None stands for the sign of `guide`. Events come in an order such that the guide is
    monotone between the times of the earlier ones, unless it is to be `sampled`.
    """

    guide: Expr
    level: Expr | None = None
    jumps: bool = False  # the right side or its slope jumps there
    sampled: bool = False


@dataclass(frozen=True)
class Forcing:
    """What a solver must know of an ODE's right side before it starts."""

    events: tuple[Event, ...]
    # The rate of each variable that only counts time. Its value at t = 0 is `offset(name)`.
    clocks: dict[str, Expr]
    switches: bool  # the right side also jumps as the state changes


def offset(name: str) -> str:
    """The symbol for a clock's value at t = 0."""
    return f"#offset {name}"


@lru_cache(maxsize=64)
def forcing_of(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> Forcing:
    """The events of an ODE. A variable with a constant rate is read as a function of time."""
    moving = {*variables, TIME}
    clocks = {x: f for x, f in zip(variables, rhs, strict=True) if f.symbols.isdisjoint(moving)}
    readings = {x: symbol(offset(x)) + rate * symbol(TIME) for x, rate in clocks.items()}
    with_clocks_read = substitute(rhs, readings)
    parts, state = walk(with_clocks_read), frozenset(variables)
    events = [event for part in parts if TIME in part.symbols for event in _events(part, state)]
    timed = dict.fromkeys(event for event in events if TIME in event.guide.symbols)
    # The comparisons in a guard choose between two forms of one value, and are no jumps.
    typed = walk(with_clocks_read, lambda part: not is_guarded(part))
    switches = any(part.op in _JUMPS and not part.symbols.isdisjoint(state) for part in typed)
    return Forcing(tuple(timed), clocks, switches)


def _events(part: Expr, state: frozenset[str]) -> Iterator[Event]:
    """The events of one part that depends on time, beside those of its arguments."""
    if part.symbols.isdisjoint(state):
        yield from _operation_events(part)
        yield from _turns(part)
        return
    # A pulse can be centred on the zero of a factor, as in exp(−(x (t − 5))²).
    yield from (Event(arg) for arg in part.args if arg.symbols.isdisjoint(state))
    # A rise times a fall is a pulse, also with a variable between them.
    if _may_turn(part):
        generic = {name: number(value) for name, value in generic_point(sorted(state)).items()}
        yield from _turns(substitute([part], generic)[0])


def _operation_events(part: Expr) -> Iterator[Event]:
    """Where this operation, of time alone, jumps, has a corner or a pole, peaks or is steepest."""
    op, args = part.op, part.args
    if op in (*_COMPARISONS, "min", "max"):
        yield from _turns(args[0] - args[1])
        yield Event(args[0] - args[1], jumps=True)
    elif op in ("heav", "sign", "abs"):
        yield Event(args[0], jumps=True)
    elif op == "floor":
        yield Event(args[0], part, jumps=True)
    elif op == "ceil":  # ceil u becomes k where u + 1 is k
        yield Event(args[0] + 1, part, jumps=True)
    elif op == "mod":
        yield from _turns(args[0] / args[1])
        # The quotient, rounded, may wrap a little before or after the remainder does.
        wraps = call("floor", (args[0] - part) / args[1] + 0.5)
        yield Event(args[0] / args[1], wraps, jumps=True)
    elif op in _PERIODIC:
        # cos turns at each multiple of π. Half way between them sin turns, and tan has a pole.
        half_turns = args[0] / math.pi if op == "cos" else args[0] / math.pi + 0.5
        yield Event(half_turns, call("floor", half_turns))
    elif op in ("div", "ratio"):
        yield Event(args[1])
    elif op in _CENTRED:
        yield Event(args[0])
        if op == "pow" and abs(numeric_value(args[1]) or math.inf) > _STEEP_POWER:
            yield Event(call("abs", args[0]) - 1)


def _may_turn(part: Expr) -> bool:
    """Whether it can turn though its arguments are monotone and keep their signs."""
    timed = sum(TIME in arg.symbols for arg in part.args)
    return part.op in _WAVY or (part.op in _ARITHMETIC and timed > 1)


def _turns(part: Expr) -> Iterator[Event]:
    """The maxima and minima in time of a part that may have some, as the zeros of its slope."""
    if not _may_turn(part):
        return
    slope = derivative(part, TIME)
    # A wave cuts time into short stretches. Without one, two turns could lie between two samples.
    if not any(inner.op in _PERIODIC for inner in walk([slope])):
        yield Event(derivative(slope, TIME), sampled=True)
    yield Event(slope, sampled=True)
