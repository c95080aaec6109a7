"""Long logs: work on whole columns gives what each cell gives alone, and a sweep reads its file once."""

import datetime
import hashlib
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies as st

from somatherm import InputError, load_case
from somatherm.case import tabled
from somatherm.case.tabled import Rows
from somatherm.inputs import units
from somatherm.inputs.tables import cells as table_cells, grid, packed, rows as table_rows
from somatherm.inputs.tables.digits import rounded, since_first
from somatherm.inputs.tables.numbers import plain_values
from somatherm.inputs.tables.packed import pack
from somatherm.inputs.tables.repeats import text_grid
from somatherm.inputs.tables.table import read_table
from somatherm.inputs.tables.times import read_times, time_columns

few = settings(max_examples=30, deadline=None)

CASE = """
parameters = { h = "25 W/m2K", start = "0 s" }
time = { end = "2 s", initial = "20 degC" }
boundaries.air = { on = "outside", kind = "convection", h = "{h}", ambient = "20 degC" }
regions.b = { material = "copper", power = { table = "log.csv", start = "{start}" } }
[geometry]
kind = "blocks"
symmetry = "planar"
depth = "10 mm"
blocks = [{ name = "b", x = ["0 mm", "10 mm"], y = ["0 mm", "10 mm"] }]
surfaces.outside = { exposed = "b" }
"""


@pytest.fixture
def saved(tmp_path):
    def save(*lines, encoding="utf-8"):
        (tmp_path / "log.csv").write_text("\n".join(lines), encoding)
        return tmp_path / "log.csv"

    return save


@pytest.fixture
def small_blocks(monkeypatch):
    """A few rows then cross as many borders as a long log does."""
    monkeypatch.setattr(packed, "BLOCK", 3)
    monkeypatch.setattr(grid, "BLOCK", 3)
    monkeypatch.setattr(table_rows, "_PIECE", 5)


@few
@given(st.lists(st.text("0129.%c{ \n\0ÿ２")))
@example(["1" * 255, "", "2"])
@example([f"{'a' * count}{count}" for count in range(300)])
def test_packed_cells_keep_their_text(texts):
    cells = pack(texts)
    assert list(cells) == [cells[row] for row in range(len(cells))] == texts
    assert list(cells[::-2]) == texts[::-2]


@few
@given(
    st.lists(
        st.sampled_from(["1,20", "3,45", "06,7", '8,"9', '2"', "", " , ", "a 1", "b 2", "4 5", "6 7", "9"])
    ),
    st.sampled_from([",", " ", "2", None]),
)
@example(["1,20", '8,"9', "3,45", '2"', "3,45", '7,"6', '5"', '4"'], ",")
@example(["4 5", "a b  c", "6 7", "a b  c", "", "1 2 3", "8 9"], " ")
def test_lines_of_one_shape_give_the_rows_that_each_gives_alone(lines, separator):
    text = "\n".join(lines * 2)
    assert list(text_grid(text, separator)) == list(table_rows.text_rows(text, separator))


def test_numbers_are_read_to_the_last_bit():
    numbers = np.random.default_rng(0).normal(size=20) * 10.0 ** np.arange(-10, 10)
    texts = [form.format(each) for form in ("{}", "{:.3f}", "{:+.14f}", "{:.18E}") for each in numbers]
    texts += ["-0", "5.", ".5", "007", "9007199254740993", "1e999", "١٢.5", "１e２"]
    assert list(map(repr, plain_values(pack(texts)).tolist())) == [repr(float(each)) for each in texts]


@pytest.mark.parametrize("decimals", [6, 9])
def test_rounding_is_that_of_python(decimals):
    halves = (np.arange(-50, 50) + 0.5) / 10**decimals
    values = np.concatenate([halves + base for base in (0, 1, 1e5, 4e6, 8e6, 9e6, 8e9, 1e305)])
    assert rounded(values, decimals).tolist() == [round(each, decimals) for each in values.tolist()]


@pytest.mark.parametrize(
    "texts",
    [
        "1770000000.1 1770000000.123456789 999999999 1770000001.",
        "1770000000000000001 1770000000000000000 1870000000000000003",
        "1770000000.000000001 1870000000.000000002",
        "1770000000.0000000000001 1.7700000001e9",
    ],
)
def test_times_from_an_epoch_keep_their_last_digits(texts):
    exact = list(map(Decimal, texts.split()))
    assert since_first(pack(texts.split())).tolist() == [float(each - exact[0]) for each in exact]


