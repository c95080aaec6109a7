"""A case: the document as written, and its validated form."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..folders import folder_of
from ..inputs.names import find_name, suggestion
from ..inputs.text import read_text
from .base import InputFile, Reading
from .materials import library_tables
from .messages import explain
from .parameters import Document, get_value, path_of, section, substitute, with_value
from .schema import Spec
from .unused import check_used

BUNDLED = folder_of("studies") / "cases"
MAX_CASE_BYTES = 5_000_000
_REUSED = {"geometry", "materials", "limits", "blood"}


class Case:
    """A validated case. It never changes; `with_values` makes a changed one.

    Args:
        document: The case file's tables as a dictionary, with units in the values.
        folder: Where relative paths start; the current folder by default.
        name: Names the default output folder.

    Attributes:
        spec: The validated sections, in SI units and kelvin.
        files: The files that the case reads, by the name that it gives them.

    Raises:
        InputError: With the key and the fix.
    """

    spec: Spec
    files: dict[str, InputFile]

    def __init__(
        self, document: Mapping[str, Any], folder: str | os.PathLike[str] = ".", name: str = "case"
    ) -> None:
        self.folder, self.name = Path(folder).absolute(), name
        self._validate(dict(document), None)

    def _validate(self, document: Document, earlier: "Case | None") -> None:
        self.document = document
        self._substituted = substitute(document)[0]
        tables, reading = dict(self._substituted), Reading(self.folder)
        # A sweep changes few sections at each point. Those that read files are always read again.
        if earlier and not earlier.files:
            for key in _REUSED & tables.keys():
                if repr(tables[key]) == repr(earlier._substituted.get(key)):
                    tables[key] = getattr(earlier.spec, key)
        try:
            self.spec = Spec.model_validate(tables, context=reading)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        self.files = reading.files

    def __copy__(self) -> "Case":
        twin = object.__new__(Case)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[type, tuple[Document, Path, str]]:
        return Case, (self.document, self.folder, self.name)

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A case with parameters or dotted paths set, such as `{"power": "5 W"}`."""
        case = copy.copy(self)
        case._validate(_with_values(self.document, values), self)
        case._check_used(values)
        return case

    def value(self, name: str) -> Any:
        """A parameter's or dotted path's value with its unit, also where a material gives it."""
        value = get_value(self._substituted, name)
        if value is not None:
            return value
        table, *middle, key = path_of(self.document, name)
        owner = ".".join(middle)
        if (
            table == "shells"
            and (shell := find_name(owner, self.spec.shells))
            and self.spec.shells[shell].material
        ):
            return self.value(f"materials.{self.spec.shells[shell].material}.{key}")
        if table == "regions" and (material := self.material_name(owner)):
            return self.value(f"materials.{material}.{key}")
        if table == "materials":
            own = find_name(owner, self.spec.materials)
            entry = find_name((self.spec.materials[own].based_on or "") if own else owner, library_tables())
            return library_tables()[entry].get(key) if entry else None
        return None

    def material_name(self, region: str) -> str | None:
        return self.spec.region(region).material

    def resolved(self, folder: Path | None = None) -> Document:
        """The document with the library's materials written out, and paths as seen from `folder`."""
        document = copy.deepcopy(self.document)
        materials = document.setdefault(find_name("materials", document) or "materials", {})
        named = [
            *self.spec.geometry.materials().values(),
            *(region.material for region in self.spec.regions.values()),
            *(shell.material for shell in self.spec.shells.values()),
        ]
        for name in filter(None, named):
            if not find_name(name, materials):
                materials[name] = {"based_on": name}
        for name, table in materials.items():
            if base := table.pop(find_name("based_on", table) or "based_on", None):
                merged = self.spec.material(name, name)
                entry = {
                    **library_tables()[find_name(base, library_tables()) or base],
                    "ranges": merged.ranges,
                }
                materials[name] = (
                    entry | {key.lower(): value for key, value in table.items()} | {"source": merged.source}
                )
        if folder is not None:
            document = self._relocated(document, folder.resolve())
        return document

    def _relocated(self, value: Any, folder: Path) -> Any:
        if isinstance(value, dict):
            return {key: self._relocated(item, folder) for key, item in value.items()}
        if isinstance(value, list):
            return [self._relocated(item, folder) for item in value]
        if isinstance(value, str) and value in self.files:
            return os.path.relpath(self.files[value].path, folder)
        return value

    def _check_used(self, names: Mapping[str, Any]) -> None:
        for name in names:
            check_used(name, self.document, self.spec)


def _with_values(document: Document, values: Mapping[str, Any]) -> Document:
    for name, value in values.items():
        table, *rest = path_of(document, name)
        own = section(document, "materials")
        if table == "materials" and not find_name(rest[0], own) and find_name(rest[0], library_tables()):
            document = with_value(document, f"materials.{rest[0]}.based_on", rest[0])
        document = with_value(document, name, value)
    return document


def bundled_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def find_case(case: str | os.PathLike[str]) -> Path:
    """The file at that path, else the bundled case of that name."""
    path, bundled = Path(case), bundled_cases()
    if path.is_file():
        return path
    if name := find_name(str(case), bundled):
        return bundled[name]
    raise InputError(f"{str(case)!r} is neither a file nor a bundled case; {suggestion(str(case), bundled)}")


def load_case(case: str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Case:
    """Read a case file or a bundled case, with parameters or dotted paths set from `values`."""
    path = find_case(case)
    try:
        document = tomllib.loads(read_text(path, MAX_CASE_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. A value with a unit needs quotes, like "2 mm"'
        ) from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    loaded = Case(_with_values(document, values or {}), path.parent, path.stem)
    loaded._check_used(values or {})
    return loaded


def as_case(case: Case | str | os.PathLike[str], values: Mapping[str, Any] | None = None) -> Case:
    if not isinstance(case, Case):
        return load_case(case, values)
    return case.with_values(values) if values else case
