"""A compact model as one C file. Users' text appears only in a comment, and only in harmless characters."""

import re
import string
import textwrap
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.compact.compact_types import CompactFigures
from .summary import accuracy_text

_TEMPLATE = Path(__file__).with_name("model.c.txt")
_WIDTH, _LONGEST_NAME = 116, 80
# Smaller numbers would underflow in single precision, and change no temperature.
_TINY = 1e-30


def c_source(figures: CompactFigures) -> str:
    a, b, places = np.array(figures["A"]), np.array(figures["B"]), figures["places"]
    states, beside = np.arange(len(a)), a - np.diag(a.diagonal())
    partners = np.where(beside.any(axis=1), np.abs(beside).argmax(axis=1), states)
    # A pair's block acts like a complex number. expm1 keeps the digits of a period far below the time constant.
    shares = -np.expm1((a.diagonal() + 1j * beside[states, partners]) * figures["period_s"])
    inputs = zip(figures["inputs"], figures["full_power_W"], strict=True)
    warnings = [f"Warning: {each}." for each in figures["warnings"]]
    return string.Template(_TEMPLATE.read_text(encoding="ascii")).substitute(
        version=_harmless(figures["provenance"]["somatherm"]),
        title=_name(figures["title"]),
        accuracy=_paragraph(accuracy_text(figures)),
        inputs=_listed(f"{_name(name)}: {power:.4g} W" for name, power in inputs),
        places=_listed(
            f"{_name(name)}: {each['too_low_K']:.2g} K, {each['too_high_K']:.2g} K"
            for name, each in places.items()
        ),
        warnings="".join(f"\n *\n * {_paragraph(each)}" for each in warnings),
        period=repr(float(figures["period_s"])),
        input_count=b.shape[1],
        place_count=len(places),
        state_count=len(a),
        output_count=len(figures["outputs"]),
        gain=_array(-np.linalg.solve(a, b)),
        own=_array(shares.real),
        cross=_array(shares.imag),
        partner=_array(partners),
        first=_array([*(each["outputs"][0] for each in places.values()), len(figures["outputs"])]),
        c=_array(figures["C"]),
        d=_array(figures["D"]),
        offset=_array(figures["offset_degC"]),
        idle_rise=_array(np.subtract(figures["offset_degC"], figures["baseline_degC"])),
    )


def _harmless(text: str) -> str:
    """ASCII without what could end a comment, join lines or form a trigraph."""
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9 .,:;%()\[\]=+'-]", "_", "".join(letters))


def _name(text: str) -> str:
    return _harmless(text)[:_LONGEST_NAME]


def _paragraph(text: str) -> str:
    return "\n * ".join(textwrap.wrap(_harmless(text), _WIDTH))


def _listed(items: Iterable[str]) -> str:
    return "\n".join(f" *   [{number}] {item}" for number, item in enumerate(items))


def _array(given: Any) -> str:
    values = np.asarray(given)
    if values.dtype.kind == "i":
        return f"{{{', '.join(map(str, values))}}}"

    def numbers(row: Any, indent: str) -> str:
        cells = ", ".join(f"THERMAL_({each if abs(each) > _TINY else 0.0:.15g})" for each in row)
        return f"\n{indent}".join(textwrap.wrap(cells, _WIDTH - 6, break_on_hyphens=False))

    if values.ndim == 1:
        return f"{{\n    {numbers(values, '    ')}\n}}"
    return "{\n" + "".join(f"    {{{numbers(row, '     ')}}},\n" for row in values) + "}"
