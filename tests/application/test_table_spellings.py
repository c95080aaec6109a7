"""A log that is written in random legal spellings reads back the same; cut or garbled, it gives a message."""

import contextlib
import csv
import datetime
import io
import time
import tracemalloc

import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from somatherm import InputError
from somatherm.inputs import units
from somatherm.inputs.tables.table import read_table
from somatherm.inputs.tables.times import read_times, time_columns

EPOCH = datetime.datetime(1970, 1, 1)


def formatted(*forms):
    return lambda at, first: [at.strftime(form) for form in forms]


CLOCKS = [
    (["Time (s)"], lambda at, first: [f"{(at - first).total_seconds():.1f}"]),
    (["timestamp"], lambda at, first: [f"{(at - EPOCH).total_seconds():.0f}"]),
    (["time [ms]"], lambda at, first: [f"{1000 * (at - EPOCH).total_seconds():.0f}"]),
    (["when"], formatted("%Y-%m-%dT%H:%M:%S-07:00")),
    (["Date Time, GMT+01:00"], formatted("%m/%d/%Y %I:%M:%S %p")),
    (["Zeit"], formatted("%d.%m.%Y %H:%M:%S")),
    (["Time"], formatted("%d/%m/%Y %H:%M:%S:013")),
    (["Time"], formatted("%d-%b-%Y %H:%M:%S.250")),
    (["Time"], formatted("%I:%M:%S %p")),
    (["Date", "Time", "ms"], formatted("%Y/%m/%d", "%H:%M:%S", "250")),
]
TITLES = ["skin [°C]", "101 <skin> (C)", "Skin Ave. (C)", "101 (°C)- skin", "Temp, °C (S/N: 1, LBL: skin)"]
ABOVE = [[], [["Model", "GL240"], ["Interval", "30"], []], [["CH", "Range (V)"], ["1", "10"], ["Data"]]]
BELOW = [[], [[], ["End of data"]], [["Max", "30"], ["Samples", "5"]]]


@st.composite
def logs(draw):
    """The file's content, and the seconds and °C of its readings."""
    first = draw(st.datetimes(datetime.datetime(2005, 1, 1), datetime.datetime(2060, 1, 1))).replace(
        microsecond=0
    )
    first = first.replace(hour=23, minute=59) if draw(st.booleans()) else first
    step, (titles, clock) = draw(st.integers(1, 600)), draw(st.sampled_from(CLOCKS))
    reading = st.integers(-4000, 30000).map(lambda hundredths: hundredths / 100)
    missing = st.sampled_from(["", "OVER", "+++++++", "BURNOUT", "NaN", "9.9E+37"])
    values = draw(
        st.lists(reading | missing, min_size=3, max_size=6).filter(lambda cells: set(cells) != {""})
    )
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]))
    moments = [first + datetime.timedelta(seconds=step * n) for n in range(len(values))]
    groups = [
        [titles, *(clock(at, first) for at in moments)],
        [
            [draw(st.sampled_from(TITLES))],
            *([v if isinstance(v, str) else f"{v:+.2f}".replace(".", mark)] for v in values),
        ],
        [["Scan"], *([n + 1] for n in range(len(values)))],
    ]
    groups = draw(st.permutations(groups[: draw(st.integers(2, 3))]))
    if draw(
        st.booleans()
    ):  # A row that starts with a word is a setting or a summary, so this is never first.
        groups.insert(draw(st.integers(2, len(groups))), [["Alarm 101"], *(["LLLL"] for _ in values)])
    rows = [[cell for part in parts for cell in part] for parts in zip(*groups, strict=True)]
    rows = [*draw(st.sampled_from(ABOVE)), *rows, *draw(st.sampled_from(BELOW))]
    expected = [(step * n, value) for n, value in enumerate(values) if not isinstance(value, str)]
    if draw(st.integers(0, 9)) == 9:
        book, packed = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(packed)
        return packed.getvalue(), expected
    stream, quoting = io.StringIO(), draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows(rows)
    return stream.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    ), expected


LVM = (
    b"LabVIEW Measurement\nSeparator\tTab\n***End_of_Header***\n"
    + b"Samples\t2\nDate\t2026/03/02\nTime\t14:00:00\nY_Unit_Label\tC\nX0\t0\nDelta_X\t1\nX_Value\tskin\n\t20\n\t21\n"
    + b"Time\t14:01:00\nX_Value\tskin\n\t22\n\t23\n"
)
COMSOL = b"% Length unit: mm\n% Time (s)    skin (degC), Point: (0, 1)\n0     20\n1     21\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"
    units.parse_unit("s")

    def readings(content):
        path.write_bytes(content)
        table = read_table(path, drop_footer=True)
        times, skin = (
            read_times(table, time_columns(table.columns) or table.columns[:1], ""),
            table.column("skin"),
        )
        rows = skin.readings(units.TEMPERATURE, [])
        celsius = map(units.celsius, skin.only(rows).values(units.TEMPERATURE))
        return [
            (round(times.seconds[row], 6), round(each, 6)) for row, each in zip(rows, celsius, strict=True)
        ]

    return readings


@given(logs())
def test_any_spelling_gives_the_same_readings(read, log):
    assert read(log[0]) == log[1]


@settings(max_examples=200)
@given(
    logs().map(lambda log: log[0]) | st.sampled_from([LVM, COMSOL]),
    st.lists(
        st.tuples(
            st.integers(0, 6000),
            st.sampled_from([0, 1, 3, 10**6]),
            st.binary(max_size=3) | st.text('09:/.,;-e"\n\t ([#²٣', max_size=6).map(str.encode),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_a_cut_or_garbled_log_gives_readings_or_a_message(read, content, changes):
    for place, removed, inserted in changes:
        place %= len(content) + 1
        content = content[:place] + inserted + content[place + removed :]
    started = time.process_time()
    with contextlib.suppress(InputError):
        read(content)
    assert time.process_time() - started < 2


@pytest.mark.parametrize(
    "content",
    [
        "t [s]," + "a," * 1900 + "skin [C]\n" + "1,2\n" * 12_000,
        "t [s],skin [C]\n" + "1" * 100_000 + "x,2\n",
        "(" * 100_000 + " a [" * 20_000 + "\n1 2\n",
        "a" + " " * 100_000 + "b\n1: " + "1" * 100_000,
        '"' + "a,b\n" * 50_000,
    ],
    ids=["wide and empty", "a long number", "brackets", "spaces", "an open quotation"],
)
def test_a_small_file_takes_little_time_and_memory(read, content):
    started = time.process_time()
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            read(content.encode())
        assert tracemalloc.get_traced_memory()[1] < 50e6 and time.process_time() - started < 5
    finally:
        tracemalloc.stop()
