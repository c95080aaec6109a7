"""Flow through case files."""

import exact_flow
import meshio
import numpy as np
import pytest
from cases import write_case

from somatherm import Case, InputError, Simulator, load_case, run
from somatherm.inputs.tables.table import read_table

COARSE = {"mesh.refinement": 0.5}
MEAN_SPEED = 1e-6 / (np.pi * 0.003**2)


def pipe(**sections):
    """1 mL/s of a liquid that takes 4 W/K, heated with 2 W."""
    liquid = {
        "conductivity": "0.5 W/mK",
        "density": "1000 kg/m^3",
        "specific_heat": "4 kJ/(kg*K)",
        "viscosity": "4 cP",
    }
    return {
        "geometry": {
            "kind": "blocks",
            "symmetry": "axisymmetric",
            "blocks": [{"name": "pipe", "x": ["0 mm", "3 mm"], "y": ["0 mm", "30 mm"]}],
            "surfaces": {"inlet": {"side": "y_min"}, "outlet": {"side": "y_max"}, "wall": {"side": "x_max"}},
        },
        "regions": {"pipe": {**liquid, "power": "2 W"}},
        "flow": {"on": "pipe", "flow_rate": "60 mL/min", "inlet_temperature": "20 degC"},
        **sections,
    }


@pytest.mark.parametrize("time", [{}, {"time": {"end": "10 s", "tolerance": "0.003 K", "frames": 1}}])
def test_a_control_holds_its_sensor_in_a_flow(time):
    """The rise is proportional to the power, so half of it needs half the output."""
    case = pipe(probes={"tc": ["0 mm", "20 mm"]}, mesh={"estimate": False, "refinement": 0.5})
    full = run(Case(case))["probes.tc.temperature_degC"]
    law = {"target": f"{(20 + full) / 2} degC", "gain": f"{0.5 / (full - 20)} 1/K", "integral_time": "0.4 s"}
    controls = {"pi": {"kind": "pid", "sensor": "tc", "acts_on": "pipe", **law}}
    controlled = Case(case | time | {"controls": controls, "limits": {"hot": {"on": "tc", "max": "30 degC"}}})
    assert run(controlled)["controls.pi.output"] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize("flow_rate", exact_flow.BENCH)
def test_the_bench_case_agrees_with_the_computed_table(flow_rate):
    heat, wake, axis = exact_flow.BENCH[flow_rate]
    result = run("catheter-bench", {"flow_rate": f"{flow_rate} mL/min"})
    assert -result["surfaces.cap.heat_out_W"] == pytest.approx(heat, rel=0.02)
    assert 1e3 * result["flow.wake_length_m"] == pytest.approx(wake, rel=0.02)
    assert [probe["temperature_degC"] for probe in result["probes"].values()] == pytest.approx(axis, abs=1.5)
    assert result["regions.lumen.min_degC"] > 20 - 0.01 * 130
    assert any("would boil" in warning for warning in result.warnings)


@pytest.mark.parametrize(("artery", "diameter", "bench"), [(100, 3.23, 197), (350, 6.16, 361)])
def test_reynolds_matched_flow_rates_are_the_thesis(artery, diameter, bench):
    document = load_case("catheter-bench", COARSE).document
    match = {"flow_rate": f"{artery} mL/min", "diameter": f"{diameter} mm"}
    result = run(Case(document | {"flow": {"on": "lumen", "match": match, "inlet_temperature": "20 degC"}}))
    assert 6e7 * result["flow.flow_rate_m3_s"] == pytest.approx(bench, rel=0.015)


