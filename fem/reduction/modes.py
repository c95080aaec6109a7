"""M dc/dt + A c = f in its modes, integrated exactly for loads that run straight in time."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ..arrays import Floats

# Below this product of rate and time, the closed forms lose their digits and series take over.
_SMALL = 0.01


@dataclass(frozen=True)
class Modes:
    """With c = y @ shapes, each mode follows dy/dt + rate · y = f @ from_loads.

    Attributes:
        from_coefficients: Takes c to y.
    """

    rates: Floats
    shapes: Floats
    from_loads: Floats
    from_coefficients: Floats

    @classmethod
    def of(cls, stiffness: Floats, capacity: Floats, shift: float) -> "Modes":
        """For symmetric matrices. `shift` is a rate, among those that matter most."""
        # The rates span many decades. In this form, rounding spoils only the fastest, which settle at once anyway.
        shifted = stiffness + shift * capacity
        inverses, shapes = scipy.linalg.eigh(capacity, shifted, check_finite=False)
        inverses = np.maximum(inverses, 1e-14 / shift)
        return cls(np.maximum(1 / inverses - shift, 0.0), shapes.T, shapes / inverses, shifted @ shapes)


@dataclass(frozen=True)
class Pieces:
    """The modes over intervals of time, as (piece, mode). Each one's load runs straight from `first` to `last`.

    Attributes:
        before, after, mean: The modes at each piece's start, at its end, and on average.
    """

    seconds: Floats
    first: Floats
    last: Floats
    before: Floats
    after: Floats
    mean: Floats

    @classmethod
    def in_a_row(cls, rates: Floats, start: Floats, seconds: Floats, first: Floats, last: Floats) -> "Pieces":
        """Each begins where the one before has ended."""
        decay, one, two, three = _kernels(rates, seconds)
        span, rise = seconds[:, None], last - first
        states = accumulated(decay, span * (one * first + two * rise), start)
        mean = one * states[:-1] + span * (two * first + three * rise)
        return cls(seconds, first, last, states[:-1], states[1:], mean)

    @classmethod
    def apart(cls, rates: Floats, before: Floats, seconds: Floats, first: Floats, last: Floats) -> "Pieces":
        """Each has its own start."""
        decay, one, two, three = _kernels(rates, seconds)
        span, rise = seconds[:, None], last - first
        after = decay * before + span * (one * first + two * rise)
        return cls(seconds, first, last, before, after, one * before + span * (two * first + three * rise))

    def __getitem__(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(*(each[chosen] for each in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Pieces"]) -> "Pieces":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))

    def cut(self, rates: Floats, shares: Floats) -> "Pieces":
        """The part of each piece before that share of it, and then the part of each after it."""
        load = self.first + shares[:, None] * (self.last - self.first)
        early = Pieces.apart(rates, self.before, shares * self.seconds, self.first, load)
        late = Pieces.apart(rates, early.after, self.seconds - early.seconds, load, self.last)
        return Pieces.joined([early, late])


def accumulated(decay: Floats, gains: Floats, start: Floats) -> Floats:
    """The start, and each state that follows as decay · state + gain."""
    states = np.concatenate([start[None], gains])
    for before, after, kept in zip(states, states[1:], decay, strict=False):
        after += kept * before
    return states


def settling(rates: Floats, seconds: Floats) -> tuple[Floats, Floats]:
    """As (piece, mode): what is left of a state after each piece, and what a constant unit load has added."""
    decay, one, _, _ = _kernels(rates, seconds)
    return decay, one * seconds[:, None]


def _kernels(rates: Floats, seconds: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """exp(−z), and φ₁ to φ₃ at −z (Hochbruck and Ostermann 2010, "Exponential integrators")."""
    exponent = seconds[:, None] * rates
    is_small = exponent < _SMALL
    z, small = np.maximum(exponent, _SMALL), np.minimum(exponent, _SMALL)
    one = -np.expm1(-z) / z
    two = (1 - one) / z
    series = 1 / 6 - small * (1 / 24 - small * (1 / 120 - small * (1 / 720 - small / 5040)))
    three = np.where(is_small, series, (1 / 2 - two) / z)
    two = np.where(is_small, 1 / 2 - small * series, two)
    return np.exp(-exponent), np.where(is_small, 1 - small * two, one), two, three
