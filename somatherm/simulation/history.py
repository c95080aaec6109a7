"""Temperatures over time. Rows go to a temporary file, so that memory does not grow with the steps."""

import tempfile
import weakref
from collections.abc import Sequence

import numpy as np

from ..fem import Floats


class History:
    """The model's highest temperature and each probe's, in kelvin."""

    def __init__(self, probes: Sequence[str]) -> None:
        self.probes, self.steps = list(probes), -1
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        weakref.finalize(self, self._file.close)

    def add(self, times: Floats, temperatures: Floats) -> None:
        self._file.write(np.column_stack([times, temperatures]).tobytes())
        self.steps += len(times)

    def rows(self) -> Floats:
        """One row for the start and each step: the time, the highest temperature, then the probes."""
        self._file.seek(0)
        return np.frombuffer(self._file.read()).reshape(-1, 2 + len(self.probes))
