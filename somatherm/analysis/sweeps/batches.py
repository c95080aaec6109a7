"""Sharing a sweep's points out so that each mesh, flow and basis is made as seldom as possible."""

import json
import math
import uuid
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...case.case import Case
from ...case.parameters import reaches, with_value
from ...inputs.ranges import numeric_column
from .plan import Point
from .store import Store

_MESH_AND_FLOW = ("geometry", "mesh", "solver", "flow")
_INLET = "flow.inlet_temperature"
_TRAINING_POINTS = 48


@dataclass(frozen=True)
class Batch:
    """Points that one worker solves in a row.

    Attributes:
        points: Those still to do, by their row in the table.
        training: The points that the reduced basis learns from. They depend on the sweep alone, not
            on what is finished or on the number of workers, so a resumed sweep gives the same table.
        checks: Whether its points are solved again, with an estimate of their error and the refinement that it asks for.
        name: Unique to this batch in this run.
        tries: A point has failed when its worker has died on it this often.
    """

    case: Case
    store: Store
    points: dict[int, Point]
    training: list[Point]
    fields: bool
    checks: bool = False
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    tries: int = 1


def make_batches(
    case: Case, store: Store, points: Sequence[Point], to_do: Collection[int], workers: int, fields: bool
) -> list[Batch]:
    # The inlet's temperature changes only the heat, so points that differ in it can share a flow.
    document = with_value(case.document, _INLET, "") if case.spec.flow else case.document
    shaping = [name for name in points[0] if name != _INLET and reaches(document, name, _MESH_AND_FLOW)]
    groups = defaultdict(list)
    for index, point in enumerate(points):
        groups[json.dumps([point[name] for name in shaping], default=str)].append(index)
    batches = []
    for group in groups.values():
        if left := [index for index in group if index in to_do]:
            training = (
                [] if case.spec.time or len(group) < 2 else _spread_out([points[index] for index in group])
            )
            # A second worker on one mesh repeats the training, which only many points repay.
            worthwhile = len(left) if case.spec.time else math.ceil(len(left) / _TRAINING_POINTS)
            parts = min(worthwhile, math.ceil(workers * len(left) / len(to_do)))
            for part in np.array_split(left, parts):
                batches.append(
                    Batch(case, store, {int(index): points[index] for index in part}, training, fields)
                )
    return batches


def places_of(points: Sequence[Point]) -> np.ndarray:
    """In a unit cube, by the ranks of their values."""
    columns = []
    for name in points[0]:
        values = [point[name] for point in points]
        numeric = numeric_column(values)
        ranks = np.unique(numeric[0] if numeric else [str(value) for value in values], return_inverse=True)[1]
        columns.append(ranks / max(int(ranks.max()), 1))
    return np.column_stack(columns)


def _spread_out(points: Sequence[Point]) -> list[Point]:
    """A point near the middle, then always the one farthest from all chosen so far."""
    places = places_of(points)
    chosen = [int(np.linalg.norm(places - 0.5, axis=1).argmin())]
    distances = np.full(len(points), np.inf)
    while len(chosen) < _TRAINING_POINTS:
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
        if distances.max() == 0:
            break
        chosen.append(int(distances.argmax()))
    return [points[index] for index in chosen]
