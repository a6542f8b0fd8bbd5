"""Whether an imported model's variables are populations, which an `.ode` file does not say."""

import msgspec

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.models.positivity import stays_non_negative
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Session, new_session

POPULATIONS_NOTE = Note(
    NoteKind.POPULATIONS_ASSUMED,
    "The variables are taken as populations, as none starts or can turn negative, so negative "
    "equilibria are left out. To include them use --signed yes, or type signed: yes in the editor.",
)


def as_populations(definition: Definition) -> Definition | None:
    """The model with populations for its variables, if they start and provably stay ≥ 0."""
    unsigned = msgspec.structs.replace(definition, signed=False)
    return unsigned if _are_populations(new_session(unsigned)) else None


def settle_signs(
    session: Session, notes: tuple[Note, ...], signed: bool | None
) -> tuple[Session, tuple[Note, ...]]:
    """The session as `signed` says, with the notes that still hold.

    If it says nothing, an import's assumption lapses once values or starts no longer bear it out.
    """
    others = tuple(note for note in notes if note.kind is not NoteKind.POPULATIONS_ASSUMED)
    if signed is None:
        was_assumed = len(others) < len(notes)
        if not was_assumed or _are_populations(session):
            return session, notes
        signed = True
    definition = msgspec.structs.replace(session.definition, signed=signed)
    return session.replace(definition=definition), others


def _are_populations(session: Session) -> bool:
    return min(map(min, session.starts)) >= 0 and stays_non_negative(
        session.model, session.parameters, session.t0
    )
