"""Units as engineers type them. The factors are the definitions of the units."""

import contextlib
import math

import pytest
from hypothesis import given, strategies as st

from somatherm import InputError
from somatherm.inputs import units
from somatherm.inputs.units import to_si

SPELLINGS = [
    (units.LENGTH, 1e-6, "µm|μm|um|micron|UM"),
    (units.LENGTH, 1e-3, "mm|MM|millimetre|ｍｍ"),
    (units.LENGTH, 0.0254, 'in|inch|"'),
    (units.TIME, 60, "min|MIN|minutes"),
    (units.TIME, 1e-3, "ms"),
    (units.POWER, 1e-3, "mW"),
    (units.DIFFERENCE, 1, "K|°C|℃|degC|ºC|deg C"),
    (units.DIFFERENCE, 1e-3, "mK"),
    (units.DIFFERENCE, 5 / 9, "°F"),
    (
        units.CONDUCTIVITY,
        1,
        "W/mK|W/(m*K)|W/m·K|W/m/K|W/m-K|W/m K|W/m°C|w/mk|W/MK|W m⁻¹ K⁻¹|W·m^-1·K^-1|W/(mK)|W/Km",
    ),
    (units.CONDUCTIVITY, 100, "W/cmK"),
    (units.FILM_COEFFICIENT, 1, "W/m²K|W/m2K|W/(m^2*K)|W/m^2 °C|W/(m**2 K)|W/M2K|W/mÂ²K"),
    (units.AREA_RESISTANCE, 1e-6, "mm²K/W|K*mm^2/W|°C·mm²/W"),
    (units.SPECIFIC_HEAT, 1000, "kJ/kgK|J/gK|KJ/Kg/K"),
    (units.POWER_DENSITY, 1e6, "MW/m³|W/cm3|W/cc"),
    (units.FLOW_PER_MASS, 1e-5 / 60, "mL/100g/min|ml/min/100 g|mL per 100 g per min"),
]
TYPED = [(kind, factor, text) for kind, factor, texts in SPELLINGS for text in texts.split("|")]
NUMBERS = st.floats(-1e12, 1e12, allow_subnormal=False)


def test_every_spelling():
    found = {text: to_si(f"2.5 {text}", kind) for kind, _, text in TYPED}
    assert found == pytest.approx({text: 2.5 * factor for _, factor, text in TYPED})


@given(NUMBERS, st.sampled_from(TYPED), st.sampled_from(["", " ", "\u00a0", "\u202f"]), st.sampled_from(".,"))
def test_any_number_scales_with_its_unit(number, typed, space, mark):
    kind, factor, text = typed
    written = f"{number:.17e}".replace(".", mark)
    assert to_si(f"{written}{space}{text}", kind) == pytest.approx(number * factor, rel=1e-14, abs=1e-300)


@given(
    st.floats(-273, 3000), st.sampled_from(["°C", "℃", "degC", "° C", "C", "˚C", "DEGC", "degrees Celsius"])
)
def test_celsius_is_a_temperature_or_a_difference_as_the_key_needs(number, text):
    assert to_si(f"{number!r} {text}", units.TEMPERATURE) == pytest.approx(number + 273.15)
    assert to_si(f"{number * 1.8 + 32!r} °F", units.TEMPERATURE) == pytest.approx(number + 273.15)
    assert to_si(f"{number!r} {text}", units.DIFFERENCE) == number


@given(st.sampled_from(TYPED), st.sampled_from(SPELLINGS))
def test_a_unit_never_passes_for_another_kind(typed, other):
    kind, _, text = typed
    assert units.parse_unit(text).measures(other[0]) == (other[0] is kind)


@given(
    st.text() | st.text("0123456789.,eE+-^*/() mKWkgs°C²µ%").map("1".__add__) | st.integers() | st.floats()
)
def test_anything_gives_a_finite_number_or_a_message(value):
    with contextlib.suppress(InputError):
        assert math.isfinite(units.measure(value, units.FRACTION, *(kind for kind, _, _ in SPELLINGS))[0])


def test_powers_of_ten():
    assert [to_si(text, units.LENGTH) for text in ("2×10⁻⁴ m", "2 x 10^-4 m", "−2E−4 m")] == [
        2e-4,
        2e-4,
        -2e-4,
    ]


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("1,500 W", units.POWER, "ambiguous"),
        ("5 MW", units.POWER, "ambiguous"),
        ("5 MW/CM2", units.FLUX, "ambiguous"),
        ("1 500 W", units.POWER, "without spaces"),
        ("5", units.POWER, "has no unit"),
        ("5 Ws", units.POWER, "unknown unit"),
        ("1e308 km", units.LENGTH, "too large"),
        ("-300 °C", units.TEMPERATURE, "absolute zero"),
        (10**400, units.FRACTION, "cannot read"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(text, kind, message):
    with pytest.raises(InputError, match=message):
        to_si(text, kind)
