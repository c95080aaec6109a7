"""The commands and the script in docs/own-device.md and docs/python.md do what the pages say."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

DOCS = Path(__file__).parents[2] / "docs"


def test_from_inspect_to_budget(cli, tmp_path):
    page, case = (
        (DOCS / "own-device.md").read_text("utf-8"),
        (DOCS / "examples/monitor.toml").read_text("utf-8"),
    )
    assert all(block in case for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    for name in ("monitor.step", "monitor.toml"):
        shutil.copy(DOCS / "examples" / name, tmp_path)
    commands = [shlex.split(line) for line in re.findall(r"^somatherm (.*)$", page, re.MULTILINE)]
    assert [command[0] for command in commands] == ["inspect", "run", "budget"]
    seen = cli(*commands[0], "--json").json
    solved, budget = (cli(*command, "--json").json for command in commands[1:])

    assert seen["regions"]["back"]["volume_m3"] == pytest.approx(np.pi * 16**2 * 0.8e-9, rel=1e-4)
    assert list(seen["regions"]) == ["back", "case", "board", "cell", "chip", "inner_air"]
    assert seen["warnings"] == solved["warnings"] == []
    assert (
        json.loads((tmp_path / "results/monitor/result.json").read_text("utf-8"))["energy_balance_error"]
        < 1e-6
    )
    # The page's figures are this program's own, so this only keeps the page true.
    assert float(re.search(r"reaches ([\d.]+) °C", page)[1]) == pytest.approx(
        solved["limits"]["skin"]["value"], abs=0.1
    )
    assert float(re.search(r"at most ([\d.]+) W", page)[1]) == pytest.approx(budget["value"], abs=0.01)


def test_the_python_example():
    script = DOCS / "examples/from_python.py"
    assert script.read_text("utf-8").split('"""')[2].strip() in (DOCS / "python.md").read_text("utf-8")
    made = runpy.run_path(str(script))
    sleeve = 0.2 / (2 * np.pi * 0.25 * 0.01)
    peak = 37 + sleeve * np.log(5) + 0.2 / (4 * np.pi * 15 * 0.01)
    assert made["result"]["max_degC"] == pytest.approx(peak, abs=0.002)
    assert made["error"] < 0.002
    assert made["line"]["temperature_degC"][2] == pytest.approx(37 + sleeve * np.log(5 / 2), abs=0.02)
