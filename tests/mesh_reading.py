"""Mesh files read in the tests' own process, which is many times quicker, and what is measured on them."""

from pathlib import Path

import pytest
from own_files import built, mesh_keys, volumes

from somatherm.geometries.importing import isolation, mesh_files
from somatherm.geometries.importing.quality import facet_sizes
from somatherm.geometries.topology import facet_rows, facet_table
from somatherm.inputs import field_files

FILES = Path(__file__).parent / "faults/files"


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    for module in (mesh_files, field_files):
        monkeypatch.setattr(module, "isolated", isolation.guarded)


def read(path, **keys):
    return built(mesh_keys(path, **keys))


def areas(mesh):
    table = facet_table(mesh.cells, mesh.cell_type)
    return {
        name: facet_sizes(mesh, table, facet_rows(table, corners), lambda points: 1.0).sum()
        for name, corners in mesh.surfaces.items()
    }


def sizes(mesh):
    """Of the regions and of the surfaces, to compare with exact ones."""
    return pytest.approx(volumes(mesh)), pytest.approx(areas(mesh))
