"""Internal: importing counts and fitting them."""
