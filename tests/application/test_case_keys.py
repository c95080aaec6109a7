"""docs/case-keys.md and docs/case.schema.json agree with the case models."""

import copy
import json
import re
import runpy
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from jsonschema import Draft7Validator

from somatherm.case.case import Case
from somatherm.errors import InputError

ROOT = Path(__file__).parents[2]
CASES = [
    path
    for folder in ("studies/cases", "tests/released", "tests/faults", "docs/examples")
    for path in sorted((ROOT / folder).rglob("*.toml"))
]
SCHEMA = json.loads((ROOT / "docs/case.schema.json").read_text(encoding="utf-8"))
VALIDATOR = Draft7Validator(SCHEMA)

UNUSUAL = tomllib.loads("""
Title = "Every unusual way to write a value"
probes.centre = ["{side} / 2", "0 mm", "0 mm"]
time = { end = "1 min", frames = "5", initial = "STEADY" }
mesh = { degree = "{degree}", adapt = "no", refinement = "150 %" }
solver = "{solver}"

[parameters]
side = "10 mm"
power = "2 W"
degree = 1
law = "convection"
solver = { method = "direct" }

[geometry]
kind = "Blocks"
blocks = [{ name = "a", X = ["0 mm", "{side}"], y = ["0 mm", "{side}"], z = ["0 mm", "{side}"] }]
surfaces.top = { side = "Z_MAX" }

[regions.a]
material = "water"
conductivity = { table = [["20 degC", "1 W/mK"], ["40 degC", "2 W/mK"]] }
viscosity = { at_rest = "56 mPa*s", at_high_shear = "3.5 mPa*s", time = "3 s", index = 0.36 }
power = { on = "{power} / 2", duty_cycle = "20 %", period = "10 s" }

[boundaries]
air = { kind = "{law}", on = ["top", 3], h = { table = [["0 s", "5 W/m2K"]] }, ambient = "20 degC" }
room = { KIND = "still_air", On = "top", ambient = "20 degC", up = "-Y" }

[uncertainty]
power = ["1 W", "3 W"]
side = { kind = "normal", sd = "5 %" }
materials.water.density = "Fixed"
materials.water.conductivity = { kind = "log_uniform", low = "0.5 W/mK", high = "1 W/mK" }
""")


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/case_keys.py")))


@pytest.fixture(scope="module")
def reference(script):
    return script.Reference()


def test_both_files_are_up_to_date(script, reference):
    stale = [path.name for path, text in script.files(reference).items() if path.read_text("utf-8") != text]
    assert not stale, "run .venv/bin/python scripts/case_keys.py"


def test_every_key_has_a_meaning(script, reference):
    assert not [
        f"{script.name_of(model)}.{name}"
        for model, table in reference.tables.items()
        for name, key in table.keys.items()
        if not key.meaning.endswith(".")
    ]


def test_every_meaning_has_a_key(script, reference):
    keys = {script.name_of(owner): owner for model in reference.tables for owner in model.__mro__}
    for module, models in script.TEXTS.items():
        for name, texts in models.items() if isinstance(models, dict) else ():
            assert texts.keys() <= {*keys[f"{module}.{name}"].model_fields, "_title", "_about", "_link"}


def test_links_within_the_page_lead_to_one_heading(reference):
    page = reference.markdown()
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
    assert all(anchors.count(anchor) == 1 for anchor in re.findall(r"\]\(#(.*?)\)", page))


def test_the_schema_is_one():
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("path", CASES, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_schema_accepts_every_case(path):
    VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))


def test_the_schema_accepts_unusual_spellings():
    Case(UNUSUAL)
    VALIDATOR.validate(UNUSUAL)


@pytest.mark.parametrize(
    "path",
    [
        ["boundries"],
        ["time", "frmes"],
        ["geometry", "cellsize"],
        ["geometry", "file"],  # A key of another kind.
        ["geometry", "blocks", 0, "materal"],
        ["geometry", "surfaces", "top", "exposd"],
        ["regions", "a", "densty"],
        ["regions", "a", "power", "of"],
        ["regions", "a", "conductivity", "colum"],
        ["boundaries", "air", "ambiant"],
        ["boundaries", "air", "h", "perod"],
        ["uncertainty", "side", "maen"],
        ["uncertainty", "materials", "water", "conductivity", "hgh"],
    ],
    ids=str,
)
def test_the_schema_rejects_a_mistyped_key(path):
    document = table = copy.deepcopy(UNUSUAL)
    for step in path[:-1]:
        table = table[step]
    table[path[-1]] = "1"
    with pytest.raises(InputError, match="unknown key"):
        Case(document)
    assert not VALIDATOR.is_valid(document)


@pytest.mark.parametrize(
    "change",
    [{"time": {"frames": 5}}, {"time": {"end": 60}}, {"solver": {"method": "drect"}}],
    ids=["missing key", "missing unit", "mistyped choice"],
)
def test_the_schema_rejects_other_slips(change):
    assert not VALIDATOR.is_valid(UNUSUAL | change)
