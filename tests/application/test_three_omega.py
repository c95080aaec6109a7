"""The 3ω models against independent integrals and the thesis, and fits against the values behind their data."""

import math
import tomllib
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats
from three_omega_references import comparisons

from somatherm.analysis.fitting.least_squares import Unknown, fit_least_squares
from somatherm.case.materials import Material
from somatherm.errors import InputError
from somatherm.tools.three_omega.figures import fit_figures
from somatherm.tools.three_omega.fit import fit_sample
from somatherm.tools.three_omega.measurement import Measurement
from somatherm.tools.three_omega.models import FOURIER, MODELS, Heater, Sample, strip_integral

FLAGS = ("--power", "10mW", "--length", "2mm", "--half-width", "10um")
HEATER, THIN_HEATER, UNIT_HEATER = (
    Heater(0.01, 2e-3, 1e-5),
    Heater(0.01, 2e-3, 1e-6),
    Heater(math.pi, 1, 1e-6),
)
GLASS, DIAMOND = Sample(1.35, 8.3e-7), Sample(4000, 0.1, 1e-9)
FREQUENCY = np.geomspace(1, 1e3, 30)
SWING = FOURIER.swing(FREQUENCY, HEATER, GLASS)


def noisy(swing, seed=0):
    first, second = 1 + 0.005 * np.random.default_rng(seed).standard_normal((2, len(swing)))
    return swing.real * first + 1j * swing.imag * second


@pytest.fixture
def fit(cli, tmp_path):
    def run(frequency, swing, *flags, unit="K"):
        header = f"frequency [Hz],in_phase [{unit}],out_of_phase [{unit}]"
        rows = np.column_stack([frequency, np.real(swing), np.imag(swing)])
        np.savetxt(tmp_path / "data.csv", rows, delimiter=",", header=header, comments="")
        return cli("three-omega", "fit", "data.csv", *FLAGS, *flags)

    return run


def test_the_computed_table_and_the_thesis_cutoffs_agree():
    rows = comparisons()
    assert len(rows) == 19
    for row in rows:
        assert row["ours"] == pytest.approx(row["reference"], rel=row["tolerance"]), row["quantity"]


@pytest.mark.parametrize("size", [1e-4, 0.3, 2.99, 3.01, 12, 40])
@pytest.mark.parametrize("angle", [45, 70, 89.5])
def test_the_integral_is_that_of_equation_3_9(size, angle):
    qb = size * np.exp(1j * np.radians(angle))
    end = 200 * math.pi
    edges = sorted({0, abs(qb.imag), *np.geomspace(size / 10, 3, 8), *np.linspace(0, end, 41)})
    direct = sum(
        integrate.quad(lambda x: (math.sin(x) / x) ** 2 / np.sqrt(x**2 + qb**2), a, b, complex_func=True)[0]
        for a, b in pairwise(edges)
    )
    tail = 1 / (2 * end * (end + np.sqrt(end**2 + qb**2)))  # With sin² at its mean.
    assert strip_integral(np.array([qb]))[0] == pytest.approx(direct + tail, rel=1e-7)


def test_a_wide_strip_heats_like_a_plane():
    frequency = np.array([1e13])
    effusivity = GLASS.conductivity / math.sqrt(GLASS.diffusivity)
    plane = (
        HEATER.power / (2 * HEATER.half_width * HEATER.length) / effusivity / np.sqrt(4j * np.pi * frequency)
    )
    assert FOURIER.swing(frequency, HEATER, GLASS) == pytest.approx(plane, rel=1e-4, abs=0)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_closed_forms_are_those_printed(model):
    omega, b, alpha = 2 * math.pi * 3e8, 1e-6, 0.1
    tau, source_tau = 1e-9 * model.hyperbolic, 1e-9 * model.lagging_source
    wave = 1 - 4 * tau * omega**2 * b**2 / alpha
    m = math.sqrt((wave + math.sqrt(wave**2 + 4 * omega**2 * b**4 / alpha**2)) / 2)
    n = omega * b**2 / (alpha * m)
    real = math.log(((1 + m) ** 2 + n**2) / omega) / 2
    real -= math.log((4 * tau**2 * omega**2 + 1) * 4 * b**4 / alpha**2) / 4
    imag = math.atan(n / (1 + m)) - math.atan2(1, -2 * tau * omega) / 2
    printed = complex(real - 2 * source_tau * omega * imag, imag + 2 * source_tau * omega * real)
    assert model.closed_form(np.array([3e8]), UNIT_HEATER, Sample(1, alpha, 1e-9))[0] == pytest.approx(
        printed
    )


def test_the_closed_form_of_a_narrow_strip_is_low_by_a_constant():
    arguments = np.array([1e-3, 1.0]), UNIT_HEATER, Sample(1, 0.1)
    gap = FOURIER.swing(*arguments) - FOURIER.closed_form(*arguments)
    assert gap == pytest.approx(1.5 - np.euler_gamma - math.log(2))


