"""What the user says about a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..body import LayeredBody
from ..open_air import AirRule
from ..tagged import Symmetry
from .regions import Choices


@dataclass(frozen=True)
class Selection:
    """The facets that meet every condition given. Without a group or a part, it starts from the outside.

    Attributes:
        group: Names or numbers of the file's surfaces.
        exposed: Parts, whose outer facets it takes.
        between: Two parts, whose common facets it takes.
        side: One of x_min to z_max: the flat end, in that direction, of the facets chosen so far.
        box: The lowest and highest coordinate, by axis.
    """

    group: Sequence[str] = ()
    exposed: Sequence[str] = ()
    between: Sequence[str] = ()
    side: str | None = None
    box: Mapping[int, tuple[float, float]] | None = None


@dataclass(frozen=True)
class Reading:
    """How to read a model.

    Attributes:
        called: The names that the rest of the case uses for regions.
        fill: Whether enclosed air becomes a region.
        has_ports: Whether tissue behind a small opening counts as enclosed, as well as tissue that is sealed in.
    """

    symmetry: Symmetry = "3d"
    depth: float = 1.0
    regions: Choices = field(default_factory=dict)
    surfaces: Mapping[str, Selection] = field(default_factory=dict)
    body: LayeredBody | None = None
    air: AirRule = field(default_factory=AirRule)
    fill: bool = False
    has_ports: bool = False
    called: Sequence[str] = ()

    @property
    def tissue(self) -> list[str]:
        return self.body.names if self.body else []