def test_codes_are_told_from_numbers_of_their_shape():
    texts = [
        "-9999",
        "-9998",
        "-99990",
        "-9999.90",
        "-9999.5",
        "-888.88",
        "-0888.88",
        "9.9E37",
        "1.1E37",
        "OL",
        "a",
    ]
    cells = pack(texts)
    assert table_cells.missing(cells, plain_values(cells)).tolist() == list(
        map(table_cells.is_missing, texts)
    )


def test_full_width_digits_among_plain_ones(saved):
    assert read_table(saved("p [W]", "1２.5", "3２.7", "48")).columns[0].values(units.POWER) == [
        12.5,
        32.7,
        48,
    ]


def test_lines_are_counted_across_blocks(saved, small_blocks):
    rows = [
        '0;1,5;"two\nlines"',
        "",
        "# pause",
        "1;2,25",
        "t [s];p [W];note",
        *["2;OL"] * 7,
        "3;500 mW;",
        "4;4",
    ]
    power, notes = read_table(saved("t [s];p [W];note", *rows)).column("p"), []
    readings = power.only(power.readings(units.POWER, notes))
    assert readings.values(units.POWER) == [1.5, 2.25, 0.5, 4]
    assert readings.lines.tolist() == [3, 6, 15, 16]
    assert "7 of 11" in notes[0] and notes[0].endswith("line 12 ('OL'), and 2 more")


def test_stamps_of_many_shapes_days_and_zones(saved, small_blocks):
    start = datetime.datetime(2026, 12, 30, 23, 59, 58, tzinfo=datetime.UTC)
    seconds = [row * 20_000.25 for row in range(40)]
    zones = [datetime.timezone(datetime.timedelta(hours=hours)) for hours in (1, 2, -5.5, 0)] * 10
    stamps = [
        (start + datetime.timedelta(seconds=each)).astimezone(zone).isoformat()
        for each, zone in zip(seconds, zones, strict=True)
    ]
    table = read_table(saved("time,p [W]", *(f"{stamp},1" for stamp in stamps)))
    assert read_times(table, time_columns(table.columns), "").seconds == seconds


def test_the_first_wrong_clock_is_named_whatever_its_shape(saved):
    table = read_table(saved("time,p [W]", "10:10:10,1", "10:61:00,1", "10:62:11,1"))
    with pytest.raises(InputError, match=r"line 3.*10:61:00"):
        read_times(table, table.columns[:1], "")


def test_a_table_takes_less_memory_than_a_text_for_each_cell(saved):
    units.parse_unit("s")
    path = saved("t [s],p [W]", *(f"{row / 10},{row % 977 / 7:.4f}" for row in range(5000)))
    read_table(path)
    tracemalloc.start()
    try:
        table = read_table(path)
        size = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert size < 50 * len(table.columns[0].cells)


def test_a_changed_case_reads_its_log_only_if_that_or_its_keys_changed(saved, tmp_path, monkeypatch):
    saved("t [s],p [W]", "0,1", "3,2")
    (tmp_path / "case.toml").write_text(CASE)
    case = load_case(tmp_path / "case.toml")
    with monkeypatch.context() as patch:
        patch.delattr(tabled, "read_table")
        patch.delattr(hashlib, "file_digest")
        changed = case.with_values({"h": "5 W/m2K"}).with_values({"regions.b.material": "aluminium"})
    assert changed.spec.regions["b"].power == case.spec.regions["b"].power and changed.files == case.files
    assert case.with_values({"start": "1 s"}).spec.regions["b"].power.over == (-1, 2)
    saved("t [s],p [W]", "0,1", "3,2.5")
    assert changed.with_values({"h": "6 W/m2K"}).spec.regions["b"].power.values == (1, 2.5)


@pytest.mark.parametrize(("again", "is_told"), [(0, False), (2, False), (3, True)])
def test_a_peak_before_the_run_is_told_unless_it_comes_again_within_it(again, is_told):
    over = (-1, 0, 2, 3)
    rows = Rows(over, tuple(5 if time in (-1, again) else 1 for time in over), file="log.csv")
    assert bool(list(rows.uncovered(2))) == is_told
    assert rows.times(1.0) is rows
