"""Tables and case files give the clean file's result, however they were saved."""

import contextlib
import csv
import io

import openpyxl
import pytest
from hypothesis import given, strategies as st

from somatherm import InputError, load_case
from somatherm.inputs import units
from somatherm.inputs.tables import rows as table_rows
from somatherm.inputs.tables.table import read_table

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "cp1250"]
HEADERS = [
    [["gap [µm]", "temperature [°C]"]],
    [["GAP (um)", "Temperature (degC)"]],
    [["gap / µm", "temperature in °C"]],
    [["gap", "temperature"], ["µm", "[°C]"]],
]
TITLES = [
    [],
    [["Run 2, left arm (W)"], []],
    [["Operator", "Ana"], ["Samples", "12"]],
    [["# a note"]],
    [["Test", ""]],
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "mesure été.csv"

    def read_as(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read_as


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book, lambda: book.save(stream) or stream.getvalue()


@given(
    rows=st.lists(st.tuples(st.floats(-1e7, 1e7), st.floats(-200, 2000)), min_size=3, max_size=8),
    form=st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(ENCODINGS),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    header=st.sampled_from(HEADERS),
    title=st.sampled_from(TITLES),
    style=st.sampled_from([".4f", ".2f", ".8E", ",.5f"]),
    margin=st.sampled_from([[], [""]]),
)
def test_any_way_of_saving_gives_the_same_values(
    read, rows, form, encoding, end, header, title, style, margin
):
    marks = str.maketrans(".,", ".," if form[1] == "." else ",.")
    cells = [[format(value, style) for value in row] for row in rows]
    stream = io.StringIO()
    saved = [*title, *header, *([cell.translate(marks) for cell in row] for row in cells)]
    csv.writer(stream, delimiter=form[0], lineterminator=end).writerows(
        [*margin, *row, *margin] for row in saved
    )
    table = read(stream.getvalue().encode(encoding))
    gaps, temperatures = zip(*([float(cell.replace(",", "")) for cell in row] for row in cells), strict=True)
    assert table.column("gap").values(units.LENGTH) == pytest.approx([gap * 1e-6 for gap in gaps])
    assert table.column("temperature").values(units.TEMPERATURE) == pytest.approx(
        [t + 273.15 for t in temperatures]
    )


@given(st.binary(max_size=80) | st.text('ab[]()W1.,;\t\n"# -', max_size=60))
def test_anything_gives_a_table_or_a_message(read, content):
    with contextlib.suppress(InputError):
        assert len({len(column.cells) for column in read(content).columns}) == 1


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "regions.fat.perfusion [1/s];power;regions.can.material;count\n0,001;2,5 W;stainless steel;3\n",
            {
                "regions.fat.perfusion": ["0.001 1/s"],
                "power": ["2,5 W"],
                "regions.can.material": ["stainless steel"],
                "count": ["3"],
            },
        ),
        (
            "a.material,b.material\nskin,fat\n=1+1,épée\n",
            {"a.material": ["skin", "=1+1"], "b.material": ["fat", "épée"]},
        ),
        ("Sweep\npower [W]\n0,5\n1,25\n", {"power": ["0.5 W", "1.25 W"]}),
        ("drive power\n5 W\n6 W\n", {"drive power": ["5 W", "6 W"]}),
        ("time.initial [°C]\nsteady\n20\n300 K\n", {"time.initial": ["steady", "20 °C", "300 K"]}),
        (
            "# x [mm]  q [W/m^3]\n 1.0  2D3\n# 1.5 0\n 2.0  4e3\n",
            {"x": ["1.0 mm", "2.0 mm"], "q": ["2e3 W/m^3", "4e3 W/m^3"]},
        ),
        ("time.initial\nsteady\n20 °C\n", {"time.initial": ["steady", "20 °C"]}),
        ("sep=;\na;b\n1,234;2\n", {"a": ["1.234"], "b": ["2"]}),
        (",a\n0,5\n1,6\n", {"a": ["5", "6"]}),
    ],
)
def test_columns_without_units_or_with_text(read, text, columns):
    assert {column.name: column.texts() for column in read(text).columns} == columns


def test_a_workbook(read):
    rows = [["Pulse"], [], [None, "time [s]", "duty [%]"], [None, 1.234, 0.5], [None, 2.5, 25]]
    book, save = workbook(notes=[["Read me"]], data=rows)
    book["data"]["C4"].number_format = "0%"
    table = read(save())
    assert table.column("time").values(units.TIME) == [1.234, 2.5]
    assert table.column("duty").values(units.FRACTION) == [0.5, 0.25]
    two = workbook(a=rows, b=[["n"], [7]])[1]()
    assert list(read(two, sheet="B").columns[0].cells) == ["7"]
    with pytest.raises(InputError, match="several sheets"):
        read(two)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t [s]\tp [W]\n0\t1,500\n", "line 2: '1,500' is ambiguous"),
        ("t [s];p [W]\n0,5;1.500\n", "line 2: '1.500' is ambiguous"),
        ("t [s],p [W]\n0,5,1,5\n", "separate the columns by semicolons"),
        ("t [s],p [W]\n0,1\n\n1\n2,3\n", "line 4, column 'p' is empty"),
        ("t [s],p [W]\n#N/A,1\n", "cannot read '#N/A'"),
        ("t [s],p\n0,1\n", "'p' has no unit"),
        ("t [s],p [W],p [W]\n0,1,2\n", "a name of its own"),
        ("0,1\n1,2\n", "needs a header"),
        ("t [s],p [W]\n", "no rows of values"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        ("t [s],p [W]\n" + "1,2\n" * 600, "over the limit"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_refusals(read, monkeypatch, content, message):
    monkeypatch.setattr(table_rows, "MAX_CELLS", 1000)
    with pytest.raises(InputError, match=message):
        table = read(content)
        table.column("t").values(units.TIME)
        table.column("p").values(units.POWER)


@pytest.mark.parametrize("encoding", [*ENCODINGS[:-1], "mac_roman"])
def test_a_case_file_in_any_encoding(tmp_path, encoding):
    text = 'Title = "Gehäuse"\r\n[geometry]\r\nkind = "blocks"\r\n'
    text += 'blocks = [{ name = "a", radius = "5 µm", z = ["0 um", "1,5 mm"] }]\r\n[blood]\r\ntemperature = "36 °C"'
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    spec = load_case(tmp_path / "case.toml").spec
    block = spec.geometry.blocks[0]
    assert spec.title == "Gehäuse"
    assert (block.radius, block.z[1], spec.blood.temperature) == pytest.approx((5e-6, 1.5e-3, 309.15))
