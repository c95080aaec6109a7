"""The cache of compiled forms."""

import sys

# Uniform media compile no form, so the conductivity follows a table.
SOLVE = """
from shapes import bar, solve
from somatherm.fem import Curve, FixedTemperature, HeatProblem, Medium
ends = {"hot": FixedTemperature(("x0",), 400.0), "cold": FixedTemperature(("x1",), 300.0)}
problem = HeatProblem({"body": Medium(Curve((300.0, 400.0), (1.0, 2.0)))}, boundaries=ends)
print(solve(bar(0.1), problem)[1].regions["body"].mean)
"""


def test_a_killed_compile_does_not_block_the_next(spawn, tmp_path, pytestconfig):
    env = {"SOMATHERM_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(pytestconfig.rootpath / "tests")}
    first = spawn("-c", SOLVE, program=[sys.executable], env=env)
    markers = list((tmp_path / "cache").rglob("*.c.cached"))
    assert markers
    for marker in markers:
        marker.unlink()
    assert spawn("-c", SOLVE, program=[sys.executable], env=env).out == first.out != ""
