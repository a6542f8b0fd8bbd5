"""Views of orbits: the phase plane, the time series and the cobweb."""
