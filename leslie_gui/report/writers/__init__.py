"""One writer of a Document for each format: text, CSV, LaTeX and HTML."""
