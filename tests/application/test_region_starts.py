"""A start temperature for each region: a hot part that is put on skin."""

import json
import math

import pytest
from cases import write_case
from own_files import write_step
from scipy.special import erfc, erfcx

from somatherm import Case, InputError, run

# Conductivity, density and specific heat.
SKIN, COPPER, PLASTIC = (0.37, 1100, 3400), (400, 8900, 385), (0.2, 1200, 1200)


def effusivity(material):
    return math.sqrt(math.prod(material))


def contact_temperature(material, hot=60, cold=33):
    return cold + (hot - cold) / (1 + effusivity(SKIN) / effusivity(material))


def touching(material, thickness=20, end=5, **sections):
    """A part at 60 °C on 10 mm of skin at 33 °C, both 0.01 m² in area and insulated."""

    def given(conductivity, density, specific_heat):
        return {
            "conductivity": f"{conductivity} W/(m*K)",
            "density": f"{density} kg/m^3",
            "specific_heat": f"{specific_heat} J/(kg*K)",
        }

    return {
        "geometry": {
            "kind": "blocks",
            "symmetry": "planar",
            "depth": "1 m",
            "blocks": [
                {"name": "skin", "x": ["0 mm", "10 mm"], "y": ["-10 mm", "0 mm"]},
                {"name": "part", "x": ["0 mm", "10 mm"], "y": ["0 mm", f"{thickness} mm"]},
            ],
            "surfaces": {"core": {"side": "y_min"}, "top": {"side": "y_max"}},
        },
        "regions": {"skin": given(*SKIN), "part": given(*material) | {"initial": "60 degC"}},
        "time": {"end": f"{end} s", "initial": "33 degC"},
        "probes": {"between": ["5 mm", "0 mm"], "deep": ["5 mm", "-1 mm"]},
        "limits": {"hot": {"on": "skin", "max": "70 degC"}, "warm": {"on": "skin", "rise": "40 K"}},
        **sections,
    }


@pytest.mark.parametrize(
    ("material", "thickness", "reduce"),
    [(PLASTIC, 10, True), (COPPER, 100, True), (PLASTIC, 10, False)],
    ids=["plastic", "copper", "full steps"],
)
def test_two_bodies_meet_at_their_effusivity_weighted_temperature(material, thickness, reduce):
    case = touching(material, thickness, solver={"reduce": reduce})
    case["limits"]["dose"] = {"on": "skin", "cem43": "1e5 min"}
    result, exact = run(Case(case)), contact_temperature(material)
    assert result["probes.between.temperature_degC"] == pytest.approx(exact, abs=0.01)
    assert result["regions.skin.peak_degC"] == pytest.approx(exact, abs=0.02)
    assert result["limits.warm.value"] == pytest.approx(exact - 33, abs=0.02)
    assert result["limits.dose.value"] == pytest.approx(
        5 / 60 * (2 if exact > 43 else 4) ** (exact - 43), rel=0.02
    )
    assert result["peak_degC"] == pytest.approx(60, abs=1e-9)
    depth = 1e-3 / math.sqrt(4 * 5 * SKIN[0] / SKIN[1] / SKIN[2])
    assert result["probes.deep.temperature_degC"] == pytest.approx(33 + (exact - 33) * erfc(depth), abs=0.03)
    assert result["limits.hot.verdict"] == "pass"


@pytest.mark.parametrize("adapt", [True, False])
def test_the_first_moments_of_a_thin_wall_are_in_the_peak_or_in_its_error(adapt):
    """With a conductivity for each axis, no formula gives the peak."""
    case = touching(COPPER, 0.2, 600, mesh={"adapt": adapt})
    case["geometry"]["blocks"].append({"name": "fill", "x": ["0 mm", "10 mm"], "y": ["0.2 mm", "10 mm"]})
    case["regions"]["fill"] = {"material": "epoxy", "initial": "60 degC"}
    result = run(Case(case), {"regions.part.conductivity": ["400 W/(m*K)"] * 2})
    short = contact_temperature(COPPER) - result["limits.hot.value"]
    assert abs(short) < min(0.1 if adapt else 27, result["limits.hot.error"] or math.inf)
    assert result["regions.part.peak_degC"] == pytest.approx(60, abs=1e-9)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("start", [60, 5])
def test_a_coarse_mesh_keeps_the_joules_and_the_bounds_but_gives_no_pass(degree, start):
    case = touching(COPPER, 2, 1e5, mesh={"adapt": False, "refinement": 0.25, "degree": degree})
    result = run(Case(case), {"regions.part.initial": f"{start} degC", "limits.hot.max": "59 degC"})
    part, skin = 2 * COPPER[1] * COPPER[2], 10 * SKIN[1] * SKIN[2]
    assert result["max_degC"] == pytest.approx((start * part + 33 * skin) / (part + skin), abs=1e-4)
    assert result["peak_degC"] == pytest.approx(max(start, 33), abs=1e-9)
    if start > 33:
        assert any("too thick for the first moments" in each for each in result.warnings)
        assert result["limits.hot.value"] == pytest.approx(contact_temperature(COPPER))
        assert result["limits.hot.verdict"] != "pass"


