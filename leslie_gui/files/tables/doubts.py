"""Whether a guessed matching can be trusted, and what to ask if not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.core.errors import InputError
from leslie_gui.files.tables.columns import labels
from leslie_gui.files.tables.guess import Likeness, count_columns, likeness, varies
from leslie_gui.files.tables.header import names_time
from leslie_gui.files.tables.matching import Matching, observe
from leslie_gui.files.tables.options import quoted
from leslie_gui.files.tables.table import TypedTable

Pairs = tuple[tuple[str, str], ...]

# A `_lead` of more than this size shows which species is the prey. It is about 2 on a well-sampled
# cycle, and 0 on unrelated counts.
_CLEAR_LEAD = 0.3
# The lead needs counts of each species at so many times.
_FEWEST_FOR_LEAD = 4
# Times run one way but for a jump at each new replicate: at most this share of their steps.
_MOST_JUMPS = 0.25
_MOST_LISTED = 4  # guesses in one question
_GROUNDS = {
    Likeness.WORD: "a letter in the name",
    Likeness.INITIAL: "an initial",
    Likeness.NONE: "what was left over",
}


@dataclass(frozen=True)
class Doubt:
    """A question on the guesses for `variables`, or on the time if there are none.

    `rival` pairs them otherwise, where the table speaks against the guess.
    """

    question: str
    variables: tuple[str, ...] = ()
    rival: Pairs = ()


def time_doubt(table: TypedTable, time: str) -> Doubt | None:
    """A doubt on a time that was guessed from its place alone, and does not look like one."""
    column = table.column(time)
    if column.kind != "number" or names_time(time):
        return None
    steps = np.diff(column.values[~np.isnan(column.values)])
    if min((steps < 0).sum(), (steps > 0).sum()) <= _MOST_JUMPS * len(steps):
        return None
    return Doubt(f"Is {quoted(time)} the time? It has no such name, and rises and falls.")


def series_doubt(
    table: TypedTable, matching: Matching, variables: Sequence[str], settled: Collection[str] = ()
) -> Doubt | None:
    """The gravest doubt on the variables' counts, but for those that the user has `settled`.

    In order: a column that has a variable's letter by chance; H and P the wrong way round; and
    guesses that rest on little.
    """
    sources = dict(matching.series)
    if sources.keys() - {*variables}:  # Other quantities are never guessed at.
        return None
    guessed = {x: likeness(x, source) for x, source in sources.items() if x not in settled}
    spare = _spare_sources(table, matching)
    for variable in guessed:
        if doubt := _namesake(table, matching, variable, spare):
            return doubt
    unsure = _weak_guesses(guessed, len(sources), len(variables), bool(spare))
    if all(guessed.get(x, Likeness.SAME) >= Likeness.INITIAL for x in ("H", "P")):
        lead = _lead(table, matching)
        if lead < -_CLEAR_LEAD:
            return _swapped(sources["H"], sources["P"])
        if lead > _CLEAR_LEAD:
            unsure = {x: grounds for x, grounds in unsure.items() if x not in ("H", "P")}
    return _thin_grounds(unsure, sources) if unsure else None


def _spare_sources(table: TypedTable, matching: Matching) -> list[str]:
    """The columns of counts, or a long table's species, that the matching leaves unused."""
    if matching.species:
        names = labels(table.column(matching.species))
    else:
        names = count_columns(table, matching.time)
    used = dict(matching.series).values()
    return [name for name in names if name not in used]


def _weak_guesses(
    guessed: dict[str, Likeness], matched: int, variables: int, has_spare: bool
) -> dict[str, Likeness]:
    """The guesses to ask about, when `matched` of so many `variables` have a column."""
    weak = {x: grounds for x, grounds in guessed.items() if grounds >= Likeness.INITIAL}
    if not has_spare:
        # Chance hardly gives every variable an initial and leaves no column over.
        complete = matched == variables and Likeness.NONE not in guessed.values()
        return {} if complete or variables == 1 else weak
    # Soil N is not N, unless the other columns are marked in the same way.
    marked = {
        x: grounds for x, grounds in guessed.items() if grounds == Likeness.WORD and len(x) == 1
    }
    return weak | marked if len(marked) == 1 else weak


def _swapped(prey: str, predator: str) -> Doubt:
    question = (
        f"Is {quoted(prey)} the prey H, and {quoted(predator)} the predator P? An initial "
        f"suggests so, but {quoted(predator)} peaks first, as prey do."
    )
    return Doubt(question, ("H", "P"), (("H", predator), ("P", prey)))


def _thin_grounds(unsure: dict[str, Likeness], sources: dict[str, str]) -> Doubt:
    pairs = " and ".join(f"{x} {quoted(sources[x])}" for x in list(unsure)[:_MOST_LISTED])
    reasons = " and ".join(sorted({_GROUNDS[grounds] for grounds in unsure.values()}))
    return Doubt(f"Is {pairs}? The guess rests only on {reasons}.", tuple(unsure))


def _namesake(
    table: TypedTable, matching: Matching, variable: str, spare: list[str]
) -> Doubt | None:
    """A doubt on a column that has a variable's letter by chance, as P for phosphorus.

    It is raised if the column is constant and not 0. It is also raised if no other variable's
    column is named so literally, and a spare one suggests this variable.
    """
    sources = dict(matching.series)
    grounds = likeness(variable, sources[variable])
    if matching.species or grounds > Likeness.WORD:
        return None
    column = table.column(sources[variable])
    others = [likeness(x, source) for x, source in sources.items() if x != variable]
    # It is no chance if another variable has its column's name too.
    alone = all(other > grounds for other in others)
    rivals = [name for name in spare if likeness(variable, name) < Likeness.NONE]
    if not varies(column) and np.nan_to_num(column.values).any():
        reason = "It never changes"
        if alone and not rivals:
            rivals = spare
    elif rivals and others and alone:
        reason = "The other columns are named in words"
    else:
        return None
    question = f"Is {variable} the column {quoted(column.name)}? {reason}"
    if not rivals:
        return Doubt(f"{question}.", (variable,))
    rival = rivals[0]
    return Doubt(f"{question}, and {quoted(rival)} is unused.", (variable,), ((variable, rival),))


def _lead(table: TypedTable, matching: Matching) -> float:
    """How far H leads P: corr(P′, H) − corr(H′, P), on the square roots of the mean counts.

    Predators grow when prey are many, and prey decline when predators are, so it is positive if
    H is the prey. It is 0 where the counts cannot tell.
    """
    try:
        data = observe(table, matching)[0]
    except InputError:
        return 0.0
    times = np.array(data.times)
    grid, curves = np.unique(times), []
    for name in "HP":
        counts = np.array(data.counts[name], float)
        seen = ~np.isnan(counts)
        at, place = np.unique(times[seen], return_inverse=True)
        if len(at) < _FEWEST_FOR_LEAD:
            return 0.0
        means = np.bincount(place, np.sqrt(np.abs(counts[seen]))) / np.bincount(place)
        curves.append(np.interp(grid, at, means))
    both = np.array(curves)
    with np.errstate(all="ignore"):
        # Its rows and columns are H′, P′, H and P, at the midpoints between the times.
        r = np.corrcoef(np.diff(both) / np.diff(grid), both[:, 1:] + both[:, :-1])
    return float(np.nan_to_num(r[1, 2] - r[0, 3]))
