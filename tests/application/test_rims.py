"""A contact beside a third region, against the same joint drawn as a layer."""

import pytest
from cases import write_case
from exact_cases import held, mm
from own_files import write_step

from somatherm import Case, run, sweep

REGIONS = {
    "sink": {"conductivity": "200 W/mK"},
    "chip": {"conductivity": "400 W/mK", "power": "0.1 W"},
    "potting": {"conductivity": "1 W/mK"},
}


def potted(thickness, is_drawn=False, is_round=False):
    """A chip on a pad of 1e-3 m²·K/W. A third or more of its heat goes through the potting."""
    lift = thickness * is_drawn
    blocks = [
        {"name": "potting", "x": mm(0, 10), "y": mm(5, 10)},
        {"name": "sink", "x": mm(0, 10), "y": mm(0, 5)},
        {"name": "chip", "x": mm(0, 5), "y": mm(5 + lift, 7 + lift)},
        *[{"name": "pad", "x": mm(0, 5), "y": mm(5, 5 + lift)}] * is_drawn,
        *[{"name": "sink", "radius": "1 mm", "centre": mm(5, 2)}] * is_round,
    ]
    joint = {"between": ["chip", "sink"], "resistance": "1e-3 m²K/W"}
    geometry = {"kind": "blocks", "symmetry": "planar", "depth": "1 mm", "blocks": blocks}
    return {
        "geometry": geometry | {"surfaces": {"bottom": {"side": "y_min"}}},
        "regions": REGIONS | ({"pad": {"conductivity": f"{thickness} W/mK"}} if is_drawn else {}),
        "contacts": {} if is_drawn else {"pad": joint},
        "boundaries": {"cold": held("bottom", 0)},
        "mesh": {"refinement": 4} if is_drawn else {},
    }


def rise(document):
    return run(Case(document))["regions.chip.max_degC"]


@pytest.mark.parametrize("is_round", [False, True], ids=["quadrilaterals", "triangles"])
@pytest.mark.parametrize("thickness", [0.2, 0.02])
def test_heat_passes_the_rim_as_it_does_the_drawn_joint(thickness, is_round):
    ours = rise(potted(thickness, is_round=is_round) | joint(thickness))
    assert ours == pytest.approx(rise(potted(thickness, is_drawn=True)), rel=0.02)


def joint(thickness):
    pad = {"between": ["chip", "sink"], "resistance": "1e-3 m²K/W", "thickness": f"{thickness} mm"}
    return {"contacts": {"pad": pad}}


@pytest.mark.parametrize("pair", [["chip", "potting"], ["potting", "sink"]])
def test_a_second_contact_at_the_rim_opens_no_way_past_the_first(pair):
    alone = potted(0.2) | joint(0.2)
    both = alone | {
        "contacts": alone["contacts"] | {"wetting": {"between": pair, "resistance": "1e-9 m²K/W"}}
    }
    assert rise(both) == pytest.approx(rise(alone), rel=2e-3)


def test_naming_a_piece_of_a_part_changes_nothing():
    whole, parted = potted(0.2) | joint(0.2), potted(0.2) | joint(0.2)
    parted["geometry"]["blocks"].append({"name": "ledge", "x": mm(5, 10), "y": mm(0, 5)})
    parted["regions"] = REGIONS | {"ledge": REGIONS["sink"]}
    assert rise(parted) == pytest.approx(rise(whole), rel=2e-3)


@pytest.mark.parametrize("potting", ["3 W/mK", ["30 W/mK", "0.3 W/mK"]], ids=["even", "anisotropic"])
def test_the_error_holds_that_of_the_rim(potting):
    ours, drawn = potted(0.2) | joint(0.2), potted(0.2, is_drawn=True)
    for each in (ours, drawn):
        each["regions"] = each["regions"] | {"potting": {"conductivity": potting}}
    limit = run(Case(ours | {"limits": {"chip": {"on": "chip", "max": "99 degC"}}}))["limits"]["chip"]
    assert abs(limit["value"] - rise(drawn)) < limit["error"]


