"""Real results have the keys that their types declare, and no others."""

import json

import pytest
from cases import slab
from pydantic import TypeAdapter, ValidationError

import somatherm
from somatherm import Case
from somatherm.analysis.budget import BudgetFigures
from somatherm.analysis.fitting.fit_types import FitFigures
from somatherm.analysis.sweeps.store import Manifest, Record
from somatherm.reporting.report.report_types import ReportFigures
from somatherm.simulation.result_types import RunFigures
from somatherm.storage import json_text

PROBES = {"middle": ["5 mm", "5 mm"]}


def check(kind, text):
    return TypeAdapter(kind).validate_json(text, strict=True, extra="forbid")


def test_a_saved_steady_run(tmp_path):
    somatherm.run(Case(slab(probes=PROBES, exposure={"duration": "1 min"})), out=tmp_path)
    figures = check(RunFigures, (tmp_path / "result.json").read_text())
    figures["limits"]["hot"]["undeclared"] = 1
    with pytest.raises(ValidationError, match="undeclared"):
        check(RunFigures, json.dumps(figures))


def test_a_run_in_time():
    result = somatherm.run(Case(slab(probes=PROBES, time={"end": "10 s"})))
    assert "heads_for" in check(RunFigures, json_text(result.figures))["limits"]["hot"]


@pytest.mark.parametrize(
    ("case", "values", "key"),
    [
        ("catheter-bench", {"lines.axis": {"start": ["0 mm", "1 mm"], "end": ["0 mm", "5 mm"]}}, "flow"),
        ("transducer-on-tissue", {}, "body"),
    ],
)
def test_runs_with_flow_lines_and_tissue(case, values, key):
    result = somatherm.run(case, {"mesh.refinement": 0.5, "mesh.estimate": False, **values})
    assert key in check(RunFigures, json_text(result.figures))


def test_a_run_with_error_bars():
    result = somatherm.refine(Case(slab()), tolerance="0.1 K")
    assert check(RunFigures, json_text(result.figures))["numerical_error"]["met"]


def test_a_budget():
    check(BudgetFigures, json_text(somatherm.budget(Case(slab()), "power").figures))


def test_a_sweep_with_a_failed_point(tmp_path):
    somatherm.sweep(Case(slab()), {"thickness": ["10 mm", "-1 mm"]}, jobs=1, out=tmp_path)
    check(Manifest, (tmp_path / "sweep.json").read_text())
    records = [check(Record, path.read_text()) for path in tmp_path.glob("points/*.json")]
    assert {record["status"] for record in records} == {"ok", "failed"}


def test_a_report():
    report = somatherm.report(Case(slab(uncertainty={"ambient": ["19 degC", "21 degC"]})), samples=8, jobs=1)
    assert check(ReportFigures, json_text(report.figures))["budget"]["for_95_percent"]


def test_a_saved_fit(tmp_path):
    (tmp_path / "readings.csv").write_text("power [W],middle [degC]\n1,30.3\n2,40.8\n3,51.1\n")
    somatherm.fit(Case(slab(probes=PROBES)), tmp_path / "readings.csv", ["h"], out=tmp_path / "fit")
    check(FitFigures, (tmp_path / "fit" / "fit.json").read_text())
