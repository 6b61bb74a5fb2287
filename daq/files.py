"""Reading text as people save it, and writing files so that nothing is half-written."""

import codecs
import contextlib
import os
import re
import secrets
import stat
from collections.abc import Iterator
from pathlib import Path

from boiling.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def os_cause(error: OSError) -> str:
    """An operating-system error in words, without its number."""
    return (error.strerror or str(error)).lower()


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """A whole file, refused unread if it is larger than `max_bytes`."""
    try:
        info = path.stat()
        if not stat.S_ISREG(info.st_mode):
            kind = "a folder" if stat.S_ISDIR(info.st_mode) else "a device or pipe"
            raise InputError(f"{path}: is {kind}, not a file")
        if info.st_size > max_bytes:
            raise InputError(
                f"{path}: is {info.st_size / 1e6:.1f} MB; the limit is {max_bytes / 1e6:g} MB"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None


def decode(data: bytes, path: Path) -> str:
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = _encoding(data)
    with contextlib.suppress(UnicodeDecodeError):
        text = _utf8_or_windows(data) if encoding == "utf-8" else data.decode(encoding)
        text = text.rstrip("\0")  # What a power cut leaves at the end of a log.
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252")


def _utf8_or_windows(data: bytes) -> str:
    """A file that two programs have edited can hold both."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return re.sub(
            "[\udc80-\udcff]+",
            lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
            data.decode("utf-8", "surrogateescape"),
        )


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


@contextlib.contextmanager
def replacing(path: Path, *, sync: bool = True) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is written whole."""
    scratch = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield scratch
        if sync:
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
        scratch.replace(path)
    except BaseException:
        with contextlib.suppress(OSError):
            scratch.unlink()
        raise


@contextlib.contextmanager
def saving(path: Path) -> Iterator[Path]:
    """`replacing`, for a file that the user named: a failure is theirs to correct."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file; give the name of a file to write")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {os_cause(error)}") from None
