"""I-DEAS universal files, as Salome, NX and Gmsh write them.

Gmsh's reader is not used: it skips unknown elements, node groups and Salome's groups in silence.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices
from .element_faces import element_dimensions
from .formats import damaged
from .labels import numbered_groups
from .raw import Decoder, Elements, Group, RawMesh, check_count, places_of
from .read_options import ReadOptions, unit_warnings
from .regions import listed
from .shapes import GMSH_NODES, node_order, unusable_cells

# Elements by their descriptor and their number of nodes. Further nodes stand between their corners.
_LINES = {2: ("line", None), 3: ("line3", "0 01 1")}
_FACES = {
    **{3: ("triangle", None), 6: ("triangle6", "0 01 1 12 2 20"), 4: ("quad", None)},
    **{8: ("quad8", "0 01 1 12 2 23 3 30"), 9: ("quad9", None)},
}
# Gmsh writes its complete second-order cells under the linear types.
_SOLIDS = {
    **{4: ("tetra", None), 5: ("pyramid", None), 6: ("wedge", None), 8: ("hexahedron", None)},
    10: ("tetra10", "0 01 1 12 2 20 03 13 23 3"),
    15: ("wedge15", "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53"),
    20: ("hexahedron20", "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"),
    18: ("wedge18", GMSH_NODES["wedge"]),
    27: ("hexahedron27", GMSH_NODES["hexahedron"]),
}
_SIZES = {111: [4], 118: [10], 312: [5], 101: [6], 112: [6, 18], 102: [15], 113: [15]}
_SIZES |= {104: [8], 115: [8, 27], 105: [20], 116: [20]}
_TYPES: dict[int, Mapping[int, tuple[str, str | None]]] = {
    **dict.fromkeys((11, 21, 22, 23, 24, 31, 32), _LINES),
    **dict.fromkeys((tens + ones for tens in range(40, 100, 10) for ones in (1, 2, 4, 5)), _FACES),
    300: {9: ("quad9", "0 01 1 12 2 23 3 30 0123")},
    **{descriptor: {size: _SOLIDS[size] for size in sizes} for descriptor, sizes in _SIZES.items()},
}
_BEAMS, _AXISYMMETRIC, _CONNECTORS = range(11, 33), range(81, 86), range(121, 233)
# Datasets of groups, with the count of numbers for each member.
_GROUPS = {
    **dict.fromkeys(("2435", "2452", "2467", "2477"), 4),
    **dict.fromkeys(("2417", "2429", "2430", "2432"), 2),
}
_NODE, _ELEMENT = 7, 8
# Also read, or headers and results, which cannot change the mesh.
_KNOWN = ("2411", "781", "2412", "164", "2420", "151", "2400", "2414", "55", "56", "57", "58", *_GROUPS)


def read_unv(path: Path, decode: Decoder, options: ReadOptions) -> RawMesh:
    datasets = _datasets(path, decode(path.read_bytes()))
    table = _reals(" ".join(datasets.get("2411", []) + datasets.get("781", [])))
    if not len(table) or "2412" not in datasets:
        raise GeometryError(
            f"{path.name} lacks nodes (dataset 2411) or elements (2412); it is cut short or of an old kind, so "
            "export it again"
        )
    if len(table) % 7:
        raise damaged(path, "a node is incomplete")
    check_count(len(table := table.reshape(-1, 7)), "nodes")
    tags, kinds = table[:, 0].astype(np.int64), _elements(path, " ".join(datasets["2412"]))
    left_out = {key: kinds.pop(key) for key in list(kinds) if key[0] in _CONNECTORS}
    blocks = []
    for (descriptor, size), rows in kinds.items():
        if size not in _TYPES.get(descriptor, {}):
            raise unusable_cells(f"{descriptor} with {size} nodes")
        name, order = _TYPES[descriptor][size]
        blocks.append(Elements(name, places_of(rows[:, 2:], tags, "node")[:, node_order(name, order)]))
    heads = np.vstack([np.empty((0, 2), int), *(rows[:, :2] for rows in kinds.values())])
    skipped = np.concatenate([[], *(rows[:, 0] for rows in left_out.values())])

    groups, node_sets = [], {}
    for number, name, members in _groups(path, datasets):
        if len(wanted := np.setdiff1d(members[members[:, 0] == _ELEMENT, 1], skipped)):
            if not np.isin(wanted, heads[:, 0]).all():
                raise GeometryError(
                    f"the group {name!r} has elements that {path.name} lacks. Gmsh and Salome leave pyramids out "
                    "of UNV files; save the mesh as .msh or .med"
                )
            groups.append(Group(name, places_of(wanted, heads[:, 0], "element"), (number,)))
        if len(wanted := members[members[:, 0] == _NODE, 1]):
            node_sets[name] = places_of(wanted, tags, "node")
    dimensions = element_dimensions(blocks)
    is_solid = dimensions == dimensions.max(initial=0)
    if not any(is_solid[g.members].any() for g in groups) and len(set(heads[is_solid, 1])) > 1:
        groups += numbered_groups(heads[is_solid, 1], np.flatnonzero(is_solid))
    counts = Counter({descriptor: len(rows) for (descriptor, _), rows in left_out.items()})
    warnings = [
        *(
            f"{n:,} connector(s) of type {kind} in {path.name} are left out, and carry no heat"
            for kind, n in counts.items()
        ),
        *_other_warnings(path, datasets, options),
    ]
    is_turned = dimensions.max(initial=0) == 2 and any(descriptor in _AXISYMMETRIC for descriptor, _ in kinds)
    return RawMesh(
        table[:, 4:],
        blocks,
        groups,
        node_sets,
        tuple(warnings),
        symmetry="axisymmetric" if is_turned else None,
    )


def _datasets(path: Path, text: str) -> dict[str, list[str]]:
    """The text of each dataset, by its number. Each stands between two lines of -1."""
    parts = re.split(r"(?m)^[ \t]{0,5}-1[ \t]*$", text)
    if len(parts) == 1:
        raise GeometryError(
            f"{path.name} does not start as a UNV file does; check its ending, or export it again"
        )
    if len(parts) % 2 == 0 or any(between.strip() for between in parts[2::2]):
        raise damaged(path, "a dataset does not stand between two lines of -1")
    datasets: dict[str, list[str]] = {}
    for part in parts[1::2]:
        number, _, body = part.lstrip().partition("\n")
        datasets.setdefault(number.strip()[:10], []).append(body)
    return datasets


def _reals(text: str) -> Floats:
    return np.array(text.upper().replace("D", "E").split(), dtype=float)


def _elements(path: Path, text: str) -> dict[tuple[int, int], Indices]:
    """By descriptor and number of nodes: rows of label, physical property and nodes."""
    numbers, at = list(map(int, text.split())), 0
    kinds: dict[tuple[int, int], list[list[int]]] = {}
    while at + 6 <= len(numbers):
        label, descriptor, physical, _, _, size = numbers[at : at + 6]
        at += 6 + 3 * (descriptor in _BEAMS) + max(size, 0)
        kinds.setdefault((descriptor, size), []).append([label, physical, *numbers[at - size : at]])
    if at != len(numbers):
        raise damaged(path, "an element is incomplete")
    return {key: np.array(rows) for key, rows in kinds.items()}


def _groups(path: Path, datasets: dict[str, list[str]]) -> Iterator[tuple[int, str, Indices]]:
    """Each group's number and name, and rows that start with a member's kind and label."""
    for dataset, width in _GROUPS.items():
        lines = iter("".join(datasets.get(dataset, [])).splitlines())
        for line in filter(str.strip, lines):
            head, members = list(map(int, line.split())), list[str]()
            name = next(lines, "").strip() or str(head[0])
            while len(members) < width * head[-1] and (row := next(lines, None)) is not None:
                members += row.split()
            if len(head) != 8 or len(members) != width * head[-1]:
                raise damaged(path, f"the group {name!r} is incomplete")
            yield head[0], name, np.array(members, dtype=np.int64).reshape(-1, width)


def _other_warnings(path: Path, datasets: dict[str, list[str]], options: ReadOptions) -> Iterator[str]:
    for text in datasets.get("164", []):
        yield from unit_warnings(path, 1 / _reals(text.partition("\n")[2])[0], options.metres)
    for text in datasets.get("2420", []):
        # After two lines on the part, each system has a line with its type, one with its name, and a matrix.
        lines = text.splitlines()[2:]
        for system in (lines[start : start + 6] for start in range(0, len(lines) - 5, 6)):
            if int(system[0].split()[1]) or not np.allclose(
                _reals(" ".join(system[2:])), np.eye(4, 3).ravel()
            ):
                yield (
                    f"the coordinate system {system[1].strip()!r} of {path.name} is not applied: all nodes are "
                    "taken as x, y and z of the part; check the model's shape"
                )
    if others := [number for number in datasets if number not in _KNOWN]:
        yield f"only the mesh and its groups are read from {path.name}, and not its dataset(s) {listed(others)}"
