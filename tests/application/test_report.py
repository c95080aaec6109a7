"""The report's page and figures."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
import tomli_w
from exact_cases import cooled_plate, pulsed_tissue

from somatherm import Case, load_case, report
from somatherm.reporting.report.inputs import list_inputs

MARKUP = "<script>document.title='ran'</script><img src=x> {{ 7 * 7 }} $a^$ & Ünï"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A report in which every text that a user can give holds markup."""
    folder = tmp_path_factory.mktemp("report")
    standard = {"on": "left", "standard": "IEC 60601-1", "material": "metal", "contact_time": "1 h"}
    document = cooled_plate(
        title=MARKUP,
        limits={MARKUP: standard},
        uncertainty={"ambient": ["18 degC", "22 degC"], "h": {"kind": "log_normal", "factor": 1.02}},
        assumed={"h": MARKUP},
        fitted={"materials.solid.conductivity": "to a bench test"},
    )
    document["probes"][MARKUP] = ["1 mm", "1 mm"]
    document["boundaries"][MARKUP] = document["boundaries"].pop("air")
    (folder / "case.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    report(folder / "case.toml", {"power": "40 mW"}, samples=64, seed=5, jobs=1, out=folder / "out")
    return folder / "out"


def figures_in(folder):
    return json.loads((folder / "report.json").read_text(encoding="utf-8"))


def test_the_page_is_one_file_and_users_text_stays_text(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    addresses = [value for _, each in page.tags for key, value in each.items() if key in ("src", "href")]
    assert len(addresses) >= 4 and all(each.startswith(("data:image/png", "#")) for each in addresses)
    assert page.text.count(MARKUP) >= 5


def test_page_and_json_hold_the_exact_figures_with_the_verdict_first(folder):
    figures, text = figures_in(folder), Page((folder / "report.html").read_text(encoding="utf-8")).text
    limit = figures["limits"][MARKUP]
    assert figures["verdict"] == "pass" and abs(limit["value"] - 36) <= limit["error"] < 1e-4
    assert figures["budget"]["value"] == pytest.approx(23 / 400, rel=1e-3)
    assert figures["heat_in_W"] == pytest.approx({"boundary heater": 0.04, f"boundary {MARKUP}": -0.04})
    parts = [
        "Pass",
        figures["budget"]["as_typed"],
        figures["budget"]["for_95_percent"]["as_typed"],
        "36.0000 ± 0.0001",
    ]
    parts += [
        "second-hand",
        "certifies no device",
        "Where the heat goes",
        "What matters most",
        "Inputs",
        figures["command"],
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_inputs_carry_their_source_and_mark(folder):
    inputs = {each["name"]: each for each in figures_in(folder)["inputs"]}
    assert (inputs["power"]["value"], inputs["power"]["source"]) == ("40 mW", "set for this report")
    marked = {name: each["mark"] for name, each in inputs.items() if each["mark"]}
    assert marked == {
        "h": "assumed",
        f"boundaries.{MARKUP}.h": "assumed",
        "materials.solid.conductivity": "fitted",
    }
    library = {each["name"]: each for each in list_inputs(load_case("catheter"), {}, True)}
    assert "IT'IS" in library["materials.muscle.perfusion"]["source"]
    assert library["materials.artery_wall.conductivity"]["mark"] == "assumed"
    assert library["geometry.wall_thickness"]["source"] == library["blood.temperature"]["source"] == "default"


def test_the_printed_command_gives_the_same_figures(cli, folder, tmp_path):
    before = figures_in(folder)
    again = cli(*shlex.split(before["command"])[1:-1], tmp_path, "--jobs", 1, "--json", "--check").json
    for key in ("limits", "budget", "uncertainty", "numerical_error", "inputs"):
        assert again[key] == before[key]


def test_a_run_in_time_without_samples_says_so_and_fails_the_check(cli, tmp_path):
    """The exact peak is 40.65 °C, which is a rise of 3.65 K."""
    limits = {"rise": {"on": "slab", "rise": "2 K"}, "dose": {"on": "slab", "cem43": "40 min"}}
    document = pulsed_tissue().document | {"limits": limits}
    (tmp_path / "case.toml").write_text(tomli_w.dumps(document))
    done = cli("report", "case.toml", "--check", "--max-unknowns", 400)
    figures = figures_in(tmp_path / "results/case-report")
    assert done.status == 3 and "take every input as exact" in done.err
    assert [each["verdict"] for each in figures["limits"].values()] == ["fail", "pass"]
    assert (
        abs(figures["limits"]["rise"]["value"] + 37 - pulsed_tissue().exact)
        <= figures["limits"]["rise"]["error"]
    )
    assert figures["uncertainty"] is None and len(figures["numerical_error"]["time_steps"]) == 3


def test_a_value_outside_its_own_range_cannot_pass_unnoticed():
    case = Case(cooled_plate(uncertainty={"ambient": ["18 degC", "22 degC"]}))
    figures = report(case, {"ambient": "35 degC"}, samples=8, jobs=1).figures
    assert figures["verdict"] == "too close to call"
    assert any("ambient is 35 degC" in each for each in figures["warnings"])


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")
def test_chromium_shows_and_prints_the_report(folder, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    command = [BROWSER, *flags.split(), "--disable-component-update", "--disable-sync"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    command += ["--dump-dom", f"--print-to-pdf={tmp_path / 'report.pdf'}", (folder / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    assert html.unescape(re.search("<title>(.*)</title>", shown)[1]) == f"{MARKUP}: thermal report"
    assert '<strong id="verdict">Pass</strong>' in shown
    printed = (tmp_path / "report.pdf").read_bytes()
    assert 2 <= len(re.findall(rb"/Type /Page\b", printed)) <= 6
    # A picture that did not load would leave only a small icon.
    assert len(re.findall(rb"/Subtype /Image\s+/Width \d{4}", printed)) >= 4
