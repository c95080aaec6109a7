"""Measured swings: reading them, and refusing those that no model could explain."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...inputs import units
from ...inputs.tables.table import Column, read_table
from ...inputs.units import Kind
from .models import FOURIER, Complexes, Floats, Model

FREQUENCY = Kind("a frequency", "Hz", "100 Hz")
VOLTAGE = Kind("a voltage", "V", "0.5 V")
RESISTANCE_COEFFICIENT = Kind("a temperature coefficient of resistance", "1/K", "0.0039 1/K")
# Each with the names that lock-in amplifiers give it.
_COLUMNS = (("frequency", "freq", "f"), ("in_phase", "X"), ("out_of_phase", "quadrature", "Y"))


@dataclass(frozen=True)
class Calibration:
    """The heater as a thermometer.

    Attributes:
        voltage: Across the strip at the drive's frequency; rms if the third harmonic is.
        coefficient: (dR/dT) / R.
    """

    voltage: float
    coefficient: float

    @property
    def kelvin_per_volt(self) -> float:
        """A resistance that swings at 2ω, times a current at ω, puts half of the product at 3ω."""
        return 2 / (self.voltage * self.coefficient)


@dataclass(frozen=True, eq=False)
class Measurement:
    """Amplitudes of the heater's temperature, in order of the drive's frequency, and what to tell of their table.

    Attributes:
        last_digits: Those of the in-phase and the out-of-phase signal, in kelvin.
    """

    frequency: Floats
    swing: Complexes
    notes: tuple[str, ...] = ()
    last_digits: tuple[float, float] = (0.0, 0.0)

    def check(self, model: Model) -> None:
        """Raise an `InputError` that names the cause if the model cannot be fitted to this."""
        unknowns, distinct = 2 if model is FOURIER else 3, len(np.unique(self.frequency))
        if distinct < unknowns:
            raise InputError(
                f"the {model.name} model has {unknowns} unknowns, so it needs at least {unknowns} different "
                f"frequencies, not {distinct}; measure ten or more, over two decades"
            )
        if not self.swing.all():
            silent = self.frequency[self.swing == 0][0]
            raise InputError(f"the signal is zero at {silent:g} Hz; remove that row")
        for name, values, unit in (("frequency", self.frequency, "Hz"), ("swing", np.abs(self.swing), "K")):
            if len(absurd := values[(values < 1e-15) | (values > 1e15)]):
                raise InputError(
                    f"a {name} of {absurd[0]:g} {unit} is no measurement; check that row and the unit"
                )
        if np.median(self.swing.real) < 0 and np.median(self.swing.imag) > 0:
            raise InputError(
                "the in-phase signal is negative, as it is with a lock-in's sine reference; "
                "change the sign of both columns, or for voltages that of --tcr"
            )
        if model is FOURIER and self._rises():
            raise InputError(
                "the in-phase signal rises with frequency, but under the Fourier model it can only fall; check "
                "the columns and the lock-in's phase, leave out the rising rows, or try --model hyperbolic-lagging"
            )
        if not model.lagging_source and np.median(self.swing.imag) >= 0:
            raise InputError(
                f"the out-of-phase signal is not negative, but under the {model.name} model the temperature lags "
                "the heating; if your lock-in counts a lag as positive, change that column's sign"
            )

    def _rises(self) -> bool:
        """Over all, or after a minimum by more than the noise."""
        in_phase = self.swing.real
        if np.polyfit(np.log(self.frequency), in_phase, 1)[0] >= 0:
            return True
        noise = np.median(np.abs(np.diff(in_phase, 2))) if len(in_phase) > 2 else 0.0
        # The median of three neighbours keeps a single stray point from counting.
        padded = np.pad(in_phase, 1, mode="edge")
        smooth = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
        rise = smooth[-1] - smooth.min()
        return bool(rise > max(5 * noise, 0.05 * np.abs(self.swing).max()))


def read_measurement(
    path: Path, calibration: Calibration | None = None, sheet: str | None = None
) -> Measurement:
    """Read the columns `frequency`, `in_phase` and `out_of_phase`; the last two in kelvin or in volts."""
    table = read_table(path, sheet, drop_footer=True)
    notes = list(table.notes)
    columns = [
        next(filter(None, map(table.find, names)), None) or table.column(names[0]) for names in _COLUMNS
    ]
    one, other = (column.readings(units.DIFFERENCE, notes) for column in columns[1:])
    if not (rows := sorted({*one} & {*other})):
        raise InputError(". ".join([f"{path} holds no measurement of both signals", *notes]))
    frequency = np.array(columns[0].only(rows).values(FREQUENCY))
    if frequency.min() <= 0:
        raise InputError(f"{path}: every frequency must be above zero, but one is {frequency.min():g} Hz")
    in_phase, out_of_phase = (_kelvin(column.only(rows), calibration) for column in columns[1:])
    order = np.argsort(frequency, kind="stable")
    scale = abs(calibration.kelvin_per_volt) if calibration else 1.0
    in_phase_digit, out_of_phase_digit = (scale * column.only(rows).last_digit() for column in columns[1:])
    return Measurement(
        frequency[order],
        (in_phase + 1j * out_of_phase)[order],
        (*notes, *table.left_out(columns)),
        (in_phase_digit, out_of_phase_digit),
    )


def _kelvin(column: Column, calibration: Calibration | None) -> Floats:
    values, kind = column.measure(units.DIFFERENCE, VOLTAGE)
    if kind is VOLTAGE and calibration is None:
        raise InputError(
            f"{column.origin} holds voltages; give the heater's calibration, like --voltage 0.5V --tcr 0.0039/K"
        )
    if kind is not VOLTAGE and calibration is not None:
        raise InputError(
            f"{column.origin}, column {column.name!r}, holds temperatures already; leave out --voltage and --tcr"
        )
    return np.array(values) * (calibration.kelvin_per_volt if calibration else 1.0)
