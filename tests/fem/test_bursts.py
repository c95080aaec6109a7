"""A burst against the same pulses written out row by row."""

import numpy as np
import pytest

from somatherm.fem import Burst, Schedule
from somatherm.fem.schedules import Moment


@pytest.mark.parametrize("zero", [0.0, 0.7, 1.0, 1.13, 1.6, 2.4, 9.0])
@pytest.mark.parametrize("share", [0.0, 0.25, 1.0])
def test_from_any_time_on(share, zero):
    burst = Burst((0.2 * share,) * 2, (2.0, 0.5), 0.2, start=1.0, count=7).shifted(zero)
    edges = 1.0 + 0.2 * (np.arange(7)[:, None] + [0, 0, share, share]).ravel() - zero
    rows = Schedule(tuple(np.maximum.accumulate(edges)), (0.5, 2.0, 2.0, 0.5) * 7)
    knots = np.unique([0.0, 3.0, *(time for time in burst.switching_times(3.0) if time > 0)])
    starts, ends = (each[np.diff(knots) > 1e-12] for each in (knots[:-1], knots[1:]))
    assert np.array(burst.across(starts, ends)) == pytest.approx(np.array(rows.across(starts, ends)))
    assert [burst.at(Moment(each, each)) for each in (starts + ends) / 2] == pytest.approx(
        rows.across(starts, ends)[0]
    )
    assert burst.integrals(knots) == pytest.approx(rows.integrals(knots))
    assert burst.mean(0.33, 2.1) == pytest.approx(rows.mean(0.33, 2.1))


@pytest.mark.parametrize("time", [0.5, 1.1, 5.0, 30.0])
def test_what_follows_a_run_keeps_its_energy(time):
    burst = Burst((0.05, 0.05), (2.0, 0.5), 0.2, start=1.0, count=100)
    later = burst.after(time, looks=[10.0])
    energy = 40 * later if isinstance(later, float) else later.integral(40.0)
    assert energy == pytest.approx(40 * burst.mean(time, time + 40))
