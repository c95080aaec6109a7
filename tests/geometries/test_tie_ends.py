"""Ties that end within a facet, or lie on a far coarser one, against exact areas and conforming meshes. In mm."""

import itertools

import numpy as np
import pytest
import tomli_w
from own_files import mesh_keys, write_vtu
from unlike_parts import assembled, box, raw_mesh

from somatherm import Case, refine, run, sweep
from somatherm.geometries.importing.subdivision import refined
from somatherm.geometries.measuring import area_of
from somatherm.geometries.ties.coarseness import resolve_ties

PLANAR, ROUND = {"symmetry": "planar", "depth": "10 mm"}, {"symmetry": "axisymmetric"}
SURFACES = {"out": {"exposed": "*"}, "bottom": {"side": "y_min"}, "edge": {"side": "x_max"}}
AIR = {"on": "out", "kind": "convection", "h": "10 W/m^2/K", "ambient": "0 degC"}
HELD = {"on": "bottom", "kind": "temperature", "temperature": "0 degC"}


@pytest.fixture
def document(tmp_path):
    """A case whose last region is heated and has the limit."""
    numbers = itertools.count()

    def make(raw, conductivities, geometry=ROUND, boundary=HELD, **tables):
        cells, names = np.vstack([block.nodes for block in raw.blocks]), [group.name for group in raw.groups]
        labels = sum((i + 1) * np.isin(np.arange(len(cells)), g.members) for i, g in enumerate(raw.groups))
        blocks = [(raw.blocks[0].cell_type, cells)]
        path = write_vtu(tmp_path / f"{next(numbers)}.vtu", raw.points, blocks, [labels])
        numbered = {name: i + 1 for i, name in enumerate(names)}
        regions = {
            name: {"conductivity": f"{k} W/mK", "density": "1000 kg/m^3", "specific_heat": "1000 J/kg/K"}
            for name, k in zip(names, conductivities, strict=True)
        }
        regions[names[-1]]["power"] = "0.05 W"
        return {
            "format": 1,
            "geometry": mesh_keys(path, unit="mm", surfaces=SURFACES, regions=numbered, **geometry),
            "regions": regions,
            "boundaries": {"cold": boundary},
            "limits": {"hot": {"on": names[-1], "max": "5000 degC"}},
            **tables,
        }

    return make


def can(kind, count, wall):
    """10 wide and 4.5 high, on a board of 20 by 20 by 1."""
    spans = [(5.3, 5.3 + wall, 1), (5.3 + wall, 15.3 - wall, 3), (15.3 - wall, 15.3, 1)]
    parts = [box(kind, (0, 20, count), (0, 20, count), (0, 1, 1))]
    for x, y in itertools.product(spans, spans):
        parts += [box(kind, x, y, (5, 5.5, 1))] + [box(kind, x, y, (1, 5, 2))] * ((x, y) != (spans[1],) * 2)
    return raw_mesh(*parts, names="a" + "b" * 17)


def lidded(count, wall=1.0):
    """A trough of 12 by 6 under a lid of 20 by 1."""
    parts = [((0, wall, 1), (1, 6, 5)), ((12 - wall, 12, 1), (1, 6, 5)), ((0, 12, 12), (0, 1, 1))]
    return raw_mesh(*(box("quad", *each) for each in (*parts, ((-4, 16, count), (6, 7, 1)))), names="aaab")


@pytest.mark.parametrize(
    "kind, count, wall",
    [("hexahedron", 1, 0.5), ("hexahedron", 7, 0.1), ("tetra", 7, 0.5), ("tetra10", 3, 1)],
)
def test_a_facet_under_a_wall_is_outside_on_one_side_only(kind, count, wall):
    mesh, inner = assembled(can(kind, count, wall), out={"exposed": ["*"]}), 10 - 2 * wall
    for each in (mesh, refined(mesh, 1)):
        assert area_of(each, ["out"]) == pytest.approx(1060e-6, rel=1e-4)
        assert area_of(each, ["cavity_walls"]) == pytest.approx((2 * inner**2 + 16 * inner) * 1e-6, rel=1e-4)
    assert not any("partly in enclosed air" in each for each in mesh.warnings)


def test_what_stays_in_doubt_is_cavity_wall_and_is_named():
    mesh = assembled(can("hexahedron", 3, 0.002), out={"exposed": ["*"]})
    (warning,) = (each for each in mesh.warnings if "partly in enclosed air" in each)
    assert 0 < 1060 - 1e6 * area_of(mesh, ["out"]) < float(warning.split()[0]) < 5


@pytest.mark.parametrize("mesh", [{}, {"adapt": False, "refinement": 4}])
def test_the_room_does_not_cool_a_sealed_cavity(document, mesh):
    tied, conforming = (run(Case(document(lidded(n), (0.3, 1), PLANAR, AIR, mesh=mesh))) for n in (2, 20))
    assert tied["surfaces.out.area_m2"] == pytest.approx(540e-6)
    assert tied["max_degC"] == pytest.approx(conforming["max_degC"], rel=0.002)


def chip(kind, count, width=2.0, height=5.0):
    rows = max(1, round(count * height / 10))
    return raw_mesh(
        box(kind, (0, 10, count), (0, height, rows)), box(kind, (0, width, 3), (height, height + 1, 2))
    )


def spot(count):
    """A small heater on a finely meshed foil, on a block."""
    parts = [((0, 4, count), (0, 2, 2)), ((0, 4, 40), (2, 2.1, 1)), ((0, 0.3, 3), (2.1, 2.2, 1))]
    return raw_mesh(*(box("quad", *each) for each in parts))


