"""Where an orbit ends, and how a map's ending differs from the ODE's.

A fate is first reduced to just what a sentence will say of it, with its numbers rounded as shown.
Two such records are equal when they would read the same, so that nothing need be said twice.
"""

from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import tallies
from leslie_gui.report.numbers import rounded, short, state_text

MOST_WRITTEN_OUT = 4  # variables of a state that a sentence gives
_MOST_ABSENT = 3  # species that are named as missing from a cycle or from chaos
_MOST_EXCHANGED = 4  # species that are named as surviving or dying out unlike in the ODE


@dataclass(frozen=True)
class Rest:
    """An equilibrium."""

    state: tuple[float, ...]  # without tallies; empty if there are too many variables to give
    present: int  # variables that are not 0


@dataclass(frozen=True)
class Cycle:
    absent: tuple[str, ...]
    closed: bool  # one of a family of closed orbits
    period: float  # 0 if it is not known
    steps: int  # k for a scheme's k-cycle, and otherwise 0


@dataclass(frozen=True)
class Chaos:
    absent: tuple[str, ...]


class NoAttractor(Enum):
    """The endings of which there is no more to say than these words."""

    UNSOLVED = "ends at a step that has no solution"
    FALLS = "turns negative and runs away"
    GROWS = "grows without bound"
    ROUNDED = "is lost to rounding"
    SWINGS = "rises and falls over dozens of powers of ten, and has not settled"
    UNSETTLED = "has not settled"


Ending: TypeAlias = Rest | Cycle | Chaos | NoAttractor


@dataclass(frozen=True)
class OtherSurvivors:
    """Some species die out under the map alone, and others may survive in their place."""

    lost: tuple[str, ...]
    gained: tuple[str, ...]


@dataclass(frozen=True)
class ChaosLost:
    mapped: Ending


@dataclass(frozen=True)
class CycleLost:
    """The map comes to rest, while in the ODE this variable swings between these values."""

    rest: Rest
    variable: str
    low: float
    high: float


@dataclass(frozen=True)
class OtherEnding:
    mapped: Ending
    ode: Ending


Parting: TypeAlias = OtherSurvivors | ChaosLost | CycleLost | OtherEnding


def ending_of(model: Model, fate: Fate) -> Ending:
    if fate.state is not None:
        return _rest(model, fate.state)
    if fate.unsolved:
        return NoAttractor.UNSOLVED
    if fate.kind == "escape":
        return NoAttractor.FALLS if fate.negative and not model.signed else NoAttractor.GROWS
    if fate.kind == "undecided":
        if fate.fell_back and all(fate.survivors):
            return NoAttractor.SWINGS
        return NoAttractor.ROUNDED if fate.rounded else NoAttractor.UNSETTLED
    absent = _absent(model, fate)
    named = absent if len(absent) <= _MOST_ABSENT else ()
    if fate.kind == "chaos":
        return Chaos(named)
    return Cycle(named, fate.closed, rounded(fate.period or 0.0, 4), fate.steps)


def _judged(model: Model) -> list[str]:
    """The variables that have a part in a fate."""
    return [name for name in model.variables if name not in tallies(model)]


def _rest(model: Model, whole: tuple[float, ...]) -> Rest:
    state = tuple(whole[model.index(name)] for name in _judged(model))
    digits = 4 if len(state) == 1 else 3
    shown = state if len(state) <= MOST_WRITTEN_OUT else ()
    return Rest(tuple(rounded(size, digits) for size in shown), sum(size != 0 for size in state))


def _absent(model: Model, fate: Fate) -> tuple[str, ...]:
    pairs = zip(model.variables, fate.survivors, strict=True)
    return tuple(name for name, survives in pairs if not survives)


def ending_text(model: Model, ending: Ending) -> str:
    """What an orbit does, after a subject such as "it"."""
    match ending:
        case Rest():
            return f"settles at {_place(model, ending)}"
        case Cycle(absent, closed, period, steps):
            text = "is a closed orbit" if closed else "ends on a cycle"
            if period:
                text += f" of period {short(period, 4)}"
            if steps:
                text += f" ({steps} steps)"
            return text + _without(absent)
        case Chaos(absent):
            return f"is chaotic{_without(absent)}"
        case NoAttractor():
            return ending.value


def _place(model: Model, rest: Rest) -> str:
    names = _judged(model)
    if len(rest.state) == 1:
        return f"{names[0]} = {short(rest.state[0], 4)}"
    if rest.state:
        named = f"({', '.join(names)}) = " if tallies(model) else ""
        return named + state_text(rest.state, 3)
    return f"an equilibrium with {rest.present} of {len(names)} variables present"


def _without(absent: tuple[str, ...]) -> str:
    return f" without {in_words(absent)}" if absent else ""


def widest(fate: Fate) -> int:
    """The index of the variable that swings most beside its size; of near equals, the first."""
    ends = zip(fate.low or (), fate.high or (), strict=True)
    swings = [round((high - low) / (max(high, -low) or 1.0), 1) for low, high in ends]
    return swings.index(max(swings))


def parting_of(model: Model, outcome: Outcome) -> Parting:
    """The most telling difference between the map's fate and the ODE's, given that they differ."""
    ode, mapped = outcome.ode, outcome.map
    assert ode is not None
    if survivors := _other_survivors(model, ode, mapped):
        return survivors
    if ode.kind == "chaos" and mapped.kind != "escape":
        return ChaosLost(ending_of(model, mapped))
    if ode.kind == "cycle" and ode.low and ode.high and mapped.state:
        index = widest(ode)
        low, high = rounded(ode.low[index], 3), rounded(ode.high[index], 3)
        return CycleLost(_rest(model, mapped.state), model.variables[index], low, high)
    return OtherEnding(ending_of(model, mapped), ending_of(model, ode))


def _other_survivors(model: Model, ode: Fate, mapped: Fate) -> OtherSurvivors | None:
    """None unless some species die out under the map alone, and few enough differ to name."""
    if model.signed or "escape" in (ode.kind, mapped.kind):
        return None
    absent_in_ode, absent_in_map = _absent(model, ode), _absent(model, mapped)
    lost = tuple(name for name in absent_in_map if name not in absent_in_ode)
    gained = tuple(name for name in absent_in_ode if name not in absent_in_map)
    return OtherSurvivors(lost, gained) if lost and len(lost + gained) <= _MOST_EXCHANGED else None


def parting_text(model: Model, parting: Parting) -> str:
    """The difference as a clause. One on survivors opens with the gained, or else with the lost."""
    match parting:
        case OtherSurvivors(lost, gained):
            if gained:
                survive = "survives" if len(gained) == 1 else "survive"
                return f"{in_words(gained)} {survive} in place of {in_words(lost)}"
            die = "dies" if len(lost) == 1 else "die"
            return f"{in_words(lost)} {die} out, though not in the ODE"
        case ChaosLost(mapped):
            return f"the chaos is lost: the orbit {ending_text(model, mapped)}"
        case CycleLost(rest, variable, low, high):
            swing = f"{variable} swings from {short(low, 3)} to {short(high, 3)}"
            return f"the orbit rests at {_place(model, rest)} while in the ODE {swing}"
        case OtherEnding(mapped, ode):
            ends, ode_ends = ending_text(model, mapped), ending_text(model, ode)
            return f"the orbit {ends} while the ODE's {ode_ends}"
