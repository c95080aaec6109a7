"""Thermostats and PID controls, against closed forms and against the loop's own differential equations."""

import csv
import json
import math

import numpy as np
import pytest
from cases import slab, write_case
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from somatherm import Case, InputError, budget, fit, report, run, sweep

BOTH_WAYS = pytest.mark.parametrize("reduce", [True, False], ids=["reduced", "full steps"])
THERMOSTAT = {"kind": "thermostat", "off_above": "25 degC", "on_below": "23 degC"}
PI = {"kind": "pid", "target": "25 degC", "gain": "0.1 1/K", "integral_time": "20 s"}
TAU, RISE = 100.0, 20.0


def one_node(control, end=None, reduce=True, **sections):
    """It would settle 20 K above its air of 20 °C, with a time constant of 100 s."""
    return slab(
        **{
            "parameters": {"power": "20 W", "ambient": "20 degC", "thickness": "10 mm", "h": "100 W/(m^2*K)"},
            "materials": {
                "stuff": {
                    "conductivity": "1e6 W/(m*K)",
                    "density": "1000 kg/m^3",
                    "specific_heat": "1000 J/(kg*K)",
                }
            },
            "probes": {"ntc": ["0 mm", "5 mm"]},
            "controls": {"guard": {"sensor": "ntc", "acts_on": "body", **control}},
            "solver": {"reduce": reduce},
            "mesh": {"estimate": False, "refinement": 0.25},
            "limits": {},
            **({"time": {"end": f"{end} s", "frames": 1}} if end else {}),
            **sections,
        }
    )


def switch_times(result, name="guard"):
    history = result.history
    return history["time_s"][np.flatnonzero(np.abs(np.diff(history[f"controls.{name}.output"])) == 1)]


def rises(result):
    history = result.history
    return history["time_s"], history["probes.ntc.temperature_degC"] - 20


@BOTH_WAYS
def test_a_thermostat_switches_at_the_exact_times(reduce):
    result = run(Case(one_node(THERMOSTAT, 300, reduce)))
    first, on, off = (TAU * math.log(ratio) for ratio in (20 / 15, 17 / 15, 5 / 3))
    assert np.diff(switch_times(result), prepend=0) == pytest.approx([first, *[off, on] * 4], rel=1e-3)
    guard = result["controls"]["guard"]
    assert (guard["on_time_s"], guard["off_time_s"]) == pytest.approx((on, off), rel=1e-3)
    assert (guard["switches"], guard["output"]) == (9, 0)
    assert guard["mean_output"] == pytest.approx((first + 4 * on) / 300, rel=1e-3)
    assert (
        result["time.heat_in_J"]
        == pytest.approx(300 * guard["mean_power_W"])
        == 300 * 20 * guard["mean_output"]
    )
    assert result["peak_degC"] == pytest.approx(25, abs=1e-3)
    assert result["energy_balance_error"] < 1e-6
    assert result["provenance.method"] == ("reduced" if reduce else "full")


@BOTH_WAYS
def test_a_slow_sensor_that_reads_low_lets_the_heat_overshoot(reduce):
    result = run(Case(one_node(THERMOSTAT | {"sensor_lag": "10 s", "sensor_offset": "-0.5 K"}, 60, reduce)))
    off = brentq(lambda t: RISE * (1 - (TAU * math.exp(-t / TAU) - 10 * math.exp(-t / 10)) / 90) - 5.5, 1, 60)
    assert switch_times(result) == pytest.approx([off], rel=1e-3)
    assert result["peak_degC"] == pytest.approx(20 - RISE * math.expm1(-off / TAU), abs=0.003)


def sampled(output_of, period, end):
    """The node's exact rise at each sample, for an output that is held in between."""
    values = [0.0]
    for _ in range(round(end / period)):
        values.append(values[-1] + (values[-1] - RISE * output_of(values[-1])) * math.expm1(-period / TAU))
    return np.arange(len(values)) * period, np.array(values)


@BOTH_WAYS
@pytest.mark.parametrize("lower", [3, 5])
def test_a_sampled_thermostat_acts_only_at_its_samples(reduce, lower):
    state = [1.0]

    def output_of(rise):
        state[0] = 0.0 if rise >= 5 else 1.0 if rise <= lower else state[0]
        return state[0]

    control = THERMOSTAT | {"sampling_period": "7 s", "on_below": f"{20 + lower} degC"}
    result, (times, exact) = run(Case(one_node(control, 210, reduce))), sampled(output_of, 7, 210)
    assert np.interp(times, *rises(result)) == pytest.approx(exact, abs=0.05)
    assert result["peak_degC"] == pytest.approx(20 + exact.max(), abs=0.003)
    assert switch_times(result) / 7 == pytest.approx(np.round(switch_times(result) / 7), abs=1e-9)


