"""Percentiles, Sobol indices and budgets, against closed forms."""

import numpy as np
import pytest
import tomli_w
from exact_cases import cooled_plate
from scipy import stats

from somatherm import Case, load_case, report
from somatherm.analysis.sweeps.plan import sobol
from somatherm.analysis.uncertainty.distributions import uncertain
from somatherm.analysis.uncertainty.inputs import uncertain_inputs
from somatherm.analysis.uncertainty.sampling import Samples, draw
from somatherm.analysis.uncertainty.sensitivity import sensitivity
from somatherm.analysis.uncertainty.statistics import judge
from somatherm.case.uncertainty import Uniform
from somatherm.simulation.quantities import Quantity

TOUCH = "limits.touch.value"


@pytest.fixture(scope="module")
def sum_of_normals():
    """The face is at ambient + 400 K/W x power, and so is normal: 40 °C, with variances of 4 and 1 K²."""
    spreads = {"ambient": {"kind": "normal", "sd": "2 K"}, "power": {"kind": "normal", "sd": "5 %"}}
    return report(Case(cooled_plate(uncertainty=spreads)), samples=512, jobs=1).figures


def test_percentiles_and_probability_are_those_of_the_normal_distribution(sum_of_normals):
    exact, spread = stats.norm(40, 5**0.5), sum_of_normals["uncertainty"]["quantities"][TOUCH]
    assert [spread[key] for key in ("p5", "p50", "p95")] == pytest.approx(
        exact.ppf([0.05, 0.5, 0.95]), abs=0.1
    )
    limit = sum_of_normals["limits"]["touch"]
    assert limit["probability_exceeded"] == pytest.approx(exact.sf(43), abs=0.01)
    assert limit["probability_interval"][0] < exact.sf(43) < limit["probability_interval"][1]
    assert limit["passed"] and limit["verdict"] == sum_of_normals["verdict"] == "too close to call"


def test_sobol_indices_of_a_sum_are_its_shares_of_the_variance(sum_of_normals):
    indices = sum_of_normals["uncertainty"]["quantities"][TOUCH]["sobol"]
    for name, share in (("ambient", 0.8), ("power", 0.2)):
        assert indices[name] == pytest.approx({"first": share, "total": share}, abs=0.005)


def test_the_budget_holds_for_95_percent(sum_of_normals):
    budget, exact = sum_of_normals["budget"], (23 - 2 * stats.norm.ppf(0.95)) / 400
    assert budget["value"] == pytest.approx(23 / 400, rel=1e-3)
    assert budget["for_95_percent"]["value"] == pytest.approx(exact, rel=0.01)
    assert 0.95 * 512 <= budget["for_95_percent"]["passing_samples"] <= 0.96 * 512


def test_sobol_indices_of_a_product_include_the_interaction():
    spreads = {
        "power": ["0 W", "0.1 W"],
        "h": {"kind": "log_uniform", "low": "5 W/(m^2*K)", "high": "50 W/(m^2*K)"},
    }
    made = report(Case(cooled_plate(uncertainty=spreads, limits={})), samples=64, jobs=1).figures
    power, film = stats.uniform(0, 0.1), stats.loguniform(1 / 50, 1 / 5)
    alone = np.array([power.var() * film.mean() ** 2, film.var() * power.mean() ** 2])
    together = power.var() * film.var()
    indices = made["uncertainty"]["quantities"]["probes.cooled.temperature_degC"]["sobol"].values()
    assert [each["first"] for each in indices] == pytest.approx(alone / (alone.sum() + together), abs=0.005)
    assert [each["total"] for each in indices] == pytest.approx(
        (alone + together) / (alone.sum() + together), abs=0.005
    )
    assert made["verdict"] is None and made["budget"] is None


def test_ishigamis_function_and_the_honesty_of_a_poor_polynomial():
    inputs = [uncertain(name, 0, Uniform(kind="uniform", low=-np.pi, high=np.pi), "case") for name in "abc"]
    shares = sobol(3, 2000, 0)
    a, b, c = (2 * np.pi * shares - np.pi).T
    values = np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)])
    first, second, mixed = parts / parts.sum()
    found = sensitivity(inputs, shares, values, 0)
    assert found.first == pytest.approx([first, second, 0], abs=0.01)
    assert found.total == pytest.approx([first + mixed, second, mixed], abs=0.01)
    assert found.unexplained < 1e-3 < 0.05 < sensitivity(inputs, shares[:32], values[:32], 0).unexplained


def test_samples_follow_the_seed():
    case = load_case("wearable")
    one, same, other = (draw(case, uncertain_inputs(case), 20, seed)[1] for seed in (1, 1, 2))
    assert one == same != other


