"""`somatherm init` and `somatherm study`."""

import ast
import runpy
import shutil
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from ... import case as case_files, inputs, reporting, storage
from ...errors import InputError
from ...folders import folder_of
from .. import options

_SCRIPTS = folder_of("studies")


def bundled_studies() -> dict[str, Path]:
    """The scripts at the top of the package: those with a function `main`."""
    scripts = sorted(_SCRIPTS.glob("*.py"))
    return {path.stem: path for path in scripts if "\ndef main(" in path.read_text(encoding="utf-8")}


def init(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Leave it out for the list.")] = None,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to copy it to.")] = Path(),
) -> None:
    """Copy a bundled case, to edit."""

    cases = case_files.bundled_cases()
    if name is None:
        titles = [
            (case, tomllib.loads(path.read_text(encoding="utf-8"))["title"]) for case, path in cases.items()
        ]
        return reporting.show(reporting.table(["case", "what it is"], titles, left=2))
    source = cases[inputs.match_name(name, cases, "bundled case")]
    files = [source, *(file.path for file in case_files.load_case(source).files.values())]
    for file in files:
        if (out / file.name).exists():
            raise InputError(f"{out / file.name} exists already; move it away, or choose another --out")
    storage.check_writable(out)
    with storage.staging(out) as stage:
        for file in files:
            shutil.copyfile(file, stage / file.name)
    reporting.say(f"Wrote {out / source.name}. Edit it, then: somatherm run {out / source.name}")


def study(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME...", help="Leave it out for the list.")
    ] = None,
    out: options.OutOption = None,
) -> None:
    """Run bundled study scripts."""

    scripts = bundled_studies()
    if not names:
        texts = {
            study: ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
            for study, path in scripts.items()
        }
        reporting.show(
            reporting.table(
                ["study", "what it asks"],
                [(study, (doc or "").split("\n")[0]) for study, doc in texts.items()],
                left=2,
            )
        )
        return reporting.say(f"\nTo make your own, copy one from {_SCRIPTS}")

    for name in [
        inputs.match_name(name.removesuffix(".py").replace("-", "_"), scripts, "study") for name in names
    ]:
        folder = options.output_folder(out, name)
        reporting.check_for_study(folder, name)
        runpy.run_path(str(scripts[name]))["main"](folder)
        reporting.say(f"Wrote {folder}: {name}.csv and {name}.png")
