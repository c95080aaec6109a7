"""The cache's files. They need no locks: each appears whole by a rename, and is checked when it is read."""

import contextlib
import hashlib
import math
import os
import uuid
from pathlib import Path

from ...folders import cache_root
from ..errors import GeometryError

_LIMIT, _DEFAULT_MEGABYTES = "SOMATHERM_MESH_CACHE_MB", "1000"
_WHOLE, _UNFINISHED = ".mesh", ".part"
_CHECKSUM_BYTES = 32


def size_limit() -> float:
    """In bytes. Zero turns the cache off."""
    text = os.environ.get(_LIMIT) or _DEFAULT_MEGABYTES
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return 1e6 * float(text)
    raise GeometryError(f"{_LIMIT} is {text!r}; set it to a number of megabytes, or to 0 to keep no meshes")


def read_entry(key: str) -> bytes | None:
    """None if there is none, or if it is damaged."""
    path = _path_of(key)
    try:
        with path.open("rb") as stream:
            checksum, content = stream.read(_CHECKSUM_BYTES), stream.read()
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # Access times are often not kept, so the time of change marks the last use.
    return content


def write_entry(key: str, content: bytes) -> None:
    """Does nothing where the folder cannot be written to, or the disk is full."""
    path, room = _path_of(key), size_limit() - len(content) - _CHECKSUM_BYTES
    if room < 0:
        return
    unfinished = path.with_name(uuid.uuid4().hex + _UNFINISHED)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        _shrink(path.parent, room)
        try:
            with unfinished.open("xb") as stream:
                stream.writelines([_checksum(key, content), content])
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        _shrink(path.parent, size_limit())  # Another process may have counted on the same room.


def _shrink(folder: Path, size: float) -> None:
    """Remove the files that were used longest ago. What a killed process left unfinished ages like the rest."""
    files = []
    for path in folder.iterdir():
        with contextlib.suppress(OSError):
            if path.suffix in (_WHOLE, _UNFINISHED):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
    excess = sum(length for _, length, _ in files) - size
    for _, length, path in sorted(files):
        if excess <= 0:
            return
        path.unlink(missing_ok=True)
        excess -= length


def _path_of(key: str) -> Path:
    return cache_root() / "meshes" / (key + _WHOLE)


def _checksum(key: str, content: bytes) -> bytes:
    """With the key, so that an entry under another's name counts as damaged."""
    digest = hashlib.sha256(key.encode())
    digest.update(content)
    return digest.digest()
