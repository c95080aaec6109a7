"""The two ways a solve can fail."""


class ProblemError(ValueError):
    """The problem as stated cannot be solved: the input needs correcting."""


class SolveError(RuntimeError):
    """The problem is well formed, but the solver found no solution."""
