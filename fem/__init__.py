"""Heat and flow on DOLFINx, in SI units and kelvin. Knows nothing of devices, case files or plots."""

import importlib
import importlib.util

import lazy_loader

# The community wheel must load MPI before DOLFINx does; other builds have no such module.
if importlib.util.find_spec("dolfinx_solver"):
    importlib.import_module("dolfinx_solver")

# All that the application uses is listed in __init__.pyi, and loads on first use.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
# Of those, these are promised to users.
__all__ = [
    "Air",
    "Arrhenius",
    "Carreau",
    "CarriedDamage",
    "ChurchillChu",
    "Coating",
    "Contact",
    "Convection",
    "Curve",
    "Domain",
    "Exposure",
    "FixedTemperature",
    "FlowProblem",
    "FlowSolution",
    "FlowSolver",
    "ForcedFlow",
    "HeatFlux",
    "HeatProblem",
    "HeatSolution",
    "HeatSolver",
    "HeatSource",
    "Medium",
    "NaturalConvection",
    "PowerLaw",
    "Probes",
    "ProblemError",
    "PulsatileFlow",
    "Radiation",
    "Schedule",
    "Shell",
    "SolveError",
    "StillAir",
    "Stream",
    "Transient",
    "WallShear",
    "carried_damage",
    "solve_coupled",
]
