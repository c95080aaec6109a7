"""The figures of an inspection."""

from typing import Any

import numpy as np

from ...geometries import (
    SHAPES,
    FacetTable,
    Floats,
    TaggedMesh,
    body_weight,
    borders_of,
    cell_sizes,
    polygons,
    scaled_jacobians,
    sums_by_pair,
    surface_areas,
)
from .opening import InspectedModel

POOR = 0.02


def survey(inspected: InspectedModel, table: FacetTable) -> dict[str, Any]:
    """Volumes and areas are those of the whole body. Where the unit is unknown, keys do not end in one."""
    mesh = inspected.mesh
    m, m2, m3 = ("_m", "_m2", "_m3") if inspected.has_unit else ("", "", "")
    scale, whole = inspected.scale, body_weight(mesh)
    volumes = cell_sizes(mesh, whole) * scale**3
    _, cells, areas = borders_of(mesh, table)
    touching = sums_by_pair(mesh.cell_regions[cells], areas * scale**2)

    regions, surfaces, points = {}, {}, scale * (mesh.cut.anchors if mesh.cut else mesh.points)
    for index, name in enumerate(mesh.region_names):
        own = mesh.cell_regions == index
        regions[name] = {
            "cells": int(own.sum()),
            f"volume{m3}": float(volumes[own].sum()),
            f"bounding_box{m}": _box(mesh, points[mesh.cells[own]]),
            f"touches{m2}": {
                mesh.region_names[sum(pair) - index]: area for pair, area in touching.items() if index in pair
            },
        }
    for name in mesh.surfaces:
        rows, areas = surface_areas(mesh, table, [name])
        is_covered = mesh.ties and len(mesh.tied_surface(name).covered.facets)
        surfaces[name] = {
            "facets": len(rows),
            f"area{m2}": float(areas.sum()) * scale**2,
            f"bounding_box{m}": _box(mesh, scale * polygons(mesh, table, rows, 0.0)),
            "interior": bool(is_covered or (table.neighbour[rows] >= 0).any()),
        }
    quality = scaled_jacobians(mesh)
    return {
        "name": inspected.name,
        "dimension": SHAPES[mesh.cell_type].dimension,
        "symmetry": mesh.symmetry,
        "cell_type": mesh.cell_type,
        "cells": len(mesh.cells),
        "nodes": len(mesh.points),
        f"bounding_box{m}": _box(mesh, points),
        "regions": regions,
        "surfaces": surfaces,
        "numbered": inspected.numbered,
        **findings_of(inspected.mesh, inspected),
        "quality": {
            "min": float(quality.min()),
            "mean": float(quality.mean()),
            "poor_cells": int((quality < POOR).sum()),
        },
        "warnings": list(mesh.warnings),
    }


def findings_of(mesh: TaggedMesh, inspected: InspectedModel | None = None) -> dict[str, Any]:
    """A CAD file's overlaps, gaps and cavities, and for a case its route."""
    findings = {key: value for key, value in mesh.findings.items() if isinstance(value, list)}
    if inspected and inspected.case:
        findings["mesh_method"] = mesh.findings.get("method", "conforming")
        findings |= {"mesh_method_reason": reason} if (reason := mesh.findings.get("method_reason")) else {}
    if inspected is None or inspected.has_unit:
        return findings

    def in_file_units(key: str, value: Any) -> tuple[str, Any]:
        name, _, unit = key.rpartition("_")
        power = {"m": 1, "m2": 2, "m3": 3}.get(unit)
        return (name, (np.array(value) * inspected.scale**power).tolist()) if power else (key, value)

    return {
        kind: [dict(in_file_units(*item) for item in each.items()) for each in rows]
        for kind, rows in findings.items()
    }


def _box(mesh: TaggedMesh, points: Floats) -> list[list[float]]:
    points = points.reshape(-1, points.shape[-1])
    low, high = points.min(axis=0), points.max(axis=0)
    low[list(mesh.mirrors)] = -high[list(mesh.mirrors)]
    return [[float(start), float(end)] for start, end in zip(low, high, strict=True)]
