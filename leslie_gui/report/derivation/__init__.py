"""A scheme's map written out, as text, LaTeX and Python."""
