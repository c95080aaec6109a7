"""The faces that a set of nodes stands for."""

import numpy as np

from ..tagged import Indices, Mask, TaggedMesh
from ..topology import FacetTable


def facets_among(mesh: TaggedMesh, table: FacetTable, outer: Mask, nodes: Indices) -> Indices:
    """The rows of `table` that are outer facets and have all their corners among the nodes."""
    return np.flatnonzero(outer & np.isin(table.corners, nodes).all(axis=1))
