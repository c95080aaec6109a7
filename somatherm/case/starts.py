"""Whether what a case says of its start fits together."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import InputError
from .materials import Region
from .settings import Time
from .varying import Burst


def check_start(time: Time | None, regions: Mapping[str, Region], in_time: Iterable[tuple[str, Any]]) -> None:
    for name, region in regions.items():
        if region.initial is not None and time is None:
            raise InputError(
                f"regions.{name}.initial is a start temperature, but the case is steady: add [time], or leave it out"
            )
        if region.initial is not None and time and time.is_periodic:
            raise InputError(
                f'regions.{name}.initial cannot be used with time.initial = "periodic", since a settled cycle has '
                "forgotten its start; leave one of them out"
            )
    for key, value in in_time if time and time.is_periodic else ():
        if isinstance(value, Burst) and math.isinf(value.count) and value.start >= (value.period or 0.0):
            raise InputError(
                f'{key}.start: with time.initial = "periodic", a train without a `count` has always run, and `start` '
                f"only sets its phase; give less than its period of {value.period:g} s, or add a `count`"
            )
