"""The command line, as a user meets it."""

import json
import sys
import xml.etree.ElementTree as ET

import meshio
import numpy as np
import pytest
import pyvista
from cases import SLAB_RESISTANCE, slab, write_case

from somatherm import load_case
from somatherm.inputs.tables.table import read_table


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_run_prints_the_summary_and_writes_the_whole_quadratic_body(cli, tmp_path):
    done = cli("run", "transducer")
    folder = tmp_path / "results" / "transducer"
    result = json.loads((folder / "result.json").read_text())
    assert done.status == 0
    assert f"Peak {result['max_degC']:.2f} °C in lf_ceramic_2" in done.out
    assert {path.name for path in folder.iterdir()} == {
        "result.json",
        "fields.vtu",
        "temperature.png",
        "case.resolved.toml",
    }
    assert result["warnings"] == []
    grid = pyvista.read(folder / "fields.vtu")
    assert set(grid.celltypes) == {pyvista.CellType.TRIQUADRATIC_HEXAHEDRON}
    assert grid["temperature_degC"].max() == pytest.approx(result["max_degC"], abs=1e-3)  # Between nodes.
    assert grid.bounds[:4] == pytest.approx((-0.026, 0.026, -0.08, 0.08))
    volumes = np.bincount(grid["region"], grid.compute_cell_sizes()["Volume"])
    assert volumes == pytest.approx([region["volume_m3"] for region in result["regions"].values()], rel=1e-4)
    # All heat leaves the stack through the paste, outwards on both sides.
    paste = grid.extract_cells(grid["region"] == result["regions"]["paste"]["id"]).compute_cell_sizes()
    outward = paste["heat_flux_W_m2"][:, 0] * np.sign(paste.cell_centers().points[:, 0])
    assert outward @ paste["Volume"] / 1e-4 == pytest.approx(8.33, rel=0.01)


def test_json_is_alone_on_standard_output_and_check_sets_the_status(cli, tmp_path):
    case = write_case(tmp_path, slab())
    assert cli("run", case, "--json", "--check").json["limits"]["hot"]["passed"]
    assert cli("run", case, "--json", "--set", "power=3W").json["max_degC"] == pytest.approx(
        20 + 3 * SLAB_RESISTANCE
    )
    assert cli("run", case, "--check", "--set", "power=3W").status == 3


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--set", "power=3"], 2),
        (["--set", "h=0W/m^2K"], 2),
        (["--set", "power"], 2),
        (["--set", "power=-100W"], 1),
    ],
)
def test_a_failure_gives_one_message_and_leaves_earlier_results(cli, tmp_path, arguments, status):
    case = write_case(tmp_path, slab())
    cli("run", case, "--out", "out")
    before = contents(tmp_path / "out")
    done = cli("run", case, "--out", "out", *arguments)
    assert (done.status, done.out) == (status, "")
    assert done.err.startswith("error: ") and done.err.count("\n") == 1
    assert contents(tmp_path / "out") == before


def test_a_full_disk_leaves_earlier_results(cli, tmp_path, monkeypatch):
    case = write_case(tmp_path, slab())
    cli("run", case, "--out", "out")
    before = contents(tmp_path / "out")

    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("somatherm.reporting.run_files.write_profiles", full)
    done = cli("run", case, "--out", "out", "--set", "power=2W")
    assert done.status == 1 and "No space left" in done.err
    assert contents(tmp_path / "out") == before


