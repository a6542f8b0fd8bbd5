"""Writing a file so that a failure leaves the old one whole, and telling whether it has changed."""

import contextlib
import errno
import hashlib
import os
import secrets
import stat
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from leslie_gui.core.errors import InputError

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENOENT: "Create the folder first, or choose another.",
}
# How network shares, FAT and FUSE decline what they cannot do. None means that data were lost.
_DECLINED = {errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content becomes `path` only if the block ends without an exception."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is not a file. Choose another name.")
        # A link keeps pointing at the file that it named.
        target = Path(os.path.realpath(path))
        old = target.stat() if target.exists() else None
        if old and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "The file is read-only")
        part = target.with_name(f".leslie-{secrets.token_hex(6)}.part")
        # A private file stays private, even where its permissions cannot be set afterwards.
        opener = partial(os.open, mode=old.st_mode & 0o777 if old else 0o666)
        try:
            with open(part, "xb", opener=opener) as stream:
                yield stream
                _flush(stream)
            if old:
                _copy_access(old, part)
            _rename(part, target)
        finally:
            with contextlib.suppress(OSError):
                part.unlink()
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "Choose another place.")
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {remedy}") from None


def _flush(stream: BinaryIO) -> None:
    stream.flush()
    try:
        os.fsync(stream.fileno())
    except OSError as error:
        if error.errno not in _DECLINED:
            raise


def _copy_access(old: os.stat_result, part: Path) -> None:
    """Keep the old file's group and permissions, as far as the disk allows."""
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(part, -1, old.st_gid)
    with contextlib.suppress(OSError):
        part.chmod(stat.S_IMODE(old.st_mode))


def _rename(part: Path, target: Path) -> None:
    try:
        part.replace(target)
    except OSError as error:
        if error.errno not in {*_DECLINED, errno.EEXIST} or not target.exists():
            raise
        # SFTP and some shares rename only to a free name. A crash here leaves the old in sight.
        aside = target.rename(target.with_stem(f"{target.stem[:50]}-{secrets.token_hex(3)}"))
        try:
            part.rename(target)
        except OSError:
            aside.rename(target)
            raise
        with contextlib.suppress(OSError):
            aside.unlink()


def write_bytes(path: Path, content: bytes) -> bytes:
    """Write the file, and return its fingerprint."""
    with replacing(path) as stream:
        stream.write(content)
    return fingerprint(content)


def fingerprint(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def holds(path: Path, known: bytes) -> bool:
    """Whether there is a file at `path` whose content has this fingerprint."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").digest() == known
    return False


def has_changed(path: Path, known: bytes) -> bool:
    """Whether writing to `path` would replace something other than what has this fingerprint."""
    return os.path.lexists(path) and not holds(path, known)
