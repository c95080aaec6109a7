from .analysis.budget import Budget as Budget, budget as budget
from .analysis.compact.compact_model import CompactModel as CompactModel, compact as compact
from .analysis.convergence.refining import refine as refine
from .analysis.fitting.calibration import Calibration as Calibration, fit as fit
from .analysis.sweeps.runner import sweep as sweep
from .analysis.sweeps.table import Sweep as Sweep, load_sweep as load_sweep
from .case.case import Case as Case, load_case as load_case
from .errors import InputError as InputError, RunError as RunError
from .provenance import __version__ as __version__
from .reporting.charts import chart as chart
from .reporting.report.report import Report as Report, report as report
from .reporting.study_files import save_study as save_study
from .simulation.fields import Fields as Fields
from .simulation.result import Result as Result
from .simulation.simulator import Simulator as Simulator, run as run
