"""Which of a sweep's tables, plots and fields it wrote itself.

Workers write side by side and may be killed at any time, so no one file can list the digests. Each digest is an empty
file of its own, which is made before the file that it stands for.
"""

import contextlib
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...storage.files import staging
from ...storage.ownership import digest_of, refuse_others

_DIGESTS = ".digests"


@dataclass(frozen=True)
class Ledger:
    folder: Path

    def open(self, adopted: Iterable[str] = ()) -> None:
        """Start it. In a folder that has none, as from format 1, the files `adopted` go by their names."""
        if not (self.folder / _DIGESTS).is_dir():
            with staging(self.folder) as stage:
                (stage / _DIGESTS).mkdir()
                for name in ["opened", *map(digest_of, self._files(adopted))]:
                    (stage / _DIGESTS / name).touch()

    def note(self, path: Path) -> None:
        (self.folder / _DIGESTS).mkdir(exist_ok=True)
        (self.folder / _DIGESTS / digest_of(path)).touch()

    def check(self, patterns: Iterable[str]) -> None:
        """Refuse to go on if one of these files is someone else's, or has been changed."""
        others = [
            path for path in self._files(patterns) if not (self.folder / _DIGESTS / digest_of(path)).exists()
        ]
        refuse_others(self.folder, [path.relative_to(self.folder).as_posix() for path in others])

    @contextlib.contextmanager
    def writing(self, target: Path) -> Iterator[Path]:
        """A folder for files that then move into `target`."""
        with staging(target) as stage:
            yield stage
            for path in filter(Path.is_file, stage.rglob("*")):
                self.note(path)

    def remove(self) -> None:
        shutil.rmtree(self.folder / _DIGESTS, ignore_errors=True)

    def _files(self, patterns: Iterable[str]) -> list[Path]:
        return [path for pattern in patterns for path in self.folder.glob(pattern) if path.is_file()]
