"""Where the state that a run starts from may not be the one that the user has in mind."""

import math
from collections.abc import Iterator

from .. import fem
from ..case.schema import OTHER_PARTS, Spec
from ..case.varying import Burst, Rows
from .initial_state import absent_parts, meets_bare_body, region_starts
from .setup import Setup
from .verdicts import needs_baseline

# In kelvin: a smaller error of the first moments is only a part of the error estimate.
_FELT = 0.2


def start_warnings(setup: Setup, error: float) -> Iterator[str]:
    """`error` is as `InitialState.error`."""
    if not (time := setup.case.spec.time):
        return
    for key, value in setup.case.spec.values_in_time():
        if isinstance(value, Burst) and value.start >= time.end:
            yield f"{key}: its pulses start at {value.start:g} s, so none falls in the run, which ends at {time.end:g} s"
    if time.is_periodic:
        yield from _outside_the_cycle(setup)
    elif time.initial is None and len(region_starts(setup)) < len(setup.region_properties):
        yield from _held_pulses(setup.case.spec)
        if (parts := absent_parts(setup)) and not meets_bare_body(setup) and needs_baseline(setup):
            yield (
                f"the faces that {', '.join(parts)} will cover count as insulated before time zero, and a rise is "
                "measured from there; if the room cools them, give their region an `initial`, or the limit a `baseline`"
            )
    if error > _FELT and (starts := region_starts(setup)):
        yield (
            f"the cells are too thick for the first moments after the start of {', '.join(starts)}, so peaks may be "
            f"{error:.2g} K higher than shown; refine the mesh, or raise mesh.max_unknowns"
        )
    others = setup.case.spec.regions.get(OTHER_PARTS)
    missed = [
        name for name, each in setup.region_properties.items() if not (each.section.initial or each.is_tissue)
    ]
    if others and others.initial and missed:
        yield (
            f'regions."{OTHER_PARTS}".initial does not apply to {", ".join(missed)}, which have a material or a '
            "conductivity of their own; give each an `initial` if it starts there too"
        )


def _outside_the_cycle(setup: Setup) -> Iterator[str]:
    if not fem.period_of(setup.problem):
        yield 'time.initial is "periodic", but nothing repeats, so the run starts steady, with the device on'
    for key, value in setup.case.spec.values_in_time():
        if isinstance(value, Burst) and math.isfinite(value.count):
            yield f"{key} has a `count`, so it is no part of the settled cycle, and is off until its start"
        elif isinstance(value, Rows) and not value.period:
            yield f"{key} does not repeat, so the cycle has settled with it held at its value at time zero"


def _held_pulses(spec: Spec) -> Iterator[str]:
    keys = ("flow.", *(f"boundaries.{name}." for name in spec.boundaries if not spec.is_device(name)))
    for key, value in spec.values_in_time():
        if not isinstance(value, Rows) or isinstance(value, Burst) or not key.startswith(keys):
            continue
        if (
            value.period
            and value.values[0] != value.values[-1]
            and value.over[-1] > 0
            and value.over[0] < value.period
        ):
            yield (
                f"{key} jumps at the start of each cycle, and the run starts from the steady state with its first "
                'value held for ever; to start from `off`, add start = "0 s" to a duty cycle, or else set '
                'time.initial = "periodic" or a temperature'
            )
