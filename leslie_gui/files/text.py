"""Read a user's file as text, however their editor or spreadsheet saved it."""

import codecs
import locale
import re
import stat
from pathlib import Path

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import Place

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 65_536  # from the head of a file, by which its encoding is guessed
# UTF-16 without a mark is told by its zeros, which are all at even places or all at odd ones.
_BYTES_PER_ZERO = 8  # more than one byte in so many must be such a zero
_ZEROS_LOPSIDED = 4  # and they must be over this many times as many as the zeros at other places
# Text is still UTF-8 if it has over this many characters beyond ASCII for each that is invalid.
_CHARACTERS_PER_STRAY = 4
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")  # Western text has no such run of accented letters


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    place = Place(file=str(path))
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"'{path}' is a folder. Choose a file in it.", place)
        if not stat.S_ISREG(status.st_mode):
            message = f"'{path}' is not a regular file. Save the content to a file first."
            raise InputError(message, place)
        if status.st_size <= limit:
            with path.open("rb") as file:
                raw = file.read(limit + 1)
            if len(raw) <= limit:
                return raw
    except (FileNotFoundError, NotADirectoryError):
        message = f"There is no file '{path}'. Check the name and the folder."
        raise InputError(message, place) from None
    except OSError as error:
        raise InputError(
            f"Cannot read '{path}': {error.strerror}. Check its name and permissions, "
            "and that no other program has it locked.",
            place,
        ) from None
    raise InputError(
        f"'{path}' is larger than the limit of {limit / 1e6:g} MB. Use a smaller file.", place
    )


def decode_text(raw: bytes, name: str) -> str:
    """Text with `\\n` for every line end and no byte-order mark; `name` is for messages."""
    encoding = next((code for mark, code in _MARKS if raw.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"'{name}' is cut short, damaged or not a text file. Save it again as UTF-8 text.",
                Place(file=name),
            ) from None
        text = _from_code_page(raw)
    if _CONTROL.search(text):
        message = f"'{name}' is not a text file. Save it as plain text (UTF-8)."
        raise InputError(message, Place(file=name))
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl+Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(raw: bytes) -> str | None:
    """The encoding of UTF-16 with no byte-order mark, told by a zero in every other byte."""
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // _BYTES_PER_ZERO, _ZEROS_LOPSIDED * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(raw: bytes) -> str:
    """Decode text that is not valid UTF-8, as Western unless it has whole words of high bytes."""
    lenient = raw.decode("utf-8", errors="replace")
    stray = lenient.count("\ufffd")
    beyond_ascii = len(lenient) - len(lenient.encode("ascii", errors="ignore"))
    if beyond_ascii > _CHARACTERS_PER_STRAY * stray:
        return lenient  # UTF-8 with a stray byte
    sample = raw[:_SAMPLE_BYTES]
    if _FOREIGN_WORD.search(sample):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        # Code pages overlap, so this computer's own is tried first.
        local = locale.getencoding().replace("cp936", "gb18030")
        for pages in ([local] if local in _OTHER_SCRIPTS else _OTHER_SCRIPTS, _OTHER_SCRIPTS):
            if (match := from_bytes(lines, cp_isolation=pages).best()) is not None:
                return raw.decode(match.encoding, errors="replace")
    return raw.decode("cp1252", errors="replace")
