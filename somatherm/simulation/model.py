"""A mesh with its solver, kept for as long as the cases run on it share their geometry."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

from .. import fem, geometries
from ..case.boundaries import StillAirBoundary
from ..case.schema import Spec
from ..errors import InputError
from ..fem import (
    Floats,
    NodalMesh,
    Place,
    ReadingPoints,
    ReducedSolver,
    from_root,
    gather_mesh,
    on_root,
    refuse_on_ties,
)
from ..geometries import GivenConductance, TaggedMesh
from .names import MeshNames


def model_key(spec: Spec) -> tuple[object, ...]:
    """Cases with equal keys can share a `Model`."""
    pairs = [contact.between for contact in spec.contacts.values() if contact.total_resistance]
    named = dict.fromkeys([*spec.regions, *spec.geometry.materials()])
    transparent = [name for name in named if spec.is_transparent(name)]
    surfaces = [[each.on for each in parts.values()] for parts in (_in_still_air(spec), spec.shells)]
    return (
        spec.geometry_to_mesh,
        spec.mesh.refinement,
        spec.mesh.degree,
        spec.solver,
        pairs,
        transparent,
        surfaces,
    )


def _in_still_air(spec: Spec) -> dict[str, StillAirBoundary]:
    return {name: each for name, each in spec.boundaries.items() if isinstance(each, StillAirBoundary)}


def contacts(spec: Spec, names: MeshNames) -> dict[str, fem.Contact]:
    """Those with a resistance; without one, the regions are simply bonded."""
    found: dict[str, fem.Contact] = {}
    for name, contact in spec.contacts.items():
        one, other = (names.region(region, f"contacts.{name}.between") for region in contact.between)
        if any({one, other} == set(earlier.between) for earlier in found.values()):
            raise InputError(
                f"contacts.{name}: {one} and {other} have a contact already; give one, with the sum"
            )
        if contact.total_resistance:
            found[name] = fem.Contact((one, other), contact.total_resistance, contact.thickness)
    return found


def _check_conductances(spec: Spec, names: MeshNames, given: Iterable[GivenConductance]) -> None:
    """A file's conductance has no unit, so it can neither be used nor left out."""
    pairs = [
        {names.region(region, f"contacts.{name}.between") for region in contact.between}
        for name, contact in spec.contacts.items()
    ]
    for each in given:
        if set(each.between) in pairs:
            continue
        one, other = each.between
        fix = (
            f'add a table [contacts.NAME] with between = ["{one}", "{other}"] and its `resistance`, which is one '
            "over that conductance"
            if one != other
            else f"both of its sides are {one!r}, so make them two regions and give those a table [contacts.NAME]"
        )
        which = "that is not constant" if np.isnan(each.value) else f"of {each.value:.10g}, but not its unit"
        raise InputError(f"the mesh file gives the joint {each.tie!r} a conductance {which}; {fix}")


