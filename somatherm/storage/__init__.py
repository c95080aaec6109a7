"""Writing into a folder without losing what is there."""
