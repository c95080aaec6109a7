"""A worker's simulator, and how it learns a training."""

import contextlib

from ... import simulation
from ...case.case import Case
from ...errors import InputError, RunError
from .plan import Point
from .shared_solves import SharedSolves
from .training import Training


class Trainee:
    """Gets the same basis whether it learns a training's stages at once or one by one."""

    def __init__(self, training: Training) -> None:
        from mpi4py import MPI

        self.simulator, self.name = simulation.Simulator(MPI.COMM_SELF), training.name
        self._sharing, self._stages = SharedSolves(training.folder), 0
        self._cases: list[Case] = []

    def learn(self, case: Case, training: Training) -> None:
        """The stages that are new to it."""
        for stage in training.stages[self._stages :]:
            self._learn_stage(case, stage)
            self._stages += 1

    def _learn_stage(self, case: Case, points: list[Point]) -> None:
        # A point that fails here fails again in its turn, and is recorded then.
        simulator, cases = self.simulator, []
        for point in points:
            with contextlib.suppress(InputError):
                cases.append(case.with_values(point))
        self._cases += cases
        with contextlib.suppress(InputError, RunError):
            simulator.pin_mesh(self._cases)
        with contextlib.ExitStack() as rounds:
            model = None
            for each in cases:
                with contextlib.suppress(InputError, RunError):
                    if model is None:
                        model = simulator.set_up(each)[0]
                        rounds.enter_context(model.reduced.learning_in_rounds(self._sharing))
                    if not simulator.learn(each):
                        return
