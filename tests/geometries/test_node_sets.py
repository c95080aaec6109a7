"""A group of nodes takes the faces that it covers and none beside them, in every format that has such groups."""

import itertools

import meshio
import numpy as np
import pytest
from decks import measured
from mesh_reading import areas, in_process, read  # noqa: F401
from scipy.io import netcdf_file

from somatherm.geometries import RawMesh, Reading, assemble
from somatherm.geometries.importing.raw import Elements, Group
from somatherm.geometries.importing.shapes import SHAPES
from somatherm.geometries.importing.simplices import split


def plate(count, layers=1):
    """Hexahedra of 5 x 5 x 1, `count` along x and y."""
    points = np.array(list(np.ndindex(count + 1, count + 1, layers + 1)))
    starts = np.array(list(np.ndindex(count, count, layers)))
    corners = starts[:, None] + SHAPES["hexahedron"].nodes.astype(int)
    return points * [5.0, 5, 1], np.ravel_multi_index(corners.T, points.max(axis=0) + 1).T


def write_inp(path, points, cells, nodes):
    meshio.Mesh(points, [("hexahedron", cells)], point_sets={"s": nodes}).write(path)


def write_med(path, points, cells, nodes):
    tags = np.isin(np.arange(len(points)), nodes).astype(int)
    mesh = meshio.Mesh(points, [("hexahedron", cells)], point_data={"point_tags": tags})
    mesh.point_tags = {1: ["s"]}
    mesh.write(path)


def write_unv(path, points, cells, nodes):
    def row(*numbers):
        return "".join(f"{each:10}" for each in numbers)

    datasets = {
        2411: [f"{row(n, 1, 1, 11)}\n{''.join(f'{x:25.16E}' for x in at)}" for n, at in enumerate(points, 1)],
        2412: [f"{row(n, 115, 1, 1, 7, 8)}\n{row(*cell + 1)}" for n, cell in enumerate(cells, 1)],
        2467: [row(1, *[0] * 6, len(nodes)), "s"]
        + [row(*(x for n in pair for x in (7, n + 1, 0, 0))) for pair in itertools.batched(nodes, 2)],
    }
    path.write_text("".join(f"    -1\n{n:6}\n{'\n'.join(rows)}\n    -1\n" for n, rows in datasets.items()))


def write_exodus(path, points, cells, nodes):
    with netcdf_file(path, "w", version=2) as file:
        counts = {"num_dim": 3, "num_nodes": len(points), "num_el_blk": 1, "num_el_in_blk1": len(cells)}
        counts |= {"num_nod_per_el1": 8, "num_node_sets": 1, "num_nod_ns1": len(nodes), "len_name": 2}
        for name, count in counts.items():
            file.createDimension(name, count)
        file.createVariable("coord", "d", ("num_dim", "num_nodes"))[:] = points.T
        block = file.createVariable("connect1", "i", ("num_el_in_blk1", "num_nod_per_el1"))
        block[:], block.elem_type = cells + 1, "HEX8"
        file.createVariable("eb_prop1", "i", ("num_el_blk",))[:] = 1
        file.createVariable("ns_prop1", "i", ("num_node_sets",))[:] = 1
        file.createVariable("ns_names", "c", ("num_node_sets", "len_name"))[:] = [[b"s", b"\0"]]
        file.createVariable("node_ns1", "i", ("num_nod_ns1",))[:] = nodes + 1


WRITERS = {"a.inp": write_inp, "a.med": write_med, "a.unv": write_unv, "a.exo": write_exodus}


@pytest.mark.parametrize("name", WRITERS)
def test_both_sides_of_a_corner_of_a_thin_plate_leave_out_its_rim(tmp_path, name):
    points, cells = plate(4)
    x, y, _ = points.T
    WRITERS[name](tmp_path / name, points, cells, np.flatnonzero((x <= 10) & (y <= 10)))
    mesh = read(tmp_path / name, unit="mm")
    assert (areas(mesh)["s"], mesh.warnings) == (pytest.approx(200e-6), ())


@pytest.mark.parametrize("name", WRITERS)
def test_all_nodes_of_a_thin_plate_may_or_may_not_mean_its_rim(tmp_path, name):
    points, cells = plate(2)
    WRITERS[name](tmp_path / name, points, cells, np.arange(len(points)))
    mesh = read(tmp_path / name, unit="mm")
    (warning,) = mesh.warnings
    assert "'s' take faces that are only one cell wide" in warning
    assert areas(mesh)["s"] == pytest.approx(240e-6)


@pytest.mark.parametrize("are_tetrahedra", [False, True])
@pytest.mark.parametrize(("side", "level"), [(0, 0), (0, 2), (10, 0), (10, 2)])
def test_two_faces_leave_out_the_triangles_in_their_corners(are_tetrahedra, side, level):
    """Hexahedra are split here as soon as the mesh also has a cell of another type."""
    points, cells = plate(2, layers=2)
    nodes = np.flatnonzero((points[:, 0] == side) | (points[:, 2] == level))
    blocks = [Elements("tetra", len(points) + np.arange(4)[None])]
    blocks += [
        Elements("tetra", split(cells, SHAPES["hexahedron"])[0])
        if are_tetrahedra
        else Elements("hexahedron", cells)
    ]
    raw = RawMesh(np.vstack([points, 20 + SHAPES["tetra"].nodes]), blocks, [], {"s": nodes})
    assert measured(raw)[1] == pytest.approx({"s": 120})


def test_duplicate_nodes_need_only_one_copy_in_the_set_and_add_no_inner_faces():
    points, cells = plate(2, layers=2)
    points = points[cells.ravel()]
    places, first = np.unique(points, axis=0, return_index=True)
    blocks = [Elements("hexahedron", np.arange(len(points)).reshape(-1, 8))]
    raw = RawMesh(points, blocks, [], {"s": first[(places[:, 0] == 5) | (places[:, 2] == 0)]})
    assert measured(raw)[1] == pytest.approx({"s": 100})


def test_a_group_of_faces_settles_what_the_nodes_of_its_name_cannot():
    points, cells = plate(2)
    blocks = [Elements("hexahedron", cells), Elements("quad", cells.reshape(-1, 4))]
    raw = RawMesh(points, blocks, [Group("s", 4 + np.arange(8))], {"s": np.arange(len(points))})
    assert (measured(raw)[1], assemble(raw, 1e-3, Reading()).warnings) == (pytest.approx({"s": 200}), ())
