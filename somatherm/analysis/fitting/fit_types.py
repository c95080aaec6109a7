"""The keys of `fit.json`."""

from typing import Any, TypedDict

from ...simulation.result_types import CodeProvenance


class EstimateFigures(TypedDict):
    """In `unit`. With a `doubt`, only `start` is a number."""

    value: float | None
    low: float | None
    high: float | None
    mesh_shift: float | None
    start: float
    unit: str
    doubt: str


class ReadingFigures(TypedDict):
    probe: str
    time_s: float | None
    run: int  # Its place in `conditions`.
    measured_degC: float
    model_degC: float


class FitFigures(TypedDict):
    format: int
    title: str
    measurements: str
    confidence: float
    estimates: dict[str, EstimateFigures]
    correlation: dict[str, dict[str, float]]
    rms_residual_K: float
    warnings: list[str]
    conditions: list[dict[str, Any]]
    readings: list[ReadingFigures]
    provenance: CodeProvenance
