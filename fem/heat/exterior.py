"""All surface laws together, at the quadrature points of the surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from ..arrays import Floats, Indices
from ..errors import ProblemError, SolveError
from ..parallel import largest, summed, total
from ..schedules import Curve, Moment, value_at
from ..traces import SurfaceTrace
from .boundaries import Convection, FixedTemperature, Law, Loss, NaturalConvection, StillAir
from .problem import HeatProblem


@dataclass(frozen=True)
class Exchange:
    """What leaves through the surfaces at one state, and its derivative.

    Each mean temperature is a global unknown whose equation, mean = weightsᵀ T, is linear. Putting it
    in makes the derivative diag(slope) + by_mean · weightsᵀ: sparse plus low rank, never a dense row.

    Attributes:
        outer: The temperature that the surroundings see: a coating's outer face, else the body's.
        flux: Heat leaving at each point, in W/m².
        losses: Each law at its own points.
        means: The mean temperature under each natural convection.
    """

    comm: MPI.Comm
    outer: Floats
    flux: Floats
    slope: Floats
    by_mean: Floats
    weights: Floats
    losses: dict[str, Loss]
    means: dict[str, float]

    def change(self, step: Floats) -> Floats:
        """The change of `flux` for a small change of the body's temperature at the points."""
        return self.slope * step + summed(self.comm, self.weights @ step) @ self.by_mean


