"""What the limited temperatures would do if the run went on."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import fem
from ..fem import Floats, Step
from ..inputs.units import celsius
from .model import Model
from .result_types import Limits
from .setup import Setup

# In kelvin, and as a share of a cycle's ripple: a smaller further rise counts as none.
_SETTLED, _OF_RIPPLE = 0.01, 0.03
# A dose or a damage counts as growing if another such run would add this share to it, and to a tenth of its limit.
_GROWING = 0.01
# The continued run is rough: the error of its steps, as a share of the run's range, and how far it looks at least.
_TOLERANCE, _MONTH = 0.01, 2.6e6
_RUNAWAY = 1000.0
# A common period is sought among this many of the longest one.
_MOST_CYCLES = 1000


@dataclass(frozen=True)
class Trend:
    """A limit whose value was still growing when the run ended.

    Attributes:
        further: The kelvin by which its peak temperature goes on to rise; infinite if that has no end.
        temperature: The highest that is still to come.
        rate: Of a dose or damage, per second at the end.
    """

    further: float
    temperature: float
    rate: float


class Watch:
    """Follows the last cycle of a run, or if nothing has repeated, its last step; and then goes on from there."""

    def __init__(self, model: Model, setup: Setup, exposure: fem.Exposure) -> None:
        assert setup.case.spec.time
        self._model, self._setup, self._exposure, self._end = model, setup, exposure, setup.case.spec.time.end
        self._periods = sorted(
            {
                each.period
                for each in _schedules(setup.problem)
                if each.period and each.period <= self._end * (1 + 1e-9) and len(set(each.values)) > 1
            }
        )
        common = _common_period(self._periods, self._end)
        self._period, self._may_coincide = common or max(self._periods, default=0.0), common is None
        self._field: Floats = np.zeros(model.solver.space.size)
        self._temperatures: list[Floats] = []
        self._earlier = self._latest = 0.0, self._amounts()

    def note(self, step: Step) -> None:
        start = max(self._end - self._period, step.start) if self._period else step.start
        if not self._period or step.start <= self._end - self._period:
            self._earlier, self._temperatures = self._latest, []
        self._latest = step.end, self._amounts()
        self._temperatures.append(_at_limits(self._setup, self._exposure, self._exposure.now))
        if not self._period:
            self._field = step.temperature(1.0)
        elif start < step.end:  # The cycle's mean, by Simpson's rule, which is exact on a step's parabola.
            first = (start - step.start) / (step.end - step.start)
            ends = step.temperature(first) + 4 * step.temperature((first + 1) / 2) + step.temperature(1.0)
            self._field += ends * (step.end - start) / 6 / self._period

    def trends(self) -> dict[str, Trend]:
        spec, exposure = self._setup.case.spec, self._exposure
        assert spec.time
        peaks, latest = _at_limits(self._setup, exposure, exposure.peaks), np.max(self._temperatures, axis=0)
        ripples, amounts = np.ptp(self._temperatures, axis=0), self._latest[1]
        rates = (amounts - self._earlier[1]) / (self._latest[0] - self._earlier[0])
        span = max(exposure.highest(exposure.peaks, self._model.all_regions) - exposure.lowest, 10 * _SETTLED)
        remaining = np.array([(each.contact_time or math.inf) - self._end for each in spec.limits.values()])
        remaining[remaining <= 1e-9 * self._end] = 0.0
        if self._may_coincide and remaining.any():
            together = _peaks_together(
                self._model, self._setup, self._field, _TOLERANCE * span, self._periods
            )
            latest = np.maximum(latest, together)
        ahead = latest + _further_rises(self._model, self._setup, self._field, _TOLERANCE * span, remaining)
        trends = {}
        for index, (name, limit) in enumerate(spec.limits.items()):
            further = float(ahead[index] - peaks[index])
            is_growing = rates[index] * self._end > _GROWING * max(
                amounts[index], limit.requirement.allowed / 10
            )
            is_warming = further > _SETTLED + _OF_RIPPLE * ripples[index]
            if limit.requirement.criterion == "cem43":
                is_warming &= ahead[index] >= spec.time.dose_cutoff
            if remaining[index] and (is_growing or is_warming):
                trends[name] = Trend(max(further, 0.0), float(ahead[index]), float(rates[index]))
        return trends

    def _amounts(self) -> Floats:
        exposure, limits = self._exposure, self._setup.case.spec.limits
        amounts = np.zeros(len(limits))
        for index, (name, target) in enumerate(self._setup.targets.items()):
            if not (requirement := limits[name].requirement).is_temperature:
                values = exposure.doses if requirement.criterion == "cem43" else exposure.worst_damages
                amounts[index] = exposure.highest(values, target.places)
        return amounts


def short_runs(setup: Setup, trends: Mapping[str, Trend]) -> Iterator[tuple[str, str]]:
    """The limits that cannot pass, since the run ends while they warm and before their contact does."""
    spec = setup.case.spec
    for name in trends:
        if spec.time and (lasting := spec.limits[name].contact_time):
            yield (
                name,
                (
                    f"the run ends after {spec.time.end:g} s, still warming, but the contact lasts {lasting:g} s; "
                    "lengthen time.end, or solve the steady state"
                ),
            )


def trend_warnings(setup: Setup, trends: Mapping[str, Trend], verdicts: Limits) -> Iterator[str]:
    for name, trend in trends.items():
        verdict = verdicts[name]
        if "heads_for" in verdict:
            ahead = _heading(verdict["heads_for"], verdict["unit"])
            yield f"limits.{name} is still rising at the end of the run, and {ahead}"
            continue
        ahead = _heading(celsius(trend.temperature), "degC")
        unit = " min" * (verdict["unit"] == "min")
        rate = f"is still rising at the end of the run, by {60 * trend.rate:.2g}{unit} in a minute"
        yield f"limits.{name} {rate if trend.rate else 'would rise after the end of the run'}; its temperature {ahead}"


def _heading(value: float | None, unit: str) -> str:
    if value is None or not math.isfinite(value):
        return "heads for ever higher values, since too little heat can leave"
    return f"heads for about {value:.1f} {unit} if nothing changes"


def _at_limits(setup: Setup, exposure: fem.Exposure, values: Floats) -> Floats:
    return np.array([exposure.highest(values, each.places) for each in setup.targets.values()])


def _common_period(periods: Sequence[float], longest: float) -> float | None:
    """Zero without periods, and None if they do not all repeat within `longest`."""
    if not periods:
        return 0.0
    multiples = periods[-1] * np.arange(1, min(longest / periods[-1] * (1 + 1e-9), _MOST_CYCLES) // 1 + 1)
    cycles = multiples[:, None] / np.array(periods)
    fits = multiples[(np.abs(cycles - np.rint(cycles)) < 1e-8).all(axis=1)]
    return float(fits[0]) if len(fits) else None


def _peaks_together(
    model: Model, setup: Setup, mean: Floats, tolerance: float, periods: Sequence[float]
) -> Floats:
    """Each limit's temperature if the loads of all periods peak at once, as they do sooner or later.

    The loads of each period act alone for a few cycles, and their ripples are added to the mean field.
    """
    assert setup.case.spec.time
    points = model.reading_points(setup.case.spec)
    total, plain = np.zeros(points.size), fem.Exposure(model.solver, {}, math.inf, points)
    with model.solver.newton.unchanged():
        for period in periods:
            transient = fem.Transient(
                model.solver, _after(setup.problem, setup.case.spec.time.end, period), mean
            )
            exposure = fem.Exposure(model.solver, {}, math.inf, points)
            exposure.hold(transient.solution(), 0.0)
            times, values = [0.0], [exposure.now[: points.size]]
            for step in transient.steps(3 * period, tolerance, period / 8, [2 * period]):
                exposure.add(step)
                if step.end <= 2 * period * (1 + 1e-9):
                    times, values = [], []
                times.append(step.end)
                values.append(exposure.now[: points.size])
            total += np.max(values, axis=0) - np.trapezoid(values, times, axis=0) / period
        at_mean = fem.Exposure(model.solver, {}, math.inf, points)
        at_mean.hold(
            fem.Transient(model.solver, _after(setup.problem, setup.case.spec.time.end), mean).solution(), 0.0
        )
    return _at_limits(setup, plain, total + at_mean.now[: points.size])


def _further_rises(model: Model, setup: Setup, start: Floats, tolerance: float, remaining: Floats) -> Floats:
    """How far each limit's temperature rises over that of `start`, in the seconds that remain of its contact."""
    assert setup.case.spec.time
    end, is_done = setup.case.spec.time.end, remaining == 0
    if is_done.all():
        return np.zeros(len(remaining))
    horizon = float(np.where(np.isfinite(remaining), remaining, max(_MONTH, 100 * end)).max())
    stops = sorted({0.01 * end, horizon / 4, *remaining[~is_done].tolist()})
    transient = fem.Transient(model.solver, _after(setup.problem, end), start)
    exposure = fem.Exposure(model.solver, {}, math.inf, model.reading_points(setup.case.spec))
    exposure.hold(transient.solution(), 0.0)
    first = highest = earlier = _at_limits(setup, exposure, exposure.now)
    runaway = exposure.highest(exposure.now, model.all_regions) + _RUNAWAY
    with model.solver.newton.unchanged(), contextlib.suppress(fem.SolveError):
        for step in transient.steps(horizon, tolerance, horizon, stops):
            exposure.add(step)
            highest = np.where(is_done, highest, _at_limits(setup, exposure, exposure.peaks))
            is_done |= step.end >= remaining * (1 - 1e-9)
            earlier = highest if step.end <= horizon / 4 else earlier
            if exposure.highest(exposure.now, model.all_regions) > runaway:
                break
        else:
            is_done |= highest - earlier <= 10 * tolerance
    return np.where(is_done, highest - first, np.inf)


