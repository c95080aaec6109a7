"""A length that a mesh must resolve."""

from dataclasses import dataclass

from ... import fem
from ...case.varying import Measured, Rows
from ...geometries import Need

# In kelvin: a smaller change needs no cells of its own.
FELT = 0.01
# Below this heat capacity, in J/(m³·K), a region is a gas.
GAS = 1e4


@dataclass(frozen=True)
class Length:
    """A need, with its reason.

    Attributes:
        kelvin: The rise that cells which are far too thick would not show at all.
    """

    need: Need
    reason: str
    kelvin: float = 0.0


def values_in(value: float | tuple[float, ...] | fem.Curve | Rows | Measured) -> tuple[float, ...]:
    value = value.value if isinstance(value, Measured) else value
    return (
        value.values
        if isinstance(value, fem.Curve | Rows)
        else value
        if isinstance(value, tuple)
        else (value,)
    )


def least(value: float | tuple[float, ...] | fem.Curve) -> float:
    return min(values_in(value))
