"""Scenes on paper. `export` is the way in; it imports matplotlib only when it draws."""
