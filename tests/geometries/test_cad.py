"""STEP and BREP files: units, names, joints and overlaps."""

import re

import gmsh
import numpy as np
import pytest
from own_files import BODY, ENDS, built, drawing, mm, volumes, wall, write_step

from somatherm import Case, run
from somatherm.geometries import GeometryError

INCH = (
    "( CONVERSION_BASED_UNIT('INCH',#90001) LENGTH_UNIT() NAMED_UNIT(#90002) )",
    "#90001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#90003);\n"
    "#90002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n"
    "#90003 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );\n",
)
RED = """#80001 = DRAUGHTING_PRE_DEFINED_COLOUR('red');
#80002 = FILL_AREA_STYLE_COLOUR('',#80001);
#80003 = FILL_AREA_STYLE('',(#80002));
#80004 = SURFACE_STYLE_FILL_AREA(#80003);
#80005 = SURFACE_SIDE_STYLE('',(#80004));
#80006 = SURFACE_STYLE_USAGE(.BOTH.,#80005);
#80007 = PRESENTATION_STYLE_ASSIGNMENT((#80006));
#80008 = STYLED_ITEM('',(#80007),{solid});
#80009 = MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',(#80008),$);
"""


def cad(path, **keys):
    return {"kind": "cad", "file": str(path), "cell_size": "8 mm", **keys}


def boxes(path, **starts):
    """Cubes of 10 mm that start at the given x."""
    return write_step(path, lambda occ: [occ.addBox(x, 0, 0, 10, 10, 10) for x in starts.values()], *starts)


def test_the_same_part_in_mm_and_in_inches(tmp_path):
    """A rod heated throughout, with both ends at 0 °C, peaks at P L / (8 k A)."""
    metric = write_step(tmp_path / "mm.step", lambda occ: occ.addCylinder(0, 0, 0, 25.4, 0, 0, 6.35), "rod")
    inches = write_step(tmp_path / "in.step", lambda occ: occ.addCylinder(0, 0, 0, 1, 0, 0, 0.25), "rod")
    text = re.sub(r"\(\s*LENGTH_UNIT\(\)[^;]*", INCH[0], inches.read_text())
    inches.write_text(text.replace("ENDSEC;\nEND-ISO", INCH[1] + "ENDSEC;\nEND-ISO"))
    peaks = []
    for path in (metric, inches):
        document = wall({"kind": "cad", "file": str(path), "surfaces": ENDS}, {"rod": 2})
        document["boundaries"]["hot"]["temperature"], document["regions"]["rod"]["power"] = "0 degC", "1 W"
        peaks.append(
            run(Case(document | {"probes": {"middle": mm(12.7, 0, 0)}}))["probes.middle.temperature_degC"]
        )
    assert peaks[0] == pytest.approx(peaks[1], rel=2e-5)
    assert peaks[0] == pytest.approx(0.0254 / (8 * 2 * np.pi * 0.00635**2), rel=1e-4)


def test_parts_that_touch_share_a_face_and_keep_their_names(tmp_path):
    path = boxes(tmp_path / "a.step", **{"M3/8 nut": 0, "Geh\\X\\E4use": 10}).rename(
        tmp_path / "ma pièce.STP"
    )
    text = path.read_text()
    solid = re.search(r"#\d+(?= = MANIFOLD_SOLID_BREP)", text)[0]
    text = text.replace("ENDSEC;\nEND-ISO", RED.format(solid=solid) + "ENDSEC;\nEND-ISO")
    path.write_text(text.replace("ADVANCED_FACE(''", "ADVANCED_FACE('inlet'", 1))
    geometry = cad(
        path, surfaces={"right": {"exposed": "geh*", "side": "x_max"}, "joint": {"between": ["m3*", "geh*"]}}
    )
    result = run(Case(wall(geometry, {"M3/8 nut": 1, "Gehäuse": 3}, hot="inlet")))
    assert result["surfaces.right.heat_out_W"] == pytest.approx(100 * 1e-4 / (0.01 + 0.01 / 3))
    assert result["surfaces.joint.mean_degC"] == pytest.approx(25)
    assert result.warnings == []


