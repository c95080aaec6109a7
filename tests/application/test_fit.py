"""Fitting, against measurements made from exact solutions and seeded noise."""

import json

import numpy as np
import pytest
import tomli_w
from exact_cases import CAPACITY, SLAB, cooled_plate, flat, needle_in_tissue
from scipy import special

from somatherm import Case, fit, load_case

CONDUCTIVITY = "materials.solid.conductivity"


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def plate_readings(path, seed, noise=0.1, offset=0.0):
    """With h = 40 W/(m^2*K) and k = 0.8 W/(m*K), at three powers, four times each."""
    powers = np.repeat([0.02, 0.05, 0.1], 4)
    exact = 20 + np.outer(powers / 2e-4, [1 / 40 + 0.02 / 0.8, 1 / 40])
    noisy = exact + offset + np.random.default_rng(seed).normal(0, noise, exact.shape)
    return table(path, "power [W],heated [degC],cooled [degC]", np.column_stack([powers, noisy]))


@pytest.fixture
def plate(tmp_path):
    (tmp_path / "plate.toml").write_text(tomli_w.dumps(cooled_plate(assumed={"h": "a guess"})))
    plate_readings(tmp_path / "bench.csv", 0)
    return ["fit", "plate.toml", "--to", "bench.csv", "--out", "out"]


@pytest.mark.parametrize("names", [["--for", "h", CONDUCTIVITY], ["--for", "h", "--for", CONDUCTIVITY]])
def test_a_steady_fit_recovers_the_inputs_and_writes_a_marked_case(cli, plate, tmp_path, names):
    figures = cli(*plate, *names, "--json").json
    for name, true in (("h", 40), (CONDUCTIVITY, 0.8)):
        found = figures["estimates"][name]
        assert 0.97 * true < found["low"] < true < found["high"] < 1.03 * true
    assert figures["rms_residual_K"] == pytest.approx(0.1, rel=0.3) and figures["warnings"] == []
    assert json.loads((tmp_path / "out/fit.json").read_text()) == figures
    assert (tmp_path / "out/residuals.png").read_bytes().startswith(b"\x89PNG")
    fitted = load_case(tmp_path / "out/case.fitted.toml").spec
    assert fitted.boundaries["air"].h == pytest.approx(figures["estimates"]["h"]["value"], rel=1e-5)
    assert list(fitted.fitted) == ["h", CONDUCTIVITY] and not fitted.assumed


def test_the_interval_is_that_of_linear_regression(tmp_path):
    readings = 35 + np.random.default_rng(3).normal(0, 0.2, 10)
    path = table(tmp_path / "t.csv", "probe,temperature [degC]", [("cooled", each) for each in readings])
    found = fit(Case(cooled_plate()), path, ["ambient"]).figures["estimates"]["ambient"]
    half = special.stdtrit(9, 0.975) * readings.std(ddof=1) / 10**0.5
    assert [found["low"], found["high"]] == pytest.approx(
        readings.mean() - 10 + np.array([-half, half]), abs=1e-4
    )


def test_a_fit_in_time_recovers_perfusion_and_heating_from_a_table_with_gaps(tmp_path):
    regions = {"slab": {"perfusion": "0.004 1/s", "power_density": "1e5 W/m^3"}}
    case = Case(flat(SLAB, {}, (5, 5), regions=regions, time={"end": "60 s", "initial": "37 degC"}))
    times = np.linspace(0, 300, 61)
    exact = 37 + 2e5 / (0.01 * CAPACITY) * (1 - np.exp(-0.01 * times))
    rows = np.column_stack([times / 60, exact + np.random.default_rng(1).normal(0, 0.03, 61)]).tolist()
    rows[7][1] = ""
    names = ["regions.slab.perfusion", "regions.slab.power_density"]
    figures = fit(case, table(tmp_path / "t.csv", "time [min],p [degC]", rows), names, out=tmp_path).figures
    assert len(figures["readings"]) == 60
    (told,) = figures["warnings"]
    assert "line 9 (empty)" in told
    for found, true in zip(figures["estimates"].values(), (0.01, 2e5), strict=True):
        assert 0.95 * true < found["low"] < true < found["high"] < 1.05 * true


