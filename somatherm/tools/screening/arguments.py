"""A design from the command's arguments. A plain box needs neither the case reader nor a mesh."""

import re
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...inputs import units
from .design import Design, Sides


def read_design(
    source: str | None, values: Mapping[str, Any], power: str | None, box: str | None, duty_cycle: str
) -> Design:
    """Read a case with `values` set, or a CAD file, or neither. `power` and `box` replace what it gives."""
    watts = None if power is None else _positive("--power", power, units.POWER)
    sides = None if box is None else read_box(box)
    share = _duty_cycle(duty_cycle)
    if source is not None:
        from .from_case import read_device

        device = read_device(source, values, has_power=watts is not None)
        mean, peak = device.powers if watts is None else (watts, watts)
        if share < 1 and mean < peak:
            raise InputError("the case has a duty cycle already; leave out --duty-cycle, or give --power too")
        return Design(sides or device.sides, share * mean, peak, tuple(device.warnings))
    if values:
        raise InputError("--set changes a case, but none is given")
    if watts is None or sides is None:
        raise InputError(
            "give --power and --box, like --power 5W --box 100x60x20mm; or a case, or a CAD file"
        )
    return Design(sides, share * watts, watts)


def read_box(text: str) -> Sides:
    """Three sides, such as 100x60x20mm, with one unit at the end or one on each."""
    parts = [part.strip() for part in re.split(r"[xX×*]", text)]
    if len(parts) != 3:
        raise InputError(
            f"--box needs three sides, like 100x60x20mm, but {text!r} has {len(parts)}; the area is worked out from them"
        )
    try:
        typed = [units.split_quantity(part)[1] for part in parts]
        if not any(typed):
            raise InputError(f"{text!r} has no unit; write, for example, {text}mm")
        if not any(typed[:2]):
            parts[:2] = [f"{part} {typed[2]}" for part in parts[:2]]
        a, b, c = (units.to_si(part, units.LENGTH) for part in parts)
    except InputError as error:
        raise InputError(f"--box: {error}") from None
    if min(a, b, c) <= 0:
        raise InputError(f"--box: every side must be above zero, but {text!r} has one that is not")
    return a, b, c


def _duty_cycle(text: str) -> float:
    share = _positive("--duty-cycle", text, units.FRACTION)
    if share > 1:
        raise InputError(f"--duty-cycle: {text!r} is above 1; write the share of time on, like 0.2 or 20%")
    return share


def _positive(flag: str, text: str, kind: units.Kind) -> float:
    try:
        value = units.to_si(text, kind)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if value <= 0:
        raise InputError(f"{flag}: {text!r} must be above zero")
    return value
