"""The wearable in NGSolve, as its user would write it: order 2, CG, and iteration on h.

Run by single_solve.py, with a Python that has NGSolve: MODEL.npz THREADS VARIANT. The mesh and all
values come from that file, so both programs solve the same discrete problem.
"""

import netgen.meshing as netgen
import ngsolve as ngs
import numpy as np
from ngsolve.krylovspace import CGSolver
from steady_ngsolve import assemble, empty_form, main

TOLERANCE = 1e-6


def read_mesh(data: np.lib.npyio.NpzFile, model: dict) -> ngs.Mesh:
    mesh = netgen.Mesh(dim=3)
    mesh.AddPoints(data["points"])
    for index, name in enumerate(model["regions"]):
        cells = np.ascontiguousarray(data["cells"][data["cell_regions"] == index], dtype=np.int32)
        mesh.AddElements(dim=3, index=mesh.AddRegion(name, dim=3), data=cells, base=0)
    for name in dict.fromkeys([*model["laws"], *model["films"], "skin_surface"]):
        mesh.AddElements(dim=2, index=mesh.AddRegion(name, dim=2), data=data[name].astype(np.int32), base=0)
    return ngs.Mesh(mesh)


def surface_mass(space: ngs.H1, surface: str) -> ngs.BaseMatrix:
    """On the surface's own unknowns: on the whole space it would store the volume's zeros."""
    small = ngs.Compress(space, space.GetDofs(space.mesh.Boundaries(surface)))
    u, v = small.TnT()
    spread = ngs.PermutationMatrix(
        space.ndof, np.flatnonzero(space.GetDofs(space.mesh.Boundaries(surface))).tolist()
    )
    return spread.T @ ngs.BilinearForm(u * v * ngs.ds(surface), check_unused=False).Assemble().mat @ spread


def solve(mesh: ngs.Mesh, model: dict, variant: str) -> ngs.GridFunction:
    """For the rise above the blood's temperature."""
    condense = variant not in ("two-level", "two-level, point smoother")
    regions, laws = model["regions"].values(), model["laws"]
    a = empty_form(mesh, variant, condense)
    space = a.space
    u, v = space.TnT()
    k = [ngs.CF([region["conductivity"][axis] for region in regions]) for axis in range(3)]
    flux = ngs.CF(tuple(k[axis] * ngs.grad(u)[axis] for axis in range(3)))
    films = {name: ngs.Parameter(5.0) for name in laws}
    a += (flux * ngs.grad(v) + ngs.CF([region["perfusion"] for region in regions]) * u * v).Compile() * ngs.dx
    f = ngs.LinearForm(ngs.CF([region["source"] for region in regions]) * v * ngs.dx)
    f += model["skin_flux"] * v * ngs.ds("skin_surface")
    for name, h in films.items():
        a += h * u * v * ngs.ds(name)
    inverse = assemble(a, variant)
    f.Assemble()
    if condense:
        f.vec.data += a.harmonic_extension_trans * f.vec

    # The volume is assembled once. Each pass moves h by Newton's step for a uniform surface.
    weights = {name: ngs.LinearForm(v * ngs.ds(name)).Assemble().vec for name in laws}
    masses = {name: surface_mass(space, name) for name in laws}
    areas = {name: ngs.Integrate(1, mesh, definedon=mesh.Boundaries(name)) for name in laws}
    rise, step = ngs.GridFunction(space), f.vec.CreateVector()
    differences = dict.fromkeys(laws, 8.0)
    for _ in range(50):
        operator, tangent, residual = a.mat, a.mat, f.vec.CreateVector()
        residual.data = f.vec
        for name, law in laws.items():
            h = law["h_at_one_kelvin"] * abs(differences[name]) ** law["exponent"]
            operator = operator + (h - 5.0) * masses[name]
            tangent = tangent + ((1 + law["exponent"]) * h - 5.0) * masses[name]
            residual.data += h * law["ambient"] * weights[name]
        residual.data -= operator * rise.vec
        step.data = CGSolver(tangent, inverse, tol=1e-2, maxiter=500) * residual
        rise.vec.data += step
        for name, law in laws.items():
            differences[name] = ngs.InnerProduct(weights[name], rise.vec) / areas[name] - law["ambient"]
        if np.abs(step.FV().NumPy()[: mesh.nv]).max() < 100 * TOLERANCE:
            break
    if condense:
        rise.vec.data += a.harmonic_extension * rise.vec
        rise.vec.data += a.inner_solve * f.vec
    return rise


if __name__ == "__main__":
    main(read_mesh, solve)
