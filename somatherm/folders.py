"""Where the packages lie. In a clone, three of them stand beside this one's folder and not in it."""

import importlib.util
from pathlib import Path


def folder_of(package: str) -> Path:
    """Of a package within `somatherm`, without importing it."""
    spec = importlib.util.find_spec(f"somatherm.{package}")
    assert spec and spec.origin
    return Path(spec.origin).parent
