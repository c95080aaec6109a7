from .error_estimates import doubts as doubts, error_bars_of as error_bars_of, error_figures as error_figures
from .refinement_levels import RefinementSeries as RefinementSeries
