from .analysis.budget import Budget, budget
from .analysis.convergence.refining import refine
from .analysis.fitting.calibration import Calibration, fit
from .analysis.sweeps.runner import sweep
from .analysis.sweeps.table import Sweep, load_sweep
from .case.case import Case, load_case
from .errors import InputError, RunError
from .provenance import __version__
from .reporting.charts import chart
from .reporting.report.report import Report, report
from .reporting.study_files import save_study
from .simulation.fields import Fields
from .simulation.result import Result
from .simulation.simulator import Simulator, run

__all__ = [
    "Budget",
    "Calibration",
    "Case",
    "Fields",
    "InputError",
    "Report",
    "Result",
    "RunError",
    "Simulator",
    "Sweep",
    "__version__",
    "budget",
    "chart",
    "fit",
    "load_case",
    "load_sweep",
    "refine",
    "report",
    "run",
    "save_study",
    "sweep",
]
