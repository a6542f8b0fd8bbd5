"""Which names and labels are the same, and notes on those that only look so.

Capitals matter, as in the genotypes AA, Aa and aa. They are overlooked only in a name that was
asked for and is not there as typed.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

from leslie_gui.core.errors import in_words
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.files.tables.options import folded, quoted

_MOST_NOTES = 3  # on one column
_MOST_LISTED = 4  # spellings in one note
# A full stop that is not a decimal point.
_FULL_STOP = re.compile(r"\.(?!\d)")


def canonical(label: str) -> str:
    """The label in one Unicode form, so that é is the same as e with a combining accent."""
    return unicodedata.normalize("NFC", label)


def meant_by(wanted: str, labels: Iterable[str]) -> list[str]:
    """The labels that are `wanted` exactly or, if there are none, but for their capitals."""
    wanted = canonical(" ".join(wanted.split()))
    alike = [label for label in labels if folded(canonical(label)) == folded(wanted)]
    return [label for label in alike if canonical(label) == wanted] or alike


def merged_notes(column: str, labels: Collection[str]) -> list[Note]:
    """A note that these labels were taken for one, if they are several."""
    if len(labels) < 2:
        return []
    text = f"In {quoted(column)}, {_differing(labels)}, and were taken for one."
    return [Note(NoteKind.ASSUMPTION, text, Place(name=column))]


def spelling_notes(column: str, labels: Iterable[str], used: Collection[str]) -> list[Note]:
    """Notes on the `used` labels that are merged by their Unicode form, or have a look-alike."""
    notes = []
    for alike in _look_alikes(labels):
        if not any(label in used for label in alike):
            continue
        forms: dict[str, list[str]] = defaultdict(list)
        for label in alike:
            forms[canonical(label)].append(label)
        for same in forms.values():
            notes += merged_notes(column, same) if same[0] in used else []
        if len(forms) > 1:
            text = f"In {quoted(column)}, {_differing(forms)}, and were kept apart."
            notes.append(Note(NoteKind.ASSUMPTION, text, Place(name=column)))
    return notes[:_MOST_NOTES]


def heading_notes(names: Iterable[str]) -> list[Note]:
    """Notes on the names of columns that differ by less than meets the eye, as capitals do not."""
    return [
        Note(NoteKind.ASSUMPTION, f"The columns {_differing(alike)}, and were kept apart.")
        for alike in _look_alikes(names)
        if len(set(map(folded, alike))) > 1
    ][:_MOST_NOTES]


def _look_alikes(labels: Iterable[str]) -> list[list[str]]:
    """The sets of labels that are the same but for capitals, Unicode form and full stops."""
    sets: dict[str, list[str]] = defaultdict(list)
    for label in dict.fromkeys(labels):
        sets[_without_stops(_compatible(label)).casefold()].append(label)
    return [alike for alike in sets.values() if len(alike) > 1]


def _compatible(label: str) -> str:
    return unicodedata.normalize("NFKC", label)


def _without_stops(label: str) -> str:
    return " ".join(_FULL_STOP.sub(" ", label).split())


def _differing(labels: Collection[str]) -> str:
    """A clause such as "'AA' and 'aa' differ only in capitals"."""
    ways, left = [], set(labels)
    for way, blur in (
        ("Unicode form", _compatible),
        ("a full stop", _without_stops),
        ("capitals", str.casefold),
    ):
        if len(blurred := set(map(blur, left))) < len(left):
            ways.append(way)
        left = blurred
    listed = [quoted(label) for label in list(labels)[:_MOST_LISTED]]
    if len(labels) > _MOST_LISTED:
        listed.append("others")
    return f"{in_words(listed)} differ only in {in_words(ways or ['capitals'])}"
