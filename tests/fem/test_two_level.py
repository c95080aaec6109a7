"""The iterative solver's cycle and its smoother."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, eye_array, kron, kronsum
from scipy.sparse.csgraph import connected_components
from shapes import as_simplices, block, solve, wall

from somatherm.fem import (
    Contact,
    Convection,
    Curve,
    Domain,
    FixedTemperature,
    HeatProblem,
    HeatSource,
    Medium,
    strong_blocks,
)
from somatherm.fem.space import Operator, Space
from somatherm.fem.two_level import from_linear

# isort: split
from petsc4py import PETSc

ENDS = {"cold": FixedTemperature(("x0",), 300.0), "air": Convection(("x1", "y1"), 20.0, 290.0)}
SPOT = HeatSource(("body",), density=1e3, shape=lambda x: np.exp(-20 * (x[:, :2] ** 2).sum(axis=1)))


def blocks_of(matrix, least):
    matrix = csr_array(matrix)
    given = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    return csr_array(strong_blocks.strong_blocks(given, least).getValuesCSR()[::-1], shape=matrix.shape)


def chain(length):
    return diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(length, length))


def test_blocks_follow_the_strong_direction(monkeypatch):
    monkeypatch.setattr(strong_blocks, "_SLICE", 50)
    along, across = kron(chain(9), eye_array(7)), 0.01 * kron(eye_array(9), chain(7))
    expected = along + diags_array(across.diagonal())
    assert blocks_of(along + across, 0.2).toarray() == pytest.approx(expected.toarray())


def test_no_block_grows_large():
    square = kronsum(chain(20), chain(20))
    assert np.bincount(connected_components(blocks_of(square, 0.2))[1]).max() == 1


@pytest.mark.parametrize("simplices", [False, True])
def test_linear_fields_are_spread_exactly(simplices):
    mesh = block((0, 1), (0, 2), (0, 3), cells=3)
    space = Space(Domain(as_simplices(mesh) if simplices else mesh))
    field, spread = space.points @ [1.0, -2.0, 0.5], Operator(from_linear(space))
    at_corners = field[space.homes[1] < len(space.cell_type.corners)]
    assert spread(at_corners) == pytest.approx(field, abs=1e-13)


@pytest.mark.parametrize("simplices", [False, True])
def test_flat_cells_take_hardly_more_iterations(simplices):
    def iterations(height):
        problem = HeatProblem({"body": Medium(1.0)}, {"spot": SPOT}, ENDS)
        mesh = block((0, 1), (0, 1), (0, height), cells=6)
        return solve(as_simplices(mesh) if simplices else mesh, problem, method="iterative")[
            0
        ].newton.iterations

    assert iterations(0.02) <= 2 * iterations(1.0)


def agree(simplices, conductivity=2.0, contact=False, symmetry="3d"):
    dimension = 3 if symmetry == "3d" else 2
    mesh = wall([0.1, 0.3], 3, dimension)
    mesh = replace(
        mesh, points=mesh.points + 0.1, symmetry=symmetry
    )  # Off the axis, which has no area to hold.
    problem = HeatProblem(
        {"layer0": Medium(conductivity), "layer1": Medium((50.0, 50.0, 0.5)[-dimension:], perfusion=100.0)},
        {"q": HeatSource(("layer1",), power=100.0)},
        ENDS,
        {"glue": Contact(("layer0", "layer1"), 1e-5)} if contact else {},
    )
    direct, iterative = (
        solve(as_simplices(mesh) if simplices else mesh, problem, method=each)[1]
        for each in ("direct", "iterative")
    )
    assert iterative.temperature == pytest.approx(direct.temperature, abs=1e-7, rel=0)
    assert iterative.flows.balance.error < 1e-8


@pytest.mark.parametrize("simplices", [False, True])
@pytest.mark.parametrize("symmetry", ["3d", "axisymmetric"])
@pytest.mark.parametrize("options", [{}, {"contact": True}, {"conductivity": Curve((290, 320), (1.0, 3.0))}])
def test_the_cycle_agrees_with_a_factorisation(simplices, symmetry, options):
    agree(simplices, symmetry=symmetry, **options)


def one_cell():
    problem = HeatProblem(
        {"body": Medium(1.0)}, {"q": HeatSource(("body",), density=2.0)}, {"cold": ENDS["cold"]}
    )
    solution = solve(block((0, 1), (0, 1), (0, 1), cells=1), problem, method="iterative")[1]
    assert solution.regions["body"].max == pytest.approx(301.0, abs=1e-7)


def test_one_cell_is_enough():
    one_cell()


def test_two_ranks(spawn, pytestconfig):
    tests = pytestconfig.rootpath / "tests"
    script = """
from test_two_level import *
for simplices in (False, True):
    agree(simplices, contact=True)
    agree(simplices, contact=True, symmetry="axisymmetric")
one_cell()
"""
    env = {"PYTHONPATH": f"{tests}:{tests / 'fem'}"}
    done = spawn("-m", "mpi4py", "-c", script, ranks=2, program=[sys.executable], env=env)
    assert done.status == 0, done.err
