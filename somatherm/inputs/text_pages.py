"""Guessing the code page of text that is not Unicode."""

import codecs
import re
from itertools import filterfalse

from .tables.stamps import HALVES_OF_DAY

# Windows' Western code page, and those of DOS and the Mac.
_WESTERN = ("cp1252", "cp850", "mac_roman")
# Japanese, Chinese, Korean, Cyrillic and Greek.
_OTHERS = ("cp932", "gb18030", "cp949", "big5hkscs", "cp1251", "cp866", "koi8-r", "cp1253")
# Unit signs, and the East Asian words for AM and PM before a time.
_SIGNS = re.compile(
    r"[°º] ?[CFKС](?![^\W\d])|℃|(?<![^\W\d])[µμ](?:[msWLVAKJ]|Pa)\b|m[²³]|[m²³s]·[A-Za-z(°]"
    rf"|(?:{HALVES_OF_DAY}) ?\d"
)
# Western words have few such bytes in a row. Shift JIS follows each of its own with one that may be ASCII.
_OTHER_SCRIPT = re.compile(
    rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}|(?:[\xa4-\xc6][\x40-\x7e\xa1-\xfe]){2}(?![a-z])"
)
_LETTER = re.compile(r"[^\0-\x7f°ºµ²³·±]")
_SAMPLE_BYTES = 200_000
_CHARACTERS_SEARCHED = 1_000_000
_LINE_END = re.compile(rb"[\r\n]|\Z")


def foreign_lines(data: bytes) -> bytes:
    """The lines that are not ASCII. Code pages agree on all others, and so on most of a long log."""
    pieces, start = [], 0
    while start < len(data):
        piece = data[start : (start := _line_end(data, start + _SAMPLE_BYTES))]
        if not piece.isascii():
            pieces.append(b"\n".join(line for line in piece.splitlines() if not line.isascii()))
    return b"\n".join(pieces)


def _line_end(data: bytes, start: int) -> int:
    """No code page has a character that spans it."""
    return next(_LINE_END.finditer(data, start)).end()


def guess_page(data: bytes) -> str:
    """The code page in which the units and times make sense, and among those the one in which the words do.

    Digits are the same in all of them, and a misread unit is refused later. So a wrong guess can
    misspell a name, but cannot change a value.
    """
    signs, lines = {}, foreign_lines(data)
    head = data[: _line_end(data, 4 * _CHARACTERS_SEARCHED)]  # A character has up to four bytes.
    for page in (*_WESTERN, *_OTHERS):
        try:
            lines.decode(page)
            searched = head.decode(page)[:_CHARACTERS_SEARCHED].split("\n")
            signs[page] = len(_SIGNS.findall("\n".join(filterfalse(str.isascii, searched))))
        except UnicodeDecodeError:
            continue
    likeliest = [page for page, count in signs.items() if count == max(signs.values())]
    words = re.split(rb'[\s,;"()]+', lines[:_SAMPLE_BYTES])
    # Units alone say nothing of a language, and a few signs in a row would pass for a Chinese word.
    sample = b" ".join(word for word in words if _LETTER.search(word.decode(likeliest[0], "replace")))
    if len(likeliest) == 1 or not _OTHER_SCRIPT.search(sample):
        return likeliest[0]

    import chardet

    found = chardet.detect(
        sample, include_encodings=likeliest, no_match_encoding=likeliest[0], compat_names=False
    )
    page = codecs.lookup(found["encoding"] or likeliest[0]).name
    return page if page in _OTHERS and page in likeliest else likeliest[0]
