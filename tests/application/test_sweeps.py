"""Sweeps: their tables, and what they survive."""

import csv
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from cases import SLAB_RESISTANCE, slab, write_case
from conftest import COMMAND

from somatherm import Case, InputError, RunError, load_sweep, run, sweep
from somatherm.analysis.sweeps.batches import make_batches
from somatherm.analysis.sweeps.plan import plan_points
from somatherm.analysis.sweeps.shared_solves import SharedSolves
from somatherm.analysis.sweeps.store import open_store
from somatherm.analysis.sweeps.worker import _kept, run_batch
from somatherm.fem import HeatSolver

RADIATING = {"room": {"on": "face", "kind": "radiation", "emissivity": 0.9, "ambient": "{ambient}"}}
LONG = [
    "--vary",
    "thickness=5mm:20mm:3",
    "--vary",
    "power=0W:3W:9",
    "--vary",
    "materials.stuff.conductivity=1W/mK:3W/mK:8",
]


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def finished(folder):
    return list((folder / "points").glob("*.json"))


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture(scope="module")
def long_sweep(tmp_path_factory):
    """The case, and the table of an uninterrupted sweep by two workers that start on an empty form cache."""
    folder = tmp_path_factory.mktemp("long")
    case = write_case(folder, slab(boundaries=slab()["boundaries"] | RADIATING))
    env = os.environ | {"SOMATHERM_CACHE": str(folder / "cache")}
    subprocess.run(
        [*COMMAND, "sweep", case, *LONG, "--jobs", "2", "--out", folder / "out"], check=True, env=env
    )
    return case, (folder / "out" / "results.csv").read_text()


def start(case, out):
    """A sweep by one worker, some way in."""
    command = [*COMMAND, "sweep", case, *LONG, "--jobs", "1", "--out", out]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_for(lambda: len(finished(out)) >= 20)
    return process


def test_the_table_has_the_promised_columns_and_the_exact_values(cli, tmp_path):
    case = write_case(tmp_path, slab())
    done = cli(
        "sweep",
        case,
        "--vary",
        "power=500mW:2W:4",
        "--vary",
        "ambient=20degC,303.15K",
        "--out",
        "out",
        "--fields",
    )
    table = rows(tmp_path / "out")
    assert done.status == 0 and list(table[0])[:3] == ["power [mW]", "ambient [degC]", "status"]
    assert len(table) == 8 and {row["method"] for row in table} == {"reduced"}
    for row in table:
        exact = float(row["ambient [degC]"]) + SLAB_RESISTANCE * float(row["power [mW]"]) / 1000
        assert float(row["regions.body.max_degC"]) == pytest.approx(exact, abs=1e-4)
        assert row["limits.hot.passed"] == str(float(row["limits.hot.margin"]) > -1e-9).lower()
    assert (tmp_path / "out" / "results.png").exists() and (
        tmp_path / "out" / "fields/0008/fields.vtu"
    ).exists()
    assert load_sweep(tmp_path / "out")["max_degC"] == pytest.approx(
        [float(row["max_degC"]) for row in table]
    )


def test_tables_of_points_and_seeded_samples(tmp_path):
    (tmp_path / "points.csv").write_text("Runs\npower [W];regions.body.material\n1,5;stuff\n2;copper\n")
    planned = plan_points({"h": "5W/m^2K:50W/m^2K:log"}, tmp_path / "points.csv", 8, seed=3)
    assert (
        len(planned) == 16
        and planned[0]["power"] == "1.5 W"
        and planned[-1]["regions.body.material"] == "copper"
    )
    assert planned == plan_points({"h": "5W/m^2K:50W/m^2K:log"}, tmp_path / "points.csv", 8, seed=3)
    assert sum(float(point["h"].split()[0]) < 250**0.5 for point in planned) == 8


def test_natural_convection_and_radiation_stay_on_the_fast_path():
    table = sweep(
        "transducer",
        {"power": "1W:12W", "ambient": "10degC:35degC", "emissivity": "0.1:1"},
        samples=32,
        jobs=1,
    )
    assert (table["method"] == "reduced").all()
    for index in (5, 17):
        assert table["max_degC"][index] == pytest.approx(
            run("transducer", table.points[index])["max_degC"], abs=0.01
        )


def test_failed_points_are_recorded_and_the_rest_go_on(cli, tmp_path):
    done = cli(
        "sweep",
        write_case(tmp_path, slab()),
        "--vary",
        "power=1W,-100W",
        "--vary",
        "h=-1W/m^2K,10W/m^2K",
        "--out",
        "out",
    )
    table = rows(tmp_path / "out")
    assert done.status == 1
    assert [row["status"] for row in table] == ["failed", "ok", "failed", "failed"]
    assert "must not be negative" in table[0]["reason"] and "absolute zero" in table[3]["reason"]


