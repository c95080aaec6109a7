"""Heaters that a sensor throttles."""
