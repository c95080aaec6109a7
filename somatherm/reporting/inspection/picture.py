"""`geometry.png`: the regions, the surfaces, what cools or holds them, and the enclosed air."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch

from ...geometries import (
    CAVITY_WALLS,
    INNER_AIR,
    SHAPES,
    FacetTable,
    Floats,
    Indices,
    Mask,
    TaggedMesh,
    cells_of,
    facet_rows,
    outer_facets,
    polygons,
)
from ..charts import new_figure, plain
from .conditions import CONDITIONS, face_conditions
from .opening import InspectedModel
from .views import View, best_plane, border_of, outer_view, screen_axes, section_view

_PAIRED = np.array(matplotlib.colormaps["tab20"](range(20)))[:, :3]
_COLOURS = np.delete(np.vstack([_PAIRED[::2], _PAIRED[1::2]]), [7, 17], axis=0)  # Grey means unnamed.
_GREY = (0.85, 0.85, 0.85)
_AIR = (0.72, 0.94, 1.0)
_CONDITION_COLOURS = np.array([(0.6, 0.6, 0.6), (0.2, 0.45, 0.85), (0.55, 0.25, 0.65), (0.95, 0.5, 0.1)])
_MOST_NAMES = 24
_ABOVE, _BELOW = np.array([0.7, -1.0, 0.75]), np.array([-0.7, 1.0, -0.75])


def draw_geometry(inspected: InspectedModel, table: FacetTable, path: Path) -> None:
    mesh = inspected.mesh
    names = list(mesh.surfaces)
    # Where surfaces overlap, the smaller one shows.
    surfaces = np.full(len(table.cell), -1)
    for index in np.argsort([-len(corners) for corners in mesh.surfaces.values()], kind="stable"):
        surfaces[facet_rows(table, mesh.surfaces[names[index]])] = index
    is_flat = mesh.points.shape[1] == 2
    figure: Any = new_figure(13, 6.5 if is_flat else 11.5)
    (_draw_2d if is_flat else _draw_3d)(
        figure, inspected, table, surfaces, face_conditions(mesh, table, inspected.case)
    )
    patches = [Patch(color=colour) for colour in (*_CONDITION_COLOURS, _AIR)]
    figure.legend(patches, [*CONDITIONS, "enclosed air"], loc="outside lower center", ncols=5, fontsize=9)
    for title, listed, place in (("regions", mesh.region_names, "upper"), ("surfaces", names, "lower")):
        if shown := listed[:_MOST_NAMES]:
            patches = [
                Patch(color=colour)
                for colour in (
                    _region_colours(mesh) if title == "regions" else _colours(np.arange(len(shown)))
                )[: len(shown)]
            ]
            figure.legend(
                patches,
                [_short(name) for name in shown],
                title=title,
                loc=f"outside right {place}",
                fontsize=8,
            )
    figure.suptitle(plain(inspected.name) + (" (the part that is solved)" if mesh.mirrors else ""))
    figure.savefig(path)


def _draw_2d(
    figure: Any, inspected: InspectedModel, table: FacetTable, surfaces: Indices, conditions: Indices
) -> None:
    mesh, (scale, unit) = inspected.mesh, _unit(inspected)
    corners = scale * mesh.points[mesh.cells[:, : SHAPES[mesh.cell_type].linear.size]]
    cells = View(corners, np.arange(len(corners)), np.ones(len(corners)))
    is_wide = np.divide(*np.ptp(mesh.points, axis=0)) > 2.5
    panels = by_region, by_surface, by_condition = figure.subplots(*((3, 1) if is_wide else (1, 3)))
    _fill(by_region, cells, mesh.cell_regions, mesh.region_names, _region_colours(mesh))
    _fill(by_surface, cells, np.full(len(corners), -1))
    _fill(by_condition, cells, cells_of(mesh, [INNER_AIR]).astype(int), colours=np.array([(0.95,) * 3, _AIR]))
    lines, shown = scale * mesh.points[table.corners], outer_facets(mesh, table) | (conditions > 0)
    for axes, chosen, colours in (
        (by_surface, surfaces >= 0, _colours(surfaces)),
        (by_condition, shown, _CONDITION_COLOURS[conditions]),
    ):
        axes.add_collection(
            LineCollection(list(lines[chosen]), colors=colours[chosen], linewidths=3.5, clip_on=False)
        )
    for index, name in enumerate(list(mesh.surfaces)[:_MOST_NAMES]):
        if len(centres := lines[surfaces == index].mean(axis=1)):
            _label(
                by_surface,
                centres[np.linalg.norm(centres - centres.mean(axis=0), axis=1).argmin()],
                name,
                _COLOURS[index % len(_COLOURS)],
            )
    for axes, title in zip(panels, ("regions", "surfaces", _conditions_title(inspected)), strict=True):
        axes.set(title=title, xlabel=f"x [{unit}]", ylabel=f"y [{unit}]")


def _draw_3d(
    figure: Any, inspected: InspectedModel, table: FacetTable, surfaces: Indices, conditions: Indices
) -> None:
    mesh, (scale, unit) = inspected.mesh, _unit(inspected)
    top, middle, bottom = figure.subplots(3, 3)
    air, is_device = cells_of(mesh, [INNER_AIR]), ~cells_of(mesh, [INNER_AIR, *inspected.tissue])
    outer = border_of(mesh, table, ~air)
    by_region = "regions", mesh.cell_regions[outer.cells], mesh.region_names, _region_colours(mesh)
    by_surface = "surfaces", surfaces[outer.rows], tuple(mesh.surfaces), _COLOURS
    by_condition = _conditions_title(inspected), conditions[outer.rows], (), _CONDITION_COLOURS
    has_names = bool(mesh.surfaces.keys() - {CAVITY_WALLS})
    panels = [
        (top[0], by_region, _ABOVE),
        (top[1], by_surface, _ABOVE) if has_names else (top[1], by_region, _ABOVE * [-1, -1, 1]),
        (top[2], by_surface if has_names else by_region, _BELOW),
        (middle[0], by_condition, _ABOVE),
        (middle[1], by_condition, _BELOW),
    ]
    for axes, (what, owners, names, colours), eye in panels:
        _fill(axes, outer_view(outer.corners, eye), owners, names, colours, has_edges=not mesh.cut)
        axes.set_title(f"{what}, from {'above' if eye[2] > 0 else 'below'}")
        _compass(axes, eye)
    _draw_air(middle[2], mesh, table, air, is_device)

    if mesh.cut:  # Drawn between their anchors, cut cells have their parts' shapes.
        mesh = replace(mesh, points=mesh.cut.anchors)
    device = mesh.points[mesh.cells[is_device].ravel()]
    for axes, axis in zip(bottom, (1, 0, 2), strict=True):
        at = best_plane(mesh, axis)
        view = section_view(mesh, axis, at)
        if inspected.tissue and len(device):  # Close up, since the body is much larger.
            reach = 0.4 * np.ptp(device, axis=0).max()
            window = np.delete([device.min(axis=0) - reach, device.max(axis=0) + reach], axis, axis=1)
            near = ((view.polygons.max(axis=1) > window[0]) & (view.polygons.min(axis=1) < window[1])).all(
                axis=1
            )
            view = View(np.clip(view.polygons[near], *window), view.rows[near], view.light[near])
        _fill(
            axes,
            View(scale * view.polygons, view.rows, view.light),
            mesh.cell_regions,
            mesh.region_names,
            _region_colours(mesh),
            not mesh.cut,
        )
        across = "xyz".replace("xyz"[axis], "")
        place = round(at / (size := np.ptp(mesh.points[:, axis])), 4) * size * scale + 0.0
        axes.set(
            title=f"cut at {'xyz'[axis]} = {place:.3g}",
            xlabel=f"{across[0]} [{unit}]",
            ylabel=f"{across[1]} [{unit}]",
        )


def _draw_air(axes: Any, mesh: TaggedMesh, table: FacetTable, air: Mask, is_device: Mask) -> None:
    """The enclosed air, or the walls of empty cavities, in front of the device's outline."""
    device = border_of(mesh, table, is_device).corners
    if len(device):
        _fill(
            axes,
            outer_view(device, _ABOVE),
            np.zeros(len(device), dtype=int),
            colours=np.array([(0.97,) * 3]),
            has_edges=False,
        )
    corners = border_of(mesh, table, air).corners
    if is_empty := not air.any() and CAVITY_WALLS in mesh.surfaces:
        corners = polygons(mesh, table, facet_rows(table, mesh.surfaces[CAVITY_WALLS]))[:, ::-1]
    if len(corners):
        _fill(
            axes,
            outer_view(corners, _ABOVE),
            np.zeros(len(corners), dtype=int),
            colours=np.array([_AIR]),
            has_edges=False,
        )
    axes.set_title(
        "cavities, left empty" if is_empty else "enclosed air" if len(corners) else "no enclosed air"
    )
    _compass(axes, _ABOVE)