def firmware(target, gain, integral_time, derivative_time, period):
    """A PID control as the manual gives it. It stops its integral at saturation."""
    state = {"integral": 0.0, "filtered": 0.0}

    def output_of(rise):
        state["filtered"] += period / (period + derivative_time / 10) * (rise - state["filtered"])
        prompt = gain * (target - rise - 10 * (rise - state["filtered"]))
        low, high = min(state["integral"], -prompt), max(state["integral"], 1 - prompt)
        state["integral"] = min(
            max(state["integral"] + gain * (target - rise) * period / integral_time, low), high
        )
        return min(max(prompt + state["integral"], 0.0), 1.0)

    return output_of


@BOTH_WAYS
@pytest.mark.parametrize(
    ("target", "gain", "integral_time", "derivative_time", "period"),
    [(5, 0.1, 20, 0, None), (15, 0.5, 20, 0, None), (10, 0.3, 3, 5, None), (10, 0.3, 10, 5, 4)],
    ids=["linear", "long saturation", "with a derivative", "sampled"],
)
def test_pid_follows_its_equations(reduce, target, gain, integral_time, derivative_time, period):
    """Without a period of its own, it is the limit of fast sampling."""
    control = PI | {
        "target": f"{20 + target} degC",
        "gain": f"{gain} 1/K",
        "integral_time": f"{integral_time} s",
        "derivative_time": f"{derivative_time} s",
        **({"sampling_period": f"{period} s"} if period else {}),
    }
    result, step = run(Case(one_node(control, 240, reduce))), period or 0.004
    exact = sampled(firmware(target, gain, integral_time, derivative_time, step), step, 240)
    times, ours = rises(result)
    assert ours == pytest.approx(np.interp(times, *exact), abs=0.01)
    assert result["peak_degC"] == pytest.approx(20 + exact[1].max(), abs=0.005)
    assert result["energy_balance_error"] < 1e-6
    if target == 15:
        assert ours.max() < 15.05, "no wind-up in two minutes of saturation"


@BOTH_WAYS
def test_a_thermostat_under_radiation_throttles_a_ramp(reduce):
    def slope(time, rise, is_on):
        radiated = 0.01 * 0.9 * 5.670374419e-8 * ((293.15 + rise) ** 4 - 293.15**4)
        return (is_on * (20 + time / 10) - radiated - 0.1 * rise) / 100

    def reached(time, rise, is_on):
        return rise[0] - (40 if is_on else 35)

    reached.terminal, times, rise = True, [0.0], 0.0
    for is_on in (True, False, True):
        found = solve_ivp(
            slope, (times[-1], 1e3), [rise], events=reached, args=(is_on,), rtol=1e-10, atol=1e-10
        )
        times, rise = [*times, found.t[-1]], found.y[0, -1]
    case = one_node(THERMOSTAT | {"off_above": "60 degC", "on_below": "55 degC"}, 300, reduce)
    case["boundaries"]["glow"] = {"on": "face", "kind": "radiation", "emissivity": 0.9, "ambient": "20 degC"}
    result = run(Case(case), {"h": "10 W/(m^2*K)", "power": {"table": [["0 s", "20 W"], ["300 s", "50 W"]]}})
    assert np.diff(switch_times(result), prepend=0) == pytest.approx(np.diff(times), rel=1e-3)
    assert result["provenance.method"] == ("reduced" if reduce else "full")


def on_a_board(control, **sections):
    """The sensor is on the cooled face, 10 K/W above the air; the other face is 15 K/W above it."""
    case = one_node(control, limits={"hot": {"on": "body", "max": "35 degC"}}, **sections)
    case["parameters"] |= {"power": "2 W", "h": "10 W/(m^2*K)", "set_point": "28 degC"}
    case["materials"]["stuff"] |= {"conductivity": "0.1 W/(m*K)", "density": "100 kg/m^3"}
    return case | {"probes": {"ntc": ["10 mm", "5 mm"]}, "mesh": {}}


