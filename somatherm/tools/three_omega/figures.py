"""The results of both commands as plain data, with what the user should be warned of."""

from typing import NotRequired, TypedDict

import numpy as np

from ...analysis.fitting.least_squares import CONFIDENCE
from .fit import SampleFit, slope_conductivity
from .models import FOURIER, MODELS, NARROW, Floats, Heater, Model, Sample

PROPERTY_UNITS = {"conductivity": "W_mK", "diffusivity": "m2_s", "relaxation_time": "s"}
_NOMINAL_DENSITY = 1000.0
_USUAL_HEAT_CAPACITY = (3e5, 6e6)


class ModelFigures(TypedDict):
    frequency_Hz: list[float]
    models: dict[str, dict[str, list[float]]]  # Each model's table, by column.
    penetration_depth_m: float
    warnings: list[str]
    file_digests: NotRequired[dict[str, str]]


class SampleFigures(TypedDict):
    """A property that the data do not determine is None, and a warning says why."""

    model: str
    conductivity_W_mK: float | None
    diffusivity_m2_s: float | None
    relaxation_time_s: float | None
    intervals: dict[str, list[float]]
    confidence: float
    slope_conductivity_W_mK: float | None
    relative_misfit: float
    penetration_depth_m: float | None
    material: str
    warnings: list[str]
    file_digests: NotRequired[dict[str, str]]


def model_figures(frequency: Floats, heater: Heater, sample: Sample) -> ModelFigures:
    """All four models, by their full integrals and their closed forms."""
    models = {}
    for name, model in MODELS.items():
        full, closed = model.swing(frequency, heater, sample), model.closed_form(frequency, heater, sample)
        models[name] = {
            "in_phase_K": full.real.tolist(),
            "out_of_phase_K": full.imag.tolist(),
            "closed_form_in_phase_K": closed.real.tolist(),
            "closed_form_out_of_phase_K": closed.imag.tolist(),
        }
    warnings = [
        "even for a narrow strip, the closed forms' integral is 0.23 too low; "
        "use them for the slope, not for the level"
    ]
    qb = np.abs(MODELS["hyperbolic"].wavenumber(frequency, sample)) * heater.half_width
    if (qb > NARROW).any():
        warnings.append(
            f"from {frequency[qb > NARROW].min():.4g} Hz the closed forms are outside their range: "
            f"they need |qb| below {NARROW}, and it reaches {qb.max():.3g}"
        )
    if (lagging := 2 * np.pi * frequency * sample.relaxation_time > 0.5).any():
        warnings.append(
            f"from {frequency[lagging].min():.4g} Hz the Fourier models are outside their range: τω is above 1/2"
        )
    depth = max(_depth(model, frequency, sample) for model in MODELS.values())
    return {
        "frequency_Hz": frequency.tolist(),
        "models": models,
        "penetration_depth_m": depth,
        "warnings": warnings + _depth_warnings(depth, heater),
    }


def fit_figures(fitted: SampleFit) -> SampleFigures:
    intervals = {}
    for name, unit in PROPERTY_UNITS.items():
        if fitted.determined(name):
            estimate = fitted.fit.estimates[name]
            intervals[f"{name}_{unit}"] = [estimate.low, estimate.high]
    depth = None
    if fitted.determined("diffusivity"):
        depth = _depth(fitted.model, fitted.measurement.frequency, fitted.sample)
    return {
        "model": fitted.model.name,
        "conductivity_W_mK": fitted.determined("conductivity"),
        "diffusivity_m2_s": fitted.determined("diffusivity"),
        "relaxation_time_s": fitted.determined("relaxation_time"),
        "intervals": intervals,
        "confidence": CONFIDENCE,
        "slope_conductivity_W_mK": slope_conductivity(fitted.narrow or fitted.measurement, fitted.heater),
        "relative_misfit": fitted.misfit,
        "penetration_depth_m": depth,
        "material": material_entry(fitted),
        "warnings": [
            *fitted.measurement.notes,
            *_fit_warnings(fitted),
            *_depth_warnings(depth or 0.0, fitted.heater),
        ],
    }


