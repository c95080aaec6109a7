"""A compact model's outputs: the probes and the limited places, each read at one point or at a few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...fem import Floats, Place
from .hot_spots import HotSpots, Spots
from .modal_model import ModalModel
from .open_loop import OpenLoop

# A place's error counts as a share of its own rise, but of no less than these shares of the largest place's and of
# the hottest source's.
_OF_PLACES, _OF_SOURCES = 0.05, 1e-3
# Of the wanted error, this much may go to a hot spot that lies between the outputs.
_FOR_GAPS = 0.3


@dataclass(frozen=True)
class Outputs:
    """The places, and the linear response at their points.

    Attributes:
        rows: Each place's outputs.
        rises, gaps: In kelvin, for each place: what its error is a share of, and as `Spots.gap`.
        offset, baseline: In kelvin, for each output.
    """

    places: dict[str, list[Place]]
    rows: list[list[int]]
    rises: Floats
    gaps: Floats
    model: ModalModel
    offset: Floats
    baseline: Floats

    @property
    def names(self) -> list[str]:
        names: list[str] = []
        for place, rows in zip(self.places, self.rows, strict=True):
            for number in range(len(rows)):
                name = f"{place}[{number + 1}]" if len(rows) > 1 else place
                while name in names or (len(rows) > 1 and name in self.places):
                    name += "_"
                names.append(name)
        return names

    def highest(self, values: Floats) -> Floats:
        """With a last axis of places for that of the outputs."""
        return np.stack([values[..., rows].max(axis=-1) for rows in self.rows], axis=-1)

    def for_each_output(self, values: Floats) -> Floats:
        return np.repeat(values, list(map(len, self.rows)))


def choose_outputs(
    loop: OpenLoop, hot_spots: HotSpots, sources: list[Spots], seconds: float | None, wanted: float
) -> Outputs:
    """`sources` are the inputs' own places. Rises are those after so many seconds at full power, or the steady ones."""

    def rise(spots: Spots) -> float:
        model = spots.model
        gains = model.step_response(np.array([seconds]))[..., 0] if seconds else model.steady
        return float(np.abs(gains * loop.full).sum(axis=1).max())

    places = dict(_places(loop))
    candidates = [hot_spots.candidates(each) for each in places.values()]
    rises = np.array([rise(hot_spots.all_of(each)) for each in candidates])
    rises = np.maximum(rises, max(_OF_PLACES * rises.max(), _OF_SOURCES * max(map(rise, sources))))
    spots = [
        hot_spots.few_of(each, _FOR_GAPS * wanted * size)
        for each, size in zip(candidates, rises, strict=True)
    ]
    ends = np.cumsum([len(each.offset) for each in spots])
    return Outputs(
        places,
        [rows.tolist() for rows in np.split(np.arange(ends[-1]), ends[:-1])],
        rises,
        np.array([each.gap for each in spots]),
        replace(
            spots[0].model,
            weights=np.vstack([each.model.weights for each in spots]),
            direct=np.vstack([each.model.direct for each in spots]),
        ),
        np.concatenate([each.offset for each in spots]),
        np.concatenate([each.baseline for each in spots]),
    )


def _places(loop: OpenLoop) -> Iterator[tuple[str, list[Place]]]:
    probes, targets = loop.setup.case.spec.probes, loop.setup.targets
    if taken := probes.keys() & {f"limits.{name}" for name in targets}:
        raise InputError(f"the probe {min(taken)!r} has the name that the model gives to a limit; rename it")
    for number, name in enumerate(probes):
        yield name, [("probe", number)]
    yield from ((f"limits.{name}", target.places) for name, target in targets.items())
    if not (probes or targets):
        yield from ((f"sources.{each.name}", each.places) for each in loop.inputs)
