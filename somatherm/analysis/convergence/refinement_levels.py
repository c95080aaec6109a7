"""One case solved on meshes and time steps that shrink from level to level."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...case.case import Case
from ...case.geometry.mesh import MeshGeometry
from ...case.schema import MAX_UNKNOWNS
from ...case.varying import Rows
from ...errors import InputError, RunError
from ...fem import on_root
from ...progress import Progress
from ...simulation.quantities import quantities_of
from ...simulation.result import Result
from ...simulation.simulator import Simulator
from .singular_corners import flux_at

# About a minute and 3 GB, for a steady solve whose tolerance needs it.
MAX_UNKNOWNS_IF_NEEDED = 1_000_000
# A grid's linear elements cost less for each unknown.
_CHEAPER_ON_A_GRID = 3
MAX_STEPS = 20_000
_LEAST_GROWTH = 1.4
# Between levels any closer, noise would decide the order.
_SMALLEST_RATIO = 1.3


@dataclass(frozen=True)
class Level:
    """A solve, with the values that were set for it and the heat flux at each figure; and the same of the other cases."""

    settings: dict[str, Any]
    result: Result
    fluxes: dict[str, float | None]
    others: tuple["Level", ...] = ()

    @property
    def unknowns(self) -> int:
        return self.result.figures["provenance"]["unknowns"]

    @property
    def fineness(self) -> float:
        """In proportion to the nodes along a line."""
        return self.result.case.spec.mesh.refinement * self.degree

    @property
    def degree(self) -> int:
        return self.result.figures["provenance"]["degree"]

    @property
    def is_grid(self) -> bool:
        return self.result.figures["provenance"]["mesh_method"] == "grid"

    @property
    def steps(self) -> int:
        return self.result.figures["time"]["steps"]


class RefinementSeries:
    """Meshes are compared at the case's own time steps, and time steps on its own mesh.

    Attributes:
        meshes, steps: The levels, coarsest first. A steady case has one level of steps.
        own: The case as it was given, which is a level of both.
        mesh_stop, step_stop: Why there is no finer level, once one was asked for in vain.
    """

    def __init__(
        self,
        case: Case,
        max_unknowns: int | None,
        simulator: Simulator,
        progress: Progress,
        others: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """`others` are values that make other cases, which are solved on each level too."""
        self.case, self._simulator, self._progress, self._others = case, simulator, progress, others
        self.own = self.solve({})
        self.max_unknowns = max_unknowns or case.spec.size_limit * (
            _CHEAPER_ON_A_GRID if self.own.is_grid else 1
        )
        self.meshes, self.steps = [self.own], [self.own]
        self.mesh_stop = self.step_stop = ""

    def of_other(self, number: int) -> "RefinementSeries":
        other = copy.copy(self)
        other.meshes, other.steps = (
            [each.others[number] for each in levels] for levels in (self.meshes, self.steps)
        )
        other.own = self.own.others[number]
        other.case = other.own.result.case
        return other

    def solve(self, settings: dict[str, Any]) -> Level:
        return replace(
            self._solve(settings), others=tuple(self._solve({**each, **settings}) for each in self._others)
        )

    def _solve(self, settings: dict[str, Any]) -> Level:
        which = ", ".join(f"{name} = {value}" for name, value in settings.items()) or "the case as given"
        result = self._simulator.run(
            self.case.with_values(settings),
            progress=lambda doing, share: self._progress(f"{which}: {doing}", share),
            joint_errors=True,
        )
        comm, quantities = self._simulator.comm, quantities_of(result.figures)
        fluxes = on_root(comm, lambda: {each.key: flux_at(result, each) for each in quantities})
        return Level(settings, result, comm.bcast(fluxes))

    def fill(self) -> None:
        """Get three levels of each. Finer meshes come first, since only they divide thin layers too."""
        while self.case.spec.time and len(self.steps) < 3 and self.halve_steps():
            pass
        while len(self.meshes) < 3 and self.shrink_cells():
            pass
        while len(self.meshes) < 3 and self._double_cells():
            pass

    def allow_larger(self) -> None:
        """Raise the default size limit of a steady case without flow, for a tolerance that is not met yet."""
        if self.case.spec.size_limit == MAX_UNKNOWNS:
            self.max_unknowns, self.mesh_stop = MAX_UNKNOWNS_IF_NEEDED, ""

    def shrink_cells(self) -> bool:
        """Halve them, or if that is too large, go to the next whole refinement that is worth a level."""
        if self.mesh_stop:
            return False
        finest = self.meshes[-1]
        present, dimension = finest.result.case.spec.mesh.refinement, len(finest.result.figures["max_at_m"])
        refinements = [2 * present]
        if finest.is_grid:  # It is made anew for any refinement.
            refinements.append(1.5 * present)
        elif present >= 2 and not isinstance(self.case.spec.geometry, MeshGeometry):
            refinements.append(math.ceil(_SMALLEST_RATIO * present))
        for refinement in refinements:
            if (
                expected := round(finest.unknowns * (refinement / present) ** dimension)
            ) <= self.max_unknowns:
                try:
                    self.meshes.append(self.solve({"mesh.refinement": refinement}))
                except (InputError, RunError) as error:
                    self.mesh_stop = f"mesh.refinement = {refinement:g} failed: {error}"
                return not self.mesh_stop
        self.mesh_stop = (
            f"mesh.refinement = {refinement:g} would have up to {expected:,} unknowns, over the size limit of "
            f"{self.max_unknowns:,}; --max-unknowns raises it"
        )
        return False

    def _double_cells(self) -> bool:
        """A mesh that cannot be coarsened is solved with linear elements, which have half the nodes each way."""
        coarsest = self.meshes[0]
        mesh = coarsest.result.case.spec.mesh
        if "mesh.degree" in coarsest.settings:
            return False
        for settings in (
            {"mesh.refinement": mesh.refinement / 2},
            {"mesh.refinement": mesh.refinement, "mesh.degree": 1},
        ):
            try:
                level = self.solve(settings)
            except (InputError, RunError):
                continue
            if _LEAST_GROWTH * level.unknowns <= coarsest.unknowns:
                self.meshes.insert(0, level)
                return True
        return False

    def halve_steps(self) -> bool:
        finest = self.steps[-1]
        time, flow = finest.result.case.spec.time, finest.result.case.spec.flow
        assert time
        if not self.step_stop and 2 * finest.steps > MAX_STEPS and len(self.steps) > 1:
            self.step_stop = (
                f"halving {finest.steps:,} time steps again would pass the limit of {MAX_STEPS:,}"
            )
        if self.step_stop:
            return False
        # A step's error goes with the cube of its length.
        settings: dict[str, Any] = {
            "time.tolerance": f"{time.tolerance / 8:.6g} K",
            "time.max_step": f"{min(time.max_step or time.end / 20, time.end / time.frames) / 2:.12g} s",
        }
        if flow and isinstance(flow.flow_rate, Rows):
            settings["flow.steps"] = 2 * flow.steps
        try:
            level = self.solve(settings)
            if level.steps < _LEAST_GROWTH * finest.steps:  # A table's rows set the steps, not the tolerance.
                level = self.solve(settings | {"time.max_step": f"{time.end / finest.steps / 2:.12g} s"})
            self.steps.append(level)
        except (InputError, RunError) as error:
            self.step_stop = f"time.tolerance = {settings['time.tolerance']} failed: {error}"
        return not self.step_stop
