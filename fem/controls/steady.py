"""The steady state under controls: the outputs at which each one's law is met."""

from collections.abc import Callable, Mapping

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.problem import HeatProblem
from .heaters import Heaters
from .laws import Control

# The share of a heater by which its effect is first measured.
_PROBE = 0.05
# In kelvin at the sensors, and as a share of a heater.
_SETTLED = 1e-5
# After so many solves this suffices, since reduced solutions and coupled flows have errors of their own.
_PATIENCE, _IF_NOISY = 20, 1e-3
_MOST_SOLVES, _MOST_SWEEPS = 40, 20_000


def steady_outputs[Found](
    problem: HeatProblem,
    controls: Mapping[str, Control],
    solve: Callable[[HeatProblem], tuple[Found, Floats]],
) -> tuple[Found, list[float]]:
    """What `solve` found last, and each control's output there, by Broyden's method on the heaters' shares.

    It starts from no heat, since there may be no steady state at full output.

    Args:
        solve: Also gives the true temperatures of all probes.
    """
    heaters, numbers = Heaters(problem, controls), [law.sensor for law in controls.values()]

    def sense(shares: Floats) -> tuple[Found, Floats]:
        found, probes = solve(heaters.at_shares(shares.tolist()))
        return found, probes[numbers]

    shares, outputs = np.zeros(len(heaters.names)), [1.0] * len(controls)
    found, sensed = sense(shares)
    slopes = np.column_stack([(sense(each)[1] - sensed) / _PROBE for each in _PROBE * np.eye(len(shares))])
    for done in range(_MOST_SOLVES):
        outputs = _on_tangent(controls, heaters, sensed - slopes @ shares, slopes, outputs)
        step = np.array(heaters.shares(outputs)) - shares
        if max(np.abs(step).max(), np.abs(slopes * step).max()) <= (
            _SETTLED if done < _PATIENCE else _IF_NOISY
        ):
            return found, outputs
        shares, before = np.array(heaters.shares(outputs)), sensed
        found, sensed = sense(shares)
        slopes += np.outer(sensed - before - slopes @ step, step) / (step @ step)
    raise _unsettled(controls)


def _on_tangent(
    controls: Mapping[str, Control], heaters: Heaters, unheated: Floats, slopes: Floats, outputs: list[float]
) -> list[float]:
    """The controls take turns, on sensors that read unheated + slopes @ shares."""
    outputs = list(outputs)
    for _ in range(_MOST_SWEEPS):
        before = list(outputs)
        for index, law in enumerate(controls.values()):
            off, on = (
                float(
                    unheated[index]
                    + slopes[index] @ heaters.shares([*outputs[:index], each, *outputs[index + 1 :]])
                )
                for each in (0.0, 1.0)
            )
            outputs[index] = law.steady_output(off, on - off)
        if np.abs(np.subtract(outputs, before)).max() <= 1e-6 * _SETTLED:
            return outputs
    raise _unsettled(controls)


def _unsettled(controls: Mapping[str, Control]) -> SolveError:
    names = " and ".join(f"controls.{name}" for name in controls)
    return SolveError(
        f"no steady output was found for {names}; controls may work against each other, so solve it in time"
    )
