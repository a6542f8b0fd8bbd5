"""Read a user's file as text, however their editor or spreadsheet saved it."""

import codecs
import locale
import re
import stat
from pathlib import Path

from leslie_gui.core.errors import InputError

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
_SAMPLE_BYTES = 65_536


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"'{path}' is a folder. Choose a file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"'{path}' is not a regular file. Save the content to a file first.")
        if status.st_size <= limit:
            with path.open("rb") as file:
                raw = file.read(limit + 1)
            if len(raw) <= limit:
                return raw
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"There is no file '{path}'. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read '{path}': {error.strerror}. Check its name and permissions, "
            "and that no other program has it locked."
        ) from None
    raise InputError(
        f"'{path}' is larger than the limit of {limit / 1e6:g} MB. Use a smaller file."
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
                f"'{name}' is cut short, damaged or not a text file. Save it again as UTF-8 text."
            ) from None
        text = _from_code_page(raw)
    if _CONTROL.search(text):
        raise InputError(f"'{name}' is not a text file. Save it as plain text (UTF-8).")
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl+Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(raw: bytes) -> str | None:
    """The encoding of UTF-16 with no byte-order mark, told by a zero in every other byte."""
    sample = raw[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(raw: bytes) -> str:
    """Decode text that is not valid UTF-8, as Western unless it has whole words of high bytes."""
    lenient = raw.decode("utf-8", errors="replace")
    stray = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) > 4 * stray:
        return lenient  # UTF-8 with a stray byte
    sample = raw[:_SAMPLE_BYTES]
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        # Code pages overlap, so this computer's own is tried first.
        own = locale.getencoding().replace("cp936", "gb18030")
        for pages in ([own] if own in _OTHER_SCRIPTS else _OTHER_SCRIPTS, _OTHER_SCRIPTS):
            if (match := from_bytes(lines, cp_isolation=pages).best()) is not None:
                return raw.decode(match.encoding, errors="replace")
    return raw.decode("cp1252", errors="replace")
