"""Which files in a folder a command wrote there itself. It replaces or removes no others.

Each command has one JSON file, which holds the digests of its other files. Where format 1 left those out, the files
go by their names.
"""

import contextlib
import hashlib
import itertools
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from ..errors import InputError
from .files import check_writable, distinct_stems, json_text, staging

if TYPE_CHECKING:
    from ..case.case import Case

_DIGESTS = "file_digests"


@dataclass(frozen=True)
class Outputs:
    """The files of one command.

    Attributes:
        index: The JSON file, which is written last.
        keys: Those by which it is told from another program's file of that name.
        patterns: The names of the other files, with * for any text.
    """

    index: str
    keys: tuple[str, ...]
    patterns: tuple[str, ...]

    def own_files(self, folder: Path) -> set[str]:
        """Those in the folder that this command wrote, and that nobody has changed since."""
        with contextlib.suppress(OSError, ValueError, TypeError, AttributeError, RecursionError):
            figures = json.loads((folder / self.index).read_bytes())
            if not figures.keys() >= set(self.keys):
                return set()
            present = _present(folder, self.patterns)
            if (digests := _home_of_digests(figures).get(_DIGESTS)) is None:
                return {self.index, *present.intersection(figures.get("files", present))}
            return {
                self.index,
                *(name for name in present if name in digests and digests[name] == digest_of(folder / name)),
            }
        return set()

    def other_files(self, folder: Path) -> set[str]:
        """Those that only have the name of one of this command's."""
        present = _present(folder, self.patterns)
        return present and present - self.own_files(folder)

    def check(self, folder: Path, names: Iterable[str] | None = None, reads: Iterable[Path] = ()) -> None:
        """Refuse a folder in which writing would lose something.

        Args:
            folder: It need not exist.
            names: What will be written; by default all that may be.
            reads: The command's input files, which are kept whoever wrote them.
        """
        check_writable(folder)
        in_the_way = _present(folder, [self.index, *(self.patterns if names is None else names)])
        inputs = {path.resolve() for path in reads}
        for name in sorted(in_the_way):
            if (folder / name).resolve() in inputs:
                raise InputError(
                    f"{folder / name} is read here, and would be overwritten; choose another --out"
                )
        refuse_others(folder, in_the_way - self.own_files(folder))

    @contextlib.contextmanager
    def writing(
        self,
        folder: Path,
        figures: Mapping[str, Any],
        reads: Collection[Path] = (),
        keeps: Collection[str] = (),
    ) -> Iterator[Path]:
        """A folder for the other files. They then take the place of the earlier ones, with `figures` as the index.

        An earlier file beside the new ones would pass for one of them, so it is removed, unless it is read or in `keeps`.
        """
        with staging(folder, last=self.index) as stage:
            yield stage
            names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
            self.check(folder, names, reads)
            earlier = self.own_files(folder)
            _home_of_digests(figures)[_DIGESTS] = {name: digest_of(stage / name) for name in names}
            (stage / self.index).write_text(json_text(figures), encoding="utf-8")
        for name in earlier - {self.index, *names, *keeps}:
            if (folder / name).resolve() not in {path.resolve() for path in reads}:
                (folder / name).unlink(missing_ok=True)


RUN = Outputs(
    "result.json",
    ("format", "max_degC", "provenance", "files"),
    (
        *("case.resolved.toml", "temperature.png", "budget.json", "fields.vtu"),
        *("fields.pvd", "frames/fields_*.vtu", "probes.csv", "probes.png", "lines/*.csv", "lines/*.png"),
    ),
)
REPORT = Outputs(
    "report.json", ("format", "numerical_error", "provenance"), ("report.html", "report.case.toml")
)
FIT = Outputs("fit.json", ("estimates", "rms_residual_K", "readings"), ("residuals.png", "case.fitted.toml"))
COMPACT = Outputs("model.json", ("A", "offset_degC", "foster", "provenance"), ("model.c", "comparison.png"))
INSPECTION = Outputs("inspection.json", ("regions", "surfaces", "cell_type", "quality"), ("geometry.png",))
SCREEN = Outputs("screen.json", ("box_m", "flux_W_m2", "zone"), ("zones.png",))
THREE_OMEGA_MODEL = Outputs(
    "model.json", ("frequency_Hz", "models"), ("model.png", "fourier*.csv", "hyperbolic*.csv")
)
THREE_OMEGA_FIT = Outputs(
    "fit.json", ("slope_conductivity_W_mK", "relative_misfit"), ("fit.png", "material.toml")
)


def check_for_run(folder: Path, case: "Case", extra: Iterable[str] = (), picture: bool = True) -> None:
    """Before the solve, with the names that this case will write."""
    spec, names = case.spec, ["case.resolved.toml", "temperature.png", *extra]
    names += (
        ["fields.pvd", "frames/fields_*.vtu", "probes.csv", "probes.png"] if spec.time else ["fields.vtu"]
    )
    names += [f"lines/{stem}.{ending}" for stem in distinct_stems(spec.lines) for ending in ("csv", "png")]
    RUN.check(folder, [name for name in names if picture or not name.endswith(".png")], inputs_of(case))


def inputs_of(case: "Case") -> list[Path]:
    return [file.path for file in case.files.values()]


def keep_case_file(case: "Case", new: Path, folder: Path) -> None:
    """If `new` is about to replace the very file that the case came from, and differs from it, keep a copy of that."""
    old = folder / new.name
    is_source = old.is_file() and old.resolve() == (case.folder / f"{case.name}.toml").resolve()
    if is_source and old.read_bytes() != new.read_bytes():
        earlier_case(folder).write_bytes(old.read_bytes())


def earlier_case(folder: Path) -> Path:
    """The first such name that is free."""
    names = (folder / f"case.earlier{f'-{count}' * (count > 1)}.toml" for count in itertools.count(1))
    return next(path for path in names if not os.path.lexists(path))


def refuse_others(folder: Path, names: Collection[str]) -> None:
    if names:
        raise InputError(
            f"{folder / min(names)} would be overwritten, but somatherm did not write it, or it has been changed since; "
            "move it away, or choose another --out"
        )


def digest_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:32]


def _home_of_digests(figures: Mapping[str, Any]) -> dict[str, Any]:
    """With whatever else differs from one run to the next, if there is such a place."""
    return cast(dict[str, Any], figures.get("provenance", figures))


def _present(folder: Path, patterns: Iterable[str]) -> set[str]:
    """The entries that match, also a link that leads nowhere. A name of the user's holds no *."""
    found = set()
    for pattern in patterns:
        parent, _, name = pattern.rpartition("/")
        with contextlib.suppress(OSError):
            entries = (path.name for path in (folder / parent).iterdir())
            found |= {f"{parent}/{each}".lstrip("/") for each in entries if fnmatchcase(each, name)}
    return found