def _conditions_title(inspected: InspectedModel) -> str:
    return "boundaries" if inspected.case else "starter's boundaries"


def _region_colours(mesh: TaggedMesh) -> Floats:
    colours = _colours(np.arange(len(mesh.region_names)))
    return np.where([[name == INNER_AIR] for name in mesh.region_names], _AIR, colours)


def _fill(
    axes: Any,
    view: View,
    owners: Indices,
    names: Sequence[str] = (),
    colours: Floats = _COLOURS,
    has_edges: bool = True,
) -> None:
    shown = owners[view.rows]
    faces = _colours(shown, colours) * view.light[:, None]
    edges = 0.82 * faces if has_edges else faces
    axes.add_collection(
        PolyCollection(
            cast(Any, view.polygons),
            facecolors=faces,
            edgecolors=edges,
            linewidths=0.25 if has_edges else 0.5,
        )
    )
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    for index, name in enumerate(names[:_MOST_NAMES]):
        # Staggered, so that the labels of stacked layers do not cover each other.
        if (place := view.place_for(shown == index, (0.15, 0.85, 0.5)[index % 3])) is not None:
            _label(axes, place, name, colours[index % len(colours)])


def _label(axes: Any, place: Floats, name: str, colour: Floats) -> None:
    """At its place, or if another label is there, beside it with a line."""
    size = max(axes.dataLim.width, axes.dataLim.height) * np.array([0.2, 0.06])
    taken = np.reshape([text.get_position() for text in axes.texts], (-1, 2))
    spots = (place + size * [0, step * sign] for step in range(_MOST_NAMES) for sign in (1, -1))
    spot = next((spot for spot in spots if (np.abs(taken - spot) > 0.99 * size).any(axis=1).all()), place)
    box = {
        "boxstyle": "round,pad=0.15",
        "facecolor": "white",
        "edgecolor": colour,
        "alpha": 0.9,
    }
    line = None if (spot == place).all() else {"arrowstyle": "-", "linewidth": 0.6, "shrinkB": 0}
    axes.annotate(_short(name), place, spot, ha="center", va="center", fontsize=8, bbox=box, arrowprops=line)


def _compass(axes: Any, eye: Floats) -> None:
    axes.set_axis_off()
    for name, direction in zip("xyz", screen_axes(eye)[:, :2], strict=True):
        origin = np.array([0.06, 0.06])
        arrow = {"arrowstyle": "<-", "shrinkB": 0, "shrinkA": 0}
        axes.annotate(
            name,
            origin,
            origin + 0.12 * direction,
            "axes fraction",
            ha="center",
            va="center",
            arrowprops=arrow,
        )


def _colours(owners: Indices, colours: Floats = _COLOURS) -> Floats:
    return np.where(owners[:, None] < 0, _GREY, colours[owners % len(colours)])


def _unit(inspected: InspectedModel) -> tuple[float, str]:
    return (1e3, "mm") if inspected.has_unit else (inspected.scale, "file's units")


def _short(name: str) -> str:
    return plain(name if len(name) <= 30 else name[:29] + "…")