def graded(corner, *parts):
    """A conforming mesh of boxes, given as (x, x, y, y), whose cells shrink towards the corner from all sides."""
    steps = 0.6 ** np.arange(-6, 16)
    lines = [
        np.concatenate([corner[i] - steps, corner[i] + steps, *(p[2 * i : 2 * i + 2] for p in parts)])
        for i in (0, 1)
    ]

    def meshed(part):
        xs, ys = (np.unique(lines[i].clip(*part[2 * i : 2 * i + 2]).round(9)) for i in (0, 1))
        points, cells = box("quad", *((0, len(each) - 1, len(each) - 1) for each in (xs, ys)))
        columns, rows = points.round().astype(int).T
        return np.column_stack([xs[columns], ys[rows]]), cells

    return raw_mesh(*map(meshed, parts))


def conforming_chip(width=2.0, height=5.0):
    return graded((width, height), (0, 10, 0, height), (0, width, height, height + 1))


CONTACT = {"contacts": {"glue": {"between": ["a", "b"], "resistance": "1e-4 m^2*K/W"}}}
SHEET = {"geometry": PLANAR, "boundary": HELD | {"on": "edge"}}
IN_TIME = {"time": {"end": "2 s", "initial": "0 degC"}}
SPOT = graded((0.3, 2.1), (0, 4, 0, 2), (0, 4, 2, 2.1), (0, 0.3, 2.1, 2.2))
# The tied meshes, the conforming one, the conductivities, and the rest of the case.
MODELS = {
    "block": ([chip("quad", 2), chip("triangle", 7)], conforming_chip(), (1, 100), {}),
    "contact": ([chip("quad", 7)], conforming_chip(), (1, 100), CONTACT),
    "sheet": ([chip("quad", n, height=0.1) for n in (4, 19)], conforming_chip(height=0.1), (1, 100), SHEET),
    "speck": ([chip("quad", 2, 0.2)], conforming_chip(0.2), (1, 100), {}),
    "spot": ([spot(2), spot(21)], SPOT, (1, 1, 10), {}),
    "in time": ([chip("quad", 3)], conforming_chip(), (1, 100), IN_TIME),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_error_holds_the_conforming_answer(document, name):
    meshes, conforming, conductivities, keys = MODELS[name]
    truth = run(Case(document(conforming, conductivities, mesh={"estimate": False}, **keys)))[
        "limits.hot.value"
    ]
    for raw, adapt in itertools.product(meshes, (True, False)):
        limit = run(Case(document(raw, conductivities, mesh={"adapt": adapt}, **keys)))["limits"]["hot"]
        assert abs(limit["value"] - truth) <= (limit["error"] or np.inf)
        assert not adapt or limit["error"] < 0.025 * truth


@pytest.mark.parametrize("kind", ["hexahedron", "tetra"])
def test_so_it_does_in_3d(document, kind):
    def limit(kind, count, **mesh):
        parts = box(kind, (0, 5, count), (0, 3, 3), (0, 5, count)), box(kind, (0, 2, 2), (3, 4, 1), (0, 2, 2))
        return run(Case(document(raw_mesh(*parts), (1, 100), {}, mesh=mesh)))["limits"]["hot"]

    # The conforming mesh converges from below, and its error halves with the cells.
    coarse, fine = (limit("hexahedron", 5, refinement=each, adapt=False)["value"] for each in (1, 2))
    for adapt in (True, False):
        tied = limit(kind, 3, adapt=adapt)
        assert abs(tied["value"] - (2 * fine - coarse)) <= tied["error"] < (0.05 if adapt else 1) * fine


def test_meshes_of_like_size_that_end_together_are_not_split():
    mesh = assembled(raw_mesh(*(box("tetra", (x, x + 9, n), *[(0, 9, n)] * 2) for x, n in ((0, 3), (9, 4)))))
    assert mesh.ties and resolve_ties(mesh, 10**6) is mesh


@pytest.mark.parametrize("adapt", [True, False])
def test_a_sweep_passes_no_point_that_is_over_its_limit(document, adapt):
    truth = run(Case(document(conforming_chip(), (1, 100))))["limits.hot.value"]
    limits = {"hot": {"on": "b", "max": f"{0.995 * truth} degC"}}
    case = Case(document(chip("quad", 7), (1, 100), mesh={"adapt": adapt}, limits=limits))
    table = sweep(case, {"regions.b.power": "0.01W,0.03W,0.05W"}, jobs=1)
    assert [each == "pass" for each in table["verdict"]] == [True, True, False]


def test_a_series_of_meshes_claims_no_less_error_than_large_facets_may_hide(document):
    truth = run(Case(document(conforming_chip(), (1, 100))))["limits.hot.value"]
    limit = refine(Case(document(chip("quad", 7), (1, 100), mesh={"adapt": False})))["limits"]["hot"]
    assert abs(limit["value"] - truth) <= limit["tie_error"] <= limit["error"]


def test_two_ranks(spawn, tmp_path, document):
    case = document(lidded(3), (0.3, 1), PLANAR, AIR)
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case))
    shared, alone = (
        spawn("run", "case.toml", "--json", ranks=2).json["limits"]["hot"],
        run(Case(case))["limits"]["hot"],
    )
    assert (shared["value"], shared["error"]) == pytest.approx((alone["value"], alone["error"]), rel=1e-3)