def test_behind_a_contact_the_skin_warms_gradually():
    contact = {"between": ["part", "skin"], "resistance": "0.001 m^2*K/W"}
    result = run(Case(touching(PLASTIC, 10, contacts={"gap": contact})))
    rate = 1000 * (1 / effusivity(SKIN) + 1 / effusivity(PLASTIC))
    exact = 33 + (contact_temperature(PLASTIC) - 33) * (1 - erfcx(rate * math.sqrt(5)))
    assert result["limits.hot.value"] == pytest.approx(exact, abs=0.01)
    assert result["peak_degC"] == pytest.approx(60, abs=1e-9)


def test_the_part_has_not_cooled_the_skin_before_it_is_put_on():
    boundaries = {
        "core": {"on": "core", "kind": "temperature", "temperature": "36 degC"},
        "room": {"on": "top", "kind": "convection", "h": "100 W/m^2K", "ambient": "0 degC"},
    }
    result = run(Case(touching(PLASTIC, 10, boundaries=boundaries)), {"time.initial": "steady"})
    assert result["limits.hot.value"] == pytest.approx(contact_temperature(PLASTIC, cold=36), abs=0.02)
    assert any("count as insulated before" in each for each in result.warnings)


def test_with_a_start_for_every_region_no_steady_state_is_needed():
    case = touching(PLASTIC, 10)
    case["regions"]["*"] = {"material": "skin", "initial": "30 degC"}
    case["regions"]["skin"] = {
        key: value for key, value in case["regions"]["skin"].items() if key != "conductivity"
    }
    result = run(Case(case), {"time.initial": "steady"})
    assert result["limits.warm.value"] == pytest.approx(contact_temperature(PLASTIC, cold=30) - 30, abs=0.02)


def test_on_a_grid(tmp_path):
    def draw(occ):
        occ.addBox(0, 0, -4, 2, 2, 4)
        occ.addBox(0, 0, 0, 2, 2, 4)

    path = write_step(tmp_path / "two.step", draw, "skin", "part")
    geometry = {"kind": "cad", "file": str(path), "method": "grid", "cell_size": "0.4 mm"}
    case = touching(
        PLASTIC, end=20, geometry=geometry | {"surfaces": {"face": {"between": ["skin", "part"]}}}, probes={}
    )
    case["limits"] |= {name: {"on": name, "rise": "40 K"} for name in ("face", "part")}
    result = run(Case(case))
    assert result["limits.face.value"] == pytest.approx(contact_temperature(PLASTIC) - 33, abs=0.1)
    assert result["limits.part.value"] == pytest.approx(0, abs=0.05)
    cold = run(Case(case), {"regions.part.initial": "20 degC", "mesh.estimate": False})
    assert cold["limits.warm.value"] == pytest.approx(0, abs=0.05)
    assert result["limits.hot.value"] == pytest.approx(contact_temperature(PLASTIC), abs=0.05)
    assert result["limits.warm.value"] == pytest.approx(contact_temperature(PLASTIC) - 33, abs=0.05)


def test_a_foil_under_a_hot_part_is_as_hot():
    case = touching(PLASTIC, 2, 20_000, probes={}, mesh={"estimate": False})
    case["geometry"]["surfaces"]["face"] = {"between": ["skin", "part"]}
    foil = {"conductivity": "400 W/(m*K)", "density": "8900 kg/m^3", "specific_heat": "385 J/(kg*K)"}
    result = run(Case(case | {"shells": {"foil": {"on": "face", "thickness": "0.5 mm", **foil}}}))
    hot, cold = 2 * math.prod(PLASTIC[1:]) + 0.5 * math.prod(COPPER[1:]), 10 * math.prod(SKIN[1:])
    assert result["max_degC"] == pytest.approx(33 + 27 * hot / (hot + cold), abs=1e-3)
    assert result["limits.hot.value"] == pytest.approx(contact_temperature(COPPER), abs=0.01)


def test_a_thin_part_takes_no_heat_before_it_is_there():
    case = touching(COPPER, 0.01, probes={}, mesh={"estimate": False})
    held = {"core": "33 degC", "top": "60 degC"}
    case["boundaries"] = {
        on: {"on": on, "kind": "temperature", "temperature": each} for on, each in held.items()
    }
    assert run(Case(case), {"time.initial": "steady"})["limits.warm.value"] == pytest.approx(27, abs=0.01)


def test_a_step_cannot_travel_as_a_wave():
    with pytest.raises(InputError, match="cannot be used with a relaxation_time"):
        run(Case(touching(PLASTIC)), {"regions.skin.relaxation_time": "5 s"})


def test_the_edge_of_a_part_is_no_hotter_than_its_middle():
    case = touching(PLASTIC, 2, 10, probes={})
    case["geometry"]["blocks"][1]["x"][1] = "4 mm"
    assert run(Case(case))["limits.hot.value"] == pytest.approx(contact_temperature(PLASTIC), abs=0.03)


def test_a_steady_case_has_no_start():
    case = touching(COPPER)
    del case["time"]
    with pytest.raises(InputError, match=r"regions\.part\.initial .* the case is steady"):
        Case(case)


def test_two_ranks(spawn, tmp_path):
    case = write_case(tmp_path, touching(PLASTIC, 10))
    figures = json.loads(spawn("run", case, "--json", "--no-picture", ranks=2).out)
    assert figures["limits"]["hot"]["value"] == pytest.approx(contact_temperature(PLASTIC), abs=0.02)