@BOTH_WAYS
def test_the_settled_power_of_pi_is_the_budget_for_its_sensor(reduce):
    case = on_a_board(PI, end=4000, reduce=reduce)
    case["boundaries"]["glow"] = {"on": "face", "kind": "radiation", "emissivity": 0.9, "ambient": "20 degC"}
    case["controls"]["guard"]["integral_time"] = "100 s"
    steady = {key: value for key, value in case.items() if key != "time"}
    allowed = budget(
        Case(steady | {"controls": {}, "limits": {"ntc": {"on": "ntc", "max": "25 degC"}}}), "power"
    )
    for result in (run(Case(case)), run(Case(steady))):
        assert result["sources.body.power_W"] == pytest.approx(allowed.value, rel=3e-4)
        assert result["probes.ntc.temperature_degC"] == pytest.approx(25, abs=1e-3)
        assert 2 * result["controls.guard.output"] == pytest.approx(result["sources.body.power_W"])


@pytest.mark.parametrize(
    ("control", "watts", "verdict", "warning"),
    [
        (PI, 0.5, "pass", "may overshoot"),
        (PI | {"sensor_offset": "-1 K"}, 0.6, "pass", "may overshoot"),
        ({"kind": "pid", "target": "25 degC", "gain": "0.1 1/K"}, 1 / 3, "pass", "may overshoot"),
        (PI | {"target": "50 degC"}, 2.0, "fail", "cannot reach its target"),
        (PI | {"target": "15 degC"}, 0.0, "pass", "never gives any heat"),
        (THERMOSTAT, 0.5, "too close to call", "switches between full power and none"),
    ],
)
def test_a_steady_case_gives_the_power_that_holds_the_target(control, watts, verdict, warning):
    result = run(Case(on_a_board(control)))
    assert result["controls.guard.mean_power_W"] == pytest.approx(watts, abs=1e-5)
    assert result["max_degC"] == pytest.approx(20 + 15 * watts, abs=1e-3)
    assert result.verdict == verdict
    assert warning in " ".join(result.warnings)


@pytest.mark.parametrize("end", [None, 1500])
@pytest.mark.parametrize(("cut_off", "highest"), [(24, 24), (27, 25)])
def test_of_two_controls_on_one_heater_the_lower_governs(end, cut_off, highest):
    case = one_node(PI | {"integral_time": "100 s"}, end)
    case["controls"]["cut_off"] = {
        "kind": "thermostat",
        "sensor": "NTC",
        "acts_on": "Body",
        "hysteresis": "1 K",
    }
    case["controls"]["cut_off"]["off_above"] = f"{cut_off} degC"
    result = run(Case(case))
    assert result["peak_degC" if end else "max_degC"] == pytest.approx(highest, abs=0.003)


def test_the_default_mesh_resolves_a_thermostat_on_a_face():
    """A half-space warms by 2 q √(t/π) / effusivity, and the first switch comes after a thousandth of the run."""
    case = one_node(THERMOSTAT | {"acts_on": "pad", "on_below": "21 degC"}, 20, mesh={"estimate": False})
    case["materials"]["stuff"]["conductivity"] = "1 W/(m*K)"
    case["regions"]["body"], case["probes"]["ntc"][0] = {"material": "stuff"}, "10 mm"
    case["boundaries"] = {"pad": {"on": "face", "kind": "flux", "flux": "30 kW/m^2"}}
    case["time"]["initial"] = "20 degC"
    assert switch_times(run(Case(case)))[0] == pytest.approx(math.pi * (5 * 1000 / 60e3) ** 2, rel=0.02)


def test_a_controlled_flux_is_the_devices_and_starts_off():
    case = one_node(THERMOSTAT | {"acts_on": "pad"}, 60, limits={"rise": {"on": "body", "rise": "6 K"}})
    del case["regions"]["body"]["power"]
    case["boundaries"]["pad"] = {"on": "face", "kind": "flux", "power": "{power}"}
    result = run(Case(case))
    assert result["limits.rise.value"] == pytest.approx(5, abs=1e-3)
    assert result["controls.guard.mean_power_W"] == pytest.approx(20 * TAU * math.log(4 / 3) / 60, rel=1e-3)
    assert result.warnings == []


