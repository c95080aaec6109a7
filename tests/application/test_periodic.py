"""`time.initial = "periodic"`, against exact settled cycles."""

import numpy as np
import pytest
from cases import slab
from exact_slab import BOTH_WAYS, exact_face, heated_slab, pulses
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from somatherm import Case, InputError, run

ROOM = 293.15


def duty(on, share, period, **more):
    return {"on": on, "duty_cycle": share, "period": f"{period} s", **more}


def settled_slab(power, end, reduce=True):
    case = heated_slab(power, end, reduce)
    case["time"]["initial"] = "periodic"
    return case


def lump(power, end, boundary, reduce=True, **sections):
    """100 J/K at one temperature, with a face of 0.01 m²."""
    case = slab(
        boundaries={"air": {"on": "face", **boundary}},
        time={"end": f"{end} s", "initial": "periodic", "frames": 1},
        solver={"reduce": reduce},
        mesh={"estimate": False, "adapt": False},
        **sections,
    )
    case["parameters"], case["limits"] = {"thickness": "10 mm"}, {}
    case["mesh"]["refinement"] = 0.25
    case["materials"]["stuff"]["conductivity"] = "1e5 W/(m*K)"
    case["regions"]["body"]["power"] = power
    return case


def settled_peak(warming, period):
    """In °C, of dT/dt = warming(time, T), by shooting."""

    def cycle(start):
        return solve_ivp(warming, (0, period), [start], rtol=1e-10, atol=1e-10, max_step=period / 40).y[0]

    return cycle(brentq(lambda start: cycle(start)[-1] - start, 280, 400, xtol=1e-5)).max() - 273.15


@BOTH_WAYS
def test_two_foster_terms(reduce):
    """R = (2, 8) K/W and τ = (5, 200) s, built as the ladder that has the same impedance."""
    (r1, r2), (t1, t2) = (2, 8), (5, 200)
    first = t1 * t2 / (r1 * t2 + r2 * t1)
    between = (r1 * t2 + r2 * t1) / (t1 + t2 - first * (r1 + r2))
    out = r1 + r2 - between
    second = t1 * t2 / (first * between * out)
    case = lump(
        duty("1 W", 0.2, 60),
        60,
        {"kind": "convection", "h": f"{100 / out} W/m^2K", "ambient": "20 degC"},
        reduce,
    )
    case["geometry"]["blocks"].append({"name": "sink", "x": ["10 mm", "20 mm"], "y": ["0 mm", "10 mm"]})
    case["regions"]["body"]["density"] = f"{10 * first} kg/m^3"
    case["regions"]["sink"] = {"material": "stuff", "density": f"{10 * second} kg/m^3"}
    case["contacts"] = {"joint": {"between": ["body", "sink"], "resistance": f"{between / 100} m^2*K/W"}}
    result = run(Case(case))
    assert result["peak_degC"] == pytest.approx(20 + 3.616093, abs=0.003)
    assert result["provenance.method"] == ("reduced" if reduce else "full")
    assert result["time.period_s"] == 60
    assert not result.warnings


@pytest.mark.parametrize(("period", "reduce"), [(100, True), (0.01, True), (0.01, False)])
def test_the_peak_and_the_dose_are_those_of_a_long_run(period, reduce):
    """The slab needs 500 s to move, so a short cycle hardly changes however far it is from settled."""
    result = run(Case(settled_slab(duty("1.5 W", 0.25, period), period, reduce)))
    steps, cycles = 400, 80
    # What a mean of 0.375 W has left to rise is added, which settles the cycle within a few periods.
    face = exact_face(pulses(1.5, 0.25, cycles, steps) - 0.375, period / steps)[-steps:]
    face += exact_face(np.full(1, 0.375), 1e5)[0] - face.mean()
    assert result["limits.hot.value"] == pytest.approx(face.max(), abs=0.005)
    rates = np.where(face >= 43, 2.0, 4.0) ** (face - 43)
    assert result["limits.dose.value"] == pytest.approx(period / 60 * rates.mean(), rel=0.01)
    assert result["time.initial_error_K"] < 0.01
    assert "heads_for" not in result.figures["limits"]["hot"]


@BOTH_WAYS
def test_radiation_settles_away_from_the_mean_powers_state(reduce):
    glow = {"kind": "radiation", "emissivity": 0.9, "ambient": "20 degC"}
    result = run(Case(lump(duty("10 W", 0.25, 1600), 1600, glow, reduce)), {"time.tolerance": "0.0005 K"})
    exact = settled_peak(lambda t, T: (10 * (t < 400) - 0.9 * 5.670374e-10 * (T**4 - ROOM**4)) / 100, 1600)
    assert result["peak_degC"] == pytest.approx(exact, abs=0.01)


