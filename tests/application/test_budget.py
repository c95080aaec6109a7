"""Budgets against closed forms."""

import math

import pytest
from cases import SLAB_RESISTANCE, slab, write_case

from somatherm import Case, budget
from somatherm.analysis.budget_search import largest_passing


@pytest.mark.parametrize("start", ["0 W", "10 uW", "1 W", "500 mW", "4 kW"])
def test_the_power_budget_from_any_start(start):
    found = budget(Case(slab()), "power", {"power": start})
    assert 21 / SLAB_RESISTANCE * (1 - 3e-4) <= found.value <= 21 / SLAB_RESISTANCE
    assert (found.unit, found.governing_limit, found.result.passed) == ("W", "hot", True)


def test_the_governing_limit_is_the_one_reached_first(cli, tmp_path):
    limits = {"hot": {"on": "body", "max": "41 degC"}, "touch": {"on": "face", "rise": "15 K"}}
    found = cli(
        "budget", write_case(tmp_path, slab(limits=limits)), "--for", "power", "--json", "--out", "out"
    ).json
    assert found["governing_limit"] == "touch"
    assert found["value"] == pytest.approx(1.5, rel=2e-4)
    assert (tmp_path / "out" / "budget.json").exists() and (tmp_path / "out" / "result.json").exists()


def test_a_thickness_and_a_temperature():
    """The rise is P (10 + 50 L / m) K/W."""
    thickness = budget(Case(slab()), "thickness")
    assert (thickness.value, thickness.unit) == (pytest.approx(0.22, rel=2e-4), "m")
    assert budget(Case(slab()), "ambient").value == pytest.approx(273.15 + 41 - SLAB_RESISTANCE, abs=0.01)


@pytest.mark.parametrize("start", [1, 5, 12])
def test_a_count_of_pulses(start):
    """Each brings 3.2 K, and 21 K are allowed."""
    document = slab(
        boundaries={}, time={"end": "100 s", "initial": "20 degC", "frames": 1}, mesh={"estimate": False}
    )
    document["regions"]["body"]["power"] = {"on": "160 W", "duty_cycle": 0.5, "period": "4 s", "count": start}
    found = budget(Case(document), "regions.body.power.count")
    assert (found.status, found.value) == ("found", 6)


def test_a_search_that_the_case_cuts_short_says_so():
    document = slab(time={"end": "10 s", "initial": "periodic"}, mesh={"estimate": False})
    document["regions"]["body"]["power"] = {"on": "1 W", "duty_cycle": 0.5, "period": "8 s"}
    found = budget(Case(document), "regions.body.power.period", between=("5 s", "1 h"))
    assert (found.status, found.verdict) == ("all_pass", "too close to call")
    assert "lengthen time.end" in found.message


def test_a_duration_and_a_duty_cycle():
    """Insulated, the slab takes 100 J/K, so 2100 J reach the limit."""
    pulses = {"on": "10 W", "duty_cycle": 1.0, "period": "1000 s"}
    document = slab(boundaries={}, time={"end": "100 s", "initial": "20 degC", "frames": 1})
    document["regions"]["body"]["power"] = pulses
    assert budget(Case(document), "time.end").value == pytest.approx(210, rel=3e-3)
    duty = budget(Case(document), "regions.body.power.duty_cycle", {"time.end": "2000 s"})
    assert (duty.value, duty.unit) == (pytest.approx(0.105, rel=3e-3), "1")
    assert budget(Case(document), "regions.body.power.duty_cycle").status == "all_pass"


@pytest.mark.parametrize(
    ("parameter", "settings", "status", "words"),
    [
        ("power", ["--set", "ambient=45degC"], "none_passes", "No value of power passes"),
        ("power", ["--range", "0W:1W"], "all_pass", "Every value of power passes"),
        ("h", [], "no_upper_bound", "at least 4.878"),
        ("h", ["--set", "h=1W/m^2K"], "no_upper_bound", "at least 4.878"),
    ],
)
def test_it_says_plainly_when_there_is_no_largest_value(cli, tmp_path, parameter, settings, status, words):
    arguments = "budget", write_case(tmp_path, slab()), "--for", parameter, *settings
    found = cli(*arguments, "--json").json
    assert (found["status"], found["value"]) == (status, None)
    assert words in cli(*arguments).out


def test_a_case_without_limits_is_bad_input(cli):
    done = cli("budget", "torso", "--for", "metabolism")
    assert done.status == 2 and "needs limits" in done.err


@pytest.mark.parametrize("start", [0.1, 2.5, 40.0])
def test_the_search_finds_the_top_of_a_window(start):
    def excesses(x):
        return {"too little": 2 - x, "too much": math.exp(x - 3) - 1}

    found = largest_passing(excesses, start, 0.0, math.inf, 1e-6, saturates=False)
    assert (found.status, found.at) == ("found", pytest.approx(3, rel=1e-5))
