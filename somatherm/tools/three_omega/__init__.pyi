from .arguments import (
    calibration as calibration,
    frequencies as frequencies,
    heater as heater,
    model as model,
    sample as sample,
)
from .figures import fit_figures as fit_figures, model_figures as model_figures
from .fit import fit_sample as fit_sample
from .measurement import read_measurement as read_measurement
