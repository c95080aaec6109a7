"""What `model.json` holds."""

from typing import Any, TypedDict


class PlaceFigures(TypedDict):
    """A probe or a limited place. Its temperature is the highest of its `outputs`, which are given by number.

    Attributes:
        rise_K: At full power; what `error` is a share of.
        too_low_K, too_high_K: The worst errors of the model, in either direction.
    """

    outputs: list[int]
    rise_K: float
    too_low_K: float
    too_high_K: float
    error: float


class FosterFigures(TypedDict):
    R_K_W: list[float]
    tau_s: list[float]
    resistance_K_W: float
    error: float


class PowerFigures(TypedDict):
    """A steady state of a nonlinear case, with each place's temperature. It may have no `full_degC`."""

    power_W: list[float]
    full_degC: list[float] | None
    model_degC: list[float]


class CompactFigures(TypedDict):
    format: int
    title: str
    inputs: list[str]
    outputs: list[str]
    A: list[list[float]]
    B: list[list[float]]
    C: list[list[float]]
    D: list[list[float]]
    offset_degC: list[float]
    baseline_degC: list[float]
    states: int
    period_s: float
    full_power_W: list[float]
    rise_after_s: float | None
    places: dict[str, PlaceFigures]
    worst_error_K: float
    worst_error: float
    wanted_error: float
    is_within_wanted: bool
    linearised_at_W: list[float] | None
    over_power: list[PowerFigures]
    foster: dict[str, FosterFigures]
    warnings: list[str]
    provenance: dict[str, Any]
