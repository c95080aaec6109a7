"""Abaqus and Nastran decks for tests: reading them in this process, and writing one model in many spellings."""

import contextlib
import itertools
import time
import tracemalloc
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from somatherm.geometries import GeometryError
from somatherm.geometries.importing.assembly import assemble, dimension_of
from somatherm.geometries.importing.quality import cell_sizes, facet_sizes
from somatherm.geometries.importing.read_abaqus import read_abaqus
from somatherm.geometries.importing.read_nastran import read_nastran
from somatherm.geometries.importing.reading import Reading
from somatherm.geometries.importing.shapes import SHAPES
from somatherm.geometries.topology import facet_rows, facet_table
from somatherm.inputs.text import decode

FILES = Path(__file__).parent / "faults" / "files"
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
# The edges of a brick in the order of each format's manual, counted from 1.
ABAQUS_EDGES, NASTRAN_EDGES = "12 23 34 41 56 67 78 85 15 26 37 48", "12 23 34 41 15 26 37 48 56 67 78 85"


def read(path, text=None):
    if text is not None:
        path.write_text(text, encoding="utf-8", newline="")
    return (read_abaqus if path.suffix == ".inp" else read_nastran)(path, decode)


def read_or_refuse(path, text):
    """No other exception may come of a small file, and it may not take much time or memory."""
    start = time.process_time()
    tracemalloc.start()
    try:
        with contextlib.suppress(GeometryError):
            read(path, text)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert time.process_time() - start < 5


def measured(raw, **regions):
    """The sizes of the regions and of the surfaces, in the file's unit."""
    symmetry = "planar" if dimension_of(raw) == 2 else "3d"
    mesh = assemble(raw, 1.0, Reading(symmetry, regions={name: [each] for name, each in regions.items()}))
    table = facet_table(mesh.cells, mesh.cell_type)
    areas = {
        name: facet_sizes(mesh, table, facet_rows(table, facets), lambda at: np.ones(len(at))).sum()
        for name, facets in mesh.surfaces.items()
    }
    return dict(zip(mesh.region_names, np.bincount(mesh.cell_regions, cell_sizes(mesh)), strict=True)), areas


def is_straight(raw):
    """Whether every further node lies in the middle of the corners that VTK's order puts it between."""
    return all(
        np.allclose(
            raw.points[block.nodes[:, node]], raw.points[block.nodes[:, among]].mean(axis=1), atol=1e-4
        )
        for block in raw.blocks
        for node, among in enumerate(SHAPES[block.cell_type].between)
    )


def group_points(raw, name):
    """The corners of a group's elements, as a set of sets of points."""
    rows = [row[: SHAPES[block.cell_type].linear.size] for block in raw.blocks for row in block.nodes]
    members = [member for group in raw.groups if group.name == name for member in group.members]
    return {frozenset(map(tuple, raw.points[rows[member]].round(9).tolist())) for member in members}


def stack(random, edges):
    """Bricks on top of each other, with sparse numbers: {node: point} and {element: nodes}."""
    count, edges = random.randint(2, 3), edges.split() if random.random() < 0.5 else []
    size = np.array([random.choice([0.125, 1.5, 20.0]) for _ in range(3)])
    numbers, nodes, elements = iter(random.sample(range(1, 99_999), 70)), {}, {}
    for level in range(count):
        corners = (np.array(CORNERS) + np.array([-1, 0, level])) * size
        middles = [(corners[int(a) - 1] + corners[int(b) - 1]) / 2 for a, b in edges]
        points = [tuple(point.tolist()) for point in (*corners, *middles)]
        nodes |= {point: next(numbers) for point in points if point not in nodes}
        elements[10 + 5 * level] = [nodes[point] for point in points]
    return {number: point for point, number in nodes.items()}, elements


def corner_sets(nodes, rows):
    return {frozenset(nodes[number] for number in row[:8]) for row in rows}


def any_case(random, text):
    return random.choice([str.upper, str.lower, str.title])(text)