def material_entry(fitted: SampleFit) -> str:
    """A table to paste into a case."""
    conductivity = fitted.sample.conductivity
    lines = ["[materials.sample]", f'conductivity = "{conductivity:.5g} W/(m*K)"']
    if diffusivity := fitted.determined("diffusivity"):
        lines += [
            "# Only the product of these two was measured. With the true density, scale the specific heat to keep it.",
            f'density = "{_NOMINAL_DENSITY:g} kg/m^3"',
            f'specific_heat = "{conductivity / diffusivity / _NOMINAL_DENSITY:.5g} J/(kg*K)"',
        ]
    if fitted.model.hyperbolic and (time := fitted.determined("relaxation_time")):
        lines.append(f'relaxation_time = "{time:.5g} s"')
    return "\n".join([*lines, f'source = "3-omega measurement, {fitted.model.name} model"', ""])


def _depth(model: Model, frequency: Floats, sample: Sample) -> float:
    """How far the swing reaches: the longest distance over which it falls by e."""
    return float(1 / model.wavenumber(frequency, sample).real.min())


def _depth_warnings(depth: float, heater: Heater) -> list[str]:
    if depth <= heater.length / 5:
        return []
    return [
        f"the heat reaches {depth * 1e3:.3g} mm, over a fifth of the heater's length, but the models leave out "
        "the heater's ends; use higher frequencies or a longer heater"
    ]


def _fit_warnings(fitted: SampleFit) -> list[str]:
    warnings = [
        f"the {name} {estimate.doubt}, so none is given; measure over a wider range of frequencies".replace(
            "_", " "
        )
        for name, estimate in fitted.fit.estimates.items()
        if estimate.doubt
    ]
    conductivity = fitted.fit.estimates["conductivity"]
    if (spread := conductivity.high / conductivity.value - 1) > 0.05:
        warnings.append(
            f"the data fix the conductivity only to {spread:.0%}; measure over a wider range of frequencies"
        )
    if fitted.model is not fitted.asked:
        warnings.append(
            f"the data show no relaxation time: the {fitted.asked.name} model fits no better than Fourier's, "
            "whose values are given"
        )
    if fitted.misfit > 0.05 or _is_systematic(fitted):
        warnings.append(
            f"the model does not describe the data (misfit {fitted.misfit:.2%}), so the values may lie outside their "
            "intervals; look at the plot, and check the lock-in's phase and the sample's thickness"
        )
    if fitted.narrow is None:
        warnings.append(
            f"the slope method is outside its range: it needs an octave of frequencies with |qb| below {NARROW}"
        )
    if diffusivity := fitted.determined("diffusivity"):
        capacity = fitted.sample.conductivity / diffusivity
        if not _USUAL_HEAT_CAPACITY[0] <= capacity <= _USUAL_HEAT_CAPACITY[1]:
            warnings.append(
                f"these values mean a heat capacity of {capacity:.3g} J/(m^3*K), unusual for a dense material at room "
                "temperature; check --power, --length and --half-width, and for a film under the heater"
            )
    if fitted.model is not FOURIER:
        warnings.append(
            "a delay in the electronics can pass for a relaxation time, and hyperbolic conduction in tissue is "
            "disputed; measure a known sample too"
        )
        if not (fitted.model.hyperbolic and fitted.model.lagging_source):
            warnings.append(
                "a case with a relaxation time behaves as the hyperbolic-lagging model, "
                f"so it would not reproduce this {fitted.model.name} fit"
            )
    return warnings


def _is_systematic(fitted: SampleFit) -> bool:
    """Whether neighbouring residuals are more alike than noise makes them, and large enough to matter."""
    parts = fitted.fit.residuals.reshape(2, -1)
    if fitted.misfit < 1e-3:
        return False
    likeness = (parts[:, 1:] * parts[:, :-1]).sum() / fitted.fit.squares
    return bool(likeness > min(0.6, 3 / np.sqrt(parts.size)))
