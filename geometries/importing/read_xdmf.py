"""XDMF files, as DOLFINx and meshio write them.

DOLFINx writes the mesh as one grid, and each set of tags as a further grid on the same points. Neither
meshio nor VTK's reader joins those.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices
from .formats import damaged
from .labels import chosen_labels, label_arrays, numbered_groups, unused_label_warnings
from .raw import Decoder, Elements, Group, RawMesh
from .read_options import ReadOptions, chosen_mesh
from .regions import listed
from .shapes import SHAPES
from .xdmf_items import Items


@dataclass(frozen=True)
class _Layer:
    """The elements of one topology: their places among all elements, and their arrays."""

    dimension: int
    places: Indices
    arrays: dict[str, np.ndarray]


def read_xdmf(path: Path, decode: Decoder, options: ReadOptions) -> RawMesh:
    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", decode(path.read_bytes()).lstrip()))
    except ElementTree.ParseError as error:
        raise damaged(path, f"its XML is not well-formed ({error})") from None
    items, warnings = Items(path, root), list[str]()
    meshes = _meshes(items, list(_grids(root, None, warnings)))
    grids = meshes[chosen_mesh(path, list(meshes), options.mesh_name)]

    points: list[Floats] = []
    blocks: list[Elements] = []
    first_node: dict[Element, int] = {}
    read: dict[Element, tuple[_Layer, Indices]] = {}
    for grid, geometry in grids:
        if geometry not in first_node:
            first_node[geometry] = sum(map(len, points))
            points.append(items.points(geometry))
        if (topology := _part(items, grid, "Topology")) not in read:
            own, order = items.cells(topology)
            places = sum(len(block.nodes) for block in blocks) + np.arange(len(order))
            dimension = max((SHAPES[block.cell_type].dimension for block in own), default=0)
            blocks += [Elements(block.cell_type, block.nodes + first_node[geometry]) for block in own]
            read[topology] = _Layer(dimension, places, {}), order
        layer, order = read[topology]
        for name, values in _attributes(items, grid, "cell"):
            if len(values) != len(order):
                raise damaged(path, f"{name!r} does not have one value for each cell")
            layer.arrays[name] = values[order]
    if sets := [each.get("Name", "?") for grid, _ in grids for each in grid.findall("Set")]:
        warnings.append(
            f"the sets {listed(sets)} of {path.name} are not read; save them as values on the cells"
        )
    if not (groups := _groups(path, [layer for layer, _ in read.values()], options.labels)):
        on_points = {name: values for grid, _ in grids for name, values in _attributes(items, grid, "node")}
        warnings += unused_label_warnings(path, label_arrays(on_points), "on points")
    return RawMesh(np.vstack(points), blocks, groups, warnings=tuple(dict.fromkeys(warnings)))


def _grids(parent: Element, whole: Element | None, warnings: list[str]) -> Iterator[tuple[Element, Element]]:
    """Each grid with cells, and the collection that it is a piece of, or itself. Of a time series, the first."""
    children = parent.findall("Grid") + parent.findall("Domain/Grid")
    if parent.get("CollectionType", "").lower() == "temporal":
        if any(child.find("Geometry") is not None for child in children[1:]):
            warnings.append("the file has a mesh for each time step; the first is used")
        children = children[:1]
    for grid in children:
        if grid.get("GridType", "Uniform").lower() == "uniform":
            yield grid, grid if whole is None else whole
        else:
            yield from _grids(grid, grid if whole is None else whole, warnings)


def _meshes(items: Items, grids: list[tuple[Element, Element]]) -> dict[str, list[tuple[Element, Element]]]:
    """By the name of each mesh, its grids with their geometry. Grids on the same points are one mesh."""
    meshes: dict[str, list[tuple[Element, Element]]] = {}
    names: dict[Element, str] = {}
    alike: dict[tuple[str, ...], Element] = {}
    for grid, whole in grids:
        geometry = _part(items, grid, "Geometry")
        sources = tuple((items.followed(item).text or "").strip() for item in geometry.findall("DataItem"))
        geometry = alike.setdefault(sources, geometry)
        if not (name := names.get(geometry) or names.get(whole)):
            name = whole.get("Name") or "mesh"
            name += f"_{len(meshes) + 1}" * (name in meshes)
        names[geometry] = names[whole] = name
        meshes.setdefault(name, []).append((grid, geometry))
    return meshes


def _part(items: Items, grid: Element, tag: str) -> Element:
    """A grid's topology or geometry: its own, or that of the grid which it includes."""
    if (own := grid.find(tag)) is not None:
        return items.followed(own)
    for include in grid.findall("{*}include"):
        if tag in (pointer := include.get("xpointer", "")) and not include.get("href"):
            named = re.search(r"Grid\[@Name=['\"](.*?)['\"]\]", pointer)
            counted = re.search(r"Domain(?:\[1\])?/Grid\[(\d+)\]", pointer)
            sources = items.root.findall(f"Domain/Grid[{counted[1]}]" if counted else ".//Grid")
            for source in (each for each in sources if not named or each.get("Name") == named[1]):
                if (found := source.find(f".//{tag}")) is not None:
                    return items.followed(found)
    raise GeometryError(
        f"the grid {grid.get('Name', '')!r} of {items.path.name} has no {tag} in this file; write the mesh and "
        "its tags into one file"
    )


def _attributes(items: Items, grid: Element, centre: str) -> Iterator[tuple[str, np.ndarray]]:
    for attribute in grid.findall("Attribute"):
        if attribute.get("Center", "Node").lower() == centre:
            values = items.numbers(attribute)
            if values.size == len(values):
                yield attribute.get("Name", "values"), values.ravel()


def _groups(path: Path, layers: list[_Layer], wanted: str | None) -> list[Group]:
    """The cells get one array. Facets get all of theirs, whose names tell them apart if there are several."""
    dimension = max(layer.dimension for layer in layers)
    solid = [layer for layer in layers if layer.dimension == dimension]
    name = chosen_labels(path, {key: each for layer in solid for key, each in layer.arrays.items()}, wanted)
    chosen = [(layer, name, "") for layer in solid if name and name in layer.arrays]
    facets = [
        (layer, key)
        for layer in layers
        for key in ([name] if name and name in layer.arrays else label_arrays(layer.arrays))
        if layer.dimension == dimension - 1
    ]
    has_several = len({key for _, key in facets}) > 1
    chosen += [(layer, key, f"{key}." * has_several) for layer, key in facets]
    groups = []
    for prefix in dict.fromkeys(prefix for _, _, prefix in chosen):
        own = [(layer.arrays[key], layer.places) for layer, key, each in chosen if each == prefix]
        labels, places = map(np.concatenate, zip(*own, strict=True))
        groups += numbered_groups(labels, places, prefix)
    return groups