@pytest.mark.parametrize(
    "vary", ["powr=1W,2W", "power=1,2", "power=1,2W", "power=1W:2W", "regions.bodi.power=1W,2W"]
)
def test_a_mistake_in_every_point_is_bad_input(cli, tmp_path, vary):
    assert cli("sweep", write_case(tmp_path, slab()), "--vary", vary, "--out", "out").status == 2
    assert not (tmp_path / "out" / "sweep.json").exists()


def test_another_sweeps_folder_is_never_touched(tmp_path):
    (tmp_path / "k.csv").write_text("T [degC],k [W/mK]\n0,1\n100,2\n")
    document = slab(materials={"stuff": {"conductivity": {"table": "k.csv"}}})
    case, vary, out = write_case(tmp_path, document), {"power": "1W,2W"}, tmp_path / "out"
    assert set(sweep(case, vary, out=out)["method"]) == {"full"}
    before = {path: path.stat().st_mtime_ns for path in finished(out)}
    sweep(case, vary, out=out)
    with pytest.raises(InputError, match="its points differ"):
        sweep(case, {"power": "1W,3W"}, out=out)
    with pytest.raises(InputError, match="its case or input files differ"):
        sweep(case, vary, {"ambient": "25 degC"}, out=out)
    (tmp_path / "k.csv").write_text("T [degC],k [W/mK]\n0,1\n100,2.5\n")
    with pytest.raises(InputError, match="its case or input files differ"):
        sweep(case, vary, out=out)
    assert {path: path.stat().st_mtime_ns for path in finished(out)} == before


def test_another_versions_points_are_kept_but_not_reused(tmp_path):
    case, out = Case(slab()), tmp_path / "out"
    store = open_store(out, case, [{"power": "1 W"}])
    manifest = json.loads((out / "sweep.json").read_text())
    store.put("sweep.json", json.dumps(manifest | {"solver": "older"}))
    store.put("results.csv", "the older table")
    assert sweep(case, {"power": ["1 W"]}, out=out)["max_degC"] == pytest.approx([20 + SLAB_RESISTANCE])
    assert (out / "results.older.csv").read_text() == "the older table"


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_sweep_resumes_to_the_same_table(long_sweep, spawn, tmp_path, how, status):
    case, uninterrupted = long_sweep
    process = start(case, tmp_path / "out")
    workers = psutil.Process(process.pid).children()
    process.send_signal(how)
    assert process.wait() == status
    wait_for(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers))
    kept = {path: path.stat().st_mtime_ns for path in finished(tmp_path / "out")}
    assert len(kept) < 216
    assert spawn("sweep", case, *LONG, "--out", "out").status == 0
    assert (tmp_path / "out" / "results.csv").read_text() == uninterrupted
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())


def test_a_killed_worker_costs_one_point_until_the_sweep_is_resumed(long_sweep, spawn, tmp_path):
    case, uninterrupted = long_sweep
    out = tmp_path / "out"
    process = start(case, out)
    worker = max(psutil.Process(process.pid).children(), key=lambda child: child.memory_info().rss)

    def stopped_inside_a_point():
        worker.resume()
        time.sleep(0.003)
        worker.suspend()
        wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
        begun = [
            word
            for path in (out / "running").iterdir()
            for word in path.read_text().split()
            if word.isdecimal()
        ]
        return len(begun) > len(finished(out))

    wait_for(stopped_inside_a_point)
    worker.kill()
    assert process.wait() == 1
    assert ["worker died" in row["reason"] for row in rows(out) if row["status"] != "ok"] == [True]
    assert spawn("sweep", case, *LONG, "--out", "out").status == 0
    assert (out / "results.csv").read_text() == uninterrupted


def test_a_full_disk_loses_no_finished_point(tmp_path, monkeypatch):
    case, points = Case(slab()), [{"power": f"{watts} W"} for watts in range(5)]
    (batch,) = make_batches(case, open_store(tmp_path, case, points), points, range(5), 1, fields=False)
    write = Path.write_text

    def fill_up(path, text, **options):
        if len(finished(tmp_path)) < 3:
            return write(path, text, **options)
        write(path, text[:10], **options)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fill_up)
    with pytest.raises(RunError, match=r"No space left.*resume"):
        run_batch(batch)
    assert load_sweep(tmp_path)["status"].tolist() == ["ok"] * 3 + ["pending"] * 2
    assert len(list((tmp_path / "points").iterdir())) == 3


