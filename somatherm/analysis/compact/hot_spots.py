"""The few points whose highest temperature stands for that of a whole place.

A maximum is not linear in the powers, since the hot spot moves from source to source, and away from them as they
cool. So a place gets several outputs, and the highest of them counts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from ... import fem
from ...fem import Floats, Indices, Place
from .modal_model import ModalModel

_LOADS, _HOLDS = 2000, 4
# Beyond those that the steady states need.
_MOST_SPOTS = 24
_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Spots:
    """Points of one place.

    Attributes:
        offset: In kelvin, at zero power.
        baseline: What rises are measured from.
        gap: In kelvin, the most by which the place was hotter, or had risen more, under any of the trial loads.
    """

    model: ModalModel
    offset: Floats
    baseline: Floats
    gap: float


class HotSpots:
    """Tries thousands of loads on the linear response at all points. All ranks must ask together.

    Args:
        baseline: At the reading points.
        full: Each input's full power.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        response: fem.LinearResponse,
        points: fem.ReadingPoints,
        baseline: Floats,
        full: Floats,
        period: float,
    ) -> None:
        self._comm, self._response, self._points = comm, response, points
        # A point's column gives its temperature from a load's row: fields, powers, offset, and less the baseline.
        self._columns = np.vstack([response.readings, response.direct, response.offset, baseline])
        modes = self._model(self._columns[:, :0])
        steady = np.vstack([np.zeros_like(full), np.diag(full), full])
        self._steady = self._rows(steady @ response.gains.T, steady)
        self._trials = np.vstack([self._steady, self._rows(*_trial_states(modes, full, period))])
        self._crests = self._steady_crests()

    def candidates(self, places: Sequence[Place]) -> Floats:
        """The columns of those points that are the hottest under some load."""
        own = np.unique(np.concatenate([self._points.of.get(place, np.zeros(0, int)) for place in places]))
        columns = np.column_stack([self._columns[:, own], *(c for at, c in self._crests if at in places)])
        if columns.size:
            parts = np.array_split(self._trials, 1 + len(self._trials) * columns.shape[1] // _AT_ONCE)
            columns = columns[
                :, np.unique(np.concatenate([(part @ columns).argmax(axis=1) for part in parts]))
            ]
        return np.hstack(self._comm.allgather(columns))

    def all_of(self, candidates: Floats) -> Spots:
        return Spots(self._model(candidates), candidates[-2], candidates[-1], 0.0)

    def few_of(self, candidates: Floats, allowed: float) -> Spots:
        """Enough of them to leave a gap of `allowed` kelvin, and none in the steady state of any input or of all."""
        values = self._trials @ candidates
        short = values.max(axis=1, keepdims=True) - values
        # At zero power, every point has the same rise, and often the same temperature.
        chosen = _covering(short[: len(self._steady)], 1e-4 * allowed, [], len(self._steady))
        chosen = _covering(short, allowed, chosen, len(chosen) + _MOST_SPOTS)
        columns = candidates[:, chosen]
        return Spots(
            self._model(columns), columns[-2], columns[-1], float(short[:, chosen].min(axis=1).max())
        )

    def _model(self, columns: Floats) -> ModalModel:
        response, fields = self._response, len(self._response.readings)
        weights = (response.shapes @ columns[:fields]).T
        return ModalModel(response.time_constants, response.gains, weights, columns[fields:-2].T)

    def _rows(self, modes: np.ndarray, powers: Floats) -> Floats:
        """Each state twice: for its temperatures, and for its rises."""
        rows = np.column_stack([(modes @ self._response.shapes).real, powers, np.ones(len(powers))])
        return np.vstack([np.column_stack([rows, np.full(len(rows), less)]) for less in (0.0, -1.0)])

    def _steady_crests(self) -> list[tuple[Place, Floats]]:
        """The steady states' peaks between the nodes."""

        def crests(values: Floats) -> Iterator[tuple[Place, Indices, Floats]]:
            places = list(self._points.patches)
            own = [values[self._points.of[place]] for place in places]
            lows = np.array([each.min(initial=np.inf) for each in own])
            highs = np.array([each.max(initial=-np.inf) for each in own])
            for number, crest in self._points.crest_search.crests(values, lows, highs + 1e-7).items():
                yield places[number], *crest

        return [
            (place, self._columns[:, nodes] @ weights)
            for values in (self._steady @ self._columns if self._points.patches else ())
            for place, nodes, weights in crests(values)
        ]


def _trial_states(model: ModalModel, full: Floats, period: float) -> tuple[np.ndarray, Floats]:
    """The modes and the last powers after a few holds of any length, in which each input is off, on, or between."""
    random, longest = np.random.default_rng(0), model.sampling_times(period)[-1]
    modes = np.zeros((_LOADS, len(model.time_constants)), dtype=complex)
    for _ in range(_HOLDS):
        powers = full * random.uniform(-1, 2, (_LOADS, len(full))).clip(0, 1)
        powers *= random.random((_LOADS, 1)) > 0.2
        seconds = period * np.round((longest / period) ** random.random(_LOADS))
        modes += model.reached(seconds) * (powers @ model.gains.T - modes)
    return modes, powers


def _covering(short: Floats, allowed: float, chosen: list[int], most: int) -> list[int]:
    """Add points, greedily, until under each load one falls short by no more than is allowed."""
    chosen, excess = list(chosen), np.maximum(short - allowed, 0.0)
    left = excess[:, chosen].min(axis=1, initial=np.inf)
    while left.any() and len(chosen) < most:
        chosen.append(int(np.square(np.minimum(excess, left[:, None])).sum(axis=0).argmin()))
        left = np.minimum(left, excess[:, chosen[-1]])
    return chosen
