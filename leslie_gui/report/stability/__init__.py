"""The local verdict in words: the equilibria, their classes and their critical steps."""
