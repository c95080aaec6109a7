"""Error bars from the levels of a refinement, and what should be said about them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...simulation.quantities import Quantity, quantities_of
from ...simulation.result_types import ConvergenceFigures, NumericalError
from .refinement_levels import Level, RefinementSeries
from .richardson import Convergence, converge
from .singular_corners import is_singular

# In kelvin, or as a share of a dose: what the solvers' own tolerances may leave.
NOISE = 1e-6
_TIME_ORDER = 2
# Likewise in space and in time: changes below these do not show that a value diverges.
_LEAST_DIVERGENCE = (1e-4, 1e-3)
ONLY_COARSER = (
    "Only coarser meshes were compared. They cannot test layers one cell thick, so the errors may be larger."
)


@dataclass(frozen=True)
class ErrorBar:
    """One figure's convergence. `space` or `time` is None where there is only one level."""

    quantity: Quantity
    space: Convergence | None
    time: Convergence | None
    is_singular: bool
    in_time: bool

    @property
    def is_guess(self) -> bool:
        """Whether the changes grow from level to level, and are more than the solvers' noise could make them."""
        scale = 1.0 if self.quantity.is_temperature or not self.space else max(self.space.values)
        return any(
            part and part.behaviour == "diverging" and abs(part.values[-1] - part.values[-2]) > least * scale
            for part, least in ((self.space, _LEAST_DIVERGENCE[0]), (self.time, _LEAST_DIVERGENCE[1]))
        )

    def error(self, mesh: int, steps: int) -> float | None:
        """On those levels. The two parts are added, since they may well have the same sign."""
        if self.space is None or (self.in_time and self.time is None):
            return None
        return self.space.error(mesh) + (self.time.error(steps) if self.time else 0.0)


def is_systematic(meshes: Sequence[Level]) -> bool:
    """Whether all cells shrink alike between the last three meshes. With other factors, counts of cells round."""
    return all(
        level.result.case.spec.mesh.refinement.is_integer() and "mesh.degree" not in level.settings
        for level in meshes[-3:]
    )


def _steps_halve(levels: Sequence[Level]) -> bool:
    """Adaptive steps start small after every switch, whatever the tolerance, so they may fall short of halving."""
    return all(finer.steps >= 1.8 * coarser.steps for coarser, finer in itertools.pairwise(levels[-3:]))


def error_bars_of(series: RefinementSeries) -> list[ErrorBar]:
    spec, bars = series.case.spec, []
    ratios = [finer.fineness / coarser.fineness for coarser, finer in itertools.pairwise(series.meshes)]
    for quantity in quantities_of(series.own.result.figures):
        by_mesh, by_steps = (
            [quantity.read(level.result.figures) for level in levels]
            for levels in (series.meshes, series.steps)
        )
        noise = NOISE if quantity.is_temperature else max(NOISE * max(by_mesh), 1e-30)
        fluxes = [level.fluxes[quantity.key] for level in series.meshes]
        singular, space, time = is_singular(fluxes, ratios), None, None
        if len(by_mesh) > 1:
            trusted = is_systematic(series.meshes) and not singular
            space = converge(by_mesh, series.own.degree + 1, noise, trusted, ratios)
        if len(by_steps) > 1:
            time = converge(by_steps, _TIME_ORDER, noise, _steps_halve(series.steps))
        bars.append(ErrorBar(quantity, space, time, singular, spec.time is not None))
    return bars


def error_figures(series: RefinementSeries, result: Level, mesh: int, steps: int) -> NumericalError:
    """`numerical_error` of `result.json` and `report.json`, for the result on those levels."""
    bars = error_bars_of(series)
    values = [bar.quantity.read(result.result.figures) for bar in bars]
    return {
        "quantities": {
            bar.quantity.key: {
                "label": bar.quantity.label,
                "value": value,
                "error": bar.error(mesh, steps),
                "unit": bar.quantity.unit,
                "singular": bar.is_singular,
                "space": _part(bar.space, mesh, value),
                "time": _part(bar.time, steps, value),
            }
            for bar, value in zip(bars, values, strict=True)
        },
        "meshes": [
            {
                "refinement": level.result.case.spec.mesh.refinement,
                "degree": level.degree,
                "unknowns": level.unknowns,
                "reported": index == mesh,
            }
            for index, level in enumerate(series.meshes)
        ],
        "time_steps": [
            {"tolerance_K": time.tolerance, "steps": level.steps, "reported": index == steps}
            for index, level in enumerate(series.steps)
            if (time := level.result.case.spec.time)
        ],
        "notes": list(_notes(series, bars)),
    }


def doubts(series: RefinementSeries) -> Iterator[str]:
    """Those of the notes that put a bar itself in doubt, as warnings."""
    if series.meshes[-1] is series.own:
        yield f"the error bars may be too small, since no finer mesh was solved: {series.mesh_stop}"
    for bar in error_bars_of(series):
        if bar.is_guess:
            yield f"{bar.quantity.label} shows no sign of converging, so its error bar is a guess"


def _part(convergence: Convergence | None, level: int, reported: float) -> ConvergenceFigures | None:
    """The steps may have been compared on another mesh than the reported one, so only the correction carries over."""
    if convergence is None:
        return None
    limit = convergence.extrapolated
    return {
        "values": list(convergence.values),
        "convergence": convergence.behaviour,
        "order": convergence.order,
        "extrapolated": None if limit is None else reported + limit - convergence.values[level],
        "gci": convergence.gci,
        "error": convergence.error(level),
    }


_DOUBTS = {
    "irregular": "the order is not that of the method, so convergence is not asymptotic and the error bar is widened",
    "oscillating": "the value swings, so convergence is not asymptotic and the error bar is widened",
    "diverging": "the changes grow, so there is no sign of convergence and even the widened error bar is a guess",
    "two levels": "two levels show no order, so the error bar assumes the first, with a safety factor of 3",
}


def _notes(series: RefinementSeries, bars: Sequence[ErrorBar]) -> Iterator[str]:
    yield from (f"Refinement stopped: {stop}." for stop in (series.mesh_stop, series.step_stop) if stop)
    if any(bar.error(0, 0) is None for bar in bars):
        yield "There is no second level to compare with, so the numerical error is unknown."
    elif series.meshes[-1] is series.own:
        yield ONLY_COARSER
    elif not is_systematic(series.meshes):
        yield "Not all cells shrink alike between these meshes, so the orders are rough and the safety factor is 3."
    for name in ("space", "time"):
        for behaviour, doubt in _DOUBTS.items():
            parts = [(bar.quantity.label, getattr(bar, name)) for bar in bars]
            if labels := [label for label, part in parts if part and part.behaviour == behaviour]:
                yield f"In {name}, for {'; '.join(labels)}: {doubt}."
    if labels := [bar.quantity.label for bar in bars if bar.is_singular]:
        yield (
            f"Singular corner at {'; '.join(labels)}: the heat flux there grows with every refinement, as at a sharp "
            "corner. The value converges slowly, and depends on how sharp the real edge is."
        )
