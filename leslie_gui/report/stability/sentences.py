"""The local verdict in words: an equilibrium's class, its critical steps, headlines and caveats."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum, IntEnum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Lack, Linearisation, turning
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    Crowded,
    Equilibrium,
    FacesSampled,
    Shortfall,
    StillGrowing,
)
from leslie_gui.analysis.stability.departures import Departure, Window
from leslie_gui.analysis.stability.local_verdict import Judgement, LocalVerdict
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.report.numbers import short, state_text
from leslie_gui.report.stability.planes import plane_sentences, sizes_of
from leslie_gui.report.stability.windows import step_text, window_text

MOST_COORDINATES = 3  # an equilibrium with more variables is not written out in full
_MOST_WINDOWS = 3  # in a headline, besides the one that holds the present step
_MOST_SINGULAR = 3  # states that a caveat lists
_SAME_STEP = 1e-6  # two windows start together if their starts differ by this share or less


class Loss(NamedTuple):
    """A window of steps in which an equilibrium does not have the ODE's stability."""

    departure: Departure
    equilibrium: Equilibrium


class Manner(Enum):
    """What an equilibrium does under the map, where its stability is not the ODE's."""

    ATTRACTS = auto()
    NEUTRAL = auto()
    DOUBLES_PERIOD = auto()
    OSCILLATES = auto()  # it gives way to a small stable invariant circle
    SPIRALS_OUT = auto()
    REPELS = auto()


class _Flaw(IntEnum):
    """A lesser fault at an equilibrium that stays stable. Of two at one step the first is told."""

    OVERSHOOTS = auto()
    SPIRALS = auto()
    STOPS_SPIRALLING = auto()


_FLAWS = {
    _Flaw.OVERSHOOTS: "overshoots",
    _Flaw.SPIRALS: "spirals",
    _Flaw.STOPS_SPIRALLING: "stops spiralling",
}
_MANNERS = {
    Manner.ATTRACTS: "attracts, though the ODE's does not",
    Manner.NEUTRAL: "is neutral, though the ODE's is unstable",
    Manner.DOUBLES_PERIOD: "loses stability by period doubling",
    Manner.OSCILLATES: "gives way to a small stable oscillation",
    Manner.SPIRALS_OUT: "spirals out",
    Manner.REPELS: "repels",
}
_LACKS = {
    Lack.TOO_LARGE: "too large to compute",
    Lack.UNDEFINED: "undefined at this step",
    Lack.NOT_KEPT: "not a fixed point of the map",
}


def place_text(model: Model, point: Equilibrium) -> str:
    """An equilibrium's name within a sentence, after the word "equilibrium"."""
    names, sizes = zip(*sizes_of(model, point).items(), strict=True)
    if len(sizes) == 1:
        return f"{names[0]} = {state_text(sizes, 3)}"
    if len(sizes) <= MOST_COORDINATES:
        return state_text(sizes, 3)
    return f"with {sum(point.face)} of {len(sizes)} variables present"


def class_text(local: Linearisation) -> str:
    """An equilibrium's stability and kind, as in "stable focus"."""
    if local.lack is Lack.NOT_KEPT:
        return "not kept"
    if local.kind in ("saddle", "centre"):
        return local.kind
    if local.kind == "degenerate":
        return "neutral" if local.stability == "neutral" else "unstable, degenerate"
    return f"{local.stability} {local.kind}"


def lack_text(lack: Lack) -> str:
    """What stands in the place of eigenvalues that cannot be given."""
    return _LACKS[lack]


def changes(judgement: Judgement) -> list[tuple[Window, str]]:
    """Each window of steps with what happens in it, the changes of stability first."""
    steps = judgement.steps
    turn = "focus turns to node" if _ode_spirals(judgement) else "node turns to focus"
    # A pair that lands on the negative axis stops turning too, which is no news.
    rotations = [
        window
        for window in steps.rotations
        if not any(
            math.isclose(window.start, w.start, rel_tol=_SAME_STEP) for w in steps.alternations
        )
    ]
    return [
        *((departure, _stability_text(departure)) for departure in steps.departures),
        *((window, "overshoots") for window in steps.alternations),
        *((window, turn) for window in rotations),
    ]


def _stability_text(departure: Departure) -> str:
    """The map's stability, with the bifurcation that brings it, as in "unstable (flip)"."""
    # The equilibrium is there at every step, so its branch goes on through a multiplier of +1.
    name = "branch point" if departure.bifurcation == "fold" else departure.bifurcation
    return f"{departure.map.stability} ({name})" if name else departure.map.stability


def _ode_spirals(judgement: Judgement) -> bool:
    """Whether the ODE spirals at the equilibrium, that is, has complex eigenvalues."""
    return bool(turning(np.array(judgement.equilibrium.linearisation.eigenvalues), False).any())


