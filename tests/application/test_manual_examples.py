"""The examples in the README and in the getting-started and how-to pages work.

Each page is followed from top to bottom in an empty folder, so a new example is tested by being written:

- `sh`: each command runs, on a coarse mesh. One with the placeholder CASE only has its flags checked.
  `manual_clone.py`, `manual_containers.py` and `manual_clusters.py` stand in for the network, Docker and a cluster.
- `toml`: a case, or a fragment that is merged into the page's base case, is solved.
- `python`: the script runs. A `text` block directly after it is what it must print.
- A block after the words "Save this as `NAME`:" is written to that file, which a command must name.
"""

import csv
import json
import re
import shlex
import shutil
import subprocess
import tomllib
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from manual_clone import Clone
from manual_clusters import dask_scheduler, slurm
from manual_containers import Containers
from manual_pages import CASES, DOCS, EXAMPLES, FENCE, ROOT, TUTORIALS, find_command, flags_in, flags_of

import somatherm
from somatherm.analysis.sweeps import runner
from somatherm.analysis.sweeps.pool import Pool
from somatherm.analysis.sweeps.worker import run_batch
from somatherm.reporting import render

# The case that a page's TOML fragments are merged into.
BASE_CASES = {
    "own-device": EXAMPLES / "monitor.toml",
    "transducer": CASES / "transducer.toml",
    "body": CASES / "implant.toml",
    "flow": CASES / "catheter.toml",
    "controls": CASES / "implant-thermostat.toml",
    "report": CASES / "wearable.toml",
    "fit": CASES / "transducer-in-air.toml",
}

COARSE = {"mesh.degree": 1, "mesh.refinement": 0.5, "mesh.estimate": False, "mesh.adapt": False}
SET_COARSE = [word for key, value in COARSE.items() for word in ("--set", f"{key}={json.dumps(value)}")]
CHEAP = {
    "run": SET_COARSE,
    "budget": SET_COARSE,
    "fit": SET_COARSE,
    "compact": SET_COARSE,
    "sweep": SET_COARSE,
    "report": [*SET_COARSE, "--samples", "4", "--max-unknowns", "2000"],
}
# Pages that need other settings: the text quotes results, or the mesh comes from a file and cannot be coarsened.
CHEAP_ON_PAGE = {
    "own-device": {"budget": ["--set", "mesh.estimate=false"]},
    "label-images": {"run": ["--set", "mesh.degree=1", "--set", "mesh.estimate=false"]},
}

NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


@dataclass
class Block:
    language: str
    code: str
    save_as: str | None
    prints: str | None


def blocks(text):
    for found in FENCE.finditer(text):
        name = re.search(r"Save\s+this\s+as\s+`([^`]+)`:\s*$", text[: found.start()])
        output = re.match(r"\s*```text\n(.*?)```", text[found.end() :], re.DOTALL)
        yield Block(found[1], found[2], name and name[1], output and output[1])


