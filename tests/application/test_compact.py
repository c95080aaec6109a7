"""Compact models, against exact responses and against the full solver."""

import ctypes
import json
import shutil
import subprocess

import numpy as np
import pytest
import scipy.linalg
import tomli_w
from exact_cases import CAPACITY, K, flat, held, mm

import somatherm
from somatherm import Case, InputError, compact
from somatherm.reporting.compact.c_source import c_source

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wdouble-promotion"]
LOOP = """
#define THERMAL_DECLARATIONS_ONLY
#include "model.c"
void follow(int holds, const int *steps, const float *powers, float *temperatures, float *rises) {
    thermal_model model;
    thermal_reset(&model);
    for (int hold = 0; hold < holds; hold++) {
        for (int step = 0; step < steps[hold]; step++) thermal_step(&model, powers + hold * THERMAL_INPUTS);
        thermal_temperatures(&model, temperatures + hold * THERMAL_PLACES);
        thermal_rises(&model, rises + hold * THERMAL_PLACES);
    }
}
"""
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
AREA, LENGTH = 1e-4, 0.01
BAR = {"bar": (0, 10, 0, 10)}


def in_c(folder, figures, steps, powers, flags=("-O2",)):
    """The temperatures and rises at the end of each hold."""
    (folder / "loop.c").write_text(LOOP)
    command = ["cc", *STRICT, *flags, "-fPIC", "-c", "model.c", "loop.c"]
    subprocess.run(command, cwd=folder, check=True)
    subprocess.run(
        ["cc", "-shared", "-nostdlib", "model.o", "loop.o", "-o", "model.so"], cwd=folder, check=True
    )
    found = np.zeros((2, len(steps), len(figures["places"])), dtype=np.float32)
    arrays = np.array(steps, dtype=np.intc), np.array(powers, dtype=np.float32), *found
    ctypes.CDLL(str(folder / "model.so")).follow(
        len(steps), *(ctypes.c_void_p(a.ctypes.data) for a in arrays)
    )
    return found.astype(float)


def outputs_after(figures, seconds, powers):
    """From the matrices alone, at the end of each hold."""
    a, b, c, d, offset = (np.array(figures[key]) for key in ("A", "B", "C", "D", "offset_degC"))
    assert np.linalg.eigvals(a).real.max() < 0
    state, found = np.zeros(len(a)), []
    for span, power in zip(seconds, np.reshape(powers, (len(seconds), -1)), strict=True):
        steady = -np.linalg.solve(a, b @ power)
        state = steady + scipy.linalg.expm(a * span) @ (state - steady)
        found.append(offset + c @ state + d @ power)
    return np.array(found)


def place_after(figures, name, seconds, powers):
    return outputs_after(figures, seconds, powers)[:, figures["places"][name]["outputs"]].max(axis=1)


def steady(figures, name, *powers):
    return place_after(figures, name, [1e9], powers)[0]


def air(on, h, ambient=20):
    return {"on": on, "kind": "convection", "h": f"{h} W/(m^2*K)", "ambient": f"{ambient} degC"}


def heated_face(**sections):
    """One face of a bar is heated, and the other is held at 20 °C."""
    boundaries = {"heater": {"on": "left", "kind": "flux", "power": "0.05 W"}, "sink": held("right", 20)}
    return flat(BAR, boundaries | sections.pop("boundaries", {}), (0, 5), **sections)


def lump(boundaries, **region):
    """A block of 4 J/K at one temperature."""
    regions = {"bar": {"conductivity": "1e5 W/(m*K)", "power": "0.1 W"} | region}
    return flat(BAR, boundaries, (5, 5), regions=regions)


def write_load(path, seconds, powers):
    edges = np.repeat(np.append(0, np.cumsum(seconds)), 2)[1:-1]
    path.write_text("time [s],power [W]\n" + "\n".join(map("{},{}".format, edges, np.repeat(powers, 2))))
    return {"table": str(path)}


