"""A linear system in its modes, with exact responses to powers that are held."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from ...fem import Complexes, Floats

# After so many of its time constants, a mode has settled.
_SETTLED = 12.0
_TIMES_PER_DECADE = 40


@dataclass(frozen=True)
class ModalModel:
    """Each mode follows τ dz/dt + z = gains @ u, and the rises are Re(weights @ z) + direct @ u.

    A mode with a complex τ stands for a pair, and so for two states.
    """

    time_constants: Complexes
    gains: Complexes
    weights: Complexes
    direct: Floats

    @property
    def is_pair(self) -> np.ndarray:
        return self.time_constants.imag != 0

    @property
    def states(self) -> int:
        return len(self.time_constants) + int(self.is_pair.sum())

    @property
    def steady(self) -> Floats:
        """In K/W, as (output, input)."""
        return np.asarray((self.weights @ self.gains).real + self.direct)

    def sampling_times(self, period: float) -> Floats:
        """Zero, and ever fewer multiples of the period until all has settled."""
        last = max(_SETTLED / (1 / self.time_constants).real.min() / period, 10.0)
        counts = np.geomspace(1, last, round(_TIMES_PER_DECADE * np.log10(last)))
        return period * np.unique(np.append(0, counts.round()))

    def reached(self, seconds: Floats) -> Complexes:
        """The share of the way to its steady value that each mode goes in these times, as (time, mode)."""
        return np.asarray(-np.expm1(-seconds[:, None] / self.time_constants))

    def step_response(self, seconds: Floats) -> Floats:
        """In K/W, as (output, input, time)."""
        modes = self.gains.T[:, None] * self.reached(seconds)
        return np.asarray(np.moveaxis((modes @ self.weights.T).real, 2, 0) + self.direct[..., None])

    def follow(self, edges: Floats, powers: Floats, times: Floats) -> Floats:
        """The rises as (time, output), from rest, with a row of powers held from each edge to the next."""
        targets, starts = powers @ self.gains.T, [np.zeros_like(self.time_constants)]
        for target, share in zip(targets, self.reached(np.diff(edges)), strict=True):
            starts.append(starts[-1] + share * (target - starts[-1]))
        hold = np.searchsorted(edges, times).clip(1, len(powers)) - 1
        before = np.array(starts)[hold]
        modes = before + self.reached(times - edges[hold]) * (targets[hold] - before)
        return np.asarray((modes @ self.weights.T).real + powers[hold] @ self.direct.T)

    def scaled(self, by_output: Floats, by_input: Floats) -> "ModalModel":
        return replace(
            self,
            gains=self.gains * by_input,
            weights=by_output[:, None] * self.weights,
            direct=by_output[:, None] * self.direct * by_input,
        )

    def as_real(self, values: Complexes) -> Floats:
        """With a last axis of states for that of the modes: the real part, and for a pair also the imaginary one."""
        is_state = np.column_stack([np.ones_like(self.is_pair), self.is_pair])
        return np.asarray(np.stack([values.real, values.imag], axis=-1)[..., is_state])

    def with_real_weights(self, weights: Floats) -> "ModalModel":
        """With this matrix C."""
        to_states = self.as_real(np.vstack([np.eye(len(self.gains)), 1j * np.eye(len(self.gains))]))
        real, imaginary = np.hsplit(weights @ to_states.T, 2)
        return replace(self, weights=real - 1j * imaginary)

    def matrices(self) -> tuple[Floats, Floats, Floats, Floats]:
        """A, B, C and D. A is diagonal, but for a block of two by two for each pair."""
        rates = 1 / self.time_constants
        blocks = [[[-r.real, r.imag], [-r.imag, -r.real]] if r.imag else [[-r.real]] for r in rates]
        return (
            scipy.linalg.block_diag(*blocks),
            self.as_real(self.gains.T * rates).T,
            self.as_real(self.weights.conj()),
            self.direct,
        )
