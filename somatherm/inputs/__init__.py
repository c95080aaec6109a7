"""Reading what users type and save: text, units, ranges and tables."""
