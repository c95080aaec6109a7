"""Whole logs as schedules and measurements: changing conditions, channels' own clocks, and rounded readings."""

import math
import re
import tomllib

import numpy as np
import pytest

from somatherm import Case, InputError, fit, load_case
from somatherm.analysis.fitting.columns import Choices
from somatherm.analysis.fitting.measurements import read_measurements
from somatherm.analysis.fitting.rounding import rounding_noise
from somatherm.case.table_notes import table_notes
from somatherm.inputs import units
from somatherm.inputs.tables.table import read_table
from somatherm.tools.three_omega.fit import fit_sample
from somatherm.tools.three_omega.measurement import Calibration, read_measurement
from somatherm.tools.three_omega.models import FOURIER, Heater, Sample

# One lump of 1 J/K that loses 0.01 W/K.
LUMP = """
format = 1
parameters = { power = "0.1 W", h = "25 W/m2K" }
probes = { skin = ["5 mm", "5 mm"], core = ["4 mm", "4 mm"] }
time = { end = "120 s", initial = "20 degC", frames = 1 }
boundaries.air = { on = "outside", kind = "convection", h = "{h}", ambient = "20 degC" }
regions.b = { conductivity = "1e4 W/mK", density = "1000 kg/m3", specific_heat = "1000 J/kgK", power = "{power}" }
[geometry]
kind = "blocks"
symmetry = "planar"
depth = "10 mm"
cell_size = "5 mm"
blocks = [{ name = "b", x = ["0 mm", "10 mm"], y = ["0 mm", "10 mm"] }]
surfaces.outside = { exposed = "b" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.replace("|", "\n").encode(encoding))
        return tmp_path / "log.csv"

    return save


@pytest.fixture
def lump(tmp_path) -> Case:
    (tmp_path / "lump.toml").write_text(LUMP)
    return load_case(tmp_path / "lump.toml")


@pytest.fixture
def schedule(lump, saved):
    def read(text, encoding="utf-8", **keys):
        spec = lump.with_values({"power": {"table": saved(text, encoding).name, **keys}}).spec
        rows = spec.regions["b"].power
        return pytest.approx(rows.over, abs=1e-3), pytest.approx(rows.values), " ".join(table_notes(spec))

    return read


def test_a_logged_step_is_refused_and_the_mend_gives_the_true_value(lump, saved):
    def exact(time):
        return 20 - 10 * math.expm1(-time / 100) - 3 * math.expm1(-max(time - 300, 0) / 100)

    rows = [(t, 0.1) for t in range(0, 301, 50)] + [(t, 0.13) for t in range(300, 451, 50)]
    path = saved("time [s],power [W],skin [C]" + "".join(f"|{t},{p},{exact(t):.3f}" for t, p in rows))
    with pytest.raises(InputError, match=r'line 9.*one run.*--ignore "power"') as refusal:
        fit(lump, path, ["h"])
    mend = tomllib.loads(re.search(r"write (power = \{.*\})", str(refusal.value))[1])
    made = fit(lump, path, ["h"], mend | {"h": "20 W/m2K"}, ignore=["power"])
    assert made.figures["estimates"]["h"]["value"] == pytest.approx(25, rel=2e-3)


@pytest.mark.parametrize(
    ("rows", "runs"),
    [
        ("0,1|30,1|60,2", None),
        ("60,2|30,1|0,1", None),
        ("0,1|30,2|60,1", None),
        ("0,0|0,1|60,1|60,0|120,0", None),
        ("0,1|30,1|0,2|30,3", None),
        ("0,1|30,1|0,2|30,2", 2),
        ("60,1|30,1|0,1|60,2|30,2|0,2", 2),
        ("0,1|0,2|30,1|30,2|60,2", 2),
        ("60,1|60,2|60,3", 3),
        ("0,1|30,1.0|60,1.00", 1),
    ],
)
def test_one_run_is_told_from_several(lump, saved, rows, runs):
    path = saved("skin [C],time [s],power [W]" + f"|{rows}".replace("|", "|21,"))
    if runs:
        assert len(read_measurements(path, lump, Choices()).conditions) == runs
    else:
        with pytest.raises(InputError, match="one run"):
            read_measurements(path, lump, Choices())


def test_a_change_before_the_start_does_not_count(lump, saved):
    path = saved("time [s],power [W],skin [C]|0,0,20|10,1,20|40,1,22")
    assert read_measurements(path, lump, Choices(start=10)).conditions == [{"power": "1 W"}]


SCANS = (
    "|1,3/13/2026 23:59:58:000,1,3/14/2026 00:00:03:500,2|2,3/14/2026 00:00:28:000,3,3/14/2026 00:00:33:500,4"
)


@pytest.mark.parametrize(
    "header",
    [
        "Scan,101 Time,101 <core> (C),102 Time,102 <skin> (C)",
        "Scan,101 (Time stamp),101 <core> (C),102 (Time stamp),102 <skin> (C)",
        "Scan,101 <core>(Time stamp),101 <core> (C),102 <skin>(Time stamp),102 <skin> (C)",
        "Scan,Time,core (C),Time,skin (C)",
        "Scan,time_core,core (C),time_skin,skin (C)",
    ],
)
def test_each_channel_has_its_own_clock(lump, saved, schedule, header):
    found = read_measurements(saved(header + SCANS), lump, Choices())
    times = {(each.probe, each.time) for each in found.readings}
    assert times == {("core", 0), ("core", 30), ("skin", 5.5), ("skin", 35.5)}
    over, values, notes = schedule(header.replace("(C)", "(W)") + SCANS, column="5", start="2 s")
    assert (over, values) == ((3.5, 33.5), (2, 4)) and "by up to 5.5 s" in notes


def test_other_layouts_of_clocks(schedule):
    assert schedule("a [W],t [s],b [W],t [s]|1,0,2,1|3,30,4,31", column="b")[0] == (1, 31)
    assert schedule(
        "t [s],a [W],t [s],b [W]|1772460000,1,1772460002,2|1772460030,1,1772460032,2", column="b"
    )[0] == (2, 32)
    for header, keys in (("n,Time 1,a (W),Time 2,b (W)", {}), ("n,a time,a (W),b time,b (W)", {"time": "2"})):
        over, _, notes = schedule(header + SCANS, column="b", **keys)
        assert over == (0, 30) and "differ by up to 5.5 s" in notes
    assert (
        "differ by up to 1 s"
        in schedule("a [W],t [s],b [W],t [s],c [V]|1,0,2,1,0|3,30,4,31,0", column="b")[2]
    )
    with pytest.raises(InputError, match="hold different times"):
        schedule("Time,a [W],Time,b [W]|14:00:00,1,15:00:00,1|14:00:30,1,15:00:30,1", column="b")


@pytest.mark.parametrize(
    ("text", "keys", "times", "watts", "told"),
    [
        ("Time,P [W]|14:00:00,1|14:03:00,2", {"start": "1 min"}, (-60, 120), (1, 2), "starts 60 s after the"),
        ("Time,P [W]|00:00:10,1|00:03:00,2", {"start": "1 min"}, (-50, 120), (1, 2), "as 50 s before the"),
        (",P Last (W),P Ave. (W),P Max. (W)|00:00:00,0,1,5|00:02:00,0,2,5", {}, (0, 120), (1, 2), "'P Max.'"),
        ("Time,P [W]|14:02:00,3|14:01:00,2|14:00:00,1", {}, (0, 60, 120), (1, 2, 3), "times fall"),
        ("Time,P [W]|00:01:00,3|00:00:00,2|23:59:00,1", {}, (0, 60, 120), (1, 2, 3), "23:59:00"),
        ("t [s],P [W]|120,0|30,0|30,2|0,2", {}, (0, 30, 30, 120), (2, 2, 0, 0), "line 4 before line 3"),
        (
            "t [s],P [W]|0,1|45,0|55,2|65,0|75,0",
            {"start": "45 s", "period": "30 s"},
            (0, 10, 20, 30),
            (0, 2, 0, 0),
            "only the 30 s",
        ),
        (
            "t [s],P [W]|0,0|20,2|60,0",
            {"start": "10 s", "period": "30 s"},
            (0, 10, 30),
            (1, 2, 1),
            "only the",
        ),
        ("t [s],P [W]|0,9|5,9|5,1|9,1|9,7", {"start": "5 s", "period": "4 s"}, (0, 4), (1, 1), "only the"),
        ("time [d],P [W]|46000.5,1|46000.50138889,2", {}, (0, 120), (1, 2), "first time"),
        ("Date Time,P [W]|46000.5,1|46000.50138889,2", {}, (0, 120), (1, 2), "a spreadsheet's days"),
        ("time [d],P [W]|46000.500,1|46000.501,2", {}, (0, 86.4), (1, 2), "only to 86.4 s"),
        ("t [ms],P [W]|-9999,1|120000,2", {}, (-9.999, 120), (1, 2), ""),
        (
            '% Time (s),"Power (W), in_probe","Power (W), out_probe"|0,1,3|120,2,4',
            {"column": "out_probe"},
            (0, 120),
            (3, 4),
            "in_probe",
        ),
    ],
)
def test_schedules(schedule, text, keys, times, watts, told):
    over, values, notes = schedule(text, **keys)
    assert (over, values) == (times, watts) and told in notes


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("t [s],P [W]|120,0|30,2|30,0|0,2", {}, "which way the value jumps"),
        ("t [s],P [W]|0,0|60,1", {"period": "30 s"}, 'like start = "0 s"'),
        ("t [s],P [W]|0,0|60,1", {"period": "30 s", "start": "60 s"}, "misses the cycle"),
        ("time,P [W]|46000.5,0|46000.6,1", {}, r'"time \[d\]" if'),
        (",a Ave. (W),b Ave. (W)|00:00:00,1,1|00:02:00,1,1", {}, "`column` to name"),
        ("time [s]\tP [W]|0\t1,000|30\t1,250", {}, "ambiguous"),
        ("Scan,Time,101,102|1,3/2/2026 14:00:00,1,2|2,3/2/2026 14:00:30,1,2", {}, "with a letter"),
    ],
)
def test_schedules_that_are_refused(schedule, text, keys, message):
    with pytest.raises(InputError, match=message):
        schedule(text, **keys)


@pytest.mark.parametrize(
    ("encoding", "afternoon"), [("cp949", "오후"), ("cp932", "午後"), ("gb18030", "下午"), ("cp950", "下午")]
)
def test_east_asian_afternoons(schedule, encoding, afternoon):
    text = f"Time,P [W]|2026-03-02 {afternoon} 12:59:00,1|2026-03-02 {afternoon} 1:01:00,2"
    assert schedule(text, encoding)[0] == (0, 120)


def test_a_temperature_cannot_be_thousands_of_degrees(saved):
    for text in ("t [s]\tT [°C]|0\t21,000|30\t22,250", "t [s];T [°C]|0;21.000|30;22.250"):
        assert read_table(saved(text)).column("T").values(units.TEMPERATURE) == pytest.approx([294.15, 295.4])
    for text in ("t [s]\tT [mC]|0\t21,000|30\t22,250", "t [s]\tT [°C]|0\t21|30\t22|60\t9,999"):
        with pytest.raises(InputError, match="ambiguous"):
            read_table(saved(text))


@pytest.mark.parametrize("cell", ["-9999", "-888.88", "9.9E37", "3276.7", "OVER", "", "21|Mean,21"])
def test_readers_without_notes_skip_nothing(saved, cell):
    with pytest.raises(InputError, match=r"line [34]"):
        place, temperature = read_table(saved(f"x [mm],T [C]|0,20|1,{cell}")).columns
        place.values(units.LENGTH), temperature.values(units.TEMPERATURE)


@pytest.mark.parametrize("cell", ["-9999", "9.9E37"])
def test_a_code_is_no_point_of_a_sweep(saved, cell):
    with pytest.raises(InputError, match=r"line 3.*marks an overload"):
        read_table(saved(f"power [W]|1|{cell}")).columns[0].texts()


def test_a_single_column_loses_no_rows_above_a_second_header(saved):
    with pytest.raises(InputError, match="values above the header in line 4"):
        read_table(saved("power [W]|1|2|power [mW]|3|4|5"))


def test_equal_neighbours_count_as_one_rounding():
    assert rounding_noise([1, 2, 2, 2, 1], 0.1) ** 2 == pytest.approx(np.array([1, 3, 3, 3, 1]) * 0.01 / 12)


@pytest.mark.parametrize("count", [2, 3, 12])
@pytest.mark.parametrize("unit", ["K", "µV"])
def test_three_omega_allows_for_rounding(saved, count, unit):
    heater, frequency = Heater(0.01, 2e-3, 1e-5), np.geomspace(1, 2, count)
    swing = FOURIER.swing(frequency, heater, Sample(1.35, 8.3e-7))
    rows = "".join(f"|{f},{each.real:.1f},{each.imag:.1f}" for f, each in zip(frequency, swing, strict=True))
    path = saved(f"f,X,Y|Hz,{unit},{unit}{rows}", "cp437")
    measured = read_measurement(path, None if unit == "K" else Calibration(1e-3, 2e-3))
    assert measured.last_digits == pytest.approx((0.1, 0.1))
    found = fit_sample(measured, heater).fit.estimates["conductivity"]
    assert 1.2 < found.low < 1.35 < found.high < 1.6
