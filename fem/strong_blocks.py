"""The part of a matrix within small groups of strongly linked nodes.

In a flat cell, or one that conducts mostly one way, some nodes are tied far more to each other than to the rest. A
smoother that moves one node at a time can hardly move them. One that solves for each group can.
"""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

from .arrays import Floats, Indices
from .facets import components

# Where a group has more nodes than this, only links that are stronger by a step count.
_LARGEST, _STEP = 200, 0.1
# Rows are read in slices of about this many entries, since a copy of all would be the peak of the memory.
_SLICE = 400_000


def strong_blocks(matrix: PETSc.Mat, least: float) -> PETSc.Mat:
    """A link is strong if −aᵢⱼ / √(aᵢᵢ aⱼⱼ) is over `least`. No group spans two ranks."""
    own = matrix.getDiagonalBlock()
    groups = _groups(own, least)
    counts, columns = [np.zeros(1, int)], [np.zeros(0, PETSc.IntType)]
    values: list[Floats] = [np.zeros(0)]
    for rows, starts, indices, entries in _slices(own):
        kept = np.flatnonzero(groups.take(indices) == np.repeat(groups[rows], np.diff(starts)))
        counts.append(np.diff(np.searchsorted(kept, starts)))
        columns.append(indices[kept] + matrix.getOwnershipRange()[0])
        values.append(entries[kept])
    pointers = np.cumsum(np.concatenate(counts), dtype=PETSc.IntType)
    arrays = pointers, np.concatenate(columns), np.concatenate(values)
    return PETSc.Mat().createAIJ(matrix.getSizes(), csr=arrays, comm=matrix.comm)


def _groups(matrix: PETSc.Mat, least: float) -> Indices:
    roots = np.sqrt(np.abs(matrix.getDiagonal().array_r))
    links = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for rows, starts, indices, entries in _slices(matrix):
        scaled = entries / roots.take(indices)
        strong = np.flatnonzero(scaled < np.repeat(-least * roots[rows], np.diff(starts)))
        nodes = rows.start + np.repeat(np.arange(len(starts) - 1), np.diff(np.searchsorted(strong, starts)))
        links.append((nodes, indices[strong], -scaled[strong] / roots[nodes]))
    one, other, strengths = (np.concatenate(each) for each in zip(*links, strict=True))
    groups = components(len(roots), one, other)
    while (is_large := np.bincount(groups) > _LARGEST).any():
        least += _STEP
        # No link of a positive definite matrix is as strong as 1.
        kept = ~is_large[groups[one]] | ((strengths > least) & (least < 1))
        one, other, strengths = one[kept], other[kept], strengths[kept]
        groups = components(len(roots), one, other)
    return groups


def _slices(matrix: PETSc.Mat) -> Iterator[tuple[slice, Indices, Indices, Floats]]:
    """Some rows at a time, with their arrays in the CSR format."""
    size = matrix.getSize()[0]
    count = max(1, _SLICE * size // max(1, int(matrix.getInfo()["nz_used"])))
    columns = PETSc.IS().createStride(size, 0, 1, PETSc.COMM_SELF)
    for first in range(0, size, count):
        rows = PETSc.IS().createStride(min(count, size - first), first, 1, PETSc.COMM_SELF)
        starts, indices, entries = matrix.createSubMatrix(rows, columns).getValuesCSR()
        yield slice(first, first + count), starts, indices, entries
