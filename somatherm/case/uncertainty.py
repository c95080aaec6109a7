"""`[uncertainty]`: a range or a distribution for a parameter or dotted path.

Only the form is checked here. The values may refer to parameters, which a budget or a sweep takes to
zero, and an empty range must not stop those.
"""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, ValidationInfo

from ..errors import InputError
from ..inputs import units
from .base import PositiveNumber, Section, by_kind

FIXED = "fixed"


def _amount(value: Any) -> Any:
    units.parse_unit(units.split_quantity(value)[1])
    return value


# As typed, since the kind of unit is that of the input.
Amount = Annotated[Any, PlainValidator(_amount)]


class Spread(Section):
    kind: str


class Uniform(Spread):
    """Even between its ends; as `log_uniform`, even in the logarithm."""

    low: Amount
    high: Amount


class Triangular(Spread):
    """Its `mode` is the case's value by default."""

    low: Amount
    high: Amount
    mode: Amount = None


class Normal(Spread):
    """Its `mean` is the case's value by default, `sd` may be in % of that, and `low` and `high` cut it off."""

    sd: Amount
    mean: Amount = None
    low: Amount = None
    high: Amount = None


class LogNormal(Spread):
    """Two thirds of it lie within `factor` of its `median`, which is the case's value by default."""

    factor: PositiveNumber
    median: Amount = None


_KINDS: dict[str, type[Section]] = {
    "uniform": Uniform,
    "log_uniform": Uniform,
    "triangular": Triangular,
    "normal": Normal,
    "log_normal": LogNormal,
}
_KEYS = {key for section in _KINDS.values() for key in section.model_fields}
_distribution = by_kind(_KINDS)


def _spread(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.casefold() == FIXED:
        return None
    if isinstance(value, list) and len(value) == 2:
        value = {"kind": "uniform", "low": value[0], "high": value[1]}
    if not isinstance(value, dict):
        raise InputError(
            f'needs a range like ["1 W", "2 W"], a distribution like {{ kind = "normal", sd = "5 %" }}, or "{FIXED}"'
        )
    return _distribution.func(value, info)  # type: ignore[call-arg]


def _by_path(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted path without quotes as tables within tables."""
    for name, value in table.items():
        if isinstance(value, dict) and value and not _KEYS & {key.casefold() for key in value}:
            yield from _by_path(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


Uncertainty = Annotated[
    dict[str, Annotated[Spread | None, PlainValidator(_spread)]],
    BeforeValidator(lambda table: dict(_by_path(table)) if isinstance(table, dict) else table),
]
