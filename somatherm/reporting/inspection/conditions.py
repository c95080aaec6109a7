"""What a case does at each outer face."""

import numpy as np

from ...case.boundaries import FluxBoundary, TemperatureBoundary
from ...case.case import Case
from ...geometries import CAVITY_WALLS, FacetTable, Indices, TaggedMesh, facet_rows, outer_facets
from ...inputs.names import find_name

CONDITIONS = ("insulated", "cooled", "held", "given flux")


def face_conditions(mesh: TaggedMesh, table: FacetTable, case: Case | None) -> Indices:
    """Each face's place in `CONDITIONS`. Without a case, they are the starter case's."""
    found = np.zeros(len(table.cell), dtype=int)

    def mark(surface: str, condition: str) -> None:
        if name := find_name(surface, mesh.surfaces):
            found[facet_rows(table, mesh.surfaces[name])] = CONDITIONS.index(condition)

    if case is None:
        found[outer_facets(mesh, table)] = CONDITIONS.index("cooled")
        mark(CAVITY_WALLS, "insulated")
        return found
    body = case.spec.geometry.layered_body()
    if body and body.metabolic_flux is not None and not body.skin_covered:
        mark("skin_surface", "given flux")
    kinds = {FluxBoundary: "given flux", TemperatureBoundary: "held"}
    # Where boundaries add, the one that sets the temperature most shows.
    for condition in ("given flux", "cooled", "held"):
        for boundary in case.spec.boundaries.values():
            for surface in boundary.on if kinds.get(type(boundary), "cooled") == condition else ():
                mark(surface, condition)
    return found
