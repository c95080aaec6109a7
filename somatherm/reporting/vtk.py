"""Fields for ParaView."""

from pathlib import Path

from ..simulation.result import Result


def write_fields(result: Result, folder: Path) -> None:
    if not result.case.spec.time:
        result.fields.to_meshio().write(folder / "fields.vtu")
        return
    (folder / "frames").mkdir()
    entries = []
    for index, (time, fields) in enumerate(result.frames()):
        name = f"frames/fields_{index:04d}.vtu"
        fields.to_meshio().write(folder / name)
        entries.append(f'    <DataSet timestep="{time!r}" file="{name}"/>')
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "  <Collection>", *entries]
    (folder / "fields.pvd").write_text("\n".join([*lines, "  </Collection>", "</VTKFile>", ""]))
