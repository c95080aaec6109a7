"""A case file to start from. What only the user can know is left open, so that no guess is ever solved."""

import os
from pathlib import Path
from typing import Any

import tomli_w

from ...errors import RunError
from ...geometries import CAVITY_WALLS, INNER_AIR
from ...storage.files import safe_name
from .opening import InspectedModel

OPEN, BODY_MARK = "CHOOSE", "#> "
_MOST_PARTS = 12
_IMAGE_KEYS = {
    "background": "the label of empty space; also a list, or [] for none",
    "coarsen": "this many voxels along each axis become one cell; lower it once you have set `crop`",
}
_BODY = """[geometry.body]
margin = "80 mm"
layers = [
    {{ name = "{0}", thickness = "2 mm", material = "skin" }},
    {{ name = "{1}", thickness = "6 mm", material = "fat" }},
    {{ name = "{2}", thickness = "30 mm", material = "muscle" }},
]
[geometry.surfaces.{3}]
between = ["*", "tissue"]
[boundaries.bare_skin]
on = "skin_surface"
kind = "still_air"
ambient = "{{ambient}}"
[limits.skin]
on = "{3}"
max = "41 degC"
"""


def write_starter(
    inspected: InspectedModel, figures: dict[str, Any], folder: Path, on_skin: bool
) -> tuple[Path, bool]:
    """Its path, and whether it is new. A file that is there already is never touched."""
    path = folder / f"{safe_name(inspected.name)}.toml"
    text = starter_text(inspected, figures, folder, on_skin)
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        return path, False
    except OSError as error:
        path.unlink(missing_ok=True)
        raise RunError(f"cannot write {str(path)!r}: {error.strerror}") from None
    return path, True


def _value(text: str) -> str:
    return tomli_w.dumps({"key": text}).removeprefix("key = ").strip()


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def starter_text(inspected: InspectedModel, figures: dict[str, Any], folder: Path, on_skin: bool) -> str:
    assert inspected.path
    keys, mesh = inspected.keys, inspected.mesh
    is_cad, mark = keys["kind"] == "cad", "" if on_skin else BODY_MARK
    lines = [
        f"# Replace each {OPEN}. The power, the room and the limits are examples: put in your own.",
        *[
            "# To put the device on the skin, delete the marks that start the lines of `place`, `indent` and the body."
        ]
        * (is_cad and not on_skin),
        "format = 1",
        f"title = {_value(inspected.name)}",
        '\n[parameters]\npower = "0.1 W"\nambient = "25 degC"',
        f"\n[geometry]\nkind = {_value(keys['kind'])}",
        f"file = {_value(Path(os.path.relpath(inspected.path.resolve(), folder.resolve())).as_posix())}",
        *(f"{key} = {_value(keys[key])}" for key in ("unit", "labels", "mesh_name") if key in keys),
        *(f"{key} = {keys[key]}  # {note}" for key, note in _IMAGE_KEYS.items() if key in keys),
    ]
    if "background" in keys:
        lines.append(
            '# crop = { x = ["0 mm", "40 mm"], z = ["-20 mm", "0 mm"] }  # keeps only the voxels in this box'
        )
    if not inspected.has_unit:
        lines.append(f'unit = "{OPEN}"  # the unit that it was drawn in: "m", "mm", "inch", ...')
    if mesh.symmetry == "axisymmetric":
        lines.append('symmetry = "axisymmetric"  # as the elements in the file are; x is the radius')
    elif figures["dimension"] == 2:
        lines.append('symmetry = "planar"  # or "axisymmetric", with x as the radius and no depth')
        lines.append(f'depth = "{OPEN}"  # the extent out of the plane, like "10 mm"')
    if is_cad:
        lines += [
            'up = "z"  # the direction in the file that points up, away from the skin: "y", "-z", ...',
            'fill = "air"  # cavities and narrow gaps hold still air, across which their walls radiate',
            f'{mark}place = "on_skin"',
            f'{mark}indent = "0.3 mm"  # how far the device presses the skin in',
        ]
    if regions := keys.get("regions"):
        lines.append("\n[geometry.regions]  # These overlap in the file. Later ones cut earlier ones.")
        lines += [f"{_key(name)} = {_value(name)}" for name in regions]

    def unused(name: str) -> str:
        taken = (each.casefold() for each in (*mesh.surfaces, *mesh.region_names))
        return unused(f"{name}_all") if name in taken else name

    outside = unused("outside")
    lines.append(
        '\n[geometry.surfaces]  # Also: { exposed = "PART" }, { side = "z_max" }, { box = { x = [..., ...] } }'
    )
    if "background" in keys:
        lines.append(
            "# This also takes the faces where the image cuts through the body; leave them out with `box`."
        )
    lines.append(f'{outside} = {{ exposed = "*" }}')

    volume = "volume_m3" if inspected.has_unit else "volume"
    parts = [name for name in mesh.region_names if not (is_cad and name == INNER_AIR)]
    heated, is_long = min(parts, key=lambda name: figures["regions"][name][volume]), len(parts) > _MOST_PARTS
    lines.append(
        '\n# A material is one of the library\'s, such as "abs", "fr4" or "titanium", or one under [materials].'
    )
    if is_long:
        lines.append(f'[regions."*"]  # every part that has no entry of its own\nmaterial = "{OPEN}"\n')
    for name in parts:
        power = (
            '\npower = "{power}"  # move this line to the part that makes the heat' if name == heated else ""
        )
        entry = f"[regions.{_key(name)}]"
        lines.append(f"# {entry}" if is_long and not power else f'{entry}\nmaterial = "{OPEN}"{power}\n')
    names = [name for name in mesh.surfaces if name != CAVITY_WALLS][:12]
    named = f"  # the file names: {', '.join(map(_value, names))}" if names else ""
    lines += [
        f'[boundaries.air]\non = "{outside}"{named}',
        'kind = "still_air"\nambient = "{ambient}"',
        f'\n[limits.touch]\non = "{outside}"\nmax = "43 degC"',
    ]
    if is_cad:
        body = _BODY.format(*map(unused, ("skin", "fat", "muscle", "contact")))
        lines.append("\n# The body, with a limit on all that touches it.")
        lines += [mark + line for line in body.splitlines()]
    return "\n".join(lines) + "\n"