def test_a_face_name_that_is_found_on_only_one_of_two_copies_is_left_out(tmp_path):
    path = write_step(
        tmp_path / "a.step", lambda occ: [occ.addBox(x, 0, 0, 9, 9, 9) for x in (0, 9)], "pin", "pin"
    )
    path.write_text(path.read_text().replace("ADVANCED_FACE(''", "ADVANCED_FACE('tip'", 1))
    mesh = built(cad(path), 0.5)
    assert (mesh.region_names, mesh.surfaces) == (("pin",), {})
    assert "tip cannot be traced" in mesh.warnings[0]


@pytest.mark.parametrize("method", ["conforming", "grid"])
def test_the_smaller_part_wins_an_overlap_unless_the_case_says_otherwise(tmp_path, method):
    def draw(occ):
        occ.addBox(0, 0, 0, 10, 10, 10)
        occ.addBox(8, 0, 0, 5, 10, 10)

    geometry = cad(write_step(tmp_path / "a.step", draw, "case", "chip"), method=method)
    mesh = built(geometry)
    assert volumes(mesh) == pytest.approx({"case": 0.8e-6, "chip": 0.5e-6})
    assert "'chip' takes 200 mm³ from 'case'" in mesh.warnings[0]
    mesh = built(geometry | {"regions": {"case": "case"}})
    assert (volumes(mesh), mesh.warnings) == (pytest.approx({"case": 1e-6, "chip": 0.3e-6}), ())


def test_a_part_that_touches_nothing_is_named_until_the_tolerance_closes_the_gap(tmp_path):
    path = boxes(tmp_path / "a.step", a=0, b=10, loose=20.002)
    assert "of 'loose' shares no face" in built(cad(path, fill="none")).warnings[0]
    assert volumes(built(cad(path)))["inner_air"] == pytest.approx(2e-10, rel=0.05)
    assert built(cad(path, tolerance="5 um")).warnings == ()


def test_a_brep_file_needs_its_unit(tmp_path):
    with drawing() as occ:
        occ.addBox(0, 0, 0, 1, 2, 1)
        occ.synchronize()
        gmsh.write(str(path := tmp_path / "a.brep"))
    with pytest.raises(GeometryError, match="does not say what its unit is"):
        built(cad(path))
    assert volumes(built(cad(path, unit="cm"))) == pytest.approx({"part_1": 2e-6})
    (edited := tmp_path / "b.brep").write_text(path.read_text().replace("\n", "  \r\n"))
    assert volumes(built(cad(edited, unit="cm"))) == pytest.approx({"part_1": 2e-6})


def test_a_thin_curved_wall_keeps_its_volume_when_refined(tmp_path):
    def tube(occ):
        occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 10))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 9.9))])

    geometry = cad(write_step(tmp_path / "a.step", tube, "tube"))
    coarse, fine = built(geometry), built(geometry, 2)
    assert len(fine.cells) == 8 * len(coarse.cells)
    assert volumes(fine)["tube"] == pytest.approx(np.pi * (10**2 - 9.9**2) * 10e-9, rel=2e-3)


def test_a_hollow_part_is_turned_and_embedded_with_no_tissue_inside(tmp_path):
    def can(occ):
        occ.cut([(3, occ.addBox(0, 0, 0, 10, 6, 12))], [(3, occ.addBox(1, 1, 1, 8, 4, 10))])

    mesh = built(cad(write_step(tmp_path / "a.step", can, "can"), up="y", shift=mm(0, 0, -9), body=BODY))
    depths = mesh.points[mesh.cells[mesh.cell_regions == 0], 2]
    assert (depths.min(), depths.max()) == pytest.approx((-9e-3, -3e-3))
    assert volumes(mesh) == pytest.approx(
        {"can": 400e-9, "muscle": (70 * 72 * 20 - 720) * 1e-9, "inner_air": 320e-9}, rel=1e-6
    )


def test_files_without_a_whole_solid(tmp_path):
    sheet = write_step(tmp_path / "sheet.step", lambda occ: occ.addDisk(0, 0, 0, 1, 1), "sheet")
    with pytest.raises(GeometryError, match="holds no solid"):
        built(cad(sheet))
    path = boxes(tmp_path / "a.step", a=0)
    path.write_text(path.read_text()[:-2000])
    with pytest.raises(GeometryError, match="cut short"):
        built(cad(path))
