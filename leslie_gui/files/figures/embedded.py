"""The session that a figure carries: one line of ASCII in its metadata, alike in all formats."""

import base64
import re
import zlib

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError
from leslie_gui.core.notes import Place
from leslie_gui.files.figures.metadata import metadata_texts

ENDINGS = (".png", ".svg", ".pdf")
_MARK = "leslie-session:"
# An editor may have broken the line.
_EMBEDDED = re.compile(_MARK.encode() + rb"([A-Za-z0-9+/\s]*)")


def embedding(session_json: bytes) -> str:
    """The line to put in a figure's metadata: a mark, then the session compressed, in Base64."""
    return _MARK + base64.b64encode(zlib.compress(session_json, 9)).decode("ascii")


def read_embedded(raw: bytes, name: str) -> bytes:
    """The session's JSON; `name` is for messages."""
    # The bare bytes may still show it in a file that is cut short, or that includes the figure.
    texts = [*(text.encode(errors="replace") for text in metadata_texts(raw)), raw]
    embedded = next(filter(None, map(_EMBEDDED.search, texts)), None)
    place = Place(file=name)
    if embedded is None:
        raise InputError(
            f"'{name}' carries no session: it was exported without one, cut short, or made or "
            "saved by another program. Open the original figure or a .leslie file.",
            place,
        )
    damaged = InputError(
        f"The session in '{name}' is cut short or damaged. Try another copy.", place
    )
    # A PNG's checksum comes next, and may look like more Base64. zlib knows where its stream ends.
    digits = embedded[1].translate(None, b" \t\n\r\f\v")
    padded = digits + b"A" * (-len(digits) % 4)
    inflater = zlib.decompressobj()
    try:
        session_json = inflater.decompress(base64.b64decode(padded), MAX_MODEL_BYTES + 1)
    except zlib.error:
        raise damaged from None
    if len(session_json) > MAX_MODEL_BYTES:
        raise InputError(
            f"The session in '{name}' is larger than the limit of {MAX_MODEL_BYTES / 1e6:g} MB.",
            place,
        )
    if not inflater.eof:
        raise damaged
    return session_json
