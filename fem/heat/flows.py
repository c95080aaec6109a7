"""Where the heat goes, taken from the discrete residual so that it balances."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..parallel import summed, total
from .system import HeatSystem, State


@dataclass(frozen=True)
class Balance:
    """Heat into, out of and stored in the whole body: in watts, or over a run in joules.

    Attributes:
        floor: Terms below this are the solver's noise, not a flow to compare with.
    """

    entering: float = 0.0
    leaving: float = 0.0
    stored: float = 0.0
    floor: float = 0.0

    @property
    def error(self) -> float:
        """|in − out − stored| over the largest of these."""
        scale = max(self.entering, self.leaving, abs(self.stored), self.floor)
        return abs(self.entering - self.leaving - self.stored) / scale if scale else 0.0

    def plus(self, other: "Balance", factor: float = 1.0) -> "Balance":
        return Balance(**{name: mine + factor * getattr(other, name) for name, mine in vars(self).items()})


@dataclass(frozen=True)
class HeatFlows:
    """The whole body's heat flows at one time, in watts.

    Attributes:
        sources: What each source gives.
        boundaries: What leaves through each boundary.
        surfaces: What leaves through each surface, by all modes.
        perfusion: What blood carries out of each region.
        carried: The part of `surfaces` that a stream carries, for its inlet and outlet. It is counted
            from the inlet temperature, so entering liquid brings none.
    """

    sources: dict[str, float]
    boundaries: dict[str, float]
    surfaces: dict[str, float]
    perfusion: dict[str, float]
    balance: Balance
    carried: dict[str, float] = field(default_factory=dict)


def both_ways(system: HeatSystem, leaving: Floats) -> Balance:
    """The balance of outward flows that are spread over the ranks."""
    return Balance(
        -total(system.comm, np.minimum(leaving, 0.0)), total(system.comm, np.maximum(leaving, 0.0))
    )


def heat_flows(system: HeatSystem, state: State, reaction: Floats | None, stored: float = 0.0) -> HeatFlows:
    """The flows at a state.

    Args:
        system: With the state's problem loaded.
        state: The temperatures.
        reaction: The full residual, which at held nodes is the heat that holding them takes. None
            leaves fixed temperatures out.
        stored: The rate at which the body's heat content grows.
    """
    trace, exterior, exchange = system.trace, system.exterior, state.exchange
    leaving = trace.areas * exchange.flux
    parts = {name: trace.areas[exterior.points[name]] * loss.flux for name, loss in exchange.losses.items()}
    by_laws = np.zeros_like(leaving)
    for name, part in parts.items():
        by_laws[exterior.points[name]] += part
    if exterior.held and reaction is not None:
        points = np.concatenate([exterior.points[name] for name in exterior.held])
        leaving = leaving - trace.share_out(np.where(system.held, reaction, 0.0), points)
    for name in (*exterior.held, *exterior.held_outside):
        parts[name] = (leaving - by_laws)[exterior.points[name]]

    # Light counts as heat in and emission as heat out, even where the two cancel.
    light = {
        name: loss.absorbed * trace.areas[exterior.points[name]] for name, loss in exchange.losses.items()
    }
    outward = [part + light.get(name, 0.0) for name, part in parts.items()] + [
        -part for part in light.values()
    ]
    carried = {}
    if state.crossing and (stream := system.problem.stream):
        outward.append(by_stream := state.crossing.leaving * state.crossing.excess)
        leaving = leaving + by_stream
        openings = (*stream.flow.problem.inlet, *stream.flow.problem.outlet)
        carried = _totals(system, {name: by_stream[trace.points[name]] for name in openings})
    balance = both_ways(system, np.concatenate([np.zeros(0), *outward]))
    perfusion = system.interior.perfusion_heat(state.temperature)
    gains = np.concatenate([list(state.powers.values()), -perfusion])
    inside = Balance(
        float(gains[gains > 0].sum()), -float(gains[gains < 0].sum()), stored, _noise(system, state)
    )
    return HeatFlows(
        sources=state.powers,
        boundaries=_totals(system, {name: parts[name] for name in system.problem.boundaries}),
        surfaces=_totals(system, {name: leaving[points] for name, points in trace.points.items()}),
        perfusion=dict(zip(system.space.domain.layout.region_names, perfusion.tolist(), strict=True)),
        balance=balance.plus(inside),
        carried=carried,
    )


def _totals(system: HeatSystem, parts: dict[str, Floats]) -> dict[str, float]:
    sums = summed(system.comm, np.array([part.sum() for part in parts.values()], dtype=float))
    return dict(zip(parts, sums.tolist(), strict=True))


def _noise(system: HeatSystem, state: State) -> float:
    """The heat that 0.02 K would drive out of the body; the solver resolves a millionth of that."""
    table, volumes = system.interior.table, system.interior.integrals.volumes
    conduction = table[:, :-1].min() * volumes.sum() ** (1 / 3) if system.exterior.held else 0.0
    stream = total(system.comm, state.crossing.leaving) if state.crossing else 0.0
    return 0.02 * float(
        system.exterior.conductances(state.exchange).sum() + table[:, -1] @ volumes + conduction + stream
    )