def test_tissue_ranges_are_the_default_unless_the_case_says_otherwise():
    def defaults(values):
        return {each.name: each for each in uncertain_inputs(load_case("implant", values))}

    found = defaults({})
    assert list(found) == [f"materials.{name}.perfusion" for name in ("skin", "fat", "muscle")]
    assert found["materials.skin.perfusion"].law.support() == (49, 175)
    changed = {
        "uncertainty.materials.skin.perfusion": "fixed",
        "regions.fat.perfusion": "0.001 1/s",
        "materials.muscle.perfusion": "0.001 1/s",
    }
    assert defaults(changed) == {}


@pytest.mark.parametrize(
    ("name", "spread", "mean", "sd"),
    [
        ("power", ["40 mW", "0.06 W"], 0.05, 0.02 / 12**0.5),
        ("power", ["0.8 * {power}", "1.2 * {power}"], 0.05, 0.02 / 12**0.5),
        ("power", {"kind": "triangular", "low": "40 mW", "high": "60 mW"}, 0.05, 0.01 / 6**0.5),
        (
            "power",
            {"kind": "normal", "sd": "1 W", "mean": "0 W", "low": "0 W"},
            (2 / np.pi) ** 0.5,
            (1 - 2 / np.pi) ** 0.5,
        ),
        ("power", {"kind": "log_normal", "factor": np.e}, 0.05 * np.e**0.5, 0.05 * (np.e**2 - np.e) ** 0.5),
        ("ambient", {"kind": "normal", "mean": "300 K", "sd": "9 degF"}, 26.85, 5),
    ],
)
def test_distributions_have_their_moments_in_the_cases_unit(name, spread, mean, sd):
    (found,) = uncertain_inputs(Case(cooled_plate(uncertainty={name: spread})))
    assert (found.law.mean(), found.law.std()) == pytest.approx((mean, sd))


@pytest.mark.parametrize(
    ("given", "values", "verdict", "probability"),
    [
        (40, [40] * 95 + [50] * 5, "pass", 0.05),
        (40, [40] * 94 + [42.95] * 6, "too close to call", 0),
        (40, [40] * 94 + [None] * 6, "too close to call", 0.06),
        (50, [50] * 51 + [40] * 49, "fail", 0.51),
        (50, [50] * 50 + [None] * 50, "too close to call", 1),
        (50, [40] * 100, "too close to call", 0),
    ],
)
def test_a_verdict_needs_both_the_case_and_the_samples(given, values, verdict, probability):
    figures = [value and {"value": value, "provenance": {}} for value in values]
    samples = Samples([], np.empty((100, 0)), [{}] * 100, figures, {})
    found = judge({"value": given, "error": 0.1, "allowed": 43}, Quantity(("value",), "", "degC"), samples)
    assert (found["verdict"], found["probability_exceeded"]) == (verdict, probability)


def test_failed_samples_are_listed_and_count_against_the_device():
    """Half of the samples put a probe outside the plate."""
    document = cooled_plate(uncertainty={"place": ["0 mm", "40 mm"]})
    document["parameters"]["place"] = "10 mm"
    document["probes"]["cooled"][0] = "{place}"
    made = report(Case(document), samples=16, jobs=1).figures
    assert len(made["uncertainty"]["failed"]) == 8 and "8 of 16 samples failed" in made["warnings"][0]
    assert (made["verdict"], made["limits"]["touch"]["probability_exceeded"]) == ("too close to call", 0.5)
    assert made["budget"]["for_95_percent"]["value"] is None


@pytest.mark.parametrize(
    ("spreads", "mend"),
    [
        ({"powr": ["1 W", "2 W"]}, "did you mean 'power'"),
        ({"boundaries.air.hh": "fixed"}, "check the name"),
        ({"power": ["2 W", "1 W"]}, "must lie below"),
        ({"power": [1, 2]}, "its unit"),
        ({"power": ["1 mm", "2 mm"]}, "does not go with"),
        ({"power": "1 W"}, "needs a range"),
        ({"power": {"sd": "1 W"}}, "`kind`"),
        ({"power": {"kind": "normall", "sd": "1 W"}}, "did you mean 'normal'"),
        ({"ambient": {"kind": "normal", "sd": "5 %"}}, "cannot be in %"),
        ({"h": {"kind": "normal", "sd": "80 %"}}, "narrow it"),
        ({"boundaries.air.on": ["1 W", "2 W"]}, "not one number"),
    ],
)
def test_bad_uncertainty_is_refused_before_any_work(cli, tmp_path, spreads, mend):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(cooled_plate(uncertainty=spreads)))
    done = cli("report", "case.toml", "--out", "out")
    assert done.status == 2 and "uncertainty" in done.err and mend in done.err
    assert not (tmp_path / "out").exists()