@needs_c
def test_the_c_model_of_the_implant_follows_the_full_solver_on_a_random_load(cli, tmp_path):
    figures = cli("compact", "implant", "--out", "out", "--json").json
    assert figures == json.loads((tmp_path / "out/model.json").read_text())
    assert len(figures["A"]) <= 10 and figures["inputs"] == ["electronics"] and figures["warnings"] == []
    assert list(figures["places"]) == ["skin", "muscle", "limits.rise", "limits.dose"]
    assert (tmp_path / "out/comparison.png").read_bytes().startswith(b"\x89PNG")

    random = np.random.default_rng(16)
    seconds, powers = random.integers(20, 600, 6), random.uniform(0, 0.3, 6)
    load = write_load(tmp_path / "load.csv", seconds, powers)
    values = {"regions.electronics.power": load, "duration": f"{seconds.sum()} s", "solver.reduce": False}
    document = somatherm.load_case("implant", values).document
    full = somatherm.Simulator().run(Case(document | {"limits": {}}), fields=False)
    assert full.figures["provenance"]["method"] == "full"
    temperatures, _ = in_c(tmp_path / "out", figures, [1] * seconds.sum(), np.repeat(powers, seconds))
    times, _, *probes = full.history.values()
    for number, (name, true) in enumerate(zip(("skin", "muscle"), probes, strict=True)):
        own = np.interp(times[1:], np.arange(1, seconds.sum() + 1), temperatures[:, number])
        error = np.abs(own - true[1:]).max()
        assert error < 0.02 * np.ptp(true) and error < figures["places"][name]["too_low_K"]
    peak, rise = full.figures["surfaces"]["module_surface"]["peak_degC"], np.ptp(temperatures[:, 2])
    assert temperatures[:, 2].max() == pytest.approx(peak, abs=0.02 * rise)


@pytest.fixture(scope="module")
def bar():
    return compact(Case(heated_face()), period="0.05 s", error="0.5 %").figures


def bar_impedance(times):
    rates = (np.arange(1, 4000, 2) * np.pi / 2) ** 2
    return LENGTH / K / AREA * (1 - np.exp(-np.outer(times, rates) * K / CAPACITY / LENGTH**2) @ (2 / rates))


def test_a_heated_face_follows_its_series_from_one_period_on_though_the_plain_mesh_is_coarse(bar):
    times = 0.05 * 2.0 ** np.arange(17)
    rises = place_after(bar, "p", np.diff(times, prepend=0), np.full(17, 0.05)) - 20
    assert bar["is_within_wanted"] and bar["inputs"] == ["heater"] and not np.any(bar["D"])
    assert rises == pytest.approx(0.05 * bar_impedance(times), abs=bar["worst_error_K"])
    assert steady(bar, "p", 1.0) == pytest.approx(20 + LENGTH / K / AREA, rel=1e-8)
    terms = bar["foster"]["heater"]
    foster = -np.expm1(-times[:, None] / terms["tau_s"]) @ terms["R_K_W"]
    assert min(terms["R_K_W"]) > 0 and foster == pytest.approx(bar_impedance(times), rel=0.01, abs=0.2)


def test_the_stated_error_holds_for_the_worst_load_and_a_miss_is_said(cli, tmp_path):
    (tmp_path / "bar.toml").write_text(tomli_w.dumps(heated_face()))
    done = cli("compact", "bar.toml", "--states", 2, "--check")
    assert done.status == 3 and "misses the wanted 1 %" in done.out and "allow more than 2 states" in done.err
    figures = json.loads((tmp_path / "results/bar-compact/model.json").read_text())
    a, b, c = (np.array(figures[key]) for key in "ABC")
    times = np.arange(1.0, 6000)
    own = np.expm1(np.outer(times, a.diagonal())) @ (c[0] * b[:, 0] / a.diagonal())
    too_low = 0.05 * np.diff(bar_impedance(times) - own, prepend=0).clip(0, None).sum()
    assert too_low < figures["places"]["p"]["too_low_K"] < 1.1 * too_low


