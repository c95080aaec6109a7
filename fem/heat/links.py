"""Conduction that no cell holds: across contacts and ties, across the joints of cut cells, and along shells."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..cut_cells import anchor_sampler, jump_sampler, mixed_sampler, thinly_anchored
from ..layout import Layout
from ..parallel import largest
from ..space import Operator
from ..traces import JumpTrace, ShellTrace, SurfaceTrace, facet_rule
from .coefficients import conductivity_at
from .exterior import Exchange
from .nitsche import TiedFaces
from .problem import HeatProblem

# In m²·K/W: a few micrometres of copper. Less would only cost digits.
_LEAST_RESISTANCE = 1e-8


@dataclass(frozen=True)
class Link:
    """The term Bᵀ diag(weights) B T, where B is `sample`.

    Attributes:
        key: The same for the same link of another problem.
    """

    key: Hashable
    sample: Operator
    weights: Floats

    def __call__(self, temperature: Floats) -> Floats:
        return self.sample.transposed(self.weights * self.sample(temperature))


def _resistances(
    layout: Layout, problem: HeatProblem, regions: Indices, corner_basis: Floats, on_ties: bool = False
) -> Floats:
    """Of contacts and their collars, as (facet, point), for facets or tied pieces with these regions on their sides."""
    names, dimension = layout.region_names, layout.cell_type.corners.shape[1]
    by_regions, collars = np.zeros((len(names) + 1,) * 2), np.zeros((len(regions), len(corner_basis)))
    along_axes = [
        conductivity_at(problem.media[name], np.array(problem.blood_temperature), dimension) for name in names
    ]
    conductivities = np.exp(np.log(along_axes).mean(axis=1))
    for contact in problem.contacts.values():
        one, other = map(names.index, contact.between)
        by_regions[one, other] = by_regions[other, one] = contact.resistance
        rim = layout.openings.rims.get(frozenset(contact.between)) if layout.openings else None
        if (rim := rim.tied if rim and on_ties else rim) and len(rim.rows):
            own = rim.resistances(
                rim.distances @ corner_basis.T,
                conductivities[regions[rim.rows]],
                contact.resistance,
                contact.thickness,
                conductivities[[one, other]].max(),
            )
            collars[rim.rows] = np.maximum(collars[rim.rows], own)
    return np.asarray(by_regions[*regions.T][:, None] + collars)


class Joints:
    """The faces of cut cells. Each side has a small resistance of its own, and a contact adds to the two.

    Attributes:
        to_laws: The resistance between the trace's sample and the face, behind which the boundaries act.
    """

    def __init__(self, trace: SurfaceTrace) -> None:
        self._trace, layout = trace, trace.space.domain.layout
        assert layout.cut
        faces, mine = layout.cut.faces, trace.facets
        self._all_regions = np.where(faces.cells >= 0, layout.cell_regions[faces.cells], -1)
        self._regions = self._all_regions[mine]
        self._lengths, self._normals = faces.lengths[mine], faces.normals[mine]
        self._jump = jump_sampler(trace.space, len(mine))
        self._at_anchors = trace.in_parts, anchor_sampler(trace.space, across=True)
        self._tensors: Floats | None = None
        self._mixing = np.zeros(len(mine))
        self._anchor_faces = layout.cut.anchor_faces[trace.space.input_nodes]

    def links(self, problem: HeatProblem, table: Floats) -> list[Link]:
        """For conductivities as in `Interior.table`."""
        names = self._trace.space.domain.layout.region_names
        tensors = np.array(
            [problem.media[name].tensor(row) for name, row in zip(names, table[:, :3], strict=True)]
        )
        if self._tensors is None or not np.array_equal(tensors, self._tensors):
            self._tensors = tensors
            self._across = np.einsum("pa,psab,pb->ps", self._normals, tensors[self._regions], self._normals)
        resistances = np.maximum(self._lengths / self._across, _LEAST_RESISTANCE)
        between: Floats | float = 0.0
        if problem.contacts:
            layout = self._trace.space.domain.layout
            between = _resistances(layout, problem, self._all_regions, np.ones((1, 1)))[self._trace.facets, 0]
        self._conductances = (self._regions[:, 1] >= 0) / (resistances.sum(axis=1) + between)
        self._shares = resistances * self._conductances[:, None]

        # Seen from a law on a joint, its two sides are one temperature behind their resistances in parallel.
        under_laws = np.zeros(len(resistances), dtype=bool)
        for boundary in problem.boundaries.values():
            under_laws[self._trace.points_of(boundary.on)] = True
        mixing, space = self._shares[:, 0] * under_laws, self._trace.space
        if largest(space.comm, np.abs(mixing - self._mixing)) > 0:
            self._mixing, self._trace.sample = mixing, mixed_sampler(space, mixing)
        self._behind = resistances * np.column_stack([1 - mixing, mixing])
        self.to_laws = self._behind[:, 0]
        return [Link("joints", self._jump, np.repeat(self._conductances * self._trace.areas / 3, 3))]

    @cached_property
    def _thick_anchors(self) -> tuple[Operator, Mask]:
        space = self._trace.space
        return anchor_sampler(space, is_deep=False), ~thinly_anchored(space)[space.input_nodes]

    def for_probes(self, solved: Floats, as_read: Floats) -> Floats:
        """The field to interpolate. In a cut cell, the solved one lacks the drop across its faces' own resistances.

        A thin layer has such a drop to both sides, so it keeps the value of its middle.
        """
        on_anchors, is_thick = self._thick_anchors
        return solved + is_thick * (as_read - on_anchors(solved))

    def true_values(self, temperature: Floats, exchange: Exchange) -> tuple[Floats, Floats]:
        """The temperatures at the anchors and on the faces, given what the surface laws see and take."""
        # The laws' flux at an anchor is taken as linear in the temperature there.
        at_zero = exchange.flux - exchange.slope * self._trace.sample(temperature)
        mixing = np.column_stack([self._mixing, 1 - self._mixing])
        columns = [
            self._shares,
            mixing,
            self._behind * at_zero[:, None],
            self._behind * exchange.slope[:, None],
        ]
        every = np.concatenate(
            [*self._trace.space.comm.allgather(np.stack(columns, axis=2)), np.zeros((1, 2, 4))]
        )
        share, mixed, offset, slope = every[*self._anchor_faces.T].T
        own, other = (sample(temperature) for sample in self._at_anchors)
        at_anchors = own + share * (other - own) - offset - slope * (own + mixed * (other - own))
        jumps = self._jump(temperature).reshape(-1, 3).mean(axis=1)
        return at_anchors, exchange.outer - (self._shares[:, 0] - self._mixing) * jumps


class Links:
    """Makes each problem's links, and keeps their operators.

    Attributes:
        joints: None unless the cells are cut.
        ties: None unless faces are tied.
    """

    def __init__(self, trace: SurfaceTrace) -> None:
        self._trace, layout = trace, trace.space.domain.layout
        self.joints = Joints(trace) if layout.cut else None
        opened = layout.openings.sides if layout.openings else None
        self._jump = JumpTrace(trace.space, opened) if opened and len(opened[0]) else None
        self.ties = TiedFaces(trace.space) if layout.tied else None
        self._shells: dict[tuple[str, ...], ShellTrace] = {}

    def of(self, problem: HeatProblem, table: Floats, temperature: Floats | None = None) -> list[Link]:
        """With a `temperature`, ties read tables of the conductivity there."""
        links = self.joints.links(problem, table) if self.joints else []
        space, layout = self._trace.space, self._trace.space.domain.layout
        if (jump := self._jump) and layout.openings:
            regions = layout.cell_regions[np.column_stack([side.cells for side in layout.openings.sides])]
            resistances = _resistances(layout, problem, regions, facet_rule(space)[2][0])
            links.append(Link("contacts", jump.sample, jump.areas / resistances.ravel()[jump.own]))
        if self.ties and (tied := layout.tied):
            between = _resistances(layout, problem, tied.regions, tied.barycentric, on_ties=True)
            links.append(Link("ties", *self.ties.term(problem, table, between, temperature)))
        for shell in problem.shells.values():
            if shell.on not in self._shells:
                self._shells[shell.on] = ShellTrace(self._trace.space, shell.on)
            along, conductance = self._shells[shell.on], shell.conductivity * shell.thickness
            links.append(Link(shell.on, along.gradient, conductance * along.areas))
        return links
