"""Internal: tables of counts as people save them, and their match to a model's variables.

Bytes become rows (`delimited`, `workbook`), rows a header and a body (`header`), the body typed
columns (`columns`, `table`), and columns the observations of a session (`matching`, `times`).
`guess` proposes a matching, and `doubts`, `groups` and `spelling` say where it may be wrong.
"""
