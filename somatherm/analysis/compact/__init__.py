"""Compact models: a few states that take the powers of a device to its temperatures."""
