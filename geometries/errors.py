"""What builders and importers raise for bad input."""


class GeometryError(ValueError):
    """The geometry cannot be built or read; the message names the cause and the fix."""
