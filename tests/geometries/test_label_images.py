"""A segmented image as the geometry: its place, its volumes, and what the user is told."""

import sys
import tomllib

import nibabel
import numpy as np
import pytest
import pyvista
from mesh_reading import areas, in_process, read  # noqa: F401
from own_files import ENDS, FLAT, built, mesh_keys, mm, volumes, wall

from somatherm import Case, InputError, run
from somatherm.geometries import GeometryError
from somatherm.geometries.importing.mesh_files import read_in_process
from somatherm.geometries.importing.read_options import ReadOptions
from somatherm.inputs.text import decode
from somatherm.reporting.inspection import opening as subject

# Along the first axis: one slice of nothing, two of label 1 and three of label 2.
LABELS = np.tile(np.array([0, 1, 1, 2, 2, 2], np.uint8)[:, None, None], (1, 2, 4))
# That axis falls along y, with voxels of 2 by 3 by 0.5.
AFFINE = np.array([[0, 3, 0, 10], [-2, 0, 0, 20], [0, 0, 0.5, 30], [0, 0, 0, 1]])
OUTSIDE = {"surfaces": {"skin": {"exposed": "*"}}}


def nifti(path, labels=LABELS, affine=AFFINE, unit="mm", kind=nibabel.Nifti1Image):
    image = kind(labels, affine)
    image.header.set_xyzt_units(unit)
    nibabel.save(image, path)
    return path


def vtk(path, labels=LABELS, on_points=True, **keys):
    image = pyvista.ImageData(dimensions=np.add(labels.shape, not on_points), **keys)
    (image.point_data if on_points else image.cell_data)["tissue"] = labels.ravel(order="F")
    image.save(path)
    return path


TURNED = {"spacing": (2, 3, 0.5), "direction_matrix": np.sign(AFFINE[:3, :3])}
WRITERS = {
    "a.nii": nifti,
    "a.NII.GZ": lambda path: nifti(path.with_name("b.nii.gz"), kind=nibabel.Nifti2Image).rename(path),
    "float.nii": lambda path: nifti(path, LABELS.astype(np.float32)[..., None], unit="unknown"),
    "points.vti": lambda path: vtk(path, origin=(10, 20, 30), **TURNED),
    "offset.vti": lambda path: vtk(path, origin=(10, 30, 30), offset=(5, 0, 0), **TURNED),
    "cells.vti": lambda path: vtk(path, on_points=False, origin=(8.5, 21, 29.75), **TURNED),
}


@pytest.mark.parametrize("name", [*WRITERS, "falling.vtk"])
def test_every_voxel_is_in_its_place(tmp_path, name):
    if name in WRITERS:
        WRITERS[name](tmp_path / name)
    else:
        (tmp_path / name).write_text(
            "# vtk DataFile Version 3.0\nscan\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 2 6 4\nORIGIN 10 20 30\n"
            "SPACING 3 -2 0.5\nPOINT_DATA 48\nSCALARS tissue unsigned_char\nLOOKUP_TABLE default\n"
            + " ".join(map(str, LABELS.swapaxes(0, 1).ravel(order="F")))
        )
    mesh = read(tmp_path / name, unit="mm")
    assert volumes(mesh) == pytest.approx({"1": 48e-9, "2": 72e-9})
    first = mesh.points[mesh.cells[mesh.cell_regions == 0].ravel()] * 1e3
    assert [*first.min(axis=0), *first.max(axis=0)] == pytest.approx([8.5, 15, 29.75, 14.5, 19, 31.75])
    assert ["label 0 is taken as empty space, so 16.7%" in each for each in mesh.warnings] == [True]


def test_heat_flows_through_a_scan(tmp_path):
    path = nifti(tmp_path / "a.nii.gz", affine=np.eye(4))
    geometry = {"kind": "mesh", "file": str(path), "background": 0, "surfaces": ENDS}
    result = run(Case(wall(geometry | {"regions": {"fat": 1, "muscle": 2}}, {"fat": 1, "muscle": 3})))
    assert result["surfaces.right.heat_out_W"] == pytest.approx(100 * 8e-6 / (2e-3 / 1 + 3e-3 / 3))
    assert result.warnings == []


def test_background(tmp_path):
    path = vtk(tmp_path / "a.vti")
    assert volumes(read(path, background=[0, 2])) == pytest.approx({"1": 16})
    assert volumes(read(path, background=[])) == pytest.approx({"0": 8, "1": 16, "2": 24})
    named = Case(wall(mesh_keys(path), {"0": 1, "1": 1, "2": 1})).spec.geometry_to_mesh
    assert named.mesh(1).region_names == ("0", "1", "2")


def test_one_slice_is_a_2d_model(tmp_path):
    mesh = read(vtk(tmp_path / "a.vti", LABELS[:, :1], spacing=(2, 7, 3)), **FLAT)
    assert volumes(mesh) == pytest.approx({"1": 48, "2": 72})