def test_the_in_phase_minimum_lies_where_the_thesis_found_it():
    frequency = np.linspace(40e6, 160e6, 241)
    swing = MODELS["hyperbolic-lagging"].swing(frequency, THIN_HEATER, Sample(4000, 5.56e-2, 5.14e-10))
    assert frequency[swing.real.argmin()] == pytest.approx(79e6, rel=0.03)


def test_the_model_command_gives_the_table_and_warns(cli, tmp_path):
    flags = "--conductivity 1W/mK --diffusivity 0.1m^2/s --relaxation-time 1ns --frequency 1MHz,100MHz,1GHz"
    heater = f"--power {math.pi}W --length 1m --half-width 1um"
    answer = cli("three-omega", "model", *flags.split(), *heater.split(), "--out", "here", "--json").json
    in_phase = [answer["models"][name]["in_phase_K"][1] for name in MODELS]
    assert in_phase == pytest.approx([3.11279, 2.86908, 4.09134, 4.40884], abs=1e-5)
    assert any("from 1e+09 Hz the closed forms" in warning for warning in answer["warnings"])
    assert any("from 1e+08 Hz the Fourier models" in warning for warning in answer["warnings"])
    assert (tmp_path / "here/model.png").exists()
    back = cli(
        "three-omega", "fit", "here/hyperbolic.csv", *heater.split(), "--model", "hyperbolic", "--json"
    ).json
    assert back["relaxation_time_s"] == pytest.approx(1e-9, rel=1e-5, abs=0)


def test_noisy_fits_recover_the_conductivity_and_their_intervals_hold():
    fits = [fit_sample(Measurement(FREQUENCY, noisy(SWING, seed)), HEATER).fit for seed in range(60)]
    assert [each.values["conductivity"] for each in fits] == pytest.approx([1.35] * 60, rel=0.01)
    for name in ("conductivity", "diffusivity"):
        estimates = [each.estimates[name] for each in fits]
        assert sum(each.low < getattr(GLASS, name) < each.high for each in estimates) >= 52
        half_width = np.mean([(each.high - each.low) / 2 for each in estimates])
        assert half_width == pytest.approx(2 * np.std([each.value for each in estimates]), rel=0.3)


@pytest.mark.parametrize("name", list(MODELS)[1:])
def test_a_relaxation_time_is_recovered(name):
    frequency = np.geomspace(1e6, 8e8, 60)
    measured = Measurement(frequency, noisy(MODELS[name].swing(frequency, THIN_HEATER, DIAMOND)))
    figures = fit_figures(fit_sample(measured, THIN_HEATER, MODELS[name]))
    assert figures["conductivity_W_mK"] == pytest.approx(4000, rel=0.01)
    low, high = figures["intervals"]["relaxation_time_s"]
    assert 0.85e-9 < low < high < 1.15e-9
    assert figures["relaxation_time_s"] == pytest.approx(1e-9, abs=high - low)
    material = Material.model_validate(tomllib.loads(figures["material"])["materials"]["sample"])
    assert material.relaxation_time == (
        pytest.approx(figures["relaxation_time_s"], rel=1e-4, abs=0) if MODELS[name].hyperbolic else None
    )


@pytest.mark.parametrize("swing", [SWING, noisy(SWING)], ids=["exact", "noisy"])
def test_no_relaxation_time_is_invented(swing):
    figures = fit_figures(fit_sample(Measurement(FREQUENCY, swing), HEATER, MODELS["hyperbolic-lagging"]))
    assert (figures["model"], figures["relaxation_time_s"]) == ("fourier", None)
    assert "no relaxation time" in figures["warnings"][0]


def test_pure_waves_give_the_conductivity_alone():
    frequency, model = np.geomspace(1, 5, 30), MODELS["hyperbolic"]
    measured = Measurement(frequency, noisy(model.swing(frequency, THIN_HEATER, Sample(0.8, 1.4e-7, 16))))
    figures = fit_figures(fit_sample(measured, THIN_HEATER, model))
    assert figures["conductivity_W_mK"] == pytest.approx(0.8, rel=0.01)
    assert figures["diffusivity_m2_s"] is figures["relaxation_time_s"] is None
    assert "density" not in figures["material"]


def test_a_phase_error_is_noticed():
    turned = Measurement(FREQUENCY, noisy(SWING) * np.exp(1j * np.radians(1)))
    assert "does not describe the data" in fit_figures(fit_sample(turned, HEATER))["warnings"][0]


def test_the_fit_command_gives_a_material_for_a_case(fit, tmp_path):
    answer = fit(FREQUENCY[::-1], noisy(SWING)[::-1], "--out", "here", "--json").json
    assert answer["warnings"] == []
    assert answer["slope_conductivity_W_mK"] == pytest.approx(1.35, rel=0.03)
    entry = tomllib.loads((tmp_path / "here/material.toml").read_text())["materials"]["sample"]
    material = Material.model_validate(entry)
    assert material.conductivity == pytest.approx(1.35, rel=0.01)
    assert material.density * material.specific_heat == pytest.approx(1.35 / 8.3e-7, rel=0.03)
    assert (tmp_path / "here/fit.png").exists()


