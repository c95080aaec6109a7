"""Meshes of CAD files, kept on disk between commands."""
