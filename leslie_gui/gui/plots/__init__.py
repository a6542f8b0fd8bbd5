"""Painting any scene with pyqtgraph, and turning the mouse into edits."""
