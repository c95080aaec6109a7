"""The parts of `read_nastran`."""
