"""Internal: the `leslie` command."""
