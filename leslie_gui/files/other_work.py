"""Keeping what a command is about to write over, since a command cannot ask."""

import contextlib
import os
from pathlib import Path

from leslie_gui.core.errors import MAX_DATA_BYTES, InputError
from leslie_gui.core.models.kinship import plainly_same
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.files.atomic import fingerprint, holds, write_bytes
from leslie_gui.files.figures.embedded import ENDINGS, read_embedded
from leslie_gui.files.figures.metadata import is_figure
from leslie_gui.files.numbering import numbered
from leslie_gui.files.session_file import decode_session
from leslie_gui.files.text import decode_text, read_bytes


def keep_other_work(path: Path, session: Session) -> tuple[Note, ...]:
    """Copy the file at `path` unless it is an earlier state of `session`; return a note if so."""
    try:
        if not path.is_file():
            return ()
    except OSError:
        return ()  # Writing will fail too, and say why.
    raw = read_bytes(path, MAX_DATA_BYTES)
    if not raw.strip() or not _is_other_work(raw, path, session):
        return ()
    names = map(path.with_stem, numbered(f"{path.stem}-old"))
    known = fingerprint(raw)
    copy = next(x for x in names if not os.path.lexists(x) or holds(x, known))
    write_bytes(copy, raw)
    return (explanatory(f"{path} held other work, which is kept as {copy}."),)


def _is_other_work(raw: bytes, path: Path, session: Session) -> bool:
    text: str | bytes
    with contextlib.suppress(InputError):
        text = read_embedded(raw, path.name) if is_figure(raw) else decode_text(raw, path.name)
        old = decode_session(text)
        return not (
            plainly_same(old.session.definition, session.definition)
            and old.session.data in (None, session.data)
            and old.draft is None
        )
    # A picture that carries no session is only output, to be drawn again.
    return path.suffix.lower() not in ENDINGS
