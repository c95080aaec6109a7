"""The command line that makes a report again."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...case.case import Case

CASE = "report.case.toml"


def command(case: Any, values: Mapping[str, Any], options: Mapping[str, Any], out: Any) -> str:
    """A case that exists only in memory is reproduced from its copy beside the report."""
    words = [str(Path(out or ".") / CASE)] if isinstance(case, Case) else [str(case)]
    for name, value in () if isinstance(case, Case) else values.items():
        words += ["--set", f"{name}={value if isinstance(value, str) else _inline(value)}"]
    for flag, value in {**options, "out": out}.items():
        words += [] if value is None else [f"--{flag}", str(value)]
    return shlex.join(["somatherm", "report", *words])


def _inline(value: Any) -> str:
    """As TOML on one line, which is what `--set` reads."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(key)} = {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
