"""Which pieces of work a window would lose if it closed, whichever of them is on show."""

from dataclasses import dataclass
from pathlib import Path

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.kinship import could_be_edit
from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import Draft


@dataclass(frozen=True)
class Piece:
    """A state of one piece of work. It has a path only if it is in a file of its own."""

    work: int
    session: Session
    draft: Draft | None = None
    path: Path | None = None
    fingerprint: bytes = b""

    @property
    def name(self) -> str:
        """The name of the model, or of the one that the unfinished text is to become."""
        if self.draft and self.draft.new_model:
            return self.draft.name or "a new model"
        return self.session.definition.name

    def continues(self, earlier: "Piece") -> bool:
        """Whether this is a later state of `earlier`, which saving may thus replace."""
        leaving, had_left = (bool(x and x.new_model) for x in (self.draft, earlier.draft))
        return (
            earlier.work == self.work
            and (had_left or not leaving)
            and could_be_edit(earlier.session.definition, self.session.definition)
        )


class Ledger:
    """The last state of each piece of work, and the states that can be had again from files.

    The piece on show is unsaved after any change. One that was left for another is unsaved if its
    own file lacks a change, or if it has a model, a denominator or counts that are nowhere else.
    So trying values on one listed model after another leaves nothing to ask about.
    """

    def __init__(self) -> None:
        self.latest: dict[int, Session] = {}
        self.filed: dict[int, Piece] = {}  # as opened or last saved
        self.picked: dict[int, Session] = {}  # as chosen from the list, with any counts carried on
        self.model_files: dict[Path, Definition] = {}
        self.for_counts: set[int] = set()  # earlier states of a model, kept only for their counts
        self.recovered: set[int] = set()  # unsaved for reasons that are no longer known

    def file(self, piece: Piece) -> None:
        """Note that `piece` was opened or saved. Its file holds no other piece now."""
        self.filed = {work: old for work, old in self.filed.items() if old.path != piece.path}
        self.filed[piece.work], self.latest[piece.work] = piece, piece.session

    def note(self, work: int, session: Session) -> None:
        self.latest[work] = session
        self.for_counts.discard(work)

    def file_of(self, piece: Piece) -> Piece | None:
        """The piece as it was opened or last saved, unless it has since become another model."""
        filed = self.filed.get(piece.work)
        return filed if filed and piece.continues(filed) else None

    def is_changed(self, piece: Piece) -> bool:
        """Whether it is neither untouched nor saved. Which tabs are in front does not count."""
        known = [(filed.session, filed.draft) for filed in self.filed.values()]
        if piece.work in self.picked:
            known.append((self.picked[piece.work], None))
        now = _content(piece.session), piece.draft
        return all((_content(session), draft) != now for session, draft in known)

    def unsaved(self, shown: Piece) -> list[Piece]:
        """The unsaved pieces: that on show first, and then the newest."""
        found = [shown] if self.is_changed(shown) else []
        safe = self._in_files() + [part for piece in found for part in _entered(piece.session)]
        for work, session in sorted(self.latest.items(), reverse=True):
            piece, filed, parts = Piece(work, session), self.filed.get(work), _entered(session)
            if work == shown.work or not self.is_changed(piece):
                continue
            if filed and _content(filed.session) == _content(session):
                continue  # Only unfinished text was let go, and the file has that too.
            at_stake = _columns(session) if work in self.for_counts else parts
            wanted = work in self.recovered or bool(filed and filed.path)
            if wanted or any(part not in safe for part in at_stake):
                found.append(piece)
                safe += parts
        return found

    def _in_files(self) -> list[object]:
        parts: list[object] = [*catalogue().values(), *self.model_files.values()]
        for filed in self.filed.values():
            parts += _entered(filed.session)
        for session in self.picked.values():
            parts += _entered(session.replace(data=None))
        return parts


def loses_counts(before: Session, after: Session) -> bool:
    kept = _columns(after)
    return any(column not in kept for column in _columns(before))


def _entered(session: Session) -> list[object]:
    """What may have been typed or imported: the model with its schemes, denominators and counts."""
    return [session.definition, *session.denominators.items(), *_columns(session)]


def _columns(session: Session) -> list[object]:
    """Each column of counts with its times, whatever variable it is matched to."""
    data = session.data
    return [(data.times, column) for column in data.counts.values()] if data else []


def _content(session: Session) -> tuple[object, ...]:
    # Dictionaries are equal in any order, but that of the equations matters.
    return session.replace(showing=()), tuple(session.definition.equations)
