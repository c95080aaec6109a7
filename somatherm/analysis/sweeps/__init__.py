"""The one sweep runner."""