def test_voltages_are_read_as_a_lock_in_would_see_them(fit):
    phase = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    current, resistance, coefficient = 0.01, 100, 0.0039  # rms; 10 mW
    temperature = (SWING[:, None] * np.exp(2j * phase)).real
    voltage = math.sqrt(2) * current * np.cos(phase) * resistance * (1 + coefficient * temperature)
    third = math.sqrt(2) * (voltage * np.exp(-3j * phase)).mean(axis=1)
    done = fit(FREQUENCY, third * 1e6, "--voltage", "1V", "--tcr", "0.0039/K", unit="uV")
    assert 'conductivity = "1.35 W/(m*K)"' in done.out


WIDE = FREQUENCY * 1e7
DIP = MODELS["hyperbolic-lagging"].swing(FREQUENCY, HEATER, Sample(1.35, 8.3e-7, 5e-4))


@pytest.mark.parametrize(
    ("frequency", "swing", "flags", "unit", "cause"),
    [
        ([1, 1, 1], SWING[:3], "", "K", "at least 2 different frequencies"),
        (FREQUENCY[:2], SWING[:2], "--model hyperbolic", "K", "at least 3 different frequencies"),
        (FREQUENCY, SWING[::-1], "", "K", "rises with frequency"),
        (FREQUENCY, noisy(DIP), "", "K", "rises with frequency"),
        (FREQUENCY, -SWING, "", "K", "sign of both"),
        (FREQUENCY, SWING.conj(), "", "K", "that column's sign"),
        (FREQUENCY, SWING * 0, "", "K", "signal is zero"),
        (FREQUENCY, SWING * 1e200, "", "K", "no measurement"),
        (FREQUENCY, SWING.real, "--model fourier-lagging", "K", "misses these data"),
        (FREQUENCY - 1, SWING, "", "K", "above zero"),
        (WIDE, noisy(FOURIER.swing(WIDE, HEATER, GLASS)), "", "K", "lower frequencies"),
        (FREQUENCY, SWING, "", "V", "calibration"),
        (FREQUENCY, SWING, "--voltage 1V", "V", "go together"),
        (FREQUENCY, SWING, "--voltage 1V --tcr 0.004/K", "K", "temperatures already"),
        (FREQUENCY, SWING, "--model hyperbollic", "K", "did you mean 'hyperbolic'"),
        (FREQUENCY, SWING, "--half-width 10mm", "K", "longer than it is wide"),
        (FREQUENCY, SWING, "--power 10", "K", "--power"),
    ],
)
def test_bad_input_names_its_cause(fit, tmp_path, frequency, swing, flags, unit, cause):
    done = fit(frequency, swing, *flags.split(), unit=unit)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("text", ["1Hz:1kHz", "1Hz:1kHz:1", "1Hz:1kHz:1e9", "0Hz:1kHz:5", "1,2", "1e99Hz"])
def test_bad_frequencies_are_refused(cli, text):
    sample = ("--conductivity", "1W/mK", "--diffusivity", "1mm^2/s")
    done = cli("three-omega", "model", *sample, *FLAGS, "--frequency", text)
    assert done.status == 2
    assert "--frequency" in done.err


X = np.linspace(0, 1, 20)


def test_least_squares_gives_the_textbook_interval():
    data = 3 + np.random.default_rng(2).normal(size=12)
    mean = fit_least_squares(lambda v: v["mean"] - data, [Unknown("mean", 0, scale=10)]).estimates["mean"]
    assert (mean.low, mean.high) == pytest.approx(stats.t.interval(0.95, 11, data.mean(), stats.sem(data)))
    assert not mean.doubt


def test_least_squares_says_which_unknowns_the_data_cannot_give():
    unknowns = [Unknown("a", 1), Unknown("b", 2), Unknown("offset", 0, scale=1), Unknown("idle", 1)]
    found = fit_least_squares(lambda v: v["a"] * v["b"] * X + v["offset"] - (6 * X - 1), unknowns)
    assert {name: each.doubt for name, each in found.estimates.items()} == {
        "a": "cannot be told apart from b",
        "b": "cannot be told apart from a",
        "offset": "",
        "idle": "has no effect on the data",
    }
    assert found.values["offset"] == pytest.approx(-1)


def test_least_squares_notices_a_bound_and_too_few_values():
    assert (
        "bound"
        in fit_least_squares(lambda v: (v["a"] - 6) * X, [Unknown("a", 1, high=5)]).estimates["a"].doubt
    )
    with pytest.raises(InputError, match="1 measured value"):
        fit_least_squares(lambda v: np.array([v["a"] - 6]), [Unknown("a", 1)])
