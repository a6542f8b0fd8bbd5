"""Solving ODEs: the reference against which every map is judged."""
