"""Drawing samples of the uncertain inputs, and solving them through a sweep."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import simulation
from ...case.case import Case
from ...errors import InputError, RunError
from ...geometries import Floats
from ...progress import Progress
from ...simulation.quantities import Quantity
from ...simulation.result_types import RunFigures
from ..sweeps.plan import Point, sobol
from ..sweeps.table import Sweep
from ..sweeps.worker import solve_point
from .distributions import Uncertain

# Starts on some points, and gives a function that finishes them.
type SampleSolver = Callable[[Sequence[Point]], Callable[[Progress], Sweep]]

FAST_SAMPLES, GRID_SAMPLES, SLOW_SAMPLES = 2000, 512, 64
# With fewer, even no exceedance at all does not show 95 % with 95 % confidence.
_CONCLUSIVE = 59


@dataclass(frozen=True)
class Samples:
    """Solved samples.

    Attributes:
        shares: Each one's place in the unit cube, as (sample, input).
        figures: Each one's result, or None if it failed.
        failures: The reasons, by sample.
    """

    inputs: Sequence[Uncertain]
    shares: Floats
    points: Sequence[Point]
    figures: Sequence[RunFigures | None]
    failures: dict[int, str]

    def __len__(self) -> int:
        return len(self.points)

    def values(self, quantity: Quantity) -> Floats:
        """NaN where a sample failed."""
        return np.array([quantity.read(each) if each else np.nan for each in self.figures])

    @property
    def reduced_errors(self) -> Floats:
        """How far each may be from its full solve, in kelvin."""
        return np.array(
            [each["provenance"].get("reduced_error_K", 0.0) if each else 0.0 for each in self.figures]
        )

    def warnings(self, known: Sequence[str]) -> Iterator[str]:
        """Without repeating the `known` ones, which are those of the case as given."""
        for reason, count in _alike(list(self.failures.values())):
            yield (
                f"{count} of {len(self)} samples failed. They count as exceeding every limit, and are missing from "
                f"the percentiles. The first: {reason}"
            )
        for warning, count in _alike([text for each in self.figures if each for text in each["warnings"]]):
            if _kind(warning) not in map(_kind, known):
                yield f"in {count} of {len(self)} samples, for example: {warning}"
        if len(self) < _CONCLUSIVE:
            yield f"{len(self)} samples are too few to show that 95 % pass; give --samples {_CONCLUSIVE} or more"
        for each in self.inputs:
            if not each.covers_nominal:
                yield (
                    f"{each.name} is {each.nominal:g} {each.unit} in this case, but is sampled as {each.description}, "
                    "so the samples describe other conditions; change it under [uncertainty]"
                )


def _kind(message: str) -> str:
    """Without its numbers. Digits within a name, as in layer_2, stay."""
    return re.sub(r"(?<![\w.])[-+]?\d+\.?\d*(e[-+]?\d+)?", "", message)


def _alike(messages: Sequence[str]) -> list[tuple[str, int]]:
    """One of each set of messages that differ only in their numbers, with the set's size."""
    kinds = [_kind(message) for message in messages]
    return [(messages[kinds.index(kind)], count) for kind, count in Counter(kinds).most_common()]


def draw(case: Case, inputs: Sequence[Uncertain], count: int, seed: int) -> tuple[Floats, list[Point]]:
    """Scrambled Sobol samples. A distribution that reaches values which the case refuses is bad input."""
    shares = sobol(len(inputs), count, seed)
    for each, column in zip(inputs, shares.T, strict=True):
        for value in each.values(np.array([column.min(), column.max()])):
            try:
                case.with_values({each.name: value})
            except InputError as error:
                raise InputError(
                    f"uncertainty.{each.name} reaches {value}, which is refused ({error}); narrow it with `low` or `high`"
                ) from None
    columns = [each.values(column) for each, column in zip(inputs, shares.T, strict=True)]
    return shares, [
        dict(zip((each.name for each in inputs), row, strict=True)) for row in zip(*columns, strict=True)
    ]


def in_this_process(simulator: "simulation.Simulator", case: Case) -> SampleSolver:
    """For a mesh and a basis that would cost each worker more than its share of the samples."""

    def solve(points: Sequence[Point], progress: Progress) -> Sweep:
        records = []
        for done, point in enumerate(points):
            progress(f"{done} of {len(points)} points", done / len(points))
            records.append(solve_point(simulator, case, point, "learn"))
        return Sweep(points, records)

    return lambda points: partial(solve, points)


def start_samples(
    case: Case, inputs: Sequence[Uncertain], count: int, seed: int, solver: SampleSolver
) -> Callable[[Progress], Samples]:
    """Workers solve them until the function that is returned is called, which waits for the rest."""
    shares, points = draw(case, inputs, count, seed)
    solving = solver(points)

    def finish(progress: Progress) -> Samples:
        table = solving(lambda doing, share: progress(f"samples: {doing}", share))
        if len(table.failures) == count:
            raise RunError(f"every sample failed; the first: {table.failures[0]}")
        return Samples(inputs, shares, points, table.figures, table.failures)

    return finish
