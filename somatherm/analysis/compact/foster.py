"""Foster terms: Z(t) = Σ R (1 − exp(−t/τ)), with positive terms that sum to the steady resistance."""

import numpy as np
import scipy.optimize
import scipy.special

from ...fem import Floats
from .compact_types import FosterFigures

_MOST_TERMS = 8
# Errors count as shares of Z(t), or of this share of the steady resistance while Z(t) is smaller.
_FLOOR = 0.05


def foster_terms(times: Floats, impedance: Floats, resistance: float, wanted: float) -> FosterFigures:
    """The fewest terms that follow the impedance at these rising, positive times, or else those that come closest."""
    if resistance <= 0:  # All of its heat goes into a fixed temperature.
        return {"R_K_W": [], "tau_s": [], "resistance_K_W": 0.0, "error": 0.0}
    curve = impedance / resistance
    scale, span = np.maximum(curve, _FLOOR), (np.log(times[0] / 20), np.log(times[-1]))

    def terms(numbers: Floats) -> tuple[Floats, Floats]:
        logs, sizes = np.split(numbers, 2)
        return scipy.special.softmax(sizes), np.exp(logs)

    def errors(numbers: Floats) -> Floats:
        shares, constants = terms(numbers)
        return np.asarray((-np.expm1(-times[:, None] / constants) @ shares - curve) / scale)

    best, least = np.zeros(2), np.inf
    rising = np.log(np.maximum.accumulate(curve).clip(_FLOOR / 2, 1.0))
    for count in range(1, _MOST_TERMS + 1):
        levels = rising[0] * (1 - (np.arange(count) + 0.7) / count)
        logs = np.interp(levels, rising, np.log(times)) + 0.1 * np.arange(count) - 1
        low, high = np.repeat([span[0], -15.0], count), np.repeat([span[1], 15.0], count)
        start = np.append(logs, levels).clip(low, high)
        found = scipy.optimize.least_squares(errors, start, bounds=(low, high), max_nfev=100).x
        if (error := float(np.abs(errors(found)).max())) < 0.9 * least or error <= wanted:
            best, least = found, error
        if least <= wanted:
            break
    shares, constants = terms(best)
    order = np.argsort(constants)
    return {
        "R_K_W": (resistance * shares[order]).tolist(),
        "tau_s": constants[order].tolist(),
        "resistance_K_W": resistance,
        "error": least,
    }
