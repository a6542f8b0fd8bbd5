"""Bifurcations in words."""
