"""Small mesh and CAD files, and cases on them, that the tests of the importers write for themselves."""

import contextlib
import itertools
import re

import gmsh
import meshio
import numpy as np

from somatherm import Case
from somatherm.geometries.importing.quality import cell_sizes

ENDS = {"left": {"side": "x_min"}, "right": {"side": "x_max"}}
FLAT = {"symmetry": "planar", "depth": "1 m"}
BODY = {"margin": "30 mm", "layers": [{"name": "muscle", "thickness": "20 mm", "material": "muscle"}]}


def mm(*numbers):
    return [f"{number} mm" for number in numbers]


@contextlib.contextmanager
def drawing():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield gmsh.model.occ
    finally:
        gmsh.finalize()


def write_step(path, draw, *names):
    """A STEP file in mm of the solids that `draw` makes, with names."""
    with drawing() as occ:
        draw(occ)
        occ.synchronize()
        gmsh.write(str(path))
    remaining = iter(["assembly"] * (len(names) > 1) + list(names))
    pattern = r"PRODUCT\(\s*'[^']*',\s*'[^']*'"
    path.write_text(
        re.sub(pattern, lambda _: "PRODUCT('{0}','{0}'".format(next(remaining)), path.read_text())
    )
    return path


def write_vtu(path, points, cells, labels=None):
    points = np.array(points, dtype=float)
    data = {"region": [np.array(each) for each in labels]} if labels else {}
    meshio.write(path, meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), cells, cell_data=data))
    return path


def write_msh(path, points, elements, names=()):
    """Gmsh 2.2, from (type, group, *nodes) and (dimension, group, name); nodes count from 1."""
    sections = {
        "PhysicalNames": [f'{dimension} {number} "{name}"' for dimension, number, name in names],
        "Nodes": [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(((*p, 0)[:3] for p in points), start=1)],
        "Elements": [
            f"{n} {kind} 2 {group} {group or 99} {' '.join(map(str, nodes))}"
            for n, (kind, group, *nodes) in enumerate(elements, start=1)
        ],
    }
    lines = ([f"${name}", str(len(rows)), *rows, f"$End{name}"] for name, rows in sections.items())
    path.write_text("\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", *itertools.chain(*lines), ""]))
    return path


def mesh_keys(path, **keys):
    return {"kind": "mesh", "file": str(path), "unit": "m", **keys}


def built(geometry, refinement=1):
    return Case({"geometry": geometry}).spec.geometry.mesh(refinement)


def volumes(mesh):
    return dict(zip(mesh.region_names, np.bincount(mesh.cell_regions, cell_sizes(mesh)), strict=True))


def wall(geometry, conductivities, hot="left", cold="right", **tables):
    """The document of a case with 100 K across it."""
    return {
        "geometry": geometry,
        "regions": {name: {"conductivity": f"{k} W/mK"} for name, k in conductivities.items()},
        "boundaries": {
            "hot": {"on": hot, "kind": "temperature", "temperature": "100 degC"},
            "cold": {"on": cold, "kind": "temperature", "temperature": "0 degC"},
        },
        **tables,
    }
