"""The plane of conserved totals in words, and an equilibrium's sizes without its tallies."""

from typing import Any

from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.report.numbers import short

_DIGITS = 6  # of a weight or a level
_MOST_TERMS = 6  # a longer total is given by its first terms and its last
_MOST_TOTALS = 3  # that are written out


def sizes_of(model: Model, point: Equilibrium) -> dict[str, float]:
    """The size of each variable that has one at an equilibrium, as a tally does not."""
    tallies = point.plane.tallies if point.plane else ()
    pairs = zip(model.variables, point.state, strict=True)
    return {name: size for name, size in pairs if name not in tallies}


def plane_text(plane: Plane) -> str:
    """The totals with their levels, as in "S + I + R = 1000"."""
    count = len(plane.levels)
    if count > _MOST_TOTALS:
        return f"the {count} conserved totals are those of the first start"
    return " and ".join(_total_text(plane, row) for row in range(count))


def _total_text(plane: Plane, row: int) -> str:
    """One total, scaled so that its first weight is 1."""
    pairs = [(w, name) for w, name in zip(plane.weights[row], plane.variables, strict=True) if w]
    first, terms = pairs[0][0], []
    for weight, name in pairs:
        size = short(abs(weight / first), _DIGITS)
        sign = "+" if weight / first > 0 else "−"
        terms.append(f"{sign} {name}" if size == "1" else f"{sign} {size} {name}")
    if len(terms) > _MOST_TERMS:
        terms[2:-1] = ["+ …"]
    level = short(plane.levels[row] / first + 0.0, _DIGITS)
    return f"{' '.join(terms).removeprefix('+ ')} = {level}"


def plane_sentences(verdict: LocalVerdict) -> list[str]:
    """Where the equilibria were sought, which schemes do not stay there, and what is left out."""
    plane, sentences = verdict.plane, []
    if not verdict.equilibria:
        return []
    if plane.dependent:
        sentences.append(f"Equilibria and eigenvalues are those where {plane_text(plane)}.")
    leaving = [s.title for s, js in verdict.judgements.items() if any(j.leaves_plane for j in js)]
    if leaving:
        verb = "leaves" if len(leaving) == 1 else "leave"
        sentences.append(
            f"{in_words(leaving)} {verb} that plane. Each total that is lost adds a multiplier 1, "
            "so a stable equilibrium is at best neutral."
        )
    if plane.tallies:
        is_one = len(plane.tallies) == 1
        what = "is a tally, and has" if is_one else "are tallies, and have"
        sentences.append(f"{in_words(plane.tallies)} {what} no part in the equilibria.")
    return sentences


def plane_json(plane: Plane) -> dict[str, Any]:
    totals = [
        {"weights": dict(zip(plane.variables, weights, strict=True)), "level": level}
        for weights, level in zip(plane.weights, plane.levels, strict=True)
    ]
    return {"totals": totals, "tallies": list(plane.tallies)}
