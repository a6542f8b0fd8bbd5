"""The verdict: whether a map behaves like its ODE, and up to which step."""
