"""The part of the numerical error that comes from tied facets which are too large for what lies on them."""

from ..fem import from_root
from ..geometries import hidden_rise
from .model import Model
from .outcome import Outcome
from .setup import Setup


def tie_error(model: Model, setup: Setup, outcome: Outcome) -> float:
    """In kelvin, after a full solve on that model."""
    if not (ties := model.solver.system.ties):
        return 0.0
    # In time, the highest temperatures stand for the moment at which most heat crosses.
    inflows = ties.inflows(setup.problem, outcome.exposure.peak)

    def on_mesh() -> float:
        assert model.mesh
        return hidden_rise(model.mesh, inflows, *ties.spreading())

    return from_root(model.comm, on_mesh)
