"""Cell sizes on solids: by the device, by each part, by curvature, and small where parts meet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import gmsh
import numpy as np

from ..body import LayeredBody
from ..errors import GeometryError
from ..tagged import Floats
from .raw import check_count

MM = 1e-3
# Cells along the diagonal of the device and of each part, and around a circle.
_ACROSS_DEVICE, _ACROSS_PART, _AROUND_CIRCLE = 14, 6, 14
# The heat crowds into the rims of joints. With many parts, resolving all of them would cost too much.
_ALONG_RIM, _FEW_PARTS = 24, 6
# How much smaller than the largest the cells are where a part bridges a narrow gap.
_ON_BRIDGE = 12
_GROWTH_FROM_RIM, _GROWTH_IN_BODY = 0.7, 0.35

type Entity = tuple[int, int]


@dataclass(frozen=True)
class Sizing:
    """How finely to mesh.

    Attributes:
        cell_size: The largest cell in the device, in metres.
        factor: Divides all sizes.
        tolerance: Faces that are closer, in metres, are one.
        most_cells: More are not worth making, since another route is open.
        on_curves: For some regions, the size of the cells on their curved faces, in millimetres.
        is_last: Whether no further attempt follows.
    """

    cell_size: float | None = None
    factor: float = 1.0
    tolerance: float = 1e-7
    most_cells: float = math.inf
    on_curves: dict[str, float] = field(default_factory=dict)
    is_last: bool = False

    def check_cells(self, count: int) -> None:
        if count > self.most_cells:
            raise GeometryError(f"they would be more than {self.most_cells:,.0f}")
        check_count(count, fix="raise `cell_size`")


def split_refinement(refinement: float) -> tuple[int, float]:
    """How often to split every cell, and the factor that is left for the mesher.

    A mesher that is asked for smaller cells leaves alone those that small features have made small.
    """
    times = max(0, math.floor(math.log2(refinement) + 1e-9))
    return times, refinement / 2**times


def bounds_of(entities: Sequence[Entity]) -> Floats:
    boxes = np.array([gmsh.model.occ.getBoundingBox(*entity) for entity in entities]).reshape(-1, 3)
    return np.array([boxes.min(axis=0), boxes.max(axis=0)])[:, : max(entity[0] for entity in entities)]


def curved_faces(solids: Sequence[Entity]) -> list[Entity]:
    faces = gmsh.model.getBoundary(solids, False, False)
    return [face for face in faces if gmsh.model.getType(*face) not in ("Plane", "Line")]


def set_sizes(
    regions: Mapping[str, Sequence[Entity]], free: Sequence[Entity], body: LayeredBody | None, sizing: Sizing
) -> None:
    """For the device's regions. The `free` space around and within them needs no cells of its own size."""
    device = [piece for pieces in regions.values() for piece in pieces]
    (low, high), dimension = bounds_of(device), device[0][0]
    # Cells are cheap in 2D.
    factor = sizing.factor * (1 if dimension == 3 else 3)
    largest = float(np.linalg.norm(high - low)) / _ACROSS_DEVICE / factor
    if sizing.cell_size:
        largest = sizing.cell_size / MM / sizing.factor
    volume = sum(abs(gmsh.model.occ.getMass(*entity)) for entity in device)
    area = sum(gmsh.model.occ.getMass(*face) for face in gmsh.model.getBoundary(device, False, False))
    estimate = (2 * dimension - 1.5) * volume / largest**dimension + 2 * area / largest ** (dimension - 1)
    check_count(estimate, fix="raise `cell_size`")

    diagonals = {entity: float(np.linalg.norm(np.ptp(bounds_of([entity]), axis=0))) for entity in device}
    along_rim = _ALONG_RIM * min(1.0, _FEW_PARTS / len(device)) * factor
    rims: dict[int, float] = {}
    for entity in sorted(device, key=lambda entity: -diagonals[entity]):
        size = diagonals[entity] / _ACROSS_PART / factor
        gmsh.model.mesh.setSize(gmsh.model.getBoundary([entity], False, False, True), min(size, largest))
        rims |= dict.fromkeys(_rims(entity, free), diagonals[entity] / along_rim)

    far = max(largest, body.margin / MM / 6 / factor) if body else largest
    around = {f"{axis}Min": start for axis, start in zip("XYZ", low, strict=False)}
    around |= {f"{axis}Max": end for axis, end in zip("XYZ", high, strict=False)}
    fields = [
        _field("Box", VIn=largest, VOut=far, Thickness=(far - largest) / _GROWTH_IN_BODY * factor, **around)
    ]
    edges = rims if along_rim > _ACROSS_PART * factor else {}
    if dimension == 3:
        edges = edges | dict.fromkeys(_bridges(device, free, largest / _ON_BRIDGE), largest / _ON_BRIDGE)
    for size in sorted(set(edges.values())):
        if size < largest:
            tags = [tag for tag, own in edges.items() if own == size]
            longest = max(gmsh.model.occ.getMass(1, tag) for tag in tags) / size if dimension == 3 else 0
            distance = _field(
                "Distance",
                Sampling=max(3 * along_rim, 1.5 * longest),
                **{"CurvesList" if dimension == 3 else "PointsList": tags},
            )
            reach = (far - size) / _GROWTH_FROM_RIM * factor
            fields.append(
                _field("Threshold", InField=distance, SizeMin=size, SizeMax=far, DistMin=0, DistMax=reach)
            )
    for name, size in sizing.on_curves.items():
        faces = {
            "SurfacesList" if dimension == 3 else "CurvesList": [
                tag for _, tag in curved_faces(regions[name])
            ]
        }
        fields.append(_field("Constant", VIn=size, VOut=far, IncludeBoundary=1, **faces))
    gmsh.model.mesh.field.setAsBackgroundMesh(_field("Min", FieldsList=fields))
    smallest = min([largest / 12, *rims.values(), *sizing.on_curves.values()])
    gmsh.option.setNumber("Mesh.MeshSizeMax", far)
    gmsh.option.setNumber("Mesh.MeshSizeMin", smallest)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _AROUND_CIRCLE * sizing.factor)


