"""The manual's pages, and the commands and flags that they may name."""

import re
from pathlib import Path

import typer

from somatherm.cli import build_app

ROOT = Path(__file__).parents[1]
DOCS, CASES = ROOT / "docs", ROOT / "studies/cases"
EXAMPLES = DOCS / "examples"
README = (ROOT / "README.md").read_text("utf-8")
TUTORIALS = re.findall(r"\]\((docs/.*?)\)", README.split("**Getting started**")[1].split("**Reference**")[0])

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
COMMANDS = typer.main.get_command(build_app())


def find_command(arguments):
    command, rest = COMMANDS, list(arguments)
    while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
        command = command.commands[rest.pop(0)]
    return command, rest


def flags_of(command):
    flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    return flags.union(*map(flags_of, getattr(command, "commands", {}).values()))


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))
