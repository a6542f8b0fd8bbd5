"""The texts in a PNG's, PDF's or SVG's metadata, however another program has stored them since."""

import contextlib
import gzip
import io
import logging
import re
import threading
from collections.abc import Iterator
from xml.parsers import expat

from leslie_gui.core.errors import MAX_DATA_BYTES, MAX_MODEL_BYTES

# The bytes with which each format begins.
_PNG = b"\x89PNG"
_PDF = b"%PDF-"
_GZIP = b"\x1f\x8b"
_SVG = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<([?!].*<)?(\w+:)?svg", re.DOTALL)
_HEAD_BYTES = 4096  # within which an SVG must have its <svg> tag
_PDF_HEAD_BYTES = 1024  # within which a PDF must have its header
_PNG_SIGNATURE_BYTES = 8
_PNG_CHECKSUM_BYTES = 4  # after each chunk
# The largest session, in Base64, with room to spare.
_MAX_TEXT_BYTES = 2 * MAX_MODEL_BYTES
_MAX_CHUNKS = 200_000  # of a PNG that are looked at, which bounds the time for a damaged one
_PILLOW_LOCK = threading.Lock()  # held while Pillow's global limit on text is raised

# Without a handler, pypdf's remarks on what it has repaired would go to the terminal.
logging.getLogger("pypdf").addHandler(logging.NullHandler())


def is_figure(raw: bytes) -> bool:
    # Without its zeros, the markup of UTF-16 is ASCII.
    head = raw[:_HEAD_BYTES].replace(b"\0", b"")
    return raw.startswith((_PNG, _PDF)) or bool(_SVG.match(head))


def metadata_texts(raw: bytes) -> list[str]:
    """The texts that can be read; in a damaged file, those before the damage. No pixel is read."""
    if raw.startswith(_PNG):
        read = _png
    elif _PDF in raw[:_PDF_HEAD_BYTES]:
        read = _pdf
    else:
        read = _svg
    texts: list[str] = []
    with contextlib.suppress(Exception):  # On a damaged file these libraries may raise anything.
        texts.extend(read(raw))
    return texts


def _png(raw: bytes) -> Iterator[str]:
    from PIL import PngImagePlugin

    # `Image.text` would decode the whole picture to reach the text that ImageMagick puts after it.
    file = io.BytesIO(raw)
    chunks = PngImagePlugin.PngStream(file)
    file.seek(_PNG_SIGNATURE_BYTES)
    for _ in range(_MAX_CHUNKS):
        kind, start, length = chunks.read()
        if kind == b"IEND":
            return
        if kind in (b"tEXt", b"zTXt", b"iTXt"):
            with _PILLOW_LOCK:
                usual = PngImagePlugin.MAX_TEXT_CHUNK
                PngImagePlugin.MAX_TEXT_CHUNK = _MAX_TEXT_BYTES
                try:
                    chunks.call(kind, start, length)
                finally:
                    PngImagePlugin.MAX_TEXT_CHUNK = usual
            yield from chunks.im_text.values()
            chunks.im_text.clear()
        file.seek(start + length + _PNG_CHECKSUM_BYTES)


def _pdf(raw: bytes) -> Iterator[str]:
    import pypdf

    # pypdf itself limits what a stream may unpack to.
    entries = pypdf.PdfReader(io.BytesIO(raw)).metadata
    if entries is not None:
        yield from (str(entries[key]) for key in entries)


def _svg(raw: bytes) -> Iterator[str]:
    """All the character data of an SVG, compressed or not, as one text."""
    if raw.startswith(_GZIP):
        raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_DATA_BYTES)
    text = io.StringIO()

    def add(characters: str) -> None:
        text.write(characters)
        if text.tell() > _MAX_TEXT_BYTES:
            raise expat.ExpatError

    # expat fetches no external entity.
    parser = expat.ParserCreate()
    parser.buffer_text, parser.CharacterDataHandler = True, add
    with contextlib.suppress(expat.ExpatError):
        parser.Parse(raw, True)
    yield text.getvalue()
