"""Making a compact model of a case, and measuring its error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...case.case import Case
from ...errors import InputError
from ...fem import Floats, Place
from ...inputs.units import celsius
from ...progress import Progress
from ...provenance import solver_digest, versions
from ...simulation.error_estimate import unseen_warnings
from ...simulation.simulator import Simulator
from .compact_model import FORMAT, Comparison, Request
from .compact_types import CompactFigures, FosterFigures, PlaceFigures, PowerFigures
from .comparison import Load, full_course, steady_states
from .foster import foster_terms
from .hot_spots import HotSpots, Spots
from .linearisation import linearise
from .modal_model import ModalModel
from .open_loop import OpenLoop, open_loop
from .outputs import Outputs, choose_outputs
from .truncation import truncations

_STATES, _STATES_PER_INPUT = 10, 6
# Shares of the wanted error: the least that is left to the states, and what one step of the full solver may err.
_FOR_STATES, _FOR_A_STEP = 0.3, 0.02
# The comparison holds full power until every output has come this far.
_NEARLY = 0.95


@dataclass(frozen=True)
class _Errors:
    """In kelvin, for each place."""

    too_low: Floats
    too_high: Floats

    @property
    def worst(self) -> Floats:
        return np.maximum(self.too_low, self.too_high)

    def including(self, measured: Floats) -> "_Errors":
        """Takes the model's values less the true ones, as (sample, place)."""
        return _Errors(
            np.maximum(self.too_low, -measured.min(axis=0)), np.maximum(self.too_high, measured.max(axis=0))
        )


def build(
    simulator: Simulator, case: Case, asked: Request, progress: Progress
) -> tuple[CompactFigures, Comparison]:
    progress("meshing", None)
    loop, period = open_loop(simulator, case, asked.period, asked.error), asked.period
    progress("finding the linear response", None)
    linear, points = linearise(loop, asked.at, period), loop.model.reading_points(loop.setup.case.spec)
    hot_spots = HotSpots(simulator.comm, linear.response, points, linear.baseline, loop.full, period)
    sources = [hot_spots.all_of(hot_spots.candidates(each.places)) for each in loop.inputs]
    seconds = max(case.spec.time.end, period) if case.spec.time else None
    outputs = choose_outputs(loop, hot_spots, sources, seconds, asked.error)

    # The full solver measures the error of all the modes. That of keeping only a few is then bounded for any load.
    many, load = outputs.model, Load.random(loop.full, period, _settling_time(outputs, loop.full, period))
    places, tolerance = list(outputs.places.values()), _FOR_A_STEP * asked.error * float(outputs.rises.min())
    true = full_course(loop, load, linear.start, linear.baseline, places, period, tolerance, progress)
    followed = outputs.offset + many.follow(load.edges, load.powers, true.times)
    measured = _Errors(outputs.gaps, 0 * outputs.gaps).including(
        outputs.highest(followed) - true.temperatures
    )
    measured = measured.including(outputs.highest(followed - outputs.baseline) - true.rises)
    over_power: list[PowerFigures] = []
    if linear.powers is not None:
        over_power, of_steady_states = _over_power(loop, outputs, progress)
        measured = measured.including(of_steady_states)
    unseen = np.array([_unseen(loop, each) for each in places])
    measured = _Errors(measured.too_low + unseen, measured.too_high)

    most = asked.states or max(_STATES, _STATES_PER_INPUT * len(loop.inputs))
    allowed = (
        np.maximum(asked.error - measured.worst / outputs.rises, _FOR_STATES * asked.error) * outputs.rises
    )
    model, bounds = _smallest(outputs, loop.full, period, allowed, most)
    errors = _Errors(measured.too_low + bounds, measured.too_high + bounds)
    a, b, c, d = (each.tolist() for each in model.matrices())
    worst = float((errors.worst / outputs.rises).max())
    figures: CompactFigures = {
        "format": FORMAT,
        "title": case.spec.title or case.name,
        "inputs": [each.name for each in loop.inputs],
        "outputs": outputs.names,
        "A": a,
        "B": b,
        "C": c,
        "D": d,
        "offset_degC": celsius(outputs.offset).tolist(),
        "baseline_degC": celsius(_as_limits_count(loop, outputs)).tolist(),
        "states": model.states,
        "period_s": period,
        "full_power_W": loop.full.tolist(),
        "rise_after_s": seconds,
        "places": dict(_place_figures(outputs, errors)),
        "worst_error_K": float(errors.worst.max()),
        "worst_error": worst,
        "wanted_error": asked.error,
        "is_within_wanted": worst <= asked.error and all(each["full_degC"] for each in over_power),
        "linearised_at_W": None if linear.powers is None else linear.powers.tolist(),
        "over_power": over_power,
        "foster": dict(_foster(loop, sources, asked)),
        "warnings": [*loop.notes, *linear.warnings, *unseen_warnings(loop.unresolved)],
        "provenance": {
            **versions(),
            "solver_digest": solver_digest(),
            "parameters": case.spec.parameters,
            "unknowns": loop.model.solver.space.global_size,
        },
    }
    figures["warnings"] += _misses(
        figures, measured.worst / outputs.rises, outputs.gaps / outputs.rises, unseen / outputs.rises, most
    )
    own = outputs.highest(outputs.offset + model.follow(load.edges, load.powers, true.times))
    return figures, Comparison(load.edges, load.powers, true.times, celsius(true.temperatures), celsius(own))