def test_any_region_can_flow_and_measurements_are_laid_over_its_profile(cli, tmp_path):
    radii = np.array([-2.0, 0.0, 1.0, 2.5, 4.0])
    speeds = 2 * MEAN_SPEED * (1 - (radii / 3) ** 2) + 0.003 * np.array([1, -1, 1, -1, 1])
    (tmp_path / "piv.csv").write_text(
        "x [mm],axial [m/s]\n" + "".join(f"{r},{u}\n" for r, u in zip(radii, speeds, strict=True))
    )
    line = {"start": ["-3 mm", "15 mm"], "end": ["3 mm", "15 mm"], "points": 7, "measured": "piv.csv"}
    result = cli("run", write_case(tmp_path, pipe(lines={"../across": line})), "--out", "out", "--json").json
    assert result["flow"]["outlet_degC"] == pytest.approx(20.5)
    assert result["flow"]["pressure_drop_Pa"] == pytest.approx(
        8 * 4e-3 * 0.03 * MEAN_SPEED / 0.003**2, rel=1e-3
    )
    assert result["surfaces"]["wall"]["mean_shear_Pa"] == pytest.approx(
        4 * 4e-3 * MEAN_SPEED / 0.003, rel=1e-3
    )
    assert result["lines"]["../across"]["rms_velocity_z_m_s"] == pytest.approx(0.003, rel=0.01)
    assert result["lines"]["../across"]["measured_points_left_out"] == 1
    (table,) = (tmp_path / "out" / "lines").glob("*.csv")
    assert float(read_table(table).column("speed").cells[3]) == pytest.approx(2 * MEAN_SPEED, rel=1e-3)
    fields = meshio.read(tmp_path / "out" / "fields.vtu").point_data
    assert fields["velocity_m_s"][:, 1].max() == pytest.approx(2 * MEAN_SPEED, rel=1e-3)
    assert np.ptp(fields["pressure_Pa"]) == pytest.approx(result["flow"]["pressure_drop_Pa"], rel=1e-2)


def test_a_viscosity_that_falls_with_temperature_lowers_the_pressure_drop():
    values = {"regions.pipe.power": "100 W", **COARSE}
    constant = run(Case(pipe()), values)
    thinning = run(
        Case(pipe()),
        values | {"regions.pipe.viscosity": {"table": [["20 degC", "4 cP"], ["80 degC", "1 cP"]]}},
    )
    assert 0.25 < thinning["flow.pressure_drop_Pa"] / constant["flow.pressure_drop_Pa"] < 0.8
    assert thinning["flow.outlet_degC"] == pytest.approx(45)


def test_a_waveform_drives_a_run_in_time():
    beat = {
        "table": [["0 s", "60 mL/min"], ["0.25 s", "120 mL/min"], ["0.5 s", "60 mL/min"]],
        "period": "1 s",
    }
    document = pipe(time={"end": "1.25 s", "initial": "20 degC", "tolerance": "0.02 K", "frames": 1})
    result = run(Case(document), {"flow.flow_rate": beat, "flow.steps": 16, **COARSE})
    assert result["flow.flow_rate_m3_s"] == pytest.approx(2e-6)
    assert result["time.heat_in_J"] == pytest.approx(2.5, rel=1e-3)
    assert result["energy_balance_error"] < 1e-6


def test_a_limit_on_the_liquids_damage_reads_what_leaves():
    """At one temperature the damaged share is 1 − 2 E₃(Ω/2), which is close to Ω while that is small."""
    rate = 1e-3 * MEAN_SPEED / 0.03 * np.exp(1e5 / (8.314462618 * 293.15))
    values = {
        "regions.pipe.power": "0 W",
        "regions.pipe.damage": {"frequency_factor": f"{rate} 1/s", "activation_energy": "100 kJ/mol"},
    }
    result = run(Case(pipe(limits={"harm": {"on": "pipe", "damage": 2e-3}})), values)
    assert result["limits.harm.value"] == pytest.approx(1e-3, rel=0.03)


def test_the_flow_is_solved_once_where_only_the_heat_changes():
    simulator, case = Simulator(), load_case("catheter", COARSE)
    flows = [
        simulator.set_up(case.with_values({"power": power}))[1].problem.stream.flow
        for power in ("1 W", "2 W")
    ]
    assert flows[0] is flows[1]


def test_zero_flow_works_with_a_warning():
    result = run("catheter", {"flow_rate": "0 mL/min", "power": "0.1 W", **COARSE})
    assert any("buoyancy" in warning for warning in result.warnings)
    assert result["energy_balance_error"] < 1e-6


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"flow_rate": "5 L/min"}, "Reynolds"),
        ({"offset": "2.4 mm"}, "cuts or touches the wall"),
        ({"flow_rate": "-1 mL/min"}, "must not be negative"),
        ({"flow.on": "rod"}, "is no liquid"),
        ({"limits.blood": {"on": "lumen", "cem43": "1 min"}}, "limit its damage"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        run("catheter", values | COARSE)