def losses(judgements: Sequence[Judgement]) -> list[Loss]:
    """Every departure from the ODE's stability, at any of these equilibria."""
    return [Loss(window, j.equilibrium) for j in judgements for window in j.steps.departures]


def manner_of(departure: Departure) -> Manner:
    if departure.map.stability == "stable":
        return Manner.ATTRACTS
    if departure.map.stability == "neutral":
        return Manner.NEUTRAL
    if departure.bifurcation == "flip":
        return Manner.DOUBLES_PERIOD
    if _criticality(departure) == "supercritical":
        return Manner.OSCILLATES
    spirals = (
        _criticality(departure) == "subcritical"
        or departure.bifurcation == "Neimark–Sacker"
        or (not departure.bifurcation and departure.map.kind != "node")
    )
    return Manner.SPIRALS_OUT if spirals else Manner.REPELS


def _criticality(departure: Departure) -> str | None:
    """The bifurcation's direction, if the point was stable before: only then do orbits show it."""
    return departure.direction.criticality if departure.is_onset else None


def departure_text(departure: Departure) -> str:
    """What an equilibrium does in this window, after a subject such as "it"."""
    manner, criticality = manner_of(departure), _criticality(departure)
    if manner is Manner.DOUBLES_PERIOD and criticality == "supercritical":
        return f"{_MANNERS[manner]}, to a small stable 2-cycle"
    if manner in (Manner.DOUBLES_PERIOD, Manner.SPIRALS_OUT) and criticality == "subcritical":
        return f"{_MANNERS[manner]}, with a jump"
    return _MANNERS[manner]


def no_equilibria(model: Model) -> str:
    """Why there is no local verdict."""
    if refusal := EQUILIBRIA_DOMAIN.refusal(model):
        return str(refusal)
    sign = "" if model.signed else "non-negative "
    return f"No {sign}equilibrium was found, so there is no stability to judge."


def headline(verdict: LocalVerdict, scheme: Scheme) -> str:
    """The local verdict on one scheme, in one sentence."""
    if not verdict.equilibria:
        return no_equilibria(verdict.model)
    if scheme in verdict.refusals:
        return str(verdict.refusals[scheme])
    if verdict.model.is_map:
        return _fixed_point_count(verdict)
    sentence = f"{scheme.title} {_agreement(verdict, verdict.judgements[scheme])}"
    if extra := len(verdict.spurious[scheme]):
        points = f"{extra} fixed points" if extra > 1 else "a fixed point"
        sentence += f", and at this step the map has {points} that the ODE lacks"
    if not all(point.isolated for point in verdict.equilibria):
        sentence += " (as judged at chosen points of a line of equilibria)"
    return sentence + "."


def headlines(verdict: LocalVerdict) -> list[str]:
    """A sentence on each scheme, or one for all if there is no equilibrium."""
    if not verdict.equilibria:
        return [no_equilibria(verdict.model)]
    return [headline(verdict, scheme) for scheme in (*verdict.judgements, *verdict.refusals)]


def _agreement(verdict: LocalVerdict, judgements: Sequence[Judgement]) -> str:
    """How far a scheme agrees with the ODE at the equilibria, after the scheme's name."""
    if moved := [j.equilibrium for j in judgements if not j.kept]:
        return f"does not keep the equilibrium {place_text(verdict.model, moved[0])}"
    if lost := losses(judgements):
        return _disagreement(verdict, _furthest_reaching(lost))
    if all(j.equilibrium.linearisation.stability == "unstable" for j in judgements):
        return (
            "leaves every equilibrium unstable at every step size, as the ODE does; "
            "cycles and chaos are not judged"
        )
    agrees = "agrees with the ODE at every step size"
    if flaws := list(_flaws(judgements)):
        window, flaw = min(flaws, key=lambda pair: (pair[0].start, pair[1]))
        return f"{agrees}, but {_FLAWS[flaw]} {window_text(verdict, window)}"
    return agrees


def _flaws(judgements: Sequence[Judgement]) -> Iterator[tuple[Window, _Flaw]]:
    """At each stable equilibrium the windows of overshoot, or if it has none, those of rotation."""
    for judgement in judgements:
        if judgement.equilibrium.linearisation.stability != "stable":
            continue
        if judgement.steps.alternations:
            windows, flaw = judgement.steps.alternations, _Flaw.OVERSHOOTS
        else:
            windows = judgement.steps.rotations
            flaw = _Flaw.STOPS_SPIRALLING if _ode_spirals(judgement) else _Flaw.SPIRALS
        yield from ((window, flaw) for window in windows)


