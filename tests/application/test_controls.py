"""Thermostats and PID controls, against closed forms and against the loop's own differential equations."""

import math

import numpy as np
import pytest
from cases import slab
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from somatherm import Case, run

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
