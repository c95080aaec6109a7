"""Temperatures over time. Rows go to a temporary file, so that memory does not grow with the steps."""

import tempfile
import weakref
from collections.abc import Sequence

import numpy as np

from ..fem import Floats, Schedule


class History:
    """The model's highest temperature and each probe's, in kelvin; and each control's output."""

    def __init__(self, probes: Sequence[str]) -> None:
        self.probes, self.steps = list(probes), -1
        self.outputs: dict[str, Schedule] = {}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        weakref.finalize(self, self._file.close)

    def add(self, times: Floats, temperatures: Floats) -> None:
        self._file.write(np.column_stack([times, temperatures]).tobytes())
        self.steps += len(times)

    def rows(self) -> Floats:
        """One row for the start and each step: the time, the highest temperature, the probes, then the outputs.

        Where an output jumps, the time comes twice.
        """
        self._file.seek(0)
        rows = np.frombuffer(self._file.read()).reshape(-1, 2 + len(self.probes))
        if not self.outputs:
            return rows
        first, last = np.stack(
            [each.across(rows[:-1, 0], rows[1:, 0]) for each in self.outputs.values()], axis=2
        )
        is_new = np.append(True, np.abs(first[1:] - last[:-1]).max(axis=1) > 1e-9)
        both = np.stack([np.hstack([rows[:-1], first]), np.hstack([rows[1:], last])], axis=1)
        return both[np.column_stack([is_new, np.ones_like(is_new)])]