def _furthest_reaching(lost: list[Loss]) -> list[Loss]:
    """The losses in the order of their starts, without those whose window lies within another."""
    chain: list[Loss] = []
    for loss in sorted(lost, key=lambda loss: (loss.departure.start, -loss.departure.end)):
        if not chain or loss.departure.end > chain[-1].departure.end:
            chain.append(loss)
    return chain


def _disagreement(verdict: LocalVerdict, chain: list[Loss]) -> str:
    """The first few windows in which the map departs from the ODE, and any at the present step."""
    told = [
        loss
        for index, loss in enumerate(chain)
        if index < _MOST_WINDOWS or loss.departure.holds(verdict.h)
    ]
    clauses, previous = [], None
    for window, point in told:
        subject = (
            "it" if point is previous else f"the equilibrium {place_text(verdict.model, point)}"
        )
        where = f"{window_text(verdict, window)} "
        if previous is None and window.end == math.inf:  # the opening has given this window
            where = "beyond that " if window.start else ""
        clauses.append(f"{where}{subject} {departure_text(window)}")
        previous = point
    if len(told) < len(chain):
        clauses.append("the table has further windows")
    elif chain[-1].departure.end < math.inf:
        clauses.append("at other steps they agree")
    return _opening(verdict, [loss.departure for loss in chain]) + "; ".join(clauses)


def _opening(verdict: LocalVerdict, windows: Sequence[Window]) -> str:
    """Up to which step a scheme agrees with the ODE, given the windows in which it does not."""
    first = windows[0]
    if first.start:
        limit = step_text(first.start, first, verdict.h)
        return f"agrees with the ODE for {verdict.model.step_name} < {limit}; "
    if windows[-1].end == math.inf and all(b.start <= a.end for a, b in pairwise(windows)):
        return "disagrees with the ODE at every step size: "
    return "disagrees with the ODE: "


def _fixed_point_count(verdict: LocalVerdict) -> str:
    """The headline for a model that is a map."""
    points = verdict.search.equilibria
    count = f"{len(points):,} fixed points" if len(points) > 1 else "1 fixed point"
    stable = [point for point in points if point.linearisation.stability == "stable"]
    if len(stable) == 1:
        place = place_text(verdict.model, stable[0])
        return f"The map has {count}; the fixed point {place} is stable."
    neutral = sum(point.linearisation.stability == "neutral" for point in points)
    if neutral and not stable:
        return f"The map has {count}; linearisation cannot decide the stability of {neutral}."
    return f"The map has {count}, {len(stable) or 'none'} of them stable."


def partial_search_text(shortfall: Shortfall) -> str:
    """A sentence on why the search may have missed some equilibria."""
    match shortfall:
        case FacesSampled(tried, total):
            why = f"only {tried:,} of the {total:,} sets of variables that can be 0 were tried"
        case StillGrowing():
            why = "new ones kept turning up"
        case Crowded(kept):
            why = f"there are more than {kept}, and the others are left out"
    return f"The search for equilibria is partial: {why}."


def caveats(verdict: LocalVerdict) -> list[str]:
    """Sentences on what the verdict does not cover."""
    search, sentences = verdict.search, plane_sentences(verdict)
    if search.partial:
        sentences.append(partial_search_text(search.partial))
    if len(verdict.equilibria) < len(search.equilibria):
        sentences.append(
            f"Of {len(search.equilibria):,} equilibria the first {len(verdict.equilibria)} are "
            f"judged here, the stable ones first. The command leslie analyze judges all."
        )
    if lines := {point.face: point for point in verdict.equilibria if not point.isolated}:
        sentences += [_line_text(verdict.model, point) for point in lines.values()]
        sentences.append(
            "Critical steps vary along such a line. It is judged at one point of each stability, "
            "and first at the point where the first start ends, if there is one."
        )
    if search.singular:
        tallies = verdict.plane.indices(verdict.plane.tallies)
        states = np.delete(search.singular[:_MOST_SINGULAR], tallies, axis=1).tolist()
        places = ", ".join(state_text(state, 3) for state in states)
        sentences.append(f"Left out, since the equations are singular there: {places}.")
    return sentences


def _line_text(model: Model, sample: Equilibrium) -> str:
    """A sentence on the line or surface of equilibria on which this one lies."""
    absent = [name for name, size in sizes_of(model, sample).items() if not size]
    where = f" with {' = '.join(absent)} = 0" if absent else ""
    shape = "line" if sample.zeros == 1 or sum(sample.face) == 1 else "surface"
    return f"There is a {shape} of equilibria{where}."


def scope(verdict: LocalVerdict) -> str:
    """A sentence saying that the verdict is local, and over which steps it was searched."""
    if verdict.searched is None:
        return "The verdict is local, by linearisation." if verdict.equilibria else ""
    low, high = map(short, verdict.searched)
    return f"The verdict is local; {verdict.model.step_name} was searched from {low} to {high}."
