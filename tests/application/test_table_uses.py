"""Loggers' tables as schedules, properties and measurements, with those of `faults/files/tables`."""

import json
import math
import shutil
from pathlib import Path

import pytest

from somatherm import InputError, fit, load_case, run
from somatherm.analysis.fitting.columns import Choices
from somatherm.analysis.fitting.measurements import read_measurements
from somatherm.case.table_notes import table_notes
from somatherm.tools.three_omega.measurement import read_measurement

FILES = Path(__file__).parent.parent / "faults" / "files" / "tables"
CASE = FILES / "case.toml"
READINGS = [20.0, 24.12, 26.97, 28.95, 30.31]


def powered(table, **keys):
    return load_case(CASE, {"regions.bar.power": {"table": str(table), **keys}})


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log.csv").write_text(text)
        return tmp_path / "log.csv"

    return save


@pytest.mark.parametrize("path", sorted(FILES.glob("f_*")), ids=lambda path: path.name)
def test_each_logger_gives_the_same_readings(path):
    found = read_measurements(path, load_case(CASE), Choices())
    expected = {30 * n + ("gap" in path.name): each for n, each in enumerate(READINGS)}
    if "overload" in path.name:
        del expected[60]
        assert "line 4 ('+9.90000000E+37')" in found.notes[0]
    assert {each.time: each.kelvin - 273.15 for each in found.readings} == pytest.approx(expected)
    assert {each.probe for each in found.readings} == {"tc1"}


@pytest.mark.parametrize(
    ("name", "keys", "times", "watts"),
    [
        ("epoch.csv", {}, (0, 30, 120), (0, 2, 2)),
        ("epoch.csv", {"start": "30 s", "time": "time"}, (-30, 0, 90), (0, 2, 2)),
        ("comsol.txt", {"column": "Input power"}, (0, 120), (2, 2)),
        ("p_hms_s.csv", {}, (0, 30, 60, 90, 120), (0.5, 0.5, 1.25, 1.25, 0)),
    ],
)
def test_schedules(name, keys, times, watts):
    rows = powered(FILES / name, **keys).spec.regions["bar"].power
    assert (rows.over, rows.values) == (times, watts)


def test_unix_times_heat_the_bar_and_the_result_says_from_when(cli, tmp_path):
    shutil.copy(FILES / "epoch.csv", tmp_path)
    (tmp_path / "c.toml").write_text(CASE.read_text().replace('"{power}"', '{ table = "epoch.csv" }'))
    done = cli("run", "c.toml", "--out", "out")
    figures = json.loads((tmp_path / "out/result.json").read_text())
    assert figures["max_degC"] == pytest.approx(116.7, abs=0.1)
    told = "regions.bar.power: epoch.csv, line 2, column 'time': the run starts at"
    assert figures["warnings"][0].startswith(told) and "1772460000" in done.err


def test_a_schedule_that_starts_before_the_run_gives_the_lumped_solution(saved):
    case = powered(saved("t [s],p [W]\n0,0\n50,0\n50,0.2\n170,0.2\n"), start="50 s")
    bar, conductance = case.spec.properties("bar"), 50 * 3e-4
    rise = 0.2 / conductance * -math.expm1(-120 * conductance / (bar.density * bar.specific_heat * 5e-7))
    assert run(case)["max_degC"] == pytest.approx(20 + rise, abs=0.03)


def test_schedules_that_are_refused(saved):
    with pytest.raises(InputError, match="the cell A4 holds a formula"):
        powered(FILES / "p_formula_tail.xlsx")
    with pytest.raises(InputError, match="'Input power', 'Acoustic output'"):
        powered(FILES / "comsol.txt")
    for rows in ("5000,0\n5030,2", "-30,2\n0,0"):
        with pytest.raises(InputError, match=r"regions\.bar\.power: .*log\.csv covers .* misses the run"):
            powered(saved(f"time [s],power [W]\n{rows}\n"))


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("0,1\n60,2", "ends at 60 s, so its last value is held"),
        ("30,1\n120,2", "starts only at 30 s"),
        ("0,1\n120,1\n300,5", "highest value at 300 s, outside the run"),
        ("0,1\n60,9.9E37\n120,1", "line 3 ('9.9E37')"),
    ],
)
def test_what_a_schedule_lacks_is_told(saved, rows, told):
    (note,) = table_notes(powered(saved(f"time [s],power [W]\n{rows}\n")).spec)
    assert told in note


def test_a_property_in_any_order_of_columns_and_rows(saved):
    path = saved("No.,k [W/mK],Temp (°C)\n1,3,80\n2,OVER,60\n3,2,40\n4,1,20\n")
    spec = load_case(CASE, {"regions.bar.conductivity": {"table": str(path)}}).spec
    rows = spec.regions["bar"].conductivity
    assert rows.over == pytest.approx((293.15, 313.15, 353.15)) and rows.values == (1, 2, 3)
    missing, left_out = table_notes(spec)
    assert "'OVER'" in missing and left_out.startswith("regions.bar.conductivity") and "'No.'" in left_out


def test_three_omega_in_any_order(saved):
    text = "Out-of-Phase (mK),Gain,In Phase (K),Frequency (kHz)\n-900,1,3,1\nOVLD,1,2,2\n-800,1,4,0.1\n"
    found = read_measurement(saved(text))
    assert list(found.frequency) == [100, 1000] and list(found.swing) == pytest.approx([4 - 0.8j, 3 - 0.9j])
    assert "'OVLD'" in found.notes[0] and "'Gain'" in found.notes[1]


def test_fit_takes_the_columns_that_the_user_names(cli, saved):
    rows = [f"{n},{n},{30 * n},{each},21\n" for n, each in enumerate([19.0, *READINGS])]
    path = saved("n,up [s],since [s],CH 1 (C),tc1 (C)\n" + "".join(rows))
    command = ["fit", CASE, "--to", path, "--for", "h", "--probe", "tc1=CH 1"]
    assert "name the right one with --time" in cli(*command).err
    figures = cli(*command, "--time", "since", "--start", "30s", "--json").json
    assert [each["measured_degC"] for each in figures["readings"]] == pytest.approx(READINGS)
    assert figures["estimates"]["h"]["value"] == pytest.approx(50, rel=0.01)
    assert "left out: 'n', 'up', 'tc1'" in " ".join(figures["warnings"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time [s],CH1 [C]\n0,20\n30,24\n", '--probe "tc1=CH1"'),
        ("time [s],tc1 [C],powr [W]\n0,20,1\n30,24,1\n", "did you mean 'power'"),
        ("time [s],tc1 [C]\n86400,20\n86430,24\n", "misses the run"),
        ("time [s],tc1 [C]\n0,20\n30,OVER\n", "no readings after the start"),
    ],
)
def test_measurements_that_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_measurements(saved(text), load_case(CASE), Choices())


def test_the_start_of_a_run_does_not_count_as_a_reading(saved):
    made = fit(CASE, saved("time [s],tc1 [C],tc2 [C]\n0,20,20\n30,24.12,\n"), ["h"])
    assert made.case is None and made.figures["estimates"]["h"]["low"] is None
    assert any("too few readings" in each for each in made.figures["warnings"])