@pytest.mark.parametrize(
    ("control", "values", "message"),
    [
        (
            THERMOSTAT | {"sensor": "ntcc"},
            {},
            "controls.guard.sensor: unknown probe 'ntcc'; did you mean 'ntc'",
        ),
        (
            PI | {"acts_on": "air"},
            {},
            "controls.guard.acts_on: unknown source, heated region or flux boundary 'air'",
        ),
        (
            THERMOSTAT | {"on_below": "26 degC"},
            {},
            "wrong order: on_below .26 degC. must lie under off_above",
        ),
        (THERMOSTAT | {"on_below": "25 degC"}, {}, "would chatter without end"),
        (THERMOSTAT | {"on_below": "24.9999 degC"}, {}, "controls.guard chatters.*thresholds are too close"),
        (
            PI | {"gain": "1000 1/K", "integral_time": "10 ms", "sensor_lag": "1 s"},
            {},
            "chatters.*lower its gain",
        ),
        (PI | {"sampling_period": "1 ms"}, {}, "leave out sampling_period"),
        (PI, {"time.initial": "periodic"}, "the control changes the cycle"),
        (PI, {"power": "-1 W"}, "'body' cools"),
        (PI, {"power": {"on": "1000 kW", "duty_cycle": 1e-3, "period": "10 ms"}}, "each pulse"),
    ],
)
def test_a_bad_loop_names_its_cause(control, values, message):
    with pytest.raises(InputError, match=message):
        run(Case(one_node(control, 3000)), values)


@pytest.mark.parametrize("lower", [{"hysteresis": "2 K"}, {"on_below": "23 degC"}])
def test_a_budget_finds_the_set_point(lower):
    control = {"kind": "thermostat", "off_above": "26 degC", "sensor_offset": "-0.5 K", **lower}
    case = one_node(control, 100, limits={"hot": {"on": "body", "max": "25 degC"}})
    found = budget(Case(case), "controls.guard.off_above")
    assert (found.status, found.verdict) == ("found", "pass")
    assert found.value - 273.15 == pytest.approx(24.5, abs=0.02)


def test_a_budget_does_not_pass_over_a_power_that_fails_to_trip_the_thermostat():
    """At 20 W it cycles between 23 and 25 °C. At 5 W it stays just under 25 °C, which gives twice the dose."""

    def dose(watts):
        times = np.linspace(0, 1500, 3001)
        return np.trapezoid(4.0 ** (20 - watts * np.expm1(-times / TAU) - 43), times) / 60

    time = {"end": "1500 s", "frames": 1, "dose_cutoff": "0 degC"}
    case = one_node(THERMOSTAT, time=time, limits={"dose": {"on": "body", "cem43": f"{dose(4.8)} min"}})
    assert run(Case(case)).passed
    assert budget(Case(case), "power", between=("0 W", "40 W")).value == pytest.approx(4.8, rel=5e-3)


@pytest.mark.parametrize(
    ("parameter", "lowest", "highest"), [("ambient", 273.15 + 13, 273.15 + 31), ("h", None, 24)]
)
def test_a_budget_knows_that_more_cooling_lets_more_heat_through(parameter, lowest, highest):
    """The hot face is 5 K/W above the sensor, so 1.2 W are allowed. With still more cooling, the output is full."""
    case = on_a_board(PI) | {"limits": {"hot": {"on": "body", "max": "31 degC"}}}
    found = budget(Case(case), parameter)
    assert (found.lowest, found.value) == pytest.approx((lowest, highest), abs=0.01)


@pytest.mark.parametrize("offset", ["0 K", "-0.3 K"])
def test_a_budget_tries_a_sensor_that_reads_low(offset):
    found = budget(Case(on_a_board(PI | {"sensor_offset": offset})), "controls.guard.sensor_offset")
    assert found.status == "no_upper_bound"
    assert found.result["probes.ntc.temperature_degC"] == pytest.approx(30, abs=0.01)


def test_what_a_limit_heads_for_counts_on_the_control():
    """The run ends before the first switch. A slow plate then warms for hours, up to the mean of the cycles."""
    case = one_node(THERMOSTAT | {"on_below": "24.8 degC"}, 10)
    case["geometry"]["blocks"].append({"name": "plate", "x": ["-10 mm", "0 mm"], "y": ["0 mm", "10 mm"]})
    case["regions"]["plate"] = {"material": "stuff"}
    case["contacts"] = {"gap": {"between": ["plate", "body"], "resistance": "1 m^2*K/W"}}
    case["probes"]["ntc"][0] = "5 mm"
    case["limits"] = {name: {"on": name, "max": "30 degC"} for name in ("body", "plate")}
    result = run(Case(case))
    assert result["limits.body.heads_for"] == pytest.approx(25, abs=0.02)
    assert result["limits.plate.heads_for"] == pytest.approx(24.95, abs=0.05), "it may err upwards"
    assert "heads_for" not in run(Case(case), {"time.end": "100 s"})["limits"]["body"]


