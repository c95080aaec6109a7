"""The error estimate of each run, the refinement that it steers, and runs that end too early."""

import meshio
import numpy as np
import pytest
from cases import SLAB_RESISTANCE, slab, write_case
from exact_cases import CAPACITY, K, flat, heated_strip, held, mm

from somatherm import Case, InputError, budget, load_sweep, run, sweep

CLOSE = "too close to call"


def strip(allowed_over_exact, **mesh):
    """The rim of a heated strip, where the value converges slowly, on a coarse mesh."""
    problem = heated_strip()
    allowed = 20 + (problem.exact - 20) * allowed_over_exact
    limits = {"rim": {"on": "p", "max": f"{allowed} degC"}}
    return problem.document | {"limits": limits, "mesh": {"refinement": 0.25, **mesh}}, problem.exact


def spot(allowed):
    """A spot of radius a on a half-space is hottest in its middle, by q a / k = 2 K."""
    surfaces = {"spot": {"side": "y_max", "box": {"x": mm(0, 0.1)}}}
    boundaries = {"in": {"on": "spot", "kind": "flux", "flux": "1e4 W/m^2"}, "sink": held("bottom", 37)}
    document = flat({"solid": (0, 500, 0, 500)}, boundaries, symmetry="axisymmetric", surfaces=surfaces)
    return Case(document | {"mesh": {}, "limits": {"spot": {"on": "spot", "max": f"{allowed} degC"}}})


@pytest.mark.parametrize(("share", "verdict"), [(1.002, "pass"), (0.998, "fail")])
def test_it_refines_until_the_verdict_is_certain(share, verdict):
    result = run(spot(37 + 2 * share))
    assert result.verdict == verdict and (result["provenance.refinements"] > 0 or verdict == "fail")
    assert abs(result["limits.spot.value"] - 39) <= result["limits.spot.error"]


def test_a_value_that_finer_cells_would_raise_fails_without_them(cli, tmp_path):
    value, error = (run(spot(50))[f"limits.spot.{key}"] for key in ("value", "error"))
    result = run(case := spot(value - 0.7 * error))
    assert (result.verdict, result["provenance.refinements"]) == ("fail", 0)
    assert value - result["limits.spot.error_below"] < 39 < value + error
    assert "/+" in cli("run", write_case(tmp_path, case.document)).out


def test_a_clear_verdict_costs_no_refinement():
    result = run(Case(strip(1.5)[0]))
    assert (result.verdict, result["provenance.refinements"]) == ("pass", 0)


@pytest.mark.parametrize("mesh", [{"adapt": False}, {"max_unknowns": 90}])
def test_what_cannot_be_refined_is_too_close_to_call(cli, tmp_path, mesh):
    done = cli("run", write_case(tmp_path, strip(1.0008, **mesh)[0]), "--check")
    assert done.status == 3 and CLOSE in done.out and next(iter(mesh)) in done.err


def test_the_estimate_can_be_switched_off():
    assert "error" not in run(Case(strip(1.0008, estimate=False)[0]))["limits"]["rim"]


def test_a_budget_is_refined_to_three_per_cent():
    case = spot(43).with_values({"mesh.degree": 1})
    found = budget(case, "boundaries.in.flux")
    assert abs(found.value - 6 * K / 1e-4) <= found.error <= 0.03 * found.value and found.verdict == "pass"
    coarse = budget(case, "boundaries.in.flux", {"mesh.adapt": False})
    assert coarse.verdict == CLOSE and CLOSE in coarse.message


def test_a_sweep_checks_its_worst_points(tmp_path):
    """The limit is reached at 30 kW/m², but linear elements read too cool, so that 30.15 seems to pass."""
    fluxes = {"boundaries.in.flux": [f"{each} kW/m^2" for each in (10, 29, 30.15, 60)]}
    case = spot(43).with_values({"mesh.degree": 1})
    assert sweep(case, fluxes, {"mesh.estimate": False}, jobs=1).verdicts == ["pass", "pass", "pass", "fail"]
    table = sweep(case, fluxes, jobs=1, out=tmp_path)
    assert table.verdicts == ["pass", "pass", CLOSE, "fail"] == load_sweep(tmp_path).verdicts
    assert np.isnan(table["limits.spot.error"]).tolist() == [True, False, False, True]


def pulsed(geometry=None, **mesh):
    """10 ms of a flux that warms the face of a half-space by 10 K."""
    flux = 10 * np.sqrt(np.pi * K * CAPACITY / 0.01) / 2
    pulse = {"table": [["0 s", f"{flux} W/m^2"], ["10 ms", f"{flux} W/m^2"], ["10 ms", "0 W/m^2"]]}
    document = flat({"solid": (0, 20, 0, 20)}, {"in": {"on": "top", "kind": "flux", "flux": pulse}})
    document["geometry"] |= geometry or {}
    limits = {"face": {"on": "top", "max": "45 degC"}}
    return document | {"mesh": mesh, "time": {"end": "1 s", "initial": "37 degC"}, "limits": limits}


