"""The one place where users' files become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from ..errors import InputError
from .text_pages import foreign_lines, guess_page

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = "it is not text; save it as UTF-8 text"
_STRAY_IN_WORD = "[\udc80-\udcff][^\0-\x7f]|[^\0-\x7f][\udc80-\udcff]"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text, whatever its encoding, with plain line ends."""
    data = read_bytes(path, max_bytes)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decode(data: bytes) -> str:
    return decode_with_page(data)[0]


def decode_with_page(data: bytes) -> tuple[str, str | None]:
    """The text, and its code page if that had to be guessed, since it is not Unicode."""
    marked = encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 4 * (head := data[:400]).count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    page = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(
                f"it starts as {marked.upper()} text but is damaged; save it again as UTF-8"
            ) from None
        if encoding or b"\0" in data.rstrip(b"\0\x1a"):
            raise InputError(_NOT_TEXT) from None
        text, page = _legacy(data)
    # Some programs pad a file with zeros, or end it with the mark of DOS.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n")), page


def _legacy(data: bytes) -> tuple[str, str]:
    mixed = foreign_lines(data).decode("utf-8", "surrogateescape")
    # UTF-8 into which a few bytes have strayed. East Asian code pages look like it by chance, but in runs.
    strays = re.findall("[\udc80-\udcff]", mixed)
    if len(re.findall("[\x80-\ud7ff]", mixed)) > len(strays) and not re.search(_STRAY_IN_WORD, mixed):
        text = data.decode("utf-8", "surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda stray: chr(ord(stray[0]) - 0xDC00), text
        ), "UTF-8 with Latin-1"
    page = guess_page(data)
    return data.decode(page), page
