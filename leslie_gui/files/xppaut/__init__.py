"""Importing XPPAUT's `.ode` files. docs/xppaut.md says what is read and what is refused."""
