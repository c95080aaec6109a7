"""What an install must contain, and how it is imported."""

import importlib
import sys

import pytest

import somatherm


@pytest.mark.parametrize("name", ["", ".fem", ".geometries", ".studies"])
def test_every_public_name_loads(name):
    package = importlib.import_module(f"somatherm{name}")
    assert package.__all__
    assert all(getattr(package, public) is not None for public in package.__all__)


def test_the_users_own_folders_are_not_hidden(spawn, tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/power.py").write_text("print('mine')")
    assert spawn("-c", "import studies.power", program=[sys.executable]).out == "mine\n"


def test_importing_it_loads_no_solver(spawn):
    script = "import sys, somatherm; print(somatherm.__version__, 'numpy' in sys.modules)"
    assert spawn("-c", script, program=[sys.executable]).out == f"{somatherm.__version__} False\n"


@pytest.mark.parametrize("module", ["somatherm", "somatherm.studies.cli"])
def test_the_users_own_modules_do_not_get_in_the_way(spawn, tmp_path, module):
    for name in ("studies", "fem", "geometries"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('mine')")
    (tmp_path / "somatherm").mkdir()
    done = spawn("study", program=[sys.executable, "-m", module])
    assert done.status == 0 and "casing_height" in done.out and " cli " not in done.out
