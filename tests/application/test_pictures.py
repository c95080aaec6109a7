"""A run's pictures come after its summary, and a script can do without them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista
from cases import slab, write_case

import somatherm
from somatherm.reporting import render, run_pictures

COMMANDS = [["run"], ["run", "--tolerance", "1 K"], ["budget", "--for", "power"]]


def pictures(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.png"))


@pytest.mark.parametrize("command", COMMANDS)
def test_the_summary_comes_before_the_picture(cli, tmp_path, monkeypatch, capsys, command):
    before = []

    def draw(*_):
        before.append(capsys.readouterr().out)
        return ["no ink"]

    monkeypatch.setattr(run_pictures, "draw_temperature", draw)
    done = cli(*command, write_case(tmp_path, slab()), "--out", "out")
    assert "41.00 °C" in before[0] and "41.00 °C" not in done.out
    assert (done.status, done.err) == (0, "warning: no ink\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_no_picture_of_an_earlier_run_stays(cli, tmp_path, command):
    case = write_case(tmp_path, slab())
    somatherm.run(case, out="out")
    assert pictures(tmp_path) == ["out/temperature.png"]
    done = cli(*command, case, "--out", "out", "--no-picture")
    assert (done.status, done.err, pictures(tmp_path)) == (0, "", [])
    files = json.loads((tmp_path / "out/result.json").read_text())["files"]
    assert "fields.vtu" in files and "temperature.png" not in [*files, *done.out.replace(",", " ").split()]


def test_the_charts_go_too_and_their_tables_stay(tmp_path):
    line = {"start": ["0 mm", "5 mm"], "end": ["10 mm", "5 mm"]}
    result = somatherm.run(somatherm.Case(slab(time={"end": "10 s"}, lines={"down": line})))
    drawn = result.save(tmp_path)
    assert pictures(tmp_path) == ["lines/down.png", "probes.png", "temperature.png"]
    assert result.save(tmp_path, picture=False) == [path for path in drawn if path.suffix != ".png"]
    assert pictures(tmp_path) == []


def test_a_picture_that_the_user_has_changed_is_kept_and_named(cli, tmp_path):
    case = write_case(tmp_path, slab())
    somatherm.run(case, out="out")
    (tmp_path / "out/temperature.png").write_text("with my notes")
    (warning,) = cli("run", case, "--out", "out", "--no-picture", "--json").json["warnings"]
    assert "temperature.png in this folder does not show this run" in warning
    assert (tmp_path / "out/temperature.png").read_text() == "with my notes"


def test_a_closed_pipe_costs_no_file_and_no_picture_loads_no_drawing_library(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-X", "importtime", "-m", "somatherm", "run", write_case(tmp_path, slab())]
    with os.fdopen(writing) as closed:
        done = subprocess.run(
            [*command, "--out", tmp_path / "out", "--no-picture"],
            stdout=closed,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert json.loads((tmp_path / "out/result.json").read_text())["limits"]["hot"]["passed"]
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "dolfinx" in loaded and not loaded & {"matplotlib", "pyvista", "vtkmodules"}


def test_the_3d_view_colours_by_the_field_with_z_upwards():
    """A ball has no edges to draw."""
    ball = pyvista.Sphere()
    ball["height"] = 20 + ball.points[:, 2]
    with render.rendering(ball, [1, 0, 0], "height", [19, 21], [[0, 0, 1, 1], [1, 0, 0, 1]]) as rendered:
        image = rendered()
    column = image[:, image.shape[1] // 2, :3].argmax(axis=1)
    shares = np.linspace(0, 1, len(column))
    assert set(column[(shares > 0.05) & (shares < 0.45)]) == {0}
    assert set(column[(shares > 0.55) & (shares < 0.95)]) == {2}
