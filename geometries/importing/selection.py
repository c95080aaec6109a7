"""Surfaces chosen by the file's groups, by part, by side or by box."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..faces import area_vectors, joints_of, polygons
from ..names import CAVITY_WALLS, INNER_AIR
from ..tagged import Floats, Indices, Mask, TaggedMesh
from ..topology import FacetTable, facet_rows
from .raw import Group
from .reading import Reading, Selection
from .regions import cells_of, find_groups, listed, matching

SIDES = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]
_ROUNDING = 1e-7
_RAGGED = 0.02


def with_surfaces(
    mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], cavity: Mask, reading: Reading
) -> TaggedMesh:
    """Add the file's surfaces, whose members are rows of `table`, the cavities' walls, and the selected ones."""
    air, taken = cells_of(mesh, [INNER_AIR]), [*reading.surfaces, *(group.name for group in groups)]
    walls = cavity | ((table.neighbour >= 0) & (air[table.cell] != air[table.neighbour]))
    exposed, between = set[str](), dict[str, Mask]()
    if walls.any() and not matching(CAVITY_WALLS, taken):
        groups = [*groups, Group(CAVITY_WALLS, np.flatnonzero(walls))]
        exposed.add(CAVITY_WALLS)
    surfaces: dict[str, np.ndarray] = {}
    for group in groups:
        surfaces[group.name] = np.union1d(surfaces.get(group.name, group.members), group.members)
    chooser = _Chooser(mesh, table, groups, walls, reading.tissue)
    for name, selection in reading.surfaces.items():
        if name in surfaces:
            raise GeometryError(
                f"surfaces.{name}: the model has a surface of that name already; rename this one"
            )
        surfaces[name] = chooser.rows(selection, f"surfaces.{name}")
        if selection.between:
            between[name] = chooser.pairs(selection, f"surfaces.{name}")
        elif selection.exposed or not selection.group or exposed.intersection(selection.group):
            exposed.add(name)
    return replace(
        mesh,
        ties=mesh.ties and replace(mesh.ties, exposed=frozenset(exposed), between=between),
        surfaces={name: table.corners[rows] for name, rows in surfaces.items()},
        warnings=(*mesh.warnings, *chooser.warnings),
    )


def outer_facets(mesh: TaggedMesh, table: FacetTable) -> Mask:
    """Without those on the axis, which is no surface, and those that a tied part covers wholly."""
    outer = table.neighbour < 0
    if mesh.ties:
        outer[facet_rows(table, mesh.ties.corners)] = mesh.bare.areas > 0
    if mesh.symmetry == "axisymmetric":
        outer &= mesh.points[table.corners, 0].max(axis=1) > _ROUNDING * mesh.points[:, 0].max()
    return outer


class _Chooser:
    def __init__(
        self, mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], walls: Mask, tissue: Sequence[str]
    ) -> None:
        self.mesh, self.table, self.groups, self.walls, self.tissue = mesh, table, groups, walls, tissue
        self.device = [name for name in mesh.region_names if name not in tissue]
        self.slack = _ROUNDING * np.ptp(mesh.points, axis=0)
        self.warnings: list[str] = []

    def rows(self, selection: Selection, key: str) -> Indices:
        table = self.table
        chosen = np.ones(len(table.cell), dtype=bool)
        if selection.group:
            found = [g for name in selection.group for g in find_groups(name, self.groups, f"{key}.group")]
            chosen = np.isin(np.arange(len(chosen)), np.concatenate([group.members for group in found]))
        if selection.between:
            rows, cells = joints_of(self.mesh, table)
            across = self.pairs(selection, key)[*self.mesh.cell_regions[cells].T]
            chosen &= np.isin(np.arange(len(chosen)), rows[across])
        if not selection.exposed and (selection.group or selection.between):
            return self._narrowed(chosen, selection, key)

        parts = cells_of(self.mesh, self._regions(selection.exposed or ["*"], f"{key}.exposed"))
        parts &= ~cells_of(self.mesh, [INNER_AIR])
        chosen &= parts[table.cell] | (parts[table.neighbour] & (table.neighbour >= 0))
        try:
            return self._narrowed(chosen & outer_facets(self.mesh, table) & ~self.walls, selection, key)
        except GeometryError:
            if not (chosen & self.walls).any():
                raise
        rows = self._narrowed(chosen & self.walls, selection, key)
        if not selection.group:
            self.warnings.append(
                f"geometry.{key} has no face on the outside, so it takes walls of cavities, which the room's air "
                f'does not reach; if that is meant, add group = "{CAVITY_WALLS}" to it'
            )
        return rows

    def pairs(self, selection: Selection, key: str) -> Mask:
        """Which regions it lies between, by region and region."""
        one, other = (
            np.isin(self.mesh.region_names, self._regions([name], f"{key}.between"))
            for name in selection.between
        )
        return np.asarray((np.outer(one, other) | np.outer(other, one)) & ~np.eye(len(one), dtype=bool))

    def _narrowed(self, chosen: Mask, selection: Selection, key: str) -> Indices:
        if not len(rows := np.flatnonzero(chosen)):
            is_contact = any(name.casefold() in ("tissue", *self.tissue) for name in selection.between)
            hint = (
                "; a curved underside touches the skin only with an `indent`"
                if is_contact and self.mesh.findings
                else ""
            )
            raise GeometryError(
                f"{key} is empty: those parts have no such faces{hint}; see `somatherm inspect`"
            )
        # Cut faces are judged by their centres and directions alone.
        if selection.side:
            rows = rows[self._on_side(polygons(self.mesh, self.table, rows, 1e-3), selection.side, key)]
        if selection.box:
            rows = rows[self._in_box(polygons(self.mesh, self.table, rows, 1e-3), selection.box, key)]
        return rows

    def _regions(self, wanted: Sequence[str], key: str) -> list[str]:
        names, found = self.mesh.region_names, list[str]()
        groups = {"tissue": self.tissue, "parts": [name for name in self.device if name != INNER_AIR]}
        for name in wanted:
            matched = matching(name, self.device if "*" in name else names) or groups.get(name.casefold())
            if not matched:
                raise GeometryError(f"{key}: there is no region {name!r}; there are: {listed(names)}")
            found += matched
        return found

    def _axis(self, axis: int, key: str) -> int:
        if axis >= self.mesh.points.shape[1]:
            raise GeometryError(f"{key}: a 2D model has only the axes x and y")
        return axis

    def _on_side(self, corners: Floats, side: str, key: str) -> Mask:
        axis = self._axis(SIDES.index(side) // 2, f"{key}.side")
        along = corners[:, :, axis] * (1 if side.endswith("max") else -1)
        flat = along.min(axis=1) >= along.max() - self.slack[axis]
        if not flat.any():
            raise GeometryError(f"{key}.side: there is no flat face at {side}; choose it with `box` instead")
        return np.asarray(flat)

    def _in_box(self, corners: Floats, box: Mapping[int, tuple[float, float]], key: str) -> Mask:
        centres = corners.mean(axis=1, keepdims=True)
        samples = np.concatenate([centres, 0.75 * corners + 0.25 * centres], axis=1)
        inside = np.ones(samples.shape[:2], dtype=bool)
        for axis, (low, high) in box.items():
            slack = self.slack[self._axis(axis, f"{key}.box")]
            inside &= (low - slack <= samples[:, :, axis]) & (samples[:, :, axis] <= high + slack)
        chosen, areas = inside[:, 0], np.linalg.norm(area_vectors(corners), axis=1)
        if not chosen.any():
            raise GeometryError(f"{key}.box holds the centre of no face; move it or widen it")
        if (ragged := areas[inside.any(axis=1) & ~inside.all(axis=1)].sum() / areas[chosen].sum()) > _RAGGED:
            self.warnings.append(
                f"geometry.{key}.box cuts through cell faces as large as {ragged:.0%} of the surface, so its "
                "area depends on the mesh; let the box end on edges of the part, or refine the mesh"
            )
        return chosen