class Exterior:
    """Evaluates a problem's surface laws and coatings.

    Attributes:
        points: The trace's points under each boundary.
        held: The fixed temperatures that act on the body itself.
        held_outside: Those that act through a resistance: on a coating's outer face, or on a cut face.
        coatings: The coatings' resistance at each point.
        resistance: That, and the one of cut faces.
    """

    def __init__(
        self,
        trace: SurfaceTrace,
        problem: HeatProblem,
        laws: Mapping[str, Law],
        own: Floats | None,
    ) -> None:
        """`laws` act in place of their boundaries, as still air's must. `own` is the resistance of cut faces."""
        self._comm, self._areas = trace.space.comm, trace.areas
        self.points: dict[str, Indices] = {
            name: trace.points_of(boundary.on) for name, boundary in problem.boundaries.items()
        }
        self.coatings = np.zeros_like(trace.areas)
        for coating in problem.coatings.values():
            self.coatings[trace.points_of(coating.on)] += coating.resistance
        self.resistance = self.coatings if own is None else self.coatings + own
        self._coated = bool(problem.coatings) or own is not None
        self._laws: dict[str, Law] = {}
        self.held: dict[str, FixedTemperature] = {}
        self.held_outside: dict[str, FixedTemperature] = {}
        for name, boundary in problem.boundaries.items():
            if not isinstance(boundary, FixedTemperature):
                self._laws[name] = laws[name] if isinstance(boundary, StillAir) else laws.get(name, boundary)
                continue
            coated = (self.resistance[self.points[name]] > 0).astype(float)
            some, bare = total(self._comm, coated), total(self._comm, 1 - coated)
            if some and bare:
                raise ProblemError(f"boundaries.{name}: only part of it is coated; make it two boundaries")
            (self.held_outside if some else self.held)[name] = boundary
        self._tabled = np.zeros(len(trace.areas), dtype=bool)
        for name, law in problem.boundaries.items():
            if isinstance(law, Convection) and isinstance(law.h, Curve):
                self._tabled[self.points[name]] = True
                self._check_fall(name, law.steepest_fall)
        self._averaged = [name for name, law in self._laws.items() if isinstance(law, NaturalConvection)]
        self._weights = np.zeros((len(self._averaged), len(trace.areas)))
        for row, name in zip(self._weights, self._averaged, strict=True):
            areas = trace.areas[self.points[name]]
            row[self.points[name]] = areas / total(self._comm, areas)

    def _check_fall(self, name: str, fall: float) -> None:
        """A resistance stores no heat, so nothing would choose between several temperatures of its outer face."""
        for resistance, cause, fix in (
            (self.coatings, "coating", "draw the coating as a part"),
            (self.resistance, "grid", 'raise mesh.refinement, or set geometry.method = "conforming"'),
        ):
            if fall and fall * largest(self._comm, resistance[self.points[name]]) >= 1:
                raise ProblemError(
                    f"boundaries.{name}: the heat flux of its table for h falls so steeply, by {fall:.3g} W/(m^2*K), "
                    f"that the {cause} leaves the face's temperature open; {fix}"
                )

    def evaluate(self, temperature: Floats, moment: Moment) -> Exchange:
        """The exchange for the body's temperature at the trace's points."""
        return (
            self._through_coatings(temperature, moment) if self._coated else self._bare(temperature, moment)
        )

    def conductances(self, exchange: Exchange) -> Floats:
        """Each boundary's conductance to the surroundings, in W/K."""
        parts = [self._areas[points] @ exchange.slope[points] for points in self.points.values()]
        return summed(self._comm, np.array(parts, dtype=float))

    def _bare(self, outer: Floats, moment: Moment) -> Exchange:
        means = dict(zip(self._averaged, summed(self._comm, self._weights @ outer).tolist(), strict=True))
        flux, slope, by_mean = np.zeros_like(outer), np.zeros_like(outer), np.zeros_like(self._weights)
        losses = {}
        for name, law in self._laws.items():
            points = self.points[name]
            losses[name] = loss = law.loss(outer[points], means.get(name, np.nan), moment)
            flux[points] += loss.flux
            slope[points] += loss.slope
            if loss.by_mean is not None:
                by_mean[self._averaged.index(name), points] = loss.by_mean
        return Exchange(self._comm, outer, flux, slope, by_mean, self._weights, losses, means)

    def _through_coatings(self, temperature: Floats, moment: Moment) -> Exchange:
        """Solve outer + R q(outer) = T at the coated points, by Newton's method."""
        outer, free = temperature.copy(), np.ones_like(temperature)
        for name, boundary in self.held_outside.items():
            outer[self.points[name]], free[self.points[name]] = value_at(boundary.temperature, moment), 0.0
        reach, last = np.full_like(outer, np.inf), np.zeros_like(outer)
        for _ in range(200):
            exchange = self._seen_from_inside(self._bare(outer, moment), free)
            gap = free * (temperature - outer - self.resistance * exchange.flux)
            step = gap - self.resistance * exchange.change(gap)
            # The flux is corrected for this step, which leaves an error of its square.
            if largest(self._comm, np.abs(step)) < 1e-6:
                break
            # Between a table's rows the steps may go to and fro for ever, unless each turn halves them.
            reach = np.where(self._tabled & (step * last < 0), np.abs(last) / 2 + 1e-7, 1.2 * reach)
            outer = outer + (last := np.clip(step, -np.minimum(reach, outer / 2), reach))
        else:
            raise SolveError("the temperature of a coating's outer face did not converge")
        held = free == 0
        flux, slope = exchange.flux + exchange.change(gap), exchange.slope.copy()
        flux[held] = (temperature - outer)[held] / self.resistance[held]
        slope[held] = 1 / self.resistance[held]
        return replace(exchange, outer=outer + step, flux=flux, slope=slope)

    def _seen_from_inside(self, exchange: Exchange, free: Floats) -> Exchange:
        """Turn derivatives by the outer temperature into those by the body's, by Woodbury's identity."""
        passing = free / (1 + self.resistance * exchange.slope)
        weights = exchange.weights * passing
        coupling = summed(self._comm, weights @ (self.resistance * exchange.by_mean).T)
        weights = np.linalg.solve(np.eye(len(weights)) + coupling, weights)
        return replace(
            exchange, slope=exchange.slope * passing, by_mean=exchange.by_mean * passing, weights=weights
        )
