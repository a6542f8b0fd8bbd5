"""From a System to the editor's text.

It takes two steps:

    selection  which of the script's quantities the model needs, and what its starts are
    writing    their names, the lines, and the notes on them
"""