@pytest.fixture(scope="module")
def two_nodes():
    """The ladder whose impedance has R = 2 and 8 K/W, and τ = 5 and 200 s."""
    first = 1 / (2 / 5 + 8 / 200)
    between = 1 / (first**2 * (2 / 5**2 + 8 / 200**2))
    second = 5 * 200 / (first * between * (10 - between))
    regions = {
        name: {"conductivity": "1e6 W/(m*K)", "specific_heat": f"{capacity * 1e3} J/(kg*K)"}
        for name, capacity in (("chip", first), ("case", second))
    }
    regions["chip"]["power"] = "1 W"
    contacts = {"glue": {"between": ["chip", "case"], "resistance": f"{between * AREA} m^2*K/W"}}
    blocks, cooling = (
        {"chip": (0, 10, 0, 10), "case": (10, 20, 0, 10)},
        air("right", 1 / (10 - between) / AREA),
    )
    return Case(flat(blocks, {"air": cooling}, (5, 5), regions=regions, contacts=contacts))


def test_two_nodes_give_two_states_and_their_foster_terms(two_nodes):
    figures = compact(two_nodes).figures
    terms = figures["foster"]["chip"]
    assert terms["R_K_W"] == pytest.approx([2, 8], rel=1e-4) and terms["tau_s"] == pytest.approx(
        [5, 200], rel=1e-4
    )
    assert figures["states"] == 2
    pulses = place_after(figures, "p", [12, 48] * 60, [1, 0] * 60)
    assert pulses.max() - 20 == pytest.approx(3.616093, rel=1e-4)


@needs_c
@pytest.mark.parametrize("flags", [["-O0"], ["-O3", "-ffast-math"]])
def test_single_precision_holds_for_a_period_far_below_the_time_constants(two_nodes, tmp_path, flags):
    figures = compact(two_nodes, period="50 us").figures
    (tmp_path / "model.c").write_text(c_source(figures))
    seconds, powers = np.array([5, 400, 20]), [1.0, 1.0, 0.0]
    rises = in_c(tmp_path, figures, seconds * 20_000, powers, flags)[1]
    assert rises + 20 == pytest.approx(outputs_after(figures, seconds, powers), abs=1e-5)


@pytest.fixture(scope="module")
def two_sources():
    blocks = {"one": (0, 4, 0, 5), "middle": (4, 16, 0, 5), "other": (16, 20, 0, 5)}
    return flat(
        blocks,
        {"air": air("top", 100)},
        (10, 2),
        regions={"one": {"power": "0.02 W"}, "middle": {"metabolic_heat": "2000 W/m^3"}},
        sources={"lamp": {"on": "other", "power_density": "1.5e5 W/m^3"}},
        limits={"all": {"on": ["one", "middle", "other"], "max": "40 degC"}},
    )


