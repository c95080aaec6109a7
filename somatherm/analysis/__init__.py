"""Questions that take many solves: budgets, sweeps, convergence, uncertainty and fits."""
