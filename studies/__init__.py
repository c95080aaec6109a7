"""Study scripts, bundled cases and published figures. All public names of `somatherm` are found here too."""

import importlib
from typing import Any

import somatherm

__all__ = [*somatherm.__all__, "published_table"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(".published", __name__) if name == "published_table" else somatherm
    return getattr(home, name)


def __dir__() -> list[str]:
    return __all__
