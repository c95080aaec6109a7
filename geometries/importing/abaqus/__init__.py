"""The parts of `read_abaqus`."""
