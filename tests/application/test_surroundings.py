"""Still air, forced convection, shells and layered materials."""

import numpy as np
import pytest
from exact_air import (
    METAL,
    NUSSELT,
    SIGMA,
    forced_plate,
    held,
    length_for,
    mean_h,
    shell_strip,
    shell_strip_case,
    small_cubes,
    still_air_nusselt,
)
from exact_blocks import blocks, box
from own_files import BODY, FLAT, mm, wall

from somatherm import Case, InputError, run
from somatherm.fem import Air

ROOM = {"kind": "still_air", "ambient": "20 degC"}


@pytest.mark.parametrize("shape", NUSSELT)
def test_still_air_follows_the_published_laws(shape):
    ours, published = still_air_nusselt(shape)
    assert ours == pytest.approx(published, rel=5e-3)


def test_small_bodies_reach_the_limit_of_conduction():
    ours, published = small_cubes()
    assert ours == pytest.approx(published, rel=0.05)


def test_a_cold_face_and_a_turned_room_swap_up_and_down():
    plate = blocks(box("a", (0, 100), (0, 100), (0, 5)))
    under = mean_h(plate, {"side": "z_min"})
    assert mean_h(plate, {"side": "z_max"}, up="-z") == pytest.approx(under)
    assert mean_h(plate, {"side": "z_max"}, surface=10) == pytest.approx(under, rel=0.02)
    assert mean_h(plate, {"side": "z_min"}, surface=10) == pytest.approx(2 * under, rel=0.02)


def test_a_disc_in_2d_has_its_area_over_its_perimeter():
    radius = 2e3 * length_for(1e5)
    h = mean_h(blocks(box("a", (0, radius), (0, 5)), symmetry="axisymmetric"), {"side": "y_max"})
    assert h * length_for(1e5) / Air.at(298.15).conductivity == pytest.approx(0.54 * 1e5**0.25, rel=0.02)


def test_faces_radiate_by_their_material_and_by_what_they_see():
    """Black faces around a groove lose what the groove's mouth would."""

    def radiated(*parts):
        geometry = blocks(box("a", (0, 10), (0, 10)), *parts, surfaces={"all": {"exposed": "*"}}, **FLAT)
        document = {"geometry": geometry, "regions": {"a": METAL | {"emissivity": 1}}}
        case = Case(document | {"boundaries": {"held": held("all", 30), "air": ROOM | {"on": "all"}}})
        black, bright = (
            run(case, values)["boundaries.air.heat_out_W"]
            for values in ({}, {"boundaries.air.emissivity": 0})
        )
        return black - bright

    exact = SIGMA * (303.15**4 - 293.15**4) * 0.04
    assert radiated() == pytest.approx(exact)
    assert radiated(box("groove", (3, 7), (2, 10), hole=True)) == pytest.approx(exact, rel=0.01)


def test_close_fins_are_choked_as_elenbaas_found():
    fins = box("a", (0, 1), (0, 50), (0, 50)), box("a", (2.5, 3.5), (0, 50), (0, 50))
    h = mean_h(blocks(*fins), {"box": {"x": mm(1, 2.5)}})
    air, gap = Air.at(298.15), 1.5e-3
    assert h * gap / air.conductivity == pytest.approx((gap / length_for(1)) ** 3 * gap / 0.05 / 24, rel=0.01)


def test_shelves_are_cooled_worse_than_upright_fins():
    fins = blocks(box("a", (0, 1), (0, 50), (0, 50)), box("a", (5, 6), (0, 50), (0, 50)))
    assert mean_h(fins, {"box": {"x": mm(1, 5)}}, up="x") < mean_h(fins, {"box": {"x": mm(1, 5)}}) / 10


def test_a_second_law_on_faces_in_still_air_is_warned_of():
    geometry = blocks(box("a", (0, 5), (0, 5), material="abs"), surfaces={"all": {"exposed": "*"}}, **FLAT)
    glow = {"on": "all", "kind": "radiation", "emissivity": 0.9, "ambient": "20 degC"}
    case = Case({"geometry": geometry, "boundaries": {"room": ROOM | {"on": "all"}, "glow": glow}})
    assert "both cool the same faces" in run(case).warnings[0]
    assert run(case, {"boundaries.room.emissivity": 0}).warnings == []


def test_the_bundled_module_stands_upright_in_still_air():
    room = {"boundaries.room": ROOM | {"on": "module_top"}, "mesh.refinement": 0.5, "mesh.degree": 1}
    default, upright = (run("wearable", room | more) for more in ({}, {"boundaries.room.up": "y"}))
    assert default["boundaries.room.h_W_m2K"] == upright["boundaries.room.h_W_m2K"]


