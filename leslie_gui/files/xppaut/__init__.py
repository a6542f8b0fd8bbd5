"""Importing XPPAUT's `.ode` files. docs/own-models.md says what is read and what is refused."""
