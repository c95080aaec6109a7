"""Small cases that invite a wrong verdict on the unsafe side, each run as it stands."""

import json
import tomllib
from math import log2, pi, sqrt
from pathlib import Path

import pytest

from somatherm import Case, InputError, budget, report, run

FOLDER = Path(__file__).parents[1] / "faults" / "verdicts"
# Of the rise; and so also of a power's budget, since the rise is proportional to the power.
SHARE = 0.02


def path(name):
    return FOLDER / f"{name}.toml"


def document(name):
    return tomllib.loads(path(name).read_text(encoding="utf-8"))


def risen(by, start=37.0):
    return pytest.approx(start + by, abs=SHARE * by)


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def test_potting_does_not_short_a_contact_which_equals_its_pad_drawn_as_a_block():
    drawn = document("contact-rim")
    pad = drawn.pop("contacts")["pad"]
    blocks = drawn["geometry"]["blocks"]
    blocks[-1]["y"] = ["5.2 mm", "7.2 mm"]
    blocks.append({"name": "pad", "x": ["0 mm", "5 mm"], "y": ["5 mm", "5.2 mm"]})
    drawn["regions"]["pad"] = {"conductivity": pad["conductivity"]}
    rise = run(Case(drawn | {"mesh": {"refinement": 2}}))["limits.chip.value"] - 37
    assert 37 + rise == risen(18.5)

    limit = run(path("contact-rim"))["limits"]["chip"]
    assert limit["value"] == risen(rise)
    assert limit["verdict"] == "fail"
    assert budget(path("contact-rim"), "power").value == pytest.approx(6 / rise, rel=SHARE)


def test_potting_that_conducts_nothing_leaves_the_whole_resistance_of_the_pad():
    case = document("contact-rim")
    case["regions"]["pot"] = {"conductivity": "1e-9 W/(m*K)"}
    # P t / (k A) across the pad. The metals add less than P L / (k A) would under the chip alone.
    across_pad, in_metals = 0.2e-3 / (0.2 * 5e-5), (5e-3 / 200 + 2e-3 / 380) / 5e-5
    assert 0 < run(Case(case))["limits.chip.value"] - 37 - across_pad < in_metals


def test_a_heating_flux_counts_as_the_device_for_a_rise():
    resistance = 0.01 / (0.5 * 1e-4)  # L / (k A)
    result = run(path("rise-flux-heater"))
    assert result["limits.iso.value"] == risen(0.1 * resistance, start=0)
    assert result["limits.iso.verdict"] == "fail"
    assert warns(result, "device")
    assert budget(path("rise-flux-heater"), "power").value == pytest.approx(2 / resistance, rel=SHARE)


def test_the_rise_of_a_painted_face_is_that_of_the_bare_one():
    # The paint's resistance is a two-thousandth of the air's.
    bare = document("rise-coated")
    del bare["coatings"]
    rise = run(Case(bare))["limits.m.value"]
    assert rise == risen(12.2, start=0)

    limit = run(path("rise-coated"))["limits"]["m"]
    assert limit["value"] == risen(rise, start=0)
    assert limit["verdict"] == "fail"


def test_the_dose_at_a_probe_is_that_of_its_temperature():
    # Ten minutes at T >= 43 °C are 10 * 2^(T - 43) min, so 998 min stand for 49.64 °C and the allowed
    # 40 min for 45 °C. Metabolism alone holds the muscle 0.39 K above the blood.
    result = run(path("dose-on-probe"))
    temperature, limit = result["probes.nerve.temperature_degC"], result["limits"]["nerve"]
    assert limit["value"] == pytest.approx(10 * 2 ** (temperature - 43), rel=1e-6)
    assert 43 + log2(limit["value"] / 10) == risen(12.25, start=37.39)
    assert limit["verdict"] == "fail"
    found = budget(path("dose-on-probe"), "power")
    assert found.value == pytest.approx(0.9 * (45 - 37.39) / 12.25, rel=SHARE)


def test_the_dose_on_a_coated_face_is_that_of_its_outer_side():
    rise = 200 * (0.01 / 0.5 + 0.02)  # q (L / k + R): 45 °C, and so 240 min in an hour
    limits = run(path("dose-coated"))["limits"]
    assert limits["m"]["value"] == risen(rise)
    assert 43 + log2(limits["d"]["value"] / 60) == risen(rise)
    assert limits["d"]["verdict"] == "fail"


@pytest.mark.parametrize("upside_down", [False, True])
def test_a_limit_on_a_contact_reads_its_hotter_side(upside_down):
    case = document("limit-on-contact-face")
    if upside_down:
        device, tissue = case["geometry"]["blocks"]
        device["y"], tissue["y"] = ["0 mm", "2 mm"], ["2 mm", "12 mm"]
        case["boundaries"]["a"]["on"] = "top"
    limit = run(Case(case))["limits"]["f"]
    assert limit["value"] == risen(100 * (0.01 / 0.5 + 0.05))  # q (L / k + R)
    assert limit["verdict"] == "fail"


def test_a_minute_of_warming_does_not_pass_for_eight_hours(cli):
    done = cli("run", path("short-run-8h"), "--check", "--json")
    figures = json.loads(done.out)
    limit = figures["limits"]["s"]
    assert done.status == 3
    assert limit["value"] < limit["allowed"]
    assert not limit["passed"]
    assert limit["verdict"] != "pass"
    assert limit["heads_for"] == risen(0.2 * 0.01 / (2 * 0.5 * 1e-4))  # P L / (2 k A)
    assert any("heads for" in warning for warning in figures["warnings"])


