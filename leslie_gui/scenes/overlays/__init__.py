"""Overlays: layers that are computed apart from a view, and drawn on it."""