def _parts(problem: fem.HeatProblem) -> list[Any]:
    stream = problem.stream
    return [
        *problem.sources.values(),
        *problem.boundaries.values(),
        *([stream, stream.flow.problem] if stream else []),
    ]


def _schedules(problem: fem.HeatProblem) -> list[fem.Schedule]:
    return [
        value for part in _parts(problem) for value in vars(part).values() if isinstance(value, fem.Schedule)
    ]


def _after(problem: fem.HeatProblem, time: float, kept: float = 0.0) -> fem.HeatProblem:
    """The problem from that time on. What repeats acts by its mean, and a pulsing flow by its most average moment.

    What has the period `kept` goes on repeating, from its start.
    """

    def later(part: Any) -> Any:
        values = {each.name: getattr(part, each.name) for each in fields(part)}
        return replace(
            part,
            **{
                key: value.after(time)
                for key, value in values.items()
                if isinstance(value, fem.Schedule) and value.period != kept
            },
        )

    stream = problem.stream and later(problem.stream)
    if stream and isinstance(flow := stream.flow, fem.PulsatileFlow):
        rates = np.abs([each.flow_rate for each in flow.snapshots])
        stream = replace(
            stream, flow=flow.snapshots[int(np.abs(rates - rates.mean()).argmin()) if flow.repeats else -1]
        )
    return replace(
        problem,
        sources={name: later(each) for name, each in problem.sources.items()},
        boundaries={name: later(each) for name, each in problem.boundaries.items()},
        stream=stream,
    )
