"""Writing files whole or not at all."""

import contextlib
import csv
import io
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, RunError


def check_writable(folder: Path) -> None:
    """Refuse an output folder before the work is done, without making it."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(
            f"cannot write to {str(folder)!r}: {str(existing)!r} is no writable folder; choose another --out"
        )


@contextlib.contextmanager
def staging(folder: Path, last: str = "") -> Iterator[Path]:
    """A hidden folder to write into. Only if all goes well do its files move into `folder`.

    Args:
        folder: Where the files belong.
        last: The file that says the others are complete. It goes first and comes back last.
    """
    stage = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        yield stage
        if last:
            (folder / last).unlink(missing_ok=True)
        for path in sorted(stage.rglob("*"), key=lambda path: path == stage / last):
            if path.is_file():
                target = folder / path.relative_to(stage)
                target.parent.mkdir(exist_ok=True)
                path.replace(target)
    except OSError as error:
        raise RunError(f"cannot write to {str(folder)!r}: {error.strerror or error}") from None
    finally:
        if stage:
            shutil.rmtree(stage, ignore_errors=True)


def json_text(data: object, compact: bool = False) -> str:
    """The JSON of every result. `compact` is for a sweep's many files: one line, which is several times quicker."""
    if compact:
        return json.dumps(data, allow_nan=False, default=str)
    return json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table in which no text can be taken for a formula by a spreadsheet."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(
        [_cell(value) for value in row] for row in (header, *rows)
    )
    return stream.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str) and value.lstrip(" ")[:1] in ("=", "+", "-", "@", "\t", "\r"):
        return "'" + value
    return value


def safe_name(name: str) -> str:
    """A user's name as part of a file's name, on any system."""
    return re.sub(r"[^\w.+-]+", "_", name).strip(".-")[:100] or "_"


def distinct_stems(names: Iterable[str]) -> list[str]:
    """`safe_name` of each, made to differ also where a file system ignores the case of letters."""
    stems: list[str] = []
    for name in names:
        stem = safe_name(name)
        while stem.casefold() in map(str.casefold, stems):
            stem += "_"
        stems.append(stem)
    return stems


def flatten(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys as dotted paths."""
    for key, value in figures.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
