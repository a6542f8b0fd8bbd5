"""Models as people write them on paper. docs/own-models.md describes the notation."""
