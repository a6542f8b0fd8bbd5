"""Equations as papers print them, and as they come out of a PDF."""
