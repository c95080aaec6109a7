"""The case's names for regions and surfaces, matched against the mesh."""

from collections.abc import Iterable, Mapping

from ..errors import InputError
from ..inputs.names import find_name, match_name


class MeshNames:
    def __init__(
        self, regions: Iterable[str], surfaces: Iterable[str], groups: Mapping[str, Iterable[str]]
    ) -> None:
        self.all_regions, self.all_surfaces = tuple(regions), tuple(surfaces)
        present = {
            group: tuple(name for name in names if name in self.all_regions)
            for group, names in groups.items()
        }
        # A region's own name comes before a group's.
        self._regions = present | {name: (name,) for name in self.all_regions}

    @property
    def region_choices(self) -> list[str]:
        return list(self._regions)

    def region(self, name: str, key: str) -> str:
        if find_name(name, self.all_regions) is None and find_name(name, self._regions):
            raise InputError(
                f"{key}: {name!r} is a group; name one of {', '.join(self.regions([name], key))}"
            )
        return match_name(name, self.all_regions, "region", key)

    def regions(self, names: Iterable[str], key: str) -> tuple[str, ...]:
        """Regions and groups of them."""
        matched = (self._regions[match_name(name, self._regions, "region", key)] for name in names)
        return tuple(dict.fromkeys(region for group in matched for region in group))

    def surfaces(self, names: Iterable[str], key: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(match_name(name, self.all_surfaces, "surface", key) for name in names))
