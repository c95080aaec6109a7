"""A step of meshing is done once for the same arguments."""

import contextlib
from collections.abc import Callable, Collection
from typing import Any

from .entries import read_entry, size_limit, write_entry
from .keys import key_of
from .packing import pack, unpack


def cached[T](classes: Collection[type], work: Callable[..., T], *arguments: Any) -> T:
    """What `work` gives, from the cache if it is there. Its errors are not kept.

    Args:
        classes: Those that the answer is made of, besides arrays and Python's own.
        work: Depends on nothing but its arguments, and on the content of the paths among them.
        arguments: For `work`.
    """
    if not size_limit() or not (key := _key(work, arguments)):
        return work(*arguments)
    if content := read_entry(key):
        # Only a file that somebody has made by hand passes the checksum and fails here.
        with contextlib.suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
            known: T = unpack(content, classes)
            return known
    made = work(*arguments)
    if _key(work, arguments) == key:  # The CAD file may have been saved again meanwhile.
        with contextlib.suppress(MemoryError, TypeError):
            write_entry(key, pack(made, classes))
    return made


def _key(work: Callable[..., Any], arguments: tuple[Any, ...]) -> str | None:
    """None if an argument cannot be told from others, or a library does not give its version."""
    try:
        return key_of(work, arguments)
    except (OSError, ImportError, TypeError):
        return None
