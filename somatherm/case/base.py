"""What all sections of a case file are made of."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationInfo, model_validator

from ..errors import InputError
from ..geometries import GeometryError, included_files
from ..inputs import units
from ..inputs.names import find_name, match_name
from ..inputs.text import decode
from ..inputs.units import Kind

type Sign = Literal["any", "positive", "not negative"]
type _Stamp = tuple[int, int, int, int]

# For each file that was read: itself and those that it includes, and their stamps.
_decks: dict[Path, tuple[list[Path], list[_Stamp]]] = {}


class Section(BaseModel):
    """An immutable table. Keys may differ in letter case; an unknown one is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, table: Any) -> Any:
        known = cls.__pydantic_fields__
        if not isinstance(table, dict) or table.keys() <= known.keys():
            return table
        matched = {match_name(key, known, "key"): value for key, value in table.items()}
        if len(matched) < len(table):
            raise InputError("a key is given twice, in different letter case")
        return matched

    def exactly_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise InputError(f"give exactly one of: {', '.join(keys)}")


@dataclass(frozen=True)
class Reader(PlainValidator):
    """A validator that tells scripts/case_keys.py what it accepts."""

    accepts: dict[str, Any] = field(default_factory=dict, compare=False)


def check_sign(number: float, sign: Sign, typed: object) -> float:
    if sign == "positive" and number <= 0:
        raise InputError(f"{typed!r} must be above zero")
    if sign == "not negative" and number < 0:
        raise InputError(f"{typed!r} must not be negative")
    return number


def quantity(kind: Kind, sign: Sign = "any") -> PlainValidator:
    """Reads a value with a unit into SI; for `Annotated[float, ...]`."""

    def read(value: object) -> float:
        return check_sign(units.to_si(value, kind), sign, value)

    # A sweep reads the same texts again for every point.
    read_text = functools.lru_cache(maxsize=256)(read)
    return Reader(
        lambda value: read_text(value) if isinstance(value, str) else read(value), accepts={"quantity": kind}
    )


def _fraction(value: object) -> float:
    number = units.to_si(value, units.FRACTION)
    if not 0 <= number <= 1:
        raise InputError(f"{value!r} must lie between 0 and 1")
    return number


def choice(*options: str) -> PlainValidator:
    """Lets a `Literal` be typed in any letter case, and suggests the nearest."""
    return Reader(lambda value: match_name(str(value), options, "choice"), accepts={"choice": options})


def by_kind(sections: Mapping[str, type[Section]]) -> PlainValidator:
    """Reads a table as the section that its `kind` names."""

    def read(table: Any, info: ValidationInfo) -> Section:
        if isinstance(table, Section):
            return table
        key = find_name("kind", table) if isinstance(table, dict) else None
        if key is None:
            raise InputError(f"needs a table with a `kind`, one of: {', '.join(sections)}")
        kind = match_name(str(table[key]), sections, "kind")
        return sections[kind].model_validate({**table, key: kind}, context=info.context)

    return Reader(read, accepts={"kinds": sections})


def _names(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not items or not all(isinstance(item, str | int) and not isinstance(item, bool) for item in items):
        raise InputError("needs a name, or a list of names")
    return tuple(dict.fromkeys(str(item) for item in items))


@dataclass(frozen=True)
class InputFile:
    """A file that a case reads. Two are equal if their content and format are."""

    path: Path = field(compare=False)
    digest: str


@dataclass
class Reading:
    """The context of one validation: where relative paths start, and the files met so far.

    Attributes:
        results: What was read from files, and `earlier` the same for the case that this one is made from.
    """

    folder: Path
    files: dict[str, InputFile] = field(default_factory=dict)
    results: dict[Hashable, Any] = field(default_factory=dict)
    earlier: Mapping[Hashable, Any] = field(default_factory=dict)

    def once[T](self, file: InputFile, how: Hashable, read: Callable[[], T]) -> T:
        """Reads only if the file's content is new, or `how` it is read. A sweep asks at each point."""
        if (key := (file.path, file.digest, how)) not in self.results:
            self.results[key] = self.earlier[key] if key in self.earlier else read()
        result: T = self.results[key]
        return result

    def file(self, name: object) -> InputFile:
        if not isinstance(name, str):
            raise InputError("needs a file's name, in quotes")
        path = self.folder / Path(name).expanduser()
        if not path.is_file():
            path = self.folder / name.replace("\\", "/")
        try:
            if not path.is_file():
                raise InputError(f"there is no file {str(path)!r}; paths are relative to the case file")
            self.files[name] = InputFile(path.resolve(), _digest(path.resolve()))
        except OSError as error:
            raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None
        return self.files[name]


def _digest(path: Path) -> str:
    """Of the file, of those that a deck includes, and for XDMF of those beside it that hold its numbers."""
    paths = _with_included(path)
    if path.suffix.lower() in (".xdmf", ".xmf") and path.stat().st_size < 10_000_000:
        named = re.findall(
            r">\s*([^<>:\n]{1,255}\.(?:h5|hdf5?|bin))\s*[:<]", path.read_text(errors="replace")
        )
        places = {each for name in named for each in (name, name.replace("\\", "/").rpartition("/")[2])}
        paths += [other for name in sorted(places) if (other := path.parent / name).is_file()]
    return "".join(_content_digest(each, _stamp(each)) for each in paths) + path.suffix.lower()


def _with_included(path: Path) -> list[Path]:
    """A sweep asks at each point, and only reading a whole deck shows what it includes."""
    with contextlib.suppress(KeyError, OSError):
        paths, stamps = _decks[path]
        if stamps == _stamps(paths):
            return list(paths)
    try:
        before = _stamp(path)
        paths = [path, *included_files(path, decode)]
    except GeometryError:  # The reader tells of it.
        return [path]
    if before == _stamp(path):
        _decks[path] = paths, _stamps(paths)
    return list(paths)


def _stamps(paths: list[Path]) -> list[_Stamp]:
    """With those of the folders, since a new file there may come before an included one of the same name."""
    folders = [each.parent for each in paths] if len(paths) > 1 else []
    return [_stamp(each) for each in (*paths, *folders)]


def _stamp(path: Path) -> _Stamp:
    """It changes with the content, also where a copy keeps the time of modification."""
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


@functools.lru_cache(maxsize=256)
def _content_digest(path: Path, stamp: _Stamp) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def reading_of(info: ValidationInfo) -> Reading:
    return info.context if isinstance(info.context, Reading) else Reading(Path.cwd())


Names = Annotated[tuple[str, ...], PlainValidator(_names)]
File = Annotated[InputFile, PlainValidator(lambda name, info: reading_of(info).file(name))]
Fraction = Annotated[float, PlainValidator(_fraction)]
PositiveNumber = Annotated[float, quantity(units.FRACTION, "positive")]
Coordinate = Annotated[float, quantity(units.LENGTH)]
Length = Annotated[float, quantity(units.LENGTH, "positive")]
LengthOrZero = Annotated[float, quantity(units.LENGTH, "not negative")]
Duration = Annotated[float, quantity(units.TIME, "positive")]
Temperature = Annotated[float, quantity(units.TEMPERATURE)]
Difference = Annotated[float, quantity(units.DIFFERENCE, "positive")]
Conductivity = Annotated[float, quantity(units.CONDUCTIVITY, "positive")]
Density = Annotated[float, quantity(units.DENSITY, "positive")]
SpecificHeat = Annotated[float, quantity(units.SPECIFIC_HEAT, "positive")]
