"""Arguments that several commands share."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import case as case_files, storage
from ..errors import InputError
from ..progress import launcher_rank

LIMIT_EXCEEDED = 3

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or a bundled case's name.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter or a dotted path, like power=5W."),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The folder for the files; by default under results/."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Processes; one for each core by default.")
]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="For the samples.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
NoPictureOption = Annotated[
    bool, typer.Option("--no-picture", help="Write no PNG files, which saves seconds.")
]
CheckOption = Annotated[bool, typer.Option("--check", help="Exit with status 3 unless every limit passes.")]


def assignments(items: Sequence[str] | None, flag: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} needs NAME=VALUE, not {item!r}")
        if name in found:
            raise InputError(f"{flag} names {name!r} twice")
        found[name] = value
    return found


def typed_value(text: str) -> Any:
    """A number, list or table if it reads as one in TOML; else the text, such as 5W."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
    return value if isinstance(value, str | int | float | list | dict) else text


def set_values(settings: Sequence[str] | None) -> dict[str, Any]:
    return {name: typed_value(value) for name, value in assignments(settings, "--set").items()}


def case_from(case: str, settings: Sequence[str] | None) -> "case_files.Case":

    return case_files.load_case(case, set_values(settings))


def output_folder(out: Path | None, name: str) -> Path:

    folder = out or Path("results") / storage.safe_name(name)
    storage.check_writable(folder)
    return folder


def print_json(data: object) -> None:

    if not launcher_rank():
        print(storage.json_text(data), end="")