@needs_c
def test_a_limit_follows_its_hot_spot_from_source_to_source(two_sources, tmp_path):
    figures = compact(Case(two_sources), period="5 s").figures
    assert figures["inputs"] == ["one", "lamp"] and figures["full_power_W"] == pytest.approx([0.02, 0.03])
    assert figures["is_within_wanted"] and figures["outputs"][:3] == ["p", "limits.all[1]", "limits.all[2]"]
    simulator = somatherm.Simulator()
    for one, lamp in ((0, 0), (0.02, 0), (0, 0.03), (0.02, 0.03)):
        values = {"regions.one.power": f"{one} W", "sources.lamp.power_density": f"{lamp / 2e-7} W/m^3"}
        true = simulator.run(Case(two_sources).with_values(values), fields=False).figures["max_degC"]
        assert steady(figures, "limits.all", one, lamp) == pytest.approx(true, abs=2e-3)

    seconds, powers = np.array([300, 100, 50, 200]), np.array([[0.02, 0], [0, 0.03], [0, 0], [0.01, 0.01]])
    loads = {
        "regions": two_sources["regions"]
        | {"one": {"power": write_load(tmp_path / "a.csv", seconds, powers[:, 0])}},
        "sources": {"lamp": {"on": "other", "power": write_load(tmp_path / "b.csv", seconds, powers[:, 1])}},
    }
    times, highest, _ = simulator.run(Case(two_sources | loads | {"time": {"end": "650 s"}})).history.values()
    (tmp_path / "model.c").write_text(c_source(figures))
    own = in_c(tmp_path, figures, seconds // 5, powers)[0][:, 1]
    assert own == pytest.approx(place_after(figures, "limits.all", seconds, powers), abs=1e-4)
    assert own == pytest.approx(np.interp(np.cumsum(seconds), times, highest), abs=figures["worst_error_K"])


def test_fewer_states_than_the_steady_gains_need_are_refused(two_sources):
    with pytest.raises(InputError, match="too few to give the steady rises of 2 inputs"):
        compact(Case(two_sources), states=1, error="20 %", period="60 s")


def test_the_outer_face_of_a_heated_coating_follows_at_once():
    document = heated_face(
        coatings={"film": {"on": "left", "resistance": "2e-3 m^2*K/W"}},
        limits={"face": {"on": "left", "max": "50 degC"}},
    )
    figures = compact(Case(document), period="10 s").figures
    assert figures["outputs"] == ["p", "limits.face"] and figures["is_within_wanted"]
    assert np.ravel(figures["D"]) == pytest.approx([0, 2e-3 / AREA], abs=1e-6)
    assert steady(figures, "limits.face", 1.0) == pytest.approx(20 + (2e-3 + LENGTH / K) / AREA)


def test_power_is_that_of_the_whole_body_and_a_peak_between_nodes_counts():
    document = flat(
        BAR,
        {"side": held("right", 20)},
        symmetry="axisymmetric",
        regions={"bar": {"power_density": {"on": "1e6 W/m^3", "duty_cycle": 0.1, "period": "1 ms"}}},
        time={"end": "100 s"},
    )
    figures = compact(Case(document), period="10 s").figures
    assert figures["full_power_W"] == pytest.approx([1e5 * np.pi * LENGTH**3])
    assert steady(figures, "sources.bar", 1.0) == pytest.approx(20 + 1 / (4 * np.pi * K * LENGTH))
    document = flat(
        BAR, {"cold": held("left", 20), "warm": held("right", 23)}, regions={"bar": {"power": "0.1 W"}}
    )
    bulge = 1e5 * LENGTH**2 / (2 * K)
    peak = 20 + (3 + bulge) ** 2 / (4 * bulge)
    assert steady(compact(Case(document), period="10 s").figures, "sources.bar", 0.1) == pytest.approx(peak)


def test_what_is_no_input_is_in_the_offset_and_is_named():
    boundaries = {
        "room": air("right", 100)
        | {"ambient": {"on": "30 degC", "off": "10 degC", "duty_cycle": 0.5, "period": "1 h"}},
        "sun": {"on": "top", "kind": "flux", "power": "0.02 W", "device": False},
        "fan": air("left", 100, ambient=10) | {"device": True},
    }
    document = lump(boundaries, power="0 W") | {"time": {"end": "1 h", "initial": "50 degC"}}
    figures = compact(Case(document)).figures
    assert figures["inputs"] == ["bar"] and figures["states"] == 1
    assert figures["offset_degC"] + figures["baseline_degC"] == pytest.approx([21, 32], abs=1e-3)
    for named in (
        "boundaries.room.ambient follows time",
        "boundaries.fan",
        "time.initial",
        "bar is never on",
    ):
        assert named in " ".join(figures["warnings"])


def test_controls_and_the_start_are_left_out_and_a_late_burst_gives_the_full_power():
    burst = {"on": "0.1 W", "duty_cycle": 0.5, "period": "10 s", "start": "33 s", "count": 2}
    guard = {
        "kind": "thermostat",
        "sensor": "p",
        "acts_on": "bar",
        "off_above": "22 degC",
        "on_below": "21 degC",
    }
    document = lump({"air": air("right", 100)}, power=burst) | {
        "time": {"end": "1 h"},
        "controls": {"guard": guard},
    }
    figures = compact(Case(document)).figures
    assert figures["is_within_wanted"] and figures["full_power_W"] == pytest.approx([0.1])
    assert steady(figures, "p", 0.1) == pytest.approx(30, abs=1e-3)
    assert "controls.guard is left out" in figures["warnings"][0]


def test_a_rise_counts_as_its_limit_does():
    limits = {
        "own": {"on": "bar", "rise": "9 K", "baseline": "18 degC"},
        "iso": {"on": "bar", "standard": "ISO 14708-1"},
    }
    document = lump({"air": air("right", 100) | {"ambient": "38.5 degC"}}) | {"limits": limits}
    figures = compact(Case(document)).figures
    baselines = dict(zip(figures["outputs"], figures["baseline_degC"], strict=True))
    assert (baselines["limits.own"], baselines["limits.iso"]) == pytest.approx((18, 37))


def test_pulses_within_a_sampling_period_are_named():
    power = {"on": "2 W", "duty_cycle": 0.05, "period": "1 s"}
    figures = compact(
        Case(lump({"air": air("right", 100)})), {"regions.bar.power": power, "time.end": "9 s"}
    ).figures
    assert figures["full_power_W"] == pytest.approx([0.1])
    assert "misses their ripple" in figures["warnings"][0]


def test_a_tabled_specific_heat_counts_with_its_mean():
    table = {"table": [["20 degC", "2000 J/(kg*K)"], ["30 degC", "6000 J/(kg*K)"]]}
    figures = compact(Case(lump({"air": air("right", 100)}, specific_heat=table)), period="10 s").figures
    assert figures["foster"]["bar"]["tau_s"] == pytest.approx([400], rel=1e-3)
    assert figures["linearised_at_W"] and not figures["is_within_wanted"]


def test_a_radiating_body_is_exact_where_it_is_linearised_and_its_error_is_stated(tmp_path):
    def exact(power):
        return (293.15**4 + power / (5.670374419e-8 * AREA)) ** 0.25 - 273.15

    glow = {"on": "right", "kind": "radiation", "emissivity": 1, "ambient": "20 degC"}
    made = compact(Case(lump({"glow": glow})), at="80 %", period="60 s", out=tmp_path)
    figures, powers = made.figures, np.linspace(0, 0.1, 101)
    errors = [steady(figures, "p", power) for power in powers] - exact(powers)
    assert figures["linearised_at_W"] == pytest.approx([0.08]) and errors[[0, 80]] == pytest.approx(
        0, abs=1e-3
    )
    assert figures["places"]["p"]["too_low_K"] == pytest.approx(-errors.min(), rel=0.01)
    assert figures["places"]["p"]["too_high_K"] == pytest.approx(errors.max(), rel=0.02)
    for each in figures["over_power"]:
        assert each["full_degC"] == pytest.approx(exact(np.array(each["power_W"])), abs=1e-3)
    assert not figures["is_within_wanted"] and "the case is not linear" in figures["warnings"][-1]


def test_a_steady_flow_is_followed_and_one_that_changes_is_refused():
    ends = {"inlet": {"side": "x_min"}, "outlet": {"side": "x_max"}}
    document = flat(
        {"water": (0, 20, 0, 1)},
        {},
        (19, 0.5),
        surfaces=ends,
        regions={"water": {"viscosity": "1e-3 Pa*s"}},
        flow={"on": "water", "flow_rate": "1e-8 m^3/s", "inlet_temperature": "20 degC"},
    )
    document["boundaries"] = {"heater": {"on": "patch", "kind": "flux", "power": "0.1 W"}}
    document["geometry"]["surfaces"]["patch"] = {"side": "y_max"}
    figures = compact(Case(document)).figures
    true = somatherm.Simulator().run(Case(document), fields=False).figures["probes"]["p"]["temperature_degC"]
    assert figures["is_within_wanted"] and steady(figures, "p", 0.1) == pytest.approx(true, abs=0.01)
    document["flow"]["flow_rate"] = {"table": [["0 s", "1e-8 m^3/s"], ["9 s", "2e-8 m^3/s"]]}
    with pytest.raises(InputError, match="flow_rate follows time"):
        compact(Case(document | {"time": {"end": "9 s"}}))


@needs_c
def test_a_relaxation_time_rings_as_the_telegraph_equation_does(tmp_path):
    regions = {"bar": {"power": "0.1 W", "relaxation_time": "300 s"}}
    figures = compact(
        Case(flat(BAR, {"sink": held("right", 20)}, (0, 5), regions=regions)), period="20 s"
    ).figures
    times, waves = 20.0 * np.arange(1, 120), np.arange(1, 400, 2) * np.pi / 2
    rates = (waves / LENGTH) ** 2 * K / CAPACITY
    roots = (-1 + np.array([[1], [-1]]) * np.sqrt(1 - 4 * 300 * rates + 0j)) / 600
    residues = (1 + 300 * roots) / (roots * (600 * roots + 1))
    modes = 1 / rates + (residues * np.exp(roots * times[:, None, None])).sum(axis=1).real
    exact = modes @ (1e5 / CAPACITY * 2 * np.sin(waves) / waves)
    (tmp_path / "model.c").write_text(c_source(figures))
    rises = in_c(tmp_path, figures, [1] * len(times), [0.1] * len(times))[1][:, 0]
    assert exact.max() > 1.1 * exact[-1] and rises == pytest.approx(exact, abs=figures["worst_error_K"])
    assert np.abs(rises - exact).max() < 0.03 * exact[-1]


@needs_c
@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_never_become_code(tmp_path):
    names = [
        'a"b */ int x; /*',
        "back\\",
        "what??/",
        "two\nlines\r#error",
        "Ærø 温度 $period ${x}",
        "_\x00\u202e",
    ]
    document = lump({"air": air("right", 100)}) | {"title": "*/ #include <none> ??/\n\\"}
    document["probes"] = {name: mm(5, 5) for name in names}
    document["sources"] = {name: {"on": "bar", "power": "0 W"} for name in names[:2]}
    figures = compact(Case(document), out=tmp_path).figures
    assert json.loads((tmp_path / "model.json").read_text())["outputs"] == names
    assert in_c(tmp_path, figures, [10_000], [[0.1, 0, 0]])[0] == pytest.approx(30, abs=1e-3)
    plain = c_source(figures | {"title": "", "inputs": "abc", "warnings": []})
    assert (tmp_path / "model.c").read_text(encoding="ascii").partition("*/")[2] == plain.partition("*/")[2]


def test_a_file_of_the_users_is_not_overwritten(cli, tmp_path):
    (tmp_path / "lump.toml").write_text(tomli_w.dumps(lump({"air": air("right", 100)})))
    command = "compact", "lump.toml", "--out", "out", "--set"
    assert cli(*command, "regions.bar.power=2W").status == 0
    assert cli(*command, "regions.bar.power=3W", "--json").json["full_power_W"] == [3]
    (tmp_path / "out/model.c").write_text("mine")
    done = cli(*command, "regions.bar.power=2W")
    assert done.status == 2 and "model.c" in done.err and (tmp_path / "out/model.c").read_text() == "mine"


@pytest.mark.parametrize(
    ("document", "arguments", "message"),
    [
        (lump({}), {}, "a stable model needs a steady state, but heat has no way to leave"),
        (flat(BAR, {"sink": held("right", 20)}), {}, "needs a power as its input"),
        (
            lump({"air": air("right", 100)}, latent_heat="200 kJ/kg", melting="25 degC"),
            {},
            "cannot hold a phase change",
        ),
        (heated_face(), {"period": "1"}, "--period: .* has no unit"),
        (heated_face(), {"period": "0 s"}, "--period must be from"),
        (heated_face(), {"error": "2"}, "--error must be from"),
        (heated_face(), {"at": "1 W"}, "--at: .* is not a share"),
        (heated_face(), {"states": 0}, "--states must be"),
        (heated_face(materials={"solid": {"conductivity": "1 W/(m*K)"}}), {}, "needs a density"),
    ],
)
def test_what_cannot_be_modelled_is_refused(document, arguments, message):
    with pytest.raises(InputError, match=message):
        compact(Case(document), **arguments)
