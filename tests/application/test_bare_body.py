"""The body's column, which many cases share."""

import math

import pytest

from somatherm import fem, load_case
from somatherm.case.settings import Time
from somatherm.simulation.bare_body import BareBody

BLOOD, H = 310.15, 10.0


def column(body, k, perfusion, ambient):
    medium = fem.Medium(k, perfusion=perfusion, heat_capacity=4e6)
    air = fem.Convection(("skin_surface",), H, ambient)
    return fem.HeatProblem(dict.fromkeys(body.materials(), medium), {}, {"air": air}, blood_temperature=BLOOD)


def exact_skin(k, perfusion, ambient):
    inwards = math.sqrt(k * perfusion)
    return (inwards * BLOOD + H * ambient) / (inwards + H)


def test_each_column_has_its_own_tissue_and_follows_its_own_air():
    body, bare, time = load_case("wearable").spec.geometry.layered_body(), BareBody(), Time(end="5 h")
    for values in ((0.5, 4000.0, 290.0), (0.3, 9000.0, 300.0)):
        assert bare.at_end(body, column(body, *values), time).skin == pytest.approx(
            exact_skin(*values), abs=1e-3
        )
    cooling = column(body, 0.5, 4000.0, fem.Schedule((0.0, 60.0), (300.0, 280.0)))
    assert bare.at_end(body, cooling, time).skin == pytest.approx(exact_skin(0.5, 4000.0, 280.0), abs=0.01)