def test_what_a_limit_heads_for_counts_on_loads_that_change_after_many_cycles():
    """At ten times the power, a sensor's lag lets the node overshoot further."""
    case = one_node(THERMOSTAT | {"sensor_lag": "2 s"}, 100, limits={"hot": {"on": "body", "max": "26 degC"}})
    result = run(Case(case), {"power": {"table": [["5 h", "20 W"], ["5 h", "200 W"]]}})
    strong = run(Case(case), {"power": "200 W", "time.initial": "24 degC", "time.end": "300 s"})
    assert result["limits.hot.value"] < 25.5 < 27 < strong["peak_degC"]
    assert result["limits.hot.heads_for"] == pytest.approx(strong["peak_degC"], abs=0.3)


def test_what_a_limit_heads_for_counts_on_where_in_a_pulse_the_control_acts():
    control, power = THERMOSTAT | {"sensor_lag": "5 s"}, {"on": "100 W", "duty_cycle": 0.1, "period": "15 s"}
    case = Case(one_node(control, 100, limits={"hot": {"on": "body", "max": "30 degC"}}))
    short, long = (run(case, {"power": power, "time.end": end}) for end in ("60 s", "600 s"))
    assert long["peak_degC"] > short["peak_degC"] + 0.1
    assert short["limits.hot.heads_for"] > long["peak_degC"] - 0.02


def test_a_dose_still_grows_in_the_cold_part_of_a_cycle():
    time = {"end": "130 s", "dose_cutoff": "24 degC"}
    case = one_node(
        THERMOSTAT | {"on_below": "21 degC"}, time=time, limits={"dose": {"on": "body", "cem43": "1e-10 min"}}
    )
    assert "limits.dose is still rising" in run(Case(case)).warnings[0]


def test_a_fit_finds_a_sensor_that_reads_low(tmp_path):
    (tmp_path / "data.csv").write_text("power [W],ntc [degC]\n2,25.71\n3,25.69\n4,25.70\n")
    found = fit(Case(on_a_board(PI)), tmp_path / "data.csv", "controls.guard.sensor_offset")
    assert found.figures["estimates"]["controls.guard.sensor_offset"]["value"] == pytest.approx(
        -0.7, abs=1e-3
    )


def test_an_unstable_loop_is_named():
    """With an integral time under the sensor's lag, it swings."""
    result = run(Case(one_node(PI | {"gain": "1 1/K", "integral_time": "1 s", "sensor_lag": "5 s"}, 300)))
    assert "the loop is unstable" in result.warnings[0]


def test_few_samples_may_be_lucky():
    result = run(Case(one_node(THERMOSTAT | {"sampling_period": "29 s"}, 100)))
    assert result["peak_degC"] < 25.1
    assert "warms by 5 K between two samples" in result.warnings[0]


def test_the_history_has_each_output(tmp_path):
    run(Case(one_node(THERMOSTAT, 60)), out=tmp_path)
    header, *rows = csv.reader((tmp_path / "probes.csv").read_text().splitlines())
    times, *_, output = np.array(rows, dtype=float).T
    assert header[-1] == "guard output [1]"
    assert np.trapezoid(output, times) == pytest.approx(TAU * math.log(4 / 3), rel=1e-4)


def test_two_ranks_switch_together(spawn, tmp_path):
    case = write_case(tmp_path, one_node(THERMOSTAT, 100, limits={"hot": {"on": "body", "max": "26 degC"}}))
    figures = json.loads(spawn("run", case, "--json", "--no-picture", ranks=2).out)
    assert (figures["provenance"]["ranks"], figures["provenance"]["method"]) == (2, "reduced")
    assert figures["controls"]["guard"]["on_time_s"] == pytest.approx(TAU * math.log(17 / 15), rel=1e-3)


def test_a_sweep_of_the_set_point_is_reduced():
    runs = sweep(
        Case(one_node(THERMOSTAT, 60)), {"controls.guard.off_above": "24 degC:26 degC:9"}, jobs=1
    ).complete()
    rise = np.linspace(4, 6, 9)
    assert runs["peak_degC"] == pytest.approx(20 + rise, abs=1e-3)
    assert runs["controls.guard.mean_output"][4:] == pytest.approx(
        -TAU * np.log(1 - rise[4:] / RISE) / 60, rel=1e-3
    )


def test_a_report_samples_the_offset_of_the_sensor():
    """The limit is reached when the sensor is truly at 30 °C, and so when it reads 0.5 K low."""
    case = on_a_board(
        PI | {"target": "29.5 degC"}, uncertainty={"controls.guard.sensor_offset": ["-1 K", "1 K"]}
    )
    figures = report(Case(case), samples=64, jobs=1, max_unknowns=2000).figures
    assert figures["limits"]["hot"]["probability_exceeded"] == pytest.approx(0.25, abs=0.03)
