"""Fitting a case's inputs to measured temperatures."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...case.case import Case, as_case
from ...case.parameters import reaches, section
from ...errors import InputError, RunError
from ...inputs import units
from ...inputs.names import find_name
from ...inputs.ranges import Typed, typed
from ...progress import Progress, launcher_rank, silent
from ...provenance import solver_digest, versions
from ...simulation.result_types import Versions
from ...storage.ownership import FIT, inputs_of
from ...writers import save_calibration
from ..uncertainty.inputs import number_of, without_uncertainty
from .columns import HIGHEST, Choices
from .diagnosis import diagnose, estimate_figures
from .fit_types import EstimateFigures, FitFigures
from .least_squares import CONFIDENCE, Floats, Unknown, fit_least_squares
from .measurements import read_measurements

FORMAT = 1
_REACH = 1e4
# Of the differences: a new mesh or new time steps make the model noisier than the solver alone does.
_SMOOTH_STEP, _NOISY_STEP = 1e-4, 5e-3


@dataclass(frozen=True)
class Calibration:
    """`figures` is what `fit.json` holds. `case` has the fitted values, and is None if any is undetermined."""

    figures: FitFigures = field(repr=False)
    case: Case | None

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `fit.json`, `residuals.png` and, if there is one, `case.fitted.toml`."""
        save_calibration(self, Path(folder))


def fit(
    case: Case | str | os.PathLike[str],
    to: str | os.PathLike[str],
    names: Sequence[str],
    values: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    time: str | None = None,
    probes: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    start: str | None = None,
    sheet: str | None = None,
) -> Calibration:
    """Find the inputs at which the model comes closest to measured temperatures, by least squares.

    Args:
        case: A case, a case file or a bundled case. Its values are where the search starts.
        to: The table of measurements.
        names: The parameters or dotted paths to fit.
        values: What to set first.
        out: A folder for the files.
        progress: Is told how far the work has come.
        time: The column of times, if the table has several.
        probes: For a probe, the column with its temperatures, if that has another name.
        ignore: Columns to leave out.
        start: The time in the table at which the run starts, such as "60 s". Earlier rows are left out.
        sheet: Chooses among those of a workbook.
    """
    case, names = as_case(case, values), [names] if isinstance(names, str) else list(names)
    ignored = [ignore] if isinstance(ignore, str) else ignore
    choices = Choices(
        time, probes or {}, ignored, None if start is None else units.to_si(start, units.TIME), sheet
    )
    plain, measurements = without_uncertainty(case), read_measurements(Path(to), case, choices)
    readings = measurements.readings
    for index, name in enumerate(names):
        if find_name(name, [*names[:index], *measurements.conditions[0]]):
            raise InputError(f"--for names {name!r} twice, or it is also a column of {to}")
    unknowns, unit_of = (
        [_unknown(plain, name) for name in names],
        {name: number_of(plain, name)[1] for name in names},
    )
    if not 0 < len(names) < len(readings):
        raise InputError(
            f"{len(readings)} measured values cannot give {len(names)} inputs with intervals; measure more, or fit fewer"
            + "".join(f". {note}" for note in measurements.notes)
        )
    for conditions in measurements.conditions:
        plain.with_values(conditions)
    if out is not None:
        FIT.check(Path(out), reads=[Path(to), *inputs_of(case)])

    from .prediction import Predictor

    predict, measured = Predictor(plain, measurements), np.array([reading.kelvin for reading in readings])

    def as_typed(numbers: Sequence[float], digits: int = 12) -> dict[str, Typed]:
        return {
            name: typed(float(f"{x:.{digits}g}"), unit_of[name])
            for name, x in zip(names, numbers, strict=True)
        }

    @functools.cache
    def residuals(*numbers: float) -> Floats:
        trial = ", ".join(f"{name} = {value}" for name, value in as_typed(numbers, 4).items())
        progress(f"trying {trial}", None)
        try:
            # Without the last digits, an input that has no effect shows none, and not the solver's noise.
            return np.round(predict(as_typed(numbers)) - measured, 9)
        except InputError as error:
            if predict.last is None:
                raise
            raise RunError(
                f"the search reached {trial}, which the case refuses ({error}); start nearer with --set"
            ) from None

    is_noisy = case.spec.time or any(reaches(plain.document, name, ("geometry",)) for name in names)
    found = fit_least_squares(
        lambda trial: residuals(*trial.values()),
        unknowns,
        _NOISY_STEP if is_noisy else _SMOOTH_STEP,
        least_noise=measurements.least_noise,
    )
    best = list(found.values.values())
    predicted = predict(as_typed(best))
    model_warnings = predict.last.warnings if predict.last else []
    progress("checking the mesh", None)
    other = predict.on_other_level(as_typed(best))
    predict.simulator.release()

    estimates = estimate_figures(found, unknowns, unit_of, other and other[0] - predicted)
    figures: FitFigures = {
        "format": FORMAT,
        "title": case.spec.title or case.name,
        "measurements": str(to),
        "confidence": CONFIDENCE,
        "estimates": estimates,
        "correlation": {
            name: dict(zip(names, row, strict=True))
            for name, row in zip(names, found.correlation.tolist(), strict=True)
        },
        "rms_residual_K": float(np.sqrt(np.mean(found.residuals**2))),
        "warnings": [
            *measurements.notes,
            *diagnose(found, estimates, readings, other and other[1]),
            *model_warnings,
        ],
        "conditions": measurements.conditions,
        "readings": [
            {
                "probe": each.probe or HIGHEST,
                "time_s": each.time,
                "run": each.run,
                "measured_degC": units.celsius(each.kelvin),
                "model_degC": units.celsius(model),
            }
            for each, model in zip(readings, predicted.tolist(), strict=True)
        ],
        "provenance": {**cast(Versions, versions()), "solver_digest": solver_digest()},
    }
    is_determined = not any(estimate["doubt"] for estimate in estimates.values())
    made = Calibration(
        figures, _marked(case.with_values(as_typed(best, 6)), estimates, Path(to)) if is_determined else None
    )
    if out is not None and not launcher_rank():
        made.save(out)
    return made


