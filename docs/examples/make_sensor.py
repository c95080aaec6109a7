"""Draws sensor.step, an example in docs/geometry-import.md: a chip on a board, potted on a steel base."""

import re
from collections.abc import Sequence
from pathlib import Path

import gmsh


def name_parts(step: Path, names: Sequence[str]) -> None:
    """Gmsh writes no names, so they are put into the file: the assembly's, then each solid's."""
    remaining = iter(names)
    text = step.read_text(encoding="utf-8")
    text = re.sub(
        r"PRODUCT\(\s*'[^']*',\s*'[^']*'", lambda _: "PRODUCT('{0}','{0}'".format(next(remaining)), text
    )
    step.write_text(text, encoding="utf-8")


def main(step: Path) -> None:
    gmsh.initialize(readConfigFiles=False)
    occ = gmsh.model.occ
    occ.addCylinder(0, 0, 0, 0, 0, 1, 12)
    board = occ.addBox(-7, -7, 1, 14, 14, 1.5)
    chip = occ.addBox(-2.5, -2.5, 2.5, 5, 5, 1)
    occ.cut([(3, occ.addCylinder(0, 0, 1, 0, 0, 5, 12))], [(3, board), (3, chip)], removeTool=False)
    occ.synchronize()
    gmsh.write(str(step))
    gmsh.finalize()
    name_parts(step, ["sensor", "base", "board", "chip", "potting"])


if __name__ == "__main__":
    main(Path(__file__).with_name("sensor.step"))
