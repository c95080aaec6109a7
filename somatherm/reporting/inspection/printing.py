"""An inspection, for the terminal."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..terminal import say, show, table
from .opening import InspectedModel
from .survey import POOR

_MOST_ROWS, _MOST_NAMES = 12, 6


def print_survey(inspected: InspectedModel, figures: dict[str, Any]) -> None:
    m, m2, m3 = ("_m", "_m2", "_m3") if inspected.has_unit else ("", "", "")
    scale, unit = (1e3, "mm") if inspected.has_unit else (1.0, "units")
    volume, area = (scale**3, f"volume [{unit}³]"), (scale**2, f"area [{unit}²]")
    if inspected.path and figures["symmetry"] == "planar":  # A file alone has no depth.
        volume, area = area, (scale, f"length [{unit}]")
    size = max(high - low for low, high in figures[f"bounding_box{m}"])

    def number(value: float) -> str:
        return f"{round(value / size, 7) * size * scale + 0.0:.4g}"

    def spans(part: dict[str, Any]) -> str:
        box = zip("xyz", part[f"bounding_box{m}"], strict=False)
        return ", ".join(f"{axis} {number(low)} to {number(high)}" for axis, (low, high) in box)

    # The grid behind a CAD file's figures is not the mesh that a run would use.
    is_meshed = inspected.keys.get("kind") != "cad"
    made_of = (
        f"{figures['cells']:,} cells ({figures['cell_type']})"
        if is_meshed
        else f"{len(inspected.numbered)} solid(s)"
    )
    turned = " axisymmetric" * (figures["symmetry"] == "axisymmetric")
    say(f"{inspected.name}: {figures['dimension']}D{turned}, {made_of}", "bold")
    say(
        f"It spans {spans(figures)} "
        + ("mm." if inspected.has_unit else "in the file's units; name them with --unit.")
    )
    regions = [
        (
            name,
            spans(each),
            _few(list(each[f"touches{m2}"])) or "-",
            f"{each[f'volume{m3}'] * volume[0]:.5g}",
            *[f"{each['cells']:,}"] * is_meshed,
        )
        for name, each in figures["regions"].items()
    ]
    surfaces = [
        (name, spans(each), "inside" if each["interior"] else "outside", f"{each[f'area{m2}'] * area[0]:.5g}")
        for name, each in figures["surfaces"].items()
    ]
    uses = Counter(each["name"] for each in inspected.numbered)
    repeated = [
        (each["name"], ", ".join(map(number, each[f"centre{m}"])), str(each["number"]))
        for each in inspected.numbered
        if uses[each["name"]] > 1 and f"centre{m}" in each
    ]
    show(
        table(["region", f"spans [{unit}]", "touches", volume[1], *["cells"] * is_meshed], regions, left=3),
        table(["surface", f"spans [{unit}]", "lies", area[1]], surfaces, left=3),
        table(["repeated part", f"centre [{unit}]", "number"], repeated, left=2),
    )
    if not inspected.case:
        print_findings(figures, inspected.has_unit)
    if figures.get("mesh_method") == "grid":
        say(f"\nThe parts are cut from a grid, since {figures['mesh_method_reason']}.")
    elif is_meshed:
        quality = figures["quality"]
        say(
            f"\nCell quality, from 0 (flat) to 1: worst {quality['min']:.2g}, mean {quality['mean']:.2g}; "
            f"{quality['poor_cells']:,} below {POOR:g}."
        )


def print_findings(figures: dict[str, Any], has_unit: bool = True) -> None:
    if "overlaps" not in figures:
        return
    (m, m2, m3), scale, unit = (("_m", "_m2", "_m3"), 1e3, "mm") if has_unit else (("", "", ""), 1.0, "units")
    overlaps = [
        (each["winner"], each["loser"], f"{each[f'volume{m3}'] * scale**3:.4g}")
        for each in figures["overlaps"]
    ]
    gaps = [
        (
            " and ".join(each["between"]),
            f"{each[f'mean{m}'] * scale:.3g}",
            f"{each[f'area{m2}'] * scale**2:.4g}",
        )
        for each in figures["gaps"]
    ]
    cavities = [
        (_few(each["walls"]), f"{each[f'volume{m3}'] * scale**3:.4g}") for each in figures["cavities"]
    ]
    lists: dict[str, tuple[list[str], Sequence[Sequence[str]], int]] = {
        "overlaps": (["overlap: this part wins", "over", f"volume [{unit}³]"], overlaps, 2),
        "narrow gaps": (["narrow gap between", f"mean width [{unit}]", f"area [{unit}²]"], gaps, 1),
        "cavities": (["cavity within", f"volume [{unit}³]"], cavities, 1),
    }
    for name, (header, rows, left) in lists.items():
        show(table(header, rows[:_MOST_ROWS], left=left))
        if len(rows) > _MOST_ROWS:
            say(f"inspection.json lists {len(rows) - _MOST_ROWS} smaller {name}.", "dim")
    if absent := [name for name, (_, rows, _) in lists.items() if not rows]:
        say(f"\nThere are no {', no '.join(absent)}.")


def _few(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (
        f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    )