def test_a_fan_with_its_own_period_and_phase():
    fan = duty("200 W/m^2K", 0.5, 40, off="10 W/m^2K", start="10 s")
    result = run(
        Case(lump(duty("20 W", 0.25, 60), 120, {"kind": "convection", "h": fan, "ambient": "20 degC"}))
    )
    exact = settled_peak(
        lambda t, T: (20 * (t % 60 < 15) - (2 if (t - 10) % 40 < 20 else 0.1) * (T - ROOM)) / 100, 120
    )
    assert result["time.period_s"] == 120
    assert result["peak_degC"] == pytest.approx(exact, abs=0.005)


def test_a_perfusion_that_follows_temperature():
    case = lump(duty("20 W", 0.2, 200), 200, {"kind": "convection", "h": "10 W/m^2K", "ambient": "37 degC"})
    case["blood"] = {"density": "1000 kg/m^3", "specific_heat": "1000 J/(kg*K)"}
    case["regions"]["body"]["perfusion"] = {"table": [["37 degC", "0 1/s"], ["57 degC", "0.01 1/s"]]}
    exact = settled_peak(
        lambda t, T: 0.2 * (t < 40) - (0.001 + np.interp(T, [310.15, 330.15], [0, 0.01])) * (T - 310.15), 200
    )
    assert run(Case(case))["peak_degC"] == pytest.approx(exact, abs=0.01)


def test_a_buffer_that_melts_and_freezes_in_each_cycle():
    """It starts each cycle partly molten, where its temperature hardly tells its heat."""
    case = lump(duty("10 W", 0.2, 600), 600, {"kind": "convection", "h": "10 W/m^2K", "ambient": "20 degC"})
    case["regions"]["body"] |= {"latent_heat": "20 kJ/kg", "melting": ["39 degC", "40 degC"]}
    contents, temperatures = [0, 312.15, 333.15, 1000], [0, 312.15, 313.15, 980]
    top = settled_peak(
        lambda t, H: (10 * (t < 120) - 0.1 * (np.interp(H, contents, temperatures) - ROOM)) / 100, 600
    )
    assert run(Case(case))["peak_degC"] == pytest.approx(top - 20, abs=0.01)


@BOTH_WAYS
def test_a_fixed_temperature_that_saws_repeats_itself(reduce):
    saw = {"table": [["0 s", "20 degC"], ["10 s", "24 degC"]], "period": "10 s"}
    case = lump("0 W", 10, {"kind": "temperature", "temperature": saw}, reduce)
    result = run(Case(case), {"materials.stuff.conductivity": "1 W/(m*K)"})
    assert result["time.stored_J"] == pytest.approx(0, abs=0.3)


def test_a_rise_counts_from_the_device_off():
    case = settled_slab(duty("1.5 W", 0.25, 100), 100)
    case["limits"] = {"hot": {"on": "face", "max": "60 degC"}, "warm": {"on": "face", "rise": "10 K"}}
    result = run(Case(case))
    assert result["limits.warm.value"] == pytest.approx(result["limits.hot.value"] - 37, abs=1e-4)


def test_what_does_not_repeat_comes_on_top_and_is_named():
    case = settled_slab("0.4 W", 20)
    case["sources"] = {"extra": {"on": "body", "power": duty("8 W", 0.5, 10, count=100)}}
    result = run(Case(case))
    gained = sum(5 * (1 - np.exp(-0.01)) * 20 * np.exp(-0.002 * late) for late in (5, 15))
    assert result["surfaces.face.mean_degC"] == pytest.approx(
        exact_face(np.full(1, 0.4), 1e5)[0] + gained, abs=0.01
    )
    assert result["limits.hot.heads_for"] > 80
    assert sum("nothing repeats" in each or "no part of the settled" in each for each in result.warnings) == 2


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"time.end": "50 s"}, "could miss the cycle's peak"),
        ({"perfusion": "0 1/s"}, "periodic.*heat has no way to leave"),
        ({"regions.body.power": duty("1 W", 0.5, 31.41593)}, "no common multiple"),
        ({"regions.body.power": duty("1 W", 0.5, 50, start="60 s")}, "only sets its phase"),
        ({"regions.body.relaxation_time": "1 s"}, "relaxation time"),
        ({"regions.body.initial": "40 degC"}, "forgotten its start"),
        ({"time.initial": "cyclic"}, '"periodic" for the settled cycle'),
    ],
)
def test_refusals(values, message):
    with pytest.raises(InputError, match=message):
        run(Case(settled_slab(duty("1 W", 0.25, 100), 100)), values)
