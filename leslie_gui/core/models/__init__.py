"""Models: their files, the editor's notation and the catalogue."""