def test_refining_does_not_short_the_rim():
    rises = [rise(potted(0.2) | joint(0.2) | {"mesh": {"refinement": each}}) for each in (2, 8)]
    assert rises[1] == pytest.approx(rises[0], rel=2e-3)


def test_without_a_thickness_less_heat_passes_than_any_usual_joint_lets():
    assert (
        rise(potted(0.2, is_drawn=True)) < rise(potted(0.2)) < 20.4
    )  # Without potting: P (R / A + the sink's).


def test_two_ranks_agree_with_one(spawn, tmp_path):
    document = potted(0.2, is_round=True) | joint(0.2) | {"probes": {"joint": mm(2, 5)}}
    document["geometry"]["surfaces"]["joint"] = {"between": ["chip", "sink"]}
    document["limits"] = {name: {"on": name, "max": "30 degC"} for name in ("joint", "potting")}
    path = write_case(tmp_path, document)
    one, two = run(path), spawn("run", path, "--json", ranks=2).json
    for name, limit in one["limits"].items():
        for key in ("value", "error"):
            assert two["limits"][name][key] == pytest.approx(limit[key], abs=1e-6)
    assert two["probes"]["joint"]["temperature_degC"] == pytest.approx(one["regions.chip.max_degC"], rel=0.01)


def test_the_grid_does_not_tie_the_sides(tmp_path):
    def draw(occ):
        occ.addBox(0, 0, 0, 10, 1, 5)
        occ.addBox(0, 0, 5, 5, 1, 2)
        occ.addBox(0, 0, 5, 10, 1, 5)

    write_step(tmp_path / "potted.step", draw, *REGIONS)
    geometry = {
        "kind": "cad",
        "file": "potted.step",
        "method": "grid",
        "surfaces": {"bottom": {"side": "z_min"}},
    }
    document = potted(0.2) | joint(0.2) | {"geometry": geometry}
    ours = run(Case(document, tmp_path))["regions.chip.max_degC"]
    assert ours == pytest.approx(rise(potted(0.2, is_drawn=True)), rel=0.02)


def cooled_through_potting():
    """The thinner the joint, the more heat goes into the sink, whose limit the thick one meets by 1 %."""
    document = potted(0.2) | {"parameters": {"k": "1 W/mK"}}
    document["regions"] = REGIONS | {"potting": {"conductivity": "{k}"}}
    document["geometry"]["surfaces"]["top"] = {"side": "y_max"}
    document["boundaries"] = {
        "top": held("top", 0),
        "cold": {"on": "bottom", "kind": "convection", "h": "300 W/m²K", "ambient": "0 degC"},
    }
    warm = run(Case(document))["regions.sink.max_degC"]
    return document | {"limits": {"sink": {"on": "sink", "max": f"{1.01 * warm} degC"}}}


@pytest.mark.parametrize("command", [["run"], ["run", "--tolerance", "0.1 K"], ["report", "--samples", "0"]])
def test_every_error_bar_holds_the_rims_part(cli, tmp_path, command):
    done = cli(command[0], write_case(tmp_path, cooled_through_potting()), *command[1:], "--check")
    assert done.status == 3 and "contact's rim" in done.err


def test_each_point_of_a_sweep_has_its_own_rim_error():
    case, points = Case(cooled_through_potting()), [{"k": "1e-4 W/mK"}, {"k": "1 W/mK"}]
    insulated, cooled = (run(case, each)["limits.sink.value"] for each in points)
    points[0]["regions.chip.power"], points[1]["regions.chip.power"] = (
        f"{0.1007 * cooled / insulated} W",
        "0.1 W",
    )
    assert [run(case, each).verdict for each in points] == ["pass", "too close to call"]
    assert sweep(case, points=points, jobs=1).verdicts == ["pass", "too close to call"]
