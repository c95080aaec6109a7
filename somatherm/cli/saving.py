"""A run's summary and its files, in that order."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import somatherm

from .. import reporting
from ..progress import progress_bar


@contextlib.contextmanager
def summary_first(
    result: "somatherm.Result", folder: Path | None, picture: bool, extra: Mapping[str, str] | None = None
) -> Iterator[None]:
    """The block prints the summary. Its warnings follow, and only then the files, since drawing takes seconds."""
    from .. import fem  # It starts MPI, which --help must not.

    known = result.warnings
    try:
        yield
        reporting.show_warnings(known)
    finally:  # A closed pipe, as in `somatherm run ... | head`, must not cost the files.
        if folder:
            with progress_bar() as progress:
                progress("writing files", None)
                fem.on_root(somatherm.Simulator().comm, lambda: result.save(folder, extra, picture=picture))
    reporting.show_warnings(each for each in result.warnings if each not in known)
