"""Faces that lie against each other without sharing nodes, and where they overlap."""
