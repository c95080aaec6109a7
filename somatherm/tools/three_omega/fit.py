"""A sample's properties from measured swings, by the full integral."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from ...analysis.fitting.least_squares import Fit, Unknown, fit_least_squares
from ...analysis.fitting.rounding import rounding_noise
from ...errors import InputError, RunError
from .measurement import Measurement
from .models import FOURIER, NARROW, Complexes, Floats, Heater, Model, Sample

_DIFFUSIVITIES = np.geomspace(1e-9, 1.0, 19)
_STARTS = 3
# No measurement is this exact, and what is left below it is the optimiser's own error.
_EXACT = 1e-6
_USELESS = 0.2


@dataclass(frozen=True)
class SampleFit:
    """A model fitted to a measurement.

    Attributes:
        asked: The model that was asked for.
        model: The same, or Fourier's if the data show no relaxation time.
    """

    measurement: Measurement
    heater: Heater
    asked: Model
    model: Model
    fit: Fit

    @property
    def sample(self) -> Sample:
        return Sample(**self.fit.values)

    def swing(self, frequency: Floats) -> Complexes:
        return self.model.swing(frequency, self.heater, self.sample)

    def determined(self, name: str) -> float | None:
        """A property's value, if the data determine it."""
        estimate = self.fit.estimates.get(name)
        return estimate.value if estimate and not estimate.doubt else None

    @property
    def misfit(self) -> float:
        """The root mean square distance between model and data, as a share of the amplitude."""
        return math.sqrt(self.fit.squares / len(self.measurement.frequency))

    @property
    def qb(self) -> Floats:
        q = self.model.wavenumber(self.measurement.frequency, self.sample)
        return np.abs(q) * self.heater.half_width

    @property
    def narrow(self) -> Measurement | None:
        """The part of the measurement where the strip acts as a line, if that has a slope."""
        kept = self.qb <= NARROW
        frequency, swing = self.measurement.frequency[kept], self.measurement.swing[kept]
        spans_enough = kept.any() and frequency[-1] >= 2 * frequency[0]
        return Measurement(frequency, swing) if spans_enough else None


def slope_conductivity(measurement: Measurement, heater: Heater) -> float | None:
    """k = −P / (2π l) · d(ln ω) / d(Re ΔT), or None if the signal does not fall.

    The thesis' equations 3.18 and 3.38, without the stray k on their right.
    """
    slope = np.polyfit(np.log(measurement.frequency), measurement.swing.real, 1)[0]
    return float(-heater.power / (2 * math.pi * heater.length * slope)) if slope < 0 else None


def fit_sample(measurement: Measurement, heater: Heater, model: Model = FOURIER) -> SampleFit:
    """Fit both parts of the signal, each point weighted by its amplitude.

    Raises:
        InputError: If the data contradict the model, or do not determine the conductivity.
    """
    measurement.check(model)
    fitted = SampleFit(measurement, heater, model, model, _best_fit(measurement, heater, model))
    if model is not FOURIER:
        # Data that lead the heating may have no Fourier fit at all.
        with contextlib.suppress(InputError):
            simpler = SampleFit(measurement, heater, model, FOURIER, _best_fit(measurement, heater, FOURIER))
            if simpler.misfit < _EXACT or not fitted.fit.improves_on(simpler.fit):
                fitted = simpler
    if fitted.misfit > _USELESS:
        raise InputError(
            f"the best {model.name} fit misses these data by {fitted.misfit:.0%}; "
            "check the columns, their signs and the lock-in's phase, or try another --model"
        )
    if doubt := fitted.fit.estimates["conductivity"].doubt:
        fix = (
            "the strip is wide beside the depth that the heat reaches, so measure at lower frequencies"
            if fitted.qb.min() > 1 and fitted.misfit < 0.1
            else "check the columns and the model, and measure over a wider range of frequencies"
        )
        raise InputError(f"in these data the conductivity {doubt.replace('_', ' ')}; {fix}")
    return fitted


def _best_fit(measurement: Measurement, heater: Heater, model: Model) -> Fit:
    frequency, swing = measurement.frequency, measurement.swing

    def residuals(values: dict[str, float]) -> Floats:
        relative = (model.swing(frequency, heater, Sample(**values)) - swing) / np.abs(swing)
        return np.concatenate([relative.real, relative.imag])

    parts = zip((swing.real, swing.imag), measurement.last_digits, strict=True)
    least_noise = np.concatenate([rounding_noise(part, digit) / np.abs(swing) for part, digit in parts])
    fits = []
    for start in _starts(measurement, heater, model):
        unknowns = [
            Unknown("conductivity", start.conductivity, start.conductivity / 1e6, start.conductivity * 1e6),
            Unknown("diffusivity", start.diffusivity, 1e-14, 1e4),
        ]
        if model is not FOURIER:
            bounds = 1e-8 / frequency[-1], 1e6 / frequency[0]
            unknowns.append(Unknown("relaxation_time", start.relaxation_time, *bounds))
        with contextlib.suppress(RunError):
            fits.append(fit_least_squares(residuals, unknowns, least_noise=least_noise))
    if not fits:
        raise InputError(
            f"the {model.name} model finds no fit to these data; check the columns and their signs, "
            "and measure over a wider range of frequencies"
        )
    return min(fits, key=lambda fit: fit.squares)


def _starts(measurement: Measurement, heater: Heater, model: Model) -> list[Sample]:
    """The best few on a coarse grid, since the unknowns may lie anywhere in ten decades."""
    some = np.unique(np.linspace(0, len(measurement.frequency) - 1, 12).astype(int))
    frequency, swing = measurement.frequency[some], measurement.swing[some]
    direction = swing / np.abs(swing)
    times = [0.0] if model is FOURIER else np.geomspace(1e-3 / frequency[-1], 10 / frequency[0], 20).tolist()
    tried = []
    for time in times:
        for diffusivity in _DIFFUSIVITIES.tolist():
            shape = model.swing(frequency, heater, Sample(1.0, diffusivity, time)) / np.abs(swing)
            # The swing is proportional to 1/k, so the best k is a projection.
            resistivity = float(np.vdot(shape, direction).real / np.vdot(shape, shape).real)
            if resistivity > 0:
                distance = float(np.linalg.norm(resistivity * shape - direction))
                tried.append((distance, Sample(1 / resistivity, diffusivity, time)))
    return [sample for _, sample in sorted(tried, key=lambda pair: pair[0])[:_STARTS]]
