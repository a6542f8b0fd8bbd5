"""Translations into the editor's notation. Nothing is run. docs/pasting.md describes them."""
