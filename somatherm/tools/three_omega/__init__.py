"""The 3ω method: a sample's thermal properties from the temperature swing of a strip heater on it."""
