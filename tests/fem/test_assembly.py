"""The matrices and loads of uniform media, beside DOLFINx's assembly of the same integrals."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from exact_grid import on_grid, sandwich
from scipy.stats import special_ortho_group
from shapes import as_simplices, sides

from somatherm import Case, fem
from somatherm.fem import assembly
from somatherm.fem.heat.coefficients import Quadrature, fill, per_cell
from somatherm.fem.jit import compile_form
from somatherm.geometries.grading import Grading
from somatherm.geometries.importing.shapes import SHAPES
from somatherm.geometries.importing.subdivision import completed
from somatherm.geometries.layered import Box, mesh_boxes

# isort: split
import dolfinx.fem.petsc
import ufl


def partly_bent(symmetry, simplices, curved, bend=0.05):
    """Two regions, sheared, and bent beyond x = 0.5: some cells are affine, and some are not."""
    across = [(0, 1)] * (2 if symmetry == "3d" else 1)
    boxes = [Box("a", [(0, 0.75), *across]), Box("b", [(0.75, 1), *across])]
    mesh = mesh_boxes(boxes, [Grading(0.25)] * (len(across) + 1), sides, symmetry=symmetry, mirrors=(1,))
    mesh = as_simplices(mesh) if simplices else mesh
    if curved:
        name = {"triangle": "triangle6", "quad": "quad9", "tetra": "tetra10", "hexahedron": "hexahedron27"}
        points, cells = completed(mesh.points, mesh.cells, SHAPES[mesh.cell_type])
        mesh = replace(mesh, points=points, cells=cells, cell_type=name[mesh.cell_type])
    x = mesh.points[:, :1]
    moved = mesh.points + 0.2 * x + bend * np.maximum(x - 0.5, 0) * np.cos(4 * mesh.points[:, ::-1])
    return replace(mesh, points=moved)


def check(mesh, degree):
    solver, random = fem.HeatSolver(fem.Domain(mesh), degree), np.random.default_rng(0)
    space, interior, domain = solver.space, solver.system.interior, solver.domain
    media = {
        name: fem.Medium(
            tuple(random.uniform(1, 9, domain.dimension)),
            heat_capacity=random.uniform(1, 9),
            perfusion=index * 10 / np.ptp(mesh.points) ** 2,
            axes=tuple(map(tuple, special_ortho_group.rvs(domain.dimension, random_state=random))),
        )
        for index, name in enumerate(mesh.region_names)
    }
    interior.load(fem.HeatProblem(media))
    quadrature = Quadrature(space)
    k, w, density = per_cell(space, (domain.dimension,) * 2), per_cell(space), quadrature.function()
    u, v = ufl.TrialFunction(space.functions), ufl.TestFunction(space.functions)
    integrand = ufl.dot(k * ufl.grad(u), ufl.grad(v)) + w * u * v
    form = compile_form(integrand * domain.weight() * quadrature.dx(), domain.comm)

    def compare(ours, tensors, numbers):
        fill(k, np.array(tensors)[domain.cell_regions])
        fill(w, np.array(numbers)[domain.cell_regions])
        theirs = dolfinx.fem.petsc.assemble_matrix(form)
        theirs.assemble()
        (*pattern, values), (*same, expected) = ours.matrix.getValuesCSR(), theirs.getValuesCSR()
        # Matrices are added on the promise that their patterns are equal, zeros and all.
        assert all(map(np.array_equal, pattern, same))
        assert np.abs(values - expected).max() <= 1e-12 * np.abs(expected).max()

    tensors = np.array([each.tensor(np.array(each.conductivity)) for each in media.values()])
    compare(interior.jacobian(np.zeros(space.size)), tensors, [each.perfusion for each in media.values()])
    compare(interior.capacity(), 0 * tensors, interior.heat_capacities)
    compare(interior.uniform_matrix(0 * interior.table), 0 * tensors, np.zeros(len(media)))

    load = compile_form(density * v * domain.weight() * quadrature.dx(), domain.comm)
    for shape in (None, lambda points: 1 + np.square(points / np.ptp(mesh.points)).sum(axis=1)):
        source = fem.HeatSource(mesh.region_names[-1:], density=1.0, shape=shape)
        fill(density, interior.integrals.unit_density(source.regions, shape))
        expected = space.assemble(load)
        scale = domain.comm.allreduce(np.abs(expected).sum())
        assert np.abs(interior.integrals.load(source, None)[0] - expected).max() <= 1e-13 * scale


@pytest.mark.parametrize(("curved", "degree"), [(False, 1), (False, 2), (True, 1), (True, 2)])
@pytest.mark.parametrize("simplices", [False, True])
@pytest.mark.parametrize("symmetry", ["planar", "axisymmetric", "3d"])
def test_every_kind_of_cell(symmetry, simplices, curved, degree):
    check(partly_bent(symmetry, simplices, curved), degree)


def test_a_cell_that_is_hardly_bent_is_not_taken_as_straight():
    check(partly_bent("3d", True, True, bend=1e-9), 2)


def test_rows_in_many_blocks(monkeypatch):
    monkeypatch.setattr(assembly, "_BLOCK", 1)
    check(partly_bent("3d", True, True), 2)


def test_cut_cells(tmp_path):
    names = ["hot", "cold", "glue"]
    regions = {name: {"conductivity": "1 W/mK"} for name in names}
    case = Case({"geometry": on_grid(tmp_path, sandwich, names, 20), "regions": regions})
    check(case.spec.geometry_to_mesh.mesh(1.0), 1)


@pytest.mark.parametrize("ranks", [2, 3])
def test_several_ranks(spawn, pytestconfig, ranks):
    tests = pytestconfig.rootpath / "tests"
    script = "from test_assembly import *\nfor each in (False, True): check(partly_bent('3d', each, True), 2)"
    env = {"PYTHONPATH": f"{tests}:{tests / 'fem'}"}
    done = spawn("-m", "mpi4py", "-c", script, ranks=ranks, program=[sys.executable], env=env)
    assert done.status == 0, done.err
