"""From dozens of modes to a few states.

Balanced truncation gives the time constants and what drives them. The outputs' weights are then fitted anew, for the
least error under the worst load, with the steady gains and the direct term kept exact.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from ...fem import Floats
from .modal_model import ModalModel

# No mode needs to be faster than this rate, in units of one over the sampling period: it settles within one.
_FASTEST = 8.0
# Large weights that cancel would lose their digits in single precision. A weight of one counts as this much error.
_RIDGE = 1e-5
_REWEIGHTINGS = 15
# Late errors are read at ever fewer times, and a few per mille of their sum lie between those.
_BETWEEN_TIMES = 1.01


def worst_errors(few: ModalModel, many: ModalModel, period: float) -> Floats:
    """For each output, the largest error that any load between zero and one can make at a sampling time.

    The worst load is on wherever the impulse response is too high, so the bound is the sum of those parts. With an
    exact steady gain, the parts that are too low have the same sum.
    """
    times = np.union1d(many.sampling_times(period), few.sampling_times(period))
    errors = few.step_response(times) - many.step_response(times)
    return np.asarray(_BETWEEN_TIMES * np.abs(np.diff(errors, prepend=0.0)).sum(axis=(1, 2)) / 2)


def truncations(many: ModalModel, period: float, most: int) -> Iterator[tuple[ModalModel, Floats]]:
    """Ever larger stable models, each with its `worst_errors`. Inputs and outputs should be scaled to one."""
    a, b = _balanced(many, period)
    times = many.sampling_times(period)
    wanted = many.step_response(times) - many.direct[..., None]
    for order in range(1, min(most, len(a)) + 1):
        kept, rest = slice(order), slice(order, None)
        # The other states are either dropped, or taken as settled.
        settled = a[kept, rest] @ np.linalg.pinv(a[rest, rest])
        found = []
        for share in (0, 1):
            with contextlib.suppress(np.linalg.LinAlgError):
                few = _in_modes(
                    a[kept, kept] - share * settled @ a[rest, kept], b[kept] - share * settled @ b[rest]
                )
                few = _fitted(replace(few, direct=many.direct), times, wanted, many.steady - many.direct)
                found.append((few, worst_errors(few, many, period)))
        if found:
            yield min(found, key=lambda each: each[1].max())


def _balanced(many: ModalModel, period: float) -> tuple[Floats, Floats]:
    """A and B, with the states in the order of their Hankel singular values."""
    is_fast = (period / many.time_constants).real > _FASTEST
    times = np.where(is_fast, period / _FASTEST + 1e-3j * period * many.is_pair, many.time_constants)
    driven, seen = np.linalg.norm(many.gains.T / times, axis=0), np.linalg.norm(many.weights, axis=0)
    even = np.sqrt((seen + 1e-30) / (driven + 1e-30))
    a, b, c, _ = ModalModel(times, many.gains * even[:, None], many.weights / even, many.direct).matrices()

    def root(matrix: Floats, factor: Floats) -> Floats:
        values, vectors = np.linalg.eigh(scipy.linalg.solve_continuous_lyapunov(matrix, -factor @ factor.T))
        return np.asarray(vectors * np.sqrt(values.clip(0.0, None)))

    reach, sight = root(a, b), root(a.T, c.T)
    left, values, right = np.linalg.svd(sight.T @ reach)
    if not (kept := values > 1e-7 * values[0]).any():  # No output stores heat, so any one state will do.
        return -np.ones((1, 1)) / period, np.ones((1, b.shape[1]))
    to_new = (sight @ left[:, kept] / np.sqrt(values[kept])).T
    to_old = reach @ right[kept].T / np.sqrt(values[kept])
    return to_new @ a @ to_old, to_new @ b


def _in_modes(a: Floats, b: Floats) -> ModalModel:
    """The slowest comes first, and each reaches about one at full power. There are no outputs yet."""
    poles, vectors = scipy.linalg.eig(a)
    if poles.real.max() >= 0:
        raise np.linalg.LinAlgError("unstable")
    gains = np.linalg.solve(vectors, b) / -poles[:, None]
    kept = [each for each in np.argsort(-poles.real) if poles[each].imag >= 0]
    gains, poles = gains[kept].astype(complex), poles[kept]
    largest = gains[np.arange(len(kept)), np.abs(gains).argmax(axis=1)]
    gains /= np.where(largest, largest, 1.0)[:, None]
    gains = np.where(poles.imag[:, None] == 0, gains.real, gains)
    return ModalModel(-1 / poles, gains, np.zeros((0, len(kept)), dtype=complex), np.zeros((0, b.shape[1])))


def _fitted(few: ModalModel, times: Floats, wanted: Floats, steady: Floats) -> ModalModel:
    """By reweighted least squares, which tends to the least sum of the impulse responses' errors."""
    states = few.as_real(few.gains.T[:, None] * few.reached(times))
    impulses, wanted = (
        np.diff(states, axis=1).reshape(-1, few.states),
        np.diff(wanted).reshape(len(wanted), -1),
    )
    at_rest = few.as_real(few.gains.T)
    exact, free = steady @ np.linalg.pinv(at_rest, rcond=1e-9).T, scipy.linalg.null_space(at_rest, rcond=1e-9)
    if np.abs(exact @ at_rest.T - steady).max() > 1e-7:
        raise np.linalg.LinAlgError("too few states for the steady gains")
    columns, left = impulses @ free, wanted - exact @ impulses.T
    trust, ridge = np.full_like(left, left.shape[1]), _RIDGE**1.5 * np.eye(free.shape[1])
    for _ in range(_REWEIGHTINGS):
        weighted = columns.T * trust[:, None]
        found = np.linalg.solve(weighted @ columns + ridge, weighted @ left[..., None])[..., 0]
        trust = 1 / np.maximum(np.abs(left - found @ columns.T), 1e-7)
    return few.with_real_weights(exact + found @ free.T)
