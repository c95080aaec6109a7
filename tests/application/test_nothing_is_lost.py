"""A command replaces or removes only what it wrote itself."""

import json

import pytest
from cases import slab, write_case

from somatherm import Simulator

IN_TIME = {"time": {"end": "1 s", "frames": 1}}
SCREEN = ["screen", "--power", "5W", "--box", "100x60x20mm"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["run", "case.toml"], "probes.csv"),
        (["run", "case.toml"], "frames/fields_0001.vtu"),
        (["run", "case.toml"], "result.json"),
        (["run", "case.toml", "--tolerance", "1 K"], "temperature.png"),
        (["budget", "case.toml", "--for", "power"], "budget.json"),
        (["report", "case.toml"], "report.html"),
        (["sweep", "case.toml", "--vary", "power=1W,2W"], "results.png"),
        (["inspect", "case.toml"], "geometry.png"),
        (["study", "power"], "power.csv"),
        (SCREEN, "screen.json"),
    ],
)
def test_a_file_in_the_way_is_refused_before_the_solve(cli, tmp_path, monkeypatch, command, name):
    write_case(tmp_path, slab(**IN_TIME))
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"files": ["case.toml"]}')
    monkeypatch.delattr(Simulator, "solve")
    before, done = contents(tmp_path), cli(*command, "--out", ".")
    assert done.status == 2 and name in done.err.replace("\n", "")
    assert contents(tmp_path) == before


def test_an_earlier_result_that_the_case_reads_is_kept(cli, tmp_path):
    assert cli("run", write_case(tmp_path, slab(**IN_TIME)), "--out", ".").status == 0
    room = {"on": "face", "kind": "temperature", "temperature": {"table": "probes.csv"}}
    before = (tmp_path / "probes.csv").read_bytes()
    done = cli("run", write_case(tmp_path, slab(**IN_TIME, boundaries={"room": room})), "--out", ".")
    assert done.status == 2 and "is read here" in done.err
    assert (tmp_path / "probes.csv").read_bytes() == before


def test_only_unchanged_files_of_the_earlier_run_are_removed(cli, tmp_path):
    assert cli("run", write_case(tmp_path, slab(**IN_TIME)), "--out", ".").status == 0
    (tmp_path / "probes.csv").write_text("my notes")
    figures = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(figures | {"files": [*figures["files"], "case.toml"]}))
    assert cli("run", "case.toml", "--out", ".").status == 2
    assert cli("run", write_case(tmp_path, slab()), "--out", ".").status == 0
    assert (tmp_path / "probes.csv").read_text() == "my notes" and (tmp_path / "case.toml").exists()
    assert not (tmp_path / "probes.png").exists() and not (tmp_path / "fields.pvd").exists()


def test_a_command_replaces_its_own_files(cli, tmp_path):
    assert [cli(*SCREEN, "--out", ".").status for _ in range(2)] == [0, 0]
    figures = json.loads((tmp_path / "screen.json").read_text())
    del figures["file_digests"]  # As format 1 wrote it.
    (tmp_path / "screen.json").write_text(json.dumps(figures))
    assert cli(*SCREEN, "--out", ".").status == 0


@pytest.mark.parametrize("name", ["results.csv", "results.png", "fields/0001/fields.vtu"])
def test_a_sweep_resumes_over_its_own_files_only(cli, tmp_path, name):
    command = ["sweep", write_case(tmp_path, slab()), "--vary", "power=1W,2W", "--jobs", "1", "--out", "out"]
    assert cli(*command).status == 0
    (path := tmp_path / "out" / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("my notes")
    done = cli(*command, "--fields")
    assert done.status == 2 and name in done.err.replace("\n", "") and path.read_text() == "my notes"
    if name.endswith(".vtu"):
        path.unlink()
        assert [cli(*command, "--fields").status for _ in range(2)] == [0, 0]


def test_a_saved_case_is_kept_when_its_own_run_changes_it(cli, tmp_path):
    assert cli("run", write_case(tmp_path, slab()), "--out", "out").status == 0
    before = (tmp_path / "out/case.resolved.toml").read_text()
    assert cli("run", "out/case.resolved.toml", "--set", "regions.body.power=2W", "--out", "out").status == 0
    assert (tmp_path / "out/case.earlier.toml").read_text() == before
