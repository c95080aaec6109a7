"""What NGSolve's steady solves share: the choice of solver, and the timing."""

import json
import resource
import sys
import time
from collections.abc import Callable

import ngsolve as ngs
import numpy as np

BY_HAND = "two-level by hand"
BUILT_IN = {
    "bddc": ("bddc", {}),
    "bddc, vertex coarse space": ("bddc", {}),
    "bddc, vertex coarse space, amg": ("bddc", {"coarsetype": "h1amg"}),
    "two-level": ("multigrid", {}),
    "two-level, point smoother": ("multigrid", {"smoother": "point"}),
}


class TwoLevel(ngs.BaseMatrix):
    """A Gauss-Seidel sweep on each side of an exact solve for the vertices. Unlike the built-in cycle, it needs no
    second assembly, and works with half of the symmetric matrix."""

    def __init__(self, form: ngs.BilinearForm) -> None:
        super().__init__()
        vertices = ngs.BitArray(form.space.ndof)
        vertices.Clear()
        vertices[: form.space.mesh.nv] = True
        self.matrix, self.residual = form.mat, form.mat.CreateColVector()
        self.coarse = form.mat.Inverse(vertices, "sparsecholesky")
        self.smoother = form.mat.CreateSmoother(form.space.FreeDofs(form.condense))

    def Mult(self, right: ngs.BaseVector, left: ngs.BaseVector) -> None:
        left[:] = 0.0
        self.smoother.Smooth(left, right)
        self.residual.data = right - self.matrix * left
        left.data += self.coarse * self.residual
        self.smoother.SmoothBack(left, right)

    def Shape(self) -> tuple[int, int]:
        return self.matrix.shape

    def CreateVector(self, is_column: bool) -> ngs.BaseVector:
        return self.matrix.CreateVector(is_column)


def empty_form(mesh: ngs.Mesh, variant: str, condense: bool) -> ngs.BilinearForm:
    space = ngs.H1(mesh, order=2, wb_withedges="vertex" not in variant)
    is_halved = not variant.startswith("two-level") or variant == BY_HAND
    return ngs.BilinearForm(space, symmetric=True, symmetric_storage=is_halved, condense=condense)


def assemble(form: ngs.BilinearForm, variant: str) -> ngs.BaseMatrix:
    """Assembles the form, and returns its preconditioner."""
    if variant in BUILT_IN:
        kind, flags = BUILT_IN[variant]
        preconditioner = ngs.Preconditioner(form, kind, **flags)
        form.Assemble()
        return preconditioner
    form.Assemble()
    if variant == BY_HAND:
        return TwoLevel(form)
    assert variant == "cholesky", variant
    return form.mat.Inverse(form.space.FreeDofs(form.condense), "sparsecholesky")


def main(
    read_mesh: Callable[[np.lib.npyio.NpzFile, dict], ngs.Mesh],
    solve: Callable[[ngs.Mesh, dict, str], ngs.GridFunction],
) -> None:
    """The command line has MODEL.npz THREADS VARIANT."""
    path, threads, variant = sys.argv[1:]
    data = np.load(path)
    (model,) = json.loads(str(data["models"]))
    ngs.ngsglobals.msg_level = 0
    ngs.SetNumThreads(int(threads))
    with ngs.TaskManager():
        mesh = read_mesh(data, model)
        started, used = time.perf_counter(), time.process_time()
        rise = solve(mesh, model, variant)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - used
    figures = {
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "unknowns": rise.space.ndof,
        "probe_K": rise(mesh(*model["probe"])) + model["blood_temperature"],
        "memory_GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }
    print(json.dumps(figures))
