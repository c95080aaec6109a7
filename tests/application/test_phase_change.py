"""Heat capacity and h over temperature, and latent heat, against exact solutions."""

import numpy as np
import pytest
from cases import slab, write_case
from scipy.optimize import brentq

import somatherm
from somatherm.errors import InputError

PLAIN = {"estimate": False, "adapt": False}
WAX = {"latent_heat": "200 kJ/kg", "melting": ["39 degC", "41 degC"]}


def solved(folder, document):
    return somatherm.run(write_case(folder, document)).figures


def bar(properties, power=0.0, end=None, length=10, **sections):
    """A tenth of a kilogram for each 10 mm, insulated unless boundaries are given."""
    document = slab(**{"boundaries": {}, "limits": {}, "mesh": PLAIN, **sections})
    document["parameters"] = {"thickness": f"{length} mm"}
    document["geometry"]["cell_size"] = "5 mm"
    document["materials"]["stuff"] |= properties
    document["regions"]["body"]["power"] = f"{power} W" if isinstance(power, int | float) else power
    return document | ({"time": {"end": f"{end} s", "initial": "20 degC"}} if end else {})


def on_face(**law):
    return {"air": {"on": "face", **law}}


def rows(unit, *pairs):
    return {"table": [[f"{celsius} degC", f"{value} {unit}"] for celsius, value in pairs]}


def test_neumanns_front(tmp_path):
    tissue = {
        "conductivity": rows("W/(m*K)", (-0.01, 2), (0.01, 0.5)),
        "specific_heat": rows("J/(kg*K)", (-0.01, 1800), (0.01, 3600)),
        "latent_heat": "250 kJ/kg",
        "melting": "0 degC",
    }
    cold = on_face(kind="temperature", temperature="-50 degC")
    document = bar(
        tissue, length=60, boundaries=cold, mesh={"estimate": False}, probes={"a": ["55 mm", "5 mm"]}
    )
    document["geometry"]["cell_size"] = "10 mm"
    figures = solved(tmp_path, document | {"time": {"end": "600 s", "initial": "37 degC"}})
    assert 60 * (1 - figures["regions"]["body"]["melted_fraction"]) == pytest.approx(16.08715, rel=0.01)
    assert figures["time"]["heat_out_J"] == pytest.approx(7.701417e4, rel=0.01)
    assert figures["probes"]["a"]["temperature_degC"] == pytest.approx(-34.00538, rel=0.01)
    assert figures["energy_balance_error"] < 1e-8
    assert figures["provenance"]["method"] == "full"


@pytest.mark.parametrize("melting", [["39 degC", "41 degC"], "40 degC"])
@pytest.mark.parametrize(("end", "celsius", "melted"), [(120, 40, 0.5), (240, 60, 1)])
def test_no_step_jumps_over_the_latent_heat(tmp_path, melting, end, celsius, melted):
    body = solved(tmp_path, bar(WAX | {"melting": melting}, 100, end))["regions"]["body"]
    assert (body["min_degC"], body["max_degC"]) == pytest.approx((celsius, celsius), abs=1e-4)
    assert body["melted_fraction"] == pytest.approx(melted, abs=1e-6)


def test_a_later_pulse_may_use_up_the_latent_heat(tmp_path):
    """Of 20 kJ, each pulse takes 7. The third ends 540 s into the contact, when the mean load has brought only 15.8."""
    pulses = {"on": "1400 W", "duty_cycle": 5 / 240, "period": "240 s"}
    touch = {"on": "body", "standard": "IEC 60601-1", "material": "metal", "contact_time": "9 min"}
    document = bar(WAX | {"melting": "40 degC"}, pulses, 240, limits={"touch": touch})
    document["time"]["initial"] = "39.9 degC"
    limit = solved(tmp_path, document)["limits"]["touch"]
    assert limit["value"] == pytest.approx(40, abs=0.01) and not limit["passed"]
    assert limit["heads_for"] > 39.9 + 1000 / 100


def test_latent_heat_beside_a_peak_of_specific_heat_is_named(tmp_path):
    peak = rows("J/(kg*K)", (39, 1000), (40, 1e5), (41, 1000))
    assert "counts twice" in solved(tmp_path, bar(WAX | {"specific_heat": peak}, 1, 1))["warnings"][0]


def test_specific_heat_from_a_file(tmp_path):
    (tmp_path / "c.csv").write_text("T [degC], c [kJ/(kg*K)]\n20, 1\n60, 3\n")
    figures = solved(tmp_path, bar({"specific_heat": {"table": "c.csv"}}, 100, 30))
    assert figures["max_degC"] == pytest.approx(40, abs=1e-5)  # 30 kJ/kg, at a mean of 1.5 kJ/(kg K)
    assert figures["time"]["storing_W"] == pytest.approx(100)


@pytest.mark.parametrize("end", [40, 250, 420])
def test_the_error_estimate_covers_the_stairs_of_a_front(tmp_path, end):
    """With almost no sensible heat, the front is at q t / (ρ L), and the molten layer conducts all of the flux."""
    wax = WAX | {"melting": "40 degC", "specific_heat": "10 J/(kg*K)"}
    heater = on_face(kind="flux", flux="2000 W/m^2")
    limits = {"hot": {"on": "face", "max": "60 degC"}}
    document = bar(wax, 0, end, boundaries=heater, limits=limits, mesh={"adapt": False})
    document["time"]["initial"] = "39.9 degC"
    limit = solved(tmp_path, document)["limits"]["hot"]
    assert abs(limit["value"] - (40 + 2000 * 2000 * end / 2e8)) < (limit["error"] or np.inf)


