"""Internal: each view as plain data, built without Qt."""
