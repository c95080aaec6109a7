"""A compact model, and how to ask for one."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ... import simulation
from ...case.case import Case, as_case
from ...errors import InputError
from ...inputs import units
from ...progress import Progress, silent
from ...storage.ownership import COMPACT, inputs_of
from ...writers import save_compact_model
from .compact_types import CompactFigures

if TYPE_CHECKING:
    from ...fem import Floats

FORMAT = 1
_MOST_STATES = 200
_PERIODS, _ERRORS = (1e-6, 1e6), (1e-4, 0.5)
_SHARE = units.Kind("a share", "", "1 %")


@dataclass(frozen=True)
class Request:
    """The arguments of `compact`, in SI."""

    period: float
    states: int | None
    error: float
    at: float | None


@dataclass(frozen=True)
class Comparison:
    """The compact and the full model under one load.

    Attributes:
        powers: In watts, as (hold, input). Each row is held from one of the `edges` to the next.
        full, compact: In °C, as (time, place).
    """

    edges: "Floats"
    powers: "Floats"
    times: "Floats"
    full: "Floats"
    compact: "Floats"


@dataclass(frozen=True)
class CompactModel:
    """`figures` is what `model.json` holds, and `comparison` what `comparison.png` shows."""

    figures: CompactFigures = field(repr=False)
    comparison: Comparison = field(repr=False)
    case: Case = field(repr=False)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `model.json`, `model.c` and `comparison.png`."""
        save_compact_model(self, Path(folder))


def compact(
    case: Case | str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    *,
    period: str = "1 s",
    states: int | None = None,
    error: str | float = "1 %",
    at: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> CompactModel:
    """Make a stable state-space model of few states, from each source's power to each probe and limited place.

    Args:
        case: A case, a case file or a bundled case.
        values: Parameters or dotted paths to set first.
        period: The sampling period, for which each power is held.
        states: The most states; by default ten, or six for each input if that is more.
        error: The wanted error, as a share of each place's rise at full power.
        at: The share of full power at which a nonlinear case is linearised; by default the case's mean power.
        out: A folder for the files.
        progress: Is told how far the work has come.
    """
    if states is not None and not (isinstance(states, int) and 1 <= states <= _MOST_STATES):
        raise InputError(f"--states must be a whole number from 1 to {_MOST_STATES}, not {states!r}")
    asked = Request(
        _within("--period", period, units.TIME, _PERIODS, "from 1 us to 1e6 s"),
        states,
        _within("--error", error, _SHARE, _ERRORS, "from 0.01 % to 50 %"),
        None if at is None else _within("--at", at, _SHARE, (1e-3, 1.0), "from 0.1 % to 100 %"),
    )
    case = as_case(case, values)
    if out is not None:
        COMPACT.check(Path(out), reads=inputs_of(case))

    from ...fem import on_root  # These start MPI, which an input error must not.
    from ...simulation.simulator import plain_errors
    from .building import build

    simulator = simulation.Simulator()
    with plain_errors():
        made = CompactModel(*build(simulator, case, asked, progress), case)
    if out is not None:
        progress("writing files", None)
        on_root(simulator.comm, lambda: made.save(out))
    return made


def _within(flag: str, value: object, kind: units.Kind, bounds: tuple[float, float], span: str) -> float:
    try:
        number = units.to_si(value, kind)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not bounds[0] * (1 - 1e-9) <= number <= bounds[1] * (1 + 1e-9):
        raise InputError(f'{flag} must be {span}, not {value!r}; write it like "{kind.example}"')
    return number
