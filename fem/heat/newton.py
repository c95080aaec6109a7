"""Newton's method on the field and the surface means together."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..krylov import MAX_ITERATIONS, Krylov
from ..parallel import largest, smallest, total
from ..preconditioners import Method, Preconditioner, Preconditioning
from ..schedules import Moment
from ..two_level import Inverse
from .system import HeatSystem, Linearisation, Stage, State

_MAX_STEPS = 60
# A preconditioner is kept while no conductance has changed by more than this factor.
_REUSE_WITHIN = 2.5
# Preconditioners are kept for several time steps' sizes, up to this many unknowns in all.
_KEPT_UNKNOWNS = 200_000
_INVERSE_REDUCTION = 1e-4


class Newton:
    """Damped inexact Newton's method. It keeps preconditioners from one solve to the next.

    Progress is measured on the preconditioned residual, which is close to the error in kelvin
    however unlike the regions' conductances are.

    Attributes:
        steps: Newton steps of the last solve.
        iterations: Krylov iterations of the last solve.
        preconditioner: The one that the last solve ended with.
    """

    def __init__(self, system: HeatSystem, method: Method = "auto") -> None:
        self._system, self._comm = system, system.comm
        self._preconditioning = Preconditioning(system.space, method)
        self._krylov = Krylov(system.space)
        self._kept: list[tuple[Floats, object, Inverse]] = []
        self.steps = self.iterations = 0

    def solve(self, guess: Floats, moment: Moment, stage: Stage, tolerance: float) -> State:
        """Drive the error under `tolerance` kelvin at every node, or raise `SolveError`."""
        system, in_parts = self._system, self._system.trace.in_parts
        state = system.evaluate(system.with_held_values(guess, moment), moment)
        self.steps = self.iterations = 0
        error: Floats | None = None
        size = np.inf
        while self.steps < _MAX_STEPS:
            jacobian = system.linearise(state, stage)
            if self._choose_preconditioner(jacobian) or error is None:
                error = self.precondition(stage.residual(state))
            size, earlier = largest(self._comm, np.abs(in_parts(error))), size
            # Rounding alone leaves this much where temperatures are large or far apart.
            floor = 1e-11 * largest(self._comm, in_parts(state.temperature))
            if not np.isfinite(size):
                break
            stalled = earlier / 2 < size < 100 * floor
            if size <= max(tolerance, floor) or stalled:
                return state
            wanted = 0.1 * tolerance / size
            is_linear = system.is_linear and not stage.storage
            reduction = max(wanted, 1e-10 if is_linear else min(1e-2, max(1e-4, 1e-2 * size)))
            step, iterations = self._solve_linear(jacobian, error, reduction)
            self.steps, self.iterations = self.steps + 1, self.iterations + iterations
            if iterations == MAX_ITERATIONS:
                self._give_up_on_preconditioner()
                continue
            state, error = self._damped(state, stage, step, self._norm(error), max(tolerance, floor))
        raise SolveError(
            f"Newton's method did not converge in {self.steps} steps. There may be no solution: check for "
            "a cooling flux that the surroundings cannot supply, or heat that outgrows every way out"
        )

    @contextlib.contextmanager
    def unchanged(self) -> Iterator[None]:
        """Forget the preconditioners built inside, so that later solves do not depend on these."""
        kept = list(self._kept)
        try:
            yield
        finally:
            self._kept = kept

    def precondition(self, residual: Floats) -> Floats:
        """Roughly the change of the free nodes that would cause this residual, or each row of several."""
        held, inverse = self._system.held, self._kept[0][2]
        loads = np.where(held, 0.0, residual)
        if residual.ndim == 1:
            return np.where(held, 0.0, inverse(loads))
        return np.where(
            held,
            0.0,
            inverse.at_once(loads) if isinstance(inverse, Preconditioner) else [*map(inverse, loads)],
        )

    def inverse(self, jacobian: Linearisation, for_many: bool = True) -> Callable[[Floats], Floats]:
        """Solves with a Jacobian until the next solve: at once if a factorisation fits it, and else by iterations."""
        self._choose_preconditioner(jacobian, for_many)
        if self._preconditioning.is_direct(jacobian.is_symmetric, for_many):
            return self.precondition

        def solve(load: Floats) -> Floats:
            return self._solve_linear(jacobian, self.precondition(load), _INVERSE_REDUCTION)[0]

        return lambda loads: np.apply_along_axis(solve, -1, loads)

    def _solve_linear(self, jacobian: Linearisation, error: Floats, reduction: float) -> tuple[Floats, int]:
        return self._krylov.solve(lambda step: self.precondition(jacobian.apply(step)), error, reduction)

    def _norm(self, values: Floats) -> float:
        return float(np.sqrt(total(self._comm, values * values)))

    def _damped(
        self, state: State, stage: Stage, step: Floats, before: float, floor: float
    ) -> tuple[State, Floats]:
        """Shorten the step until it keeps temperatures positive and lowers the error."""
        in_parts = self._system.trace.in_parts
        length = 1 / max(1.0, largest(self._comm, in_parts(step) / in_parts(state.temperature)) / 0.9)
        for _ in range(12):
            target = state.temperature - length * step
            if stage.storage:
                target = stage.storage.limited(state.temperature, target)
            trial = self._system.evaluate(target, state.moment)
            error = self.precondition(stage.residual(trial))
            # A node that starts or ends melting may raise the error, on the way to the solution.
            if (
                self._norm(error) < before
                or before < 100 * floor
                or self._has_other_storage(stage, state, trial)
            ):
                break
            length /= 2
        if smallest(self._comm, in_parts(trial.temperature)) < 1e-3:
            raise SolveError("temperatures fall below absolute zero: more heat is drawn than can be supplied")
        return trial, error

    def _has_other_storage(self, stage: Stage, one: State, other: State) -> bool:
        if not stage.storage:
            return False
        first, second = (stage.storage.capacities(each.temperature, whole=True) for each in (one, other))
        return largest(self._comm, np.maximum(first, second) - 1.1 * np.minimum(first, second)) > 0

    def _choose_preconditioner(self, jacobian: Linearisation, for_many: bool = False) -> bool:
        """Reuse one that fits, or build one. Returns whether it changed."""
        symmetric, choices = jacobian.is_symmetric, self._preconditioning
        pattern = np.packbits(jacobian.held).tobytes(), choices.is_direct(symmetric, for_many)
        fits = [
            held == pattern
            and scales.shape == jacobian.scales.shape
            and bool(
                np.all(
                    np.maximum(scales, jacobian.scales) <= _REUSE_WITHIN * np.minimum(scales, jacobian.scales)
                )
            )
            for scales, held, _ in self._kept
        ]
        fits = [all(answers) for answers in zip(*self._comm.allgather(fits), strict=True)]
        if fits and fits[0]:
            return False
        if any(fits):
            self._kept.insert(0, self._kept.pop(fits.index(True)))
        else:
            del self._kept[max(0, min(8, _KEPT_UNKNOWNS // self._system.space.global_size) - 1) :]
            built = choices.build(jacobian.sparse_part(), jacobian.held, symmetric, for_many)
            self._kept.insert(0, (jacobian.scales, pattern, built))
        return True

    def _give_up_on_preconditioner(self) -> None:
        """A cycle that stalls on this mesh gives way to a factorisation; a stale one is rebuilt."""
        if self._preconditioning.method == "auto":
            self._preconditioning.method = "direct"
        elif self.iterations >= 3 * MAX_ITERATIONS:
            raise SolveError('the linear solver did not converge; try solver.method = "direct"')
        self._kept.clear()