@pytest.fixture
def solved_here(tmp_path, monkeypatch):
    """Runs the batches of a sweep on one mesh in turn. Gives the table, and the full solves of each batch."""
    case, solves, solve = Case(slab(boundaries=slab()["boundaries"] | RADIATING)), [], HeatSolver.solve

    def counted(*arguments):
        solves[-1] += 1
        return solve(*arguments)

    def solved(out, vary, workers, kept=None):
        points = plan_points({"regions.body.perfusion": "0.0001/s:0.1/s:10:log"} | vary, None, None, 0)
        store = open_store(tmp_path / out, case, points)
        solves.clear()
        for batch in make_batches(case, store, points, range(len(points)), workers, False, kept):
            solves.append(0)
            run_batch(batch)
        return load_sweep(tmp_path / out).complete().to_csv(), list(solves)

    monkeypatch.setattr(HeatSolver, "solve", counted)
    yield solved
    _kept.clear()


def test_a_second_worker_repeats_only_the_first_solve_and_gets_the_same_bits(solved_here):
    table, (alone,) = solved_here("one", {"power": "0W:3W:5"}, 1)
    assert alone > 1 and solved_here("two", {"power": "0W:3W:5"}, 2) == (table, [alone, 1])


def test_a_worker_that_joins_a_series_late_gets_the_same_bits_as_one_that_kept_its_basis(solved_here):
    kept = {}
    solved_here("first", {}, 1, kept)
    table, (with_basis,) = solved_here("second", {"ambient": "0degC,40degC"}, 1, dict(kept))
    _kept.clear()
    again, (without,) = solved_here("again", {"ambient": "0degC,40degC"}, 1, dict(kept))
    assert again == table and with_basis < without


def test_a_shared_solve_is_made_again_if_its_worker_died_or_the_folder_fails(tmp_path):
    with pytest.raises(ZeroDivisionError):
        SharedSolves(tmp_path)([lambda: np.ones(1), lambda: 1 / 0])
    assert SharedSolves(tmp_path)([lambda: np.zeros(1), lambda: np.full(1, 2.0)]) == [1, 2]
    assert SharedSolves(tmp_path / "no" / "folder")([lambda: np.ones(1)]) == [1]


def test_a_dask_scheduler_with_two_workers_gives_the_same_table(long_sweep, spawn, tmp_path):
    from distributed import LocalCluster

    case, uninterrupted = long_sweep
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    with LocalCluster(n_workers=2, threads_per_worker=2, processes=True, **options) as cluster:
        done = spawn("sweep", case, *LONG, "--scheduler", cluster.scheduler_address, "--out", "out")
    assert done.status == 0, done.err
    assert (tmp_path / "out" / "results.csv").read_text() == uninterrupted


def test_a_batch_system_needs_its_site_file(cli, tmp_path):
    done = cli(
        "sweep", write_case(tmp_path, slab()), "--vary", "power=1W,2W", "--scheduler", "slurm", "--out", "out"
    )
    assert done.status == 2 and "--site" in done.err


SBATCH = """#!/bin/bash
# Runs the job in a process group of its own. The first job reaches its time limit when the first point is done.
cp "$1" "job-$$.sh"
setsid bash "job-$$.sh" >"job-$$.log" 2>&1 </dev/null &
job=$!
echo "$job" >>jobs
if [ "$(wc -l <jobs)" = 1 ]; then
  (until [ -n "$(ls out/points)" ] || ! kill -0 "$job"; do sleep 0.02; done; kill -KILL -- "-$job") >/dev/null 2>&1 &
fi
echo "Submitted batch job $job"
"""


def test_a_job_with_two_cores_is_replaced_at_its_time_limit(long_sweep, spawn, tmp_path):
    for name, script in (("sbatch", SBATCH), ("scancel", '#!/bin/bash\nkill -KILL -- "-$1"\n')):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    loopback = 'scheduler_options = { host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }'
    workers = 'worker_extra_args = ["--host", "127.0.0.1", "--no-dashboard"]'
    (tmp_path / "site.toml").write_text(f'cores = 2\nmemory = "4 GB"\n{loopback}\n{workers}\n')
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1s"}
    case, uninterrupted = long_sweep
    done = spawn("sweep", case, *LONG, "--scheduler", "slurm", "--site", "site.toml", "--out", "out", env=env)
    assert done.status == 0, done.err
    assert len((tmp_path / "jobs").read_text().split()) == 2
    assert (tmp_path / "out" / "results.csv").read_text() == uninterrupted


def test_a_refused_job_is_an_error_and_not_an_endless_wait(spawn, tmp_path):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho 'no such partition' >&2\nexit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    loopback = 'scheduler_options = { host = "127.0.0.1", dashboard_address = "127.0.0.1:0" }'
    (tmp_path / "site.toml").write_text(f'cores = 1\nmemory = "1 GB"\n{loopback}\n')
    arguments = "--vary", "power=1W,2W", "--scheduler", "slurm", "--site", "site.toml"
    done = spawn(
        "sweep", write_case(tmp_path, slab()), *arguments, env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    )
    assert (done.status, done.err) == (1, "error: slurm did not take the job: no such partition\n")
