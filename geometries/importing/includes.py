"""Abaqus and Nastran decks together with the files that they include.

A deck may come from anyone, so it reaches only files in its own folder and below.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import GeometryError
from .abaqus.cards import included_by as included_by_abaqus
from .formats import NASTRAN

MAX_DEPTH, MAX_FILES, MAX_BYTES = 20, 10_000, 2_000_000_000
# A quoted name may run over several lines.
_NASTRAN_INCLUDE = re.compile(
    r"""(?im)^[ \t]*INCLUDE\b[ \t,]*(?:'([^']{0,2000})'|"([^"]{0,2000})"|([^\n$]*)).*"""
)

# The start and the end of the text that a file replaces, and that file's name.
type Reference = tuple[int, int, str]


@dataclass(frozen=True)
class Passage:
    """Text from one file, which starts in that file's line `line`."""

    path: Path
    line: int
    text: str


def included_files(path: Path, decode: Callable[[bytes], str]) -> list[Path]:
    """Each file that a deck includes, at any depth. Files of other formats include none."""
    if path.suffix.lower() not in (".inp", *NASTRAN):
        return []
    return list(dict.fromkeys(each.path for each in read_deck(path, decode)))[1:]


def read_deck(path: Path, decode: Callable[[bytes], str]) -> list[Passage]:
    """The deck's text in reading order."""
    references = included_by_abaqus if path.suffix.lower() == ".inp" else _included_by_nastran
    folder, files, size = path.parent.resolve(), 0, 0
    # A file is read once, however often it is included, so the limits are met before memory is filled.
    known: dict[Path, list[tuple[Passage, str | None]]] = {}

    def expand(file: Path, above: tuple[Path, ...]) -> Iterator[Passage]:
        nonlocal files, size
        files, size = files + 1, size + file.stat().st_size
        if len(above) > MAX_DEPTH or files > MAX_FILES or size > MAX_BYTES:
            raise GeometryError(
                f"with {file.name}, the files that {path.name} includes are over the limit of {MAX_DEPTH} levels, "
                f"{MAX_FILES:,} files or {MAX_BYTES / 1e9:g} GB; export one file, or simplify the model"
            )
        if file not in known:
            text = _text_of(file, decode)
            known[file] = list(_split(file, text, references(text)))
        for passage, name in known[file]:
            yield passage
            if name is not None:
                line = passage.line + passage.text.count("\n")
                where = f"{file.name}, line {line}"
                target = _located(name, folder, file.parent, where)
                if target in (chain := (*above, file.resolve())):
                    raise GeometryError(f"{where}: {target.name} includes itself in a loop; remove this line")
                yield from expand(target, chain)

    return list(expand(path, ()))


def _text_of(file: Path, decode: Callable[[bytes], str]) -> str:
    try:
        return decode(file.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    except (OSError, ValueError) as error:
        raise GeometryError(f"cannot read {file.name}: {error}") from None


def _split(file: Path, text: str, references: Iterator[Reference]) -> Iterator[tuple[Passage, str | None]]:
    done, line = 0, 1
    for start, end, name in references:
        yield Passage(file, line, text[done:start]), name
        done, line = end, line + text.count("\n", done, end)
    yield Passage(file, line, text[done:]), None


def _included_by_nastran(text: str) -> Iterator[Reference]:
    """What stands before CEND steers the solver, and often comes from its installation."""
    executive = re.search(r"(?im)^[ \t]*CEND\b", text)
    for match in _NASTRAN_INCLUDE.finditer(text, executive.end() if executive else 0):
        name = match[1] or match[2] or match[3] or ""
        yield match.start(), match.end(), "".join(part.strip() for part in name.split("\n"))


def _located(name: str, folder: Path, beside: Path, where: str) -> Path:
    """Solvers look from the main deck's folder; some also look beside the file that holds the line."""
    relative = name.replace("\\", "/")
    try:
        places = [(start / relative).resolve() for start in (folder, beside)]
        inside = [place for place in places if place.is_relative_to(folder)]
        found = [place for place in inside if place.is_file()]
    except (OSError, ValueError, RuntimeError):
        inside, found = [folder], []
    if not inside or re.match(r"[A-Za-z]:/", relative):
        raise GeometryError(
            f"{where}: {name!r} lies outside the deck's folder, so it is not read; copy it into that folder, and "
            "give its name without a path"
        )
    if not found:
        raise GeometryError(
            f"{where}: the included file {name!r} is missing; copy it to the deck's folder, check the capital "
            "letters of its name, or export one file"
        )
    return found[0]