def abaqus_deck(random, nodes, elements):
    """The first element is `Base` and the rest `Top part`; `Lid` is the upper face."""

    def keyword(name, **options):
        name = name[: random.randint(min(len(name), 7), len(name))] if name != "END INSTANCE" else name
        words = [
            any_case(random, key[: random.randint(3, len(key))] if value else key)
            + (random.choice(["=", " = "]) + value if value else "")
            for key, value in random.sample(list(options.items()), len(options))
        ]
        joints = [random.choice([",", ", ", " ,\t", ",\n "]) + word for word in words]
        return random.choice(["", "** a, comment\n", "\n"]) + "*" + any_case(random, name) + "".join(joints)

    def data(*words):
        chunks = itertools.batched(map(str, words), random.choice([5, 16]) if len(words) > 5 else 5)
        return ",\n".join(random.choice([",", ", ", " , "]).join(each) for each in chunks) + random.choice(
            ["", ","]
        )

    def real(value):
        spellings = [f"{value}", f"{value:+.8E}", f"{value:.8E}".replace("E", "D"), f"{value:g}"]
        return random.choice(spellings + [""] * (value == 0))

    first, *rest = elements
    kind = random.choice(["C3D", "DC3D"]) + str(len(elements[first])) + random.choice(["", "R"])
    lines = [keyword("NODE"), *(data(number, *map(real, point)) for number, point in nodes.items())]
    lines += [keyword("ELEMENT", TYPE=kind), *(data(number, *row) for number, row in elements.items())]
    lines += [keyword("ELSET", ELSET="Base"), data(first)]
    lines += random.choice(
        [
            [
                keyword("ELSET", ELSET='"Top part"', GENERATE=""),
                data(rest[0], rest[-1], random.choice([1, 5])),
            ],
            [
                keyword("ELSET", ELSET="_a", INTERNAL=""),
                data(*rest),
                keyword("ELSET", ELSET='"Top part"'),
                "_A",
            ],
        ]
    )
    lines += [keyword("SOLID SECTION", ELSET=name, MATERIAL="m") for name in ("BASE", '"top PART"')]
    prefix = random.choice(["", "I-1."])
    if prefix:
        lines = [keyword("PART", NAME="P"), *lines, keyword("END PART"), keyword("ASSEMBLY", NAME="A")]
        lines += [keyword("INSTANCE", NAME="I-1", PART="p"), keyword("END INSTANCE")]
    lines += [
        keyword("SURFACE", NAME="Lid", TYPE="element"),
        data(f"{prefix}{rest[-1]}", any_case(random, "S2")),
    ]
    return "\n".join([*lines, *["*End Assembly"] * bool(prefix), ""]).replace(
        "\n", random.choice(["\n", "\r\n"])
    )


def nastran_deck(random, nodes, elements):
    """The first element has the property 1, and the rest 2."""
    markers, late = itertools.count(1), []

    def real(value):
        spellings = [f"{value}", f"{value * 10:g}-1", f"{value}D0", f"{value / 10:g}+1", f"{value}E+0"]
        spellings = [each for each in spellings if len(each) <= 8 and "." in each]
        return random.choice(spellings + [""] * (value == 0))

    def card(name, *fields):
        is_large, form = random.random() < 0.4, random.choice(["left", "right", "free", "tabs", "long"])
        sign, width = ("*", 16) if is_large else ("+", 8)
        if form == "long":
            return ",".join([name, *map(str, fields)])
        rows = list(itertools.batched(map(str, fields), 64 // width))
        way = random.choice(["blank", "sign", "marker", "apart"])
        joints = [
            f"{sign}M{next(markers)}" if way in ("marker", "apart") else sign * (way == "sign" or is_large)
            for _ in rows[1:]
        ]
        lines = []
        for head, row, tail in zip([name + "*" * is_large, *joints], rows, [*joints, ""], strict=True):
            row = [*row, *[""] * (64 // width - len(row))]
            if form == "free":
                lines.append(random.choice([",", ", "]).join([head, *row, tail]))
            elif form == "tabs" and not is_large and max(map(len, row)) < 8:
                lines.append("\t".join([head, *row, tail]))
            else:
                lines.append(
                    head.ljust(8) + "".join(f"{w:{'<>'[form == 'right']}{width}}" for w in row) + tail
                )
        if way == "apart":
            late.extend(lines[1:])
        return any_case(
            random, random.choice(["\n", "\n$ a, comment\n"]).join(lines[: 1 if way == "apart" else None])
        )

    cards = [
        card("GRID", number, random.choice(["", 0]), *map(real, point)) for number, point in nodes.items()
    ]
    cards += [card("CHEXA", number, 1 + (number > 10), *row) for number, row in elements.items()]
    random.shuffle(cards)
    random.shuffle(late)
    start = random.choice(
        ["", "BEGIN BULK\n", "SOL 153\nCEND\nTITLE = GRID 1, a\n  SET 1 = 1,\n 2\nbegin  bulk\n"]
    )
    return start + "\n".join([*cards, *late, random.choice(["ENDDATA", "ENDDATA 5f3a", "enddata", ""]), ""])


@st.composite
def garbled(draw, texts):
    """A text that is cut, or has a few pieces lost, repeated or replaced."""
    text = draw(texts)
    junk = st.sampled_from([*'*,="\n.-+$09 \t²', "9" * 30, "1e999", "nan", "\n*", "\n*END PART\n", "INCLUDE"])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.randoms(use_true_random=True)).randint(0, len(text))
        end = start + draw(st.sampled_from([0, 1, 3, 10, 80, len(text)]))
        text = text[:start] + draw(junk | st.sampled_from(["", 2 * text[start:end]])) + text[end:]
    return text
