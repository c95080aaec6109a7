"""The temperature swing of a strip heater on a half-space.

The four models are equations 3.9, 3.30, 4.14 and 4.22 of Shenoy (2012), "Thermal conductances of aligned
structures and thin films with embedded carbon nanotubes". With ω the drive's
angular frequency and b the strip's half-width,

    ΔT = P / (π k l) · S · ∫₀^∞ sin²(zb) / ((zb)² √(z² + q²)) dz,    q² = 2iω / α · H.

H is 1 + 2iωτ in hyperbolic conduction, S is the same for a lagging source, and otherwise each is 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

type Floats = NDArray[np.float64]
type Complexes = NDArray[np.complex128]

NARROW = 0.2
"""Up to this |qb| the strip acts as a line: the in-phase slope is within about 1 % of a line's."""

_SERIES_UP_TO = 3.0


@dataclass(frozen=True)
class Heater:
    """The strip. Its mean electric power is also the amplitude of the heating at twice the drive's frequency."""

    power: float
    length: float
    half_width: float


@dataclass(frozen=True)
class Sample:
    conductivity: float
    diffusivity: float
    relaxation_time: float = 0.0


@dataclass(frozen=True)
class Model:
    name: str
    hyperbolic: bool
    lagging_source: bool

    def wavenumber(self, frequency: Floats, sample: Sample) -> Complexes:
        """q, at the drive's frequencies in hertz."""
        lag = _lag(frequency, sample) if self.hyperbolic else 1.0
        return np.sqrt(4j * np.pi * frequency / sample.diffusivity * lag)

    def swing(self, frequency: Floats, heater: Heater, sample: Sample) -> Complexes:
        """The amplitude ΔT by the full integral: in phase with the heating, plus i times out of phase."""
        qb = self.wavenumber(frequency, sample) * heater.half_width
        return np.asarray(self._factor(frequency, heater, sample) * strip_integral(qb))

    def closed_form(self, frequency: Floats, heater: Heater, sample: Sample) -> Complexes:
        """ΔT with the integral cut at z = 1/b.

        The thesis' equations 3.12, 3.13, 3.33, 3.34, 4.17, 4.18, 4.25 and 4.26 are this expression's
        real and imaginary parts.
        """
        qb = self.wavenumber(frequency, sample) * heater.half_width
        return np.asarray(self._factor(frequency, heater, sample) * np.arcsinh(1 / qb))

    def _factor(self, frequency: Floats, heater: Heater, sample: Sample) -> Complexes | float:
        scale = heater.power / (math.pi * sample.conductivity * heater.length)
        return scale * _lag(frequency, sample) if self.lagging_source else scale


FOURIER = Model("fourier", hyperbolic=False, lagging_source=False)
MODELS = {
    model.name: model
    for model in (
        FOURIER,
        Model("hyperbolic", hyperbolic=True, lagging_source=False),
        Model("fourier-lagging", hyperbolic=False, lagging_source=True),
        Model("hyperbolic-lagging", hyperbolic=True, lagging_source=True),
    )
}


def _lag(frequency: Floats, sample: Sample) -> Complexes:
    return np.asarray(1 + 4j * np.pi * frequency * sample.relaxation_time)


def strip_integral(qb: Complexes) -> Complexes:
    """∫₀^∞ sin²x / (x² √(x² + (qb)²)) dx, for Re qb > 0.

    That integrand oscillates, and for thermal waves it is nearly singular. In space, the same number
    is the line source's field averaged twice over the strip, 2 ∫₀¹ (1 − v) K₀(2 qb v) dv, which is used here.
    """
    small = np.abs(qb) <= _SERIES_UP_TO
    values = np.empty_like(qb)
    values[small] = _by_series(qb[small])
    values[~small] = _by_tail(2 * qb[~small])
    return values


_ORDERS = np.arange(22)
_ODD, _EVEN = 2.0 * _ORDERS + 1, 2.0 * _ORDERS + 2
_TERMS = 2 / special.factorial(_ORDERS) ** 2
_OF_LOGARITHM = _TERMS / (_ODD * _EVEN)
_REGULAR = _OF_LOGARITHM * special.digamma(_ORDERS + 1) + _TERMS * (1 / _ODD**2 - 1 / _EVEN**2)
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(16)


def _by_series(qb: Complexes) -> Complexes:
    """K₀'s power series, integrated term by term."""
    polyval = np.polynomial.polynomial.polyval
    return np.asarray(polyval(qb**2, _REGULAR) - np.log(qb) * polyval(qb**2, _OF_LOGARITHM))


def _by_tail(z: Complexes) -> Complexes:
    """The integral to infinity less its tail, along a path parallel to the real axis, where K₀ only decays."""
    tail = np.zeros_like(z)
    # Elsewhere the tail is below rounding, and SciPy's Bessel functions give up at huge arguments.
    felt = (z.real < 40) & (np.abs(z) < 1e7)
    near = z[felt]
    tail[felt] = np.exp(-near) * (special.kve(1, near) - special.kve(0, near[:, None] + _NODES) @ _WEIGHTS)
    return np.asarray(2 / z * (np.pi / 2 - 1 / z + tail))
