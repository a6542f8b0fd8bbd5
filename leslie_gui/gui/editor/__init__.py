"""The editor in which users type their own models."""