def test_bare_skin_is_cooled_alike_on_any_slab():
    def skin(margin):
        geometry = blocks(
            box("a", (0, 5), (0, 2), material="abs"), symmetry="axisymmetric", body=BODY | {"margin": margin}
        )
        result = run(Case({"geometry": geometry, "boundaries": {"air": ROOM | {"on": "skin_surface"}}}))
        assert result.warnings == []
        assert result["surfaces.skin_surface.min_degC"] == pytest.approx(
            result["body.bare_skin_degC"], abs=0.01
        )
        return result["body.bare_skin_degC"]

    assert skin("50 mm") == pytest.approx(skin("200 mm"), abs=1e-6)


def test_air_that_rises_across_the_axis_is_refused():
    with pytest.raises(InputError, match="symmetry"):
        mean_h(blocks(box("a", (0, 5), (0, 5)), symmetry="axisymmetric"), {"exposed": "*"}, up="x")


def test_forced_convection():
    ours, published = forced_plate()
    assert ours == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_shell_is_a_fin(dimension):
    ours, exact = shell_strip(dimension)
    assert ours == pytest.approx(exact, rel=1e-3)
    assert exact == pytest.approx([2.954519, 5.055277])


def test_a_shell_stores_heat_and_takes_a_limit():
    document = shell_strip_case(blocks(box("carrier", (0, 50), (0, 0.2)), **FLAT))
    document["regions"]["carrier"] = {
        "conductivity": "1 W/mK",
        "density": "1 kg/m^3",
        "specific_heat": "1 J/(kg*K)",
    }
    document["boundaries"] = {"lamp": {"on": "top", "kind": "flux", "flux": "100 W/m^2"}}
    document |= {
        "time": {"end": "10 s", "initial": "20 degC"},
        "limits": {"foil": {"on": "foil", "rise": "1 K"}},
    }
    result = run(Case(document))
    assert result["limits.foil.value"] == pytest.approx(1000 / (8700 * 385 * 35e-6), rel=1e-4)
    assert result["time.stored_J"] == pytest.approx(50)


def test_shells_that_would_mislead():
    parts = box("a", (0, 5), (0, 5)), box("b", (5, 10), (0, 5))
    surfaces = {"left": {"side": "x_min"}, "right": {"side": "x_max"}, "joint": {"between": ["a", "b"]}}
    tape = {"tape": {"on": "joint", "thickness": "0.5 mm", "material": "foam_tape"}}
    document = wall(blocks(*parts, surfaces=surfaces, **FLAT), {"a": 1, "b": 1}, shells=tape)
    assert "resistance across" in run(Case(document)).warnings[0]
    document["contacts"] = {"glue": {"between": ["a", "b"], "resistance": "1e-3 m²K/W"}}
    with pytest.raises(InputError, match="lies in the contact"):
        run(Case(document))
    with pytest.raises(InputError, match="cannot carry heat past their contact"):
        run(Case(document), {"shells.tape.on": ["left", "right"]})


@pytest.mark.parametrize("thin", [0, 1, 2])
def test_a_board_conducts_by_its_copper_whichever_way_it_lies(thin):
    laminate = {"conductivity": "0.8 W/mK", "conductivity_across": "0.3 W/mK"}
    board = {"board": {"thickness": "1.6 mm", "copper_layers": 4, "coverage": 1}} | laminate
    spans, share = [(0, 1.6) if axis == thin else (0, 20) for axis in range(3)], 0.14 / 1.6
    geometry = blocks(box("pcb", *spans), surfaces={"left": {"side": "x_min"}, "right": {"side": "x_max"}})
    result = run(Case(wall(geometry, {}) | {"regions": {"pcb": board}, "probes": {"a": mm(1, 1, 1)}}))
    k = result["surfaces.right.heat_out_W"] / 100 / result["surfaces.right.area_m2"] * np.ptp(spans[0]) * 1e-3
    assert k == pytest.approx(
        1 / (share / 400 + (1 - share) / 0.3) if thin == 0 else share * 400 + (1 - share) * 0.8
    )
    assert result.warnings == []


def test_a_layered_cube_asks_which_way_its_layers_lie():
    geometry = blocks(
        box("cell", (0, 5), (0, 5), (0, 5)), surfaces={"left": {"side": "x_min"}, "right": {"side": "x_max"}}
    )
    case = Case(wall(geometry, {}) | {"regions": {"*": {"material": "lithium_cell"}}})
    assert "across =" in run(case).warnings[0]
    assert run(case, {"regions.*.across": "z"}).warnings == []
    with pytest.raises(InputError, match="takes no heat"):
        case.with_values({"regions.*.power": "1 W"})
