"""The convection laws that boundaries take. They are defined outside this package, which starts MPI when imported."""

from ..convection_laws import Air, ChurchillChu, ForcedFlow, PowerLaw

__all__ = ["Air", "ChurchillChu", "ForcedFlow", "PowerLaw"]
