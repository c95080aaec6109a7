"""Tables as loggers and other programs save them give the times and readings that were logged."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from somatherm import InputError
from somatherm.inputs import units
from somatherm.inputs.tables.table import read_table
from somatherm.inputs.tables.times import read_times, time_columns
from somatherm.inputs.text import decode

LVM = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\n\n"


def segment(clock, titles, *rows, samples=2):
    settings = (
        f"Channels\t1\nSamples\t{samples}\nDate\t2026/03/02\nTime\t{clock}\nY_Unit_Label\t°C\nX0\t0,0E+0\n"
    )
    return "\n".join([f"{settings}Delta_X\t30,000\n***End_of_Header***", titles, *rows, ""])


@pytest.fixture
def logged(tmp_path):
    """The times, the column `skin` in °C where it has readings, and all that the user is told."""

    def read(content, name="log.csv", column="skin"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(tmp_path / name, drop_footer=True)
        times = read_times(table, time_columns(table.columns), "choose one")
        notes, skin = [*table.notes, *times.notes], table.column(column)
        rows = skin.readings(units.TEMPERATURE, notes)
        celsius = [round(units.celsius(each), 9) for each in skin.only(rows).values(units.TEMPERATURE)]
        notes += table.left_out([skin, *times.columns])
        return [round(times.seconds[row], 6) for row in rows], celsius, " | ".join(notes)

    return read


def workbook(rows, number_format=None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for (cell,) in book.active["A2:A4"] if number_format else ():
        cell.number_format = number_format
    book.save(stream)
    return stream.getvalue()


def rezipped(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


LAYOUTS = {
    "HOBO": (
        '"Plot Title: arm"\n"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, LBL: skin)","Stopped (LGR S/N: 1)"\n'
        "1,03/02/26 11:59:30 PM,68.0,\n2,03/03/26 12:00:00 AM,77.0,\n3,03/03/26 12:00:30 AM,86.0,\n"
        "4,03/03/26 12:00:41 AM,,Logged\n",
        "line 6 (empty)",
    ),
    "BenchVue": (
        "Address;USB0::1\nModel;DAQ970A\nChannel;Range (V);Gain\n101;1;1\n102;1;1\n103;1;1\n\n"
        "Scan Sweep Time (Sec);Scan Number;101 Time (Sec);101 (°C)- skin\n"
        "2026-03-02 14:00:00,610;1;2026-03-02 14:00:00,7;20\n2026-03-02 14:00:30,610;2;2026-03-02 14:00:30,7;25\n"
        "2026-03-02 14:01:00,610;3;2026-03-02 14:01:00,7;30\n",
        "'Scan Number', '101 Time'",
    ),
    "Graphtec": (
        'Model,"GL840"\nCH,Signal name,Input\nCH1,"skin",TEMP,TC_K\nData\nNo.,Date,Time,ms,CH1,CH2,Alarm1-10\n'
        "NO.,Date,Time,ms,ﾟC,degC,A1234567890\n1,2026/03/02,14:00:00,500,+ 20.0,BURNOUT,LL\n"
        "2,2026/03/02,14:00:15,0,+++++++,BURNOUT,LL\n3,2026/03/02,14:00:30,500,+ 25.0,BURNOUT,LL\n"
        "4,2026/03/02,14:01:00,500,+ 30.0,BURNOUT,LL\n",
        "line 8 ('+++++++')",
    ),
    "Pico": (
        ",skin Last (C),skin Ave. (C),skin Max. (C)\n2026-03-29T01:59:30+01:00,1,20,40\n"
        "2026-03-29T03:00:00+02:00,1,25,40\n2026-03-29T03:00:30+02:00,1,30,40\n",
        "'skin Last', 'skin Max.'",
    ),
    "Campbell": (
        '"TOA5","lab","CR1000","7"\n"TIMESTAMP","RECORD","skin"\n"TS","RN","Deg C"\n"","","Smp"\n'
        '"2026-03-02 14:00:00",0,20\n"2026-03-02 14:00:30",1,25\n"2026-03-02 14:01:00",2,30\n',
        "'RECORD'",
    ),
    "COMSOL": (
        "% Model:   a.mph\n% Date:    Mar 2 2026, 14:00\n% Time (min)   Heat in total (W) skin (degC), Point: (0, 1)\n"
        "0      1     20\n0.5    1     25\n1      1     30\n",
        "'Heat in total'",
    ),
    "a summary below": (
        "t [s],skin [C]\n0,20\n30,25\n60,30\n\nStatistics\nMax,30\nMean,25,,3\n",
        "before line 6",
    ),
    "a repeated header": ("time,skin\ns,C\n0,20\ntime,skin\ns,C\n30,25\n60,30\n", ""),
    "a line under the titles": ("t [s],skin [C]\n-----,---\n0,20\n30,25\n60,30\n", ""),
    "Pico's Unix times": (",skin Ave. (C)\n1660339900,20\n1660339930,25\n1660339960,30\n", "starts at"),
    "a flow per minute": (
        "n,flow mL/min,skin Deg C,clock\n1,5,20,9:00:00\n2,9,25,9:00:30\n3,1,30,9:01:00\n",
        "flow",
    ),
    "the time last": ("skin °C,n,time_ms\n20,1,0\n25,2,30000\n30,3,60000\n", "'n'"),
    "spaces": (
        "Date Time skin [C]\n2.3.2026 23:59:30 20\n3.3.2026 0:00:00 25\n3.3.2026 0:00:30 30\n",
        "23:59:30",
    ),
    "error codes": (
        "t [s],skin [C]\n0,20\n1,-9999\n2,9999.9\n3,OVER\n4,-9.9E37\n30,25\n60,30\n",
        "4 of 7 readings",
    ),
    "LabVIEW's segments": (
        LVM
        + segment("14:00:00,5", "X_Value\tskin\tComment", "0,000\t20,000", "30,000\t25,000\tnote")
        + segment("14:01:00,5", "X_Value\tskin\tComment", "0,000\t30,000"),
        "'Comment'",
    ),
    "LabVIEW without times": (
        LVM + segment("14:00:00", "X_Value\tskin", "\t20", "\t25", "\t30"),
        "Delta_X = 30",
    ),
    "Excel past midnight": (
        workbook(
            [["time", "skin [C]"], *([(86370 + 30 * n) / 86400, 20 + 5 * n] for n in range(3))], "h:mm:ss"
        ),
        "23:59:30",
    ),
    "Excel's dates": (
        workbook(
            [["day", "clock", "skin [C]"]]
            + [
                [datetime.date(2026, 3, 2), datetime.time(9, n // 2, n % 2 * 30), 20 + 5 * n]
                for n in range(3)
            ]
        ),
        "09:00:00",
    ),
    "Cyrillic": ("Время, с;skin, °С;Мощность, Вт\n0;20;1\n30;25;1\n60;30;1\n".encode("cp1251"), "'Мощность'"),
}


@pytest.mark.parametrize(("content", "told"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(logged, content, told):
    times, celsius, notes = logged(content)
    assert (times, celsius) == ([0, 30, 60], [20, 25, 30]) and told in notes


@pytest.mark.parametrize(
    ("title", "cells", "seconds", "told"),
    [
        ("time", "23:59:30|00:00:00|00:00:30", [0, 30, 60], "starts at"),
        ("time", "00:00:30|25:00:00", [30, 90000], "30 s after"),
        ("time", "59:59.5|00:00.5", [3599.5, 3600.5], "3599.5 s after"),
        ("time [hh:mm]", "0:00|1:30", [0, 5400], ""),
        ("time (mm:ss)", "0:00|90:30", [0, 5430], ""),
        ("time", "00:00:00:00.000|01:00:00:01.500", [0, 86401.5], ""),
        ("time", "11:59 AM|12:01 PM|1:00 PM", [0, 120, 3660], ""),
        ("timestamp", "1772460000123|1772460000124", [0, 0.001], "starts at"),
        ("time [s]", "3855304800.25|3855304801", [0, 0.75], "starts at"),
        ("time", "02-Mar-2026 14:00:00|02-Apr-2026 14:00:00", [0, 31 * 86400], ""),
        ("time", "2026/03/02 下午 01:00:00|2026/03/03 上午 01:00:00", [0, 43200], ""),
        ("time", "3/2/2026 23:59|3/3/2026 0:01", [0, 120], "month/day/year or day/month/year"),
        ("time", "12/3/2026 10:00|13/3/2026 10:00", [0, 86400], ""),
        ("time [dd/mm/yyyy]", "1/2/2026 10:00|1/3/2026 10:00", [0, 28 * 86400], ""),
        ("time", "2026-03-02 14:01|2026-03-02 14:00", [60, 0], ""),
        ("time", "1:59:40|1:59:50|3:00:00|3:00:10", [0, 10, 3620, 3630], "summer time"),
        ("time", "3/2/2026 14:00|3/2/2026 14:00|3/2/2026 14:01", [0, 0, 60], "too coarse"),
    ],
)
def test_times(logged, title, cells, seconds, told):
    times, _, notes = logged(f"{title},skin [C]\n" + "".join(f"{cell},20\n" for cell in cells.split("|")))
    assert times == seconds and told in notes


def test_a_day_and_month_that_change_nothing_are_not_mentioned(logged):
    assert "month/" not in logged("time,skin [C]\n3/2/26 14:00:00,20\n3/2/26 14:00:30,21\n")[2]


FORMULAS = workbook([["t [s]", "skin [C]"], [0, 20], [30, "=B2+5"]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,skin [C]\n1/2/2026 10:00,20\n1/3/2026 10:00,21\n", "gives different times"),
        ("time,skin [C]\n01:00,20\n01:30,21\n", "hours and minutes, or minutes and seconds"),
        ("time,skin [C]\n02:59:50,20\n02:00:00,21\n", "line 3.*goes back"),
        ("time,skin [C]\n12:59:50,20\n01:00:00,21\n", "goes back"),
        ("time,skin [C]\n01:59:50 CET,20\n03:00:00 CEST,21\n", "time zone"),
        ("time,skin [C]\n14:00:00,20\n14:61:00,21\n", "cannot read '14:61:00'"),
        ("time [s],skin [C]\n1772460000000,20\n1772460001000,21\n", "in milliseconds"),
        ("time [s],skin [C]\n1.77246E+09,20\n1.77246E+09,21\n", "all their digits"),
        ("n,a [s],b [s],skin [C]\n1,0,0,20\n2,1,60,21\n", "hold different times; choose one"),
        ("t [s],skin [C]\n0,20\npaused,again\n30,21\n60,22\n90,23\n", "line 3 holds the text 'paused'"),
        ("t [s],skin [C]\n0,20\n1,20\nt [min],skin [F]\n2,70\n3,70\n4,70\n", "line 4 holds the text"),
        ("t [s],skin [C],skin [C]\n0,20,21\n", "a name of its own"),
        ("% t (s) skin is hot (C) x\n0 20\n", "line 2 has 2 cells"),
        (
            LVM + segment("14:00:00", "X_Value\ta\tX_Value\tskin", "0\t1\t0\t2", "1\t1\t5\t2"),
            "different times",
        ),
        (FORMULAS, "the cell B3 holds a formula"),
        (rezipped(FORMULAS, b"<v />", b"<v>0</v>"), "the cell B3 holds a formula"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_refusals(logged, content, message):
    with pytest.raises(InputError, match=message):
        logged(content)


def test_a_formula_with_a_saved_value_or_in_another_column_is_no_obstacle(logged):
    assert logged(rezipped(FORMULAS, b"<v />", b"<v>25</v>"))[1] == [20, 25]
    assert logged(workbook([["t [s]", "skin [C]", "twice"], [0, 20, "=2*B2"]]))[1] == [20]


@pytest.mark.parametrize(
    ("name", "content", "mend"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\0", "save it as xlsx"),
        ("a.xls", b"<html><table>", "save it as xlsx"),
        ("a.ods", rezipped(FORMULAS, b"", b"").replace(b"xl/workbook", b"xl/contents"), "LibreOffice"),
        ("a.dat", rezipped(FORMULAS, b"", b"").replace(b"xl/workbook", b"xl/contents"), "unpack it"),
        ("a.dat", b"TDSm\x0e\0\0\0", "TDM add-in"),
        ("a.picolog", b"\x01\0\xff\x02", "PicoLog"),
        ("a.hobo", b"HOBO\0\x88\x01", "HOBOware"),
        ("a.GBD", b"$Common\n  HeaderSiz = 2048\n\0\x01", "Graphtec"),
        ("a.bin", b"\0\xd8\0\0\x01\0\x02", "export the table as CSV"),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_another_format_gets_the_way_to_convert_it(logged, name, content, mend):
    with pytest.raises(InputError, match=mend) as refusal:
        logged(content, name)
    assert "damaged" not in str(refusal.value).rpartition(name)[2]


@pytest.mark.parametrize(
    ("page", "text"),
    [
        *((page, "Время [s],Температура [°C]") for page in ("cp1251", "cp866", "koi8_r")),
        ("cp1251", "t [s],кожа [C]"),
        ("cp932", "時間 [s],電力 [W]"),
        ("gbk", "时间 [s],功率 [W]"),
        ("cp949", "시간 [s],전력 [W]"),
        ("cp950", "時間 [s],溫度 [℃]"),
        *(("cp1252", text) for text in ("°C", "µm", "Gehäuse W/(m²·°C)", "AÇÃO", "Größe ±1 µs", "“a”–“b”")),
        ("cp850", "éléments °C"),
    ],
)
def test_code_pages(page, text):
    assert decode(text.encode(page)) == text


def test_comsol_gives_the_unit_of_its_coordinates_in_its_settings(tmp_path):
    (tmp_path / "q.txt").write_text(
        "% Length unit:   mm\n% X     Y     ht.Q (W/m^3) @ t=1\n1     2     3\n4    5    6\n"
    )
    x, _, heat = read_table(tmp_path / "q.txt").columns
    assert x.values(units.LENGTH) == [0.001, 0.004] and heat.values(units.POWER_DENSITY) == [3, 6]