def half_space_rise(flux, time, conductivity, capacity):
    """At the face of a half-space under a constant flux."""
    return 2 * flux * sqrt(time / (pi * conductivity * capacity))


def test_a_short_pulse_heats_the_face_as_on_a_half_space():
    # The air takes a three-hundredth of the flux.
    limit = run(path("short-pulse"))["limits"]["s"]
    assert limit["value"] == risen(half_space_rise(6e4, 0.1, 0.52, 1079 * 3540))
    assert limit["verdict"] == "fail"


def disc_resistance(radius, conductivity):
    """At the centre of an evenly heated disc on a half-space."""
    return 1 / (pi * radius * conductivity)


def test_a_tiny_spot_is_as_hot_as_a_disc_on_a_half_space():
    resistance = disc_resistance(1e-5, 0.5)
    limit = run(path("unresolved-spot"))["limits"]["m"]
    assert limit["value"] == risen(1e-4 * resistance)
    assert limit["verdict"] == "fail"
    found = budget(path("unresolved-spot"), "boundaries.f.power")
    assert found.value == pytest.approx(6 / resistance, rel=SHARE)


def test_strong_perfusion_gives_the_rise_of_a_perfused_half_space():
    rise = 2000 / sqrt(0.52 * 0.06 * 1050 * 3617)  # q / sqrt(k w rho c), with the blood's rho c
    assert run(path("perfusion-layer"))["max_degC"] == risen(rise)


def test_a_tenth_of_a_millisecond_heats_the_face_as_on_a_half_space():
    limit = run(path("pass-on-diverging-bar"))["limits"]["m"]
    assert limit["value"] == risen(half_space_rise(1253314.137, 1e-4, 0.5, 4e6))
    assert limit["verdict"] == "fail"


def test_a_report_on_too_few_unknowns_does_not_pass_what_is_4_K_too_hot():
    figures = report(path("pass-on-diverging-bar"), max_unknowns=20_000, jobs=1).figures
    assert figures["verdict"] in ("fail", "too close to call")


def test_a_budget_from_zero_power_allows_for_the_error_at_the_budget():
    # In 95 % of the samples the core is below 37.09 °C.
    exact = (43 - 37.09) / disc_resistance(5e-5, 0.5)
    figures = report(path("budget95-from-zero"), samples=64, jobs=1).figures
    # Below: the search stops within 2 %, and keeps a numerical error of up to 3 % in hand.
    # Above: one sample in 64 is 0.003 K of the core, and the bottom, 50 mm away, takes 0.02 % off the rise.
    assert 0.95 * exact <= figures["budget"]["for_95_percent"]["value"] <= 1.001 * exact


def test_a_budget_gives_both_edges_of_the_passing_range():
    # 500 W/m² part between the air, 0.05 m²K/W, and the contact with the tissue, R + 0.02 m²K/W. The tissue
    # rises by 0.5 / (R + 0.07) <= 4.5 K, and the chip by 25 (R + 0.02) / (R + 0.07) <= 18 K.
    found = budget(path("budget-hides-lower-edge"), "R")
    assert found.lowest == pytest.approx(0.5 / 4.5 - 0.07, rel=SHARE)
    assert found.value == pytest.approx(0.76 / 7, rel=SHARE)
    assert "0.041" in found.message
    assert "0.108" in found.message


def test_a_sealed_can_loses_heat_from_its_outside_alone():
    limit = run(path("cavity-cooled"))["limits"]["m"]
    assert limit["value"] == risen(0.3 / (10 * 4 * pi * 0.01**2), start=25)  # P / (h A)
    assert limit["verdict"] == "fail"


def test_a_warm_underside_gets_the_law_for_a_face_that_looks_down():
    # The span of Nu = 0.27 Ra^(1/4) and Nu = 0.52 Ra^(1/5), with the 2 % of the rise.
    result = run(path("natconv-facing-down"))
    assert 48 - SHARE * 23 <= result["limits.m.value"] <= 51 + SHARE * 26
    assert result["limits.m.verdict"] == "fail"
    assert warns(result, "down")


def test_nanosecond_pulses_bring_their_energy_or_are_refused():
    try:
        result = run(path("ns-pulses-dropped"))
    except InputError as refusal:
        assert "power" in str(refusal)
        return
    # Ten pulses of 2 GW for 5 ns, into 4 J/K without a loss.
    assert result["time.heat_in_J"] == pytest.approx(100, rel=SHARE)
    assert result["limits.m.value"] == risen(100 / 4)
    assert result["limits.m.verdict"] == "fail"


def test_a_heater_on_a_held_face_is_named():
    assert warns(run(path("flux-on-fixed")), "no effect")


def test_a_setting_that_the_region_overrides_is_refused():
    with pytest.raises(InputError, match="no effect"):
        run(path("set-ignored"), {"materials.muscle.perfusion": "0 1/s"})


def test_an_implant_at_its_budget_meets_both_readings_of_iso_14708_1():
    # They are 2 K above the same place with the device off, and 2 K above 37 °C.
    case = path("iso14708-baseline")
    at_budget = {"power": f"{budget(case, 'power').value!r} W"}
    hot = run(case, at_budget)["regions.dev.max_degC"]
    unheated = run(case, {"power": "0 W"})["regions.dev.max_degC"]
    assert unheated > 37  # So the second reading governs.
    assert hot == risen(39 - unheated, start=unheated)
    assert hot <= 39 + 1e-3 * 2
