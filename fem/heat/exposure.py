"""What a run leaves at each reading point: the peak, the thermal dose and the damage."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from mpi4py import MPI

from ..arrays import Floats, Indices
from ..dose import CEM43_CUTOFF, Arrhenius, cem43
from ..parallel import largest
from .reading_points import Place, ReadingPoints
from .solution import HeatSolution, where_largest
from .solver import HeatSolver
from .stepping import Step, parabola

_LEAST_PIECES = 8
# The logarithm of an Arrhenius rate is close to straight over this many kelvin.
_LARGEST_PIECE = 0.5
# In kelvin: a crest that rises less above the known points is the solver's noise. In time, one that creeps along
# would add a point in every step.
_LEAST_CREST, _LEAST_IN_TIME = 1e-7, 1e-4


class Exposure:
    """Follows a run step by step, along each step's parabola.

    Where a place is hottest between its points, that crest becomes a point too, and is followed from then on.

    Args:
        solver: The run's solver.
        damage_laws: For each region that has one.
        cutoff: No dose accumulates below this temperature.
        points: By default those of the solver's problem, without probes.
        baseline: What rises are measured from.

    Attributes:
        peak_time: When the hottest point had its peak.
        now, peaks, doses, damages: At all points: the latest and highest temperature, CEM43 in minutes, and Ω for
            each region with a law.
    """

    def __init__(
        self,
        solver: HeatSolver,
        damage_laws: Mapping[str, Arrhenius],
        cutoff: float = CEM43_CUTOFF,
        points: ReadingPoints | None = None,
        baseline: HeatSolution | None = None,
    ) -> None:
        self._system, self._space, self._laws, self._cutoff = solver.system, solver.space, damage_laws, cutoff
        self._given, self._baseline = points, baseline
        self.peak_time, self.lowest, self._highest = 0.0, np.inf, -np.inf
        self._begin(points or ReadingPoints(self._system))

    def _begin(self, points: ReadingPoints) -> None:
        self._points, self._of, self._made_of = points, dict(points.of), dict(points.made_of)
        self._crest_nodes = np.zeros((0, self._space.cell_dofs.shape[1]), dtype=int)
        self._crest_weights = np.zeros(self._crest_nodes.shape)
        self.now, self.peaks = np.full((2, points.size), -np.inf)
        self.doses: Floats = np.zeros(points.size)
        self.damages: dict[str, Floats] = {name: np.zeros(points.size) for name in self._laws}
        self._before = self._read(self._baseline) if self._baseline else None

    def add(self, step: Step) -> None:
        self._prepare()
        as_read = map(self._system.as_read, step.states)
        states = [
            self._points.read(state.temperature, read.temperature, read.exchange.outer)
            for state, read in zip(step.states, as_read, strict=True)
        ]
        self._find_crests(states[2], _LEAST_IN_TIME)
        first, middle, last = map(self._with_crests, states)
        change = largest(self._space.comm, np.abs(last - first))
        pieces = min(256, max(_LEAST_PIECES, math.ceil(change / _LARGEST_PIECE)))
        seconds, earlier = (step.end - step.start) / pieces, first
        self._note_peak(first, step.start)
        for piece in range(1, pieces + 1):
            later = parabola(first, middle, last, piece / pieces)
            self._note_peak(later, step.start + piece * seconds)
            self._accumulate(earlier, later, seconds)
            earlier = later
        self.lowest = min(self.lowest, -largest(self._space.comm, -last[: self._space.size]))

    def hold(self, solution: HeatSolution, seconds: float) -> None:
        """Count a steady state as held for a while."""
        self._prepare()
        self._find_crests(values := self._read(solution), _LEAST_CREST)
        self._note_peak(values := self._with_crests(values), 0.0)
        if seconds:
            self._accumulate(values, values, seconds)

    def highest(self, values: Floats, places: Iterable[Place]) -> float:
        """The largest of some values at all points, over those of the places."""
        own = [values[self._of[place]].max(initial=-np.inf) for place in places]
        return largest(self._space.comm, np.array(own))

    def spread(self, places: Iterable[Place], at_nodes: Floats) -> float:
        """How far the highest peak of the places may move if each node's may move by its error."""
        points = np.concatenate([self._points.of[place] for place in places])
        peaks, errors = self.peaks[points], self._points.errors(at_nodes)[points]
        low, top, high = (largest(self._space.comm, peaks + sign * errors) for sign in (-1, 0, 1))
        return max(high - top, top - low)

    def load_at_peak(self, places: Iterable[Place]) -> Floats:
        """One watt at the point of the places that has had the highest temperature, as a load on the nodes."""
        points = np.concatenate([self._points.of[place] for place in places])
        offers = self._space.comm.allgather(self.peaks[points].max(initial=-np.inf))
        is_here = np.argmax(offers) == self._space.comm.rank
        return self._points.load_at(int(points[self.peaks[points].argmax()]) if is_here else -1)

    def hottest_place(self) -> tuple[float, ...]:
        """The coordinates of the regions' hottest node or crest at the latest time."""
        space = self._space
        points = np.concatenate([self._of["region", name] for name in space.region_nodes])
        points = points[(points < space.size) | (points >= self._points.size)]
        axes = [
            self._with_crests(np.resize(space.with_ghosts(along), self._points.size))
            for along in space.points.T
        ]
        return where_largest(space.comm, np.column_stack(axes)[points], self.now[points])

    @property
    def rises(self) -> Floats:
        """At all points, the peak over the baseline."""
        assert self._before is not None
        return self.peaks - self._with_crests(self._before)

    @property
    def worst_damages(self) -> Floats:
        """At all points: zero without a law, and the larger one where two regions meet."""
        return np.asarray(np.max([np.zeros_like(self.doses), *self.damages.values()], axis=0))

    @property
    def peak(self) -> Floats:
        """The highest temperature that each node has had."""
        return self.peaks[: self._space.size]

    @property
    def dose(self) -> Floats:
        """CEM43 in minutes, at each node."""
        return self.doses[: self._space.size]

    @property
    def damage(self) -> dict[str, Floats]:
        """For each region with a law, Ω at its nodes."""
        return {name: values[self._space.region_nodes[name]] for name, values in self.damages.items()}

    @property
    def surface_peaks(self) -> dict[str, float]:
        """The highest temperature that each surface has had."""
        return {
            name: self.highest(self.peaks, [("surface", name)]) for name in self._space.domain.layout.surfaces
        }

    def damage_field(self) -> Floats:
        """`worst_damages` at the nodes."""
        return self.worst_damages[: self._space.size]

    def _prepare(self) -> None:
        """The solver may have been given its problem only after this object was made."""
        if self._given is None:
            coated = [name for coating in self._system.problem.coatings.values() for name in coating.on]
            self._given = ReadingPoints(self._system, coated)
            self._begin(self._given)

    def _read(self, solution: HeatSolution) -> Floats:
        return self._points.read(solution.temperature, solution.nodal, solution.outer)

    def _with_crests(self, values: Floats) -> Floats:
        return np.append(values, (values[self._crest_nodes] * self._crest_weights).sum(axis=1))

    def _find_crests(self, temperatures: Floats, least: float) -> None:
        patches, comm = self._points.patches, self._space.comm
        for values in [temperatures] + ([] if self._before is None else [temperatures - self._before]):
            known = self._with_crests(values)
            own = (known[self._of[place]] for place in patches)
            ranges = np.array([[-each.min(initial=np.inf), each.max(initial=-np.inf)] for each in own])
            if comm.size > 1:
                comm.Allreduce(MPI.IN_PLACE, ranges, MPI.MAX)
            for (place, among), (low, high) in zip(
                patches.items(), ranges.reshape(-1, 2) * [-1, 1], strict=True
            ):
                if crest := among.crest(values, low, high + least):
                    self._follow(place, *crest)

    def _follow(self, place: Place, nodes: Indices, weights: Floats) -> None:
        """Add a point. Its past is interpolated, but held within that of its nodes."""
        number, missing = len(self.doses), self._crest_nodes.shape[1] - len(nodes)
        self._crest_nodes = np.vstack([self._crest_nodes, np.pad(nodes, (0, missing), "edge")])
        self._crest_weights = np.vstack([self._crest_weights, np.pad(weights, (0, missing))])

        def extended(values: Floats) -> Floats:
            around = values[nodes]
            past = (
                np.clip(around @ weights, around.min(), around.max())
                if np.isfinite(around).all()
                else around[0]
            )
            return np.append(values, past)

        self.now, self.peaks, self.doses = map(extended, (self.now, self.peaks, self.doses))
        self.damages = {name: extended(values) for name, values in self.damages.items()}
        self._of[place] = np.append(self._of[place], number)
        for name in self._laws:
            if np.isin(nodes, self._made_of[name]).all():
                self._made_of[name] = np.append(self._made_of[name], number)

    def _accumulate(self, earlier: Floats, later: Floats, seconds: float) -> None:
        warm = np.flatnonzero(np.maximum(earlier, later) >= self._cutoff)
        self.doses[warm] += cem43(earlier[warm], later[warm], seconds, self._cutoff)
        for name, law in self._laws.items():
            points = self._made_of[name]
            self.damages[name][points] += law.damage(earlier[points], later[points], seconds)

    def _note_peak(self, temperature: Floats, time: float) -> None:
        self.now = temperature
        np.maximum(self.peaks, temperature, out=self.peaks)
        if (highest := largest(self._space.comm, temperature[: self._space.size])) > self._highest:
            self._highest, self.peak_time = highest, time
