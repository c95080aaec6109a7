"""Warnings about melting, freezing and boiling."""

from collections.abc import Iterator

from .. import fem
from ..inputs.units import ZERO_CELSIUS, celsius
from .outcome import Outcome
from .setup import Setup

# In kelvin: tissue counts as frozen this far below zero.
_FROZEN = 2.0
# A specific heat has a peak where it is this many times as high as on both sides.
_PEAK = 3.0


def phase_change_warnings(setup: Setup, outcome: Outcome) -> Iterator[str]:
    yield from _frozen_tissue(setup, outcome)
    yield from _counted_twice(setup)
    time = setup.case.spec.time
    for name, law in setup.problem.boundaries.items() if not time or time.is_periodic else ():
        if not isinstance(law, fem.Convection) or not (falling := law.falls_from):
            continue
        if max(outcome.exposure.surface_peaks[surface] for surface in law.on) > falling:
            yield (
                f"boundaries.{name}: its heat flux falls with temperature beyond about {celsius(falling):.4g} degC, so "
                "it may settle in several ways; this is the hottest, and a run from a cool start shows if it gets there"
            )


def _counted_twice(setup: Setup) -> Iterator[str]:
    for name, medium in setup.problem.media.items() if setup.case.spec.time else ():
        table, melting = medium.heat_capacity, medium.melting
        if isinstance(table, fem.Curve) and melting and melting.latent_heat:
            values = table.values
            if max(values) > _PEAK * max(values[0], values[-1]):
                yield (
                    f"regions.{name} has a latent_heat, and a peak in its specific_heat too; if both stand for the same "
                    "melting, it counts twice, so leave one out"
                )


def _frozen_tissue(setup: Setup, outcome: Outcome) -> Iterator[str]:
    """In time, the coldest temperature of each region is known only at the start and at the end."""
    for name, assigned in setup.region_properties.items():
        medium = assigned.medium
        coldest = min(each.regions[name].min for each in (outcome.solution, outcome.baseline) if each)
        is_frozen = coldest < (medium.melting.solidus if medium.melting else ZERO_CELSIUS - _FROZEN)
        if medium.melting and outcome.course and not is_frozen:  # It may have thawed again.
            coldest = outcome.coldest
            is_frozen = coldest < medium.melting.solidus
        if not (assigned.is_tissue and is_frozen and coldest < ZERO_CELSIUS):
            continue
        if medium.perfusion(coldest) if isinstance(medium.perfusion, fem.Curve) else medium.perfusion:
            yield (
                f"regions.{name} is still perfused where it is frozen, so too little of it freezes; give its perfusion "
                "as a table over temperature that falls to zero"
            )
        if outcome.course and not medium.enthalpy:
            yield f"regions.{name} falls below 0 degC but has no latent_heat, so its freezing is left out"
