"""Fits in words."""
