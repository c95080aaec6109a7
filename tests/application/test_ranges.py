"""The parser of a sweep's ranges."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from somatherm import InputError
from somatherm.inputs.ranges import Span, numeric_column, parse_range

numbers = st.floats(1e-6, 1e6)


@given(
    numbers, numbers, st.integers(2, 50), st.sampled_from(["W", " mm", "degC", " W/(m*K)", ""]), st.booleans()
)
def test_a_range_has_its_ends_and_even_steps(low, high, count, unit, is_log):
    values, found_unit = numeric_column(parse_range(f"{low!r}{unit}:{high!r}{unit}:{count}{':log' * is_log}"))
    assert found_unit == unit.strip()
    assert values == pytest.approx((np.geomspace if is_log else np.linspace)(low, high, count), rel=1e-10)


@given(st.text("0123456789.,:-+eElog Wm/", max_size=14))
def test_any_text_is_read_or_refused_with_a_message(text):
    try:
        parsed = parse_range(text)
    except InputError as error:
        assert str(error)
    else:
        assert isinstance(parsed, Span) or len(parsed) >= 1


def test_ends_may_differ_in_unit_and_lists_may_hold_text():
    assert parse_range("500mW:1.5W:3") == ["500 mW", "1000 mW", "1500 mW"]
    assert parse_range("20degC:303.15K:2") == ["20 degC", "30 degC"]
    assert parse_range("copper, 0.5, 2 mm") == ["copper", 0.5, "2 mm"]


@pytest.mark.parametrize(
    "text", ["1:5W:3", "1W:5kg:3", "1W:5W:1", "1W:5W:2.5", "0W:5W:3:log", "1W,,2W", "1W:2W:99999999"]
)
def test_refusals(text):
    with pytest.raises(InputError):
        parse_range(text)
