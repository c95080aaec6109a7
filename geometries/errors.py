"""What builders and importers raise for bad input."""


class GeometryError(ValueError):
    """The geometry cannot be built or read; the message names the cause and the fix."""


class MachineError(GeometryError):
    """A failure that may be the machine's and not the file's, such as a kill or a full disk, so it may not recur."""
