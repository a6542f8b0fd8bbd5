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

# Of `_lead`, which is about 2 on a well-sampled cycle and 0 on unrelated counts.
_CLEAR_LEAD = 0.3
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
    # Times run one way, but for a jump back at each new replicate.
    if 4 * min((steps < 0).sum(), (steps > 0).sum()) <= len(steps):
        return None
    return Doubt(f"Is {quoted(time)} the time? It has no such name, and rises and falls.")


def series_doubt(
    table: TypedTable, matching: Matching, variables: Sequence[str], settled: Collection[str] = ()
) -> Doubt | None:
    """The gravest doubt on the variables' counts, but for those that the user has `settled`."""
    sources = dict(matching.series)
    if sources.keys() - {*variables}:  # Other quantities are never guessed at.
        return None
    guessed = {x: likeness(x, source) for x, source in sources.items() if x not in settled}
    names = (
        labels(table.column(matching.species))
        if matching.species
        else count_columns(table, matching.time)
    )
    spare = [name for name in names if name not in sources.values()]
    for x in guessed:
        if doubt := _namesake(table, matching, x, spare):
            return doubt
    weak = [x for x, like in guessed.items() if like >= Likeness.INITIAL]
    # Chance hardly gives every variable an initial and leaves no column over.
    complete = len(sources) == len(variables) and Likeness.NONE not in guessed.values()
    unsure = [] if not spare and (complete or len(variables) == 1) else weak
    # Soil N is not N, unless the other columns are marked in the same way.
    marked = [x for x, like in guessed.items() if like == Likeness.WORD and len(x) == 1]
    if spare and len(marked) == 1:
        unsure = unsure + marked
    if {"H", "P"} <= {*weak}:
        prey, predator = sources["H"], sources["P"]
        lead = _lead(table, matching)
        if lead < -_CLEAR_LEAD:
            question = (
                f"Is {quoted(prey)} the prey H, and {quoted(predator)} the predator P? An initial "
                f"suggests so, but {quoted(predator)} peaks first, as prey do."
            )
            return Doubt(question, ("H", "P"), (("H", predator), ("P", prey)))
        if lead > _CLEAR_LEAD:
            unsure = [x for x in unsure if x not in ("H", "P")]
    if not unsure:
        return None
    pairs = " and ".join(f"{x} {quoted(sources[x])}" for x in unsure[:4])
    reasons = sorted({_GROUNDS[guessed[x]] for x in unsure})
    return Doubt(f"Is {pairs}? The guess rests only on {' and '.join(reasons)}.", tuple(unsure))


def _namesake(table: TypedTable, matching: Matching, x: str, spare: list[str]) -> Doubt | None:
    """A doubt on a column that has a variable's letter by chance, as P for phosphorus."""
    sources = dict(matching.series)
    like = likeness(x, sources[x])
    others = [likeness(y, source) for y, source in sources.items() if y != x]
    if matching.species or like > Likeness.WORD:
        return None
    column = table.column(sources[x])
    # It is no chance if another variable has its column's name too.
    alone = all(other > like for other in others)
    rivals = [name for name in spare if likeness(x, name) < Likeness.NONE]
    if not varies(column) and np.nan_to_num(column.values).any():
        rivals, reason = rivals or spare * alone, "It never changes"
    elif rivals and others and alone:
        reason = "The other columns are named in words"
    else:
        return None
    question = f"Is {x} the column {quoted(column.name)}? {reason}"
    if not rivals:
        return Doubt(f"{question}.", (x,))
    return Doubt(f"{question}, and {quoted(rivals[0])} is unused.", (x,), ((x, rivals[0]),))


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
        if len(at) < 4:
            return 0.0
        means = np.bincount(place, np.sqrt(np.abs(counts[seen]))) / np.bincount(place)
        curves.append(np.interp(grid, at, means))
    both = np.array(curves)
    with np.errstate(all="ignore"):
        r = np.corrcoef(np.diff(both) / np.diff(grid), both[:, 1:] + both[:, :-1])
    return float(np.nan_to_num(r[1, 2] - r[0, 3]))
