"""Printing to the terminal. Users' text is never read as markup."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..progress import launcher_rank


def console(stderr: bool = False) -> Console:
    """Under MPI, only rank 0's says anything."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 120
    return Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, width=width, quiet=bool(launcher_rank())
    )


def text(content: str, style: str = "") -> Text:
    """Without control characters, which could drive the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", content), style=style)


def say(content: str, style: str = "", stderr: bool = False) -> None:
    console(stderr).print(text(content, style), soft_wrap=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str | Text]], left: int = 1) -> Table:
    """The first `left` columns are text, and the others numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        made.add_column(text(title), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        made.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return made


def show(*parts: Table) -> None:
    out = console()
    for part in parts:
        if part.row_count:
            out.print()
            out.print(part)


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", "yellow", stderr=True)
