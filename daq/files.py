"""Reading text as people save it, and writing files so that nothing is half-written."""

import codecs
import contextlib
import os
import re
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from boiling.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254",
    "cp1257", "cp850", "cp866", "mac_roman", "euc_jp", "koi8_r",
)  # fmt: skip
_TELLING_UNITS = {
    "cp932": rb"\x81\x8e|\x83\xcam",
    "gb18030": rb"(?<![\x80-\xff])(?:[\x80-\xff]{2}){0,20}(?:\xa1\xe6|\xa6\xccm)",
    "cp949": rb"(?<![\x80-\xff])\xa1\xc9",
    "cp950": rb"(?<![\x80-\xff])\xa2J",
    "cp850": rb"(?<![\x80-\xffA-Za-z])(?:\xf8 ?[CF]|\xe6m)\b",
    "mac_roman": rb"(?<![\x80-\xff])\xa1[CF]\b",
}
"""℃, °C and µm tell a code page better than the letters of one short heading can."""
_CONTROLS = re.compile("[\x01-\x08\x0e-\x1e]")
_SAMPLE_BYTES = 200_000
_MAX_HOLES = 20
_RETRIES, _RETRY_S = (10 if sys.platform == "win32" else 0), 0.01
Result = TypeVar("Result")


def os_cause(error: OSError) -> str:
    """An operating-system error in words, without its number."""
    return (error.strerror or str(error)).lower()


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """A whole file, refused unread if it is larger than `max_bytes`."""
    try:
        info = _patiently(path.stat)
        if not stat.S_ISREG(info.st_mode):
            kind = "a folder" if stat.S_ISDIR(info.st_mode) else "a device or pipe"
            raise InputError(f"{path}: is {kind}, not a file")
        if info.st_size > max_bytes:
            raise InputError(
                f"{path}: is {info.st_size / 1e6:.1f} MB; the limit is {max_bytes / 1e6:g} MB"
            )
        return _patiently(path.read_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {os_cause(error)}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None


def _patiently(action: Callable[[], Result]) -> Result:
    """Windows refuses for an instant where a read and a replacement meet, or a virus scan does."""
    for _ in range(_RETRIES):
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(_RETRY_S)
    return action()


def decode(data: bytes, path: Path) -> str:
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    return _decoded(data, path, (), holes=0)[0]


def decode_table(data: bytes, path: Path, names: Sequence[str]) -> tuple[str, str]:
    """The text, and its code page if that was guessed. It is likely to hold these `names`.

    The zeros that a power cut leaves inside a log spoil only their own line.
    """
    return _decoded(data, path, names, _MAX_HOLES)


def _decoded(data: bytes, path: Path, names: Sequence[str], holes: int) -> tuple[str, str]:
    encoding, guessed = _encoding(data), ""
    with contextlib.suppress(UnicodeDecodeError):
        if encoding == "utf-8":
            text, guessed = _utf8_or_code_page(data, names)
        else:  # A power cut may have split the last character.
            text = data[: len(data) // 2 * 2].decode(encoding)
        text = text.rstrip("\0")  # What a power cut leaves at the end of a log.
        if holes and "\0" in text and "\n" in text and not _CONTROLS.search(text, 0, 10_000):
            text = re.sub("\0+", "\ufffd", text, count=holes)
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), guessed
    raise InputError(f"{path}: is not text in UTF-8, UTF-16 or a Windows code page")


def _utf8_or_code_page(data: bytes, names: Sequence[str]) -> tuple[str, str]:
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode("utf-8"), ""
    if (code_page := _code_page(data, names)) != "cp1252":
        return data.decode(code_page, "replace"), code_page
    # A file that two programs have edited can hold both.
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"),
        data.decode("utf-8", "surrogateescape"),
    )
    return text, ""


def _code_page(data: bytes, names: Sequence[str]) -> str:
    lines = data[:_SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    if wanted := [name.casefold() for name in names if not name.isascii()]:
        texts = {page: sample.decode(page, "replace").casefold() for page in _CODE_PAGES}
        found = {page: sum(name in text for name in wanted) for page, text in texts.items()}
        if max(found.values()) > found["cp1252"]:
            return max(found, key=found.__getitem__)
    for page, pattern in _TELLING_UNITS.items():
        if re.search(pattern, sample) and "\ufffd" not in sample.decode(page, "replace"):
            return page
    # Western text has accents here and there; other scripts have whole words of high bytes.
    if not re.search("[\udc80-\udcff]{3}", sample.decode("utf-8", "surrogateescape")):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES[:9])).best()
    return best.encoding if best else "cp1252"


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
        _patiently(lambda: scratch.replace(path))
    except BaseException:
        with contextlib.suppress(OSError):
            scratch.unlink()
        raise


def remove_folder(folder: Path) -> None:
    """As far as it can be. Windows keeps a file for as long as another program is reading it."""
    for _ in range(10 * _RETRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.lexists(folder):
            return
        time.sleep(_RETRY_S)
    shutil.rmtree(folder, ignore_errors=True)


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


def require_utf_8(path: Path) -> None:
    """A run stores its paths as text."""
    try:
        str(path.absolute()).encode("utf-8")
    except UnicodeEncodeError:
        shown = os.fsencode(path.absolute()).decode("utf-8", "replace")
        raise InputError(f"{shown}: its name is not UTF-8 text; rename it, or the folder") from None
