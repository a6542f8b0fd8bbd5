"""The dialog that turns views into files."""
