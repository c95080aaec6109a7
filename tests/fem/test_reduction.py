"""The reduced basis against full solves."""

from dataclasses import replace

import numpy as np
import pytest
from shapes import wall

from somatherm import fem
from somatherm.fem.reduction.solver import TOLERANCE, ReducedSolver


def problem(power, k, perfusion, ambient, held, resistance):
    return fem.HeatProblem(
        {"layer0": fem.Medium((k, 2.0, 1.0)), "layer1": fem.Medium(0.5, perfusion=perfusion)},
        {"q": fem.HeatSource(("layer0",), power=power)},
        {
            "air": fem.NaturalConvection(("x0", "z0"), fem.ChurchillChu(length=0.5), ambient),
            "room": fem.Radiation(("x0",), 0.9, ambient),
            "held": fem.FixedTemperature(("y1",), held),
        },
        {"glue": fem.Contact(("layer0", "layer1"), resistance)},
        {"paint": fem.Coating(("x0",), 0.01)},
    )


@pytest.fixture
def solver():
    return fem.HeatSolver(fem.Domain(wall([0.2, 0.3], cells=2, dimension=3), contacts=[("layer0", "layer1")]))


def test_projections_agree_with_full_solves_and_balance(solver):
    reduced, random = ReducedSolver(solver), np.random.default_rng(1)
    draws = random.uniform([0, 1, 5, 280, 300, 0.02], [200, 3, 15, 310, 320, 0.05], (160, 6))
    for draw in draws[:130]:
        reduced.learn(problem(*draw))
    bounds = []
    for draw in draws[130:]:
        quick, bound = reduced.solve(problem(*draw), learn=False)
        full = solver.solve(problem(*draw))
        bounds.append(bound)
        assert np.abs(quick.temperature - full.temperature).max() <= (bound or 1e-6) <= TOLERANCE
        assert quick.flows.balance.error < 1e-6
        assert quick.flows.boundaries == pytest.approx(full.flows.boundaries, abs=0.02)
    assert sum(bound is not None for bound in bounds) >= 25


def test_a_problem_outside_the_basis_falls_back_to_the_full_solve(solver):
    reduced, usual = ReducedSolver(solver), problem(50, 2, 10, 290, 310, 0.03)
    reduced.learn(usual)
    assert reduced.solve(usual, learn=False)[1] is not None
    elsewhere = replace(usual, sources={"q": fem.HeatSource(("layer1",), power=50.0)})
    tabled = replace(usual, media={**usual.media, "layer0": fem.Medium(fem.Curve((300, 400), (2, 3)))})
    for other in (elsewhere, problem(50, 4, 10, 290, 310, 0.03), tabled):
        solution, bound = reduced.solve(other, learn=False)
        assert bound is None
        assert solution.temperature == pytest.approx(solver.solve(other).temperature, abs=1e-6)


@pytest.mark.parametrize("emissivity", [0.0, 0.9])
def test_a_start_from_lumped_laws_ends_at_the_true_ones(solver, emissivity):
    def bare(power):
        coated = problem(power, 2, 10, 290, 310, 0.03)
        room = fem.Radiation(("x0",), emissivity, 290.0)
        return replace(coated, coatings={}, boundaries={**coated.boundaries, "room": room})

    reduced = ReducedSolver(solver)
    with reduced.learning_in_rounds(lambda solves: [solve() for solve in solves]):
        for power in (100, 0, 200, 50, 150, 25):
            reduced.learn(bare(power))
    quick, bound = reduced.solve(bare(120), learn=False)
    assert np.abs(quick.temperature - solver.solve(bare(120)).temperature).max() <= bound <= TOLERANCE
    assert quick.flows.balance.error < 1e-6