def test_inputs_that_the_data_cannot_separate_get_no_value(cli, plate, tmp_path):
    """The cooled face feels only power / h."""
    assert cli(*plate, "--for", "h").status == 0
    table(tmp_path / "bench.csv", "cooled [degC]", [[33.1], [32.9], [33.0], [33.2]])
    done = cli(*plate, "--for", "h", "power")
    assert "h cannot be told apart from power" in done.err and "not determined" in done.out
    assert json.loads((tmp_path / "out/fit.json").read_text())["estimates"]["h"]["value"] is None
    assert not (tmp_path / "out/case.fitted.toml").exists() and (tmp_path / "out/case.earlier.toml").exists()


def test_an_input_without_effect_is_named(cli, plate):
    estimates = cli(*plate, "--for", "h", CONDUCTIVITY, "materials.solid.density", "--json").json["estimates"]
    assert estimates["materials.solid.density"]["doubt"] == "has no effect on the data"
    assert estimates["h"]["value"] == pytest.approx(40, rel=0.02)


def test_a_sensor_offset_shows_as_a_pattern(tmp_path):
    path = plate_readings(tmp_path / "t.csv", 0, offset=1.0)
    (warning,) = fit(Case(cooled_plate()), path, ["h", CONDUCTIVITY]).figures["warnings"]
    assert "follow a pattern" in warning


def test_a_coarse_mesh_is_blamed_for_the_bias_that_it_causes(tmp_path):
    radii, decay = np.arange(8.0, 20.0), 200e-3
    shape = special.k0(decay * np.append(1, radii)) - special.i0(decay * np.append(1, radii)) * special.k0(
        6
    ) / special.i0(6)
    rows = [(radius, 5, 37 + 13 * each / shape[0]) for radius, each in zip(radii, shape[1:], strict=True)]
    path = table(tmp_path / "t.csv", "x [mm],y [mm],temperature [degC]", rows)
    figures = fit(Case(needle_in_tissue().document), path, ["regions.tissue.perfusion"]).figures
    (found,) = figures["estimates"].values()
    assert "a finer mesh would move" in figures["warnings"][0]
    assert found["mesh_shift"] == pytest.approx(0.005 - found["value"], rel=0.3)


@pytest.mark.parametrize(
    ("text", "names", "mend"),
    [
        ("heatd [degC]\n30\n31", ["h"], "did you mean 'heated'"),
        ("heated\n30\n31", ["h"], "has no unit"),
        ("time [s],heated [degC]\n1,30\n2,31", ["h"], "the case is steady"),
        ("temperature [degC]\n30\n31", ["h"], "a column for each probe"),
        ("heated [degC]\n30\n31", ["h", "power"], "measure more"),
        ("heated [degC]\n30\n31", ["powr"], "did you mean 'power'"),
        ("heated [degC]\n30\n31\n32", ["h", "h"], "twice"),
        ("x [mm],y [mm],temperature [degC]\n1,1,30\n90,1,31", ["h"], "lies in no part"),
    ],
)
def test_bad_input_is_refused(cli, plate, tmp_path, text, names, mend):
    (tmp_path / "bench.csv").write_text(text)
    done = cli(*plate, "--for", *names)
    assert done.status == 2 and mend in done.err
    assert not (tmp_path / "out").exists()


def test_readings_that_agree_to_their_last_digit_still_have_its_noise(tmp_path):
    path = table(tmp_path / "t.csv", "cooled [degC]", [["35.0"]] * 4)
    found = fit(Case(cooled_plate()), path, ["ambient"]).figures["estimates"]["ambient"]
    # All four were rounded the same way, so they say no more of the last digit than one does.
    assert found["high"] - found["value"] == pytest.approx(
        special.stdtrit(3, 0.975) * 0.1 / 12**0.5, rel=1e-3
    )