def _over_power(loop: OpenLoop, outputs: Outputs, progress: Progress) -> tuple[list[PowerFigures], Floats]:
    """The steady states, and the errors at and between them as (sample, place)."""
    figures: list[PowerFigures] = []
    errors, together = [], {0.0: np.zeros(len(outputs.places))}
    for powers, true in steady_states(loop, list(outputs.places.values()), progress):
        own = outputs.highest(outputs.offset + outputs.model.steady @ powers)
        full = None if true is None else celsius(true).tolist()
        figures.append({"power_W": powers.tolist(), "full_degC": full, "model_degC": celsius(own).tolist()})
        if true is not None:
            errors.append(own - true)
            if np.ptp(shares := powers / loop.full) < 1e-9:
                together[shares[0]] = own - true
    if len(together) > 1:
        errors += list(
            CubicSpline(list(together), list(together.values()))(np.linspace(0, max(together), 200))
        )
    return figures, np.array([together[0.0], *errors])


def _unseen(loop: OpenLoop, places: list[Place]) -> float:
    """In kelvin, the rise that cells which are too thick may hide there."""
    regions = loop.model.regions_at(loop.setup.case.spec, places) if loop.unresolved else set()
    return max((each.kelvin for each in loop.unresolved if each.regions & regions), default=0.0)


def _as_limits_count(loop: OpenLoop, outputs: Outputs) -> Floats:
    """What each output's rise is measured from. A limit may have a baseline of its own, or its standard a second one."""
    baseline, limits = (
        outputs.baseline.copy(),
        {f"limits.{key}": each for key, each in loop.setup.case.spec.limits.items()},
    )
    for name, rows in zip(outputs.places, outputs.rows, strict=True):
        if limit := limits.get(name):
            baseline[rows] = limit.baseline or np.minimum(
                baseline[rows], limit.requirement.also_from or np.inf
            )
    return baseline


def _smallest(
    outputs: Outputs, full: Floats, period: float, allowed: Floats, most: int
) -> tuple[ModalModel, Floats]:
    """The first model within what each place allows, or else the best, with each place's error under the worst load."""
    sizes, best = outputs.for_each_output(outputs.rises), None
    for model, shares in truncations(outputs.model.scaled(1 / sizes, full), period, most):
        bounds = outputs.highest(shares * sizes)
        if (excess := (bounds / allowed).max()) <= 1:
            return model.scaled(sizes, 1 / full), bounds
        if best is None or excess < 0.98 * best[0]:
            best = excess, model.scaled(sizes, 1 / full), bounds
    if best is None:
        raise InputError(
            f"--states {most} is too few to give the steady rises of {len(full)} inputs; allow more"
        )
    return best[1:]


def _settling_time(outputs: Outputs, full: Floats, period: float) -> float:
    model = outputs.model
    times = model.sampling_times(period)
    left = (np.abs(model.step_response(times) - model.steady[..., None]) * np.abs(full)[:, None]).sum(axis=1)
    sizes = np.maximum(np.abs(model.steady * full).sum(axis=1), outputs.for_each_output(outputs.rises))
    return float(times[(left > (1 - _NEARLY) * sizes[:, None]).any(axis=0)].max(initial=period))


def _place_figures(outputs: Outputs, errors: _Errors) -> Iterator[tuple[str, PlaceFigures]]:
    for number, name in enumerate(outputs.places):
        figures: PlaceFigures = {
            "outputs": outputs.rows[number],
            "rise_K": float(outputs.rises[number]),
            "too_low_K": float(errors.too_low[number]),
            "too_high_K": float(errors.too_high[number]),
            "error": float(errors.worst[number] / outputs.rises[number]),
        }
        yield name, figures


def _foster(loop: OpenLoop, sources: list[Spots], asked: Request) -> Iterator[tuple[str, FosterFigures]]:
    """Of the highest rise within each source, while it alone heats."""
    for number, (each, spots) in enumerate(zip(loop.inputs, sources, strict=True)):
        times = spots.model.sampling_times(asked.period)[1:]
        impedance = spots.model.step_response(times)[:, number].max(axis=0)
        yield (
            each.name,
            foster_terms(times, impedance, float(spots.model.steady[:, number].max()), asked.error),
        )


def _misses(
    figures: CompactFigures, measured: Floats, gaps: Floats, unseen: Floats, most: int
) -> Iterator[str]:
    """`measured` is the share of each place's rise that no number of states would mend. The others are parts of it."""
    wanted, worst = figures["wanted_error"], figures["worst_error"]
    if worst > wanted:
        at = int(np.argmax([each["error"] for each in figures["places"].values()]))
        name, place = list(figures["places"].items())[at]
        if measured[at] < (1 - _FOR_STATES) * wanted or measured[at] < worst / 2:
            fix = f"allow more than {most} states with --states, or lengthen --period"
        elif unseen[at] > measured[at] / 2:
            fix = "the mesh is too coarse for this period; refine it, raise mesh.max_unknowns, or lengthen --period"
        elif gaps[at] > measured[at] / 2:
            fix = "its hot spot moves too far, so split the limit into smaller places"
        elif figures["linearised_at_W"]:
            fix = "the case is not linear, so more states will not help; narrow the range of power, or move --at"
        else:
            fix = "heat travels in fronts or waves that modes do not follow; lengthen --period"
        yield (
            f"the wanted error of {100 * wanted:.3g} % is missed: at {name}, the model is up to "
            f"{place['too_low_K']:.2g} K too low and {place['too_high_K']:.2g} K too high, which is "
            f"{100 * worst:.3g} % of the rise; {fix}"
        )
    for each in figures["over_power"]:
        if each["full_degC"] is None:
            watts = ", ".join(f"{power:.3g} W" for power in each["power_W"])
            yield f"the full model has no steady state at {watts}, so the error there is unknown"
    for name, terms in figures["foster"].items():
        if terms["error"] > wanted:
            yield (
                f"positive Foster terms follow the hottest point of {name} only within {100 * terms['error']:.2g} %; "
                "the state-space model does not depend on them"
            )
