"""`[limits]`: by value, or by standard."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated

from pydantic import model_validator

from ..errors import InputError
from ..inputs import units
from .base import Difference, Duration, Names, PositiveNumber, Section, Temperature, quantity
from .standards import Criterion, Requirement, look_up

_CRITERIA: tuple[Criterion, ...] = ("max", "rise", "cem43", "damage")


class Limit(Section):
    """A limit on regions, surfaces or probes. A value beside a standard overrides the standard's.

    Attributes:
        baseline: What a rise is measured from; by default the same place with the device off, or
            in time the same place at the start.
    """

    on: Names
    max: Temperature | None = None
    rise: Difference | None = None
    cem43: Annotated[float | None, quantity(units.TIME, "positive")] = None
    damage: PositiveNumber | None = None
    baseline: Temperature | None = None
    standard: str | None = None
    rule: str | None = None
    material: str | None = None
    contact_time: Duration | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> "Limit":
        if self.baseline is not None and self.requirement.criterion != "rise":
            raise InputError("`baseline` goes with a limit on the rise")
        _ = self.requirement
        return self

    @property
    def needs_baseline(self) -> bool:
        return self.requirement.criterion == "rise" and self.baseline is None

    @cached_property
    def requirement(self) -> Requirement:
        given = [
            Requirement(key, value / 60 if key == "cem43" else value)
            for key in _CRITERIA
            if (value := getattr(self, key)) is not None
        ]
        if len(given) > 1 or not (given or self.standard):
            raise InputError(f"give `standard`, or one of {', '.join(_CRITERIA)}; several need a limit each")
        if self.standard is None:
            if self.rule or self.material or self.contact_time:
                raise InputError("`rule`, `material` and `contact_time` go with `standard`")
            return given[0]
        standard = look_up(self.standard, self.rule, self.material, self.contact_time)
        if not given:
            return standard
        source = f"overrides {standard.source}"
        return replace(standard, criterion=given[0].criterion, allowed=given[0].allowed, source=source)
