"""The endings that are read, and for other formats the way to convert them."""

from pathlib import Path

from ..errors import GeometryError

NASTRAN = (".bdf", ".nas", ".fem")
VTK = (".vtu", ".vtk", ".vti", ".vtr", ".vts", ".vtp")
XDMF = (".xdmf", ".xmf")
EXODUS = (".exo", ".e", ".ex2", ".exii", ".g", ".gen")
NIFTI = (".nii", ".nii.gz")
MESH_ENDINGS = (".msh", ".inp", *NASTRAN, ".med", ".unv", ".mesh", *EXODUS, *VTK, *XDMF, *NIFTI)
CAD_ENDINGS = (".step", ".stp", ".brep", ".brp")

_WAYS = {
    ".geo .py": "it is a script, and scripts are never run; mesh it in Gmsh and save a .msh file",
    ".stl .obj .ply .off .3mf .wrl .gltf .glb": (
        "it holds only a surface; export the solid as STEP, or fill it with cells in a mesher"
    ),
    ".iges .igs": (
        "IGES files often hold loose faces and no solids; export STEP from the CAD program, or sew the faces "
        "into solids in FreeCAD and export STEP there"
    ),
    ".sldprt .sldasm .ipt .iam .prt .asm .par .catpart .catproduct .f3d .fcstd .3dm .x_t .x_b .sat .jt .dwg .dxf": (
        "it is in a CAD program's own format; open it there and export it as STEP (.step)"
    ),
    ".cdb .rst .rth .mechdb": (
        "it is an Ansys file; export the mesh from Ansys as Nastran (.bdf) or Abaqus (.inp), or read it with "
        "PyMAPDL and save it as .vtu"
    ),
    ".k .key .dyn": "it is an LS-DYNA file; open it in LS-PrePost and export the mesh as Nastran (.bdf)",
    ".mph .mphtxt .mphbin": "it is a COMSOL file; export the mesh from COMSOL as Nastran (.nas)",
    ".cae .odb .frd .pmx": "it is a project or result of Abaqus or CalculiX; write the input file (.inp) and use that",
    ".cgns .neu .diff .p3d .rmed": "this mesh format is not read; open it in Gmsh and save it as .msh",
    ".meshb .vol .su2 .ugrid .node .ele .xml": (
        "this mesh format is not read; convert it with `meshio convert FILE mesh.vtu`"
    ),
    ".pvtu .pvti .pvtr .pvts .pvd .vtm .vtkhdf .case .foam .cas": (
        "this format is not read; open it in ParaView, apply Merge Blocks if it has blocks, and save it as one "
        ".vtu file"
    ),
    ".h5 .hdf5": "it holds only numbers; give the .xdmf file that describes them",
    ".dcm .dicom .ima": (
        "it is a DICOM scan; segment it, for example in 3D Slicer, and export the label map as NIfTI (.nii.gz)"
    ),
    ".nrrd .nhdr .mha .mhd .mgz .hdr .img .tif .tiff": (
        "this image format is not read; open the label map in 3D Slicer or ITK-SNAP and save it as NIfTI (.nii.gz)"
    ),
    ".gz .zip .7z .bz2 .xz .tar .stpz": "it is compressed; unpack it first",
}
_WAY_OF = {ending: way for endings, way in _WAYS.items() for ending in endings.split()}


def ending_of(path: Path) -> str:
    return ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()


def check_ending(path: Path, endings: tuple[str, ...]) -> None:
    if (ending := ending_of(path)) in endings:
        return
    other = "cad" if ending in CAD_ENDINGS else "mesh" if ending in MESH_ENDINGS else None
    unknown = f"this ending is not known; export or convert it to one of {', '.join(endings)}"
    way = f'it needs kind = "{other}"' if other else _WAY_OF.get(ending, unknown)
    raise GeometryError(f"cannot use {path.name}: {way}")


def damaged(path: Path, sign: str) -> GeometryError:
    """Only for a file that is seen to break its format's rules."""
    return GeometryError(f"{path.name} is damaged or cut short: {sign}; export or copy it again")


def unreadable(path: Path) -> str:
    """For a reader that fails without a known cause."""
    return (
        f"cannot read {path.name}; it may be cut short, or use a part of its format that is not supported. "
        "Export it again, or in another format"
    )
