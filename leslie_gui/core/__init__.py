"""Internal: expressions, models, schemes, orbits and the session."""