def _unknown(case: Case, name: str) -> Unknown:
    """In the unit that the case gives it."""
    start, unit = number_of(case, name)
    parsed = units.parse_unit(unit)
    if parsed.measures(units.TEMPERATURE):
        kelvin = 1 / parsed.factor
        if not parsed.is_temperature(start) and case.accepts(name, typed(-1.0, unit)):
            return Unknown(name, start, start - 200 * kelvin, start + 200 * kelvin, kelvin)
        return Unknown(
            name, start, max(start - 200 * kelvin, parsed.from_si(1e-3)), start + 1000 * kelvin, 10 * kelvin
        )
    if start == 0:
        raise InputError(f"{name} is zero, which gives the search no scale; start it elsewhere with --set")
    if start < 0:
        return Unknown(name, start, _REACH * start, -_REACH * start, -start)
    high = _REACH * start
    is_share = parsed.measures(units.FRACTION) and parsed.to_si(start) <= 1
    if is_share and not case.accepts(name, typed(parsed.from_si(1.001), unit)):
        high = parsed.from_si(1.0)
    return Unknown(name, start, start / _REACH, high)


def _marked(case: Case, estimates: Mapping[str, EstimateFigures], table: Path) -> Case:
    """With the fitted inputs under `[fitted]`, and no longer under `[assumed]`."""
    fitted = section(case.document, "fitted") | {
        name: f"to {table.name}; 95 % interval {each['low']:.5g} to {each['high']:.5g} {each['unit']}".strip()
        for name, each in estimates.items()
    }
    assumed = {
        name: why for name, why in section(case.document, "assumed").items() if not find_name(name, estimates)
    }
    document = {
        key: value for key, value in case.document.items() if key.casefold() not in ("assumed", "fitted")
    }
    return Case(
        document | {"fitted": fitted} | ({"assumed": assumed} if assumed else {}), case.folder, case.name
    )