def command_lines(code):
    return [line for line in code.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def expanded(line):
    """The words that the shell makes of a line."""
    return subprocess.check_output(["bash", "-c", rf"printf '%s\0' {line}"], text=True).split("\0")[:-1]


def files_here():
    """Also those behind a container's mounts, which are links."""
    return {folder / name for folder, _, names in Path().walk(follow_symlinks=True) for name in names}


def merged(case, fragment):
    """A fragment's `[table]` adds to the case's, and its `[table.name]` replaces the one of that name."""
    return case | {
        key: case.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in fragment.items()
    }


def check_answer(name, answer):
    """What a command's JSON must show, whatever the example."""
    match name:
        case "run":
            assert answer["energy_balance_error"] < 1e-3
            assert 20 < answer["max_degC"] < 200
        case "budget":
            assert answer["status"] == "found" and answer["value"] > 0
        case "report":
            assert answer["verdict"] and answer["limits"]
            assert not answer["uncertainty"]["failed"]
        case "fit":
            assert answer["estimates"] and answer["rms_residual_K"] < 0.5
            assert all(
                found["low"] < found["value"] < found["high"] for found in answer["estimates"].values()
            )
        case "compact":
            assert answer["is_within_wanted"] and answer["states"] <= 10
        case "inspect":
            assert len(answer["regions"]) > 1
        case "screen":
            assert answer["flux_W_m2"] == pytest.approx(answer["power_W"] / answer["area_m2"])
        case "three-omega model":
            assert np.all(np.diff(answer["models"]["fourier"]["in_phase_K"]) < 0)
        case "three-omega fit":
            assert answer["conductivity_W_mK"] == pytest.approx(1.35, rel=1e-3)
        case _:
            pytest.fail(f"say what the output of `somatherm {name}` must show")


def write_arm(path):
    """Concentric tissues along z in voxels of 2 mm, with an implant in the middle."""
    import nibabel

    x, y, z = np.meshgrid(*(2 * np.arange(count) + 1 for count in (20, 20, 50)), indexing="ij")
    radius = np.hypot(x - 20, y - 20)
    labels = np.select([radius > 20, radius > 16, radius > 12, x > 20], [0, 1, 2, 3], 5)
    labels[(radius < 5) & (abs(z - 50) < 6)] = 4
    placement = np.diag([2.0, 2.0, 2.0, 1.0])
    placement[:3, 3] = 1
    image = nibabel.Nifti1Image(labels.astype(np.uint8), placement)
    image.header.set_xyzt_units("mm")
    nibabel.save(image, path)


# Files that the examples expect the reader to have.
OWN_FILES = {
    "monitor.step": partial(shutil.copy, EXAMPLES / "monitor.step"),
    "monitor.toml": partial(shutil.copy, EXAMPLES / "monitor.toml"),
    "my-device.step": partial(shutil.copy, EXAMPLES / "sensor.step"),
    "big.toml": partial(shutil.copy, CASES / "transducer-section.toml"),
    "my-case.toml": partial(shutil.copy, CASES / "transducer-section.toml"),
    "log.csv": lambda path: path.write_text("time [s],power [W]\n0,2\n900,4\n1800,4\n", "utf-8"),
    "arm.nii.gz": write_arm,
}


class Reader:
    """Follows one page, and keeps the last answer of each command and the variables of its scripts."""

    def __init__(self, page, cli, spawn, capsys, clone):
        self.name, self.text = page.stem, page.read_text("utf-8")
        self.cli, self.spawn, self.capsys, self.clone = cli, spawn, capsys, clone
        self.containers = Containers(clone.folder, self.installed)
        self.blocks = list(blocks(self.text))
        self.lines = [
            line for block in self.blocks if block.language == "sh" for line in command_lines(block.code)
        ]
        self.answers, self.variables = {}, {}

    def follow(self):
        for name, write in OWN_FILES.items():
            if name in self.text:
                write(Path(name))
        for block in self.blocks:  # First, since a page may show a file just after the command that reads it.
            if block.save_as:
                assert self.uses(block.save_as), f"no command uses {block.save_as}"
                assert not Path(block.save_as).exists(), f"the page has two files called {block.save_as}"
                Path(block.save_as).write_text(block.code, "utf-8")
        for block in (each for each in self.blocks if not each.save_as):
            if block.language == "sh":
                for line in command_lines(block.code):
                    self.shell(line)
            elif block.language == "toml":
                self.case(block.code)
            elif block.language == "python":
                self.script(block)
            elif block.language == "c":  # It uses the compact model that the page has made.
                command = ["cc", "-std=c99", "-Wall", "-Werror", "-Ifirmware", "-fsyntax-only", "-xc", "-"]
                subprocess.run(command, input=block.code, text=True, check=True)
            else:
                assert block.language == "text", f"mark as sh, toml, python, c or text:\n{block.code}"

    def uses(self, name):
        return any(name in shlex.split(line, comments=True) for line in self.lines)

    def shell(self, line):
        match words := shlex.split(line, comments=True):
            case ["somatherm", *arguments] if "CASE" in arguments:
                assert flags_in(line) == flags_of(find_command(arguments)[0]), line
            case ["scripts/test"]:
                self.clone.run_tests(line)
            case ["scripts/setup", extra]:
                self.clone.set_up(line, extra)
            case ["python", "-m", "venv", folder]:
                self.clone.make_venv(line, Path(folder))
            case [pip, "install", *_] if Path(pip).name == "pip":
                self.clone.install(line, Path(pip).parent)
            case ["mkdir", *_, folder]:
                subprocess.run(["bash", "-c", line], check=True)
                assert Path(folder).is_dir()
            case ["docker", *_]:
                self.containers.docker(expanded(line)[1:])
            case ["apptainer", *_]:
                self.containers.apptainer(expanded(line)[1:])
            case _:
                self.installed(words)

    def installed(self, words):
        """The programs that come with somatherm are those of the tests' own environment."""
        if words[0].startswith("scripts/"):
            assert (ROOT / words[0]).is_file()
        match [Path(words[0]).name, *words[1:]]:
            case ["mpiexec", "-n", _, program, "run", case] if Path(program).name == "somatherm":
                figures = self.spawn("run", case, *SET_COARSE, "--json", "--no-picture", ranks=2).json
                check_answer("run", figures)
                assert figures["provenance"]["ranks"] == 2
            case ["somatherm", *arguments] if "--scheduler" in arguments:
                self.sweep_elsewhere(arguments)
            case ["somatherm", *arguments]:
                self.command(arguments)
            case _:
                pytest.fail(f"say how to run this: {shlex.join(words)}")

    def sweep_elsewhere(self, arguments):
        place = arguments.index("--scheduler") + 1
        is_address = ":" in arguments[place]
        with (
            dask_scheduler()
            if is_address
            else slurm(arguments[place], Path(arguments[arguments.index("--site") + 1])) as where
        ):
            # A finished sweep in the same folder would leave the cluster nothing to do.
            out = Path("on-dask" if is_address else "on-slurm")
            self.command([*arguments[:place], where, *arguments[place + 1 :], "--out", str(out)])
        runs = somatherm.load_sweep(out).complete()
        here = somatherm.run(arguments[1], COARSE | {"power": f"{runs['power'][-1]} W"})
        assert np.all(np.diff(runs["max_degC"]) > 0)
        assert runs["max_degC"][-1] == pytest.approx(here["max_degC"], abs=0.01)

    def command(self, arguments):
        command, rest = find_command(arguments)
        name = " ".join(arguments[: len(arguments) - len(rest)])
        if "--tolerance" not in arguments:
            arguments = [*arguments, *CHEAP_ON_PAGE.get(self.name, CHEAP).get(name, [])]
        if "--json" in flags_of(command):
            self.answers[name] = self.cli(*arguments, "--json").json
            return check_answer(name, self.answers[name])
        before = files_here()
        done = self.cli(*arguments)
        assert done.status == 0, done.err
        written = files_here() - before
        if name == "init":
            assert somatherm.load_case(*written).name == rest[0]
        else:
            check_tables_and_charts(written, len(rest) if name == "study" else 1)

    def case(self, code):
        fragment, base = tomllib.loads(code), BASE_CASES.get(self.name)
        assert base or "format" in fragment, "give this page an entry in BASE_CASES"
        original = {} if "format" in fragment else tomllib.loads(base.read_text("utf-8"))
        document = merged(original, fragment)
        if document == original and (self.uses(base.name) or self.uses(base.stem)):
            return  # An excerpt of a case that the page's own commands solve.
        assert not (original and self.uses(base.name)), f"this differs from {base.name}:\n{code}"
        Path("example.toml").write_text(tomli_w.dumps(document), "utf-8")
        self.command(["report" if "uncertainty" in fragment else "run", "example.toml"])

    def script(self, block):
        before = files_here()
        self.capsys.readouterr()
        exec(compile(block.code, f"{self.name}.md", "exec"), self.variables)
        printed = self.capsys.readouterr().out
        if block.prints:
            assert NUMBER.sub("#", printed) == NUMBER.sub("#", block.prints)
            found, quoted = ([*map(float, NUMBER.findall(text))] for text in (printed, block.prints))
            assert found == pytest.approx(quoted, abs=0.051)
        elif printed:
            assert NUMBER.search(printed) and not re.search(r"\b(nan|None)\b", printed)
        else:
            check_tables_and_charts(files_here() - before, 1)


def check_tables_and_charts(written, count):
    tables = [path for path in written if path.suffix == ".csv"]
    assert len(tables) == count
    for table in tables:
        rows = list(csv.DictReader(table.read_text("utf-8").splitlines()))
        assert len(rows) > 1 and all(row.get("status") != "failed" for row in rows)
        assert table.with_suffix(".png") in written


def check_install(_):
    """The containers' results have reached the reader's folder."""
    studies = {path.parent.name for path in Path("results").rglob("*.csv")}
    assert studies == {"paste_thickness", "casing_height", "power", "casing_finish"}
    assert Path("results/my-case/result.json").is_file()


def check_own_device(reader):
    seen, solved, budget = (reader.answers[name] for name in ("inspect", "run", "budget"))
    assert seen["regions"]["back"]["volume_m3"] == pytest.approx(np.pi * 16**2 * 0.8e-9, rel=1e-4)
    assert list(seen["regions"]) == ["back", "case", "board", "cell", "chip", "inner_air"]
    assert seen["warnings"] == solved["warnings"] == []
    assert json.loads(Path("results/monitor/result.json").read_text("utf-8"))["energy_balance_error"] < 1e-6
    # The page's figures are this program's own, so this only keeps the page true.
    skin, power = (
        float(re.search(rf"{words} ([\d.]+) ", reader.text)[1]) for words in ("reaches", "at most")
    )
    assert skin == pytest.approx(solved["limits"]["skin"]["value"], abs=0.1)
    assert power == pytest.approx(budget["value"], abs=0.01)
    assert budget["governing_limit"] == "cell"


def check_python(reader):
    assert (EXAMPLES / "from_python.py").read_text("utf-8").split('"""')[2].strip() in reader.text
    made = reader.variables
    sleeve = 0.2 / (2 * np.pi * 0.25 * 0.01)
    peak = 37 + sleeve * np.log(5) + 0.2 / (4 * np.pi * 15 * 0.01)
    assert made["result"]["max_degC"] == pytest.approx(peak, abs=0.002)
    assert made["error"] < 0.002
    assert made["line"]["temperature_degC"][2] == pytest.approx(37 + sleeve * np.log(5 / 2), abs=0.02)


def check_site_file(_):
    """As the page has it, and not cut down to this machine, the site file gives a Slurm job script."""
    from dask_jobqueue.slurm import SLURMJob

    site = tomllib.loads(Path("site.toml").read_text("utf-8"))
    assert site.pop("jobs") > 0
    assert f"--cpus-per-task={site['cores']}" in SLURMJob(**site).job_script()


FURTHER_CHECKS = {
    "install": check_install,
    "own-device": check_own_device,
    "python": check_python,
    "sweeps": check_site_file,
}


@pytest.fixture
def cheap_sweeps(monkeypatch):
    """Sweeps solve in this process, since a worker takes seconds to start. Those of scripts get a coarse mesh."""
    sweep = somatherm.sweep

    def solve_here(batch):
        done = Future()
        done.set_result(run_batch(batch))
        return done

    def cheap_sweep(case, vary=None, values=None, **options):
        return sweep(case, vary, COARSE | (values or {}), **options)

    monkeypatch.setattr(runner, "local_pool", lambda _: nullcontext(Pool(solve_here, 1, ChildProcessError)))
    monkeypatch.setattr(somatherm, "sweep", cheap_sweep)


@pytest.fixture
def cheap_3d_views(monkeypatch, tmp_path_factory):
    """The program that draws a 3D view takes seconds. This stand-in delivers a ready picture."""
    program, picture = tmp_path_factory.mktemp("render") / "copy_picture.py", DOCS / "images/transducer.png"
    program.write_text(
        f"import shutil, sys; shutil.copy({str(picture)!r}, sys.argv[1] + '/image.png')", "utf-8"
    )
    monkeypatch.setattr(render, "__file__", str(program))


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    return Clone(tmp_path_factory.mktemp("manual"))


@pytest.mark.usefixtures("cheap_sweeps", "cheap_3d_views", "mesh_cache")
@pytest.mark.parametrize("page", ["README.md", *TUTORIALS])
def test_the_examples_work(page, cli, spawn, capsys, clone):
    reader = Reader(ROOT / page, cli, spawn, capsys, clone)
    assert reader.blocks
    reader.follow()
    if check := FURTHER_CHECKS.get(reader.name):
        check(reader)
