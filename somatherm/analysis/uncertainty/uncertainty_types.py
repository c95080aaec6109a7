"""The keys of `report.json` that come from the samples."""

from typing import TypedDict

from ...simulation.result_types import LimitFigures
from ..sweeps.plan import Point


class SampledLimit(LimitFigures):
    """Without samples, it has no probability."""

    reason: str
    probability_exceeded: float | None
    probability_interval: list[float] | None


class SobolIndices(TypedDict):
    first: float
    total: float


class SpreadFigures(TypedDict):
    label: str
    unit: str
    mean: float
    sd: float
    min: float
    p5: float
    p50: float
    p95: float
    max: float
    sobol: dict[str, SobolIndices] | None
    sobol_unexplained: float | None


class FailedSample(TypedDict):
    values: Point
    reason: str


class SampledInput(TypedDict):
    distribution: str
    origin: str


class UncertaintyFigures(TypedDict):
    samples: int
    seed: int
    reduced: int  # How many were solved in the reduced basis.
    failed: list[FailedSample]
    inputs: dict[str, SampledInput]
    quantities: dict[str, SpreadFigures]  # By dotted path.