def test_a_mesh_file_is_split_for_a_pulse(tmp_path):
    x, y = np.meshgrid(*[np.linspace(0, 20, 4)] * 2)
    corners = np.arange(16).reshape(4, 4)[:-1, :-1].reshape(-1, 1, 1) + np.array([[0, 1, 5], [0, 5, 4]])
    points = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
    meshio.write_points_cells(tmp_path / "plate.vtu", points, [("triangle", corners.reshape(-1, 3))])
    document = pulsed({"kind": "mesh", "file": "plate.vtu", "unit": "mm"}) | {
        "regions": {"*": {"material": "solid"}}
    }
    del document["geometry"]["blocks"]
    assert run(Case(document, tmp_path))["limits.face.value"] == pytest.approx(47, abs=0.1)


@pytest.mark.parametrize("estimate", [True, False])
def test_a_pulse_that_the_cells_hide_is_no_pass(estimate):
    result = run(Case(pulsed(adapt=False, estimate=estimate, refinement=0.25)))
    assert result["limits.face.value"] < 45 and result.verdict == CLOSE and not result.passed
    assert any("too thick" in warning for warning in result.warnings)


def test_pulses_that_no_step_can_meet_are_refused():
    power = {"on": "1e15 W", "duty_cycle": 1e-16, "period": "100 s"}
    document = slab(time={"end": "1000 s"}, regions={"body": {"material": "stuff", "power": power}})
    with pytest.raises(InputError, match="too short"):
        run(Case(document))


@pytest.mark.parametrize(
    ("power", "ripple"),
    [("1 W", 0.0), ({"on": "4 W", "duty_cycle": 0.25, "period": "20 s"}, 0.075)],
    ids=["on", "pulsed"],
)
def test_a_warming_run_says_where_it_heads(power, ripple):
    """Half the ripple lies over the mean: 3 W for 5 s into 100 J/K."""
    result = run(Case(slab(time={"end": "100 s"}, regions={"body": {"material": "stuff", "power": power}})))
    assert result["limits.hot.heads_for"] == pytest.approx(20 + SLAB_RESISTANCE + ripple, abs=0.2)
    assert result.verdict == "pass" and any("heads for" in warning for warning in result.warnings)


def test_heat_that_is_still_on_its_way_counts():
    """A pulse has ended, and the far face of an insulated slab will take up its 500 J with all the rest."""
    pulse = {"table": [["0 s", "500 W"], ["1 s", "500 W"], ["1 s", "0 W"]]}
    document = flat({"solid": (0, 10, 0, 10)}, {"in": {"on": "top", "kind": "flux", "power": pulse}})
    document["geometry"] |= {"depth": "1 m", "surfaces": {"top": {"side": "y_max"}, "far": {"side": "y_min"}}}
    limit = {"on": "far", "standard": "IEC 60601-1", "material": "plastic", "contact_time": "1 h"}
    result = run(
        Case(document | {"mesh": {}, "time": {"end": "5 s", "initial": "37 degC"}, "limits": {"far": limit}})
    )
    assert result["limits.far.heads_for"] == pytest.approx(37 + 500 / 400, abs=0.1)
    assert result.verdict == CLOSE


def test_the_last_per_cent_of_warming_counts():
    """After five time constants the slab is within its limit, and its steady state is not."""
    limit = {"on": "body", "standard": "IEC 60601-1", "material": "plastic", "contact_time": "8 h"}
    result = run(Case(slab(time={"end": "5200 s"}, limits={"hot": limit})), {"power": "2.196 W"})
    assert result["limits.hot.value"] < 43 < result["limits.hot.heads_for"] and result.verdict == CLOSE


@pytest.mark.parametrize("end", ["3 h", "10805 s"])
def test_a_settled_cycle_is_not_rising(end):
    power = {"on": "4 W", "duty_cycle": 0.25, "period": "600 s"}
    assert not run(
        Case(slab(time={"end": end}, regions={"body": {"material": "stuff", "power": power}}))
    ).warnings


def test_a_heater_that_has_yet_to_start_is_told_of():
    power = {"table": [["100 s", "0 W"], ["100 s", "1 W"]]}
    result = run(Case(slab(time={"end": "60 s"}, regions={"body": {"material": "stuff", "power": power}})))
    assert result["limits.hot.heads_for"] == pytest.approx(20 + SLAB_RESISTANCE, abs=0.1)


def test_a_duration_far_below_the_start_is_found():
    """The far face warms at P / (ρ c V) at first."""
    found = budget(Case(slab(time={"end": "8 h"})), "time.end", {"power": "1000 W"})
    assert found.value == pytest.approx(21 / 10, rel=0.01)


