"""Sessions as versioned JSON. docs/formats.md describes the keys."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError
from leslie_gui.core.models.definition import Stored
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Session, new_session
from leslie_gui.core.validation import check_version, convert
from leslie_gui.files.atomic import write_bytes
from leslie_gui.files.session_order import Order, in_order, order_of, order_of_version_1

FORMAT = "leslie-session"
VERSION = 2
SUFFIX = ".leslie"

_DRAFT_NOTE = Note(
    NoteKind.LEFT_OUT,
    "This session has unfinished text in its editor, which is not yet part of the model.",
)
# The order in which these keys are written, so that a file saved again differs only by its edits.
_LEADING_KEYS = (
    *("title", "explanation", "model", "parameters", "starts", "schemes", "denominators", "h"),
    *("steps", "t0", "views", "showing", "data", "fit", "figure"),
)


class Draft(Stored, frozen=True):
    """What the editor holds that has not become the model, such as text with an unfinished line."""

    text: str
    name: str = ""
    new_model: bool = False  # it is to replace the session's model, not to amend it


@dataclass(frozen=True)
class Opened:
    session: Session
    notes: tuple[Note, ...] = ()  # what was skipped or assumed on the way
    draft: Draft | None = None
    fingerprint: bytes = b""  # of the file, as it was read


class _Frame(Stored, frozen=True):
    """The keys of a file that are not simply the fields of its Session."""

    starts: tuple[dict[str, float], ...]
    order: Order = Order()
    draft: Draft | None = None


def _named_starts(session: Session, variables: tuple[str, ...]) -> tuple[dict[str, float], ...]:
    return tuple(dict(zip(variables, start, strict=True)) for start in session.starts)


def encode_session(session: Session, draft: Draft | None = None) -> bytes:
    """The session as JSON. Raises InputError if it would be too large to open again."""
    order = order_of(session.definition, session.data.counts if session.data else ())
    frame = _Frame(_named_starts(session, order.variables), order, draft)
    header = {"format": FORMAT, "version": VERSION}
    fields = msgspec.to_builtins(session)
    leading = {key: fields[key] for key in _LEADING_KEYS if key in fields}
    compact = msgspec.json.encode(header | leading | fields | msgspec.to_builtins(frame))
    for encoded in (msgspec.json.format(compact, indent=1) + b"\n", compact):
        if len(encoded) <= MAX_MODEL_BYTES:
            return encoded
    raise InputError(
        f"The session would take {len(compact) / 1e6:.1f} MB; the limit is "
        f"{MAX_MODEL_BYTES / 1e6:g} MB. Import fewer rows of data."
    )


def decode_session(text: str | bytes) -> Opened:
    try:
        table = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise InputError(
            f"This is not a whole Leslie session: it is truncated, damaged or of another kind "
            f"({error}). Try another copy."
        ) from None
    if not isinstance(table, dict) or table.get("format") != FORMAT:
        raise InputError("This is JSON, but not a Leslie session. Choose a file that Leslie saved.")
    check_version(table.get("version"), VERSION, "session")
    session, frame, notes = _version_1(table) if table["version"] == 1 else _version_2(table)
    session = in_order(session, frame.order, frame.starts).checked()
    new_session(session.definition)  # the model's defaults must be sound too, to reset to
    return Opened(session, notes, frame.draft)


def _without(table: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in ("format", "version", *keys)}


def _version_1(table: dict[str, Any]) -> tuple[Session, _Frame, tuple[Note, ...]]:
    session = convert(_without(table), Session).checked()
    order, notes = order_of_version_1(session, table)
    return session, _Frame(_named_starts(session, order.variables), order), notes


def _version_2(table: dict[str, Any]) -> tuple[Session, _Frame, tuple[Note, ...]]:
    keys = _Frame.__struct_fields__
    session = convert({**_without(table, *keys), "starts": ()}, Session)
    frame = convert({key: table[key] for key in keys if key in table}, _Frame)
    return session, frame, (_DRAFT_NOTE,) if frame.draft else ()


def save_session(path: Path, session: Session, draft: Draft | None = None) -> bytes:
    """Write the session, and return the file's fingerprint."""
    return write_bytes(path, encode_session(session, draft))
