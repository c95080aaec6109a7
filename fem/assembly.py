"""Adding up the cells' matrices into one sparse matrix."""

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from .arrays import Floats, Indices
from .space import Space

# Rows are added up in blocks of about this many entries, which stay in the processor's cache.
_BLOCK = 200_000


def assemble_matrix(space: Space, matrices: Floats) -> PETSc.Mat:
    """The sum of this and the other ranks' matrices, which are given as (cell, node, node).

    It has an entry, if only a zero, for all nodes that share a cell: the pattern of DOLFINx's own matrices.
    """
    width = space.cell_dofs.shape[1]
    rows, values = space.cell_dofs.ravel(), matrices.reshape(-1, width)
    columns = space.global_dofs.astype(PETSc.IntType)[space.cell_dofs]
    other_rows, other_columns, other_values = _from_other_ranks(space, rows, columns, values)
    places, starts = _grouped(np.concatenate([rows, other_rows]), len(space.global_dofs))

    # Each block also passes over all columns, so it must not be small beside their number.
    count = max(1, max(_BLOCK, space.global_size) * space.size // max(1, width * len(places)))
    # Room for the most that there can be. Only what is written takes memory.
    most = width * int(starts[space.size])
    pointers, indices, sums = (
        np.zeros(space.size + 1, PETSc.IntType),
        np.empty(most, PETSc.IntType),
        np.empty(most),
    )
    for first in range(0, space.size, count):
        bounds = starts[first : min(first + count, space.size) + 1]
        chosen = places[bounds[0] : bounds[-1]]
        at, entries = columns.take(chosen // width, axis=0, mode="clip"), values.take(chosen, 0, mode="clip")
        if len(foreign := np.flatnonzero(chosen >= len(rows))):
            sent = chosen[foreign] - len(rows)
            at[foreign], entries[foreign] = other_columns[sent], other_values[sent]
        shape = len(bounds) - 1, space.global_size
        # Turning the block over and back sorts it in linear time, and unlike a sum of matrices keeps its zeros.
        turned = csr_array((entries.ravel(), at.ravel(), (bounds - bounds[0]) * width), shape=shape).tocsc()
        turned.sum_duplicates()
        block = turned.tocsr()
        filled = pointers[first]
        pointers[first : first + len(bounds)] = filled + block.indptr
        indices[filled : filled + block.nnz], sums[filled : filled + block.nnz] = block.indices, block.data
    for each in (indices, sums):
        each.resize(pointers[-1], refcheck=False)
    del matrices, values  # On several ranks, PETSc makes a copy.
    sizes = space.size, space.global_size
    if space.comm.size > 1:  # The call below would keep the arrays alive beside that copy.
        return PETSc.Mat().createAIJ((sizes, sizes), csr=(pointers, indices, sums), comm=space.comm)
    return PETSc.Mat().createAIJWithArrays((sizes, sizes), (pointers, indices, sums), comm=space.comm)


def add_to_diagonal(matrix: PETSc.Mat, values: Floats) -> None:
    added = matrix.createVecLeft()
    added.array[:] = values
    matrix.setDiagonal(added, PETSc.InsertMode.ADD_VALUES)


def _from_other_ranks(
    space: Space, rows: Indices, columns: Indices, values: Floats
) -> tuple[Indices, Indices, Floats]:
    """Send the cells' rows of other ranks' nodes to those ranks. Returns the local nodes, columns and values received."""
    ghostly = np.flatnonzero(rows >= space.size)
    owners = space.index_map.owners[rows[ghostly] - space.size]
    parcels = [
        (space.global_dofs[rows[places]], columns[places // columns.shape[1]], values[places])
        for places in (ghostly[owners == rank] for rank in range(space.comm.size))
    ]
    nodes, columns, values = (
        np.concatenate(each) for each in zip(*space.comm.alltoall(parcels), strict=True)
    )
    return (nodes - space.index_map.local_range[0]).astype(rows.dtype), columns, values


def _grouped(rows: Indices, count: int) -> tuple[Indices, Indices]:
    """The order that sorts `rows`, and where each row starts in it. This is a counting sort, which NumPy lacks."""
    pointers = np.arange(len(rows) + 1, dtype=rows.dtype)
    table = csr_array((np.ones(len(rows), bool), rows, pointers), shape=(len(rows), count)).tocsc()
    return table.indices, table.indptr
