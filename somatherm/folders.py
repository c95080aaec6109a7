"""Where the packages and the caches lie."""

import importlib.util
import os
from pathlib import Path


def folder_of(package: str) -> Path:
    """Of a package within `somatherm`, without importing it. In a clone, three of them stand beside its folder."""
    spec = importlib.util.find_spec(f"somatherm.{package}")
    assert spec and spec.origin
    return Path(spec.origin).parent


def cache_root() -> Path:
    """It may not exist, or not be writable."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "somatherm"
    return Path(os.environ.get("SOMATHERM_CACHE") or default)