class Model:
    """A case's mesh and what is made from it, each when it is first needed.

    Args:
        make_mesh: Is called on rank 0; by default the geometry makes the mesh.
        reaches: As for `Domain`.

    Attributes:
        mesh: On rank 0.
        findings: What was found in a CAD file.
        transparent: The regions whose walls radiate to each other.
        size: The longest side of the mesh's box.
    """

    def __init__(
        self,
        spec: Spec,
        comm: MPI.Comm,
        make_mesh: Callable[[], TaggedMesh | None] | None = None,
        reaches: Mapping[frozenset[str], float] | None = None,
    ) -> None:
        self.key, self.comm, self.reaches = model_key(spec), comm, reaches or {}
        self.mesh = mesh = on_root(
            comm, make_mesh or (lambda: spec.geometry_to_mesh.mesh(spec.mesh.refinement))
        )
        described = mesh and (
            mesh.region_names,
            tuple(mesh.surfaces),
            mesh.warnings,
            mesh.findings,
            np.ptp(mesh.points, axis=0),
            mesh.conductances,
        )
        regions, surfaces, self.warnings, self.findings, sides, conductances = comm.bcast(described)
        self.dimension, self.size, self.is_grid = (
            len(sides),
            float(sides.max()),
            self.findings.get("method") == "grid",
        )
        self.names = names = MeshNames(regions, surfaces, spec.geometry.groups(regions))
        self.all_regions: list[Place] = [("region", name) for name in regions]
        self.transparent = [name for name in regions if spec.is_transparent(name)]
        self._in_air, self._shelled = (
            [each for name, part in parts.items() for each in names.surfaces(part.on, f"{key}.{name}.on")]
            for key, parts in (("boundaries", _in_still_air(spec)), ("shells", spec.shells))
        )
        self._pairs = [contact.between for contact in contacts(spec, names).values()]
        for name, contact in contacts(spec, names).items():
            if clear := set(contact.between) & set(self.transparent):
                raise InputError(
                    f"contacts.{name}: radiation across {clear.pop()} would pass this layer by; draw the layer as a part"
                )
        _check_conductances(spec, names, conductances)
        self._measured = dict[Hashable, Any]()
        self.degree: int = 1 if self.is_grid else spec.mesh.degree
        self._method = spec.solver.method
        self._twin: Model | None = None
        self._probes: tuple[Hashable, fem.Probes] | None = None
        self._points: tuple[Hashable, ReadingPoints] | None = None

    @cached_property
    def domain(self) -> fem.Domain:
        mesh, enclosure, outlook = (
            on_root(self.comm, lambda: self._prepared(self._in_air, self._shelled)) or (None,) * 3
        )
        return fem.Domain(
            mesh, self.comm, self._pairs, enclosure=enclosure, outlook=outlook, reaches=self.reaches
        )

    def with_degree(self, degree: int) -> "Model":
        """The model with elements of that degree, on the same domain."""
        if degree == self.degree:
            return self
        if self._twin is None:
            self._twin = twin = copy.copy(self)
            for name in ("solver", "reduced", "reduced_in_time", "nodal_mesh"):
                vars(twin).pop(name, None)
            twin.domain, twin.degree, twin._probes, twin._points = self.domain, degree, None, None
        return self._twin

    def _prepared(self, in_air: list[str], shelled: list[str]) -> tuple[Any, Any, Any]:
        """The mesh for the solver, and what its faces see."""
        if not (self.transparent or in_air or shelled):
            return self.mesh, None, None

        assert self.mesh
        if self.mesh.ties:
            regions = self.mesh.cell_regions[self.mesh.mortar.cells]
            refuse_on_ties(regions, self.mesh.region_names, self.transparent, "is transparent")
        enclosure = geometries.find_enclosure(self.mesh, self.transparent) if self.transparent else None
        return (
            geometries.read_at_surfaces(self.mesh, shelled),
            enclosure,
            geometries.find_outlook(self.mesh, in_air) if in_air else None,
        )

    def measure[T](self, figure: Callable[..., T], *arguments: Hashable) -> T:
        """Call one of `geometries.measuring` once, on the rank that has the mesh."""
        if (key := (figure, *arguments)) not in self._measured:
            self._measured[key] = from_root(self.comm, lambda: figure(self.mesh, *arguments))
        found: T = self._measured[key]
        return found

    @cached_property
    def solver(self) -> fem.HeatSolver:
        return fem.HeatSolver(self.domain, self.degree, self._method)

    @cached_property
    def flow_solver(self) -> "fem.FlowSolver":
        return fem.FlowSolver(self.domain)

    @cached_property
    def reduced(self) -> ReducedSolver:
        return ReducedSolver(self.solver)

    @cached_property
    def reduced_in_time(self) -> fem.ReducedTransient:
        return fem.ReducedTransient(self.solver)

    def reduced_for(self, spec: Spec) -> fem.ReducedTransient | None:
        """None if the case asks for full steps."""
        return self.reduced_in_time if spec.solver.reduce else None

    def in_time(
        self,
        spec: Spec,
        problem: fem.HeatProblem,
        stepping: fem.Stepping,
        basis: fem.Learning,
        averages: bool = True,
    ) -> fem.RunInTime:
        reduced = self.reduced_for(spec)
        return fem.RunInTime(
            self.solver, problem, self.reading_points(spec), stepping, reduced, basis, averages
        )

    def under_controls(
        self,
        spec: Spec,
        problem: fem.HeatProblem,
        controls: Mapping[str, fem.Control],
        stepping: fem.Stepping,
        basis: fem.Learning,
    ) -> fem.ControlledRun:
        reduced, reads = (
            self.reduced_for(spec),
            (self.reading_points(spec), self.probes(spec)),
        )
        return fem.ControlledRun(self.solver, problem, controls, reads, stepping, reduced, basis)

    @cached_property
    def nodal_mesh(self) -> NodalMesh | None:
        return gather_mesh(self.solver.space)

    def probes(self, spec: Spec) -> fem.Probes:
        key = tuple(spec.probes.values())
        if self._probes and self._probes[0] == key:
            return self._probes[1]
        places = [self.places([point], f"probes.{name}") for name, point in spec.probes.items()]
        probes = fem.Probes(self.solver.space, np.reshape(places, (-1, self.domain.dimension)))
        for name, inside in zip(spec.probes, probes.inside, strict=True):
            if not inside:
                spans = ", ".join(
                    f"{axis} {low * 1e3:.4g} to {high * 1e3:.4g}"
                    for axis, (low, high) in zip("xyz", self.bounds(), strict=False)
                )
                raise InputError(
                    f"probes.{name} lies in no part of the model, which spans {spans} mm; move it"
                )
        self._probes = key, probes
        return probes

    def reading_points(self, spec: Spec) -> ReadingPoints:
        coated = tuple(
            name
            for key, each in spec.coatings.items()
            if each.total_resistance
            for name in self.names.surfaces(each.on, f"coatings.{key}.on")
        )
        if not self._points or self._points[0] != (coated, tuple(spec.probes.values())):
            self._points = (
                (coated, tuple(spec.probes.values())),
                ReadingPoints(self.solver.system, coated, self.probes(spec)),
            )
        return self._points[1]

    def regions_at(self, spec: Spec, places: Iterable[Place]) -> set[str]:
        return self.reading_points(spec).regions_at(places)

    def read_probes(self, spec: Spec, field: Floats) -> dict[str, float]:
        return dict(zip(spec.probes, self.probes(spec)(field).tolist(), strict=True))

    def for_probes(self, solution: fem.HeatSolution) -> Floats:
        return self.solver.system.for_probes(solution.temperature, solution.nodal)

    def places(self, points: Any, key: str) -> Floats:
        """Points in the mesh's coordinates. An axisymmetric model also takes (x, y, z), around the z axis."""
        dimension, counts = self.domain.dimension, {len(point) for point in points}
        if self.domain.is_axisymmetric and counts in ({2}, {3}):
            given = np.array(points, dtype=float)
            return np.column_stack([np.linalg.norm(given[:, :-1], axis=1), given[:, -1]])
        if counts != {dimension}:
            raise InputError(f"{key} needs {dimension} coordinates in this {dimension}D model")
        return np.array(points, dtype=float)

    def bounds(self) -> Floats:
        """The whole body's lowest and highest coordinate on each axis."""
        points = self.solver.space.points
        offers = np.array(
            self.comm.allgather([points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)])
        )
        low, high = offers[:, 0].min(axis=0), offers[:, 1].max(axis=0)
        mirrors = list(self.domain.layout.mirrors)
        low[mirrors] = -high[mirrors]
        return np.column_stack([low, high]).round(12) + 0.0
