"""From a file's groups, which may overlap or leave gaps, to regions, which do neither."""

import contextlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..tagged import Indices, Mask, TaggedMesh
from .raw import Group, Rank

WHOLE, REST = "solid", "unassigned"
MAX_REGIONS = 1000
_LISTED = 25
# What programs call a group that the user has not named.
AUTOMATIC_NAME = re.compile(
    r"-?\d+|volume\d+|surface\d+|e?_?all(?:_?elements)?|evolumes|efaces", re.IGNORECASE
)

type Choices = Mapping[str, Sequence[str]]


class OverlapError(GeometryError):
    """Groups overlap. `order` lists those involved, the largest first."""

    def __init__(self, message: str, order: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.order = order


def cells_of(mesh: TaggedMesh, regions: Collection[str]) -> Mask:
    return np.array([name in regions for name in mesh.region_names])[mesh.cell_regions]


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more or "none"


def matching(wanted: str, names: Sequence[str]) -> list[str]:
    """The name itself; else those that match in any letter case, with * for any text."""
    if wanted in names:
        return [wanted]
    # Atomic groups keep many stars from taking exponential time.
    first, *pieces = (re.escape(piece) for piece in wanted.strip().split("*"))
    pattern = (
        first + "".join(f"(?>.*?{piece})" for piece in pieces[:-1]) + "".join(f".*{p}" for p in pieces[-1:])
    )
    return [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]


def find_groups(wanted: str, groups: Sequence[Group], key: str) -> list[Group]:
    """By name, else by number."""
    if not (found := _answering(wanted, groups)):
        names = list(dict.fromkeys(group.name for group in sorted(groups, key=lambda group: -group.rank)))
        raise GeometryError(f"{key}: the file has no {wanted!r}; it has: {listed(names)}")
    return found


def _answering(wanted: str, groups: Sequence[Group]) -> list[Group]:
    for among in ([group for group in groups if group.rank > Rank.INTERNAL], groups):
        if named := set(matching(wanted, list(dict.fromkeys(group.name for group in among)))):
            return [group for group in among if group.name in named]
    return [group for group in groups if wanted in map(str, group.numbers)]


def assign_regions(
    groups: Sequence[Group], sizes: np.ndarray, choices: Choices, called: Collection[str] = ()
) -> tuple[Indices, tuple[str, ...], list[str]]:
    """Each item's region, the regions' names, and warnings.

    Args:
        groups: Those of one name act as one, and so do those with the same members.
        sizes: Of the items, which are cells or solids.
        choices: Regions that the user makes of groups. They take their items first, and later ones win.
        called: The names that the case uses for regions. If one is a group's name or number but no region's,
            the ranks are set aside; if the groups then overlap, the called ones come first, but cut no other region.
    """
    found = {n: _answering(n, groups) for n in called if "*" not in n and not matching(n, [*choices])}

    def serves(names: Sequence[str]) -> bool:
        return all(matching(name, names) for name in found if found[name])

    if serves((ranked := _assigned(groups, sizes, choices))[1]):
        return ranked
    with contextlib.suppress(OverlapError):
        alike = [replace(group, rank=Rank.USUAL) if group.rank >= Rank.SPARE else group for group in groups]
        if serves((finest := _assigned(alike, sizes, choices))[1]):
            return finest
    first = [
        replace(group, name=group.name if matching(name, [group.name]) else name, rank=Rank.CALLED)
        for name in found
        for group in found[name]
    ]
    labels, names, warnings = _assigned([*groups, *first], sizes, choices)
    # What is left of a group must not keep its name unasked: a limit on that name would miss the rest.
    taken = {
        group.name: np.flatnonzero(labels == names.index(group.name))
        for group in first
        if group.name in names
    }
    for group in (each for each in groups if each.name in names and each.name not in (*taken, *choices)):
        if cutting := {name: own for name, own in taken.items() if np.isin(own, group.members).any()}:
            _refuse_overlaps({group.name: group.members} | cutting, sizes)
    return labels, names, warnings


def _assigned(
    groups: Sequence[Group], sizes: np.ndarray, choices: Choices
) -> tuple[Indices, tuple[str, ...], list[str]]:
    labels, names = np.full(len(sizes), -1), list(choices)
    for index, (name, wanted) in enumerate(choices.items()):
        for each in wanted:
            for group in find_groups(each, groups, f"regions.{name}"):
                labels[group.members] = index
    if lost := [name for index, name in enumerate(names) if index not in labels]:
        raise GeometryError(f"regions.{lost[0]}: later entries take all of it; put the larger one first")

    for rank in sorted({group.rank for group in groups if group.rank > Rank.SPARE}, reverse=True):
        free = _distinct([group for group in groups if group.rank == rank], labels < 0)
        if len(free) + len(names) > MAX_REGIONS:
            raise GeometryError(
                f'{len(free):,} regions are over the limit of {MAX_REGIONS:,}; join them, like regions.bolts = "bolt*"'
            )
        free = without_unions(free, len(sizes))
        _refuse_overlaps(free, sizes)
        for name, members in free.items():
            if name in choices:
                raise GeometryError(
                    f"regions.{name}: the file has another part of that name; rename this one"
                )
            if name not in names:
                names.append(name)
            labels[members] = names.index(name)
    warnings = []
    if (rest := labels < 0).any():
        name = REST if names else WHOLE
        while name in names:
            name += "_"
        if names:
            warnings.append(f"{rest.sum():,} cell(s) are in no group; they form the region {name!r}")
        labels[rest] = len(names)
        names.append(name)
    return labels, tuple(names), warnings


def _distinct(groups: Sequence[Group], is_free: Mask) -> dict[str, Indices]:
    """The free members by name. Of equal sets, the one that fits them best stays, and a user's name comes first."""
    parts: dict[str, list[Indices]] = {}
    for group in groups:
        parts.setdefault(group.name, []).append(group.members)
    whole = {name: np.unique(np.concatenate(each)).astype(np.int64) for name, each in parts.items()}
    free = {name: members[is_free[members]] for name, members in whole.items()}
    best: dict[bytes, str] = {}
    for name in sorted(free, key=lambda name: (len(whole[name]), bool(AUTOMATIC_NAME.fullmatch(name)))):
        best.setdefault(free[name].tobytes(), name)
    return {
        name: members for name, members in free.items() if len(members) and best[members.tobytes()] == name
    }


def without_unions(groups: dict[str, Indices], count: int) -> dict[str, Indices]:
    """Drop sets such as "all", which only gather smaller ones."""
    smallest = np.full(count, count + 1)
    for members in groups.values():
        smallest[members] = np.minimum(smallest[members], len(members))
    return {name: members for name, members in groups.items() if (smallest[members] == len(members)).any()}


def _refuse_overlaps(groups: dict[str, Indices], sizes: np.ndarray) -> None:
    order = sorted(groups, key=lambda name: -sizes[groups[name]].sum())
    owner, pairs, involved = np.full(len(sizes), -1), [], set()
    for index, name in enumerate(order):
        members = groups[name]
        for other in np.setdiff1d(owner[members], [-1]):
            share = sizes[members[owner[members] == other]].sum() / sizes[members].sum()
            pairs.append(f"{100 * share:.3g}% of {name!r} is also in {order[other]!r}")
            involved |= {name, order[other]}
        owner[members] = index
    if pairs:
        raise OverlapError(
            f"parts overlap: {listed(pairs)}. Fix the file, or list them under [geometry.regions], each as "
            'name = "name", where later ones cut earlier ones',
            [name for name in order if name in involved],
        )