def test_the_unit_of_a_nifti_file(tmp_path):
    path = nifti(tmp_path / "a.nii", unit="micron")
    assert volumes(built({"kind": "mesh", "file": str(path)}))["1"] == pytest.approx(48e-18, rel=1e-9, abs=0)
    with pytest.raises(GeometryError, match=r"is 0\.001 mm, but `unit` is 1 mm"):
        read(path, unit="mm")
    with pytest.raises(GeometryError, match="`unit` is missing"):
        built({"kind": "mesh", "file": str(nifti(path, unit="unknown"))})
    with pytest.raises(InputError, match="`unit` is missing"):
        built({"kind": "mesh", "file": str(vtk(tmp_path / "a.vti"))})


def test_crop_keeps_the_voxels_whose_centres_are_inside(tmp_path):
    mesh = read(
        nifti(tmp_path / "a.nii"),
        unit="mm",
        background=0,
        crop={"y": mm(13.5, 16), "x": mm(0, 11)},
        **OUTSIDE,
    )
    assert volumes(mesh) == pytest.approx({"1": 12e-9, "2": 12e-9})
    assert "edge of the image or of `crop`" in mesh.warnings[0]


def test_coarsening_keeps_the_outline_and_says_what_it_changes(tmp_path):
    labels = np.ones((7, 4, 4), np.uint8)
    labels[4:], labels[0, 0, 0] = 2, 3
    mesh = read(vtk(tmp_path / "a.vti", labels), coarsen=2)
    assert (volumes(mesh), len(mesh.cells)) == (pytest.approx({"1": 64, "2": 48}), 16)
    assert "label 1 changes its volume by +2%, label 3 is lost" in mesh.warnings[0]
    with pytest.raises(GeometryError, match=r"112 voxels.*crop = .* or set coarsen = 3"):
        read_in_process(tmp_path / "a.vti", decode, ReadOptions(max_voxels=10))


@pytest.mark.parametrize(("depth", "keys", "excess"), [(20, {}, 1.5), (1, FLAT, 4 / np.pi)])
def test_only_a_staircase_is_warned_of(tmp_path, depth, keys, excess):
    x, y, z = np.ogrid[-9.5:10, -9.5:10, (1 - depth) / 2 : depth / 2]
    ball = read(vtk(tmp_path / "a.vti", (x**2 + y**2 + z**2 < 100).astype(np.uint8)), **OUTSIDE, **keys)
    assert areas(ball)["skin"] == pytest.approx(excess * np.pi * (20 if keys else 400), rel=0.01)
    assert "'skin' follows the steps of the voxels" in ball.warnings[-1]
    angle = ((x < 0) | (y < 0) | (z > 99)).astype(np.uint8)[5:15, 5:15, :2]
    assert "steps" not in str(
        read(vtk(tmp_path / "a.vti", angle), unit="mm", background=0, **OUTSIDE, **keys).warnings
    )


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (LABELS / 3, "not whole numbers"),
        (np.arange(1331, dtype=np.int16).reshape(11, 11, 11), "segment it first"),
        (np.stack([LABELS, LABELS], axis=3), "holds 2 images"),
        (0 * LABELS, "no voxel"),
    ],
)
def test_images_that_are_no_label_maps(tmp_path, labels, message):
    with pytest.raises(GeometryError, match=message):
        read(nifti(tmp_path / "a.nii", labels), unit="mm")


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_cut_file(tmp_path, name):
    (path := nifti(tmp_path / name)).write_bytes(path.read_bytes()[:-3])
    with pytest.raises(GeometryError, match="damaged or cut short"):
        read(path, unit="mm")


def test_without_nibabel(tmp_path, monkeypatch):
    path = nifti(tmp_path / "a.nii")
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(GeometryError, match=r"somatherm\[images\]"):
        read(path, unit="mm")


def test_inspect_coarsens_a_large_scan_and_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(subject, "_MOST_VOXELS", 20)
    figures = cli("inspect", nifti(tmp_path / "arm.nii.gz"), "--json", "--out", "seen").json
    assert figures["regions"]["2"]["volume_m3"] == pytest.approx(72e-9)
    assert "in the starter case, coarsen = 2" in figures["warnings"][0]
    geometry = tomllib.loads((tmp_path / "seen/arm.toml").read_text())["geometry"]
    assert (geometry["coarsen"], geometry["background"], "unit" in geometry) == (2, 0, False)


def test_a_surface_that_takes_the_edge_of_the_image_is_warned_of(tmp_path):
    block = np.ones((3, 3, 3), dtype=np.uint8)
    for labels, count in ((block, 1), (np.pad(block, 1), 0)):
        mesh = read(vtk(tmp_path / "a.vti", labels), unit="mm", background=0, **OUTSIDE)
        assert sum("edge of the image" in each for each in mesh.warnings) == count
