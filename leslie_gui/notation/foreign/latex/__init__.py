"""LaTeX, to the plain text of a paper."""
