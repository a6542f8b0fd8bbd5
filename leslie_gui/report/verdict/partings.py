"""How a map's fate parts from the ODE's, including where their two endings would read alike."""

from dataclasses import dataclass
from typing import TypeAlias

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.outcomes import Difference, Outcome
from leslie_gui.analysis.verdict.rhythm import UNLOCKED
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import tallies
from leslie_gui.report.numbers import rounded, short
from leslie_gui.report.verdict.endings import (
    OtherEnding,
    OtherSurvivors,
    Parting,
    Rest,
    parting_of,
    parting_text,
)

_MOST_NAMED = 4  # species that are named as surviving or dying out unlike in the ODE
_DIGITS = 3  # of a range or a period
_MOST_DIGITS = 6  # that are given to tell two equilibria apart


@dataclass(frozen=True)
class Spared:
    """These species die out in the ODE alone."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class OtherPeriods:
    """After how many periods of the forcing each repeats, or UNLOCKED."""

    mapped: int
    ode: int


@dataclass(frozen=True)
class OtherAttractor:
    """Both are of one kind. The variable that differs most has these ranges, as shown."""

    kind: str
    variable: str
    mapped: tuple[float, float]
    ode: tuple[float, float]


Contrast: TypeAlias = Parting | Spared | OtherPeriods | OtherAttractor


def contrast_of(model: Model, outcome: Outcome) -> Contrast:
    """The most telling difference between the two fates. Equal records would read the same."""
    ode, mapped = outcome.ode, outcome.map
    assert ode is not None
    if outcome.difference is Difference.PERIODS:
        assert outcome.map_periods is not None and outcome.ode_periods is not None
        return OtherPeriods(outcome.map_periods, outcome.ode_periods)
    parting = parting_of(model, outcome)
    if outcome.difference is Difference.SURVIVORS and not model.signed:
        both = zip(model.variables, ode.survivors, mapped.survivors, strict=True)
        differing = {x: kept for x, own, kept in both if own != kept and x not in tallies(model)}
        if all(differing.values()) and len(differing) <= _MOST_NAMED:
            return Spared(tuple(differing))
    is_alike = outcome.difference in (Difference.SURVIVORS, Difference.ATTRACTOR)
    if is_alike and not isinstance(parting, OtherSurvivors) and not _tells_apart(parting):
        return _other_attractor(model, ode, mapped)
    return parting


def _tells_apart(parting: Parting) -> bool:
    """Whether it gives two equilibria in full, with figures that differ."""
    match parting:
        case OtherEnding(Rest(state=mapped), Rest(state=ode)):
            return mapped != ode
    return False


def _other_attractor(model: Model, ode: Fate, mapped: Fate) -> OtherAttractor:
    assert ode.low and ode.high and mapped.low and mapped.high
    ends = dict(
        zip(
            model.variables,
            zip(mapped.low, mapped.high, ode.low, ode.high, strict=True),
            strict=True,
        )
    )

    def gap(name: str) -> float:
        low, high, ode_low, ode_high = ends[name]
        size = max(map(abs, ends[name])) or 1.0
        return max(abs(low - ode_low), abs(high - ode_high)) / size

    name = max((name for name in model.variables if name not in tallies(model)), key=gap)
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        low, high, ode_low, ode_high = (rounded(end, digits) for end in ends[name])
        if (low, high) != (ode_low, ode_high):
            break
    return OtherAttractor(ode.kind, name, (low, high), (ode_low, ode_high))


def opens_with_variable(contrast: Contrast) -> bool:
    """Whether the first word of its clause is the name of a variable."""
    return isinstance(contrast, OtherSurvivors | Spared)


def contrast_text(model: Model, contrast: Contrast) -> str:
    """The difference as a clause."""
    match contrast:
        case Spared(names):
            survive = "survives" if len(names) == 1 else "survive"
            return f"{in_words(names)} {survive}, though not in the ODE"
        case OtherPeriods(mapped, ode):
            if mapped == UNLOCKED:
                return f"the orbit is out of step with the forcing, while the ODE's {_repeats(ode)}"
            own = "is out of step with it" if ode == UNLOCKED else _repeats(ode)
            return f"the orbit {_repeats(mapped)} of the forcing, while the ODE's {own}"
        case OtherAttractor("equilibrium", name, (size, _), (ode_size, _)):
            sizes = f"{short(size, _MOST_DIGITS)} against the ODE's {short(ode_size, _MOST_DIGITS)}"
            return f"the orbit settles elsewhere, with {name} = {sizes}"
        case OtherAttractor(kind, name, span, ode_span):
            attractor = "cycle" if kind == "cycle" else "chaotic attractor"
            swings = f"{name} swings from {_span(span)} against the ODE's {_span(ode_span)}"
            return f"the orbit ends on another {attractor}, where {swings}"
        case _:
            return parting_text(model, contrast)


def _repeats(periods: int) -> str:
    return "repeats every period" if periods == 1 else f"repeats every {periods} periods"


def _span(ends: tuple[float, float]) -> str:
    return f"{short(ends[0], _MOST_DIGITS)} to {short(ends[1], _MOST_DIGITS)}"