def test_a_field_that_the_cells_miss_is_refined_for(tmp_path):
    """1,000 W/m² absorbed within 5 µm of the face act like a flux."""
    depths = np.append(np.linspace(0, 0.1, 401), 10)
    rows = [f"{x},{10 - depth},{2e8 * np.exp(-depth / 0.005)}" for x in (0, 10) for depth in depths[::-1]]
    (tmp_path / "light.csv").write_text("\n".join(["x [mm],y [mm],q [W/m^3]", *rows]))
    document = flat({"solid": (0, 10, 0, 10)}, {"sink": held("bottom", 37)}, refinement=1)
    document |= {
        "sources": {"light": {"on": "solid", "field": "light.csv"}},
        "limits": {"hot": {"on": "solid", "max": "43 degC"}},
    }
    assert run(Case(document, tmp_path))["limits.hot.value"] == pytest.approx(57, abs=0.2)
    assert run(Case(document, tmp_path), {"mesh.adapt": False}).verdict == CLOSE


def test_a_shell_is_read_under_its_coating():
    document = slab(
        coatings={"foam": {"on": "face", "resistance": "0.1 m²K/W"}},
        shells={"foil": {"on": "face", "thickness": "35 um", "material": "copper"}},
        limits={name: {"on": name, "max": "43 degC"} for name in ("foil", "face")},
    )
    assert [each["value"] for each in run(Case(document))["limits"].values()] == pytest.approx([40, 30])


def test_a_settled_run_passes_although_its_contact_lasts_longer():
    limit = {"on": "body", "standard": "IEC 60601-1", "material": "plastic", "contact_time": "8 h"}
    result = run(Case(slab(time={"end": "3 h"}, limits={"hot": limit})))
    assert result.verdict == "pass" and not result.warnings


def test_the_budget_of_a_short_run_is_that_of_the_whole_contact():
    limit = {"on": "body", "standard": "IEC 60601-1", "material": "plastic", "contact_time": "8 h"}
    found = budget(Case(slab(time={"end": "60 s"}, limits={"hot": limit})), "power")
    assert found.value == pytest.approx(23 / SLAB_RESISTANCE, rel=0.02) and found.verdict == CLOSE


def test_a_rise_without_a_device_is_no_pass():
    document = flat({"solid": (0, 10, 0, 10)}, {"hot": held("top", 50), "cold": held("bottom", 37)})
    document["limits"] = {"rise": {"on": "solid", "rise": "2 K"}}
    assert run(Case(document)).verdict == CLOSE
    document["boundaries"]["hot"]["device"] = True
    assert run(Case(document))["limits.rise.value"] == pytest.approx(13)


def test_a_parameter_whose_only_use_is_overridden_is_refused():
    document = slab(regions={"body": {"material": "stuff", "conductivity": "2 W/mK"}})
    document["parameters"]["k"], document["materials"]["stuff"]["conductivity"] = "1 W/mK", "{k}"
    with pytest.raises(InputError, match=r"k has no effect: regions\.body\.conductivity overrides"):
        Case(document).with_values({"k": "5 W/mK"})


@pytest.mark.parametrize(("period", "ahead"), [(101, 2 * 4.147), (200, None)])
def test_pulses_of_two_periods_are_taken_to_meet_if_they_ever_do(period, ahead):
    """A lump of 4 J/K and 0.1 W/K. Each train alone settles at a peak of 40 (1 − e^−0.1)/(1 − e^−2.5) = 4.147 K."""
    cooled = {"air": {"on": "top", "kind": "convection", "h": "1e4 W/m²K", "ambient": "37 degC"}}
    document = flat({"solid": (0, 10, 0, 1)}, cooled)
    document["geometry"]["depth"] = "1 mm"
    lump = {"conductivity": "1e5 W/mK", "density": "4e5 kg/m^3", "specific_heat": "1000 J/(kg*K)"}
    rows = [[f"{time} s", f"{watts} W"] for time, watts in ((50, 0), (50, 4), (54, 4), (54, 0))]
    document |= {
        "regions": {"solid": lump | {"power": {"on": "4 W", "duty_cycle": 0.04, "period": "100 s"}}},
        "sources": {"other": {"on": "solid", "power": {"table": rows, "period": f"{period} s"}}},
        "time": {"end": "600 s"},
        "limits": {
            "top": {"on": "top", "standard": "IEC 60601-1", "material": "metal", "contact_time": "8 h"}
        },
    }
    limit = run(Case(document))["limits"]["top"]
    assert limit["verdict"] == (CLOSE if ahead else "pass")
    assert limit.get("heads_for") == (ahead and pytest.approx(37 + ahead, abs=0.15))