def test_fast_pulses_melt_as_their_mean_does(tmp_path):
    figures = solved(tmp_path, bar(WAX, {"on": "200 W", "duty_cycle": 0.5, "period": "1 ms"}, 120))
    assert figures["regions"]["body"]["melted_fraction"] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("is_stopped", [False, True])
def test_frozen_tissue_that_is_still_perfused_is_named(tmp_path, is_stopped):
    perfusion = rows("1/s", (0, 0), (37, 0.002)) if is_stopped else "0.002 1/s"
    tissue = {"latent_heat": "250 kJ/kg", "melting": "0 degC", "perfusion": perfusion}
    figures = solved(tmp_path, bar(tissue, boundaries=on_face(kind="temperature", temperature="-20 degC")))
    assert any("still perfused" in each for each in figures["warnings"]) != is_stopped


def test_a_shell_cannot_melt(tmp_path):
    foil = {"foil": {"on": "face", "thickness": "1 mm", "material": "stuff"}}
    with pytest.raises(InputError, match="draw the layer as a part"):
        solved(tmp_path, bar(WAX, 1, 10, shells=foil))


def test_a_steady_case_ignores_heat_capacity(tmp_path):
    air = on_face(kind="convection", h="10 W/(m^2*K)", ambient="20 degC")
    figures = solved(
        tmp_path, bar(WAX | {"specific_heat": rows("J/(kg*K)", (0, 1), (50, 9))}, 3, boundaries=air)
    )
    assert figures["max_degC"] == pytest.approx(20 + 3 * 10.5)
    assert figures["regions"]["body"]["melted_fraction"] == pytest.approx(1)
    assert figures["provenance"]["newton_steps"] == 1


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"latent_heat": "200 kJ/kg"}, "needs `melting`"),
        ({"melting": "40 degC"}, "needs a latent_heat"),
        (WAX | {"melting": ["41 degC", "39 degC"]}, "lower temperature first"),
        (WAX | {"melting": "20 degC"}, "solid or liquid"),
        ({"specific_heat": rows("J/(kg*K)", (0, 0), (50, 9))}, "above zero"),
    ],
)
def test_bad_properties(tmp_path, properties, message):
    with pytest.raises(InputError, match=message):
        solved(tmp_path, bar(properties, 1, 1))


@pytest.mark.parametrize("coating", [0.0, 0.01])
@pytest.mark.parametrize("end", [None, 30000])
def test_h_follows_the_outer_face(tmp_path, coating, end):
    air = on_face(kind="convection", h=rows("W/(m^2*K)", (20, 10), (60, 30)), ambient="20 degC")
    coatings = {"paint": {"on": "face", "resistance": f"{coating} m^2*K/W"}} if coating else {}
    figures = solved(tmp_path, bar({}, 4, end, boundaries=air, coatings=coatings))
    assert figures["max_degC"] == pytest.approx(
        40 + 400 * coating + 2, abs=0.01
    )  # 400 W/m² = 20 K × 20 W/(m² K)
    assert figures["boundaries"]["air"]["h_W_m2K"] == pytest.approx(20, abs=0.01)


BOILING = [(100, 100), (120, 2000), (200, 100), (400, 100)]


@pytest.mark.parametrize(("flux", "between"), [(5e3, (100, 120)), (2e4, (200, 400))])
def test_of_several_steady_states_the_hottest_is_found(tmp_path, flux, between):
    water = on_face(kind="convection", h=rows("W/(m^2*K)", *BOILING), ambient="100 degC")
    figures = solved(tmp_path, bar({"conductivity": "400 W/(m*K)"}, flux / 100, boundaries=water))
    exact = brentq(lambda face: np.interp(face, *np.transpose(BOILING)) * (face - 100) - flux, *between)
    assert figures["surfaces"]["face"]["mean_degC"] == pytest.approx(exact, abs=1e-4)
    assert any("hottest" in each for each in figures["warnings"]) == (exact > 200)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("T [degC], h [W/(m^2*K)]\n20, 10\n60, 30\n", {}, None),
        ("time [s], wall [degC], h [W/(m^2*K)]\n0, 20, 10\n1, 60, 30\n", {"temperature": "wall"}, None),
        ("time [s], wall [degC], h [W/(m^2*K)]\n0, 20, 10\n1, 60, 30\n", {}, "follows time"),
        ("wall [degC], time [s], h [W/(m^2*K)]\n20, 0, 10\n60, 1, 30\n", {}, "over time or over temperature"),
        ("superheat [degC], h [W/(m^2*K)]\n1, 10\n60, 30\n", {}, "not its difference from the ambient"),
        ("wall [K], h [W/(m^2*K)]\n1, 10\n60, 30\n", {}, "not its difference from the ambient"),
        ("T, h [W/(m^2*K)]\n20, 10\n60, 30\n", {}, "over time or over temperature"),
    ],
)
def test_what_h_follows_is_never_guessed(tmp_path, text, keys, message):
    (tmp_path / "h.csv").write_text(text)
    document = bar(
        {}, 4, boundaries=on_face(kind="convection", h={"table": "h.csv", **keys}, ambient="20 degC")
    )
    if message:
        with pytest.raises(InputError, match=message):
            solved(tmp_path, document)
    else:
        assert solved(tmp_path, document)["max_degC"] == pytest.approx(42)
