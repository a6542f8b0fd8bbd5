"""The session that a figure carries: one line of ASCII in its metadata, alike in all formats."""

import base64
import re
import zlib

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError

ENDINGS = (".png", ".svg", ".pdf")
_MARK = "leslie-session:"
_EMBEDDED = re.compile(_MARK.encode() + rb"([A-Za-z0-9+/]*)")
_SVG = re.compile(rb"(\xef\xbb\xbf)?\s*<(svg|[?!].*<svg)", re.DOTALL)


def is_figure(raw: bytes) -> bool:
    return raw.startswith((b"\x89PNG", b"%PDF-")) or bool(_SVG.match(raw[:4096]))


def embedding(session_json: bytes) -> str:
    return _MARK + base64.b64encode(zlib.compress(session_json, 9)).decode("ascii")


def read_embedded(raw: bytes, name: str) -> bytes:
    """The session's JSON; `name` is for messages."""
    found = _EMBEDDED.search(raw)
    if found is None:
        raise InputError(
            f"'{name}' carries no session: it was exported without one, cut short, or made or "
            "saved by another program. Open the original figure or a .leslie file."
        )
    damaged = InputError(f"The session in '{name}' is cut short or damaged. Try another copy.")
    # A PNG's checksum comes next, and may look like more Base64. zlib knows where its stream ends.
    padded = found[1] + b"A" * (-len(found[1]) % 4)
    inflater = zlib.decompressobj()
    try:
        session_json = inflater.decompress(base64.b64decode(padded), MAX_MODEL_BYTES + 1)
    except zlib.error:
        raise damaged from None
    if len(session_json) > MAX_MODEL_BYTES:
        raise InputError(
            f"The session in '{name}' is larger than the limit of {MAX_MODEL_BYTES / 1e6:g} MB."
        )
    if not inflater.eof:
        raise damaged
    return session_json
