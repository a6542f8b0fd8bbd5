"""Sessions as versioned JSON. docs/formats.md describes the keys."""

from pathlib import Path

import msgspec

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError
from leslie_gui.core.session.session import Session, new_session
from leslie_gui.core.validation import check_version, convert
from leslie_gui.files.atomic import write_bytes

FORMAT = "leslie-session"
VERSION = 1
SUFFIX = ".leslie"


def encode_session(session: Session) -> bytes:
    """The session as JSON. Raises InputError if it would be too large to open again."""
    compact = msgspec.json.encode(
        {"format": FORMAT, "version": VERSION, **msgspec.to_builtins(session)}
    )
    for encoded in (msgspec.json.format(compact, indent=1) + b"\n", compact):
        if len(encoded) <= MAX_MODEL_BYTES:
            return encoded
    raise InputError(
        f"The session would take {len(compact) / 1e6:.1f} MB; the limit is "
        f"{MAX_MODEL_BYTES / 1e6:g} MB. Import fewer rows of data."
    )


def decode_session(text: str | bytes) -> Session:
    try:
        table = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise InputError(
            f"This is not a whole Leslie session: it is truncated, damaged or of another kind "
            f"({error}). Try another copy."
        ) from None
    if not isinstance(table, dict) or table.pop("format", None) != FORMAT:
        raise InputError("This is JSON, but not a Leslie session. Choose a file that Leslie saved.")
    check_version(table.pop("version", None), VERSION, "session")
    session = convert(table, Session).checked()
    new_session(session.definition)  # the model's defaults must be sound too, to reset to
    return session


def save_session(path: Path, session: Session) -> None:
    write_bytes(path, encode_session(session))
