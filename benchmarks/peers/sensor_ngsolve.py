"""The example sensor in NGSolve, as its user would write it: order 2, one assembly and CG.

Run by single_solve.py, with a Python that has NGSolve: MODEL.npz THREADS VARIANT. The mesh and all
values come from that file. Only the cells that are truly curved are given to NGSolve as such, since
it integrates straight ones faster.
"""

import netgen.meshing as netgen
import ngsolve as ngs
import numpy as np
from ngsolve.krylovspace import CGSolver
from steady_ngsolve import assemble, empty_form, main

# Of the first residual. It leaves an error of about 1e-6 K.
REDUCTION = 2e-7
# The corners that each further node of a cell lies between, in VTK's order and in Netgen's.
VTK_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
NETGEN_EDGES = {3: [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)], 2: [(1, 2), (0, 2), (0, 1)]}


def read_mesh(data: np.lib.npyio.NpzFile, model: dict) -> ngs.Mesh:
    points, cells, regions = data["points"], data["cells"], data["cell_regions"]
    ends = cells[:, VTK_EDGES]
    bulges = np.linalg.norm(points[cells[:, 4:]] - points[ends].mean(axis=2), axis=2)
    is_bent = bulges > 1e-9 * np.linalg.norm(points[ends[..., 0]] - points[ends[..., 1]], axis=2)
    bent = set(cells[:, 4:][is_bent].tolist())
    middles = dict(
        zip(map(frozenset, ends.reshape(-1, 2).tolist()), cells[:, 4:].ravel().tolist(), strict=True)
    )
    # Netgen wants the vertices first.
    used = np.concatenate([np.unique(cells[:, :4]), np.unique(cells[is_bent.any(axis=1), 4:])])
    numbers = np.zeros(len(points), dtype=int)
    numbers[used] = np.arange(1, len(used) + 1)
    mesh = netgen.Mesh(dim=3)
    mesh.AddPoints(points[used])

    def add(name: str, dimension: int, rows: np.ndarray) -> None:
        index = mesh.AddRegion(name, dim=dimension)
        element = netgen.Element3D if dimension == 3 else netgen.Element2D
        for corners in rows.tolist():
            further = [middles[frozenset((corners[a], corners[b]))] for a, b in NETGEN_EDGES[dimension]]
            nodes = corners + further if bent.intersection(further) else corners
            mesh.Add(element(index, [netgen.PointId(node) for node in numbers[nodes].tolist()]))

    for index, name in enumerate(model["regions"]):
        add(name, 3, cells[regions == index, :4])
    for name in model["films"]:
        add(name, 2, data[name])
    return ngs.Mesh(mesh)


def solve(mesh: ngs.Mesh, model: dict, variant: str) -> ngs.GridFunction:
    """For the rise above the blood's temperature."""
    regions = model["regions"].values()
    a = empty_form(mesh, variant, condense=False)
    space = a.space
    u, v = space.TnT()
    k = ngs.CF([region["conductivity"][0] for region in regions])
    a += k * ngs.grad(u) * ngs.grad(v) * ngs.dx
    f = ngs.LinearForm(space)
    for name, region in model["regions"].items():
        if region["perfusion"]:
            a += region["perfusion"] * u * v * ngs.dx(name)
        if region["source"]:
            f += region["source"] * v * ngs.dx(name)
    for name, film in model["films"].items():
        a += film["h"] * u * v * ngs.ds(name)
        f += film["h"] * film["ambient"] * v * ngs.ds(name)
    inverse = assemble(a, variant)
    f.Assemble()
    if variant != "cholesky":
        inverse = CGSolver(a.mat, inverse, tol=REDUCTION, maxiter=1000)
    rise = ngs.GridFunction(space)
    rise.vec.data = inverse * f.vec
    return rise


if __name__ == "__main__":
    main(read_mesh, solve)
