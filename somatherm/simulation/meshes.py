"""The mesh that a case is solved on: the geometry's own, split where the case's lengths or its errors ask for it."""

import gc
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mpi4py import MPI
from petsc4py import PETSc

from ..case.case import Case
from ..case.schema import Spec
from ..fem import Floats, on_root
from ..geometries import (
    Need,
    TaggedMesh,
    excess_at_ties,
    present_at,
    refined,
    resolve,
    resolve_ties,
    split_refinement,
    split_where_largest,
    unknowns_of,
)
from .contact_thickness import reaches
from .length_scales.unmet import unmet_lengths
from .model import Model, model_key
from .region_properties import RegionProperties, properties_by_region

# For its lengths, a mesh may grow to this many times its unknowns, or to this share of the case's size limit.
_GROWTH, _OF_LIMIT = 2.0, 0.5
# The least and the largest share of the estimated error whose edges are halved in one round.
_LEAST_SPLIT, _MOST_SPLIT = 0.6, 0.9
# Cells up to this many times thicker than a length asks for still show the rise, by degree.
_STILL_SEEN = {1: 2.0, 2: 3.0}


@dataclass(frozen=True)
class Unresolved:
    """A length that the cells in some regions are far too thick for, so that `kelvin` of its rise may not show."""

    reason: str
    regions: set[str]
    kelvin: float


class Meshes:
    """Keeps the last case's model for as long as it serves the next.

    Attributes:
        unresolved: The last case's lengths that the model is far too coarse for.
    """

    def __init__(self, comm: MPI.Comm) -> None:
        self._comm, self._is_refined, self._at_ties = comm, False, False
        self._plain: Model | None = None
        self._model: Model | None = None
        self._needs: list[Need] = []
        self._left: dict[Need, float] = {}
        self._pinned: tuple[list[Need], dict[frozenset[str], float]] | None = None
        self.unresolved: list[Unresolved] = []

    @property
    def present(self) -> Model | None:
        return self._model

    def model_for(self, case: Case) -> tuple[Model, dict[str, RegionProperties]]:
        spec, plain = case.spec, self._plain_for(case.spec)
        region_properties = properties_by_region(case, plain)
        unmet = [] if self._pinned else unmet_lengths(spec, plain, region_properties)
        needs, opened = self._pinned or ([length.need for length, _ in unmet], reaches(spec, plain))
        needs = needs if spec.mesh.adapt and not plain.is_grid else []
        at_ties = spec.mesh.adapt and plain.measure(excess_at_ties) * spec.mesh.refinement > 1
        if self._model is None or (needs, at_ties, opened) != (
            self._needs,
            self._at_ties,
            self._model.reaches,
        ):
            self._forget_model()
            self._at_ties = at_ties
            self._model, self._needs = self._resolved(spec, plain, needs, opened), needs
        self.unresolved = []
        for length, factor in unmet:
            seen = _STILL_SEEN[1 if plain.is_grid else spec.mesh.degree] / self._left.get(length.need, factor)
            if length.kelvin and seen < 1:
                depths = plain.measure(present_at, length.need.faces).depths
                regions = {name for name, depth in zip(plain.names.all_regions, depths, strict=True) if depth}
                self.unresolved.append(Unresolved(length.reason, regions, (1 - seen) * length.kelvin))
        return self._model, region_properties

    def pin(self, cases: Iterable[Case]) -> None:
        """From now on, let the mesh that serves all these cases serve any of their geometry."""
        finest: dict[object, Need] = {}
        farthest: dict[frozenset[str], float] = {}
        for case in cases:
            plain = self._plain_for(case.spec)
            farthest |= {
                pair: max(each, farthest.get(pair, 0.0)) for pair, each in reaches(case.spec, plain).items()
            }
            for length, _ in unmet_lengths(case.spec, plain, properties_by_region(case, plain)):
                known = finest.get(length.need.faces, length.need)
                sizes = tuple(map(min, known.sizes, length.need.sizes))
                finest[known.faces] = Need(
                    known.faces,
                    sizes,
                    max(known.even, length.need.even),
                    min(known.growth, length.need.growth),
                )
        self._pinned = list(finest.values()), farthest

    def refine(self, spec: Spec, errors: Floats | None, share: float) -> str:
        """Halve the edges that hold about this share of the errors, which rank 0 has. Returns why not, if it does not."""
        model = self._model
        assert model

        def finer() -> TaggedMesh | None:
            assert model.mesh and errors is not None
            shares = min(max(share, _LEAST_SPLIT), _MOST_SPLIT), _LEAST_SPLIT
            meshes = (split_where_largest(model.mesh, errors, each) for each in shares)
            return next((each for each in meshes if unknowns_of(each) <= spec.size_limit), None)

        mesh = on_root(self._comm, finer)
        if not self._comm.bcast(mesh is not None):
            return f"a finer mesh would have more than {spec.size_limit:,} unknowns, which mesh.max_unknowns can raise"
        self._model, self._is_refined = Model(spec, self._comm, lambda: mesh, model.reaches), True
        return ""

    def start_over(self) -> None:
        """Forget the refinements for errors, so that the next result does not depend on earlier cases."""
        if self._is_refined:
            self._forget_model()

    def release(self) -> None:
        self._plain = self._pinned = None
        self._forget_model()

    def _forget_model(self) -> None:
        """Each holds MPI communicators, of which there are only a few thousand."""
        if self._model is not None:
            self._model, self._is_refined = None, False
            gc.collect()
            PETSc.garbage_cleanup(self._comm)

    def _plain_for(self, spec: Spec) -> Model:
        if self._plain is None or self._plain.key != model_key(spec):
            self.release()
            self._plain = Model(spec, self._comm)
        return self._plain

    def _resolved(
        self, spec: Spec, plain: Model, needs: Sequence[Need], opened: dict[frozenset[str], float]
    ) -> Model:
        self._left = {}
        if not (needs or self._at_ties):
            return Model(spec, self._comm, lambda: plain.mesh, opened) if opened else plain
        # Whole halvings come last, so that the levels of a report divide the new cells like all others.
        times, factor = split_refinement(spec.mesh.refinement)

        def make() -> TaggedMesh:
            mesh = spec.geometry_to_mesh.mesh(factor) if times else plain.mesh
            assert mesh
            scaled = [replace(each, sizes=tuple(size / factor for size in each.sizes)) for each in needs]
            most = round(max(_GROWTH * unknowns_of(mesh), _OF_LIMIT * spec.size_limit))
            mesh, left = resolve(mesh, scaled, most) if needs else (mesh, [])
            self._left = {need: each / spec.mesh.refinement for need, each in zip(needs, left, strict=True)}
            return refined(resolve_ties(mesh, most), times)

        model = Model(spec, self._comm, make, opened)
        self._left = self._comm.bcast(self._left)
        return model
