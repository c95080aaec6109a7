"""The many ways to type a unit, brought to the one that `units.txt` knows."""

import re
import unicodedata

# The wide digits and signs of East Asian keyboards, and the dashes of word processors.
PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．，＋－−–", "0123456789.,+---")
# Before Unicode's folding, which would make an o of the ordinal sign. Â is what is left of UTF-8 that
# was once read as a Windows code page.
_LOOKALIKES = str.maketrans({"º": "°", "˚": "°", "ﾟ": "°", "゜": "°", "Â": "", "″": " inch", '"': " inch"})
_SIGNS = {"°": " deg", "μ": "u", "Μ": "u", "Ω": "ohm", "%": " percent", "−": "-", "–": "-", "**": "^"}
_SIGNS |= dict.fromkeys("×∙•・", "*") | dict.fromkeys("⁄∕", "/")
# Names that mean the same in any letter case. mW and MW, or mPa and MPa, do not.
_ANY_CASE = (
    "m mm cm um nm s ms us sec min h hr hrs kg g K W kW uW J kJ V Hz kHz Pa kPa mL L mol C F degC degF deg rad "
    "in inch inches ft mil micron microns meter meters metre metres second seconds minute minutes hour hours "
    "day days kelvin celsius fahrenheit watt watts volt volts msec percent ohm mmHg"
)
_BY_LOWER_CASE = {name.lower(): name for name in _ANY_CASE.split()} | {"oc": "degC", "degk": "K"}
# As Russian and East Asian programs write them. The С of °С is Cyrillic.
_TRANSLATED = {"с": "s", "сек": "s", "мс": "ms", "мин": "min", "ч": "h", "degС": "degC", "К": "K", "Гц": "Hz"}
_TRANSLATED |= {"Вт": "W", "мВт": "mW", "кВт": "kW", "м": "m", "мм": "mm", "秒": "s", "分": "min", "초": "s"}
# As a unit in `units.txt`, "d" would take prefixes, and the "dd" of a date's format would be a tenth of a day.
_TRANSLATED |= {"d": "day"}
# Products typed without a sign between the factors.
_JOINED = re.compile(r"(?i:(kg|g|mol|[cm]?m)(K|C))|(m?Pa)(s)|(K)(m)")


def plain_signs(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    for typed, meant in _SIGNS.items():
        plain = plain.replace(typed, meant)
    plain = re.sub(r"\^\s*[({]([+-]?\d)[)}]", r"^\1", re.sub(r"\s*\^\s*", "^", plain))
    plain = re.sub(
        r"(?i)\bdeg(?:rees?)?[ ._]*(?:(C)(?:elsius)?|(F)(?:ahrenheit)?|(K)(?:elvin)?)\b", r"deg\1\2\3", plain
    )
    plain = re.sub(r"^\s*m(?:illi)?\s*(deg[CF])\s*$", r"m\1", plain)
    plain = re.sub(r"[^\W\d_]+", lambda word: _TRANSLATED.get(word[0], word[0]), plain)
    return re.sub(r"(?i)\bper\b", "/", plain)


def usual_case(name: str) -> str:
    return _BY_LOWER_CASE.get(name.lower(), name)


def factors_in(name: str, unit: str) -> list[str]:
    """The names that are run together in one. Beside watts, mK is metre times kelvin, and else a millikelvin."""
    is_product = "Pa" in name or re.search(r"(?i)[WJ]|BTU|cal", unit)
    joined = _JOINED.fullmatch(name) if is_product else None
    return [piece for piece in joined.groups() if piece] if joined else [name]
