"""Which code made a result."""

import functools
import hashlib
import importlib.metadata
import platform
from pathlib import Path

from .folders import folder_of

__version__ = importlib.metadata.version("somatherm")


@functools.cache
def versions() -> dict[str, str]:
    importlib.import_module(".fem", __package__)  # It loads MPI in the order that DOLFINx needs.
    import dolfinx
    import gmsh
    from petsc4py import PETSc

    return {
        "somatherm": __version__,
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "gmsh": gmsh.__version__,
        "python": platform.python_version(),
    }


@functools.cache
def solver_digest() -> str:
    """Changes whenever the code that computes results does, also between releases of one version number."""
    digest = hashlib.sha256()
    for package in ("fem", "geometries", "inputs", "case", "simulation"):
        for path in sorted(folder_of(package).rglob("*.py")):
            digest.update(path.read_bytes())
    digest.update(Path(__file__).with_name("convection_laws.py").read_bytes())
    return digest.hexdigest()[:12]
