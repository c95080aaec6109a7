"""Finding unknown values from measurements."""
