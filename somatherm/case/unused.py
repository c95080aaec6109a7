"""Values that are set, but that nothing reads. A result would then only look changed."""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..inputs.names import find_name, suggestion
from .parameters import Document, path_of, section, substitute
from .schema import Spec


def check_used(name: str, document: Document, spec: Spec) -> None:
    """Refuse a parameter or a dotted path that has no effect."""
    path = path_of(document, name)
    paths = list(_users(document, path[1])) if path[0] == "parameters" else [path]
    if not paths:
        raise InputError(
            f'nothing in the case uses the parameter {path[1]!r}; refer to it as "{{{path[1]}}}"'
        )
    if all(reasons := [_why_unused(each, spec) for each in paths]):
        raise InputError(f"{name} has no effect: {reasons[0]}")


def _users(document: Document, parameter: str) -> Iterator[list[str]]:
    """The paths of the values that refer to a parameter. Only those into materials go beyond their section."""
    parameters = section(document, "parameters")

    def search(value: Any, path: list[str]) -> Iterator[list[str]]:
        if "{" not in repr(value).replace("{'", "") or not find_name(
            parameter, substitute({"parameters": parameters, "value": {"of": value}})[1]
        ):
            return
        if isinstance(value, dict) and path[0].casefold() == "materials" and len(path) < 3:
            for key, item in value.items():
                yield from search(item, [*path, key])
        else:
            yield path

    for key, value in document.items():
        if key.casefold() not in ("parameters", "title", "assumed", "fitted"):
            yield from search(value, [key])


def _why_unused(path: list[str], spec: Spec) -> str:
    table, *rest = (key.casefold() for key in path)
    if table == "geometry" and rest[-1:] == ["material"] and len(rest) > 2:
        own = find_name(rest[-2], spec.regions)
        return f"regions.{own} gives its own material; set that" if own and spec.regions[own].material else ""
    if table != "materials":
        return ""
    users = {
        f"regions.{name}": (region.material, region.given())
        for name in dict.fromkeys([*spec.geometry.materials(), *spec.regions])
        if (region := spec.region(name)).material
    }
    users |= {
        f"shells.{name}": (
            shell.material,
            {key: value for key, value in vars(shell).items() if value is not None},
        )
        for name, shell in spec.shells.items()
        if shell.material
    }
    joined, overriding = ".".join(rest), []
    for user, (material, given) in users.items():
        if joined.startswith(prefix := f"{material}.".casefold()):
            key = joined.removeprefix(prefix).partition(".")[0]
            if key not in given:
                return ""
            overriding.append(f"{user}.{key}")
    if overriding:
        return f"{overriding[0]} overrides it; set that instead"
    return f"no region is made of that material; {suggestion(path[1], [str(each[0]) for each in users.values()])}"
