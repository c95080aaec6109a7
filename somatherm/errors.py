"""The two ways a command can fail."""


class InputError(ValueError):
    """The input needs correcting. The message names the key or file, and the fix."""


class RunError(RuntimeError):
    """The input is well formed, but no result could be computed or stored."""
