"""Parts that touch without sharing their nodes, against exact answers. Lengths are in mm."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from own_files import mesh_keys, wall, write_vtu
from unlike_parts import assembled, box, is_flat, raw_mesh

from somatherm import Case, InputError, Simulator, fem, run
from somatherm.geometries.errors import GeometryError
from somatherm.geometries.importing import mesh_files
from somatherm.geometries.importing.raw import Tie
from somatherm.geometries.importing.shapes import SHAPES
from somatherm.geometries.importing.subdivision import refined
from somatherm.geometries.measuring import area_of
from somatherm.geometries.splitting import Edges, split_edges

TIE = Path(__file__).parents[1] / "faults" / "files" / "abaqus" / "tie.inp"
ENDS = {"left": {"side": "x_min"}, "right": {"side": "x_max"}}
JOINT = {"joint": {"between": ["a", "b"], "resistance": "0.005 m^2*K/W"}}


def bar(kind, gap=0.0, counts=(2, 3), names="ab", height=10):
    """Two cubes of 10 mm along x."""
    across = SHAPES[kind].dimension - 1
    one = box(kind, (0, 10, 2), *[(0, 10, counts[0])] * across)
    other = box(kind, (10 + gap, 20 + gap, 2), (0, height, counts[1]), *[(0, 10, counts[1])] * (across - 1))
    return raw_mesh(one, other, names=names)


def with_tie(raw, **keys):
    x, is_first = raw.points[:, 0], np.arange(len(raw.points)) <= raw.blocks[0].nodes.max()
    sets = {"m": is_first & (x == 10), "s": ~is_first & (x == x[~is_first].min())}
    sets = {name: np.flatnonzero(each) for name, each in sets.items()}
    return replace(raw, node_sets=sets, ties=[Tie("T", "s", "m", **keys)])


def rings(kind, counts, gap=0.0):
    """Tubes from a radius of 5 to 10 and on to 20, 10 long, with that many facets around."""

    def around(turn):
        def move(points):
            r, angle = points[:, 0], 2 * np.pi * points[:, 1] + turn
            return np.column_stack([r * np.cos(angle), r * np.sin(angle), *points.T[2:]])

        return move

    lengths = [[(0, 10, count)] * (SHAPES[kind].dimension - 2) for count in (1, 2)]
    raw = raw_mesh(
        box(kind, (5, 10, 2), (0, 1, counts[0]), *lengths[0], move=around(0.0)),
        box(kind, (10 + gap, 20, 3), (0, 1, counts[1]), *lengths[1], move=around(0.1)),
    )
    radii = np.hypot(*raw.points.T[:2])
    return replace(
        raw, node_sets={"left": np.flatnonzero(radii < 5.001), "right": np.flatnonzero(radii > 19.999)}
    )


@pytest.fixture
def case_on(monkeypatch, tmp_path):
    """A case with 100 K across a mesh that stands in for a file."""
    numbers = itertools.count()

    def make(raw, conductivities=(1, 4), surfaces=ENDS, geometry=None, **tables):
        monkeypatch.setattr(mesh_files, "isolated", lambda *_: raw)
        (path := tmp_path / f"{next(numbers)}.msh").write_text(path.name)
        keys = geometry or ({"symmetry": "planar", "depth": "10 mm"} if is_flat(raw) else {})
        regions = dict(zip((group.name for group in raw.groups), conductivities, strict=False))
        return Case(wall(mesh_keys(path, unit="mm", surfaces=surfaces, **keys), regions, **tables))

    return make


def flow(result):
    return result["boundaries.cold.heat_out_W"]


def linear_error(mesh, degree, conductivity=2.0):
    """The heat that a linear field leaves at the inner nodes, over that which it carries through the bar."""
    solver = fem.HeatSolver(fem.Domain(mesh), degree)
    system, points = solver.system, solver.space.points
    medium = fem.Medium(conductivity, axes=None if np.isscalar(conductivity) else TURNED)
    system.load(fem.HeatProblem(dict.fromkeys(mesh.region_names, medium)))
    field = 300 + points @ [5000, 3000, -2000][: points.shape[1]]
    inner = ((points > points.min(axis=0) + 1e-9) & (points < points.max(axis=0) - 1e-9)).all(axis=1)
    return np.abs((system.interior.residual(field) + system.through_links(field))[inner]).max()


TURNED = ((0.6, 0.8, 0.0), (-0.8, 0.6, 0.0), (0.0, 0.0, 1.0))


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron", "tetra10"])
def test_a_slanted_linear_field_passes_exactly(kind, degree):
    """With 2 against 4, some nodes coincide and others hang; one's middle nodes are then the other's corners."""
    for counts in ((2, 3), (2, 4)):
        assert linear_error(assembled(bar(kind, counts=counts)), degree) < 1e-10


def test_so_it_does_in_a_turned_laminate_and_with_distorted_faces():
    assert linear_error(assembled(bar("tetra")), 2, (1.0, 20.0, 3.0)) < 1e-9
    raw = bar("hexahedron")
    y, z = raw.points.T[1:]
    points = raw.points + np.outer(y * (10 - y) * z * (10 - z) / 625, [0, 1.0, -0.6])
    assert linear_error(assembled(replace(raw, points=points)), 2) < 1e-4


@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron", "tetra10"])
def test_and_after_any_refinement(kind):
    mesh, random = (
        assembled(bar(kind, counts=(2, 4)), joint={"between": ["a", "b"]}),
        np.random.default_rng(1),
    )
    for _ in range(2):
        edges = Edges.of(mesh)
        mesh = split_edges(mesh, edges, random.choice([0, 0.25, 0.5], len(edges.ends), p=[0.9, 0.05, 0.05]))[
            0
        ]
    for each in (mesh, refined(assembled(bar(kind), joint={"between": ["a", "b"]}), 1)):
        assert linear_error(each, 2) < 1e-10
        assert area_of(each, ["joint"]) == pytest.approx(1e-4)


@pytest.mark.parametrize("kind, counts", [("quad", (2, 3)), ("tetra", (2, 4)), ("hexahedron", (3, 2))])
def test_a_contact_adds_its_resistance_in_series(case_on, kind, counts):
    surfaces = ENDS | {"joint": {"between": ["a", "b"]}, "outside": {"exposed": "*"}}
    limits = {"joint": {"on": "joint", "max": "90 degC"}}
    result = run(case_on(bar(kind, counts=counts), surfaces=surfaces, contacts=JOINT, limits=limits))
    assert flow(result) == pytest.approx(100 * 1e-4 / 0.0175)
    assert result["limits.joint.value"] == pytest.approx(100 * 0.0075 / 0.0175)
    assert result["surfaces.joint.area_m2"] == pytest.approx(1e-4)
    assert result["surfaces.outside.area_m2"] == pytest.approx(6e-4 if kind == "quad" else 10e-4)
    assert result["energy_balance_error"] < 1e-7
    assert any("between 'a' and 'b' over 100 mm^2" in each for each in result.warnings)
    assert not any("separate bodies" in each or "freely" in each for each in result.warnings)


def test_one_region_on_both_sides_and_the_deck(case_on):
    keys = mesh_keys(TIE, unit="mm", surfaces={"left": {"side": "z_min"}, "right": {"side": "z_max"}})
    assert flow(run(Case(wall(keys, {"lower": 1, "upper": 4})))) == pytest.approx(0.8)
    result = run(case_on(bar("quad", names="aa")))
    assert flow(result) == pytest.approx(0.5)
    assert any("two parts of 'a'" in each for each in result.warnings)


@pytest.mark.parametrize(
    "kind, counts, error",
    [
        ("quad", (24, 37), 0.005),
        ("triangle6", (9, 14), 0.002),
        ("tetra", (29, 20), 0.012),
        ("hexahedron", (8, 13), 0.04),
    ],
)
@pytest.mark.parametrize("resistance", [0, 0.005])
def test_tubes_that_are_faceted_differently(case_on, kind, counts, error, resistance):
    contacts = {"joint": JOINT["joint"] | {"resistance": f"{resistance} m^2*K/W"}}
    result = run(case_on(rings(kind, counts), surfaces={"outside": {"exposed": "b"}}, contacts=contacts))
    exact = 100 * 2 * np.pi * 0.01 / (np.log(2) * (1 + 1 / 4) + resistance / 0.01)
    assert flow(result) == pytest.approx(exact, rel=error)
    outside = 2 * np.pi * 0.02 * 0.01 + (0 if kind in ("quad", "triangle6") else 2 * np.pi * 3e-4)
    assert result["surfaces.outside.area_m2"] == pytest.approx(outside, rel=error)


def test_refinement_keeps_a_curved_tie():
    mesh = assembled(rings("quad", (12, 17)))
    assert refined(mesh, 3).mortar.joint_areas.sum() == pytest.approx(2 * np.pi * 1e-4, rel=0.01)


@pytest.mark.parametrize(
    "raw",
    [bar("tetra", 0.005), bar("quad", 0.1), rings("quad", (24, 37), 0.04), rings("tetra", (24, 24), 0.04)],
)
def test_a_drawn_clearance_is_not_bridged(raw):
    mesh = assembled(raw)
    assert mesh.ties is None
    assert any("separate bodies" in each for each in mesh.warnings)


def test_a_clearance_within_the_faceting_is_named():
    assert any(
        "are apart by about 0.04 mm" in each for each in assembled(rings("quad", (24, 37), 0.04)).warnings
    )


def test_a_thin_curved_wall_is_not_tied_to_itself():
    def move(points):
        return points[:, :1] * np.column_stack([np.cos(points[:, 1]), np.sin(points[:, 1])])

    mesh = assembled(raw_mesh(box("triangle", (10, 10.01, 1), (0, 3, 12), move=move)))
    assert (mesh.ties, mesh.warnings) == (None, ())


def test_a_files_tie_bridges_up_to_its_reach(case_on):
    for reach in (0.3, None):
        result = run(case_on(with_tie(bar("hexahedron", 0.2), reach=reach), mesh={"refinement": 2}))
        assert flow(result) == pytest.approx(0.8)
        assert any("up to 0.2 mm" in each for each in result.warnings)
    short = assembled(with_tie(bar("hexahedron", 0.2), reach=0.1))
    assert short.ties is None
    assert any("9 of the 9 faces of 's' in the tie 'T' have no partner" in each for each in short.warnings)
    assert any(
        "2 of the 4 faces of 'm'" in each
        for each in assembled(with_tie(bar("hexahedron", height=4))).warnings
    )
    with pytest.raises(GeometryError, match="the tie 'T' uses 'none'"):
        assembled(replace(with_tie(bar("quad")), ties=[Tie("T", "none", "m")]))


@pytest.mark.parametrize("counts", [(2, 3), (2, 2)])
def test_a_files_conductance_waits_for_a_contact(case_on, counts):
    raw = with_tie(bar("quad", counts=counts), conductance=0.2)
    with pytest.raises(InputError, match=r"'T' a conductance of 0.2, but not its unit.*\[\"a\", \"b\"\]"):
        run(case_on(raw))
    assert flow(run(case_on(raw, contacts=JOINT))) == pytest.approx(100 * 1e-4 / 0.0175)


def chip_on_board(counts):
    return raw_mesh(box("quad", (0, 20, counts[0]), (0, 2, 4)), box("quad", (7, 12, counts[1]), (2, 4, 4)))


def cooled(case_on, raw, **tables):
    surfaces = {"outside": {"exposed": "*"}, "joint": {"between": ["a", "b"]}}
    regions = {
        name: {"conductivity": f"{k} W/mK", "density": "2000 kg/m^3", "specific_heat": "800 J/kg/K"}
        for name, k in zip((group.name for group in raw.groups), (2, 20, 1), strict=False)
    }
    regions["b"]["power"] = "0.2 W"
    air = {"on": "outside", "kind": "convection", "h": "50 W/m^2/K", "ambient": "0 degC"}
    return case_on(raw, surfaces=surfaces, **{"regions": regions, "boundaries": {"air": air}} | tables)


@pytest.mark.parametrize("tables", [{}, {"time": {"end": "20 s", "initial": "0 degC"}}])
def test_a_partial_overlap_equals_the_conforming_mesh(case_on, tables):
    tied, conforming = (run(cooled(case_on, chip_on_board(each), **tables)) for each in ((23, 7), (80, 20)))
    assert tied["max_degC"] == pytest.approx(conforming["max_degC"], rel=0.003)
    assert tied["surfaces.outside.area_m2"] == pytest.approx(48e-3 * 0.01)
    assert tied["surfaces.joint.area_m2"] == pytest.approx(5e-3 * 0.01)
    assert tied["energy_balance_error"] < 1e-5
    assert "cavity_walls" not in tied["surfaces"]


def test_a_third_region_does_not_short_a_tied_contact(case_on):
    def potted(board, chip, potting):
        parts = [
            ((0, 20, board), (0, 2, 4)),
            ((0, 5, chip), (2, 4, 4)),
            ((5, 20, potting[0]), (2, 4, potting[1])),
        ]
        contacts = {"joint": JOINT["joint"] | {"thickness": "0.3 mm"}}
        return run(cooled(case_on, raw_mesh(*(box("quad", *each) for each in parts)), contacts=contacts))

    tied, conforming = potted(37, 9, (26, 5)), potted(40, 10, (30, 4))
    drops = [each["max_degC"] - each["regions.a.mean_degC"] for each in (tied, conforming)]
    assert drops[0] == pytest.approx(drops[1], rel=0.01)


def test_a_heater_in_the_joint_around_an_axis(case_on):
    raw = raw_mesh(box("triangle", (0, 10, 3), (0, 10, 2)), box("triangle", (0, 10, 5), (10, 20, 2)))
    surfaces = {"left": {"side": "y_min"}, "right": {"side": "y_max"}, "joint": {"between": ["a", "b"]}}
    boundaries = {
        "cold": {"on": ["left", "right"], "kind": "temperature", "temperature": "0 degC"},
        "film": {"on": "joint", "kind": "flux", "power": "1 W"},
    }
    case = case_on(raw, surfaces=surfaces, geometry={"symmetry": "axisymmetric"}, boundaries=boundaries)
    assert run(case)["max_degC"] == pytest.approx(0.01 / 5 / (np.pi * 1e-4))
    (simulator := Simulator()).learn(case)
    assert simulator.run(case, basis="use")["max_degC"] == pytest.approx(0.01 / 5 / (np.pi * 1e-4), rel=1e-5)


def test_a_mirror_doubles_the_joint():
    mesh = replace(assembled(bar("quad"), left={"side": "x_min"}, right={"side": "x_max"}), mirrors=(1,))
    held = {name: fem.FixedTemperature((name,), t) for name, t in (("left", 400.0), ("right", 300.0))}
    problem = fem.HeatProblem(
        dict.fromkeys("ab", fem.Medium(1.0)), {}, held, {"j": fem.Contact(("a", "b"), 0.005)}
    )
    solution = fem.HeatSolver(fem.Domain(mesh, contacts=[("a", "b")])).solve(problem)
    assert solution.flows.boundaries["right"] == pytest.approx(100 * 2e-4 / 0.025)


def test_a_table_of_the_conductivity_is_read_at_the_tie():
    mesh = refined(assembled(bar("quad"), left={"side": "x_min"}, right={"side": "x_max"}), 1)
    held = {name: fem.FixedTemperature((name,), t) for name, t in (("left", 400.0), ("right", 300.0))}
    media = dict.fromkeys("ab", fem.Medium(fem.Curve((300.0, 400.0), (1.0, 3.0))))
    solution = fem.HeatSolver(fem.Domain(mesh)).solve(fem.HeatProblem(media, {}, held))
    assert solution.flows.boundaries["right"] == pytest.approx(200 * 1e-4 / 0.02, rel=1e-4)


def test_the_reduced_basis_follows_conductivity_and_resistance():
    from somatherm.fem.reduction.solver import ReducedSolver

    mesh = assembled(bar("tetra"), left={"side": "x_min"}, right={"side": "x_max"})
    reduced, bounds = ReducedSolver(fem.HeatSolver(fem.Domain(mesh, contacts=[("a", "b")]))), []
    held = {name: fem.FixedTemperature((name,), t) for name, t in (("left", 400.0), ("right", 300.0))}
    for k, resistance in ((1, 1e-3), (2, 5e-3), (5, 2e-3), (3, 4e-3), (4, 3e-3)):
        media, contacts = (
            {"a": fem.Medium(1.0), "b": fem.Medium(k)},
            {"j": fem.Contact(("a", "b"), resistance)},
        )
        solution, bound = reduced.solve(fem.HeatProblem(media, {}, held, contacts))
        assert solution.flows.boundaries["right"] == pytest.approx(
            0.01 / (0.01 + 0.01 / k + resistance), rel=1e-5
        )
        bounds.append(bound)
    assert bounds[-1] is not None


def test_the_iterative_solver_takes_hardly_longer():
    def iterations(counts):
        mesh = refined(assembled(bar("tetra", counts=counts), left={"side": "x_min"}), 1)
        media, source = {"a": fem.Medium(200.0), "b": fem.Medium(100.0)}, fem.HeatSource(("b",), 1.0)
        solver = fem.HeatSolver(fem.Domain(mesh), 2, "iterative")
        solver.solve(fem.HeatProblem(media, {"b": source}, {"left": fem.FixedTemperature(("left",), 300.0)}))
        return solver.newton.iterations

    assert iterations((3, 2)) <= 2.5 * iterations((3, 3))


FILM = {"thickness": "0.1 mm", "conductivity": "100 W/mK"}
WATER = {"conductivity": "1 W/mK", "density": "1000 kg/m^3", "specific_heat": "4000 J/kg/K"}
REFUSED = {
    "shells.film lies between tied faces": {"shells": {"film": FILM | {"on": "joint"}}},
    "cannot carry heat past the tied faces": {"shells": {"film": FILM | {"on": "outside"}}},
    "ends within the face of a cell": {
        "boundaries": {"cold": {"on": "outside", "kind": "temperature", "temperature": "0 degC"}}
    },
    "where no temperature can be fixed": {
        "boundaries": {"cold": {"on": "joint", "kind": "temperature", "temperature": "0 degC"}}
    },
    "lies inside the model": {
        "boundaries": {"air": {"on": "joint", "kind": "convection", "h": "5 W/m^2/K", "ambient": "0 degC"}}
    },
    "'b' is transparent": {"regions": {"a": WATER, "b": WATER | {"transparent": True}}},
    "'b' has a relaxation time": {"regions": {"a": WATER, "b": WATER | {"relaxation_time": "1 s"}}},
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_a_tie_cannot_do_is_refused(case_on, message):
    with pytest.raises(InputError, match=message):
        Simulator().run(cooled(case_on, chip_on_board((9, 3)), **REFUSED[message]))


def test_a_flow_in_a_tied_region_is_refused():
    mesh = assembled(bar("triangle"), low={"side": "y_min"}, high={"side": "y_max"})
    with pytest.raises(fem.ProblemError, match="'a' holds a flow"):
        fem.FlowSolver(fem.Domain(mesh)).solve(
            fem.FlowProblem(("a",), 1000.0, 1e-3, 1e-9, ("low",), ("high",))
        )


def test_a_mesh_that_was_rounded_to_six_digits_is_tied():
    raw = bar("tetra")
    mesh = assembled(replace(raw, points=(raw.points @ np.array(TURNED) / 0.7 + 100).round(3)))
    assert mesh.mortar.joint_areas.sum() == pytest.approx(1e-4 / 0.49, rel=1e-3)


def test_two_ranks(spawn, tmp_path):
    raw = bar("tetra", counts=(2, 4))
    cells = np.vstack([block.nodes for block in raw.blocks])
    labels = np.repeat([1, 2], [len(block.nodes) for block in raw.blocks])
    path = write_vtu(tmp_path / "bar.vtu", raw.points, [("tetra", cells)], [labels])
    keys = mesh_keys(path, unit="mm", surfaces=ENDS, regions={"a": 1, "b": 2})
    (tmp_path / "case.toml").write_text(tomli_w.dumps(wall(keys, {"a": 1, "b": 4}, contacts=JOINT)))
    figures = spawn("run", "case.toml", "--json", ranks=2).json
    assert figures["boundaries"]["cold"]["heat_out_W"] == pytest.approx(100 * 1e-4 / 0.0175)
