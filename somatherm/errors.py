"""The two ways a command can fail."""


class InputError(ValueError):
    """The input needs mending. The message names the key or file, and the mend."""


class RunError(RuntimeError):
    """The input is well formed, but no result could be computed or stored."""
