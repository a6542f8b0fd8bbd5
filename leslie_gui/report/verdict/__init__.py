"""The verdict in words: its headline and checklist, and the ranking of schemes."""
