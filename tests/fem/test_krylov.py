"""The Krylov solver around an operator that is written in Python."""

from types import SimpleNamespace

import numpy as np
import pytest
from mpi4py import MPI

from somatherm.fem.krylov import Krylov


@pytest.mark.parametrize("kind", [KeyboardInterrupt, MemoryError])
def test_what_the_operator_raises_comes_through_and_the_solver_goes_on(kind, capfd):
    def interrupted(values):
        raise kind

    krylov, right = Krylov(SimpleNamespace(size=5, global_size=5, comm=MPI.COMM_SELF)), np.arange(5.0)
    with pytest.raises(kind):
        krylov.solve(interrupted, right, 1e-10)
    assert krylov.solve(lambda values: 2 * values, right, 1e-10)[0] == pytest.approx(right / 2)
    assert capfd.readouterr().err == ""
