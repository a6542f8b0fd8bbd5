"""What a plot's axes stand for: variables, or the step and the parameters."""