def test_a_run_in_time_writes_frames_and_histories_and_replaces_a_steady_run(cli, tmp_path):
    name = "=SUM($A$1) [bold]"
    case = write_case(tmp_path, slab(title=r"$\bad{x}$ {power}", probes={name: ["0 mm", "0 mm"]}))
    cli("run", case, "--out", "out")
    done = cli("run", case, "--out", "out", "--set", "time.end=100s", "--set", "time.frames=4")
    assert name in done.out and r"$\bad{x}$ {power}" in done.out
    assert not (tmp_path / "out" / "fields.vtu").exists()
    frames = ET.parse(tmp_path / "out" / "fields.pvd").findall(".//DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [0, 25, 50, 75, 100]
    last = meshio.read(tmp_path / "out" / frames[-1].get("file"))
    assert {"temperature_degC", "peak_degC", "cem43_min", "damage"} <= set(last.point_data)
    history = read_table(tmp_path / "out" / "probes.csv")
    assert history.names[2].startswith("'=")
    assert float(history.columns[1].cells[-1]) == pytest.approx(last.point_data["temperature_degC"].max())


def test_the_resolved_case_runs_again_from_its_folder(cli, tmp_path):
    (tmp_path / "k.csv").write_text("T [degC],k [W/mK]\n0,1\n100,2\n")
    document = slab(
        regions={"body": {"material": "epoxy", "power": "{power}", "conductivity": {"table": "k.csv"}}}
    )
    first = cli("run", write_case(tmp_path, document), "--set", "power=2W", "--out", "a/b", "--json").json
    assert cli("run", "a/b/case.resolved.toml", "--json").json["max_degC"] == first["max_degC"]


def test_init_copies_a_case_and_never_overwrites(cli, tmp_path):
    assert "wearable-mattress" in cli("init").out
    assert cli("init", "torso").status == 0
    assert load_case(tmp_path / "torso.toml").spec == load_case("torso").spec
    (tmp_path / "torso.toml").write_text("mine")
    assert cli("init", "torso").status == 2
    assert (tmp_path / "torso.toml").read_text() == "mine"


def test_a_study_writes_its_table_and_plot(cli, tmp_path):
    assert "casing_height" in cli("study").out
    assert cli("study", "power", "--out", "study").status == 0
    assert len(read_table(tmp_path / "study" / "power.csv").column("power").cells) == 42
    assert (tmp_path / "study" / "power.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["run", "wearable", "--set", "ambient=3"], ["budget", "torso", "--for", "metabolism"]],
)
def test_help_and_input_errors_do_not_load_dolfinx(spawn, arguments):
    done = spawn(*arguments, program=[sys.executable, "-X", "importtime", "-m", "somatherm"])
    assert done.status in (0, 2) and "typer" in done.err
    assert "dolfinx" not in done.err and "Traceback" not in done.err


@pytest.mark.parametrize("arguments", [["transducer"], ["wearable"], ["implant", "--set", "mesh.degree=1"]])
def test_one_and_two_ranks_agree(cli, spawn, tmp_path, arguments):
    one = cli("run", *arguments, "--json", "--no-picture", "--out", 1).json
    two = spawn(
        "run", *arguments, "--json", "--out", 2, *["--no-picture"] * (arguments != ["transducer"]), ranks=2
    ).json
    assert two["provenance"]["ranks"] == 2
    for kind in ("regions", "surfaces", "probes"):
        for name, entry in one[kind].items():
            assert two[kind][name] == pytest.approx(entry, abs=1e-6)
    fields = [meshio.read(max((tmp_path / str(ranks)).rglob("*.vtu"))) for ranks in (1, 2)]
    by_cell = [each.point_data["temperature_degC"][each.cells[0].data] for each in fields]
    assert np.abs(by_cell[0] - by_cell[1]).max() < 1e-6


def test_an_error_on_two_ranks_is_said_once_and_hangs_neither(spawn):
    done = spawn("run", "transducer", "--set", "paste_thickness=5mm", ranks=2)
    assert done.status == 2 and done.err.count("leaves no wall") == 1


@pytest.mark.parametrize("arguments", [["--power", "5W", "--box", "100x60x20mm"], ["wearable"]])
def test_the_screen_works_without_starting_mpi(spawn, arguments):
    assert spawn("screen", *arguments, "--json").json["zone"] in (1, 2, 3, 4)


def test_every_rank_may_save_a_result(spawn, tmp_path):
    script = f"import somatherm; somatherm.run({str(write_case(tmp_path, slab()))!r}).save('out')"
    assert spawn("-c", script, ranks=2, program=[sys.executable]).status == 0
    assert (tmp_path / "out/result.json").is_file()