def _rims(solid: Entity, free: Sequence[Entity]) -> list[int]:
    """The edges of the faces that it shares with another solid; in 2D, the ends of the lines."""
    faces = gmsh.model.getBoundary([solid], False, False)
    air = {tag for _, tag in free}
    shared = [face for face in faces if len(set(gmsh.model.getAdjacencies(*face)[0]) - air) > 1]
    return [tag for _, tag in gmsh.model.getBoundary(shared, False, False)]


def _bridges(device: Sequence[Entity], free: Sequence[Entity], width: float) -> list[int]:
    """The edges of narrow faces by which a part spans an air gap between two others. Coarse cells short that gap."""
    air, found = {tag for _, tag in free}, list[int]()
    for face in set(gmsh.model.getBoundary(device, False, False)) & set(
        gmsh.model.getBoundary(free, False, False)
    ):
        edges = gmsh.model.getAdjacencies(*face)[1]
        if 2 * gmsh.model.occ.getMass(*face) < width / 2 * sum(
            gmsh.model.occ.getMass(1, edge) for edge in edges
        ):
            faces = {other for edge in edges for other in gmsh.model.getAdjacencies(1, edge)[0]}
            if len({solid for other in faces for solid in gmsh.model.getAdjacencies(2, other)[0]} - air) > 2:
                found += map(int, edges)
    return found


def _field(kind: str, **settings: float | list[int]) -> int:
    fields = gmsh.model.mesh.field
    tag: int = fields.add(kind)
    for key, value in settings.items():
        (fields.setNumbers if isinstance(value, list) else fields.setNumber)(tag, key, value)
    return tag
