"""Why a fit that looks good may not be: inputs that mimic each other, a wrong model, or a coarse mesh."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

from .fit_types import EstimateFigures
from .least_squares import Fit, Floats, Unknown
from .measurements import Reading

_CORRELATED = 0.99
_BY_CHANCE = 1e-3
# A misfit below this many kelvin is no thermocouple's.
_NEGLIGIBLE = 1e-3


def estimate_figures(
    found: Fit, unknowns: Sequence[Unknown], unit_of: Mapping[str, str], change: Floats | None
) -> dict[str, EstimateFigures]:
    """`estimates` of `fit.json`. `change` is what another mesh does to the model's readings."""
    shifts = None if change is None else np.linalg.lstsq(found.jacobian, -change, rcond=1e-6)[0]
    figures: dict[str, EstimateFigures] = {}
    for index, each in enumerate(unknowns):
        estimate, shift = found.estimates[each.name], None
        if shifts is not None:
            shift = each.decode(each.encode(estimate.value) + shifts[index]) - estimate.value
        value, low, high, shift = (
            None if estimate.doubt or x is None or not math.isfinite(x) else x
            for x in (estimate.value, estimate.low, estimate.high, shift)
        )
        figures[each.name] = {
            "value": value,
            "low": low,
            "high": high,
            "mesh_shift": shift,
            "start": each.start,
            "unit": unit_of[each.name],
            "doubt": estimate.doubt,
        }
    return figures


def diagnose(
    found: Fit, estimates: Mapping[str, EstimateFigures], readings: Sequence[Reading], other_mesh: str | None
) -> Iterator[str]:
    for name, each in estimates.items():
        estimate = found.estimates[name]
        if each["doubt"]:
            yield f"{name} {each['doubt']}, so it has no value; fit fewer inputs, or measure under other conditions"
        elif each["mesh_shift"] and abs(each["mesh_shift"]) > max(
            (estimate.high - estimate.low) / 4, 1e-4 * abs(estimate.value)
        ):
            yield (
                f"a {other_mesh} mesh would move {name} by {each['mesh_shift']:+.2g} {each['unit']}, which its interval "
                "leaves out; fit again with a larger mesh.refinement"
            )
    if other_mesh is None:
        yield "no other mesh could be solved, so the mesh's effect on the fitted values is unknown"
    for (i, one), (j, other) in itertools.combinations(enumerate(estimates), 2):
        if abs(found.correlation[i, j]) > _CORRELATED and not (
            estimates[one]["doubt"] or estimates[other]["doubt"]
        ):
            yield (
                f"the data can hardly tell {one} from {other} (correlation {found.correlation[i, j]:+.4f}); use the two "
                "values only together"
            )
    if np.abs(found.residuals).max() > _NEGLIGIBLE and _is_patterned(found, readings):
        yield (
            "the residuals follow a pattern, so the model misses something or a sensor is off, and the intervals are "
            "too narrow; see residuals.png"
        )


def _is_patterned(found: Fit, readings: Sequence[Reading]) -> bool:
    """In time, whether each residual resembles the one before; steady, whether repeats scatter less than the misfit."""
    series = defaultdict(list)
    for reading, residual in sorted(
        zip(readings, found.residuals.tolist(), strict=True), key=lambda pair: pair[0].time or 0
    ):
        series[reading.probe, reading.run].append(residual)
    if readings[0].time is not None:
        products = [one * other for each in series.values() for one, other in itertools.pairwise(each)]
        return bool(
            products and sum(products) / found.squares * len(products) ** 0.5 > stats.norm.isf(_BY_CHANCE)
        )
    scatter = sum(len(each) * np.var(each) for each in series.values())
    repeats, spare = len(readings) - len(series), len(series) - len(found.estimates)
    if min(repeats, spare) < 1:
        return False
    return bool(
        (found.squares - scatter) / spare > stats.f.isf(_BY_CHANCE, spare, repeats) * scatter / repeats
    )
