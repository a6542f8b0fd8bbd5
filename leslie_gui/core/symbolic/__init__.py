"""Expressions: parsing, derivatives, terms, printing and evaluation."""
